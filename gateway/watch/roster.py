"""Who is told what, and when. No clock, no I/O: messages and times come in, notices go out."""

import hashlib
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import UTC

from gateway.alarms.codes import Priority
from gateway.alarms.text import without_names
from gateway.quantities.display import duration
from gateway.watch.config import Contact, WatchConfig
from gateway.watch.notices import RANK, Kind, Notice
from gateway.watch.reports import Report
from gateway.watch.state import Concern, SiteRecord

OWN = "(watch)"  # the watcher's own troubles are kept as a site's; no site can have this id
SILENCE = "silent"
# Far more than a gateway or a broker has unconfirmed at once, which is all that either sends again.
RECENT_EVENTS = 256
# An alarm's retained state can overtake its event. It is believed once no event has come for this long.
SETTLE_S = 10.0
MISSED_TELEMETRY = 3  # a site that reports seldom is silent only after this many of its intervals
MOST_SITES = 100_000
MOST_ALARMS = 4000  # of one site: twice every code on a hundred siphons


@dataclass
class _Pulse:
    """What is known of a site since the broker was last reached."""

    heard_s: float
    interval_s: float = 0.0
    offline_s: float | None = None
    held: dict[str, Report] = field(default_factory=dict)
    settled_s: float = 0.0


class Roster:
    """The caller drains `notices`, each with the names of the contacts that get it, and `changed`."""

    def __init__(self, config: WatchConfig, sites: dict[str, SiteRecord], now_s: float) -> None:
        self._config = config
        self.sites = {OWN: SiteRecord("siphonctl watch")}
        self.sites |= {site: SiteRecord(site) for site in config.sites or ()}
        self.sites |= {site: kept for site, kept in sites.items() if site in self.sites or not config.sites}
        self.notices: list[tuple[Notice, list[str]]] = []
        self.changed: set[str] = set()
        self._pulses = {site: _Pulse(now_s) for site in self.sites if site != OWN}
        self._contacts: dict[str, list[Contact]] = {}
        self._blind_since_s: float | None = now_s
        self._blind_because = "It has not answered."

    def connected(self, now_s: float) -> None:
        if self._blind_since_s is not None:
            for pulse in self._pulses.values():
                pulse.heard_s, pulse.offline_s = now_s, None
        self._blind_since_s = None
        self._close(OWN, "broker", "the broker is back")

    def disconnected(self, why: str, now_s: float) -> None:
        self._blind_because = why
        if self._blind_since_s is None:
            self._blind_since_s = now_s

    def own_trouble(self, key: str, title: str, message: str, now_s: float) -> None:
        if key not in self.sites[OWN].concerns:
            self._open(OWN, key, Concern(title, message, "high", now_s), now_s)

    def own_trouble_over(self, key: str, title: str) -> None:
        self._close(OWN, key, title)

    def follow(self, site: str, now_s: float) -> bool:
        """Take a site on, if it is wanted and there is room. The methods below are for sites followed."""
        if site not in self._pulses and not self._config.sites and len(self._pulses) < MOST_SITES:
            self.sites[site], self._pulses[site] = SiteRecord(site), _Pulse(now_s)
            self.changed.add(site)
        return site in self._pulses

    def heard(self, site: str, now_s: float, interval_s: float = 0.0) -> None:
        """The site has spoken just now. A retained message shows nothing of the kind."""
        pulse = self._pulses[site]
        pulse.heard_s, pulse.offline_s, pulse.interval_s = now_s, None, interval_s or pulse.interval_s
        self._close(site, SILENCE, "heard from again")

    def offline(self, site: str, now_s: float) -> None:
        if self._pulses[site].offline_s is None:
            self._pulses[site].offline_s = now_s

    def event(self, site: str, report: Report, now_s: float) -> None:
        record, pulse = self.sites[site], self._pulses[site]
        # Not by `seq` alone: it starts again on a new gateway, and goes back on one restored from a copy.
        identity = repr((report.store, report.seq, report.key, report.active, report.time))
        fingerprint = int.from_bytes(hashlib.blake2b(identity.encode(), digest_size=6).digest())
        if fingerprint in record.recent or not self._has_room(record, report):
            return
        record.recent = [*record.recent[1 - RECENT_EVENTS :], fingerprint]
        self.changed.add(site)
        self._count(site, report)
        if record.told_ahead.pop(report.key, None) != report.active:
            self._change(site, report, now_s)
        pulse.settled_s = now_s + SETTLE_S
        held = pulse.held.pop(report.key, None)
        if held and held.seq is not None and held.store == report.store:
            self.state(site, held, now_s)

    def state(self, site: str, report: Report, now_s: float) -> None:
        """An alarm's retained state: it brings acknowledgements, and alarms whose event was missed."""
        record, pulse = self.sites[site], self._pulses[site]
        last = record.alarm_seqs.get(report.key) if report.store == record.store else None
        if last is not None and report.seq is not None and report.seq <= last:
            if report.seq == last:
                self._attend(site, report)
        elif len(pulse.held) < MOST_ALARMS:
            pulse.held[report.key] = report
            pulse.settled_s = now_s + SETTLE_S

    def mute(self, site: str) -> None:
        """Acknowledge here all that is open at a site, as when the site cannot be reached."""
        for concern in self.sites.get(site, SiteRecord(site)).concerns.values():
            concern.muted = True
        self.changed.add(site)

    def tick(self, now_s: float) -> None:
        if self._blind_since_s is None:
            for site, pulse in self._pulses.items():
                self._check_silence(site, pulse, now_s)
                if pulse.held and now_s >= pulse.settled_s:
                    self._settle(site, pulse, now_s)
        elif now_s - self._blind_since_s >= max(self._config.offline_after, SETTLE_S):
            message = f"{self._blind_because} No alarm can arrive until it is back."
            self.own_trouble("broker", "cannot reach the broker", message, now_s)
        for site, record in self.sites.items():
            for key, concern in record.concerns.items():
                if not concern.attended:
                    self._remind(site, key, concern, now_s)

    def _has_room(self, record: SiteRecord, report: Report) -> bool:
        known = max(len(record.alarm_seqs), len(record.concerns))
        return known < MOST_ALARMS or report.key in record.alarm_seqs or report.key in record.concerns

    def _count(self, site: str, report: Report) -> None:
        record = self.sites[site]
        if report.seq is None:
            return
        if report.store != record.store or report.seq <= (record.seq or 0):
            record.store, record.seq, record.alarm_seqs = report.store, None, {}
        if record.seq is not None and report.seq > record.seq + 1:
            title = f"{report.seq - record.seq - 1} of its events did not arrive"
            body = "The site's journal has them. Alarms that are still active are told as usual."
            self._tell(site, "gap", "news", "medium", title, body, self._first_line(site, "medium"))
        record.seq = record.alarm_seqs[report.key] = report.seq

    def _change(self, site: str, report: Report, now_s: float) -> None:
        record = self.sites[site]
        record.name = report.name or record.name
        title = report.title + (f", siphon {report.siphon}" if report.siphon else "")
        title += " (bench test)" if report.bench else ""
        body = without_names(report.message, record.name, report.siphon or "")
        body += f"\nAt {report.time.astimezone(UTC):%Y-%m-%d %H:%M} UTC." if report.time else ""
        if report.active:
            concern = Concern(title, body, report.urgency, now_s)
            concern.shelved, concern.acknowledged = report.shelved, report.acknowledged
            self._open(site, report.key, concern, now_s)
            return
        concern_was = record.concerns.pop(report.key, None)
        unseen = [] if report.shelved else self._first_line(site, report.urgency)
        told = list(concern_was.told_s) if concern_was else unseen
        self._tell(site, report.key, "cleared", report.urgency, f"cleared: {title}", body, told)

    def _settle(self, site: str, pulse: _Pulse, now_s: float) -> None:
        record = self.sites[site]
        for key, report in pulse.held.items():
            if report.active != (key in record.concerns) and self._has_room(record, report):
                record.told_ahead[key] = report.active
                self._change(site, report, now_s)
                self.changed.add(site)
            self._attend(site, report)
        pulse.held.clear()

    def _attend(self, site: str, report: Report) -> None:
        concern = self.sites[site].concerns.get(report.key)
        if concern is None or (concern.acknowledged, concern.shelved) == (
            report.acknowledged,
            report.shelved,
        ):
            return
        was_attended = concern.acknowledged or concern.shelved
        concern.acknowledged, concern.shelved = report.acknowledged, report.shelved
        self.changed.add(site)
        if not was_attended:
            title = f"{'shelved' if report.shelved else 'acknowledged'}: {concern.title}"
            body = f"By {report.acknowledged_by}." if report.acknowledged_by else ""
            self._tell(site, f"{report.key}/ack", "news", concern.priority, title, body, concern.told_s)

    def _check_silence(self, site: str, pulse: _Pulse, now_s: float) -> None:
        if pulse.offline_s is not None and now_s - pulse.offline_s >= self._config.offline_after:
            evidence = "Its gateway has stopped or lost its link to the broker."
        elif now_s - pulse.heard_s >= max(self._config.silent_after, MISSED_TELEMETRY * pulse.interval_s):
            evidence = f"Nothing has come from it for {duration(now_s - pulse.heard_s)}."
        else:
            return
        if SILENCE not in self.sites[site].concerns:
            advice = (
                "If its controller has power it carries on, but no alarm can reach you. Check the site's "
                f"power and link. To stop reminders: siphonctl watch --ack {site}"
            )
            self._open(site, SILENCE, Concern("site is silent", f"{evidence} {advice}", "high", now_s), now_s)

    def _open(self, site: str, key: str, concern: Concern, now_s: float) -> None:
        told = [] if concern.attended else self._first_line(site, concern.priority)
        concern.told_s = dict.fromkeys(told, now_s)
        self.sites[site].concerns[key] = concern
        self.changed.add(site)
        self._tell(site, key, "alarm", concern.priority, concern.title, concern.message, told)

    def _close(self, site: str, key: str, title: str) -> None:
        if concern := self.sites[site].concerns.pop(key, None):
            self.changed.add(site)
            self._tell(site, key, "cleared", concern.priority, title, "", concern.told_s)

    def _remind(self, site: str, key: str, concern: Concern, now_s: float) -> None:
        due = []
        for contact in self._concerned(site, concern.priority):
            told_s = concern.told_s.get(contact.name)
            if now_s >= (
                concern.since_s + contact.after if told_s is None else told_s + self._config.repeat_every
            ):
                due.append(contact.name)
        if due:
            concern.told_s |= dict.fromkeys(due, now_s)
            self.changed.add(site)
            title = f"{concern.title}, not acknowledged for {duration(now_s - concern.since_s)}"
            self._tell(site, key, "reminder", concern.priority, title, concern.message, due)

    def _concerned(self, site: str, priority: Priority) -> list[Contact]:
        if site not in self._contacts:
            everyone = self._config.contacts
            self._contacts[site] = [c for c in everyone if site == OWN or c.sites is None or site in c.sites]
        return [contact for contact in self._contacts[site] if RANK[priority] >= RANK[contact.priority]]

    def _first_line(self, site: str, priority: Priority) -> list[str]:
        return [contact.name for contact in self._concerned(site, priority) if not contact.after]

    def _tell(
        self, site: str, key: str, kind: Kind, priority: Priority, title: str, body: str, names: Iterable[str]
    ) -> None:
        notice = Notice(
            f"{site}/{key}", kind, priority, f"{self.sites[site].name[:60]}: {title}", body.strip()
        )
        self.notices.append((notice, list(names)))
