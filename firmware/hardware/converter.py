"""Up to two ADS1115 converters on one I2C bus, read in single shots.

The chip averages its input while it converts, so a slow conversion leaves little of any mains hum.
"""

from machine import I2C, Pin

from firmware.hardware.clock import sleep_ms, sleep_us

TYPE_CHECKING = False
if TYPE_CHECKING:
    # Milliseconds to wait, and the (channel, address, configuration) of one input on each converter.
    Round = tuple[int, list[tuple[int, int, bytes]]]

COUNTS_PER_VOLT = 8000  # 32,768 over the 4.096 V range
CHANNELS = 8

_FIRST_ADDRESS = 0x48  # ADDR to ground; the second converter has it to VDD
_CONVERSION, _CONFIG = 0, 1
# Start, input against ground, 4.096 V, single shot. The start bit reads as 1 once the conversion is
# done, so a finished conversion of the right input reads back as written.
_START, _DONE = 0xC3, 0x80
# The configuration's low byte, with the comparator off, and the milliseconds on a clock that is 10% slow.
_SLOW, _QUICK = (0x03, 139), (0x63, 18)  # 8 and 64 conversions a second
# A copy of the chip may be 40% slower than its label. A still slower one is left to finish, and then
# read at the quick rate.
_LATE_MS, _FINISH_MS, _POLL_MS = 40, 200, 2
# A second holds whole periods of the mains, so what is left of its hum would be the same in every cycle,
# and pass for a level. Half a period of 50 Hz, of 60 Hz, and of both makes it cancel over four cycles.
_STAGGER_MS = (0, 10, 18, 8)
_BUS_HZ = 400000
_TIMEOUT_US = 1000  # a transfer takes about 100
_HALF_CLOCK_US = 5


class Converters:
    def __init__(self, bus: int, sda: int, scl: int, main: list[int], others: list[int]) -> None:
        """The `main` channels are converted slowly, and so is any other that can be at the same time."""
        self._bus, self._sda, self._scl = bus, sda, scl
        self._channels = main + others
        self._rounds = _rounds(self._channels, main)
        self._reads = 0
        self._may_be_busy = True
        self._free_bus()

    def read(self) -> list[int | None]:
        """Counts by channel. None unless the converter answers and has converted that very input."""
        self._reads = (self._reads + 1) % len(_STAGGER_MS)
        sleep_ms(_STAGGER_MS[self._reads])
        counts: list[int | None] = [None] * CHANNELS
        self._scan(self._rounds, counts)
        if self._may_be_busy:  # something failed, and a glitch shall cost no reading
            self._free_bus()
            self.fill(counts, self._channels)
        return counts

    def fill(self, counts: list[int | None], channels: list[int]) -> None:
        """Read those of these channels that have no count yet, at the quick rate."""
        self._scan(_rounds([channel for channel in channels if counts[channel] is None], []), counts)

    def _scan(self, rounds: "list[Round]", counts: list[int | None]) -> None:
        i2c = self._i2c
        failed = []  # addresses
        for wait_ms, inputs in rounds:
            started = False
            for _, address, config in inputs:
                if address not in failed:
                    try:
                        # A start is ignored during a conversion, whose result would pass for this input's.
                        if self._may_be_busy:
                            self._await_idle(address, _FINISH_MS)
                        i2c.writeto_mem(address, _CONFIG, config)
                        started = True
                    except OSError:
                        failed.append(address)
            if started:
                sleep_ms(wait_ms)
            for channel, address, config in inputs:
                if address not in failed:
                    try:
                        done = i2c.readfrom_mem(address, _CONFIG, 2) == config
                        if not done and self._await_idle(address, _LATE_MS) != config:
                            raise OSError
                        high, low = i2c.readfrom_mem(address, _CONVERSION, 2)
                        counts[channel] = (high << 8 | low) - (high >> 7 << 16)
                    except OSError:
                        failed.append(address)
        self._may_be_busy = bool(failed)

    def _await_idle(self, address: int, patience_ms: int) -> bytes:
        """The converter's configuration. Raises OSError if it is still converting after so long."""
        while True:
            config: bytes = self._i2c.readfrom_mem(address, _CONFIG, 2)
            if config[0] & _DONE:
                return config
            if patience_ms <= 0:
                raise OSError
            patience_ms -= _POLL_MS
            sleep_ms(_POLL_MS)

    def _free_bus(self) -> None:
        """A converter cut off in mid-read holds SDA low until it has clocked out the rest of its byte."""
        sda = Pin(self._sda, Pin.OPEN_DRAIN, Pin.PULL_UP, value=1)
        scl = Pin(self._scl, Pin.OPEN_DRAIN, Pin.PULL_UP, value=1)
        for pin in (scl,) * 9 + (sda,):  # nine clocks, then a start and a stop
            for level in (0, 1):
                pin.value(level)
                sleep_us(_HALF_CLOCK_US)
        self._i2c = I2C(self._bus, scl=scl, sda=sda, freq=_BUS_HZ, timeout=_TIMEOUT_US)


def _rounds(channels: list[int], slow: list[int]) -> "list[Round]":
    """Grouped so that the two converters work at the same time."""
    by_chip = [[channel for channel in channels if channel // 4 == chip] for chip in (0, 1)]
    rounds = []
    while by_chip[0] or by_chip[1]:
        together = [waiting.pop(0) for waiting in by_chip if waiting]
        rate, wait_ms = _SLOW if any(channel in slow for channel in together) else _QUICK
        inputs = [(n, _FIRST_ADDRESS + n // 4, bytes((_START | n % 4 << 4, rate))) for n in together]
        rounds.append((wait_ms, inputs))
    return rounds
