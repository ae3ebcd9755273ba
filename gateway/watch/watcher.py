"""The loop of `siphonctl watch`: read, decide, store, and only then confirm and send."""

import logging
import queue
import re
import sqlite3
import threading
import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

from paho.mqtt.client import MQTTMessage

from gateway.errors import Refused
from gateway.watch import pulse
from gateway.watch.config import WatchConfig
from gateway.watch.delivery import channels
from gateway.watch.dispatch import Dispatch
from gateway.watch.heartbeat import Heart
from gateway.watch.notices import Notice, Parcel
from gateway.watch.reports import LARGEST_PAYLOAD_BYTES, Report, Telemetry
from gateway.watch.roster import BLIND, Roster
from gateway.watch.state import StateFile
from gateway.watch.subscription import Link, Subscription

log = logging.getLogger("siphonctl.watch")

TICK_S = 0.5
BATCH = 200  # messages to one write; fewer than a site's remembered events
MOST_QUEUED = 5000  # then the broker is no longer read, and holds the rest
LAST_SENDS_S = 10.0  # at the end, the wait for sends under way: one cut short would be sent twice
COMPLAINT_INTERVAL_S = 60.0
FAILING_S = 30.0  # a service that fails for less is not worth a notice
_TOPIC = re.compile(
    r"siphon/([A-Za-z0-9][\w-]{0,47})/(?:(event|status)|[^/]*/(telemetry|alarm)(?:/[^/]+)?)", re.A
)


class _Sent(NamedTuple):
    contact: str
    parcel: Parcel
    delivered: bool


class Watcher:
    """`show` is called with every notice, whoever gets it. Raises InputError or Refused."""

    def __init__(self, config: WatchConfig, state: StateFile, show: Callable[[Notice], object]) -> None:
        self._state, self._show = state, show
        self._inbox: queue.Queue[Any] = queue.Queue(MOST_QUEUED)
        recipients = {contact.name: channels(contact) for contact in config.contacts}
        self._channels = {name: channel for each in recipients.values() for name, channel in each.items()}
        self._subscription = Subscription(config, state.client_id, self._inbox)
        state.claim()
        sites = state.sites()
        # Timers run on the monotonic clock, and a wall clock that was set back does not hold up reminders.
        stored_s = [
            t for r in sites.values() for c in r.concerns.values() for t in (c.since_s, *c.told_s.values())
        ]
        self._epoch_s = max([time.time(), *stored_s]) - time.monotonic()
        self._roster = Roster(config, sites, self._now())
        names = {contact: list(each) for contact, each in recipients.items()}
        self._dispatch = Dispatch(self._roster, names, state.notices(), max(config.offline_after, FAILING_S))
        # Not at once, or a watcher in a crash loop would seem well.
        self._heart = config.heartbeat and Heart(config.heartbeat, self._now() + pulse.GRACE_S + TICK_S)
        self._command = state.command()
        self._acknowledged: set[int] = set()
        self._sending = 0
        self._link: Link | None = None
        self._complained_s = 0.0

    @property
    def following(self) -> bool:
        return self._link is not None and self._link.up

    def _now(self) -> float:
        return self._epoch_s + time.monotonic()

    def run(self, stopping: threading.Event) -> None:
        self._tick()  # an acknowledgement left while we were away covers only what was open then
        self._subscription.start()
        try:
            tick_s = 0.0
            while not stopping.is_set():
                received = self._take_batch()
                if self._now() >= tick_s:
                    tick_s = self._now() + TICK_S
                    self._tick()
                self._store()
                for message, connection in received:
                    self._subscription.confirm(message, connection)
                self._send()
            deadline_s = self._now() + LAST_SENDS_S
            while self._sending and self._now() < deadline_s:
                self._take_batch()
                self._store()
        finally:
            self._subscription.stop()

    def _take_batch(self) -> list[tuple[MQTTMessage, int]]:
        received = []
        for taken in range(BATCH):
            try:
                item = self._inbox.get(block=not taken, timeout=TICK_S)
            except queue.Empty:
                break
            if isinstance(item, Link):
                self._link_changed(item)
            elif isinstance(item, _Sent):
                self._sent(item)
            else:
                self._read(item[0])
                received.append(item)
        return received

    def _link_changed(self, link: Link) -> None:
        if link != self._link:
            log.info(f"Following the broker at {self._subscription.address}." if link.up else link.why)
        self._link = link
        if link.up:
            self._roster.connected(self._now())
        else:
            self._roster.disconnected(link.why, self._now())

    def _read(self, message: MQTTMessage) -> None:
        try:
            match = _TOPIC.fullmatch(message.topic)
            if match and message.payload and self._roster.follow(match[1], self._now()):
                self._apply(match[1], match[2] or match[3], message)
        except ValueError:
            if self._now() - self._complained_s >= COMPLAINT_INTERVAL_S:
                self._complained_s = self._now()
                log.warning("Passed over a message that is not a gateway's, or is too long.")

    def _apply(self, site: str, kind: str, message: MQTTMessage) -> None:
        roster, payload, now_s = self._roster, message.payload, self._now()
        if len(payload) > LARGEST_PAYLOAD_BYTES:
            raise ValueError
        if kind == "status" and payload == b"offline":
            roster.offline(site, now_s)
        elif kind == "status":
            roster.online(site, now_s, message.retain)
        elif kind == "telemetry" and not message.retain:
            roster.telemetry(site, Telemetry.model_validate_json(payload), now_s)
        elif kind == "event":
            roster.event(site, Report.model_validate_json(payload), now_s)
        elif kind == "alarm":
            roster.state(site, Report.model_validate_json(payload), now_s)

    def _tick(self) -> None:
        if not self._subscription.alive:
            raise Refused("The connection to the broker has died. Start `siphonctl watch` again.")
        for number, site in self._state.acknowledgements():
            if number not in self._acknowledged:
                self._roster.mute(site)
                self._acknowledged.add(number)
        self._roster.tick(self._now())
        sees = self.following and not set(BLIND).intersection(self._roster.own_troubles())
        if self._heart and sees and self._dispatch.can_deliver:
            self._heart.beat(self._now())

    def _store(self) -> None:
        """If the disk fails, people are still told, and what is unsaved is tried again."""
        roster, unsaved = self._roster, self._dispatch.unsaved
        for notice in self._dispatch.sort():
            self._show(self._with_our_command(notice))
        if not (roster.changed or unsaved):
            return
        changed = {site: roster.sites[site] for site in roster.changed if site in roster.sites}
        try:
            self._state.save(changed, unsaved, self._acknowledged)
        except sqlite3.Error as error:
            message = f"{self._state.path}: {error}. After a restart, some notices may be lost or come twice."
            roster.own_trouble("storage", "cannot store its state", message, self._now())
        else:
            roster.changed.clear()
            unsaved.clear()
            self._acknowledged.clear()
            roster.own_trouble_over("storage", "can store its state again")

    def _with_our_command(self, notice: Notice) -> Notice:
        return replace(notice, body=notice.body.replace("siphonctl watch --", f"{self._command} --"))

    def _send(self) -> None:
        def deliver(name: str, parcel: Parcel) -> None:
            delivered = self._channels[name].send(self._with_our_command(parcel.notice))
            self._inbox.put(_Sent(name, parcel, delivered))

        for name, parcel in self._dispatch.parcels(self._now()):
            self._sending += 1
            threading.Thread(target=deliver, args=(name, parcel), daemon=True).start()

    def _sent(self, sent: _Sent) -> None:
        failures = self._dispatch.trays[sent.contact].failures
        self._sending -= 1
        if sent.delivered and failures:
            log.info("%s can be notified again.", sent.contact)
        elif not (sent.delivered or failures):
            log.warning("%s could not be notified. Trying again until it works.", sent.contact)
        self._dispatch.settle(*sent, self._now())
