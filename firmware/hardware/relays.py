"""The relays, and the signal to a 4-20 mA valve actuator."""

from machine import PWM, Pin

from firmware.hardware.clock import sleep_ms, ticks_diff, ticks_ms
from firmware.signals import CYCLE_MS, Outputs
from shared_model.messages import AIR_VALVE, BREAKER_OPEN, INTAKE_SHUT, PUMP, RELAYS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_REVERSAL_MS = 20  # twice the time that a small relay takes to release
_PWM_HZ = 1000
_FULL_DUTY = 65535


class Actuators:
    """In bench mode every pin is held at rest, whatever is asked."""

    def __init__(self, wiring: "dict[str, Any]", bench: bool) -> None:
        self._active: int = wiring["active_level"]
        self.live = not bench
        self._breaker_normally_open: bool = wiring["breaker_normally_open"]
        # The level is given as the pin is made, so that no relay clicks at boot.
        self._pins = {
            name: Pin(pin, Pin.OUT, value=1 - self._active) for name, pin in wiring["relays"].items()
        }
        self._signal_pin: int | None = wiring["valve_signal"]
        self._signal: PWM | None = None  # started by the first setpoint
        self._direction = 0
        self._pulse_ms = 0
        self._pulse_start = ticks_ms()
        self.valve_pct = 0.0
        self.flags = -1  # as last asked

    def apply(self, outputs: Outputs) -> int:
        """Set every output. Returns the length of a valve pulse that the caller must end, or 0."""
        flags = PUMP if outputs.pump else 0
        if outputs.air_valve:
            flags |= AIR_VALVE
        if outputs.breaker_open:
            flags |= BREAKER_OPEN
        if outputs.intake_shut:
            flags |= INTAKE_SHUT
        if flags != self.flags:
            self.flags = flags
            if not outputs.air_valve:  # shut before the pump stops, opened after it starts
                self._set("air_valve", False)
            self._set("pump", outputs.pump)
            self._set("air_valve", outputs.air_valve)
            self._set("vacuum_breaker", outputs.breaker_open != self._breaker_normally_open)
            self._set("intake_valve", outputs.intake_shut)

        self.valve_pct = outputs.valve_pct
        if self._signal_pin is not None:
            self._set_signal(self._signal_pin)
            return 0
        drive_ms = outputs.valve_ms
        if not drive_ms:
            if self._direction:
                self.end_pulse()
            return 0
        self._drive(1 if drive_ms > 0 else -1)
        self._pulse_start = ticks_ms()
        # A whole cycle's drive is left on for the next cycle to end, so a long move is one move.
        self._pulse_ms = abs(drive_ms) if abs(drive_ms) < CYCLE_MS else 0
        return self._pulse_ms

    def pulse_left_ms(self) -> int:
        left_ms: int = self._pulse_ms - ticks_diff(ticks_ms(), self._pulse_start)
        return max(0, left_ms)

    def end_pulse(self) -> None:
        self._set("valve_open", False)
        self._set("valve_shut", False)
        self._direction = 0

    def halt(self) -> None:
        """Air valve shut, pump off, discharge valve still."""
        self._set("air_valve", False)
        self._set("pump", False)
        self.end_pulse()

    def levels(self) -> str:
        return "".join(str(self._pins[name].value()) if name in self._pins else "-" for name in RELAYS)

    def _drive(self, direction: int) -> None:
        if self._direction == -direction:
            self.end_pulse()
            sleep_ms(_REVERSAL_MS)
        if self._direction != direction:
            self._direction = direction
            self._set("valve_open" if direction > 0 else "valve_shut", True)

    def _set_signal(self, pin: int) -> None:
        duty = max(0, min(round(self.valve_pct * _FULL_DUTY / 100), _FULL_DUTY))
        if self._signal is not None:
            self._signal.duty_u16(duty)
        elif self.live:
            self._signal = PWM(Pin(pin), freq=_PWM_HZ, duty_u16=duty)

    def _set(self, name: str, energised: bool) -> None:
        if self.live and name in self._pins:
            self._pins[name].value(self._active if energised else 1 - self._active)
