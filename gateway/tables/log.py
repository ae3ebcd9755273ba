"""A recorded log as samples, in the order of time and in flat memory."""

import math
from collections.abc import Callable, Iterator
from datetime import UTC, datetime, timedelta
from pathlib import Path
from statistics import median
from typing import Any

from gateway.quantities.display import duration
from gateway.samples import Sample
from gateway.tables import roles
from gateway.tables.notes import quoted
from gateway.tables.options import TableOptions
from gateway.tables.readings import LEVELS, OPTIONAL, SWITCHES, Readings
from gateway.tables.surroundings import Surroundings
from gateway.tables.table import Cells, Table
from gateway.tables.times import Times

Progress = Callable[[float], None]

EXAMPLE_ROWS = 500  # to 1,000, spread evenly over the log: they show what kind of values a column holds
GAP_STEPS = 5  # a pause this many times the usual step is reported
SURVEY_SHARE = 0.2  # of the progress: the first pass reads times alone
SORT_SHARE = 0.3
REQUIRED = (*LEVELS, "apex_vacuum", "discharge_valve", *SWITCHES)  # in the order of a sample's fields


class Log:
    """Iterating gives (siphon id, sample). A sample's `elapsed_s` counts from `start`.

    `present` names the readings that the file has columns for. `notes` is complete after iterating.
    """

    def __init__(
        self, path: str | Path, site: Surroundings, options: TableOptions | None, progress: Progress | None
    ) -> None:
        self._table = table = Table(path, roles.LOG, options)
        self._progress = progress
        self._site_ids = [siphon.id for siphon in site.siphons]
        self._ids: dict[str, str | None] = {}  # a cell's text: its siphon, or None for rows to skip
        if table.options.siphon not in (None, *self._site_ids):
            ids = ", ".join(self._site_ids)
            raise table.error(
                f"the site has no siphon {quoted(table.options.siphon or '')}. Its siphons are {ids}."
            )
        self._times = Times(table, site.timezone)
        self.rows = 0
        self._first_s, self._last_s = math.inf, -math.inf
        self._in_order = True
        self._usual_step_s = math.inf
        examples = self._survey()
        self.siphons = [name for name in self._site_ids if name in self._ids.values()]
        self.start = datetime(1970, 1, 1, tzinfo=UTC) + timedelta(seconds=self._first_s)
        self.duration_s = self._last_s - self._first_s
        self._readers = Readings(table, site, examples).readers
        self.present = frozenset(self._readers)
        self._state_assumptions()

    @property
    def notes(self) -> list[str]:
        return self._table.notes.lines()

    def time_at(self, elapsed_s: float) -> datetime:
        return self.start + timedelta(seconds=elapsed_s)

    def _report(self, start: float, share: float) -> None:
        progress = self._progress
        self._table.progress = (lambda fraction: progress(start + share * fraction)) if progress else None

    def _siphon(self, text: str, line: int) -> str | None:
        name, only = text.strip(), self._table.options.siphon
        if not name:
            if only is None and len(self._site_ids) > 1:
                raise self._table.error(
                    f"names no siphon, and the site has {', '.join(self._site_ids)}. "
                    "Say which with --siphon ID.",
                    line,
                )
            return only or self._site_ids[0]
        alike = [known for known in self._site_ids if known.casefold() == name.casefold()]
        found = name if name in alike else next(iter(alike), None)
        return found if only in (None, found) else None

    def _own_rows(self) -> Iterator[tuple[float, int, str, Cells]]:
        ids, place = self._ids, self._table.places.get("siphon")
        for time, line, cells in self._times.rows():
            text = "" if place is None else cells[place]
            siphon = ids.get(text) or self._siphon(text, line)
            if siphon is None:
                self._table.notes.count("Rows of other siphons, skipped", line, text)
                continue
            if text not in ids and len(ids) < 10 * len(self._site_ids):
                ids[text] = siphon
            yield time, line, siphon, cells

    def _survey(self) -> list[tuple[int, Cells]]:
        """A first pass for the log's span and order. Returns rows from all over it, oldest first."""
        self._report(0.0, SURVEY_SHARE)
        examples: list[tuple[float, int, Cells]] = []
        steps: list[float] = []
        rows, stride, first, last, previous = 0, 1, math.inf, -math.inf, math.nan
        for time, line, _, cells in self._own_rows():
            if time >= last:
                last = time
            else:
                self._in_order = False
            if time < first:
                first = time
            if rows % stride == 0:
                examples.append((time, line, cells))
                if len(examples) == 2 * EXAMPLE_ROWS:
                    examples, stride = examples[::2], 2 * stride
            if len(steps) < EXAMPLE_ROWS and abs(time - previous) > 0:
                steps.append(abs(time - previous))
            previous = time
            rows += 1
        self._table.progress = None
        if not rows:
            raise self._table.error(
                f"has no row to read for siphon {self._table.options.siphon or ', '.join(self._site_ids)}. "
                + " ".join(self.notes)
                + (
                    " To read them all as one siphon's, add --column siphon=none."
                    if "siphon" in self._table.columns
                    else ""
                )
            )
        self.rows, self._first_s, self._last_s = rows, first, last
        self._usual_step_s = max(1.0, median(steps)) if steps else math.inf
        return [(line, cells) for _, line, cells in sorted(examples)]

    def _state_assumptions(self) -> None:
        table, say = self._table, self._table.notes.say
        if not self._times.dated:
            say("The log has elapsed times and no dates, so they are shown from 1 January 1970.")
        if not self._in_order:
            say(
                f"The rows are {'newest first' if self._times.newest_first else 'out of order'}, "
                "and were sorted."
            )
        if "discharge_valve" not in self.present:
            if "valve_position" in self.present and table.options.opening_pct is None:
                self._readers["discharge_valve"] = self._readers["valve_position"]
                self.present |= {"discharge_valve"}
                say("There is no discharge_valve column: the valve's position is taken for its command.")
            else:
                opening = 100.0 if table.options.opening_pct is None else table.options.opening_pct
                self._readers["discharge_valve"] = lambda cells, line: opening
                say(
                    "There is no discharge_valve column: "
                    f"it is taken as {opening:g}% open (--assume-opening sets it)."
                )
        for role, assumption in (
            ("reservoir_level", "nothing that needs the level is judged"),
            ("outlet_level", "the site file's is taken"),
            ("apex_vacuum", "only the level and its rate of fall are judged"),
            ("pump", "it is taken as off"),
            ("air_valve", "it is taken as shut"),
        ):
            if role not in self.present:
                say(f"There is no {role} column: {assumption}.")
        unused = [
            quoted(c.name, 40) for c in table.layout.columns if c.name and c not in table.columns.values()
        ]
        if unused and not self.present.issuperset(REQUIRED):
            say(f"Columns not read: {', '.join(unused[:12])}. --column WHAT=HEADING names one.")

    def _records(self) -> Iterator[tuple[Any, ...]]:
        """(time, line, siphon, the readings in the order of REQUIRED, then any of OPTIONAL)"""

        def absent(cells: Cells, line: int) -> None:
            return None

        level, outlet, vacuum, valve, pump, air = (self._readers.get(role, absent) for role in REQUIRED)
        more = (
            [self._readers.get(role, absent) for role in OPTIONAL] if self.present & OPTIONAL.keys() else []
        )
        for time, line, siphon, cells in self._own_rows():
            record = (
                time,
                line,
                siphon,
                level(cells, line),
                outlet(cells, line),
                vacuum(cells, line),
                valve(cells, line),
                pump(cells, line),
                air(cells, line),
            )
            yield record + tuple([read(cells, line) for read in more]) if more else record

    def _sorted_records(self) -> Iterator[tuple[Any, ...]]:
        from gateway.tables.sorting import sorted_on_disk

        self._report(SURVEY_SHARE, SORT_SHARE)
        width = 3 + len(REQUIRED) + (len(OPTIONAL) if self.present & OPTIONAL.keys() else 0)
        for done, record in enumerate(sorted_on_disk(self._records(), width), 1):
            if self._progress and (done % 4096 == 0 or done == self.rows):
                self._progress(1 - (1 - SURVEY_SHARE - SORT_SHARE) * (1 - done / self.rows))
            yield record

    def __iter__(self) -> Iterator[tuple[str, Sample]]:
        self._report(SURVEY_SHARE, 1 - SURVEY_SHARE)
        count, first_s, gap_s = self._table.notes.count, self._first_s, GAP_STEPS * self._usual_step_s
        latest: dict[str, tuple[Any, ...]] = {}
        gaps = f"Gaps of more than {duration(gap_s)}" if math.isfinite(gap_s) else "Gaps"
        previous_s = first_s
        for record in self._records() if self._in_order else self._sorted_records():
            time, line, siphon, level, outlet, vacuum, valve, pump, air = record[:9]
            before = latest.get(siphon)
            if before is not None and before[0] == time:
                same = before[3:] == record[3:]
                count(
                    "Repeated rows, skipped"
                    if same
                    else "Rows that repeat a time with other readings, skipped",
                    line,
                )
                continue
            if time - previous_s > gap_s:
                count(gaps, line, duration(time - previous_s))
            latest[siphon], previous_s = record, time
            sample = Sample(time - first_s, level, outlet, vacuum, valve, pump == 1, air == 1)
            if len(record) > 9:
                (
                    sample.valve_position_pct,
                    sample.water_temperature_c,
                    sample.barometer_kpa,
                    sample.supply_v,
                    sample.weir_head_m,
                ) = record[9:]
            yield siphon, sample


def read_log(
    path: str | Path,
    site: Surroundings,
    options: TableOptions | None = None,
    progress: Progress | None = None,
) -> Log:
    """Survey a log, ready to stream. `progress` gets the fraction done. Raises InputError, also later."""
    return Log(path, site, options, progress)
