"""Quantities written with their units, as pydantic field types that hold SI floats."""

import re
import unicodedata
from collections.abc import Iterable
from functools import cache, partial
from typing import Annotated, Any, Literal, get_args, get_origin

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    ValidationInfo,
    ValidatorFunctionWrapHandler,
    field_validator,
)

from gateway.errors import InputError
from gateway.quantities.units import (
    FOOT_M,
    WATER_PA_M,
    AmbiguousUnit,
    Unit,
    find_unit,
    groups_by_comma,
    without_datum,
)
from gateway.tables.notes import quoted
from gateway.tables.numbers import LONGEST_NUMBER, parse_number, possible_marks, split_number

# kind: (SI unit, examples)
KINDS = {
    "length": ("m", '"150 mm" or "6 in"'),
    "area": ("m^2", '"30 km^2" or "12 mi^2"'),
    "volume": ("m^3", '"12000 m^3" or "40 acre-ft"'),
    "flow": ("m^3/s", '"60 L/s" or "2.1 cfs"'),
    "speed": ("m/s", '"0.3 m/day" or "1 ft/day"'),
    "pressure": ("Pa", '"78 kPa" or "23 inHg"'),
    "duration": ("s", '"30 s" or "12 h"'),
    "temperature": ("degC", '"15 degC" or "59 degF"'),
    "voltage": ("V", '"12 V"'),
    "angle": ("deg", '"90 deg"'),
    "fraction": ("%", '"3 %"'),
}
LARGEST_SI = 1e13  # above the largest reservoir's cubic metres, and steel's modulus in pascals
DEEPEST_VACUUM_M = 11.0  # the air's pressure at the Dead Sea
_FRACTION = re.compile(r"([-+]?)(?:([0-9]+)[ -])?([0-9]{1,2})/([1-9][0-9]?)(?![0-9])(.*)")
_STATION = re.compile(r"^(-?[0-9]+)\+([0-9]{2,3})(?![0-9])")  # a surveyor's 1+25 is 125
_TWO_PARTS = re.compile(r"([^0-9]+?)[ -]*([0-9].*)")  # what follows the 5 in 5' 6" or 1 h 30 min


class NoUnit(ValueError):
    """A bare number, whose mend can show that number with a unit."""

    def __init__(self, kind: str) -> None:
        super().__init__(f"has no unit. Write {KINDS[kind][1]}.")
        self.kind = kind


def parse_quantity(kind: str, text: Any) -> float:
    """The SI value of text such as "6 in". Raises ValueError, saying how to mend it.

    >>> parse_quantity("duration", "1 h 30 min")
    5400.0
    """
    mend = f"Write {KINDS[kind][1]}."
    if isinstance(text, int | float) and not isinstance(text, bool):
        raise NoUnit(kind)
    if not isinstance(text, str) or len(text) > LONGEST_NUMBER:
        raise ValueError(f"is not {_a(kind)}. {mend}")
    number, rest = _leading_number(text, kind)
    if not rest:
        raise NoUnit(kind)
    unit = _unit(without_datum(rest) or rest if kind == "length" else rest)
    if unit and unit.kind == kind:
        if unit.reference in ("absolute", "gauge"):
            raise ValueError(
                f"is marked as {unit.reference}. Write it unmarked, "
                "and a vacuum as so much below the air's pressure."
            )
        value = number * unit.size + unit.zero
    elif unit:
        raise ValueError(f"is {_a(unit.kind)}, not {_a(kind)}. {mend}")
    elif (total := _sum_of_parts(number, rest, kind, text)) is not None:
        value = total
    else:
        raise ValueError(f"has the unit {quoted(rest)}, which is not known here. {mend}")
    if not abs(value) < LARGEST_SI:
        raise ValueError(f"is too large. {mend}")
    return value


def _head_or_pressure(kind: str, text: Any) -> float:
    """A length or a pressure, given as either. Inches and millimetres might be mercury's, so are no head."""
    try:
        return parse_quantity(kind, text)
    except ValueError:
        unit = _unit(split_number(text)[1] or "?") if isinstance(text, str) else None
        if unit and (kind, unit.kind) == ("length", "pressure"):
            return parse_quantity("pressure", text) / WATER_PA_M
        if unit and (kind, unit.kind) == ("pressure", "length") and unit.size >= FOOT_M:
            if (head_m := parse_quantity("length", text)) > DEEPEST_VACUUM_M:
                raise ValueError("is more than any vacuum. Check its unit.") from None
            return head_m * WATER_PA_M
        raise


def flow_per_area(text: Any) -> float | None:
    """In m/s, if the text is a flow for each unit of a catchment. Raises ValueError for a bad flow.

    >>> flow_per_area("2 L/s per km2"), flow_per_area("2 L/s")
    (2e-09, None)
    """
    if not isinstance(text, str) or len(text) > LONGEST_NUMBER:
        return None
    match = re.fullmatch(r"(.*)(?:/| per )(.*)", re.sub(r"(?i)\b(cfsm|csm)\s*$", "cfs/mi2", text))
    unit = _unit(match[2].strip() or "?") if match else None
    return parse_quantity("flow", match[1]) / unit.size if match and unit and unit.kind == "area" else None


def _a(kind: str) -> str:
    return {"area": "an area", "angle": "an angle", "fraction": "a percentage"}.get(kind, f"a {kind}")


def _unit(text: str) -> Unit | None:
    try:
        unit = find_unit(text)
    except AmbiguousUnit as error:
        raise ValueError(f'is unclear: {error}. Write "ML", or use litres.') from None
    # "2 1000 m3" is no way to write a quantity, though a column may be in thousands.
    return None if text[0].isdigit() else unit


def _leading_number(text: str, kind: str) -> tuple[float, str]:
    text = re.sub(
        "[¼-¾⅐-⅞]", lambda sign: " " + unicodedata.normalize("NFKC", sign[0]).replace("⁄", "/"), text
    )
    text = " ".join(text.split())
    if match := _FRACTION.fullmatch(text):
        size = int(match[2] or 0) + int(match[3]) / int(match[4])
        return -size if match[1] == "-" else size, match[5].strip()
    digits, rest = split_number(_STATION.sub(r"\1\2", text) if kind == "length" else text)
    marks = possible_marks(digits)
    if not marks:
        raise ValueError(f"does not begin with a number. Write {KINDS[kind][1]}.")
    if len(marks) == 2 and "," in digits and not groups_by_comma(rest):
        whole, decimal = digits.replace(",", ""), digits.replace(",", ".")
        raise ValueError(
            f"has a comma that could mark thousands or decimals. Write {quoted(f'{whole} {rest}')} or "
            f"{quoted(f'{decimal} {rest}')}."
        )
    return parse_number(digits, marks[0]), rest


def _sum_of_parts(number: float, rest: str, kind: str, text: str) -> float | None:
    """Feet and inches, or hours and minutes: each part smaller than one of the unit before it."""
    parts = _TWO_PARTS.fullmatch(rest)
    unit = _unit(parts[1]) if parts and kind in ("length", "duration") else None
    if parts is None or unit is None or unit.kind != kind:
        return None
    try:
        smaller = parse_quantity(kind, parts[2])
    except ValueError:
        return None
    if smaller >= unit.size:
        return None
    return number * unit.size + (-smaller if text.lstrip()[0] in "-−–" else smaller)


def quantity_option(kind: str, flag: str, text: str) -> float:
    """The SI value of a command's option. Raises InputError."""
    try:
        return parse_quantity(kind, text)
    except ValueError as error:
        raise InputError(f"{flag} {quoted(text)} {error}") from None


Length = Annotated[float, BeforeValidator(partial(parse_quantity, "length"))]
Area = Annotated[float, BeforeValidator(partial(parse_quantity, "area"))]
Volume = Annotated[float, BeforeValidator(partial(parse_quantity, "volume"))]
Flow = Annotated[float, BeforeValidator(partial(parse_quantity, "flow"))]
Speed = Annotated[float, BeforeValidator(partial(parse_quantity, "speed"))]
Pressure = Annotated[float, BeforeValidator(partial(parse_quantity, "pressure"))]
Head = Annotated[float, BeforeValidator(partial(_head_or_pressure, "length"))]
Vacuum = Annotated[float, BeforeValidator(partial(_head_or_pressure, "pressure"))]
Duration = Annotated[float, BeforeValidator(partial(parse_quantity, "duration"))]
Temperature = Annotated[float, BeforeValidator(partial(parse_quantity, "temperature"))]
Voltage = Annotated[float, BeforeValidator(partial(parse_quantity, "voltage"))]
Angle = Annotated[float, BeforeValidator(partial(parse_quantity, "angle"))]
Fraction = Annotated[float, BeforeValidator(partial(parse_quantity, "fraction"))]


def as_listed(given: Any, choices: Iterable[Any]) -> Any:
    """The choice that is meant, whatever its case and hyphens, and in American spelling too."""

    def plain(word: str) -> str:
        return re.sub("[-_ ]", "", word.lower()).replace("aluminum", "aluminium").replace("ized", "ised")

    if not isinstance(given, str):
        return given
    return next((word for word in choices if isinstance(word, str) and plain(word) == plain(given)), given)


@cache
def _choices(table: type[BaseModel], key: str) -> tuple[Any, ...]:
    annotation = table.model_fields[key].annotation
    literals = (part for part in (annotation, *get_args(annotation)) if get_origin(part) is Literal)
    return tuple(word for literal in literals for word in get_args(literal))


class Table(BaseModel):
    """A table of a file that users type: an unknown key is refused."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)

    @field_validator("*", mode="wrap")
    @classmethod
    def _as_typed(cls, given: Any, validate: ValidatorFunctionWrapHandler, info: ValidationInfo) -> Any:
        value = validate(as_listed(given, _choices(cls, info.field_name or "")))
        if isinstance(given, bool) and not isinstance(value, bool):
            raise ValueError("is not a number. Write one, or remove the key.")
        return value
