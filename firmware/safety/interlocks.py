"""The order in which the pump, the air valve, the breaker and the two water valves may work."""

from firmware.hardware.valve import ValveDrive
from firmware.signals import CYCLE_MS, Outputs, Request

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

PUMP_SPIN_UP_MS = 2000  # a small diaphragm pump empties its own line in about a second


class Interlocks:
    def __init__(self, settings: "dict[str, Any]", valve: ValveDrive) -> None:
        self.outputs = Outputs()
        self._valve = valve
        self._longest_run_ms: int = settings["pump_run_ms"]
        self._shortest_rest_ms: int = settings["pump_rest_ms"]
        self._has_breaker: bool = settings["breaker"]
        self._intake_travel_ms: int = settings["intake_ms"]
        self._pump_ms = 0  # on or off for so long. A boot starts a rest: the pump may just have run
        self._intake_opening_ms = self._intake_travel_ms

    def air(self, wanted: Request, may_pump: bool, venting: bool, elapsed_ms: int) -> None:
        """Set the pump, the air valve and the breaker. The last outputs stood for `elapsed_ms`."""
        out = self.outputs
        ran, vent = out.pump, venting or wanted.vent
        breaker_open = self._has_breaker and (venting or wanted.breaker_open)
        self._pump_ms = min(self._pump_ms + elapsed_ms, max(self._longest_run_ms, self._shortest_rest_ms))
        left_ms = self._longest_run_ms - self._pump_ms if ran else self._longest_run_ms
        if not may_pump or breaker_open or out.breaker_open or left_ms < CYCLE_MS:
            out.pump = False
        elif ran:
            # The air valve shuts a cycle before the pump stops.
            out.pump = (wanted.pump and not vent) or out.air_valve
        else:
            out.pump = wanted.pump and not vent and self._pump_ms >= self._shortest_rest_ms
        if out.pump != ran:
            self._pump_ms = 0
        if out.pump:
            # The apex is under vacuum: without the pump pulling, this valve would let air in.
            pulling = self._pump_ms >= PUMP_SPIN_UP_MS and left_ms >= 2 * CYCLE_MS
            out.air_valve = pulling and wanted.pump and not wanted.pump_only and not vent
        else:
            out.air_valve = vent
        out.breaker_open = breaker_open

    def water(self, intake_shut: bool, shut: bool, move_pct: float, may_open: bool, elapsed_ms: int) -> None:
        """Set the intake valve and drive the discharge valve."""
        out, valve = self.outputs, self._valve
        if out.intake_shut:
            self._intake_opening_ms = self._intake_travel_ms
        elif self._intake_opening_ms > 0:
            self._intake_opening_ms -= elapsed_ms
        out.intake_shut = intake_shut and valve.seated
        may_open = may_open and not out.intake_shut and self._intake_opening_ms <= 0
        if shut:
            valve.shut()
        elif move_pct and (may_open or move_pct < 0):
            valve.move(move_pct)
        elif not may_open:
            valve.stop_opening()
        out.valve_ms = valve.step()
        out.valve_pct = valve.signal_pct
