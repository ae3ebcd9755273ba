"""The modules that the firmware imports on a board, over a virtual Pico and with the rp2 port's rules."""

import sys

from simulator.micropython import usb
from simulator.micropython.pico import NEVER, PWRON_RESET, WDT_RESET, Pico, ticks_add, ticks_diff

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from simulator.micropython.converter import Bus

LONGEST_WATCHDOG_MS = 8388


class Module:
    def __init__(self, **members: "Any") -> None:
        for name, member in members.items():
            setattr(self, name, member)


def board_modules(
    pico: Pico,
    sleep_ms: "Callable[[int], None]",
    reset: "Callable[[], None]",
    print_exception: "Callable[[BaseException], None]",
) -> dict[str, Module]:
    """Each module by its name. The three functions are those that depend on the runtime."""

    class Pin:
        IN, OUT, OPEN_DRAIN = 0, 1, 2
        PULL_UP = 1

        def __init__(self, number: int, mode: int = IN, pull: int | None = None, *, value: int = 0) -> None:
            self.number = number
            self._output = mode != Pin.IN
            self._level = value
            # An open contact without a pull-up floats, which is taken here as the misleading level.
            self._open_level = int(pull == Pin.PULL_UP)
            self._flag, self._closed_at = pico.contact_pins.get(number, (0, 1))
            if number == pico.scl_pin:
                pico.bus.stuck = True
            pico.drive(number, value if self._output else None)

        def value(self, level: int | None = None) -> int | None:
            if level is None:
                if self._output:
                    return self._level
                return 0 if pico.contacts & self._flag == self._closed_at else self._open_level
            if self._output and level != self._level:
                self._level = level
                pico.drive(self.number, level)
            return None

    def I2C(bus: int, *, scl: Pin, sda: Pin, freq: int, timeout: int = 50000) -> "Bus":
        if sda.number % 4 != 2 * bus or scl.number % 4 != 2 * bus + 1:
            raise ValueError("bad SDA or SCL pin")
        pico.bus.timeout_us = timeout
        pico.bus.stuck = pico.bus.clocks_owed > 0
        return pico.bus

    class PWM:
        def __init__(self, pin: Pin, *, freq: int, duty_u16: int) -> None:
            self._wired = pin.number == pico.signal_pin
            self.duty_u16(duty_u16)

        def duty_u16(self, duty: int) -> None:
            if self._wired:
                pico.valve_duty = duty

    class WDT:
        def __init__(self, *, timeout: int) -> None:
            if timeout > LONGEST_WATCHDOG_MS:
                raise ValueError("timeout exceeds %d" % LONGEST_WATCHDOG_MS)
            self._timeout_us = timeout * 1000
            self.feed()

        def feed(self) -> None:
            if not pico.hung:
                pico.watchdog_due_us = pico.now_us + self._timeout_us

    class Timer:
        """The Pico has many, and the firmware needs one."""

        ONE_SHOT = 0

        def __init__(self, number: int) -> None:
            if number != -1:
                raise ValueError("Timer doesn't exist")

        def init(self, *, mode: int, period: int, callback: "Callable[[Timer], None]") -> None:
            if mode != Timer.ONE_SHOT:
                raise NotImplementedError("only a single shot is modelled")
            pico.timer_due_us = pico.now_us + period * 1000
            pico.on_timer = lambda: callback(self)

        def deinit(self) -> None:
            pico.timer_due_us = NEVER

    return {
        "machine": Module(
            Pin=Pin,
            I2C=I2C,
            PWM=PWM,
            WDT=WDT,
            Timer=Timer,
            reset=reset,
            reset_cause=lambda: pico.reset_cause,
            PWRON_RESET=PWRON_RESET,
            WDT_RESET=WDT_RESET,
        ),
        "time": Module(
            ticks_ms=pico.ticks_ms,
            ticks_add=ticks_add,
            ticks_diff=ticks_diff,
            sleep_ms=sleep_ms,
            sleep_us=pico.sleep_us,
        ),
        "select": Module(poll=usb.Poll, POLLIN=usb.POLLIN, POLLOUT=usb.POLLOUT),
        "micropython": Module(kbd_intr=pico.port.kbd_intr),
        "sys": Module(
            stdin=pico.port,
            stdout=pico.port,
            print_exception=print_exception,
            platform="rp2",
            implementation=sys.implementation,
        ),
    }
