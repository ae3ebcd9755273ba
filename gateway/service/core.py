"""The gateway's own thread. Each turn takes in what came, stores it, and only then sends."""

import secrets
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from gateway.alarms.codes import AlarmChange
from gateway.errors import InputError
from gateway.link.session import BoardEvent, Identity, Reply
from gateway.link.standing import Standing
from gateway.link.wording import BENCH_NOTICE, event_text, identity_advice
from gateway.quantities.display import Display, duration
from gateway.samples import Sample
from gateway.service.alarms import AlarmBook
from gateway.service.clock import Clock, is_synchronised
from gateway.service.inbox import Inbox
from gateway.service.journal import Journal
from gateway.service.monitor import Monitor, Record
from gateway.service.recorder import Recorder
from gateway.service.site_watch import ON_DELAY_S, SiteWatch
from gateway.service.station import Station
from gateway.service.storage_alarm import StorageAlarm
from gateway.site import Site
from gateway.store import location
from gateway.store.events import EventStore
from shared_model import stages
from shared_model.frames import SEQUENCE_MODULUS

SAVE_EVERY_S = 300.0  # learned values move slowly, and cards wear
SAVE_EVERY_BOARD_S = 3600.0
RETRY_DISK_S = 5.0
TIDY_EVERY_S = 3600.0
COMPARE_EVERY_S = 2.0


class Core:
    """Simulated boards have a store of their own, in which nothing real is kept. Close it when done."""

    def __init__(self, site: Site, folder: Path, wall: Callable[[], float]) -> None:
        self.site, self._folder = site, folder
        self.inbox = Inbox()
        self.site_watch = SiteWatch(site)
        self.touched: dict[str, Station] = {}  # those that may have something to send
        self.stations: dict[str, Station] = {}
        self._display = Display(site.units)
        self._waiting: dict[int, Callable[[Reply], None]] = {}
        self._after_commit: list[Callable[[], None]] = []
        self._saved_s = self._tidied_s = self._tried_disk_s = self._compared_s = 0.0
        self._agreed_s: dict[str, float] = {}

        self.place = location.in_use(folder)
        self.store = EventStore(self.place, site.id)
        try:
            self.clock = Clock(
                self.store.newest_time_s, wall, synchronised=lambda: wall is time.time and is_synchronised()
            )
            self.recorder = Recorder(self.place, site)
            self._monitor = Monitor(site, None, secrets.randbelow(SEQUENCE_MODULUS), self._calendar)
            for siphon in site.siphons:
                self.stations[siphon.id] = Station(site, siphon, self._monitor, self.inbox, self._receive)
                self.stations[siphon.id].session.admit = self._choose_store
            self._go_on_from_the_store()
        except BaseException:
            self.store.close()
            raise

    def close(self) -> None:
        self.recorder.stop()
        self.store.close()

    def _go_on_from_the_store(self) -> None:
        store, clock = self.store, self.clock
        self.journal = Journal(store, self.now_s)
        self.book = AlarmBook(self.site, store, self.journal, clock)
        self._storage_alarm = StorageAlarm(self.site, store, self.recorder, self.book)
        self._monitor.begin_again({name: state["learned"] for name, state in store.siphons.items()})
        for name, station in self.stations.items():
            saved: dict[str, Any] = store.siphons.get(name, {})
            active = self.book.active(name)
            active.pop("storage_fault", None)
            try:
                away_s = max(0.0, clock.now_s - (saved.get("time_s") or clock.now_s))
                self._monitor.resume(name, saved.get("position"), active, away_s)
                station.go_on_from(saved)
            except (LookupError, TypeError, ValueError):  # a damaged row
                self._monitor.resume(name, None, active)
                station.go_on_from({})
            self.journal.mark(station.id, station.bench, station.simulated or self.place != self._folder)
        for terms in store.terms.values():
            if terms.rows is not None:
                self.site_watch.known[stages.checksum(terms.rows)] = terms.rows

    def _choose_store(self) -> None:
        """One real board makes the record real. A simulated one beside it is then only marked."""
        known = [each.session.identity for each in self.stations.values()]
        simulated = all(identity.simulated for identity in known if identity and identity.is_ours)
        if simulated == (self.place != self._folder):
            return
        try:
            store = EventStore(place := location.use(self._folder, simulated), self.site.id)
        except InputError:
            location.use(self._folder, not simulated)
            raise
        if any(each.session.latest for each in self.stations.values()):
            self.save()
        self.commit(retry=True)
        self.store.close()
        left = list(self.store.alarms)
        self.store, self.place = store, place
        self.recorder.move_to(place)
        self._go_on_from_the_store()
        self.book.changed.update(dict.fromkeys([*left, *store.alarms]))
        kind = "simulated" if simulated else "real"
        self.journal.write(
            "gateway", "", "record", f"The boards are {kind}, and are recorded in {place.name}"
        )

    def now_s(self) -> float:
        """Now, as the record counts it."""
        return self.clock.now_s + max((each.timeline.ahead_s for each in self.stations.values()), default=0)

    def _calendar(self) -> float | None:
        """None while the clock is in doubt: a wrong date would begin a stage early."""
        return None if self.clock.behind_s else self.now_s()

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
        if running_s - self._compared_s >= COMPARE_EVERY_S:
            self._compared_s = running_s
            self._compare_settings()
        if running_s - self._saved_s >= SAVE_EVERY_S:
            self.save()
        if running_s - self._tidied_s >= TIDY_EVERY_S:
            self._tidied_s = running_s
            self.store.tidy()

    def _compare_settings(self) -> None:
        self.site_watch.look()
        chosen, running_s = self.site.alarms.get("settings_differ"), self.clock.running_s
        delay_s = ON_DELAY_S if chosen is None or chosen.on_delay is None else chosen.on_delay
        sessions = [station.session for station in self.stations.values()]
        changed = [each for each in sessions if each.standing and each.standing.changes]
        for session in sessions:
            name, text = (
                session.siphon_id,
                self.site_watch.difference(session, changed, session is sessions[0]),
            )
            if not text:
                self._agreed_s[name] = running_s
            if text == "" or (text and running_s - self._agreed_s.setdefault(name, running_s) >= delay_s):
                message = (
                    f"{self.site.title}, siphon {name}: {text or 'the board and the site file agree again.'}"
                )
                change = AlarmChange(session.elapsed_s, name, "settings_differ", bool(text), message)
                self.book.change(change, self.now_s())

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
        self.journal.mark(station.id, station.bench, station.simulated or self.place != self._folder)
        must_save = station.session.elapsed_s - station.saved_elapsed_s >= SAVE_EVERY_BOARD_S
        for record in records:
            if isinstance(record, Sample):
                self.recorder.add(station.row(record, self.clock))
            elif isinstance(record, Standing):
                self._keep_terms(station, record)
            else:
                self._take(station, record)
                must_save = True
        if must_save:  # in the same transaction, so that a restart neither repeats an event nor loses one
            self.store.put_siphon(station.id, station.saved())

    def _keep_terms(self, station: Station, standing: Standing | None) -> None:
        """Each moment of the record is judged by what was stored here."""
        rows = self.site_watch.known.get(standing.checksum) if standing else None
        terms, last = station.terms(standing, rows, self.clock), self.store.terms.get(station.id)
        if last and not terms.sensor:
            terms = terms._replace(sensor=last.sensor)
        if last is None or terms[1:] != last[1:]:
            self.store.keep(terms)

    def _take(self, station: Station, record: Record) -> None:
        if isinstance(record, Reply):
            self._waiting.pop(record.ticket)(record)
        elif isinstance(record, AlarmChange):
            on_our_clock = record.code == "link_lost" and record.elapsed_s >= station.session.elapsed_s
            time_s = self.now_s() if on_our_clock else station.timeline.time_s(record.elapsed_s, self.clock)
            self.book.change(record, time_s)
            self.recorder.hurry()
        elif isinstance(record, BoardEvent):
            text = event_text(record, self._display) + (", while no readings came" if record.missed else "")
            time_s = station.timeline.time_s(record.elapsed_s, self.clock)
            self.journal.write("board", station.id, record.name, text, time_s=time_s)
        elif isinstance(record, Identity):
            if record.is_ours:
                station.link.keep_to_this_device()
            if not (record.trouble or record.has_plan):
                self._keep_terms(station, None)
            text = (
                identity_advice(self.site, record)
                or f"The controller answers, with firmware {record.firmware}."
            )
            text = f"{text} {BENCH_NOTICE}" if record.bench else text
            self.journal.write("board", station.id, "identity", text, ok=not (record.trouble or record.bench))
