"""The one gate between what the controller wants and what reaches an actuator.

It trusts nothing upstream, and keeps its own account of the pump, the valve and the intake.
"""

from firmware.signals import CYCLE_MS, Outputs, Readings
from shared_model.messages import LEVEL, OUTLET, VACUUM

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

PUMP_SPIN_UP_MS = 2000  # a small diaphragm pump empties its own line in about a second
LEAST_PULSE_MS = 50  # a geared motor does not answer less
SEATING_PERCENT = 15  # of the travel: driven past shut, onto the limit switch, to cancel drift
TROUGH_M = 0.05  # a reading this far under the target is no wave, whatever the filtered level says
LEAST_HEAD_M = 0.1  # under this, sensor error could hide a flow that runs backwards


class Request:
    """What the controller wants, and what it knows that bears on whether it may."""

    def __init__(self) -> None:
        self.pump = False  # with the air valve, unless `pump_only`
        self.pump_only = False
        self.vent = False  # the air valve with the pump off: a deliberate break
        self.breaker_open = False
        self.intake_shut = False
        self.valve_pct = 0.0
        self.started = False
        self.primed = False
        self.above_target = False  # by the level without its waves
        self.greatest_pct = 0.0  # the opening that the model's margins allow
        self.greatest_vacuum_pa = 0.0  # the reading at which the vapour or collapse margin begins


class Interlocks:
    def __init__(self, settings: "dict[str, Any]") -> None:
        self.outputs = Outputs()
        self._longest_run_ms: int = settings["pump_run_ms"]
        self._shortest_rest_ms: int = settings["pump_rest_ms"]
        self._travel_ms: int = settings["travel_ms"]
        self._shut_ms_a_cycle: float = CYCLE_MS * self._travel_ms / settings["stroke_ms"]
        self._open_ms_a_cycle: float = CYCLE_MS * self._travel_ms / settings["open_stroke_ms"]
        self._intake_travel_ms: int = settings["intake_ms"]
        self._tailwater_m: float | None = settings["max_tailwater_m"]
        self._pump_ms = 0  # on or off for so long. A boot starts a rest: the pump may just have run
        self._position_ms = 0
        self._seating_ms = 0
        self._credit_ms = 0.0
        self._intake_opening_ms = self._intake_travel_ms
        self.home()

    def home(self) -> None:
        """Forget where the valve is. Once told shut, it is driven a whole stroke before it may open."""
        self._seating_ms = self._travel_ms + self._travel_ms * SEATING_PERCENT // 100

    def seated(self) -> bool:
        return self._position_ms == 0 and self._seating_ms == 0

    def apply(self, wanted: Request, readings: Readings, elapsed_ms: int) -> Outputs:
        """This cycle's outputs. `elapsed_ms` is the time for which the last ones stood."""
        allowed = wanted.started and not readings.off_switch
        level = readings.values[LEVEL]
        has_water = wanted.above_target and level is not None and level > -TROUGH_M and not readings.low_float
        # A purge may go on without a level reading: it starts no flow.
        self._pump(wanted, allowed and (has_water or wanted.primed), elapsed_ms)
        self._intake(wanted.intake_shut, elapsed_ms)
        goal_ms = 0 if readings.off_switch else self._drive_ms(wanted.valve_pct)
        if goal_ms > self._position_ms:
            may_open = allowed and has_water and self._has_room(wanted, readings)
            greatest_ms = self._drive_ms(wanted.greatest_pct) if may_open else 0
            goal_ms = max(self._position_ms, min(goal_ms, greatest_ms))
        self._valve(goal_ms)
        return self.outputs

    def _pump(self, wanted: Request, allowed: bool, elapsed_ms: int) -> None:
        out = self.outputs
        ran = out.pump
        self._pump_ms = min(self._pump_ms + elapsed_ms, max(self._longest_run_ms, self._shortest_rest_ms))
        left_ms = self._longest_run_ms - self._pump_ms if ran else self._longest_run_ms
        if not allowed or wanted.breaker_open or out.breaker_open or left_ms < CYCLE_MS:
            out.pump = False
        elif ran:
            # The air valve shuts a cycle before the pump stops.
            out.pump = (wanted.pump and not wanted.vent) or out.air_valve
        else:
            rested = self._pump_ms >= self._shortest_rest_ms
            out.pump = wanted.pump and rested and not wanted.vent
        if out.pump != ran:
            self._pump_ms = 0
        if out.pump:
            # The apex is under vacuum: without the pump pulling, this valve would let air in.
            pulling = self._pump_ms >= PUMP_SPIN_UP_MS and left_ms >= 2 * CYCLE_MS
            out.air_valve = pulling and wanted.pump and not wanted.pump_only and not wanted.vent
        else:
            out.air_valve = wanted.vent
        out.breaker_open = wanted.breaker_open

    def _intake(self, shut: bool, elapsed_ms: int) -> None:
        if self.outputs.intake_shut:
            self._intake_opening_ms = self._intake_travel_ms
        self._intake_opening_ms = max(0, self._intake_opening_ms - elapsed_ms)
        # Shut against a moving column, the intake would part it at the apex.
        self.outputs.intake_shut = shut and self.seated()

    def _has_room(self, wanted: Request, readings: Readings) -> bool:
        level, outlet, vacuum = readings.values[LEVEL], readings.values[OUTLET], readings.values[VACUUM]
        if self._seating_ms > 0 or self.outputs.intake_shut or self._intake_opening_ms > 0:
            return False
        if vacuum is not None and vacuum >= wanted.greatest_vacuum_pa:
            return False
        if level is None or outlet is None:
            return self._tailwater_m is None
        return level - outlet >= LEAST_HEAD_M and (self._tailwater_m is None or outlet < self._tailwater_m)

    def _drive_ms(self, opening_pct: float) -> int:
        # Written so that a NaN means shut.
        return round(min(opening_pct, 100) * self._travel_ms / 100) if opening_pct > 0 else 0

    def _valve(self, goal_ms: int) -> None:
        gap_ms = goal_ms - self._position_ms
        if goal_ms == 0 and not self.seated():
            left_ms = self._position_ms + (self._seating_ms or self._travel_ms * SEATING_PERCENT // 100)
            pulse_ms = -self._pulse(left_ms, self._shut_ms_a_cycle)
            if -pulse_ms >= self._position_ms:
                self._seating_ms = left_ms + pulse_ms
        elif gap_ms >= LEAST_PULSE_MS:
            pulse_ms = self._pulse(gap_ms, self._open_ms_a_cycle)
        elif gap_ms <= -LEAST_PULSE_MS:
            pulse_ms = -self._pulse(-gap_ms, self._shut_ms_a_cycle)
        else:
            pulse_ms = 0
        self._position_ms = max(0, self._position_ms + pulse_ms)
        self.outputs.valve_ms = pulse_ms
        self.outputs.valve_pct = 100 * self._position_ms / self._travel_ms

    def _pulse(self, wanted_ms: int, ms_a_cycle: float) -> int:
        """Surge allows so much drive a cycle. Where that is less than a pulse, it is saved up."""
        self._credit_ms += ms_a_cycle
        if self._credit_ms < LEAST_PULSE_MS:
            return 0
        pulse_ms = min(wanted_ms, int(self._credit_ms))
        self._credit_ms = 0.0
        return pulse_ms
