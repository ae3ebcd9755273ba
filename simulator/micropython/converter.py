"""The ADS1115 as its data sheet describes it, two chips that are sold as one, and their I2C bus."""

import math

TYPE_CHECKING = False
if TYPE_CHECKING:
    from simulator.micropython.pico import Pico

EIO, ETIMEDOUT = 5, 110
FIRST_ADDRESS = 0x48
_CONFIG = 1  # register 0 holds the result
_POWER_UP_CONFIG = b"\x85\x83"
_FULL_SCALES_V = (6.144, 4.096, 2.048, 1.024, 0.512, 0.256, 0.256, 0.256)
_RATES_HZ = (8, 16, 32, 64, 128, 250, 475, 860)
# Each kind's rates, the pace of its clock, and the counts in one step.
_KINDS = {
    "genuine": (_RATES_HZ, 0.9, 1),  # the slowest clock that the data sheet allows
    "slow": (_RATES_HZ, 1000 / 1.6 / 860, 1),  # 1.6 ms at the fastest rate, and the rest in proportion
    "12-bit": ((128, 250, 490, 920, 1600, 2400, 3300, 3300), 0.9, 16),  # an ADS1015
}
_WAKE_US = 25
_SUPPLY_V = 3.3


class Converter:
    def __init__(self, sensors: list[int | None], shunt_ohms: float) -> None:
        """`sensors` says which of SENSORS is wired to each of the four inputs."""
        self._sensors = sensors
        self._shunt_ohms = shunt_ohms
        self.config = _POWER_UP_CONFIG
        self.result = self.earlier_result = b"\0\0"
        self.ready_us = 0
        self.set_kind("genuine")

    def set_kind(self, kind: str) -> None:
        self._rates_hz, self._pace, self.step = _KINDS[kind]
        self.setups: dict[bytes, tuple[int | None, float, int, int]] = {}

    def decode(self, config: bytes) -> tuple[int | None, float, int, int]:
        """The sensor that a configuration selects, steps per mA, the most steps, and microseconds."""
        high, low = config
        if high & 0xC1 != 0xC1:
            raise NotImplementedError("only single shots of one input against ground are modelled")
        steps_per_volt = 32768 / self.step / _FULL_SCALES_V[high >> 1 & 7]
        setup = self.setups[config] = (
            self._sensors[high >> 4 & 3],
            self._shunt_ohms / 1000 * steps_per_volt,
            min(32767 // self.step, int(_SUPPLY_V * steps_per_volt)),
            _WAKE_US + int(1e6 / self._rates_hz[low >> 5] / self._pace),
        )
        return setup


def mean_of_sine(hz: float, start_us: int, length_us: int) -> float:
    """What a conversion makes of a sine wave of height 1: the chip averages its input while it converts."""
    half_angle = math.pi * hz * length_us / 1e6
    return math.sin(2 * math.pi * hz * start_us / 1e6 + half_angle) * math.sin(half_angle) / half_angle


class Bus:
    """What `machine.I2C` returns."""

    def __init__(self, pico: "Pico", converters: dict[int, Converter]) -> None:
        self._pico = pico
        self.converters = converters  # by address
        self.timeout_us = 50000
        self.clocks_owed = 0  # while above zero a converter holds SDA low
        self.stuck = True  # also while the pins are not the controller's
        self.hum_ma: list[float] = []  # the peak on each of SENSORS, or empty
        self.hum_hz = 0.0

    def writeto_mem(self, address: int, register: int, data: bytes) -> None:
        chip, pico = self.converters.get(address), self._pico
        if chip is None or self.stuck:
            raise self._failure()
        if register != _CONFIG:
            raise NotImplementedError("the comparator is not modelled")
        now_us = pico.now_us
        chip.config = data
        if now_us < chip.ready_us:  # a start during a conversion has no effect
            return
        sensor, steps_per_ma, most_steps, conversion_us = chip.setups.get(data) or chip.decode(data)
        chip.earlier_result = chip.result
        chip.ready_us = now_us + conversion_us
        if sensor is None:
            chip.result = b"\0\0"
            return
        current_ma = pico.loops_ma[sensor]
        if self.hum_ma:
            current_ma += self.hum_ma[sensor] * mean_of_sine(self.hum_hz, now_us, conversion_us - _WAKE_US)
        steps = int(current_ma * steps_per_ma + 0.5)
        chip.result = ((steps if steps < most_steps else most_steps) * chip.step & 0xFFFF).to_bytes(2, "big")

    def readfrom_mem(self, address: int, register: int, length: int) -> bytes:
        chip = self.converters.get(address)
        if chip is None or self.stuck:
            raise self._failure()
        if self._pico.now_us >= chip.ready_us:
            return chip.config if register == _CONFIG else chip.result
        return bytes((chip.config[0] & 0x7F, chip.config[1])) if register == _CONFIG else chip.earlier_result

    def wedge(self, clocks: int) -> None:
        """Leave a converter in mid-byte, as a reset or a spike during a read does."""
        self.clocks_owed = clocks
        self.stuck = True

    def _failure(self) -> OSError:
        if self.stuck:
            self._pico.now_us += self.timeout_us
        return OSError(ETIMEDOUT if self.stuck else EIO)
