"""The relays, and the signal to a 4-20 mA valve actuator."""

from machine import PWM, Pin, Timer

from firmware.hardware.clock import sleep_ms, ticks_add, ticks_diff, ticks_ms
from firmware.signals import CYCLE_MS, Outputs
from shared_model.messages import AIR_VALVE, BREAKER_OPEN, INTAKE_SHUT, PUMP, RELAYS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_REVERSAL_MS = 20  # twice the time that a small relay takes to release
_GRACE_MS = 100  # after a whole cycle's drive, the relay waits so long for a cycle that is late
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
        self.waiting_ms = 0  # a pulse that `apply` has left for `start_pulse`
        self.moving = False  # one of the valve's relays is closed
        self._direction = 0  # of the last pulse
        self._goes_on = False  # the pulse may have another part
        self._pulse_end = ticks_ms()
        self._timer = Timer(-1)
        self._end_pulse = self.end_pulse  # bound now, as a crash may leave no memory for it
        self.valve_pct = 0.0
        self.flags = -1  # as last asked

    def apply(self, outputs: Outputs) -> None:
        """Set every output, and lengthen a valve pulse that goes on. A new one waits for `start_pulse`."""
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
            return
        drive_ms = outputs.valve_ms
        if self._goes_on and self.moving:
            if drive_ms * self._direction > 0:
                self._drive(abs(drive_ms))
                drive_ms = 0
            else:
                self._drive(0)
        self.waiting_ms = drive_ms

    def start_pulse(self) -> None:
        """A timer ends the pulse, so a stalled cycle cannot lengthen it."""
        drive_ms, self.waiting_ms = self.waiting_ms, 0
        if not drive_ms:
            return
        direction = 1 if drive_ms > 0 else -1
        if direction == -self._direction and ticks_diff(ticks_ms(), self._pulse_end) < CYCLE_MS:
            self.end_pulse()
            sleep_ms(_REVERSAL_MS)
        self._direction = direction
        self._drive(abs(drive_ms))

    def end_pulse(self, _: "Timer | None" = None) -> None:
        self._set("valve_open", False)
        self._set("valve_shut", False)
        self.moving = False

    def halt(self) -> None:
        """Air valve shut, pump off, discharge valve still."""
        self._set("air_valve", False)
        self._set("pump", False)
        self.end_pulse()

    def levels(self) -> str:
        return "".join(str(self._pins[name].value()) if name in self._pins else "-" for name in RELAYS)

    def _drive(self, drive_ms: int) -> None:
        """Add so much to what is left of the pulse. A whole cycle's drive stays on for the next part."""
        self._timer.deinit()
        now = ticks_ms()
        left_ms = drive_ms + (max(0, ticks_diff(self._pulse_end, now)) if self.moving else 0)
        self._pulse_end = ticks_add(now, left_ms)
        self._goes_on = drive_ms >= CYCLE_MS
        if drive_ms:
            self.moving = True
            self._set("valve_open" if self._direction > 0 else "valve_shut", True)
        period_ms = left_ms + _GRACE_MS if self._goes_on else left_ms
        self._timer.init(mode=Timer.ONE_SHOT, period=period_ms, callback=self._end_pulse)

    def _set_signal(self, pin: int) -> None:
        duty = max(0, min(round(self.valve_pct * _FULL_DUTY / 100), _FULL_DUTY))
        if self._signal is not None:
            self._signal.duty_u16(duty)
        elif self.live:
            self._signal = PWM(Pin(pin), freq=_PWM_HZ, duty_u16=duty)

    def _set(self, name: str, energised: bool) -> None:
        if self.live and name in self._pins:
            self._pins[name].value(self._active if energised else 1 - self._active)
