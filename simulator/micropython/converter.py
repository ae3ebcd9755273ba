"""The ADS1115 as its data sheet describes it, and the I2C bus that it hangs on."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from simulator.micropython.pico import Pico

EIO, ETIMEDOUT = 5, 110
FIRST_ADDRESS = 0x48
_CONVERSION, _CONFIG = 0, 1
_POWER_UP_CONFIG = b"\x85\x83"
_FULL_SCALES_V = (6.144, 4.096, 2.048, 1.024, 0.512, 0.256, 0.256, 0.256)
_RATES_HZ = (8, 16, 32, 64, 128, 250, 475, 860)
_SLOWEST_CLOCK = 0.9
_WAKE_US = 25
_SUPPLY_V = 3.3


class Converter:
    def __init__(self, sensors: list[int | None], shunt_ohms: float) -> None:
        """`sensors` says which of SENSORS is wired to each of the four inputs."""
        self._sensors = sensors
        self._shunt_ohms = shunt_ohms
        self.setups: dict[bytes, tuple[int | None, float, int, int]] = {}
        self.config = _POWER_UP_CONFIG
        self.counts = self.earlier_counts = 0
        self.ready_us = 0

    def decode(self, config: bytes) -> tuple[int | None, float, int, int]:
        """The sensor that a configuration selects, counts per mA, the largest count, and microseconds."""
        high, low = config
        if high & 0xC1 != 0xC1:
            raise NotImplementedError("only single shots of one input against ground are modelled")
        counts_per_volt = 32768 / _FULL_SCALES_V[high >> 1 & 7]
        setup = self.setups[config] = (
            self._sensors[high >> 4 & 3],
            self._shunt_ohms / 1000 * counts_per_volt,
            min(32767, int(_SUPPLY_V * counts_per_volt)),
            _WAKE_US + int(1e6 / _RATES_HZ[low >> 5] / _SLOWEST_CLOCK),
        )
        return setup


class Bus:
    """What `machine.I2C` returns."""

    def __init__(self, pico: "Pico", converters: dict[int, Converter]) -> None:
        self._pico = pico
        self.converters = converters  # by address
        self.timeout_us = 50000
        self.clocks_owed = 0  # while above zero a converter holds SDA low
        self.stuck = True  # also while the pins are not the controller's

    def writeto_mem(self, address: int, register: int, data: bytes) -> None:
        if self.stuck or address not in self.converters:
            raise self._failure()
        if register != _CONFIG:
            raise NotImplementedError("the comparator is not modelled")
        chip, pico = self.converters[address], self._pico
        sensor, counts_per_ma, largest, conversion_us = chip.setups.get(data) or chip.decode(data)
        chip.config = data
        if pico.now_us >= chip.ready_us:  # a start during a conversion has no effect
            counts = 0 if sensor is None else int(pico.loops_ma[sensor] * counts_per_ma + 0.5)
            chip.earlier_counts = chip.counts
            chip.counts = counts if counts < largest else largest
            chip.ready_us = pico.now_us + conversion_us

    def readfrom_mem(self, address: int, register: int, length: int) -> bytes:
        if self.stuck or address not in self.converters:
            raise self._failure()
        chip = self.converters[address]
        done = self._pico.now_us >= chip.ready_us
        if register == _CONVERSION:
            return ((chip.counts if done else chip.earlier_counts) & 0xFFFF).to_bytes(2, "big")
        return chip.config if done else bytes((chip.config[0] & 0x7F, chip.config[1]))

    def wedge(self, clocks: int) -> None:
        """Leave a converter in mid-byte, as a reset or a spike during a read does."""
        self.clocks_owed = clocks
        self.stuck = True

    def _failure(self) -> OSError:
        if self.stuck:
            self._pico.now_us += self.timeout_us
        return OSError(ETIMEDOUT if self.stuck else EIO)
