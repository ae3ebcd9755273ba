"""All that is measured of one siphon: sampled every cycle, and worked out every few seconds."""

from firmware.hardware.valve import ValveDrive
from firmware.measure.flow import GREATEST_DEAD_PCT, Flow
from firmware.measure.gauge import JOLT_M, ZERO_DOUBT_M, Gauge
from firmware.measure.level import Level
from firmware.measure.seat import FLOWING, UNKNOWN, Seat, least_visible
from firmware.measure.surroundings import Surroundings
from firmware.signals import Outputs
from shared_model.messages import LEVEL, OUTLET, POSITION, VACUUM

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

LEAST_PARTED_M = 0.15
BLOCKED = 1.5  # times the vacuum that the flow should add: more than leaves give
GREATEST_SURPRISE = 5.0
SLOW_MOTOR = 0.6  # of the count: a slow stroke, made in pulses that each start late
SURE_OPEN = 0.9  # of the count: a disc passes nothing at first
READ_WEIGHT = 0.1
BLIND_SETTLE_S = 30  # after a move, without a gauge


def _middle(samples: list[float]) -> float | None:
    """The mean without the highest and the lowest, so that one bad reading counts for nothing."""
    samples.sort()
    kept = samples[1:-1] or samples
    mean = sum(kept) / len(kept) if kept else None
    samples.clear()
    return mean


class Measurements:
    def __init__(self, settings: "dict[str, Any]", valve: ValveDrive, sealed: bool) -> None:
        self.valve = valve
        self.level = Level(settings)
        self.gauge = Gauge(settings)
        self.flow = Flow(settings)
        self.seat = Seat(sealed)
        self.around = Surroundings(settings)
        self.parted = False  # the vacuum is too little to hold water over the crest
        self.surprise = 1.0  # how many times more than foreseen the last clear move changed the vacuum
        self.counted_m3_s = 0.0  # all the siphons' flow by the valve's count, whatever the gauge has shown
        self.steady = False  # the last move has been measured, as far as it can be
        self.read_m: float | None = None  # the level sensor's last minute, whether or not it is trusted
        self._invert_m: float = settings["invert_m"]
        self._traps: bool = settings.get("foot_valve", settings["fill"])
        self._fill: bool = settings["fill"]
        self._parted_m = 0.0
        self._levels: list[float] = []
        self._outlets: list[float] = []
        self._still_s = 0
        self._blocked = False
        self._from_rest = self._on_seat = True

    def sample(self, values: list[float | None]) -> None:
        level, outlet, vacuum, gauge = values[LEVEL], values[OUTLET], values[VACUUM], self.gauge
        if level is not None:
            self._levels.append(level)
        if outlet is not None:
            self._outlets.append(outlet)
        if vacuum is None:
            gauge.sample(None)
            self.parted = False
        else:
            vacuum_m = vacuum / self.around.pascals_per_metre
            gauge.sample(vacuum_m)
            self.parted = vacuum_m < self._parted_m

    def disturb(self, outputs: Outputs) -> None:
        """`outputs` are those of the cycle that has just ended."""
        if outputs.valve_ms or self.valve.left_ms:
            self.gauge.disturb(True)
            self.steady, self._still_s = False, 0
            if outputs.valve_ms > 0:
                self.seat.opened()
        if outputs.pump or outputs.air_valve or outputs.breaker_open:
            self.gauge.disturb(False)

    def take_level(self) -> float | None:
        """The level readings since the last call, as one."""
        level_m = _middle(self._levels)
        if level_m is None or self.read_m is None:
            self.read_m = level_m
        else:
            self.read_m += READ_WEIGHT * (level_m - self.read_m)
        return level_m

    def update(
        self, seconds: int, values: list[float | None], level_m: float | None, alive: bool, share: float
    ) -> None:
        """`level_m` is None unless the sensor is trusted. `share` is this siphon's part of the flow."""
        level, gauge, flow = self.level, self.gauge, self.flow
        self.around.update(seconds, _middle(self._outlets), values)
        flow_m3_s = flow.flow_m3_s / (share or 1)
        if level_m is None and self.steady:  # nothing is left to correct a gauge that understates it
            flow_m3_s = max(flow_m3_s, self.counted_m3_s)
        level.update(seconds, 0.0 if self.parted else flow_m3_s, level_m, alive)
        lift_m = self._invert_m - level.quick_m
        self._parted_m = lift_m - max(LEAST_PARTED_M, min(ZERO_DOUBT_M, lift_m / 2))
        head_m = flow.head_m
        flow.update(level.quick_m, self.around.tailwater_m)
        if not self.steady:
            self._follow_valve()
        if gauge.settled and head_m > 0:
            gauge.follow_head(flow.head_m / head_m)
        if head_m > 0:
            self.seat.shown_m *= flow.head_m / head_m
        full_m = gauge.full_m
        gauge.update(seconds, level.quick_m)
        if (
            self.steady and not gauge.moved and gauge.full_m < full_m - JOLT_M
        ):  # a blocked outlet has taken it
            self.seat.shown_m = max(0.0, self.seat.shown_m + gauge.full_m - full_m)
        self._still_s += seconds
        if self.steady:
            flow.settled_m = flow.added_m
            if gauge.settled and flow.added_m > 0:
                self._blocked = gauge.full_m - ZERO_DOUBT_M > BLOCKED * flow.added_m
            if self.seat.judged and gauge.settled and level.known and not level.blind_s:
                self.seat.at_rest(gauge.excess_m)
        elif not gauge.moved or (not gauge.good and self._still_s > BLIND_SETTLE_S):
            self._measure_move(values[POSITION], share)

    def _follow_valve(self) -> None:
        valve, flow = self.valve, self.flow
        if valve.position_pct == 0:
            if self.seat.verdict != FLOWING:
                flow.place(0.0)
            self._from_rest = self._on_seat = valve.seated
        elif valve.travelled_pct and (
            valve.travelled_pct > GREATEST_DEAD_PCT or not valve.left_ms or not self._on_seat
        ):
            flow.moved(valve.travelled_pct, self._on_seat)
            self._on_seat = False
        else:
            return
        valve.travelled_pct = 0.0

    def _measure_move(self, feedback_pct: float | None, share: float) -> None:
        gauge, flow, seat, valve = self.gauge, self.flow, self.seat, self.valve
        jump_m, noise_m = gauge.jump_m, gauge.jump_noise_m
        if self._from_rest and (self._fill or self._traps) and gauge.good and not valve.seated:
            # Shut in, the pipe kept any pressure.
            jump_m, noise_m, flow.settled_m = gauge.excess_m + gauge.air_m, ZERO_DOUBT_M / 4, 0.0
            seat.shown_m = -ZERO_DOUBT_M
        before_m3_s, proven = flow.flow_adding(flow.settled_m), False
        if feedback_pct is not None and seat.follows(feedback_pct, valve.position_pct, valve.seated):
            valve.found_at(feedback_pct)
            self._follow_valve()
            proven = True
        flow.measured = False
        self.counted_m3_s = flow.flow_at(SURE_OPEN * valve.position_pct) / (share or 1)
        if jump_m is None or self.parted:
            seat.shown_m = 0.0
        elif valve.seated:
            seat.after_shutting(flow.settled_m, jump_m, noise_m, self._traps)
            if (
                seat.verdict != FLOWING
                and noise_m < JOLT_M / 3
                and share
                and not (self._traps or self._blocked)
            ):
                self.level.allow_for((flow.flow_adding(-jump_m) - before_m3_s) / share)
        else:
            foreseen_m = flow.added_m - flow.settled_m
            seat.after_move(foreseen_m, jump_m, noise_m)
            if abs(jump_m) > least_visible(noise_m):
                self.surprise = max(1.0, min(abs(jump_m) / (abs(foreseen_m) + noise_m), GREATEST_SURPRISE))
            if not self._blocked:  # or the gauge would overstate the flow
                flow.correct(jump_m, noise_m, self._from_rest)
            # A frozen gauge or a blocked outlet shows no opening, and the valve has opened all the same.
            least_pct = SLOW_MOTOR * valve.position_pct - GREATEST_DEAD_PCT
            if flow.opening_pct < least_pct:
                flow.place(least_pct)
                flow.measured, before_m3_s = False, max(before_m3_s, self.counted_m3_s * (share or 1))
        if valve.seated:
            seat.shown_m = seat.shown_m if seat.verdict == FLOWING else 0.0
            flow.place(0.0)
            flow.take(before_m3_s if seat.verdict == FLOWING else 0.0)
        proven = seat.verdict != UNKNOWN if valve.seated else proven or flow.measured
        unproven_m3_s = max(self.level.unproven_m3_s or 0.0, before_m3_s / (share or 1))
        self.level.unproven_m3_s = None if proven else unproven_m3_s
        self.steady, self._from_rest, seat.judged = True, valve.seated, valve.seated
        flow.settled_m = flow.added_m
