"""Who is told what, and when. No clock, no I/O: messages and times come in, notices go out."""

import hashlib
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

from gateway.alarms.codes import Priority
from gateway.alarms.text import without_names
from gateway.quantities.display import duration
from gateway.watch import news, pulse
from gateway.watch.config import Contact, WatchConfig
from gateway.watch.notices import RANK, Kind, Notice
from gateway.watch.pulse import Arrivals, Pulse
from gateway.watch.reports import Report, Telemetry, zone_named
from gateway.watch.state import Concern, SiteRecord

OWN = "(watch)"  # the watcher's own troubles are kept as a site's; no site can have this id
BLIND = ("broker", "reconnects", "deaf")  # those of them with which no alarm may arrive
# Far more than a gateway or a broker has unconfirmed at once, which is all that either sends again.
RECENT_EVENTS = 256
# An alarm's retained state can overtake its event. It is believed once no event has come for this long.
SETTLE_S = 10.0
UNTOLD_S = 60.0  # an alarm that only telemetry lists is believed after this long
MOST_SITES = 100_000
MOST_ALARMS = 4000  # of one site: twice every code on a hundred siphons


@dataclass
class _Pending:
    """What a site has said, and is not yet believed."""

    held: dict[str, Report] = field(default_factory=dict)
    settled_s: float = 0.0
    doubts_s: dict[str, float] = field(default_factory=dict)  # since when telemetry has said otherwise


class Roster:
    """The caller drains `notices`, each with the names of the contacts that get it, and `changed`."""

    def __init__(self, config: WatchConfig, sites: dict[str, SiteRecord], now_s: float) -> None:
        self._config = config
        self.sites = {OWN: SiteRecord("siphonctl watch")}
        self.sites |= {site: SiteRecord(site) for site in config.sites or ()}
        self.sites |= {site: kept for site, kept in sites.items() if site in self.sites or not config.sites}
        self.notices: list[tuple[Notice, list[str]]] = []
        self.changed: set[str] = set()
        self._pulses = {site: self._resumed(kept, now_s) for site, kept in self.sites.items() if site != OWN}
        self._pending = {site: _Pending() for site in self._pulses}
        self._latest: dict[str, Telemetry] = {}
        self._contacts: dict[str, list[Contact]] = {}
        self._started_s = now_s
        self._blind_since_s: float | None = now_s
        self._blind_because = "It has not answered."
        self._arrivals = Arrivals()

    def _resumed(self, kept: SiteRecord, now_s: float) -> Pulse:
        """A restart does not start the wait for a silent site again."""
        found = Pulse(now_s, kept.interval_s)
        if kept.heard_s is not None:
            grace_s = max(pulse.GRACE_S, pulse.MISSED_TELEMETRY * kept.interval_s)
            found.heard_s = min(now_s, max(kept.heard_s, now_s + grace_s - found.patience_s(self._config)))
        return found

    def connected(self, now_s: float) -> None:
        if self._blind_since_s is None:
            return
        if "broker" in self.sites[OWN].concerns:  # that time was told of, and is not held against the sites
            for each in self._pulses.values():
                each.heard_s = min(each.heard_s + now_s - self._blind_since_s, now_s)
                each.offline_s = None if each.offline_s is None else now_s
        self._blind_since_s = None
        self._arrivals.note(now_s)
        self._close(OWN, "broker", "the broker is back")

    def disconnected(self, why: str, now_s: float) -> None:
        self._blind_because = why
        if self._blind_since_s is None:
            self._blind_since_s = now_s

    def own_troubles(self) -> list[str]:
        return list(self.sites[OWN].concerns)

    def own_trouble(self, key: str, title: str, message: str, now_s: float) -> None:
        if key not in self.sites[OWN].concerns:
            self._open(OWN, key, Concern(title, message, "high", now_s), now_s)

    def own_trouble_over(self, key: str, title: str) -> None:
        self._close(OWN, key, title)

    def follow(self, site: str, now_s: float) -> bool:
        """Take a site on, if it is wanted and there is room. The methods below are for sites followed."""
        if site not in self._pulses and not self._config.sites and len(self._pulses) < MOST_SITES:
            self.sites[site], self._pulses[site] = SiteRecord(site, heard_s=now_s), Pulse(now_s)
            self._pending[site] = _Pending()
            self.changed.add(site)
        return site in self._pulses

    def heard(self, site: str, now_s: float, interval_s: float = 0.0) -> None:
        """The site's readings are arriving."""
        life, record = self._pulses[site], self.sites[site]
        life.heard_s, life.offline_s, life.interval_s = now_s, None, interval_s or life.interval_s
        if now_s - (record.heard_s or 0) > self._config.silent_after or record.interval_s != life.interval_s:
            record.heard_s, record.interval_s = now_s, life.interval_s
            self.changed.add(site)
        self._close(site, "silent", pulse.OVER["silent"])

    def offline(self, site: str, now_s: float) -> None:
        if self._pulses[site].offline_s is None:
            self._pulses[site].offline_s = now_s

    def online(self, site: str, now_s: float, retained: bool) -> None:
        """No sign of life. If it is retained, the gateway came back while we were away."""
        if retained:
            self._pulses[site].offline_s = None
        else:
            self._pulses[site].arrivals.note(now_s)

    def telemetry(self, site: str, now: Telemetry, now_s: float) -> None:
        record, simulated = self.sites[site], now.simulated or now.bench
        self._pulses[site].spoke(now.store, now_s)
        if simulated and record.real:  # a rehearsal says nothing of the dam
            return
        if not now.stale or "link_lost" in (now.alarms or ()):  # that alarm tells of the silence
            self.heard(site, now_s, now.interval_s)
        before = record.name, record.real, dict(record.doing)
        record.name, record.real = now.name or record.name, record.real or not (simulated or now.stale)
        if len(record.doing) < MOST_ALARMS:
            for priority, title in news.changes(record.doing, now):
                title += " (simulated)" * simulated
                self._tell(site, "news", "news", priority, title, "", self._first_line(site, priority))
        if before != (record.name, record.real, record.doing):
            self.changed.add(site)
        if not now.stale:
            self._latest[site] = now
        if now.alarms is not None:
            self._compare(site, now, now_s)

    def _compare(self, site: str, now: Telemetry, now_s: float) -> None:
        """Mends what a lost event, or a broker that keeps no retained state, has left wrong."""
        record, doubts_s, prefix = self.sites[site], self._pending[site].doubts_s, f"{now.siphon}/"
        listed = {prefix + code for code in now.alarms or ()}
        for key in listed | {key for key in (*record.concerns, *doubts_s) if key.startswith(prefix)}:
            if (key in listed) == (key in record.concerns):
                doubts_s.pop(key, None)
            elif key in listed and now_s - doubts_s.setdefault(key, now_s) >= UNTOLD_S:
                code = key.removeprefix(prefix)
                report = Report(siphon=now.siphon, code=code, active=True, store=now.store, bench=now.bench)
                if self._has_room(record, report):
                    self._change(site, report, now_s)
            elif key in listed or now.stale:
                continue
            elif now_s - doubts_s.setdefault(key, now_s) >= self._config.silent_after:
                self._close(site, key, f"no longer reported: {record.concerns[key].title}")

    def event(self, site: str, report: Report, now_s: float) -> None:
        record, pending = self.sites[site], self._pending[site]
        # Not by `seq` alone: it starts again on a new gateway, and goes back on one restored from a copy.
        identity = repr((report.store, report.seq, report.key, report.active, report.time))
        fingerprint = int.from_bytes(hashlib.blake2b(identity.encode(), digest_size=6).digest())
        if fingerprint in record.recent or not self._has_room(record, report):
            return
        record.recent = [*record.recent[1 - RECENT_EVENTS :], fingerprint]
        self.changed.add(site)
        self._count(site, report)
        self._pulses[site].spoke(report.store, now_s)
        told = record.told_ahead.pop(report.key, None) == report.active == (report.key in record.concerns)
        if not told:
            self._change(site, report, now_s)
        pending.settled_s = now_s + SETTLE_S
        held = pending.held.pop(report.key, None)
        if held and (held.seq is not None if held.store == report.store else held.active):
            self.state(site, held, now_s)

    def state(self, site: str, report: Report, now_s: float) -> None:
        """An alarm's retained state: it brings acknowledgements, and alarms whose event was missed."""
        record, pending = self.sites[site], self._pending[site]
        held = pending.held.get(report.key)
        if held and held.active and held.store != report.store and not report.active:
            return
        last = record.alarm_seqs.get(report.key) if report.store == record.store else None
        if last is not None and report.seq is not None and report.seq <= last:
            if report.seq == last:
                self._attend(site, report)
        elif len(pending.held) < MOST_ALARMS:
            pending.held[report.key] = report
            pending.settled_s = now_s + SETTLE_S

    def mute(self, site: str) -> None:
        """Acknowledge here all that is open at a site, as when the site cannot be reached."""
        record = self.sites.get(site, SiteRecord(site))
        record.unanswered.clear()
        for concern in record.concerns.values():
            concern.muted = True
        self.changed.add(site)

    def tick(self, now_s: float) -> None:
        config = self._config
        if self._blind_since_s is not None and now_s - self._blind_since_s >= max(
            config.offline_after, SETTLE_S
        ):
            message = f"{self._blind_because} No alarm can arrive until it is back."
            self.own_trouble("broker", "cannot reach the broker", message, now_s)
        if "broker" not in self.sites[OWN].concerns:
            self._check_own_hearing(now_s)
            for site, pending in self._pending.items():
                self._check_life(site, now_s)
                if pending.held and now_s >= pending.settled_s:
                    self._settle(site, pending, now_s)
        if now_s - self._started_s >= pulse.GRACE_S:
            self._send_summaries(now_s)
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

    def _change(self, site: str, report: Report, now_s: float) -> bool:
        """Only the gateway that raised an alarm clears it. Returns whether anything was told."""
        record, store, seq = self.sites[site], report.store or "", -1 if report.seq is None else report.seq
        was, held = record.concerns.get(report.key), self._pending[site].held.get(report.key)
        raised = was.raised if was else {}
        if 0 <= seq <= raised.get(store, -1):  # from a backlog, which its retained state overtook
            return False
        record.name = report.name or record.name
        self._pending[site].doubts_s.pop(report.key, None)
        title, body = _words(record.name, report)
        if report.active:
            since_s = was.since_s if was and not was.attended else record.unanswered.pop(report.key, now_s)
            concern = Concern(title, body, report.urgency, since_s, raised=raised | {store: seq})
            concern.shelved, concern.acknowledged = report.shelved, report.acknowledged
            self._open(site, report.key, concern, now_s)
            return True
        if held and held.active and (held.store != report.store or (held.seq or 0) > seq):
            raised |= {} if held.seq is None else {held.store or "": held.seq}
            return False
        if raised.keys() - {store, ""}:
            raised.pop(store, None)
            return False
        record.concerns.pop(report.key, None)
        if was and not (was.attended or report.acknowledged):
            record.unanswered[report.key] = was.since_s
        unseen = [] if report.shelved else self._first_line(site, report.urgency)
        told = list(was.told_s) if was else unseen
        self._tell(site, report.key, "cleared", report.urgency, f"cleared: {title}", body, told)
        return True

    def _settle(self, site: str, pending: _Pending, now_s: float) -> None:
        record, held, pending.held = self.sites[site], pending.held, {}
        for key, report in held.items():
            if report.active != (key in record.concerns) and self._has_room(record, report):
                if self._change(site, report, now_s):
                    record.told_ahead[key] = report.active
                self.changed.add(site)
            self._attend(site, report)

    def _attend(self, site: str, report: Report) -> None:
        record = self.sites[site]
        concern = record.concerns.get(report.key)
        if report.acknowledged and record.unanswered.pop(report.key, None) is not None:
            self.changed.add(site)
        if (
            concern is None
            or not report.active
            or (concern.raised and (report.store or "") not in concern.raised)
        ):
            return
        if (concern.acknowledged, concern.shelved) == (report.acknowledged, report.shelved):
            return
        was_attended = concern.acknowledged or concern.shelved
        concern.acknowledged, concern.shelved = report.acknowledged, report.shelved
        self.changed.add(site)
        if not was_attended:
            title = f"{'shelved' if report.shelved else 'acknowledged'}: {concern.title}"
            body = f"By {report.acknowledged_by}." if report.acknowledged_by else ""
            self._tell(site, f"{report.key}/ack", "news", concern.priority, title, body, concern.told_s)

    def _check_life(self, site: str, now_s: float) -> None:
        concerns, troubles = self.sites[site].concerns, self._pulses[site].troubles(self._config, site, now_s)
        for key, (title, message) in troubles.items():
            if key not in concerns:
                self._open(site, key, Concern(title, message, "high", now_s), now_s)
        for key in ("restarts", "twins"):  # only a reading ends a silence
            if key in concerns and key not in troubles:
                self._close(site, key, pulse.OVER[key])

    def _check_own_hearing(self, now_s: float) -> None:
        if self._arrivals.are_frequent(now_s, self._config.silent_after):
            message = "Another watcher may be using the same account. Give each its own."
            self.own_trouble("reconnects", "keeps losing the broker", message, now_s)
        else:
            self._close(OWN, "reconnects", "stays connected to the broker")
        if self._pulses:
            self._close(OWN, "deaf", "hears a site")
        elif now_s - self._started_s >= self._config.silent_after:
            message = "No gateway has connected, or the broker's access rules hide them from this account."
            self.own_trouble("deaf", "hears no site", message, now_s)

    def _send_summaries(self, now_s: float) -> None:
        here, sent = datetime.fromtimestamp(now_s, ZoneInfo(self._config.timezone)), self.sites[OWN].doing
        for contact in self._config.contacts:
            today = here.date().isoformat()
            if (
                contact.summary_at is not None
                and here.time() >= contact.summary_at
                and sent.get(contact.name) != today
            ):
                sent[contact.name] = today
                self.changed.add(OWN)
                sites = {
                    site: self.sites[site] for site in contact.sites or self._pulses if site in self.sites
                }
                body = news.summary(sites, self._latest) or "No site has been heard."
                self._tell(OWN, "summary", "news", "low", "daily summary", body, [contact.name])

    def _open(self, site: str, key: str, concern: Concern, now_s: float) -> None:
        told = [] if concern.attended else self._first_line(site, concern.priority)
        was = self.sites[site].concerns.get(key)
        concern.told_s = (was.told_s if was else {}) | dict.fromkeys(told, now_s)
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


def _words(site_name: str, report: Report) -> tuple[str, str]:
    title = report.title + (f", siphon {report.siphon}" if report.siphon else "")
    title += " (bench test)" if report.bench else " (simulated)" if report.simulated else ""
    body = without_names(report.message, site_name, report.siphon or "")
    if report.time:
        body += f"\nAt {report.time.astimezone(zone_named(report.timezone) or UTC):%Y-%m-%d %H:%M %Z}."
    return title, body
