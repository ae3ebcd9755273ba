"""One site's boards, followed and diagnosed. No clock and no I/O: the simulator runs it at any speed."""

from collections.abc import Callable
from itertools import count
from typing import Any

from gateway.alarms.codes import AlarmChange
from gateway.board.settings import accepted_fingerprints
from gateway.board.wiring import datum
from gateway.diagnosis import Diagnosis
from gateway.link.session import BoardEvent, Identity, Reply, Session
from gateway.link.standing import Standing
from gateway.link.wording import identity_advice, missed_event_alarm
from gateway.quantities.display import duration
from gateway.samples import Sample
from gateway.service.sharing import Sharing
from gateway.site import Siphon, Site
from shared_model import messages

LINK_ON_DELAY_S = 15.0  # longer than a watchdog reset keeps the board silent
LINK_OFF_DELAY_S = 3.0  # one frame through a failing cable is no recovery
HANDOVER_S = 60  # by then the board has sent what it kept, and diagnosis has something to judge by

# The board's events that begin and end an alarm's condition.
_RAISED_BY = {
    "prime_lost": "loss_of_prime",
    "gave_up": "prime_failed",
    "sensor_lost": "sensor_fault",
    "leak": "air_leak",
}
_CLEARED_BY = {"primed": ("loss_of_prime", "prime_failed"), "sensor_back": ("sensor_fault",)}

Record = Sample | AlarmChange | BoardEvent | Reply | Identity | Standing


class _Followed:
    """One siphon. Diagnosis and the board's kept events both raise alarms; `told` makes one story of them."""

    def __init__(
        self, site: Site, siphon: Siphon, learned: dict[str, Any] | None, first_sequence: int
    ) -> None:
        self.id = siphon.id
        self.port = siphon.port
        self.name = f"{site.title}, siphon {siphon.id}"
        fingerprints = accepted_fingerprints(site, siphon)
        self.session = Session(site.id, siphon.id, fingerprints, datum(site), first_sequence)
        self.diagnosis = Diagnosis(site, siphon, learned)
        self.told: dict[str, str] = {}
        self.from_events: dict[str, float] = {}  # code: when diagnosis takes it over
        self.link_lost = False
        self.back_since: tuple[float, int] | None = None  # the time, and the count of readings

    def tell(self, change: AlarmChange, records: list[Any]) -> None:
        if change.active == (change.code in self.told):
            return
        if change.active:
            self.told[change.code] = change.message
        else:
            del self.told[change.code]
        records.append(change)

    def raise_from_event(self, elapsed_s: float, code: str, text: str, records: list[Record]) -> None:
        if code not in self.told:
            self.from_events[code] = self.session.heard_s + HANDOVER_S
            self.tell(AlarmChange(elapsed_s, self.id, code, True, f"{self.name}: {text}"), records)

    def take_event(self, event: BoardEvent, records: list[Record]) -> None:
        if event.missed and event.name in _RAISED_BY:
            self.raise_from_event(event.elapsed_s, _RAISED_BY[event.name], missed_event_alarm(event), records)
        for code in _CLEARED_BY.get(event.name, ()):
            if self.from_events.pop(code, None) is not None:
                message = f"{self.name}: {missed_event_alarm(event)}"
                self.tell(AlarmChange(event.elapsed_s, self.id, code, False, message), records)

    def hand_over(self) -> None:
        """Leave it to diagnosis to clear, on evidence, what no later event has."""
        for code in [code for code, due_s in self.from_events.items() if self.session.heard_s >= due_s]:
            del self.from_events[code]
            self.diagnosis.resume({code: self.told[code]})


class Monitor:
    """`now_s` is monotonic time in seconds, and starts near 0.

    `first_sequence` should differ from run to run, or a board could take the first command for a repeat.
    `calendar` gives the Unix time, for boards whose stages have dates.
    """

    def __init__(
        self,
        site: Site,
        learned: dict[str, dict[str, Any]] | None = None,
        first_sequence: int = 1,
        calendar: Callable[[], float | None] | None = None,
    ) -> None:
        self._followed = {
            siphon.id: _Followed(site, siphon, (learned or {}).get(siphon.id), first_sequence)
            for siphon in site.siphons
        }
        self.sessions = {name: followed.session for name, followed in self._followed.items()}
        self.diagnoses: dict[str, Diagnosis] = {}
        self._share_reservoir()
        for followed in self._followed.values():
            followed.session.calendar = calendar
            followed.session.neighbours = list(self.sessions.values())
        self._site = site
        self._sharing = Sharing(site) if len(site.siphons) > 1 else None
        self._shared_s = float("-inf")
        self._tickets = count(1)
        self._now_s = 0.0
        settings = site.alarms.get("link_lost")
        on_delay_s, off_delay_s = (settings.on_delay, settings.off_delay) if settings else (None, None)
        # Readings come a second apart, so a shorter delay would chatter.
        self._on_delay_s = LINK_ON_DELAY_S if on_delay_s is None else max(on_delay_s, 2.0)
        self._off_delay_s = LINK_OFF_DELAY_S if off_delay_s is None else off_delay_s

    def _share_reservoir(self) -> None:
        self.diagnoses.update({name: followed.diagnosis for name, followed in self._followed.items()})
        for diagnosis in self.diagnoses.values():
            diagnosis.share_reservoir(list(self.diagnoses.values()))

    def begin_again(self, learned: dict[str, dict[str, Any]]) -> None:
        """Forget all but the links. `resume` may follow."""
        for siphon in self._site.siphons:
            followed = self._followed[siphon.id]
            followed.diagnosis = Diagnosis(self._site, siphon, learned.get(siphon.id))
            followed.from_events, followed.back_since = {}, None
        self._share_reservoir()

    def position(self, siphon_id: str) -> dict[str, Any]:
        """How far the board has been followed, as JSON for `resume`."""
        followed = self._followed[siphon_id]
        return followed.session.position() | {"from_events": list(followed.from_events)}

    def resume(
        self, siphon_id: str, position: dict[str, Any] | None, active: dict[str, str], away_s: float = 0.0
    ) -> None:
        """Go on from before a restart. `active` is {code: message} of the alarms that were."""
        followed = self._followed[siphon_id]
        if position is not None and followed.session.latest is None:
            followed.session.resume(position, away_s)
            followed.from_events = {code: HANDOVER_S for code in position["from_events"] if code in active}
        followed.told = {code: text for code, text in active.items() if code != "settings_differ"}
        followed.link_lost = "link_lost" in active
        ours = {"link_lost", "settings_differ", *followed.from_events}
        followed.diagnosis.resume({code: text for code, text in active.items() if code not in ours})

    def receive(self, siphon_id: str, data: bytes, now_s: float) -> list[Record]:
        """What `data` tells, in order: each sample is followed by the alarm changes that it brought."""
        followed = self._followed[siphon_id]
        session = followed.session
        records: list[Record] = []
        before, heard_s = session.latest, session.heard_s
        for record in session.receive(data, now_s):
            if type(record) is Sample:
                if before is not None and record.elapsed_s - before.elapsed_s >= self._on_delay_s:
                    self._look_back(followed, before, record, now_s - heard_s, records)
                before = record
            records.append(record)
            if type(record) is Sample:
                if followed.from_events:
                    followed.hand_over()
                for change in followed.diagnosis.step(record):
                    followed.from_events.pop(change.code, None)
                    followed.tell(change, records)
                if followed.diagnosis.request:
                    session.request, followed.diagnosis.request = followed.diagnosis.request, ""
                if session.unseen_reset:
                    session.unseen_reset = False
                    text = "the controller restarted since the gateway last heard from it. Check its supply."
                    followed.raise_from_event(record.elapsed_s, "controller_reset", text, records)
            elif type(record) is BoardEvent:
                followed.take_event(record, records)
            elif type(record) is Standing:
                followed.diagnosis.keep_to(record.rate_m_s, record.to_m)
        return records

    def tick(self, now_s: float) -> list[AlarmChange | Reply]:
        """What time alone brings. Call it about once a second, or more often."""
        self._now_s = now_s
        records: list[AlarmChange | Reply] = []
        for followed in self._followed.values():
            session = followed.session
            if followed.link_lost:
                self._await_link(followed, now_s, records)
            elif now_s - session.heard_s >= self._on_delay_s:
                silent_s = now_s - session.heard_s
                self._lose_link(followed, session.latest, session.elapsed_s, silent_s, records)
            records += session.tick(now_s)
        if self._sharing is not None:
            self._share(self._sharing, now_s)
        return records

    def _share(self, sharing: Sharing, now_s: float) -> None:
        # Leases run on the boards' time, which a simulator may speed up.
        now_s = max(now_s, *(session.readings for session in self.sessions.values()))
        if now_s - self._shared_s >= 1:
            self._shared_s = now_s
            latest = {
                name: None if followed.link_lost else followed.session.latest
                for name, followed in self._followed.items()
            }
            for name, text in sharing.step(now_s, latest):
                self.sessions[name].share(text)

    def outgoing(self, siphon_id: str, now_s: float) -> bytes:
        return self.sessions[siphon_id].outgoing(now_s)

    def command(self, siphon_id: str, text: str) -> int:
        """Ask the board. One Reply with this ticket will come, from `receive` or `tick`."""
        ticket = next(self._tickets)
        self.sessions[siphon_id].command(text, ticket, self._now_s)
        return ticket

    def _look_back(
        self, followed: _Followed, before: Sample, after: Sample, silent_s: float, records: list[Record]
    ) -> None:
        """A sped-up board's outage can be over before our own clock has counted the on delay."""
        pace, gap_s = followed.session.pace, after.elapsed_s - before.elapsed_s
        if pace > 1 and silent_s * pace >= gap_s / 2 and not followed.link_lost:
            self._lose_link(followed, before, before.elapsed_s, self._on_delay_s, records)

    def _lose_link(
        self, followed: _Followed, last: Sample | None, since_s: float, silent_s: float, records: list[Any]
    ) -> None:
        session = followed.session
        followed.link_lost, followed.back_since = True, None
        if session.identity is not None and not session.identity.is_ours:
            text = f"no readings can be used. {identity_advice(self._site, session.identity)}"
        else:
            text = (
                f"no reading from the controller for {duration(silent_s)}. "
                f"Check its power and the cable{f' on {followed.port}' if followed.port else ''}. "
            )
            if last is not None and last.flags & messages.PRIMED:
                text += "The siphon was primed. With power the controller goes on by itself; "
                text += "without it, the water may be running unchecked."
        message = f"{followed.name}: {text}".rstrip()
        followed.tell(AlarmChange(since_s + int(silent_s), followed.id, "link_lost", True, message), records)

    def _await_link(self, followed: _Followed, now_s: float, records: list[AlarmChange | Reply]) -> None:
        session = followed.session
        if session.latest is None or now_s - session.heard_s >= min(self._on_delay_s, 5.0):
            followed.back_since = None
            return
        since_s, readings = followed.back_since = followed.back_since or (session.heard_s, session.readings)
        back_s = session.heard_s - since_s if session.pace == 1 else session.readings - readings
        if back_s >= self._off_delay_s:
            followed.link_lost = False
            message = f"{followed.name}: readings from the controller have come back."
            followed.tell(AlarmChange(session.elapsed_s, followed.id, "link_lost", False, message), records)
