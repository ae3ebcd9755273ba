"""How often each of the product's estimates holds the plant's truth inside its own stated interval."""

from collections import defaultdict, deque
from collections.abc import Mapping
from statistics import fmean

from gateway.diagnosis.estimates import Estimate
from gateway.site.hydraulics import SiphonModel
from shared_model.messages import AT_TARGET
from simulator.campaign.case import HOUR_S, MARK_S
from simulator.campaign.witness import Witness
from simulator.loop import Loop

LOOK_EVERY_S = 10  # as long as a slug of air lasts
STILL_S = 120  # since the valve moved or the pump ran, for what depends on the flow to be scored
RATE_OVER_S, AIR_OVER_S = HOUR_S, 2 * HOUR_S  # the true rates are means over so long
PURGE_AT = 0.25  # of the chamber
FORECASTS = ("next_purge_s", "target_in_s", "vapour_limit_in_s")
ESTIMATES = (
    *("flow_m3_s", "level_m", "drawdown_rate_m_s", "predicted_vacuum_kpa", "air_m3", "air_fraction"),
    *("air_inflow_m3_s", "vapour_margin_m", "collapse_margin_m", *FORECASTS),
)


class Coverage:
    def __init__(self, loop: Loop, witnesses: Mapping[str, Witness]) -> None:
        self._plant = loop.plant
        self._siphons = [
            _SiphonCoverage(loop, i, witnesses[true.id]) for i, true in enumerate(loop.plant.siphons)
        ]

    def step(self) -> None:
        """Call after every second."""
        if self._plant.time_s % LOOK_EVERY_S == 0:
            for siphon in self._siphons:
                siphon.look()

    def counts(self) -> dict[str, list[int]]:
        """By estimate: the readings that held the truth, and all that were scored."""
        held = {key: [each for siphon in self._siphons for each in siphon.held(key)] for key in ESTIMATES}
        return {key: [sum(each), len(each)] for key, each in held.items() if each}


class _SiphonCoverage:
    def __init__(self, loop: Loop, index: int, witness: Witness) -> None:
        self._loop, self._plant, self._witness, self._true = loop, loop.plant, witness, witness.true
        site = loop.plant.site
        self._collapse_m = SiphonModel(site, site.siphons[index]).collapse_vacuum_m
        self._levels_m: deque[float] = deque(maxlen=RATE_OVER_S // LOOK_EVERY_S + 1)
        self._air_m3_s: deque[float] = deque(maxlen=AIR_OVER_S // LOOK_EVERY_S)
        self._held: dict[str, list[bool]] = defaultdict(list)
        self._awaited: dict[str, list[Estimate]] = defaultdict(list)  # forecasts, as times of the plant
        self._opening_pct, self._pump_s, self._stirred_s = 0.0, 0, 0

    def look(self) -> None:
        plant, true = self._plant, self._true
        self._levels_m.append(plant.level_m)
        self._air_m3_s.append(true.column.air_inflow_m3_s)
        pumped = true.pump_s != self._pump_s
        if pumped or true.valve.position_pct != self._opening_pct:
            self._opening_pct, self._pump_s, self._stirred_s = (
                true.valve.position_pct,
                true.pump_s,
                plant.time_s,
            )
        latest = self._loop.monitor.sessions[true.id].latest
        if latest and latest.limit == "check":  # its purges come whatever the air
            self._awaited["next_purge_s"].clear()
        come = {
            "next_purge_s": pumped or true.air_fraction >= PURGE_AT,
            "target_in_s": plant.level_m <= plant.site.reservoir.target
            or bool(latest and latest.state == AT_TARGET),
            "vapour_limit_in_s": self._witness.vapour_limit_s is not None,
        }
        for key in FORECASTS:
            if come[key]:
                self._held[key] += [_holds(each, plant.time_s) for each in self._awaited.pop(key, [])]
        if plant.time_s % MARK_S:
            return
        estimates = self._loop.monitor.diagnoses[true.id].estimates()
        for key, truth in self._truths().items():
            if estimate := getattr(estimates, key):
                self._held[key].append(_holds(estimate, truth))
        for key in FORECASTS:
            if not come[key] and (forecast := getattr(estimates, key)):
                self._awaited[key].append(Estimate(plant.time_s + forecast.value, forecast.uncertainty))

    def _truths(self) -> dict[str, float]:
        plant, true, pipe = self._plant, self._true, self._true.pipe
        truths = {"level_m": plant.level_m}
        if len(self._levels_m) == self._levels_m.maxlen:
            truths["drawdown_rate_m_s"] = (self._levels_m[0] - plant.level_m) / RATE_OVER_S
        if not (true.primed and true.valve.position_pct) or plant.time_s - self._stirred_s < STILL_S:
            return truths
        loss_m = (pipe.to_apex + true.column.intake_resistance) * true.flow_m3_s**2
        truths |= {
            "flow_m3_s": true.flow_m3_s,
            "predicted_vacuum_kpa": (pipe.top_m - plant.level_m + loss_m)
            * true.fluid.pascals_per_metre
            / 1000,
            "air_m3": min(true.air_m3, pipe.chamber_m3),
            "air_fraction": min(true.air_fraction, 1.0),
            "air_inflow_m3_s": fmean(self._air_m3_s),
            "vapour_margin_m": true.fluid.boiling_m - true.max_vacuum_m,
        }
        if self._collapse_m is not None:
            on_axis_m = pipe.peak_m - plant.level_m + loss_m + pipe.apex_to_peak * true.flow_m3_s**2
            truths["collapse_margin_m"] = self._collapse_m - on_axis_m
        return truths

    def held(self, key: str) -> list[bool]:
        """A forecast whose event has not come counts only once its interval has passed."""
        overdue = sum(sum(forecast) < self._plant.time_s for forecast in self._awaited[key])
        return self._held[key] + [False] * overdue


def _holds(estimate: Estimate, truth: float) -> bool:
    return abs(estimate.value - truth) <= estimate.uncertainty
