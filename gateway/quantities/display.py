"""Quantities as people read them, in a site's units."""

import math
from typing import NamedTuple

FOOT_M = 0.3048


class Unit(NamedTuple):
    symbol: str
    size: float  # in SI
    decimals: int
    zero: float = 0.0  # the reading at the SI zero


_UNITS: dict[str, tuple[Unit, Unit]] = {
    "length": (Unit("m", 1, 2), Unit("ft", FOOT_M, 2)),
    "diameter": (Unit("mm", 1e-3, 0), Unit("in", 0.0254, 2)),
    "speed": (Unit("m/s", 1, 2), Unit("ft/s", FOOT_M, 2)),
    "rate": (Unit("m/day", 1 / 86400, 2), Unit("ft/day", FOOT_M / 86400, 2)),
    "flow": (Unit("L/s", 1e-3, 1), Unit("cfs", FOOT_M**3, 3)),
    "air_flow": (Unit("L/min", 1e-3 / 60, 2), Unit("cfm", FOOT_M**3 / 60, 3)),
    "volume": (Unit("m³", 1, 0), Unit("acre-ft", 43560 * FOOT_M**3, 2)),
    "small_volume": (Unit("L", 1e-3, 1), Unit("gal", 3.785411784e-3, 1)),
    "vacuum": (Unit("kPa", 1e3, 1), Unit("inHg", 3386.389, 1)),
    "pressure": (Unit("kPa", 1e3, 0), Unit("psi", 6894.757, 1)),
    "temperature": (Unit("°C", 1, 1), Unit("°F", 5 / 9, 0, 32)),
}


class Display:
    """Values come in SI: metres, seconds, pascals and degrees Celsius.

    `units` is "si" or "us".
    """

    def __init__(self, units: str) -> None:
        self.units = {kind: pair[units == "us"] for kind, pair in _UNITS.items()}

    def convert(self, kind: str, value: float) -> float:
        unit = self.units[kind]
        return value / unit.size + unit.zero

    def __call__(self, kind: str, value: float) -> str:
        unit = self.units[kind]
        shown, decimals = self.convert(kind, value), unit.decimals
        if kind == "flow" and 1e-7 < abs(value) < 0.01:  # small siphons keep three digits
            decimals = max(decimals, min(5, 2 - math.floor(math.log10(abs(shown)))))
        return f"{shown:z.{decimals}f} {unit.symbol}"


def duration(seconds: float) -> str:
    """A span of time in the largest unit that keeps it readable."""
    if seconds < 90:
        return f"{seconds:.0f} s"
    if seconds < 90 * 60:
        return f"{seconds / 60:.0f} min"
    if seconds < 48 * 3600:
        return f"{seconds / 3600:.1f} h"
    return f"{seconds / 86400:.1f} days"
