"""Writing readings in batches, with roll-ups for long charts, inside a bound on size."""

import shutil
import sqlite3
from collections.abc import Sequence
from pathlib import Path

from gateway.store.database import HISTORY_FILE, open_for_writing, read_meta, write_meta
from gateway.store.records import Point, Row

# Every time zone's midnight falls on a quarter hour, so the coarser one adds up to local days.
ROLLUP_STEPS_S = (60, 900)
MEANS = Point._fields[Point._fields.index("reservoir_level_m") :]
THINNED_STEPS_S = (10, 60)  # a replay needs a row a minute
THIN_ROWS = 5000  # at a time: short transactions keep the write-ahead log small
FULL_SHARE = 0.9  # of the bound; the rest is room for a batch
LEFT_FREE_BYTES = 32 << 20  # for events, and for the system
SMALLEST_BYTES = 1 << 20

_SUMS = ("covered_s", "pump_s", "bench_s", *(f"{name}_{part}" for name in MEANS for part in ("sum", "count")))
_SCHEMA = f"""
CREATE TABLE readings ({", ".join(Row._fields)}, PRIMARY KEY (time_s, siphon)) WITHOUT ROWID;
CREATE TABLE rollups (
    step_s, siphon, time_s, vacuum_min_kpa, vacuum_max_kpa, {", ".join(_SUMS)},
    PRIMARY KEY (step_s, siphon, time_s)
) WITHOUT ROWID;
"""
_ROLL_UP = f"""
INSERT INTO rollups
SELECT :step, siphon, time_s / :step * :step, min(apex_vacuum_kpa), max(apex_vacuum_kpa),
    count(*), sum(pump), sum(bench), {", ".join(f"total({name}), count({name})" for name in MEANS)}
FROM batch WHERE true GROUP BY 2, 3
ON CONFLICT (step_s, siphon, time_s) DO UPDATE SET
    vacuum_min_kpa = coalesce(
        min(vacuum_min_kpa, excluded.vacuum_min_kpa), vacuum_min_kpa, excluded.vacuum_min_kpa),
    vacuum_max_kpa = coalesce(
        max(vacuum_max_kpa, excluded.vacuum_max_kpa), vacuum_max_kpa, excluded.vacuum_max_kpa),
    {", ".join(f"{name} = {name} + excluded.{name}" for name in _SUMS)}
"""


class History:
    """Methods raise one of `database.StorageError` when the disk fails."""

    def __init__(self, folder: Path, site_id: str, max_bytes: int) -> None:
        self._database = open_for_writing(folder / HISTORY_FILE, site_id, _SCHEMA)
        self._database.execute(f"CREATE TEMP TABLE batch ({', '.join(Row._fields)})")
        self._folder, self._max_bytes = folder, max_bytes

    def add(self, rows: Sequence[Row]) -> None:
        database = self._database
        with database:
            database.executemany(f"INSERT INTO batch VALUES ({', '.join('?' * len(Row._fields))})", rows)
            # After the clock was set back, what was stored first stands.
            database.execute(
                "DELETE FROM batch WHERE EXISTS "
                "(SELECT 1 FROM readings WHERE time_s = batch.time_s AND siphon = batch.siphon)"
            )
            database.execute("INSERT OR IGNORE INTO readings SELECT * FROM batch ORDER BY time_s, siphon")
            for step_s in ROLLUP_STEPS_S:
                database.execute(_ROLL_UP, {"step": step_s})
            database.execute("DELETE FROM batch")
        bound = self._bound_bytes() * FULL_SHARE
        while self.used_bytes() > bound and self._thin():
            pass

    def _bound_bytes(self) -> int:
        """On a disk that is filling up, history makes do with the file that it has."""
        size = (self._folder / HISTORY_FILE).stat().st_size
        room = max(0, shutil.disk_usage(self._folder).free - LEFT_FREE_BYTES)
        return min(self._max_bytes, max(size + room, SMALLEST_BYTES))

    def used_bytes(self) -> int:
        pages, free, size = (
            self._database.execute(f"PRAGMA {name}").fetchone()[0]
            for name in ("page_count", "freelist_count", "page_size")
        )
        return int((pages - free) * size)

    def close(self) -> None:
        self._database.close()

    def _thin(self) -> bool:
        """Give up a little of what matters least: detail before span, and the oldest first."""
        with self._database as database:
            return (
                any(_thin_readings(database, step_s) for step_s in THINNED_STEPS_S)
                or _drop_oldest(database, "rollups", f"step_s = {ROLLUP_STEPS_S[0]}")
                or _drop_oldest(database, "readings", "true")
                or _drop_oldest(database, "rollups", "true", keep=0)
            )


def _thin_readings(database: sqlite3.Connection, step_s: int) -> bool:
    """Leave the next rows `step_s` apart, but for those of pumping. The newest stay whole."""
    key = f"thinned_to_{step_s}_s"
    start_s = read_meta(database, key) or 0
    after = "SELECT time_s FROM readings WHERE time_s >= ? ORDER BY time_s LIMIT 1 OFFSET ?"
    end = database.execute(after, (start_s, THIN_ROWS)).fetchone()
    if end is None or end[0] == start_s or not database.execute(after, (end[0], THIN_ROWS // 5)).fetchone():
        return False
    database.execute(
        "DELETE FROM readings WHERE time_s >= ? AND time_s < ? AND time_s % ? AND NOT (pump OR air_valve)",
        (start_s, end[0], step_s),
    )
    write_meta(database, key, end[0])
    return True


def _drop_oldest(database: sqlite3.Connection, table: str, which: str, keep: int = 1500) -> bool:
    """Delete a tenth of the rows, unless fewer than `keep` are left."""
    (rows,) = database.execute(f"SELECT count(*) FROM {table} WHERE {which}").fetchone()
    if rows <= keep:
        return False
    cut = f"SELECT time_s FROM {table} WHERE {which} ORDER BY time_s LIMIT 1 OFFSET ?"
    database.execute(f"DELETE FROM {table} WHERE {which} AND time_s <= ({cut})", (rows // 10,))
    return True
