"""One column's cells as SI numbers."""

import math
import re
from collections.abc import Callable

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
from gateway.tables.table import Table
from gateway.units import Unit

Reader = Callable[[str, int], float | None]  # a cell and its line; None for a missing reading

PLAIN_NUMBER = Unit("number", 1.0)
ANYTHING = (-math.inf, math.inf)
_STATION = re.compile(r"(\d+)\+(\d{2,3}(?:[.,]\d*)?)")  # a surveyor's 1+25.5 is 125.5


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


def number_reader(
    table: Table, role: str, unit: Unit, decimal: Decimal, possible: tuple[float, float] = ANYTHING
) -> Reader:
    """Outside `possible`, in SI, a number such as 9999 is taken for a marker."""
    name = table.name(role)
    size, zero = unit.size, unit.zero
    own_words = {marker.strip().casefold() for marker in table.options.missing}
    own_numbers = {float(word) for word in own_words if re.fullmatch(r"[-+]?[0-9]+(\.[0-9]*)?", word)}
    impossible = {
        m for m in SOMETIMES_MISSING if m * size + zero < possible[0] or m * size + zero > possible[1]
    }
    markers = ALWAYS_MISSING | own_numbers | impossible
    comma = decimal == "comma"

    def read(cell: str, line: int) -> float | None:
        try:
            if not comma:
                value = float(cell)
            elif "." in cell:
                return read_with_care(cell, line)
            else:
                value = float(cell.replace(",", "."))
        except ValueError:
            return read_with_care(cell, line) if cell else None
        if -LARGEST < value < LARGEST and value not in markers and "_" not in cell:
            return value * size + zero
        return read_with_care(cell, line)

    def read_with_care(cell: str, line: int) -> float | None:
        text = cell.strip()
        if not text:
            return None
        if role.endswith("distance") and (station := _STATION.fullmatch(text)):
            text = station[1] + station[2]
        digits, rest = split_number(text)
        if text.casefold() in own_words or text == "#DIV/0!" or not any(map(str.isdigit, text)):
            return missing(text, line)
        own = known_unit(rest) if rest else unit
        try:
            value = parse_number(digits, "point" if isinstance(cell, Exact) else decimal)
        except OtherMark:
            if is_marker(parse_number(digits, "point" if comma else "comma")):
                return missing(text, line)
            raise table.error(
                f"{name} has {quoted(text)}, but the file is read with a decimal {decimal}. "
                "Write every number the same way.",
                line,
            ) from None
        except ValueError:
            return unreadable(text, line)
        if own is None or own.kind != unit.kind:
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

    return read_with_care if math.isnan(size) else read
