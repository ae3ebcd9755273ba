"""Up to two ADS1115 converters on one I2C bus, read in single shots."""

from machine import I2C, Pin

from firmware.hardware.clock import sleep_us

COUNTS_PER_VOLT = 8000  # 32,768 over the 4.096 V range
CHANNELS = 8

_FIRST_ADDRESS = 0x48  # ADDR to ground; the second converter has it to VDD
_CONVERSION, _CONFIG = 0, 1
# Start, input against ground, 4.096 V, single shot; 860 a second, comparator off. The start bit reads
# as 1 once the conversion is done, so a finished conversion of the right input reads back as written.
_CONFIGS = [bytes((0xC3 | (channel % 4) << 4, 0xE3)) for channel in range(CHANNELS)]
_CONVERSION_US = 1320  # 1/860 s on a clock that may be 10% slow, and 25 us to wake
_BUS_HZ = 400000
_TIMEOUT_US = 1000  # a transfer takes about 100
_HALF_CLOCK_US = 5


class Converters:
    def __init__(self, bus: int, sda: int, scl: int, channels: list[int]) -> None:
        self._bus, self._sda, self._scl = bus, sda, scl
        self._rounds = _rounds(channels)
        self._failing = False
        self._free_bus()

    def read(self) -> list[int | None]:
        """Counts by channel. None unless the converter answers and has converted that very input."""
        counts: list[int | None] = [None] * CHANNELS
        sound = self._scan(self._rounds, counts)
        if not sound:
            self._free_bus()
            if not self._failing:  # a glitch costs no reading, and a dead bus no second wait
                sound = self._scan(self._rounds, counts)
        self._failing = not sound
        return counts

    def read_all(self) -> list[int | None]:
        """The unused channels too."""
        counts: list[int | None] = [None] * CHANNELS
        self._scan(_rounds(list(range(CHANNELS))), counts)
        return counts

    def _scan(self, rounds: list[list[tuple[int, int, bytes]]], counts: list[int | None]) -> bool:
        i2c = self._i2c
        sound = True
        for inputs in rounds:
            started = []
            for entry in inputs:
                try:
                    i2c.writeto_mem(entry[1], _CONFIG, entry[2])
                    started.append(entry)
                except OSError:
                    sound = False
            sleep_us(_CONVERSION_US)
            for channel, address, config in started:
                try:
                    if i2c.readfrom_mem(address, _CONFIG, 2) == config:
                        high, low = i2c.readfrom_mem(address, _CONVERSION, 2)
                        counts[channel] = (high << 8 | low) - (high >> 7 << 16)
                        continue
                except OSError:
                    pass
                sound = False
                # A start is ignored while a conversion runs, whose result would pass for the next input's.
                sleep_us(_CONVERSION_US)
        return sound

    def _free_bus(self) -> None:
        """A converter cut off in mid-read holds SDA low until it has clocked out the rest of its byte."""
        sda = Pin(self._sda, Pin.OPEN_DRAIN, Pin.PULL_UP, value=1)
        scl = Pin(self._scl, Pin.OPEN_DRAIN, Pin.PULL_UP, value=1)
        for pin in (scl,) * 9 + (sda,):  # nine clocks, then a start and a stop
            for level in (0, 1):
                pin.value(level)
                sleep_us(_HALF_CLOCK_US)
        self._i2c = I2C(self._bus, scl=scl, sda=sda, freq=_BUS_HZ, timeout=_TIMEOUT_US)


def _rounds(channels: list[int]) -> list[list[tuple[int, int, bytes]]]:
    """(channel, address, configuration), grouped so that the two converters work at the same time."""
    rounds: list[list[tuple[int, int, bytes]]] = [[], [], [], []]
    for chip in (0, 1):
        for inputs, channel in zip(rounds, [n for n in channels if n // 4 == chip]):
            inputs.append((channel, _FIRST_ADDRESS + chip, _CONFIGS[channel]))
    return [inputs for inputs in rounds if inputs]
