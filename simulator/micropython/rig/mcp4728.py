"""An MCP4728: four 12-bit voltage outputs on I2C (Microchip DS22187E)."""

from machine import I2C, Pin

OUTPUTS = 4
_ADDRESS = 0x60
# Figure 5-8. It leaves the EEPROM alone, and with UDAC at 0 the output follows whatever LDAC's level.
_MULTI_WRITE = 0x40
_MILLIVOLT_STEPS = 0x90  # the internal 2.048 V reference, powered up, at a gain of 2
_LARGEST_CODE = 4095
_BUS_HZ = 400000
_TIMEOUT_US = 2000


class Dac:
    def __init__(self, bus: int, sda: int, scl: int) -> None:
        self._i2c = I2C(bus, scl=Pin(scl), sda=Pin(sda), freq=_BUS_HZ, timeout=_TIMEOUT_US)

    def write(self, millivolts: list[int]) -> bool:
        """Set all four outputs, none of which can pass the supply. Returns whether the chip answered."""
        data = bytearray()
        for output, wanted in enumerate(millivolts):
            code = max(0, min(wanted, _LARGEST_CODE))
            data.extend(bytes((_MULTI_WRITE | output << 1, _MILLIVOLT_STEPS | code >> 8, code & 0xFF)))
        try:
            return bool(self._i2c.writeto(_ADDRESS, data) == len(data))
        except OSError:
            return False
