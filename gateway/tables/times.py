"""The rows of a table that has times, each with its time in seconds from 1970 UTC."""

import re
from collections import deque
from collections.abc import Callable, Iterator
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from itertools import islice, pairwise

from gateway.errors import InputError
from gateway.quantities.units import Unit
from gateway.tables.cells import number_reader
from gateway.tables.dates import DAY_S, YEARS, Stamp, midnights, possible_orders, split_stamp
from gateway.tables.headings import known_unit
from gateway.tables.notes import quoted
from gateway.tables.numbers import split_number
from gateway.tables.options import DateOrder
from gateway.tables.table import Cells, Table
from gateway.tables.zones import (
    EPOCH,
    HOUR_S,
    LocalClock,
    NoSuchTime,
    find_zone,
    named_zone,
    zone_in_heading,
    zone_mend,
)

TOP_ROWS = 200  # show what kind of times a file has, and which way they run
UNREAD_ROWS = 100  # so many close together are not damage, but a way of writing times that we do not know
EXCEL_EPOCH_S = -25569 * DAY_S
UNIX_SECONDS = (6e8, 4e9)  # 1989 to 2096: no count of elapsed seconds comes near
EARLIEST_S, LATEST_S = ((datetime(year, 1, 1) - EPOCH).total_seconds() for year in (YEARS[0], YEARS[-1] + 1))
_ORDER_NAMES = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}


class Times:
    """`dated` is false where the file only counts from its start; its times then begin in 1970."""

    def __init__(self, table: Table, default_zone: str) -> None:
        self.table = table
        self.dated = True
        self._order: DateOrder = "ymd"
        self._count: Callable[[str, int], float | None] | None = None  # reads times that are numbers
        self._count_is_utc = True
        self._nights_checked: set[float] = set()
        self._text = text_of = self._text_getter()
        if (half := table.places.get("am_pm")) is not None:
            self._text = lambda cells: f"{text_of(cells)} {cells[half]}".strip()
        self._zone, self._zone_name = self._find_zone(default_zone)
        top = [
            (line, text)
            for line, cells in islice(table.rows(), TOP_ROWS)
            if (text := self._text(cells).strip())
        ]
        if not top:
            raise table.error("has no rows with a time under its header.")
        if "time" in table.options.units or not any(split_stamp(text) for _, text in top):
            self._read_as_counts(top)
        else:
            self._order = table.options.date_order or self._find_order()
        walls = [found[0] for line, text in top if (found := self._parse(text, line))]
        self.newest_first = sum((b < a) - (b > a) for a, b in pairwise(walls)) > 0

    def _text_getter(self) -> Callable[[Cells], str]:
        places = self.table.places
        if "time" not in places or "date" not in places:
            place = places.get("time", places.get("date", 0))
            return lambda cells: cells[place]
        time, date = places["time"], places["date"]
        first = next((cells for _, cells in self.table.rows()), None)
        if first and re.search(r"\b(?:1899|1900)\b.* ", first[time]):  # a spreadsheet's day zero
            return lambda cells: f"{cells[date].split(' ')[0]} {cells[time].partition(' ')[2] or '?'}"
        if first and split_stamp(first[time].strip()):  # a whole time, with its date again beside it
            return lambda cells: cells[time]
        heading = self.table.columns["time"].heading
        counts = heading.unit or heading.words & {"elapsed", "day", "days"}
        if first and ":" not in first[time] and (":" in first[date] or counts):  # no time of day
            return lambda cells: cells[date]
        # A spreadsheet gives a date its own midnight.
        return lambda cells: (
            f"{cells[date].removesuffix(' 00:00:00').removesuffix(' 0:00')} {cells[time] or '?'}"
        )

    def _find_zone(self, default: str) -> tuple[tzinfo, str]:
        given = self.table.options.timezone
        if given is None:
            for role in ("time", "date"):
                column = self.table.columns.get(role)
                if column and (zone := zone_in_heading(f"{column.name} ({column.stated_unit})")):
                    return zone, f"{zone}, as the heading says"
        zone = find_zone(given) if given else UTC if default == "UTC" else named_zone(default)
        if zone is None:
            raise self.table.error(
                f"{quoted(given or default)} is not a time zone. {zone_mend(given or default)}"
            )
        return zone, given or default

    def _find_order(self) -> DateOrder:
        stamps = ((line, split_stamp(self._text(cells))) for line, cells in self.table.rows())
        orders, doubt = possible_orders((line, stamp) for line, stamp in stamps if stamp)
        if doubt:
            line, text = doubt
            choices = (
                f"{self.table.options.spell('date-order', order)} for "
                f"{EPOCH + timedelta(seconds=midnights(text)[order]):%d %B %Y}"
                for order in orders
            )
            raise self.table.error(
                f"the date {text} is ambiguous, and no other row settles it. Add {' or '.join(choices)}.",
                line,
            )
        if len(orders) == 1:
            self.table.notes.say(f"Dates are read {_ORDER_NAMES[orders[0]]}.")
        return orders[0]

    def _read_as_counts(self, top: list[tuple[int, str]]) -> None:
        table, (line, text) = self.table, top[0]
        digits, rest = split_number(text)
        if "time" not in table.columns or not digits or (rest and not rest.isalpha()):
            raise table.error(
                f"{quoted(text)} is not a date and time. Write times as 2026-05-01 09:00:00, or name their "
                f"columns with {table.options.spell('column', 'HEADING', 'date')} and the like for time.",
                line,
            )
        given = table.options.units.get("time", "").lower()
        parts = [c for c in table.layout.columns if c.name.casefold() in ("year", "month", "yr", "mo", "mon")]
        if parts and not given:  # the day of the month would pass for days elapsed
            raise table.error(
                f"the date is spread over columns such as {quoted(parts[0].name)}. Join them in one, or if "
                f"{table.name('time')} is the time elapsed, add {table.options.spell('unit', 'day', 'time')} "
                "(or s, min, h).",
                table.layout.line,
            )
        size = float(re.split("[.,]", digits)[0]) if re.match(r"\d{9,13}($|[.,])", digits) else 0.0
        per_second = next((by for by in (1, 1000) if UNIX_SECONDS[0] < size / by < UNIX_SECONDS[1]), None)
        if given == "excel":
            unit, self._count_is_utc = Unit("duration", DAY_S, EXCEL_EPOCH_S), False
        elif given == "unix" or (per_second and not given):
            unit = Unit("duration", 1 / (per_second or 1))
            table.notes.say("Times are read as Unix time.")
        else:
            words = table.columns["time"].heading.words - {"elapsed", "time"}
            found = table.unit("time") or known_unit(rest or " ".join(words))
            if found is None or found.kind != "duration":
                spell = table.options.spell
                raise table.error(
                    f"the time {text} is a number with no unit. "
                    f"Add {spell('unit', 's', 'time')} (or min, h, day) "
                    f"for time elapsed, or {spell('unit', 'excel', 'time')} for a spreadsheet's day number.",
                    line,
                )
            unit, self.dated = found, False
        self._count = number_reader(
            table, "time", unit, table.decimal(table.columns.keys() - {"date", "siphon"})
        )

    def _parse(self, text: str, line: int) -> tuple[float, bool] | None:
        """Seconds from 1970, and whether they are UTC's or still the wall clock's."""
        if self._count:
            count = self._count(text, line)
            return (
                None if count is None else (round(count, 3 if self._count_is_utc else 0), self._count_is_utc)
            )
        if text[13:14] == ":" and text[4] == "-" and text[10] in "T ":
            try:
                moment = datetime.fromisoformat(text)
                return (
                    (moment.timestamp(), True) if moment.tzinfo else ((moment - EPOCH).total_seconds(), False)
                )
            except ValueError:
                pass
        stamp = split_stamp(text)
        return self._parse_stamp(stamp, line) if stamp else None

    def _parse_stamp(self, stamp: Stamp, line: int) -> tuple[float, bool] | None:
        starts = midnights(stamp.date)
        if self._order not in starts:
            if starts.keys() - {"ymd"}:
                raise self.table.error(
                    f"{stamp.date} is no date when read {_ORDER_NAMES[self._order]}, as the file is. "
                    "Write every date in the same order.",
                    line,
                )
            return None
        wall = starts[self._order] + stamp.seconds
        return (wall - self._offset(stamp.zone, wall, line), True) if stamp.zone else (wall, False)

    def _offset(self, name: str, wall_s: float, line: int) -> float:
        if not isinstance(self._zone, timezone):  # to a site in China, CST is its own
            moment = (EPOCH + timedelta(seconds=wall_s)).replace(tzinfo=self._zone)
            for local in (moment, moment.replace(fold=1)):
                if local.tzname() == name:
                    return (local.utcoffset() or timedelta()).total_seconds()
        zone = find_zone(name)
        if zone is None:
            mend = self.table.options.spell("timezone", "Region/City")
            raise self.table.error(
                f"the time zone {quoted(name)} is not known here. Say whose it is with {mend}.", line
            )
        return (zone.utcoffset(EPOCH + timedelta(seconds=wall_s)) or timedelta()).total_seconds()

    def rows(self) -> Iterator[tuple[float, int, Cells]]:
        """(time, line, cells) in the file's order."""
        table, parse, text_of = self.table, self._parse, self._text
        series, zone_place, ms_place = (table.places.get(role) for role in ("siphon", "zone", "milliseconds"))
        fixed = self._zone.utcoffset(None)
        fixed_s = None if fixed is None else fixed.total_seconds()
        clock = LocalClock(self._zone, self.newest_first)
        local = False
        unread: deque[int] = deque(maxlen=UNREAD_ROWS)
        last_wall = step = float("nan")
        for line, cells in table.rows():
            found = parse(text_of(cells), line)
            if found is None or not EARLIEST_S <= found[0] < LATEST_S:
                table.notes.count("Rows without a readable time, skipped", line, text_of(cells))
                unread.append(line)
                if len(unread) == unread.maxlen and line - unread[0] < 2 * UNREAD_ROWS:
                    raise table.error(
                        f"{quoted(text_of(cells))} is not a date and time, nor are most of those from line "
                        f"{unread[0]} on. Write them as 2026-05-01 09:00:00, or remove those rows.",
                        line,
                    )
                continue
            time, is_utc = found
            if is_utc:
                pass
            elif zone_place is not None and cells[zone_place].strip():
                time -= self._offset(cells[zone_place].strip(), time, line)
            elif fixed_s is not None:
                step, before = (last_wall - time if self.newest_first else time - last_wall), step
                if step <= 0 and HOUR_S / 2 < before - step < 1.5 * HOUR_S and (step or series is None):
                    self._check_clocks_back(min(time, last_wall), line, cells)
                local, last_wall = True, time
                time -= fixed_s
            else:
                local = True
                try:
                    time = clock.utc(time, "" if series is None else cells[series])
                except NoSuchTime:
                    raise self._no_such_time(text_of(cells), time, line) from None
            if ms_place is not None and re.fullmatch("[0-9]{1,3}", cells[ms_place]):
                time += int(cells[ms_place]) / 1000
            yield time, line, cells
        if local:
            table.notes.say(f"Times without a zone are read in {self._zone_name}.")
        if clock.repeated_hour:
            table.notes.say("The clocks went back; the order of the rows says which times came after that.")

    def _check_clocks_back(self, wall_s: float, line: int, cells: Cells) -> None:
        """In a zone without summer time, an autumn's repeated hour would be taken for repeated rows."""
        moment = EPOCH + timedelta(seconds=wall_s)
        night = moment.weekday() == 6 and moment.hour in (1, 2, 3) and moment.month in (4, 10, 11)
        if not night or wall_s // DAY_S in self._nights_checked:
            return
        self._nights_checked.add(wall_s // DAY_S)
        again = Table(self.table.path, self.table.form, self.table.options)
        if next(number for number, other in again.rows() if other == cells) == line:
            raise self.table.error(
                f"the time goes back an hour, as clocks do in autumn, but it is read in {self._zone_name}. "
                f"Give the logger's zone, as in {self.table.options.spell('timezone', 'America/Denver')}.",
                line,
            )

    def _no_such_time(self, text: str, wall_s: float, line: int) -> InputError:
        winter = timezone(self._zone.utcoffset(EPOCH + timedelta(seconds=wall_s)) or timedelta())
        return self.table.error(
            f"{quoted(text)} never came in {self._zone_name}, where the clocks went forward. A logger seldom "
            "keeps summer time: give its own zone, "
            f"as in {self.table.options.spell('timezone', str(winter))}.",
            line,
        )
