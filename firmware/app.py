"""The board from boot to reset.

Everything that waits is a generator of the milliseconds to sleep. `main.py` sleeps them.
"""

import gc
import sys

import machine
import micropython

from firmware.hardware.flash import Storage
from firmware.hardware.link import Link
from firmware.hardware.relays import Actuators
from firmware.hardware.valve import ValveDrive
from firmware.shutdown import shut_down
from shared_model import messages

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

WATCHDOG_MS = 5000  # the RP2040 allows 8,388
MAINTENANCE_MS = 120000  # if no deploy has begun by then, the board carries on, stopped
_CALL_FOR_HELP_MS = 5000
_LAST_WORDS_MS = 100  # for USB to carry a traceback off
_CTRL_C = 3
_RESERVE_BYTES = 2048  # given up in a crash, so that the valve can be shut when memory has run out
_CRASH_TEXT_LENGTH = 80


def run() -> "Iterator[int]":
    storage = Storage()
    settings = storage.read_settings()
    link = Link()
    if not settings:
        yield from _wait_for_settings(storage, link)
        return
    actuators = Actuators(settings["wiring"], settings["bench"])
    valve = ValveDrive(settings["control"])  # of its own, in case the controller's is what crashes
    settings.clear()
    cause, crash, reset_for = _reset_cause(storage), storage.crash, storage.reset_for
    storage.crash = storage.reset_for = ""
    storage.save()
    # The watchdog cannot be stopped, so a deploy gets in before it starts. After a power cut nobody is
    # waiting, and the valve may not have finished shutting.
    if reset_for == "maintenance" and cause != "power":
        micropython.kbd_intr(_CTRL_C)
        yield MAINTENANCE_MS
        micropython.kbd_intr(-1)

    watchdog = machine.WDT(timeout=WATCHDOG_MS)
    reserve = [bytearray(_RESERVE_BYTES)]
    failure = None
    try:
        from firmware.cycle import Cycle  # here, so that a damaged file also ends with the valve shut

        # Read again, its keys are names that the code has brought, and take no heap of their own.
        cycle = Cycle(storage.read_settings(), storage, actuators, link, cause)
        gc.threshold(-1)  # type: ignore[attr-defined, unused-ignore]  # main.py set it for loading
        if crash:
            cycle.journal.add(0, "crash", crash)
        yield from cycle.run(watchdog)
    except GeneratorExit:
        raise
    except BaseException as error:
        actuators.halt()
        reserve.pop()
        storage.crash = _as_field("%s: %s" % (type(error).__name__, error))
        storage.crashes += 1
        failure = error
    finally:
        actuators.halt()
    # Should this fail too, the pump is off and the watchdog does the reset.
    storage.save()
    if storage.crash or storage.reset_for != "reset":
        yield from shut_down(valve, storage, actuators, link, watchdog)
    if failure is not None:  # last, as this write may never return if the host has gone
        sys.print_exception(failure)  # type: ignore[attr-defined, unused-ignore]
        yield _LAST_WORDS_MS
    machine.reset()


def _reset_cause(storage: Storage) -> str:
    if machine.reset_cause() == machine.PWRON_RESET:
        return "power"
    if storage.crash:
        return "crash"
    return "wanted" if storage.reset_for else "watchdog"


def _wait_for_settings(storage: Storage, link: Link) -> "Iterator[int]":
    """No pin is known, so all stay as their resistors hold them. A nameless HELLO tells the gateway."""
    micropython.kbd_intr(_CTRL_C)
    while True:
        link.receive()
        link.queue_counted(messages.HELLO, ",,,,%d,%s,0,0,0" % (storage.boot, _reset_cause(storage)))
        link.flush()
        yield _CALL_FOR_HELP_MS


def _as_field(text: str) -> str:
    field = ""
    for character in text[:_CRASH_TEXT_LENGTH]:
        field += character if " " <= character <= "~" and character not in "$,*" else " "
    return field
