"""One siphon's diagnosis: a pure step from a sample to the alarms that change."""

import math
from collections.abc import Collection, Sequence
from typing import Any

from gateway.alarms.codes import AlarmChange
from gateway.alarms.delays import DEFAULTS, Alarms
from gateway.diagnosis import estimator
from gateway.diagnosis import learned as memory
from gateway.diagnosis import numbers as n
from gateway.diagnosis.air import Air
from gateway.diagnosis.below_target import BelowTarget
from gateway.diagnosis.blockage import BlockageCheck
from gateway.diagnosis.causes import Causes
from gateway.diagnosis.estimates import Estimate, Estimates
from gateway.diagnosis.ledger import Ledger
from gateway.diagnosis.level import LevelCheck
from gateway.diagnosis.line import Line
from gateway.diagnosis.margins import MarginCheck
from gateway.diagnosis.means import Averager, Mean
from gateway.diagnosis.no_progress import NoProgress
from gateway.diagnosis.panel import PanelCheck
from gateway.diagnosis.prime import PrimeCheck
from gateway.diagnosis.reading import Reading
from gateway.diagnosis.sensors import SensorCheck
from gateway.diagnosis.valve import ValveCheck
from gateway.diagnosis.zero import ZeroCheck
from gateway.quantities.display import Display
from gateway.samples import Sample
from gateway.site import Siphon, Site
from gateway.site.hydraulics import SiphonModel
from shared_model import messages

_NEED_A_PRIME = ("air_accumulation", "vapour_limit", "vapour_limit_forecast", "collapse_risk")
_DISTRUST = (
    " The controller is told to treat the level as lost, and will then stop. If the level is right, give "
    "`siphonctl start`."
)
_STOPPED = frozenset((messages.STOPPED, messages.AT_TARGET))


class Diagnosis:
    """Reads no clock and does no I/O, so the field, the simulator and a replay all run the same code.

    `learned` is what `learned()` gave before a restart. `absent` names the columns that a log lacks:
    any of `messages.SENSORS`, "discharge_valve" and "pump".
    """

    def __init__(
        self, site: Site, siphon: Siphon, learned: dict[str, Any] | None = None, absent: Collection[str] = ()
    ) -> None:
        self._build(site, siphon, absent)
        if learned:
            try:
                learned = memory.upgraded(learned, siphon.id)
                same_line = learned["pipework"] == memory.pipework(self._model)
                memory.restore(self._parts(same_line), learned)
                if not self._ledger.blockage > 0:
                    raise ValueError("blockage")
            except (LookupError, TypeError, ValueError):
                self._build(site, siphon, absent)  # it can all be learned again

    def _build(self, site: Site, siphon: Siphon, absent: Collection[str]) -> None:
        self._model = model = SiphonModel(site, siphon)
        show, line = Display(site.units), Line(model)
        self._alarms = alarms = Alarms(site.title, siphon.id, site.alarms, lambda: self._level.sentence())
        self.active = alarms.active
        self.request = ""  # a command for the board; the caller sends it, and clears this
        self._reading = reading = Reading(model)
        self._means = Averager(self._take_mean)
        self._sensors = SensorCheck(model, alarms, show, absent)
        self._level: LevelCheck = LevelCheck(site, siphon, alarms, show)
        self._panel = PanelCheck(site, alarms, show)
        # Without the gauge a log is not known to be a siphon's, nor its levels to be on the site's datum.
        self._below_target = None if "apex_vacuum" in absent else BelowTarget(site, siphon, alarms, show)
        self._no_progress = NoProgress(model, alarms, show)
        self._valve = ValveCheck(model, line, alarms, show)
        self._air = Air(model, reading, alarms)
        self._prime = PrimeCheck(model, reading, self._air, alarms)
        self._ledger = Ledger(model, line, reading, self._air, self._valve)
        self._blockage = BlockageCheck(site, line, self._ledger, reading, alarms)
        self._zero = ZeroCheck(reading, site.reservoir.max_drawdown_rate)
        self._causes = Causes(reading, self._ledger, self._air, self._blockage, self._zero)
        self._margins = MarginCheck(model, reading, self._level, alarms)
        self._metres_per_kpa = 1000 / model.pascals_per_metre
        self._tailwater_m = site.outlet.level
        self._sample = Sample(0.0, None, None, None, None, False, False)
        self._tick_s = self._purged_s = self._told_s = -math.inf
        self._rows_to_tick = 0
        self._primed = self._pumped = self._filled = False
        self._weir_m: float | None = None

    def share_reservoir(self, diagnoses: Collection["Diagnosis"]) -> None:
        """Name all of the site's diagnoses, this one included, in the site's order."""
        self._level.neighbours = [each._level for each in diagnoses]

    def resume(self, active: dict[str, str]) -> None:
        """Alarms that were active before a restart. They clear only on evidence."""
        self.active.update({code: message for code, message in active.items() if code in DEFAULTS})

    def keep_to(self, rate_m_s: float | None, to_m: float) -> None:
        """The rate and the level of the stage that the board is in."""
        self._level.keep_to(rate_m_s, to_m)
        self._no_progress.rate_m_s = rate_m_s

    def step(self, sample: Sample) -> Sequence[AlarmChange]:
        alarms, sensors = self._alarms, self._sensors
        alarms.now_s = now_s = sample.elapsed_s
        self._sample = sample
        if sample.state is not None and sample.boot != self._panel.boot:
            self._panel.note_boot(sample)
        if sample.discharge_valve_pct != self._valve.commanded_pct:
            self._follow_valve(now_s, sample.discharge_valve_pct)

        # Differences are taken of what the sensor reads, in which a correction is no step.
        level_m = sample.reservoir_level_m
        if sample.correction_m != self._level.trend.correction_m:
            self._level.trend.correction_m = sample.correction_m
            self._zero.take_bias(-sample.correction_m)
        if level_m is not None and sample.correction_m:
            level_m -= sample.correction_m
        level_m = sensors.level.read(now_s, level_m)
        tailwater_m = sensors.outlet.read(now_s, sample.outlet_level_m)
        vacuum_kpa = sensors.vacuum.read(now_s, sample.apex_vacuum_kpa)
        if tailwater_m is not None:
            self._tailwater_m = tailwater_m
        if level_m is not None and self._level.add(now_s, level_m):
            self._level.trend.flow_m3_s = self._reading.flow_m3_s if self._reading.valid else 0.0
            self._level.contradicted = bool(self._zero.disagreement)
            self._level.judge(self._level.speaks, not self._zero.level_lies, self._zero.moved_m)
        # A gauge that was frozen before a restart is not used until it moves.
        if vacuum_kpa is not None and (
            not self.active or sensors.vacuum.proven or "sensor_fault" not in self.active
        ):
            self._take_vacuum(sample, level_m, vacuum_kpa * self._metres_per_kpa)
        if self._below_target and (now_s >= self._below_target.idle_until_s or sample.flags):
            doubted = self._zero.disagreement or (sample.state is None and sensors.level.moved)
            self._below_target.step(sample, None if doubted or level_m is None else sample.reservoir_level_m)
        self._rows_to_tick -= 1
        if now_s >= self._tick_s and (
            self._rows_to_tick <= 0
            or self.active
            or level_m is None
            or tailwater_m is None
            or vacuum_kpa is None
        ):
            self._tick(sample)

        if not alarms.changes:
            return ()
        changes, alarms.changes = alarms.changes, []
        return changes

    def _follow_valve(self, now_s: float, opening_pct: float | None) -> None:
        if opening_pct is not None:
            if not abs(opening_pct - self._valve.commanded_pct) < n.CREEP_PCT:
                self._sensors.level.excuse()
            self._valve.command(now_s, min(max(opening_pct, 0.0), 100.0))
            self._sensors.vacuum.excuse()
        elif math.isnan(self._valve.commanded_pct):
            self._valve.command(now_s, 100.0)

    def _take_vacuum(self, sample: Sample, level_m: float | None, vacuum_m: float) -> None:
        now_s, means, prime, ledger = sample.elapsed_s, self._means, self._prime, self._ledger
        low_m = -ledger.zero_m if ledger.zero_m < 0 else 0.0  # a low zero would hide a prime
        if flags := sample.flags:
            if flags & messages.VALVE_DRIVEN:
                self._valve.driven(now_s)
            shut_in = ledger.traps and self._valve.commanded_pct < n.DEAD_TRAVEL_PCT
            # Until it is read, it may be as low as can be.
            if flags & messages.PRIMED and not (self._reading.valid or shut_in):
                low_m = max(low_m, n.CONDENSATE_M + self._reading.sun_m())
        moving = now_s < self._valve.settled_s
        prime.step(sample, self._level.latest_m, vacuum_m + low_m, moving)
        if prime.primed != self._primed:
            self._change_prime(sample)
        if not prime.primed:
            if sample.pump:
                if ledger.traps and ledger.fills and not (self._pumped or prime.lost or sample.state is None):
                    ledger.shut_in(now_s, vacuum_m + self._level.latest_m - self._model.top_m, means.rough_m)
                self._pumped = True
                self._filled |= vacuum_m < -n.FILLED_M or bool(flags & messages.CHAMBER_WET)
            return
        if sample.state == messages.PRIMING and not ledger.fills:  # it tops up a pipe that kept its prime
            self._pumped = True
            means.discard(keep=False)
            ledger.lose_prime()
            return
        if sample.pump or sample.air_valve or means.pumping_since_s is not None:
            means.pump(now_s, sample.pump or sample.air_valve)
            self._sensors.vacuum.excuse()
            self._purged_s = now_s
        if moving:
            means.moving(now_s)
        elif level_m is not None and not prime.in_doubt:
            means.add(
                now_s, level_m, self._tailwater_m, vacuum_m - self._model.top_m, self._valve.commanded_pct
            )

    def _change_prime(self, sample: Sample) -> None:
        ledger, reading, self._primed = self._ledger, self._reading, self._prime.primed
        if self._primed:
            if ledger.fills and self._pumped and sample.state is not None:
                self._air.pump.filled(self._filled)
        elif (
            self._prime.lost
            and ledger.fall_m > n.HALF * reading.chamber_height_m
            and not self._margins.vortex_s
        ):
            # Only air sinks the reading by degrees and then takes the prime.
            self._air.find_leak(max(self._air.sinking_m_s, ledger.fall_m / n.COUNT_S))
        self._filled = False
        self._means.discard(keep=not (self._primed or self._prime.lost))
        if not self._primed or self._pumped:  # or the gateway has restarted, and the pipe stayed full
            ledger.lose_prime()

    def _take_mean(self, mean: Mean) -> None:
        sample, air, ledger = self._sample, self._air, self._ledger
        air.controlled = controlled = sample.state is not None
        air.purges_come = controlled or mean.time_s - self._purged_s < n.DAY_S / 2
        air.by_purges = air.purges_come and mean.row_s <= n.JOLT_S and not ledger.fills
        ledger.take(mean, surely_primed=self._pumped and (controlled or not mean.opening_pct))
        self._pumped = False
        tailwater_m = None if self._sensors.outlet.fault else mean.tailwater_m
        self.request = self._causes.judge(sample, tailwater_m, self._valve.suspect) or self.request
        self._margins.judge(sample, mean.rough_m, self._means.rough_m, air)
        # A vortex can pass for a leak, and so can a sliding zero where no purge says otherwise.
        sliding = bool(self._zero.disagreement) and not air.by_purges
        if sliding or self._margins.vortex_s > n.LONGEST_MEAN_S:
            air.surplus_m, air.leak_m_s = min(air.surplus_m, n.LEAST_ERROR_M), 0.0
        elif not self._margins.vortex_s:
            air.judge_leak()
        if not self._zero.disagreement:
            air.judge_chamber()

    def _tick(self, sample: Sample) -> None:
        now_s = sample.elapsed_s
        self._tick_s, self._rows_to_tick = now_s + n.TICK_S, n.TICK_ROWS
        flowing = self._primed and self._valve.commanded_pct > 0
        disagreement = self._level.disagreement or self._zero.disagreement or self._level.unconfirmed
        if sample.state is not None and self._level_lies():
            disagreement += _DISTRUST
        self._sensors.step(sample, flowing, disagreement or ("" if self._reading.valid else None))
        self._valve.step(sample)
        if sample.state is not None or sample.supply_v is not None or sample.water_temperature_c is not None:
            self._panel.step(sample, flowing)
        if sample.state is not None:
            self._no_progress.step(sample)
            if disagreement or sample.flags & messages.LEVEL_DISTRUSTED or self._level.told:
                self._tell_of_the_level(sample)
        if self._air.leak_m_s and not self._margins.vortex_s:  # no mean may come for a long while
            self._air.judge_leak()
        if self.active and self._prime.is_down(now_s):
            for code in _NEED_A_PRIME:
                self._alarms.withdraw(code, "the siphon is no longer primed.")
        elif self.active and sample.state in _STOPPED:
            self._alarms.withdraw("air_accumulation", "the siphon is stopped, and will purge before it runs.")
        weir_m, smooth_m = sample.weir_head_m, self._weir_m
        if weir_m is not None and smooth_m is not None and abs(weir_m - smooth_m) < n.WEIR_RIPPLE_M:
            weir_m = smooth_m + (weir_m - smooth_m) * n.WEIR_WEIGHT
        self._weir_m = weir_m

    def _level_lies(self) -> bool:
        return self._level.lies or (self._zero.level_lies and not self._level.seconded)

    def _tell_of_the_level(self, sample: Sample) -> None:
        """Once for each finding: a board that believes its sensor again has had `start` from somebody."""
        level, distrusted = self._level, sample.flags & messages.LEVEL_DISTRUSTED
        if self._level_lies():
            level.told |= bool(distrusted)
            # Not in a check, since a board without its level would not open the valve again.
            if not level.told and sample.elapsed_s - max(self._told_s, self._ledger.zeroed_s) > n.STANDING_S:
                self.request, self._told_s = "distrust", sample.elapsed_s
        elif not (level.disagreement or self._zero.disagreement):
            self.request, level.told = "trust" if distrusted else self.request, False

    def estimates(self) -> Estimates:
        model, reading, level, now_s = self._model, self._reading, self._level, self._alarms.now_s
        sees = not (self._sensors.vacuum.fault or math.isnan(self._sensors.vacuum.last))
        fields: estimator.Fields = {}
        if level.known and abs(now_s - level.latest_s) < n.STALE_S:
            fields |= estimator.of_level(model, level, now_s)
        if sees and reading.valid and now_s - reading.time_s < n.STALE_S:
            fields |= estimator.of_pipe(model, reading, self._air.inflow())
            has_barometer = self._sample.barometer_kpa is not None
            fields |= estimator.of_margins(model, reading, self._margins, level, has_barometer)
        elif sees and not (self._primed and self._valve.commanded_pct):
            fields["flow_m3_s"] = Estimate(0.0, 0.0)
        if (weir := model.siphon.sensors.weir_head) and self._weir_m is not None:
            fields["flow_m3_s"] = estimator.of_weir(self._weir_m, weir.angle)
        return Estimates(self._ledger.begun, **fields)

    def _parts(self, of_the_line: bool = True) -> dict[str, memory.Part]:
        parts: dict[str, memory.Part] = {"panel": self._panel, "level": self._level}
        if of_the_line:
            parts |= {"ledger": self._ledger, "air": self._air, "valve": self._valve}
            parts |= {"pump": self._air.pump, "blockage": self._blockage, "zero": self._zero}
        return parts

    def learned(self) -> dict[str, Any]:
        """Plain JSON, to hand to the next Diagnosis of this siphon."""
        return {"version": memory.VERSION, "pipework": memory.pipework(self._model)} | memory.save(
            self._parts()
        )
