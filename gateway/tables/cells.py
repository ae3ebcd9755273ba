"""One column's cells as SI numbers."""

import math
import re
from collections.abc import Callable

from gateway.quantities.units import Unit
from gateway.tables.headings import known_unit
from gateway.tables.notes import quoted
from gateway.tables.numbers import (
    ALWAYS_MISSING,
    LARGEST,
    SOMETIMES_MISSING,
    Exact,
    OtherMark,
    is_marker,
    parse_number,
    split_number,
)
from gateway.tables.options import Decimal
from gateway.tables.table import Cells, Table

Reader = Callable[[str, int], float | None]  # a cell and its line; None for a missing reading
RowReader = Callable[[Cells, int], float | None]

PLAIN_NUMBER = Unit("number", 1.0)
ANYTHING = (-math.inf, math.inf)
_STATION = re.compile(r"(-?\d+)\+(\d{2,3}(?:[.,]\d*)?)")  # a surveyor's 1+25.5 is 125.5
_VALVE_WORDS = {"open": 1.0, "full": 1.0, "fully open": 1.0, "closed": 0.0, "shut": 0.0}


def column_unit(table: Table, role: str) -> Unit:
    """The column's unit, which may also be written in each of its cells."""
    unit = table.unit(role)
    if unit:
        return unit
    kinds = next(known.kinds for known in table.form.roles if known.name == role)
    written = (split_number(cells[table.places[role]]) for _, cells in table.rows())
    rest = next((rest for digits, rest in written if digits), None)
    if rest is None:
        return Unit(kinds[0], math.nan)  # a column without a number needs no unit
    unit = known_unit(rest)
    if unit is None or unit.kind not in kinds:
        raise table.no_unit(role)
    return unit._replace(size=math.nan)  # so that a cell without one is noticed


def _markers(table: Table, unit: Unit, possible: tuple[float, float]) -> frozenset[float]:
    own = (word.strip() for word in table.options.missing)
    low, high = possible
    return ALWAYS_MISSING.union(
        (float(word) for word in own if re.fullmatch(r"[-+]?[0-9]+(\.[0-9]*)?", word)),
        (marker for marker in SOMETIMES_MISSING if (si := marker * unit.size + unit.zero) < low or si > high),
    )


def number_reader(
    table: Table, role: str, unit: Unit, decimal: Decimal, possible: tuple[float, float] = ANYTHING
) -> Reader:
    """Outside `possible`, in SI, a number such as 9999 is taken for a marker."""
    name = table.name(role)
    own_words = {marker.strip().casefold() for marker in table.options.missing}
    markers = _markers(table, unit, possible)

    def read(cell: str, line: int) -> float | None:
        text = cell.strip()
        if not text:
            return None
        if role.endswith("distance") and (station := _STATION.fullmatch(text)):
            text = station[1] + station[2]
        if unit.kind == "fraction" and text.casefold() in _VALVE_WORDS:
            return _VALVE_WORDS[text.casefold()]
        if text.casefold() in own_words or text == "#DIV/0!" or not any(map(str.isdigit, text)):
            return missing(text, line)
        digits, rest = split_number(text)
        own = known_unit(rest) if rest else unit
        try:
            value = parse_number(digits, "point" if isinstance(cell, Exact) else decimal)
        except OtherMark:
            if is_marker(parse_number(digits, "point" if decimal == "comma" else "comma")):
                return missing(text, line)
            raise table.error(
                f"{name} has {quoted(text)}, but the file is read with a decimal {decimal}. "
                "Write every number the same way.",
                line,
            ) from None
        except ValueError:
            return unreadable(text, line)
        if own is None or own.kind != unit.kind or rest[:1].isdigit():
            return unreadable(text, line)
        if value in markers or is_marker(value):
            return missing(text, line)
        if math.isnan(own.size):
            raise table.no_unit(role)
        return value * own.size + own.zero

    def missing(text: str, line: int) -> float | None:
        table.notes.count(f"Readings of {name} marked as missing", line, text)
        return None

    def unreadable(text: str, line: int) -> float | None:
        if not table.form.recorded:
            raise table.error(
                f"{name} has {quoted(text)}, which is not a number. Write the number alone.", line
            )
        table.notes.count(f"Cells of {name} that are not numbers, taken as missing", line, text)
        return None

    return read


def row_reader(
    table: Table,
    role: str,
    unit: Unit,
    decimal: Decimal,
    possible: tuple[float, float] = ANYTHING,
    times: float = 1.0,
) -> RowReader:
    """`number_reader`'s result by `times`, for long tables: a plain number takes a short cut."""
    with_care = number_reader(table, role, unit, decimal, possible)
    place, markers, comma = table.places[role], _markers(table, unit, possible), decimal == "comma"
    size, zero = unit.size * times, unit.zero * times
    largest = 0.0 if math.isnan(size) else LARGEST

    def read(cells: Cells, line: int) -> float | None:
        cell = cells[place]
        try:
            # In a file of decimal commas, a point must fail here as a comma does in the others.
            value = float(cell.replace(".", "?").replace(",", ".") if comma else cell)
        except ValueError:
            value = math.nan
        if -largest < value < largest and value not in markers and "_" not in cell:
            return value * size + zero
        found = with_care(cell, line)
        return None if found is None else float(f"{found * times:.15g}")  # 56 %, not 56.00000000000001

    return read
