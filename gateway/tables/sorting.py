"""Putting more rows in order than memory holds."""

import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import closing
from typing import Any

from gateway.errors import InputError


def sorted_on_disk(rows: Iterable[tuple[Any, ...]], width: int) -> Iterator[tuple[Any, ...]]:
    """By their first field, and equals in the order given. SQLite sorts in a file that it deletes itself."""
    columns = ", ".join(f"c{i}" for i in range(width))
    try:
        with closing(sqlite3.connect("")) as database:
            database.execute("PRAGMA temp_store = FILE")
            database.execute("PRAGMA journal_mode = OFF")
            database.execute(f"CREATE TABLE unsorted ({columns})")
            database.executemany(f"INSERT INTO unsorted VALUES ({', '.join('?' * width)})", rows)
            yield from database.execute("SELECT * FROM unsorted ORDER BY c0, rowid")
    except sqlite3.OperationalError as error:
        raise InputError(
            f"The log's rows are out of order, and sorting them failed: {error}. "
            "Set TMPDIR to a folder with room for three times the log."
        ) from error
