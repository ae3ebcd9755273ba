"""Up to two ADS1115 converters on one I2C bus, read one channel at a time."""

from machine import I2C, Pin

from firmware.clock import sleep_us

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
    def __init__(self, bus: int, sda: int, scl: int) -> None:
        self._bus, self._sda, self._scl = bus, sda, scl
        self.free_bus()

    def read(self, channel: int) -> int | None:
        """Counts, or None unless the converter answers and has converted that very input."""
        address = _FIRST_ADDRESS + (channel >> 2)
        config = _CONFIGS[channel]
        i2c = self._i2c
        try:
            i2c.writeto_mem(address, _CONFIG, config)
            sleep_us(_CONVERSION_US)
            if i2c.readfrom_mem(address, _CONFIG, 2) == config:
                high, low = i2c.readfrom_mem(address, _CONVERSION, 2)
                counts: int = high << 8 | low
                return counts - 0x10000 if high & 0x80 else counts
        except OSError:
            pass
        # A start is ignored while a conversion runs, whose result would then pass for the next channel's.
        sleep_us(_CONVERSION_US)
        return None

    def free_bus(self) -> None:
        """A converter cut off in mid-read holds SDA low until it has clocked out the rest of its byte."""
        sda = Pin(self._sda, Pin.OPEN_DRAIN, Pin.PULL_UP, value=1)
        scl = Pin(self._scl, Pin.OPEN_DRAIN, Pin.PULL_UP, value=1)
        for pin in (scl,) * 9 + (sda,):  # nine clocks, then a start and a stop
            for level in (0, 1):
                pin.value(level)
                sleep_us(_HALF_CLOCK_US)
        self._i2c = I2C(self._bus, scl=scl, sda=sda, freq=_BUS_HZ, timeout=_TIMEOUT_US)
