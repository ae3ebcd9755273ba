"""A Pico in its panel: the clock, pins and watchdog, and the field wiring behind them."""

from simulator.micropython.converter import FIRST_ADDRESS, Bus, Converter
from simulator.micropython.usb import Port

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

PWRON_RESET, WDT_RESET = 1, 3
TICKS_PERIOD = 1 << 30
TICKS_AT_BOOT = TICKS_PERIOD - 15000  # so that every run crosses the wrap
NEVER = 1 << 60
_HANG_MS = 1 << 40
_HALF_PERIOD = TICKS_PERIOD // 2
PUMP, AIR_VALVE, BREAKER_OPEN, INTAKE_SHUT = 1, 2, 4, 8
VALVE_DRIVEN = 1 << 15  # clear of the flags that a frame carries
_RELAY_FLAGS = {
    "pump": PUMP,
    "air_valve": AIR_VALVE,
    "vacuum_breaker": BREAKER_OPEN,
    "intake_valve": INTAKE_SHUT,
}


class Reset(BaseException):
    """The chip has reset: nothing more of this boot may run."""


class Motor:
    """How long one of the valve's two relays has been on."""

    def __init__(self) -> None:
        self.on_since_us = NEVER
        self.run_us = 0

    def switch(self, on: bool, now_us: int) -> None:
        self.run_us += max(0, now_us - self.on_since_us)
        self.on_since_us = now_us if on else NEVER

    def take_ms(self, until_us: int) -> int:
        if self.on_since_us < until_us:
            self.switch(True, until_us)
        whole_ms = min(self.run_us // 1000, 1000)
        self.run_us -= whole_ms * 1000
        return whole_ms


class Pico:
    """One boot. Time passes only while the firmware sleeps or waits on a peripheral."""

    def __init__(self, panel: "dict[str, Any]", reset_cause: int, faults: "dict[str, Any]") -> None:
        self.scl_pin, self.signal_pin = panel["scl"], panel["valve_signal"]
        self.contact_pins = {int(pin): wiring for pin, wiring in panel["contacts"].items()}
        self.reset_cause = reset_cause
        self.now_us = 0
        self.watchdog_due_us = self.timer_due_us = NEVER
        self.on_timer: Callable[[], None] | None = None
        self.hung = False
        self.port = Port(self)
        inputs = panel["inputs"]
        converters = {
            FIRST_ADDRESS + chip: Converter(inputs[4 * chip : 4 * chip + 4], panel["shunt_ohms"])
            for chip in range(panel["converters"])
        }
        self.bus = Bus(self, converters)

        self.loops_ma: list[float] | tuple[float, ...] = [0.0] * len(inputs)
        self.contacts = 0  # flags, which the panel assigns to pins
        self.flags = BREAKER_OPEN if panel["breaker_normally_open"] else 0
        self._resting_flags = self.flags
        self.valve_duty: int | None = None
        self.opening, self.shutting = Motor(), Motor()
        self.valve_moved = False  # since `take_valve_ms`
        self._relays = {pin: (name, level) for name, (pin, level) in panel["relays"].items()}
        self.trace: list[tuple[int, str, bool]] | None = None  # for tests: microseconds, relay, energised
        self.set_faults(faults)

    def set_faults(self, faults: "dict[str, Any]") -> None:
        """The fields of `terminals.BoardFaults`."""
        self.port.set_host(faults["usb"], faults["micropython"])
        self.bus.hum_ma, self.bus.hum_hz = faults["hum_ma"], faults["hum_hz"]
        for converter in self.bus.converters.values():
            converter.set_kind(faults["converter"])

    def ticks_ms(self) -> int:
        return (TICKS_AT_BOOT + self.now_us // 1000) % TICKS_PERIOD

    def sleep_us(self, microseconds: int) -> None:
        self.now_us += microseconds

    def sleep_ms(self, milliseconds: int) -> None:
        self.now_us += milliseconds * 1000
        if self.timer_due_us <= self.now_us:
            self.run_timer()

    def spin_ms(self, milliseconds: int) -> None:
        """A loop in MicroPython's own code, which holds back the timer's callback."""
        self.now_us += milliseconds * 1000
        self.timer_due_us = max(self.timer_due_us, self.now_us)

    def hang(self) -> None:
        """Such a loop without end. The firmware goes on to its next sleep, but cannot feed the watchdog."""
        self.hung = True
        self.spin_ms(_HANG_MS)

    def run_timer(self) -> None:
        """Call the timer's callback, at the moment within the last sleep when it fell due."""
        now_us, self.now_us, self.timer_due_us = self.now_us, self.timer_due_us, NEVER
        if self.on_timer is not None:
            self.on_timer()
        self.now_us = now_us

    def drive(self, pin: int, level: int | None) -> None:
        """A pin's output has changed. A relay whose pin is not driven is held off by its resistor."""
        if pin == self.scl_pin and level == 1 and self.bus.clocks_owed:
            self.bus.clocks_owed -= 1
        if pin not in self._relays:
            return
        name, active_level = self._relays[pin]
        energised = level == active_level
        if self.trace is not None:
            self.trace.append((self.now_us, name, energised))
        if name in _RELAY_FLAGS:
            flag = _RELAY_FLAGS[name]
            self.flags = self.flags & ~flag | (self._resting_flags ^ (flag if energised else 0)) & flag
        else:
            (self.opening if name == "valve_open" else self.shutting).switch(energised, self.now_us)
            self.valve_moved = True
            driven = min(self.opening.on_since_us, self.shutting.on_since_us) != NEVER
            self.flags = self.flags & ~VALVE_DRIVEN | (VALVE_DRIVEN if driven else 0)

    def release(self) -> None:
        """Let go of every pin, as a reset does."""
        for pin in self._relays:
            self.drive(pin, None)
        self.valve_duty = None

    def take_valve_ms(self, until_us: int) -> tuple[int, int]:
        """How long the valve was driven open and shut since the last call."""
        if not self.valve_moved:
            return 0, 0
        taken = self.opening.take_ms(until_us), self.shutting.take_ms(until_us)
        self.valve_moved = any(
            motor.on_since_us != NEVER or motor.run_us >= 1000 for motor in (self.opening, self.shutting)
        )
        return taken


def ticks_add(ticks: int, delta: int) -> int:
    return (ticks + delta) % TICKS_PERIOD


def ticks_diff(later: int, earlier: int) -> int:
    return (later - earlier + _HALF_PERIOD) % TICKS_PERIOD - _HALF_PERIOD
