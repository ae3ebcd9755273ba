"""Finding a table's header among the rows above it, and which column is which."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from gateway.quantities.units import without_datum
from gateway.tables.headings import Heading, Role, is_unit, known_unit, parse_heading, qualifies, rank
from gateway.tables.limits import MAX_COLUMNS
from gateway.tables.notes import quoted
from gateway.tables.options import TableOptions
from gateway.tables.roles import Form
from gateway.tables.text import Row

ROWS_UNDER_HEADER = 3  # TOA5 has two: units, and how each column was sampled
SHOWN_COLUMNS = 12
_VALUE = re.compile(r"\s*(?:[-+−–]?[.,]?\d(?!\d*_\d{5})|(?:[A-Za-z]{3,9}[.,]? ){1,2}\d{1,2}\w{0,2},? \d{4})")
_SWITCH_UNIT = re.compile(r" *[01] ?(?:/|-|\.\.|or) ?(?:0|1|100) ?%? *")  # in a units row: 0/1
_RDB_WIDTH = re.compile(r"\d+[sdnSDN]")


class Unclear(Exception):
    """The table cannot be read without the user's word. The reader adds the file's name."""


class Column(NamedTuple):
    place: int  # from 0
    name: str
    heading: Heading
    stated_unit: str  # under the header, or in a logger's preamble


@dataclass
class Layout:
    line: int  # the header's; 0 where there is none
    last_line: int  # of the header and the rows that belong to it
    columns: list[Column]
    matches: dict[str, list[Column]]  # by role: the columns that name it equally well

    def names(self) -> str:
        named = [quoted(column.name, 40) for column in self.columns if column.name]
        return ", ".join(named[:SHOWN_COLUMNS]) + (", …" if len(named) > SHOWN_COLUMNS else "")


def is_value(cell: str) -> bool:
    """Whether a cell begins as a number or a date does."""
    return _VALUE.match(cell) is not None


def is_data(cells: Sequence[str]) -> bool:
    values = sum(map(is_value, cells))
    filled = [cell for cell in cells if cell.strip()]
    if values < 2 or filled[0].startswith("# ") or filled[0] == "TOA5":
        return False
    return not is_rdb_widths(filled) and not all(is_unit(cell) for cell in filled if is_value(cell))


def is_rdb_widths(cells: Sequence[str]) -> bool:
    return len(cells) > 1 and all(_RDB_WIDTH.fullmatch(cell.strip()) for cell in cells)


def find_layout(rows: Sequence[Row], form: Form, options: TableOptions) -> Layout | None:
    """The row that names most of the form's columns, and of equals the nearest above the data."""
    best, best_named, first_data = None, 0, None
    for i, (_, cells) in enumerate(rows):
        if is_data(cells):
            first_data = i if first_data is None else first_data
            if best_named >= 2:
                break
        elif 1 < len(cells) <= MAX_COLUMNS:
            named = len(_match(_columns(cells, {}), form, options, by_number=False))
            if named > best_named or (named == best_named > 0 and not any(map(is_unit, cells))):
                best, best_named = i, named
    if best_named < 2 and first_data is not None and (best is None or not 0 < first_data - best <= 4):
        best = _header_by_shape(rows, first_data)
        if best is None:
            columns = _columns([""] * len(rows[first_data][1]), {})
            return Layout(0, rows[first_data][0] - 1, columns, _match(columns, form, options))
    if best is None:
        return None
    under = _rows_under(rows, best)
    names = _stacked(rows[best][1], rows[best - 1][1] if best else [], under)
    stated = _preamble_units(rows[:best], names) | _units_under(under)
    columns = _columns(names, stated)
    last_line = under[-1][0] if under else rows[best][0]
    return Layout(rows[best][0], last_line, columns, _match(columns, form, options))


def _stacked(names: list[str], above: list[str], under: list[Row]) -> list[str]:
    """Headings with those of their words that stand in the rows over and under them."""
    names = list(names)
    if sum(bool(cell.strip()) for cell in above) > 1 and not any(map(is_value, above)):  # not a title
        for place, cell in enumerate(above[: len(names)]):
            if qualifies(cell) or not names[place].strip():
                names[place] = f"{cell} {names[place]}"
    for _, cells in under:
        for place, cell in enumerate(cells[: len(names)]):
            if qualifies(cell):
                names[place] += f" ({cell.strip(' ()[]')})"
    return names


def _header_by_shape(rows: Sequence[Row], first_data: int) -> int | None:
    """Where no heading is known: the highest of the full rows of text just above the data."""
    width = sum(bool(cell.strip()) for cell in rows[first_data][1])
    header = None
    for i in reversed(range(max(0, first_data - ROWS_UNDER_HEADER - 1), first_data)):
        cells = rows[i][1]
        if sum(bool(cell.strip()) for cell in cells) >= width and cells[0] != "TOA5":
            header = i
    return header


def _rows_under(rows: Sequence[Row], header: int) -> list[Row]:
    under = []
    for line, cells in rows[header + 1 : header + 2 + ROWS_UNDER_HEADER]:
        values = [cell for cell in cells if is_value(cell) and not is_unit(cell)]
        units = any(is_unit(cell.strip().strip("()[]")) for cell in cells) and not is_value(cells[0])
        if values and not is_rdb_widths(cells) and not (units and all(map(_SWITCH_UNIT.fullmatch, values))):
            break
        under.append((line, cells))
    return under


def _units_under(rows: list[Row]) -> dict[int, str]:
    for _, cells in rows:
        units = [without_datum(cell.strip().strip("()[]")) for cell in cells]
        if not is_rdb_widths(cells) and any(map(is_unit, units)):
            return dict(enumerate(units))
    return {}


def _preamble_units(rows: Sequence[Row], names: list[str]) -> dict[int, str]:
    """Solinst gives each channel's name on a line, and "UNIT: cm" below it."""
    places = {name.strip().lower(): place for place, name in enumerate(names) if name.strip()}
    units, place = {}, None
    for _, cells in rows:
        label, _, value = " ".join(cells).strip().partition(":")
        channel = value if label.lower().startswith("channel") else label
        if channel.strip().lower() in places:
            place = places[channel.strip().lower()]
        elif label.strip().lower() == "unit" and place is not None:
            units[place], place = value.strip(), None
    return units


def _columns(names: Sequence[str], stated: dict[int, str]) -> list[Column]:
    return [
        Column(place, " ".join(name.split()), parse_heading(name), stated.get(place, ""))
        for place, name in enumerate(names)
    ]


def _match(
    columns: list[Column], form: Form, options: TableOptions, by_number: bool = True
) -> dict[str, list[Column]]:
    matches = {}
    for role, wanted in options.columns.items():
        if found := _named(columns, wanted, by_number):
            matches[role] = found
    taken = {column.place for found in matches.values() for column in found}
    free = [column for column in columns if column.place not in taken and column.heading.words]
    for known in form.roles:
        if known.name not in options.columns and (found := _best(known, free)):
            matches[known.name] = found
    return matches


def _named(columns: list[Column], wanted: str, by_number: bool) -> list[Column]:
    """The columns that a user means by a whole heading, a number, or a heading without its unit."""
    whole = [column for column in columns if column.name.casefold() == " ".join(wanted.split()).casefold()]
    if whole or wanted.lower() == "none":
        return whole
    if re.fullmatch(r"[0-9]{1,5}", wanted):
        return [column for column in columns if by_number and column.place + 1 == int(wanted)]
    words, unit, _ = parse_heading(wanted)
    return [c for c in columns if words and c.heading.words == words and unit in ("", c.heading.unit)]


def _best(role: Role, columns: list[Column]) -> list[Column]:
    """Level_Min is a level whose heading ends like a unit of time, so a unit that fits counts first."""
    ranked = []
    for column in columns:
        if (place := rank(role, column.heading)) is not None:
            unit = known_unit(column.heading.unit)
            ranked.append(((unit is not None and unit.kind not in role.kinds, place), column, unit))
    least = min((key for key, _, _ in ranked), default=None)
    best = [(column, unit) for key, column, unit in ranked if key == least]
    units = {unit for _, unit in best if unit}
    if len(units) == len(best) and len({column.heading._replace(unit="") for column, _ in best}) == 1:
        return [best[0][0]]  # one quantity, given in several units
    return [column for column, _ in best]


def choose_columns(layout: Layout, form: Form, options: TableOptions) -> dict[str, Column]:
    """One column for each role that the table has, in the form's order. Raises Unclear."""
    has = f"Its columns are {layout.names()}." if layout.line else "It has no header, so give numbers from 1."
    place = f"line {layout.line}: " if layout.line else ""
    for role, wanted in options.columns.items():
        if role not in layout.matches and wanted.lower() != "none":
            raise Unclear(f"{place}no column is called {quoted(wanted)}. {has}")
    if lacking := form.lacks(layout.matches.keys()):
        mend = options.spell("column", "HEADING" if layout.line else "NUMBER", lacking[0])
        raise Unclear(f"{place}no column is known as {' or '.join(lacking)}. {has} Say which with {mend}.")
    chosen: dict[str, Column] = {}
    for role in (role.name for role in form.roles if role.name in layout.matches):
        first, *others = layout.matches[role]
        if others:
            mend = options.spell("column", str(first.place + 1), role)
            raise Unclear(
                f"{place}{quoted(first.name)} (column {first.place + 1}) and {quoted(others[0].name)} "
                f"(column {others[0].place + 1}) could each be the {role}. Say which, as in {mend}."
            )
        if twin := next((name for name, column in chosen.items() if column is first), None):
            raise Unclear(
                f"{place}{quoted(first.name)} is given as both {twin} and {role}. Name another column."
            )
        chosen[role] = first
    return chosen
