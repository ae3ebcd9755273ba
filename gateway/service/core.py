"""The gateway's own thread. Each turn takes in what came, stores it, and only then sends."""

import secrets
from collections.abc import Callable
from typing import Any

from gateway.alarms.codes import AlarmChange
from gateway.link.session import BoardEvent, Identity, Reply
from gateway.link.wording import BENCH_NOTICE, event_text, identity_advice
from gateway.quantities.display import Display, duration
from gateway.samples import Sample
from gateway.service.alarms import AlarmBook
from gateway.service.clock import Clock
from gateway.service.inbox import Inbox
from gateway.service.journal import Journal
from gateway.service.monitor import Monitor, Record
from gateway.service.recorder import Recorder
from gateway.service.station import Station
from gateway.service.storage_alarm import StorageAlarm
from gateway.site import Site
from gateway.store.events import EventStore
from shared_model.frames import SEQUENCE_MODULUS

SAVE_EVERY_S = 300.0  # learned values move slowly, and cards wear
SAVE_EVERY_BOARD_S = 3600.0
RETRY_DISK_S = 5.0
TIDY_EVERY_S = 3600.0


class Core:
    def __init__(self, site: Site, store: EventStore, recorder: Recorder, clock: Clock) -> None:
        self.site, self.store, self.clock = site, store, clock
        self.inbox = Inbox()
        self.journal = Journal(store, self.now_s)
        self.stations: dict[str, Station] = {}
        self.book = AlarmBook(site, store, self.journal, clock)
        self.touched: dict[str, Station] = {}  # those that may have something to send
        self._recorder = recorder
        self._display = Display(site.units)
        self._storage_alarm = StorageAlarm(site, store, recorder, self.book)
        self._waiting: dict[int, Callable[[Reply], None]] = {}
        self._after_commit: list[Callable[[], None]] = []
        self._saved_s = self._tidied_s = self._tried_disk_s = 0.0

        learned = {name: state["learned"] for name, state in store.siphons.items()}
        self._monitor = Monitor(site, learned, first_sequence=secrets.randbelow(SEQUENCE_MODULUS))
        for siphon in site.siphons:
            saved: dict[str, Any] = store.siphons.get(siphon.id, {})
            active = self.book.active(siphon.id)
            active.pop("storage_fault", None)
            away_s = max(0.0, clock.now_s - (saved.get("time_s") or clock.now_s))
            self._monitor.resume(siphon.id, saved.get("position"), active, away_s)
            self.stations[siphon.id] = Station(site, siphon, self._monitor, saved, self.inbox, self._receive)

    def now_s(self) -> float:
        """Now, as the record counts it."""
        return self.clock.now_s + max((each.timeline.ahead_s for each in self.stations.values()), default=0)

    def read_clock(self) -> None:
        if jump_s := self.clock.advance():
            text = f"The clock was set {'forward' if jump_s > 0 else 'back'} by {duration(abs(jump_s))}"
            self.journal.write("gateway", "", "clock", text)
            self.book.clock_jumped()
            for station in self.stations.values():
                station.timeline.jumped()

    def command(self, siphon_id: str, text: str, done: Callable[[Reply], None]) -> None:
        self._waiting[self._monitor.command(siphon_id, text)] = done
        self.touched[siphon_id] = self.stations[siphon_id]

    def after_commit(self, function: Callable[[], None]) -> None:
        """Put off an answer until what it reports is on disk."""
        self._after_commit.append(function)

    def tick(self) -> None:
        running_s = self.clock.running_s
        for record in self._monitor.tick(running_s):
            self._take(self.stations[record.siphon], record)
        self.book.tick()
        self._storage_alarm.check(self.now_s(), running_s)
        self.touched.update(self.stations)
        if running_s - self._saved_s >= SAVE_EVERY_S:
            self.save()
        if running_s - self._tidied_s >= TIDY_EVERY_S:
            self._tidied_s = running_s
            self.store.tidy()

    def save(self) -> None:
        self._saved_s = self.clock.running_s
        for station in self.stations.values():
            self.store.put_siphon(station.id, station.saved())

    def commit(self, *, retry: bool = False) -> None:
        store, running_s = self.store, self.clock.running_s
        retry = retry or (bool(store.fault) and running_s - self._tried_disk_s >= RETRY_DISK_S)
        if store.dirty or retry:
            if retry or not store.fault:
                self._tried_disk_s = running_s
            store.newest_time_s = self.clock.now_s
            store.commit(retry=retry)
        while self._after_commit:
            self._after_commit.pop(0)()

    def send(self) -> None:
        """Only after `commit`: this tells the boards that they may forget their events."""
        for station in self.touched.values():
            if data := station.session.outgoing(self.clock.running_s):
                station.link.send(data)
        self.touched.clear()

    def end_commands(self) -> None:
        """Answer those who still wait for a board."""
        for ticket, done in self._waiting.items():
            done(Reply("", ticket, "", False, "the gateway stopped before the controller answered"))
        self._waiting.clear()

    def _receive(self, station: Station, data: bytes) -> None:
        station.link.taken()
        before = station.session.latest
        records = self._monitor.receive(station.id, data, self.clock.running_s)
        self.touched[station.id] = station
        if station.session.latest is not before:
            station.timeline.follow(station.session.elapsed_s, self.clock)
        (self.journal.bench.add if station.bench else self.journal.bench.discard)(station.id)
        must_save = station.session.elapsed_s - station.saved_elapsed_s >= SAVE_EVERY_BOARD_S
        for record in records:
            if isinstance(record, Sample):
                self._recorder.add(station.row(record, self.clock))
            else:
                self._take(station, record)
                must_save = True
        if must_save:  # in the same transaction, so that a restart neither repeats an event nor loses one
            self.store.put_siphon(station.id, station.saved())

    def _take(self, station: Station, record: Record) -> None:
        if isinstance(record, Reply):
            self._waiting.pop(record.ticket)(record)
        elif isinstance(record, AlarmChange):
            on_our_clock = record.code == "link_lost" and record.elapsed_s >= station.session.elapsed_s
            time_s = self.now_s() if on_our_clock else station.timeline.time_s(record.elapsed_s, self.clock)
            self.book.change(record, time_s)
            self._recorder.hurry()
        elif isinstance(record, BoardEvent):
            text = event_text(record, self._display) + (", while no readings came" if record.missed else "")
            time_s = station.timeline.time_s(record.elapsed_s, self.clock)
            self.journal.write("board", station.id, record.name, text, time_s=time_s)
        elif isinstance(record, Identity):
            if record.is_ours:
                station.link.keep_to_this_device()
            text = (
                identity_advice(self.site, record)
                or f"The controller answers, with firmware {record.firmware}."
            )
            text = f"{text} {BENCH_NOTICE}" if record.bench else text
            self.journal.write("board", station.id, "identity", text, ok=not (record.trouble or record.bench))
