"""The transmitters and contacts, read once a cycle."""

from machine import Pin

from firmware.hardware.converter import CHANNELS, COUNTS_PER_VOLT, Converters
from firmware.hardware.transmitter import Transmitter
from firmware.signals import Readings
from shared_model import messages
from shared_model.messages import ABSENT, CHAMBER_WET, GOOD, LOW_FLOAT, OFF_SWITCH, SENSORS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from firmware.hardware.bench import Bench


class Terminals:
    """The real inputs."""

    def __init__(self, wiring: "dict[str, Any]") -> None:
        bus, sda, scl = wiring["i2c"]
        channels = [wiring["loops"][name][0] for name in SENSORS if name in wiring["loops"]]
        converters = Converters(bus, sda, scl, channels[: messages.POSITION], channels[messages.POSITION :])
        self.read, self.fill = converters.read, converters.fill
        # Pull-ups, with contacts to ground: the RP2350's inputs can stick high on a pull-down.
        self._pins = {name: Pin(pin, Pin.IN, Pin.PULL_UP) for name, pin in wiring["contacts"].items()}
        self._off_switch, self._chamber, self._float = (self._pins.get(name) for name in messages.CONTACTS)

    def contacts(self) -> int:
        """As flags. A cut wire reads as switched off, chamber dry and level low."""
        flags = OFF_SWITCH if self._off_switch is None or self._off_switch.value() else 0
        if self._chamber is not None and not self._chamber.value():
            flags |= CHAMBER_WET
        if self._float is not None and self._float.value():
            flags |= LOW_FLOAT
        return flags

    def levels(self) -> str:
        pins = self._pins
        return "".join(str(pins[name].value()) if name in pins else "-" for name in messages.CONTACTS)


def counts_per_ma(wiring: "dict[str, Any]") -> float:
    ohms: float = wiring["shunt_ohms"]
    return ohms * COUNTS_PER_VOLT / 1000


class Inputs:
    def __init__(self, wiring: "dict[str, Any]", source: "Terminals | Bench", frozen: dict[str, int]) -> None:
        self.frozen = frozen  # the counts at which each frozen sensor stands; a new dict when that changes
        self.readings = Readings()
        self.flags = 0
        self.events: list[tuple[str, int | str]] = []  # the caller drains it
        self._source = source
        self._counts_per_ma = counts_per_ma(wiring)
        self._counts: list[int | None] = []
        self._loops = []
        self._qualities = [ABSENT] * len(SENSORS)
        for index, name in enumerate(SENSORS):
            if name in wiring["loops"]:
                channel, at_4ma, at_20ma = wiring["loops"][name]
                # The optional sensors are rightly still for hours: a valve at rest, a dry weir.
                transmitter = Transmitter(at_4ma, at_20ma, self._counts_per_ma, index <= messages.VACUUM)
                transmitter.suspect(frozen.get(name))
                self._loops.append((index, channel, transmitter))
                self._qualities[index] = GOOD
        self.qualities = "".join(self._qualities)
        self.has_optional = len(self._loops) > messages.VACUUM + 1

    def sample(self) -> Readings:
        readings, source = self.readings, self._source
        counts = self._counts = source.read()
        for index, channel, transmitter in self._loops:
            readings.values[index] = transmitter.value(counts[channel])
            if transmitter.quality != self._qualities[index]:
                self._note(index, transmitter.quality)
        flags = source.contacts()
        if flags != self.flags:
            self.flags = flags
            readings.off_switch = bool(flags & OFF_SWITCH)
            readings.chamber_wet = bool(flags & CHAMBER_WET)
            readings.low_float = bool(flags & LOW_FLOAT)
        return readings

    def currents(self) -> str:
        """Microamperes on every channel, for the RAW frame: the last sample's, and the unused ones."""
        counts = self._counts
        self._source.fill(counts, list(range(CHANNELS)))
        return ",".join("" if n is None else str(round(n * 1000 / self._counts_per_ma)) for n in counts)

    def believe_again(self) -> None:
        for _, _, transmitter in self._loops:
            if transmitter.frozen_at() is not None:
                transmitter.suspect(None)

    def _note(self, index: int, quality: str) -> None:
        if quality == GOOD:
            self.events.append(("sensor_back", SENSORS[index]))
        elif self._qualities[index] == GOOD:
            self.events.append(("sensor_lost", SENSORS[index]))
        self._qualities[index] = quality
        counts = {SENSORS[index]: transmitter.frozen_at() for index, _, transmitter in self._loops}
        frozen = {name: at for name, at in counts.items() if at is not None}
        if set(frozen) != set(self.frozen):
            self.frozen = frozen
        self.qualities = "".join(self._qualities)
