"""Opening the data folder's SQLite files, each of which carries its format and its site."""

import errno
import json
import sqlite3
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import TypeVar

from gateway.errors import InputError

EVENTS_FILE = "events.sqlite"
HISTORY_FILE = "history.sqlite"
SIMULATED_FOLDER = "simulated"  # in a data folder, with the same files for readings that are not real
FACTS_TABLE = "CREATE TABLE facts (id INTEGER PRIMARY KEY, kind TEXT NOT NULL, fact TEXT NOT NULL);"
# For each file, what takes it from format 1 to 2, and so on.
_MIGRATIONS = {EVENTS_FILE: [FACTS_TABLE], HISTORY_FILE: []}
BUSY_TIMEOUT_S = 0.5  # only another program's write can hold a lock, and alarms cannot wait long for it
_DAMAGED = (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)
_FULL = (sqlite3.SQLITE_FULL, sqlite3.SQLITE_IOERR_SHMSIZE, sqlite3.SQLITE_IOERR_WRITE)

Fact = TypeVar("Fact")
StorageError = (sqlite3.Error, OSError)


def open_for_writing(path: Path, site_id: str, schema: str) -> sqlite3.Connection:
    """`schema` is that of format 1, from which the file is brought up to date.

    Raises InputError for another site's file or a newer format, and one of StorageError otherwise.
    """
    database = sqlite3.connect(path, timeout=BUSY_TIMEOUT_S, check_same_thread=False)
    try:
        version = _check(database, path, site_id)
        database.execute("PRAGMA journal_mode = WAL")
        database.execute("PRAGMA synchronous = FULL")  # anything less has lost commits in power cuts
        database.execute("PRAGMA wal_autocheckpoint = 100")
        database.execute("PRAGMA journal_size_limit = 524288")
        database.execute("PRAGMA temp_store = MEMORY")
        if not version:
            database.executescript(
                f"BEGIN; CREATE TABLE meta (key TEXT PRIMARY KEY, value) WITHOUT ROWID; {schema}"
                "PRAGMA user_version = 1;"
            )
            write_meta(database, "site", site_id)
            database.commit()
        for number, step in list(enumerate(_MIGRATIONS[path.name], 2))[max(version - 1, 0) :]:
            database.executescript(f"BEGIN; {step} PRAGMA user_version = {number}; COMMIT;")
    except BaseException:
        database.close()
        raise
    return database


def open_for_reading(path: Path, site_id: str) -> sqlite3.Connection | None:
    """None if nothing has been stored yet."""
    if not path.is_file():
        return None
    uri = f"{path.resolve().as_uri()}?mode=ro"
    database = sqlite3.connect(uri, uri=True, check_same_thread=False)
    try:
        try:
            stored = _check(database, path, site_id)
        except sqlite3.OperationalError:
            if path.with_name(f"{path.name}-wal").exists():
                raise
            # A copy in a folder that we may not write to, where SQLite cannot make its index of the log.
            database.close()
            database = sqlite3.connect(f"{uri}&immutable=1", uri=True, check_same_thread=False)
            stored = _check(database, path, site_id)
    except BaseException:
        database.close()
        raise
    if not stored:
        database.close()
        return None
    return database


def _check(database: sqlite3.Connection, path: Path, site_id: str) -> int:
    """Its format, or 0 if it is new."""
    (version,) = database.execute("PRAGMA user_version").fetchone()
    if version > 1 + len(_MIGRATIONS[path.name]):
        raise InputError(f"{path}: written by a newer siphonctl (format {version}). Upgrade siphonctl.")
    if version and (owner := read_meta(database, "site")) != site_id:
        raise InputError(f'{path}: holds the data of site "{owner}", not "{site_id}". Give another --data.')
    return int(version)


def read_meta(database: sqlite3.Connection, key: str) -> str | float | None:
    row = database.execute("SELECT value FROM meta WHERE key = ?", (key,)).fetchone()
    return row[0] if row else None


def read_facts(database: sqlite3.Connection, kind: type[Fact]) -> list[Fact]:
    """In the order in which they were stored. A file of format 1 has none."""
    if database.execute("PRAGMA user_version").fetchone()[0] < 2:
        return []
    found = []
    for (text,) in database.execute("SELECT fact FROM facts WHERE kind = ? ORDER BY id", (kind.__name__,)):
        with suppress(ValueError, TypeError):  # one damaged row must not stop the gateway
            found.append(kind(**json.loads(text)))
    return found


def write_meta(database: sqlite3.Connection, key: str, value: str | float) -> None:
    database.execute("INSERT OR REPLACE INTO meta VALUES (?, ?)", (key, value))


def is_damage(error: BaseException) -> bool:
    return getattr(error, "sqlite_errorcode", 0) & 0xFF in _DAMAGED


def is_full(error: BaseException) -> bool:
    return getattr(error, "sqlite_errorcode", 0) in _FULL or getattr(error, "errno", 0) == errno.ENOSPC


def set_aside(path: Path) -> Path:
    """Keep a damaged file for rescue under another name, which is returned."""
    names = (path.with_name(f"{path.stem}-damaged-{number}.sqlite") for number in count(1))
    kept = next(name for name in names if not name.exists())
    for suffix in ("-wal", "-shm", ""):
        if Path(f"{path}{suffix}").exists():
            Path(f"{path}{suffix}").rename(f"{kept}{suffix}")
    return kept


def describe(error: BaseException) -> str:
    return getattr(error, "strerror", None) or str(error)
