"""The one reader under every kind of table: rows of the wanted cells, and their numbers in SI."""

import difflib
import re
from collections import Counter, deque
from collections.abc import Callable, Iterable, Iterator
from operator import itemgetter
from pathlib import Path

from gateway.errors import InputError
from gateway.quantities.units import AmbiguousUnit, Unit, find_unit, groups_by_comma
from gateway.tables.headings import MULTIPLE
from gateway.tables.layout import Column, Unclear, choose_columns, find_layout, is_data, is_value
from gateway.tables.notes import Notes, quoted
from gateway.tables.numbers import MarkEvidence
from gateway.tables.opening import open_table
from gateway.tables.options import Decimal, TableOptions
from gateway.tables.roles import Form
from gateway.tables.text import Row
from gateway.tables.zones import zone_in_heading

Cells = tuple[str, ...]

PREAMBLE_ROWS = 200  # kept of the text between two downloads, to find the second's header in
MARK_ROWS = 500  # searched for both decimal marks; after them a number with the other mark is still refused
USUAL_SHARE = 0.2  # of rows: a width that so many have is the logger's habit and not damage
UNIT_EXAMPLES = {
    "length": ("m", "ft"),
    "volume": ("m3", "acre-ft"),
    "flow": ("L/s", "cfs"),
    "pressure": ("kPa", "inHg"),
    "duration": ("s", "h"),
    "fraction": ("%", "fraction"),
    "temperature": ("degC", "degF"),
    "voltage": ("V", "mV"),
}
_SUM = re.compile(r"(?:total|sum|mean|average|avg|count)s?:?", re.IGNORECASE)
_STATISTIC = re.compile(  # under runs; in a survey, "Max" can name a level
    r"(?:m(?:in|ax)(?:imum)?|median|range|variance|s\.?d|st(?:an)?d?(?:ard)?\.? ?(?:dev\w*|err\w*)?)[.:]?",
    re.IGNORECASE,
)
_COMMENT = re.compile(r"#\s")
_REMARK = re.compile(r"#(?![A-Z/0]+[!?]$|N/A$|#+$)|(?i:total|max|min)")  # a spreadsheet's #REF! is no comment


class Table:
    """`columns` has the roles that the file has, in the order of the cells that `rows` gives."""

    def __init__(self, path: str | Path, form: Form, options: TableOptions | None) -> None:
        self.path = Path(path)
        self.form = form
        self.options = options = options or TableOptions()
        self.notes = Notes()
        self.progress: Callable[[float], None] | None = None
        self._roles = {role.name: role for role in form.roles}
        try:
            self._check_roles(
                [*options.columns, *options.units, *options.pressures, *options.sensor_elevations_m]
            )
            self._source, self.delimiter, self.layout, top = open_table(self.path, form, options)
            self.columns = choose_columns(self.layout, form, options)
        except Unclear as error:
            raise self.error(str(error)) from None
        self.places = {role: place for place, role in enumerate(self.columns)}
        self._top = [(line, cells) for line, cells in top if line > self.layout.last_line and is_data(cells)]
        widths = Counter(len(cells) for _, cells in self._top)
        self._usual = {width for width, rows in widths.items() if rows > max(1, USUAL_SHARE * len(self._top))}
        self._data_above = [line for line, cells in top if line < self.layout.line and is_data(cells)]

    def error(self, message: str, line: int | None = None) -> InputError:
        return InputError(f"{self.path}: {f'line {line}: ' if line else ''}{message}")

    def name(self, role: str) -> str:
        column = self.columns[role]
        return quoted(column.name, 40) if column.name else f"column {column.place + 1}"

    def _check_roles(self, names: Iterable[str]) -> None:
        for name in names:
            if name not in self._roles:
                near = [role for role in self._roles if name in role] or difflib.get_close_matches(
                    name, self._roles
                )
                mend = f"Did you mean {near[0]}?" if near else f"Write one of {', '.join(self._roles)}."
                raise Unclear(f"an option is for {quoted(name)}, which such a table does not have. {mend}")

    def unit(self, role: str) -> Unit | None:
        """From an option, or else the heading or the units row. None where the table states none."""
        column, kinds = self.columns[role], self._roles[role].kinds
        given = self.options.units.get(role)
        written = (
            [given]
            if given
            else [text for text in (column.heading.unit, column.stated_unit) if text.strip("-")]
        )
        if MULTIPLE.search(column.heading.remarks) and not given:
            written = [f"{column.heading.remarks} {text}" for text in written]
        mend = self.options.spell("unit", UNIT_EXAMPLES[kinds[0]][0], role)
        units = []
        for text in written:
            try:
                unit = find_unit(text)
            except AmbiguousUnit as error:
                mend = self.options.spell("unit", "ML" if kinds[0] == "volume" else "ML/day", role)
                raise self.error(f"{self.name(role)}: {error}. If that is meant, add {mend}.") from None
            if unit is None or unit.kind not in kinds:
                raise self.error(
                    f"{self.name(role)} is in {quoted(text)}, "
                    f"which is not a unit of {' or '.join(kinds)} known here. "
                    f"Give its unit, as in {mend}, or name another column with "
                    f"{self.options.spell('column', 'HEADING', role)}.",
                    self.layout.line,
                )
            if re.fullmatch(r"(?:[mk]|million )?(?:gal|gp[mhd]|mg).*", text, re.IGNORECASE):
                self.notes.say(f'{self.name(role)} is read in US gallons; imperial ones are "imp gal".')
            units.append(unit)
        if written and not given and role in self.options.columns:  # a heading of which we know only the end
            self.notes.say(f"{self.name(role)} is read in {quoted(written[0])}.")
        if len({unit[:3] for unit in units}) > 1:
            raise self.error(
                f"{self.name(role)} is in {quoted(written[0])} by its heading and in "
                f"{quoted(written[1])} by its "
                f"units row. Say which, as in {self.options.spell('unit', written[1], role)}.",
                self.layout.line,
            )
        return max(units, key=lambda unit: unit.reference, default=None)

    def no_unit(self, role: str) -> InputError:
        first, second = UNIT_EXAMPLES[self._roles[role].kinds[0]]
        return self.error(
            f"{self.name(role)} has no unit that is known here, and units are never guessed. "
            "Put it in the heading, "
            f"as in {quoted(f'{role} ({first})')}, or add {self.options.spell('unit', second, role)}.",
            self.layout.line,
        )

    def decimal(self, roles: Iterable[str]) -> Decimal:
        """The decimal mark of these columns: the user's, or the one that the file's own numbers prove."""
        if self.options.decimal:
            return self.options.decimal
        roles = list(roles)
        places = [self.places[role] for role in roles]
        evidence = MarkEvidence()
        for seen, (line, cells) in enumerate(self.rows()):
            evidence.add(line, (cells[place] for place in places))
            if seen > MARK_ROWS and (evidence.needs or (self.delimiter == "," and "." in evidence.either)):
                break
        if len(evidence.needs) == 2:
            (point_line, point), (comma_line, comma) = evidence.needs["point"], evidence.needs["comma"]
            raise self.error(
                f"line {point_line} has {point} with a decimal point, "
                f"and line {comma_line} has {comma} with a "
                "decimal comma. Write every number the same way."
            )
        if not evidence.needs and evidence.either:
            if self.delimiter == "," and "." in evidence.either:
                return "point"
            for line, row in self._top:
                evidence.add(line, row)  # the columns that we do not read may settle it
            if not evidence.needs and "." not in evidence.either and self._is_american(roles):
                self.notes.say(f"With these units, the comma in {evidence.either[','][1]} marks thousands.")
                return "point"
            if len(evidence.needs) != 1:
                line, digits = min(evidence.either.values())
                spell = self.options.spell
                raise self.error(
                    f"{digits} could be {re.sub('[.,]', '', digits)} or a little over "
                    f"{re.split('[.,]', digits)[0]}, "
                    f"and no other number shows the decimal mark. Add {spell('decimal', 'point')} or "
                    f"{spell('decimal', 'comma')}.",
                    line,
                )
        return next(iter(evidence.needs), "point")

    def _is_american(self, roles: list[str]) -> bool:
        units = (
            self.options.units.get(role) or self.columns[role].heading.unit or self.columns[role].stated_unit
            for role in roles
        )
        return self.delimiter != ";" and all(map(groups_by_comma, units))

    def rows(self) -> Iterator[tuple[int, Cells]]:
        """Each row of data with its line, from the top each time that this is called."""
        self.notes.start_again()
        for line in self._data_above:
            self.notes.count("Lines with numbers above the header, skipped", line)
        columns, width, after = self.columns, len(self.layout.columns), self.layout.last_line
        pick = itemgetter(*(column.place for column in columns.values()))
        key = next(iter(columns.values())).place
        text: deque[Row] = deque()
        previous: list[str] = []
        count = 0
        labelled = key > 0 and not self.form.recorded  # its first column may say that a row is a total
        for block in self._source.rows(self.delimiter):
            unended = self._source.unended_line
            for line, cells in block:
                # Nearly every row of a log is as wide as the header and begins with a digit.
                if (
                    text
                    or labelled
                    or len(cells) != width
                    or line <= after
                    or line == unended
                    or not "0" <= cells[key][:1] <= "9"
                ):
                    if line <= after or not "".join(cells).strip():
                        continue
                    if not self._holds_data(cells, columns, line):
                        text.append((line, cells))
                        if len(text) > PREAMBLE_ROWS:
                            self._skip_text([text.popleft()])
                        continue
                    if text and (second := self._second_header(list(text))):
                        columns, width = second
                        pick = itemgetter(*(column.place for column in columns.values()))
                        key = next(iter(columns.values())).place
                    text.clear()
                    if not self._is_whole(line, cells, columns, width, previous):
                        continue
                    cells = cells + [""] * (width - len(cells))
                if "Logged" in cells and not any(cells[c.place] for c in list(columns.values())[1:]):
                    self.notes.count("Rows that only mark a logger's event, skipped", line)  # HOBO's
                    continue
                previous = cells
                count += 1
                yield line, pick(cells)
            if count > self.form.max_rows:
                raise self.error(
                    f"has more than the limit of {self.form.max_rows:,} rows. Thin it or split it."
                )
            if self.progress:
                self.progress(self._source.fraction_read)
        self._skip_text(text)

    def _holds_data(self, cells: list[str], columns: dict[str, Column], line: int) -> bool:
        first = cells[0].strip()
        labelled = all(column.place for column in columns.values())  # "#1" and "Max" can name a point
        if _SUM.fullmatch(first) or (_COMMENT if labelled else _REMARK).match(first):
            return False
        if "head" in self._roles and _STATISTIC.fullmatch(first):
            return False
        if is_data(cells):
            return True
        values = [
            cells[c.place] for c in columns.values() if c.place < len(cells) and is_value(cells[c.place])
        ]
        if self.form.recorded:  # a time with no readings, but not the serial number above a second download
            return cells[0] != "TOA5" and any(re.search(r"\d[-/:.]\d", cell) for cell in values)
        return any(not re.search(r"[^\W\d]{3,} [^\W\d]{2}", cell) for cell in values)  # not "1. Surveyed by…"

    def _skip_text(self, rows: Iterable[Row]) -> None:
        for line, cells in rows:
            self.notes.count("Lines of text, skipped", line, " ".join(cells).strip())

    def _second_header(self, text: list[Row]) -> tuple[dict[str, Column], int] | None:
        """The columns and width from here on, if this text is the top of another download."""
        layout = find_layout(text, self.form, self.options)
        if layout is None or not layout.line or len(layout.matches) < 2:
            self._skip_text(text)
            return None
        try:
            columns = choose_columns(layout, self.form, self.options)
        except Unclear:
            columns = {}
        if columns.keys() != self.columns.keys() or not all(
            map(_alike, columns.values(), self.columns.values())
        ):
            raise self.error(
                "a second header has other columns, "
                f"units or time zone than the one on line {self.layout.line}. "
                "Save the two parts as two files.",
                layout.line,
            )
        self.notes.count("Headers of joined downloads", layout.line)
        return columns, len(layout.columns)

    def _is_whole(
        self, line: int, cells: list[str], columns: dict[str, Column], width: int, above: list[str]
    ) -> bool:
        """Whether each cell is under its heading and uncut. Raises InputError where a typed row is not."""
        last_read = max(column.place for column in columns.values())
        extra = [cell for cell in cells[width:] if cell.strip()]
        if extra and (last_read < width - 1 or any(map(is_value, extra))):
            if self.form.recorded and len(cells) not in self._usual and len(self._top) > 2:
                self.notes.count("Rows with too many cells, skipped", line)
                return False
            raise self.error(
                f"has {len(cells)} cells under {width} headings. Give every column a heading; "
                "if the numbers have "
                "commas in them, put them in quotes or save the file with semicolons.",
                line,
            )
        if not self.form.recorded or not self.delimiter:
            return True
        short = len(cells) < width and len(cells) not in self._usual
        unended = line == self._source.unended_line and len(self._top) > self.form.typed_rows
        if len(cells) - 1 <= last_read and (short or (unended and _shorter(cells, above))):
            self.notes.count("Rows cut off, skipped", line, self.delimiter.join(cells))
            return False
        return True


def _shorter(cells: list[str], above: list[str]) -> bool:
    """A last line with no line end may be whole, or may have lost digits: 1203.41 cut to 120."""
    return len(above) >= len(cells) and len(cells[-1].strip()) < len(above[len(cells) - 1].strip())


def _alike(second: Column, first: Column) -> bool:
    stated = second.stated_unit or first.stated_unit  # a header may be repeated without its units row
    return (
        (second.heading.unit.lower(), stated) == (first.heading.unit.lower(), first.stated_unit)
        and second.heading.words == first.heading.words
        and zone_in_heading(second.name) == zone_in_heading(first.name)
    )
