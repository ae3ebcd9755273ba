"""What `watch` remembers through a restart."""

import getpass
import json
import os
import secrets
import shlex
import sqlite3
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass, field
from pathlib import Path

from gateway.alarms.codes import Priority
from gateway.errors import InputError, Refused
from gateway.watch.notices import Notice

FORMAT = 2  # format 1 lacks only fields that have defaults
_APPLICATION_ID = 0x53495057  # "SIPW"
_SCHEMA = f"""
BEGIN IMMEDIATE;
CREATE TABLE IF NOT EXISTS watcher (client_id TEXT NOT NULL);
CREATE TABLE IF NOT EXISTS sites (id TEXT PRIMARY KEY, record TEXT NOT NULL);
CREATE TABLE IF NOT EXISTS notices (number INTEGER PRIMARY KEY, contact TEXT NOT NULL, notice TEXT NOT NULL);
CREATE TABLE IF NOT EXISTS acknowledgements (number INTEGER PRIMARY KEY, site TEXT NOT NULL);
PRAGMA application_id = {_APPLICATION_ID};
PRAGMA user_version = {FORMAT};
COMMIT;
"""


@dataclass(slots=True)
class Concern:
    """An alarm that is active, or a silence. Times are seconds since 1970."""

    title: str
    message: str
    priority: Priority
    since_s: float
    told_s: dict[str, float] = field(default_factory=dict)  # when each contact last heard of it
    acknowledged: bool = False  # at the site
    shelved: bool = False
    muted: bool = False  # acknowledged here
    raised: dict[str, int] = field(default_factory=dict)  # by these gateways' stores, at this `seq` or -1

    @property
    def attended(self) -> bool:
        return self.acknowledged or self.shelved or self.muted


@dataclass(slots=True)
class SiteRecord:
    name: str
    store: str | None = None
    seq: int | None = None
    alarm_seqs: dict[str, int] = field(default_factory=dict)  # of each alarm's last event
    recent: list[int] = field(default_factory=list)  # fingerprints of the last events
    concerns: dict[str, Concern] = field(default_factory=dict)
    told_ahead: dict[str, bool] = field(default_factory=dict)  # from retained state, before the event came
    unanswered: dict[str, float] = field(default_factory=dict)  # since when, of alarms that cleared unseen
    doing: dict[str, str] = field(default_factory=dict)  # what news was last told
    real: bool = False  # it has sent readings that were not simulated
    heard_s: float | None = None  # roughly
    interval_s: float = 0.0


class StateFile:
    def __init__(self, path: Path, create: bool = True) -> None:
        self.path = path
        if not create and not path.is_file():
            raise InputError(f"{path}: there is no such state file. Run `siphonctl watch` first.")
        with self._reading():
            path.parent.mkdir(parents=True, exist_ok=True)
            self._db = sqlite3.connect(path, timeout=5, check_same_thread=False)
            self._check_format()
            self._db.execute("PRAGMA journal_mode = WAL")
            self._db.execute("PRAGMA synchronous = FULL")
            self._db.executescript(_SCHEMA)
            with self._db:
                # The broker keeps events for this name while we are away. 23 characters suit every broker.
                fresh = f"siphonwatch{secrets.token_hex(6)}"
                self._db.execute(
                    "INSERT INTO watcher SELECT ? WHERE NOT EXISTS (SELECT * FROM watcher)", [fresh]
                )
            self.client_id: str = self._db.execute("SELECT client_id FROM watcher").fetchone()[0]
        self._lock: sqlite3.Connection | None = None

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except (OSError, sqlite3.Error, ValueError, TypeError, KeyError) as error:
            raise InputError(
                f"{self.path}: the state of `watch` cannot be used: {error}. Name another file with --state."
            ) from error

    def _check_format(self) -> None:
        (owner,) = self._db.execute("PRAGMA application_id").fetchone()
        (version,) = self._db.execute("PRAGMA user_version").fetchone()
        if owner != _APPLICATION_ID and self._db.execute("SELECT * FROM sqlite_master").fetchone():
            raise ValueError("it is another program's database")
        if version > FORMAT:
            raise InputError(
                f"{self.path} was written by a newer siphonctl (format {version}). Upgrade siphonctl."
            )

    def command(self) -> str:
        """What a person at this computer types to reach this file, from any folder."""
        program = Path(sys.executable).with_name("siphonctl")
        service = ["sudo", "-u", getpass.getuser()] if "INVOCATION_ID" in os.environ else []  # set by systemd
        words = [
            str(program) if program.exists() else "siphonctl",
            "watch",
            "--state",
            str(self.path.resolve()),
        ]
        return shlex.join(service + words)

    def claim(self) -> None:
        """Two watchers of one name would throw each other off the broker. The lock ends with the process."""
        lock = sqlite3.connect(f"{self.path}.lock", timeout=0, check_same_thread=False)
        try:
            lock.execute("BEGIN EXCLUSIVE")
        except sqlite3.OperationalError as error:
            lock.close()
            raise Refused(f"{self.path} is in use by another `siphonctl watch`.") from error
        self._lock = lock

    def sites(self) -> dict[str, SiteRecord]:
        sites = {}
        with self._reading():
            for site, text in self._db.execute("SELECT id, record FROM sites ORDER BY id"):
                record = json.loads(text)
                raised = {"raised": {record["store"]: -1} if record["store"] else {}}
                record["concerns"] = {
                    key: Concern(**raised | kept) for key, kept in record["concerns"].items()
                }
                sites[site] = SiteRecord(**record)
        return sites

    def notices(self) -> list[tuple[int, str, Notice]]:
        with self._reading():
            rows = self._db.execute("SELECT number, contact, notice FROM notices ORDER BY number")
            return [(number, contact, Notice(**json.loads(text))) for number, contact, text in rows]

    def acknowledge(self, site: str) -> None:
        """Leave word for the running watcher, or the next one."""
        with self._reading(), self._db:
            self._db.execute("INSERT INTO acknowledgements (site) VALUES (?)", [site])

    def acknowledgements(self) -> list[tuple[int, str]]:
        with suppress(sqlite3.Error):  # `save` reports a failing disk
            return self._db.execute("SELECT number, site FROM acknowledgements").fetchall()
        return []

    def save(
        self,
        sites: dict[str, SiteRecord],
        notices: dict[int, tuple[str, Notice] | None],
        acknowledged: Iterable[int] = (),
    ) -> None:
        """All or nothing; None deletes a notice. Raises sqlite3.Error."""
        with self._db as db:
            db.executemany(
                "REPLACE INTO sites VALUES (?, ?)",
                ((site, _encode(record)) for site, record in sites.items()),
            )
            db.executemany("DELETE FROM notices WHERE number = ?", ([number] for number in notices))
            db.executemany(
                "INSERT INTO notices VALUES (?, ?, ?)",
                ((number, kept[0], _encode(kept[1])) for number, kept in notices.items() if kept),
            )
            db.executemany(
                "DELETE FROM acknowledgements WHERE number = ?", ([number] for number in acknowledged)
            )

    def close(self) -> None:
        self._db.close()
        if self._lock:
            self._lock.close()


def _encode(record: SiteRecord | Notice) -> str:
    return json.dumps(asdict(record), separators=(",", ":"))
