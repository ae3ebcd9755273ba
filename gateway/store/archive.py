"""Reading a data folder, whether or not a gateway is writing to it."""

import math
import sqlite3
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from pathlib import Path
from typing import Any

from gateway.errors import InputError
from gateway.store.database import EVENTS_FILE, HISTORY_FILE, Fact, open_for_reading, read_facts
from gateway.store.history import MEANS, ROLLUP_STEPS_S
from gateway.store.records import Entry, Point, Row

FOREVER_S = 2**40
PAGE_ROWS = 20000  # read at a time: a long read would keep the writer's log from being folded in
_FINEST_FROM_ROLLUPS_S = 20  # a finer chart is drawn from the readings themselves

_FROM_ROLLUPS = f"""
SELECT time_s / :step * :step, :step, min(sum(covered_s), :step), sum(pump_s), sum(bench_s) > 0,
    min(vacuum_min_kpa), max(vacuum_max_kpa),
    {", ".join(f"sum({name}_sum) / sum({name}_count)" for name in MEANS)}
FROM rollups WHERE step_s = :rollup AND siphon = :siphon AND time_s >= :start AND time_s <= :end
GROUP BY 1 ORDER BY 1
"""
_FROM_READINGS = f"""
SELECT time_s / :step * :step, :step, count(*), sum(pump), max(bench),
    min(apex_vacuum_kpa), max(apex_vacuum_kpa), {", ".join(f"avg({name})" for name in MEANS)}
FROM readings WHERE siphon = :siphon AND time_s >= :start AND time_s <= :end GROUP BY 1 ORDER BY 1
"""


class Archive:
    """Safe in any thread. Spans include both ends. Raises InputError for a file that is unreadable."""

    def __init__(self, folder: Path, site_id: str) -> None:
        self.folder = folder
        self._site_id = site_id

    def span(self) -> tuple[int, int] | None:
        """The times of the first reading, to the quarter hour if it was thinned away, and of the last."""
        found = self._query(
            HISTORY_FILE,
            "SELECT (SELECT min(time_s) FROM readings), (SELECT max(time_s) FROM readings), "
            "(SELECT min(time_s) FROM rollups WHERE step_s = ?)",
            (ROLLUP_STEPS_S[-1],),
        )
        if not found or found[0][0] is None:
            return None
        first_s, last_s, rolled_s = found[0]
        return (
            rolled_s if rolled_s is not None and first_s - rolled_s >= ROLLUP_STEPS_S[-1] else first_s
        ), last_s

    def rows(self, start_s: float = 0, end_s: float = FOREVER_S, siphon: str | None = None) -> Iterator[Row]:
        """Stored readings in order of time, in flat memory."""
        after: tuple[float, str] = (math.ceil(start_s), "")
        while page := self._query(
            HISTORY_FILE,
            "SELECT * FROM readings WHERE (time_s, siphon) > (?1, ?2) AND time_s <= ?3 "
            "AND (?4 IS NULL OR siphon = ?4) ORDER BY time_s, siphon LIMIT ?5",
            (*after, end_s, siphon, PAGE_ROWS),
        ):
            yield from map(Row._make, page)
            after = page[-1][:2]

    def series(
        self, siphon: str, start_s: float = 0, end_s: float = FOREVER_S, step_s: int = 900
    ) -> list[Point]:
        """Means over each `step_s` that has readings. Multiples of 900 reach furthest back."""
        rollup_s = max((step for step in ROLLUP_STEPS_S if step_s % step == 0), default=None)
        values = {"siphon": siphon, "step": step_s, "rollup": rollup_s, "end": end_s}
        values["start"] = int(start_s) // step_s * step_s
        found = self._query(HISTORY_FILE, _FROM_ROLLUPS if rollup_s else _FROM_READINGS, values)
        return [Point(*row[:4], bool(row[4]), *row[5:]) for row in found]  # type: ignore[call-arg]

    def chart(self, siphon: str, start_s: float, end_s: float, points: int = 500) -> list[Point]:
        """About `points` means over what is stored of the span."""
        stored = self.span()
        if stored is None:
            return []
        start_s, end_s = max(start_s, stored[0]), min(end_s, stored[1])
        step_s = max(1, math.ceil((end_s - start_s) / max(points, 1)))
        fine_s, coarse_s = ROLLUP_STEPS_S
        if step_s >= _FINEST_FROM_ROLLUPS_S:
            unit_s = coarse_s if step_s > coarse_s / 2 else fine_s
            step_s = math.ceil(step_s / unit_s) * unit_s
        found = self.series(siphon, start_s, end_s, step_s)
        if step_s % coarse_s and (not found or found[0].time_s > start_s + coarse_s):
            # The detail may have been thinned away.
            before_s = (found[0].time_s - coarse_s) if found else end_s
            return self.series(siphon, start_s, before_s, coarse_s) + found
        return found

    def journal(
        self, start_s: float = 0, end_s: float = FOREVER_S, limit: int = -1, without: Sequence[str] = ()
    ) -> list[Entry]:
        """Entries in the order in which they were written; with a limit, the last so many.

        `without` names boards' events to leave out.
        """
        found = self._query(
            EVENTS_FILE,
            f"SELECT {', '.join(Entry._fields)} FROM journal WHERE time_s >= ? AND time_s < ? "
            f"AND NOT (kind = 'board' AND name IN ({', '.join('?' * len(without))})) "
            "ORDER BY id DESC LIMIT ?",
            (start_s, math.floor(end_s) + 1, *without, limit),
        )
        entries = map(Entry._make, reversed(found))
        return [entry._replace(ok=bool(entry.ok), bench=bool(entry.bench)) for entry in entries]

    def facts(self, kind: type[Fact]) -> list[Fact]:
        """All the `Terms` or all the `StaffReading`s."""
        return self._read(EVENTS_FILE, lambda database: read_facts(database, kind))

    def has_real_readings(self) -> bool:
        query = "SELECT 1 FROM rollups WHERE step_s = ? AND bench_s < covered_s LIMIT 1"
        return bool(self._query(HISTORY_FILE, query, (ROLLUP_STEPS_S[-1],)))

    def _query(self, name: str, query: str, values: Sequence[Any] | dict[str, Any]) -> list[Any]:
        return self._read(name, lambda database: database.execute(query, values).fetchall())

    def _read(self, name: str, read: Callable[[sqlite3.Connection], list[Any]]) -> list[Any]:
        path = self.folder / name
        try:
            database = open_for_reading(path, self._site_id)
            if database is None:
                return []
            with closing(database):
                return read(database)
        except (sqlite3.Error, OSError) as error:
            raise InputError(
                f"{path}: cannot be read: {error}. Check its permissions, or use a copy."
            ) from error
