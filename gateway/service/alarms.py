"""The life of an alarm after ISA-18.2: raised, acknowledged, returned to normal, shelved for a time."""

from dataclasses import replace
from typing import get_args

from gateway.alarms.codes import ALARMS, AlarmChange, Priority
from gateway.quantities.display import duration
from gateway.service.clock import Clock
from gateway.service.documents import event_document
from gateway.service.journal import Journal, printable
from gateway.service.operator import LONGEST_SHELF_S, Outcome
from gateway.site import Site
from gateway.store.events import EventStore
from gateway.store.records import Alarm

_PRIORITIES: tuple[Priority, ...] = get_args(Priority)


class AlarmBook:
    def __init__(self, site: Site, store: EventStore, journal: Journal, clock: Clock) -> None:
        self.changed: dict[tuple[str, str], None] = {}  # in order; the publisher drains it
        self._site, self._store, self._journal, self._clock = site, store, journal, clock
        self._shelves: dict[tuple[str, str], float] = {}  # when each ends, on the monotonic clock
        siphons = {siphon.id for siphon in site.siphons}
        for key, alarm in list(store.alarms.items()):
            if alarm.siphon not in siphons or alarm.code not in ALARMS:
                self._retire(alarm)
                continue
            store.put_alarm(replace(alarm, priority=self._priority(alarm.code)))
            if alarm.shelved_until_s is not None:
                left_s = min(alarm.shelved_until_s - clock.now_s, LONGEST_SHELF_S)
                self._shelves[key] = clock.running_s + left_s

    def get(self, siphon: str, code: str) -> Alarm:
        return self._store.alarms.get((siphon, code)) or Alarm(siphon, code, self._priority(code))

    def active(self, siphon: str) -> dict[str, str]:
        """{code: message}"""
        found = (self._store.alarms.get((siphon, code)) for code in ALARMS)
        return {alarm.code: alarm.message for alarm in found if alarm is not None and alarm.active}

    def open_alarms(self) -> list[Alarm]:
        """All that are not back to normal, the most urgent first. To acknowledge one does not move it."""
        return sorted(
            (alarm for alarm in self._store.alarms.values() if alarm.state != "normal"),
            key=lambda a: (
                a.shelved,
                not a.active,
                -_PRIORITIES.index(a.priority),
                -a.time_s,
            ),
        )

    def change(self, change: AlarmChange, time_s: float) -> None:
        before = self.get(change.siphon, change.code)
        if change.active == before.active:
            return
        bench, simulated = change.siphon in self._journal.bench, change.siphon in self._journal.simulated
        mark = (
            " (Bench mode: simulated readings.)" if bench else " (Simulated readings.)" if simulated else ""
        )
        message = printable(change.message + mark)
        alarm = replace(
            before, active=change.active, message=message, time_s=time_s, elapsed_s=change.elapsed_s
        )
        if change.active:
            alarm = replace(alarm, acknowledged=False, acknowledged_by="")
        self._put(alarm)
        event = event_document(self._site, alarm, self._store.store_id, bench, simulated)
        self._journal.write(
            "alarm", alarm.siphon, alarm.code, message, ok=alarm.active, time_s=time_s, event=event
        )

    def acknowledge(self, siphon: str | None, code: str | None, who: str) -> Outcome:
        waiting = [
            alarm
            for alarm in self._store.alarms.values()
            if not alarm.acknowledged and siphon in (None, alarm.siphon) and code in (None, alarm.code)
        ]
        for alarm in waiting:
            self._put(replace(alarm, acknowledged=True, acknowledged_by=printable(who, 100)))
            self._journal.write("action", alarm.siphon, "ack", f"Acknowledged {alarm.code}", who=who)
        codes = ", ".join(dict.fromkeys(alarm.code for alarm in waiting))
        return Outcome(True, f"acknowledged {codes}" if waiting else "nothing was waiting to be acknowledged")

    def shelve(self, siphon: str, code: str, seconds: float, who: str) -> Outcome:
        if not 0 <= seconds <= LONGEST_SHELF_S:
            return Outcome(False, f"an alarm can be shelved for at most {duration(LONGEST_SHELF_S)}")
        if seconds == 0:
            if (siphon, code) not in self._shelves:
                return Outcome(True, f"{code} was not shelved")
            self._unshelve(siphon, code, f"Took {code} off the shelf", who)
            return Outcome(True, f"{code} is off the shelf")
        self._shelves[siphon, code] = self._clock.running_s + seconds
        self._put(replace(self.get(siphon, code), shelved_until_s=self._clock.now_s + seconds))
        self._journal.write("action", siphon, "shelve", f"Shelved {code} for {duration(seconds)}", who=who)
        return Outcome(True, f"{code} is shelved for {duration(seconds)}")

    def tick(self) -> None:
        for siphon, code in [key for key, end_s in self._shelves.items() if self._clock.running_s >= end_s]:
            self._unshelve(siphon, code, f"The time on the shelf ran out for {code}", "gateway")

    def clock_jumped(self) -> None:
        """A shelf lasts as long as was asked, so its date moves."""
        for key, end_s in self._shelves.items():
            until_s = self._clock.now_s + end_s - self._clock.running_s
            self._put(replace(self.get(*key), shelved_until_s=until_s))

    def _unshelve(self, siphon: str, code: str, text: str, who: str) -> None:
        del self._shelves[siphon, code]
        alarm = self.get(siphon, code)
        self._put(replace(alarm, shelved_until_s=None, acknowledged=not alarm.active, acknowledged_by=""))
        self._journal.write("action", siphon, "unshelve", text, who=who)

    def _retire(self, alarm: Alarm) -> None:
        """Nothing would ever clear an alarm of a siphon that has left the site file."""
        if alarm.state != "normal":
            self._put(replace(alarm, acknowledged=True, shelved_until_s=None))
            message = f"{self._site.title}, siphon {alarm.siphon}: no longer watched by this gateway."
            self.change(
                AlarmChange(alarm.elapsed_s, alarm.siphon, alarm.code, False, message), self._clock.now_s
            )

    def _put(self, alarm: Alarm) -> None:
        self._store.put_alarm(alarm)
        self.changed[alarm.siphon, alarm.code] = None

    def _priority(self, code: str) -> Priority:
        settings = self._site.alarms.get(code)
        return (settings and settings.priority) or ALARMS[code].priority
