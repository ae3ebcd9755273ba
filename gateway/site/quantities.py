"""Quantities written with their units, as pydantic field types that hold SI floats."""

import math
import re
from functools import cache, partial
from typing import Annotated, Any

import pint
from pydantic import BaseModel, BeforeValidator, ConfigDict

# kind: (SI unit, examples)
KINDS = {
    "length": ("m", '"150 mm" or "6 in"'),
    "volume": ("m^3", '"12000 m^3" or "40 acre-ft"'),
    "flow": ("m^3/s", '"60 L/s" or "2.1 cfs"'),
    "speed": ("m/s", '"0.3 m/day" or "1 ft/day"'),
    "pressure": ("Pa", '"78 kPa" or "23 inHg"'),
    "duration": ("s", '"30 s" or "12 h"'),
    "temperature": ("degC", '"15 degC" or "59 degF"'),
    "voltage": ("V", '"12 V"'),
    "angle": ("degree", '"90 deg"'),
    "fraction": ("dimensionless", '"3 %"'),
}
_QUANTITY = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(.*?)\s*")


@cache
def _registry() -> "pint.UnitRegistry[float]":
    registry: pint.UnitRegistry[float] = pint.UnitRegistry()
    registry.define("cfs = foot ** 3 / second")
    registry.define("gpm = gallon / minute")
    return registry


def parse_quantity(kind: str, text: Any) -> float:
    """The SI value of text such as "6 in". Raises ValueError, saying how to mend it."""
    unit, examples = KINDS[kind]
    match = _QUANTITY.fullmatch(str(text))
    if not match or not match[2]:
        raise ValueError(f"has no unit. Write {examples}.")
    try:
        value = _registry().Quantity(float(match[1]), match[2].replace("acre-ft", "acre_foot")).m_as(unit)
    except (pint.PintError, ValueError, TypeError) as error:
        raise ValueError(f"is not a {kind}. Write {examples}.") from error
    if not math.isfinite(value):
        raise ValueError(f"is too large. Write {examples}.")
    return float(value)


Length = Annotated[float, BeforeValidator(partial(parse_quantity, "length"))]
Volume = Annotated[float, BeforeValidator(partial(parse_quantity, "volume"))]
Flow = Annotated[float, BeforeValidator(partial(parse_quantity, "flow"))]
Speed = Annotated[float, BeforeValidator(partial(parse_quantity, "speed"))]
Pressure = Annotated[float, BeforeValidator(partial(parse_quantity, "pressure"))]
Duration = Annotated[float, BeforeValidator(partial(parse_quantity, "duration"))]
Temperature = Annotated[float, BeforeValidator(partial(parse_quantity, "temperature"))]
Voltage = Annotated[float, BeforeValidator(partial(parse_quantity, "voltage"))]
Angle = Annotated[float, BeforeValidator(partial(parse_quantity, "angle"))]
Fraction = Annotated[float, BeforeValidator(partial(parse_quantity, "fraction"))]


class Table(BaseModel):
    """A table of a file that users type: an unknown key is refused."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)
