"""The journal, the outbox, and the state that must agree with them after a crash.

Changes gather in memory and go to disk in one transaction. An event joins the outbox only then.
"""

import json
import secrets
import sqlite3
from collections import deque
from contextlib import closing, suppress
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any, NamedTuple

from pydantic import TypeAdapter

from gateway.store import database as files
from gateway.store.fallback import Reserve, SequenceMark
from gateway.store.records import Alarm, Entry, StaffReading, Terms

JOURNAL_ROWS = 200_000  # of each kind of entry: years of a real site
REMEMBERED_COMMANDS = 10_000
UNSTORED_ENTRIES = 20_000  # of the journal, kept in memory while the disk fails

_SCHEMA = f"""
CREATE TABLE journal (id INTEGER PRIMARY KEY, {", ".join(Entry._fields)});
CREATE TABLE outbox (seq INTEGER PRIMARY KEY, payload TEXT NOT NULL);
CREATE TABLE alarms (siphon, code, state TEXT NOT NULL, PRIMARY KEY (siphon, code)) WITHOUT ROWID;
CREATE TABLE siphons (id TEXT PRIMARY KEY, state TEXT NOT NULL);
CREATE TABLE commands (id INTEGER PRIMARY KEY, name TEXT NOT NULL);
"""


class Outgoing(NamedTuple):
    seq: int | None  # None if nothing on disk could vouch that a number would not be used again
    payload: str  # JSON, without `seq` and `stored`


_ALARM, _DOCUMENT = TypeAdapter(Alarm), TypeAdapter(dict[str, Any])


def _sound(kind: TypeAdapter[Any], stored: str | bytes) -> Any:
    """None for a damaged row, which must not stop the gateway. An alarm that stands is raised again."""
    try:
        return kind.validate_python(json.loads(stored))
    except (ValueError, TypeError):
        return None


class EventStore:
    """Never raises for a failing disk: `fault` says why the last write failed.

    Raises InputError for another site's folder, or a newer format.
    """

    def __init__(self, folder: Path, site_id: str) -> None:
        self.fault = ""
        self.set_aside: Path | None = None  # a damaged file that was replaced; the caller clears it
        self.outbox: deque[Outgoing] = deque()
        self.alarms: dict[tuple[str, str], Alarm] = {}
        self.siphons: dict[str, dict[str, Any]] = {}
        self.terms: dict[str, Terms] = {}  # the latest, by siphon
        self.newest_time_s = 0.0  # the wall clock has been at least this far
        self.stored_seq = 0

        self._path, self._site_id = folder / files.EVENTS_FILE, site_id
        self._mark, self._reserve = SequenceMark(folder), Reserve(folder)
        self.store_id = self._mark.store_id or secrets.token_hex(6)
        self._seq = self._mark.seq
        self._confirmed_seq = 0
        self._database: sqlite3.Connection | None = None
        self._loaded = False
        self._commands: dict[str, None] = {}  # ordered

        self._new: list[tuple[Entry, dict[str, Any] | None]] = []
        self._unstored: deque[Entry] = deque(maxlen=UNSTORED_ENTRIES)
        self._new_facts: deque[Terms | StaffReading] = deque(maxlen=UNSTORED_ENTRIES)
        self._changed_alarms: set[tuple[str, str]] = set()
        self._changed_siphons: set[str] = set()
        self._new_commands: deque[str] = deque(maxlen=REMEMBERED_COMMANDS)
        self.dirty = False
        try:
            self._open()
        except files.StorageError as error:
            self.fault = files.describe(error)
            with suppress(*files.StorageError):
                if (readable := files.open_for_reading(self._path, site_id)) is not None:
                    with closing(readable):
                        self._load(readable)
        self._mark.move(self.store_id, self._seq, sync=False)
        self._reserve.hold()

    def note(self, entry: Entry, event: dict[str, Any] | None = None) -> None:
        """Add to the journal, and with `event` to the outbox."""
        self._new.append((entry, event))
        self.dirty = True

    def keep(self, fact: Terms | StaffReading) -> None:
        """These are few, and are never given up to make room."""
        if isinstance(fact, Terms):
            self.terms[fact.siphon] = fact
        self._new_facts.append(fact)
        self.dirty = True

    def put_alarm(self, alarm: Alarm) -> None:
        self.alarms[alarm.siphon, alarm.code] = alarm
        self._changed_alarms.add((alarm.siphon, alarm.code))
        self.dirty = True

    def put_siphon(self, siphon_id: str, state: dict[str, Any]) -> None:
        self.siphons[siphon_id] = state
        self._changed_siphons.add(siphon_id)
        self.dirty = True

    def is_new_command(self, name: str) -> bool:
        """True the first time that `name` is asked about."""
        if name in self._commands:
            return False
        self._commands[name] = None
        if len(self._commands) > REMEMBERED_COMMANDS:
            del self._commands[next(iter(self._commands))]
        self._new_commands.append(name)
        self.dirty = True
        return True

    def confirm(self) -> None:
        """The broker has the oldest event of the outbox."""
        self._confirmed_seq = self.outbox.popleft().seq or self._confirmed_seq
        self.dirty = True

    def commit(self, *, retry: bool = True) -> None:
        """Write what has changed. Without `retry`, a disk that has failed is not waited for again."""
        before = self._seq
        entries = self._release_new()
        count = self._seq - before
        if (retry or not self.fault) and self._write([*self._unstored, *entries]):
            self._unstored.clear()
            if count:
                self._mark.move(self.store_id, self._seq, sync=False)
        else:
            if count and not self._mark.move(self.store_id, self._seq, sync=True):
                entries = self._take_numbers_back(entries, count)
            self._unstored.extend(entries)
        self.dirty = False

    def tidy(self) -> None:
        """Bound the journal, and set space aside again. Call it now and then."""
        self._reserve.hold()
        if self._database is None or self.fault:
            return
        with suppress(sqlite3.Error), self._database as database:  # the next commit meets any fault
            for kind in ("alarm", "action", "board", "gateway"):
                database.execute(
                    "DELETE FROM journal WHERE kind = ?1 AND id <= "
                    "(SELECT id FROM journal WHERE kind = ?1 ORDER BY id DESC LIMIT 1 OFFSET ?2)",
                    (kind, JOURNAL_ROWS),
                )

    def close(self) -> None:
        if self._database is not None:
            with suppress(sqlite3.Error):
                self._database.close()
            self._database = None

    def _release_new(self) -> list[Entry]:
        entries = []
        for entry, event in self._new:
            if event is not None:
                self._seq += 1
                entry = self._numbered(entry, self._seq)
                self.outbox.append(Outgoing(self._seq, json.dumps(event)))
            entries.append(entry)
        self._new.clear()
        return entries

    def _take_numbers_back(self, entries: list[Entry], count: int) -> list[Entry]:
        self._seq -= count
        for index in range(-count, 0):
            self.outbox[index] = self.outbox[index]._replace(seq=None)
        return [entry if entry.seq is None else self._numbered(entry, None) for entry in entries]

    def _numbered(self, entry: Entry, seq: int | None) -> Entry:
        if (alarm := self.alarms.get((entry.siphon, entry.name))) is not None:
            self.put_alarm(replace(alarm, seq=seq))
        return entry._replace(seq=seq)

    def _write(self, entries: list[Entry]) -> bool:
        while True:
            try:
                with self._database or self._open() as database:
                    self._transact(database, entries)
            except files.StorageError as error:
                self.fault = files.describe(error)
                if files.is_full(error) and self._reserve.release():
                    continue
                if files.is_damage(error):
                    self.close()
                    with suppress(OSError):
                        self.set_aside = files.set_aside(self._path)
                return False
            self.fault, self.stored_seq = "", self._seq
            self._new_facts.clear()
            self._changed_alarms.clear()
            self._changed_siphons.clear()
            self._new_commands.clear()
            return True

    def _transact(self, database: sqlite3.Connection, entries: list[Entry]) -> None:
        marks = ", ".join("?" * len(Entry._fields))
        database.executemany(f"INSERT INTO journal VALUES (NULL, {marks})", entries)
        facts = [(type(fact).__name__, json.dumps(fact._asdict())) for fact in self._new_facts]
        database.executemany("INSERT INTO facts VALUES (NULL, ?, ?)", facts)
        for event in reversed(self.outbox):
            if event.seq is not None:
                if event.seq <= self.stored_seq:
                    break
                database.execute("INSERT OR REPLACE INTO outbox VALUES (?, ?)", event)
        database.execute("DELETE FROM outbox WHERE seq <= ?", (self._confirmed_seq,))
        for key in self._changed_alarms:
            state = json.dumps(asdict(self.alarms[key]))
            database.execute("INSERT OR REPLACE INTO alarms VALUES (?, ?, ?)", (*key, state))
        for name in self._changed_siphons:
            database.execute(
                "INSERT OR REPLACE INTO siphons VALUES (?, ?)", (name, json.dumps(self.siphons[name]))
            )
        for name in self._new_commands:
            row = database.execute("INSERT INTO commands VALUES (NULL, ?)", (name,)).lastrowid
            database.execute("DELETE FROM commands WHERE id <= ? - ?", (row, REMEMBERED_COMMANDS))
        files.write_meta(database, "store", self.store_id)
        files.write_meta(database, "seq", self._seq)
        files.write_meta(database, "newest_time_s", self.newest_time_s)

    def _open(self) -> sqlite3.Connection:
        try:
            database = self._open_and_load()
        except sqlite3.DatabaseError as error:
            if not files.is_damage(error):
                raise
            self.set_aside = files.set_aside(self._path)
            database = self._open_and_load()
        # The file may be a new one, so all that is known goes into it.
        self._database = database
        if files.read_meta(database, "seq") is None:
            self.stored_seq = 0
            self._new_facts.extend(terms for terms in self.terms.values() if terms not in self._new_facts)
        self._changed_alarms.update(self.alarms)
        self._changed_siphons.update(self.siphons)
        return database

    def _open_and_load(self) -> sqlite3.Connection:
        database = files.open_for_writing(self._path, self._site_id, _SCHEMA)
        try:
            self._load(database)
        except BaseException:
            database.close()
            raise
        return database

    def _load(self, database: sqlite3.Connection) -> None:
        """Take up what an earlier run left. What this run knows already is newer."""
        if self._loaded:
            return
        waiting = [Outgoing(*row) for row in database.execute("SELECT * FROM outbox ORDER BY seq")]
        waiting = [event for event in waiting if _sound(_DOCUMENT, event[1]) is not None]
        for siphon, code, state in database.execute(
            "SELECT siphon, code, CAST(state AS BLOB) FROM alarms"
        ).fetchall():
            if (alarm := _sound(_ALARM, state)) and (alarm.siphon, alarm.code) == (siphon, code):
                self.alarms.setdefault((siphon, code), alarm)
        for name, state in database.execute("SELECT id, CAST(state AS BLOB) FROM siphons").fetchall():
            if (kept := _sound(_DOCUMENT, state)) and "learned" in kept:
                self.siphons.setdefault(name, kept)
        self.terms = {terms.siphon: terms for terms in files.read_facts(database, Terms)} | self.terms
        names = database.execute("SELECT name FROM commands ORDER BY id")
        self._commands = {name: None for (name,) in names} | self._commands
        self.store_id = str(files.read_meta(database, "store") or self.store_id)
        self.stored_seq = int(files.read_meta(database, "seq") or 0)
        self.newest_time_s = float(files.read_meta(database, "newest_time_s") or 0)
        self._seq = max(self._seq, self.stored_seq)
        self.outbox.extendleft(reversed(waiting))
        self._loaded = True
