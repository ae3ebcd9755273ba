"""What the product is measured against: two vacuum switches, two floats and a purge timer and counter.

Whoever sets it up knows the true siphon, which the product never does.
"""

from collections.abc import Iterator

from gateway.alarms.codes import AlarmChange
from gateway.board.wiring import channels
from simulator.campaign.survey import Survey
from simulator.plant import Plant
from simulator.plant.instruments import JOLT_LEFT
from simulator.plant.motor import Habits, Motor
from simulator.plant.weather import STORM_LENGTHS_S
from simulator.terminals import Drive

SWITCH_GAP_M = 0.15  # beyond the healthy range: the gauge's offset, five times its noise, and a little
SWITCH_DELAY_S = 3
VAPOUR_WARNING_M = 0.25  # the high switch trips this far before the vapour limit, if that comes first
PURGE_AT = 1 / 3  # of the chamber: where its float starts a purge, and what the timer allows for
LONGEST_PURGE_INTERVAL_S = 6 * 3600
OFTEN, OFTEN_PURGES = 5, 3  # so many purges running, each so many times sooner than usual, raise an alarm
FULL_AT = 0.05  # the float valve's contact
LONGEST_PURGE_S, LONGEST_PRIME_S = 300, 2400
TRIES, REST_S, SETTLE_S = 5, 300, 60
PUMP_REACH = 0.85  # of its ultimate vacuum
STORM_MEAN = 0.22  # of its peak, over a storm's length
PULSATION_SIGMAS = 3  # three readings running pass this about once in ten years

# A switch says only "low" or "high". It is given the credit for whichever of these is the truth.
MEANINGS = {
    "low": ("loss_of_prime", "air_accumulation", "air_leak", "outlet_restricted", "sensor_fault"),
    "high": ("intake_blocked", "vapour_limit_forecast", "vapour_limit", "sensor_fault"),
    "purges_often": ("air_accumulation", "air_leak"),
    "purge_failed": ("air_accumulation", "air_leak", "pump_fault"),
}
# The faults that it has an alarm for. It is not scored on naming any other.
CAN_NAME = (
    *("intake_blockage", "outlet_blockage", "air_leak", "growing_leak", "prime_break"),
    *("pump_failure", "pump_dies", "sensor_open", "sensor_outage"),
)


class Baseline:
    """One siphon's panel. The valve stays at one opening, set for the allowed flow on the day."""

    def __init__(self, plant: Plant, index: int, drawn_m: float, alarms: list[AlarmChange]) -> None:
        site, siphon = plant.site, plant.site.siphons[index]
        self._plant, self._true, self._signals = plant, plant.siphons[index], plant.signals(index)
        self._alarms = alarms
        self._active: set[str] = set()
        self._fills = siphon.priming is not None and siphon.priming.method == "fill"
        self._travel_s = round(siphon.discharge_valve.travel_time if siphon.discharge_valve else 0)
        self._intake_s = round(siphon.intake.travel_time) + 2 if siphon.intake.valve == "motorised" else 0
        if siphon.discharge_valve and siphon.discharge_valve.actuator == "open-close":
            self._true.valve.opening_pct_s /= 2  # its motor is geared down, against surge
            self._true.valve.shutting_pct_s /= 2
        if (
            plant.scenario.severity
        ):  # limit switches stop its valve in the right place, whatever the motor's habits
            self._true.motor = Motor(Habits())
        self._errors = plant.instruments[index].ordinary
        self._gauge = channels(site, siphon)["apex_vacuum"]
        self._tune(Survey(site, plant.scenario, index), drawn_m)
        self._early_purges = 0
        self.enabled = True
        self.drives = self._live()

    def _tune(self, survey: Survey, drawn_m: float) -> None:
        """The switches clear every healthy reading of the whole drawdown, and no more."""
        first_m, last_m = survey.level_m + drawn_m, self._plant.site.reservoir.target
        first_m += self._plant.weather.storm_m3_s * STORM_MEAN * STORM_LENGTHS_S[1] / survey.surface_m2
        reach_m = survey.ruin_m if self._fills else PUMP_REACH * survey.true.column.ultimate_m
        opening_pct = min(
            survey.opening_pct, survey.widest(lambda flow: survey.gauge_m(survey.level_m, flow) < reach_m)
        )
        flow_m3_s = survey.flow(survey.level_m, opening_pct)
        self._opening_pct = survey.true.valve.shaft_pct  # with its backlash and dead travel
        healthy_m = [survey.gauge_m(level, survey.flow(level, opening_pct)) for level in (first_m, last_m)]
        wear, pipe = survey.true.wear, survey.pipe
        sag_m = (1.5 * PURGE_AT + wear.slug) * (pipe.top_m - pipe.crown_m)
        pulsation_m = PULSATION_SIGMAS * self._errors.pulsation * pipe.apex_head * flow_m3_s**2
        jolt_m = self._errors.jolt_pa / survey.true.fluid.pascals_per_metre * JOLT_LEFT**SWITCH_DELAY_S
        gap_m = SWITCH_GAP_M + self._errors.gauge_wander_m + pulsation_m + jolt_m
        leaves_m = wear.leaves * pipe.intake_head * flow_m3_s**2
        past_gauge_m = survey.deepest_m(survey.level_m, flow_m3_s) - survey.gauge_m(survey.level_m, flow_m3_s)
        self._low_m = min(healthy_m) - sag_m - gap_m
        self._high_m = min(
            max(healthy_m) + leaves_m + gap_m, survey.vapour_limit_m - past_gauge_m - VAPOUR_WARNING_M
        )
        self._reset_m = self._high_m - sag_m - gap_m  # so that collecting air does not reset it
        self._early_s = PURGE_AT * survey.chamber_air_m3 / survey.usual_air_m3_s / OFTEN
        lasts_s = survey.chamber_air_m3 / survey.healthy_air_m3_s
        self._purge_every_s = min(PURGE_AT * lasts_s, LONGEST_PURGE_INTERVAL_S)

    def _tell(self, code: str, active: bool) -> None:
        if active != (code in self._active):
            self._active ^= {code}
            self._alarms.append(AlarmChange(self._plant.time_s, self._true.id, code, active, ""))

    def _may_run(self) -> bool:
        above_float = self._plant.level_m > self._plant.site.reservoir.target
        return above_float and self.enabled and not self._signals.off_switch

    def _live(self) -> Iterator[Drive]:
        failures = 0
        while failures < TRIES:
            yield from self._move(0.0)
            while not self._may_run():
                yield self._holding(0.0)
            yield from self._pump(0.0, LONGEST_PRIME_S)
            failed = self._true.air_fraction > 2 * FULL_AT
            self._tell("prime_failed", failed)
            failures = failures + 1 if failed else 0
            if failed:
                yield from [self._holding(0.0)] * REST_S
            else:
                yield from self._move(self._opening_pct)
                yield from self._flow()
        while True:
            yield self._holding(0.0)

    def _holding(self, opening_pct: float, pump: bool = False, intake_shut: bool = False) -> Drive:
        return Drive(pump, pump, intake_shut=intake_shut, valve_setpoint_pct=opening_pct)

    def _move(self, opening_pct: float) -> Iterator[Drive]:
        """To a limit switch."""
        valve = self._true.valve
        for _ in range(3 * self._travel_s):
            if not (seconds := valve.seconds_to(opening_pct)):
                return
            pulse_ms = round(1000 * abs(seconds))
            drive = self._holding(opening_pct)
            drive.valve_open_ms, drive.valve_shut_ms = (pulse_ms, 0) if seconds > 0 else (0, pulse_ms)
            yield drive

    def _pump(self, opening_pct: float, longest_s: int) -> Iterator[Drive]:
        yield from [self._holding(opening_pct, False, self._fills)] * self._intake_s
        for _ in range(longest_s):
            if self._true.air_fraction < FULL_AT or (opening_pct and self._is_low()):
                break
            yield self._holding(opening_pct, True, self._fills)
        yield from [self._holding(opening_pct)] * self._intake_s

    def _count_purge(self, since_last_s: float) -> None:
        self._early_purges = self._early_purges + 1 if since_last_s < self._early_s else 0
        self._tell("purges_often", self._early_purges >= OFTEN_PURGES)

    def _vacuum_m(self) -> float:
        gauge, part = self._gauge, (self._signals.loops_ma[2] - 4) / 16
        return (gauge.at_4ma + part * (gauge.at_20ma - gauge.at_4ma)) / self._true.fluid.pascals_per_metre

    def _is_low(self) -> bool:
        """The low switch works during a purge too."""
        return self._vacuum_m() < self._low_m

    def _flow(self) -> Iterator[Drive]:
        """Until the siphon must stop, or be primed again."""
        plant, holding = self._plant, self._holding(self._opening_pct)
        yield from [holding] * SETTLE_S
        self._tell("low", False)
        purge_s, low_s, high_s = plant.time_s + self._purge_every_s, 0, 0
        while self._may_run():
            yield holding
            vacuum_m = self._vacuum_m()
            low_s = low_s + 1 if vacuum_m < self._low_m else 0
            high_s = high_s + 1 if vacuum_m > self._high_m else 0
            if high_s == SWITCH_DELAY_S or ("high" in self._active and vacuum_m < self._reset_m):
                self._tell("high", high_s > 0)
            if low_s >= SWITCH_DELAY_S:
                self._tell("low", True)
                return
            if plant.time_s >= purge_s or self._true.air_fraction > PURGE_AT:
                if low_s:
                    continue
                self._count_purge(plant.time_s - purge_s + self._purge_every_s)
                if self._fills:
                    return
                yield from self._pump(self._opening_pct, LONGEST_PURGE_S)
                if not self._is_low():
                    self._tell("purge_failed", self._true.air_fraction > PURGE_AT)
                purge_s = plant.time_s + self._purge_every_s
