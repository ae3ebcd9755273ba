"""Making the siphon safe without the controller: after a crash, and before a deploy."""

from firmware.hardware.flash import Storage
from firmware.hardware.link import Link
from firmware.hardware.relays import Actuators
from firmware.hardware.valve import ValveDrive
from firmware.signals import CYCLE_MS, Outputs
from shared_model import messages

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

    from machine import WDT

# Each crash of a series waits so much longer before the reset, which spares the flash and the valve.
REST_STEP_S, LONGEST_REST_S = 30, 900


def shut_down(
    valve: ValveDrive, storage: Storage, actuators: Actuators, link: Link, watchdog: "WDT"
) -> "Iterator[int]":
    """Drive the discharge valve shut, no faster than surge allows. Yields the milliseconds to sleep."""
    outputs = Outputs()
    if actuators.flags > 0:  # a break that has begun goes on, and a shut intake stays shut
        outputs.breaker_open = bool(actuators.flags & messages.BREAKER_OPEN)
        outputs.intake_shut = bool(actuators.flags & messages.INTAKE_SHUT)
    valve.position_pct = actuators.valve_pct

    def obey(name: str, arguments: list[str]) -> str:
        storage.enabled = False
        if name == "maintenance":
            storage.reset_for = name
        storage.save()
        return ""

    resting = min(REST_STEP_S * (storage.crashes - 1), LONGEST_REST_S) * 1000 // CYCLE_MS
    cycles = 0
    shutting = True
    while shutting or (cycles < resting and not storage.reset_for):
        shutting = actuators.live and not valve.seated  # and one cycle more, for the last pulse to end
        outputs.valve_ms = valve.step() if shutting else 0
        outputs.valve_pct = valve.signal_pct
        actuators.apply(outputs)
        actuators.start_pulse()
        try:
            # Other commands go unanswered, so the gateway sends them again after the reset.
            for frame in link.receive():
                if frame[0] == messages.COMMAND and frame[2] in ("stop", "maintenance"):
                    link.answer(frame, obey)
                    link.flush()
        except Exception:  # the link may be what crashed, and the valve must still shut
            pass
        watchdog.feed()
        yield CYCLE_MS
        cycles += 1
