"""Bench mode: readings come over the link, and what the outputs would do goes back over it."""

from firmware.hardware.converter import CHANNELS
from firmware.hardware.inputs import counts_per_ma
from firmware.signals import CYCLE_MS, Outputs
from shared_model import messages
from shared_model.frames import encode
from shared_model.messages import DRIVE_MODULUS, SENSORS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_CONTACT_FLAGS = (messages.OFF_SWITCH, messages.CHAMBER_WET, messages.LOW_FLOAT)
_LEASE_CYCLES = messages.INJECT_LEASE_S * 1000 // CYCLE_MS
_LARGEST_UA = 25000  # about where the converter's range ends


class Bench:
    """Stands in for `Terminals`."""

    def __init__(self, wiring: "dict[str, Any]") -> None:
        self._counts_per_ua = counts_per_ma(wiring) / 1000
        self._sensors = {loop[0]: SENSORS.index(name) for name, loop in wiring["loops"].items()}
        self._fitted = sum(
            flag for name, flag in zip(messages.CONTACTS, _CONTACT_FLAGS) if name in wiring["contacts"]
        )
        self._modulating = wiring["valve_signal"] is not None
        self._microamperes: list[int] = []
        self._contacts = 0
        self._sequence = 0
        self._cycles_left = 0
        self._open_ms = self._shut_ms = 0

    def inject(self, frame: list[str]) -> None:
        try:
            numbers = [int(field) for field in frame[1 : 3 + len(SENSORS)]]
        except ValueError:
            return
        if len(numbers) == 2 + len(SENSORS):
            self._sequence = numbers[0]
            self._contacts = numbers[1] & self._fitted
            self._microamperes = [max(0, min(current, _LARGEST_UA)) for current in numbers[2:]]
            self._cycles_left = _LEASE_CYCLES

    def read(self) -> list[int | None]:
        counts: list[int | None] = [0 if self._cycles_left else None] * CHANNELS
        if self._cycles_left:
            for channel, index in self._sensors.items():
                counts[channel] = round(self._microamperes[index] * self._counts_per_ua)
        return counts

    def fill(self, counts: list[int | None], channels: list[int]) -> None:
        """`read` has given all that there is."""

    def contacts(self) -> int:
        return self._contacts

    def levels(self) -> str:
        return "-" * len(messages.CONTACTS)

    def report(self, boot: int, flags: int, outputs: Outputs) -> bytes:
        """This cycle's OUTPUTS frame."""
        self._cycles_left = max(0, self._cycles_left - 1)
        setpoint = ""
        if self._modulating:
            setpoint = str(round(outputs.valve_pct * 10))
        elif outputs.valve_ms > 0:
            self._open_ms = (self._open_ms + outputs.valve_ms) % DRIVE_MODULUS
        else:
            self._shut_ms = (self._shut_ms - outputs.valve_ms) % DRIVE_MODULUS
        fields = "%d,%d,%d,%d,%s" % (boot, flags | messages.BENCH, self._open_ms, self._shut_ms, setpoint)
        return encode(messages.OUTPUTS, self._sequence, fields)
