"""What the gateway says on MQTT, and when. It runs in the gateway's thread."""

import json
from collections import deque
from dataclasses import replace
from functools import partial
from typing import Any

from gateway.alarms.codes import ALARMS
from gateway.mqtt import discovery
from gateway.mqtt.connection import Connector
from gateway.mqtt.link import BrokerLink, Connection, Message
from gateway.service.core import Core
from gateway.service.desk import Desk
from gateway.service.documents import alarm_document, telemetry_document
from gateway.service.journal import log, printable
from gateway.service.operator import COMMANDS, STALE_S, Outcome
from gateway.service.remote_commands import take_command
from gateway.service.station import Station
from gateway.site.services import Mqtt
from gateway.store.events import EventStore
from gateway.store.records import Alarm
from shared_model import messages

RETRY_REFUSED_S = 10.0
SHORTEST_TELEMETRY_S = 1.0  # however much changes
FIRST_TELEMETRY_S = 2.0
HELD_REPLIES, HELD_LEFT = 100, 10_000
WITHDRAW_AFTER_S = 600.0  # by then a gateway that has the board has raised the alarm itself, if it stands


class Publisher:
    def __init__(self, core: Core, desk: Desk, settings: Mqtt, connector: Connector) -> None:
        self.trouble = ""
        self._core, self._desk, self._settings = core, desk, settings
        self._root = f"siphon/{core.site.id}"
        self._broker = f"The broker at {connector.host}:{connector.port}"
        self._connection: Connection | None = None
        self._in_flight: EventStore | None = None  # the store whose oldest event is on its way
        self._refused_until_s = 0.0
        self._replies: deque[Message] = deque(maxlen=HELD_REPLIES)
        # For each siphon, of its last telemetry: our time, the board's time, and what is worth a new one.
        self._told: dict[str, tuple[float, float, object]] = {}
        self._greeted = False
        self._connected_s = 0.0
        self._left: dict[tuple[str, str], None] = {}  # alarms that another gateway has retained
        last_will = Message(f"{self._root}/status", b"offline", retain=True)
        topics = [f"{self._root}/+/command", f"{self._root}/+/alarm/+"]
        topics += [discovery.BIRTH_TOPIC] * settings.home_assistant
        client_id = f"siphonctl-{core.site.id}"
        self.link = BrokerLink(connector, settings.protocol, client_id, last_will, topics, core.inbox, self)

    @property
    def connected(self) -> bool:
        return self._connection is not None

    def on_connected(self, connection: Connection) -> None:
        self._connection, self._in_flight, self._refused_until_s = connection, None, 0.0
        self._greeted, self.trouble = False, ""
        self._connected_s = self._core.clock.running_s
        self._told.clear()
        self._left.clear()
        self._core.book.changed.update(
            dict.fromkeys(self._core.store.alarms)
        )  # the broker may have lost them
        connection.publish(Message(f"{self._root}/status", b"online", retain=True))
        self._core.journal.write(
            "gateway", "", "broker", f"{self._broker} is connected (MQTT {connection.version})"
        )

    def on_lost(self, why: str) -> None:
        trouble = printable(f"{self._broker} is not connected: {why}. Events are kept until it is.")
        if self.connected or not self.trouble:
            self._core.journal.write("gateway", "", "broker", trouble, ok=False)
        elif trouble != self.trouble:
            log.warning("%s", trouble)
        self._connection, self.trouble = None, trouble

    def on_puback(self, refusal: str) -> None:
        store, self._in_flight = self._in_flight, None
        if not refusal:
            self.trouble = ""
            if store is self._core.store:
                self._core.store.confirm()
            return
        self._refused_until_s = self._core.clock.running_s + RETRY_REFUSED_S
        if not self.trouble:
            self.trouble = (
                f"{self._broker} refuses events ({refusal}). They are kept. Check its access rules."
            )
            self._core.journal.write("gateway", "", "broker", self.trouble, ok=False)

    def on_message(self, topic: str, payload: bytes, retained: bool) -> None:
        if not payload:  # somebody clearing a retained message
            return
        if topic == discovery.BIRTH_TOPIC and payload == b"online" and not retained:
            self._told.clear()  # it has forgotten every state
            self._connected_s = self._core.clock.running_s
        match topic.split("/")[2:]:
            case [siphon, "command"]:
                reply = partial(self._reply, siphon)
                take_command(self._core, self._desk, self._settings, siphon, payload, retained, reply)
            case [siphon, "alarm", code] if retained and (siphon, code) not in self._core.store.alarms:
                self._note_left(siphon, code, payload)

    def send(self, ticking: bool) -> None:
        """Only after the store's commit."""
        connection, core = self._connection, self._core
        if connection is None:
            core.book.changed.clear()
            return
        for key in core.book.changed:
            self._publish_alarm(core.book.get(*key))
        core.book.changed.clear()
        self._send_event(connection)
        while self._replies:
            connection.publish(self._replies.popleft())
        if not self._greeted and self._settings.home_assistant:
            for siphon_id in core.stations:
                for config in discovery.device_configs(core.site, siphon_id, self._settings, COMMANDS):
                    connection.publish(
                        Message(discovery.topic(core.site, siphon_id), _encode(config), retain=True)
                    )
        self._greeted = True
        if ticking:
            self._withdraw_what_was_left()
            for station in core.stations.values():
                self._send_telemetry(connection, station)

    def _send_event(self, connection: Connection) -> None:
        """One at a time: after any break, only the latest can come twice, and `seq` never steps back."""
        store = self._core.store
        if self._in_flight or not store.outbox or self._core.clock.running_s < self._refused_until_s:
            return
        seq, payload = store.outbox[0]
        document = json.loads(payload) | {"seq": seq, "stored": seq is not None and seq <= store.stored_seq}
        connection.publish(Message(f"{self._root}/event", _encode(document), confirm=True))
        self._in_flight = store

    def _publish_alarm(self, alarm: Alarm) -> None:
        core = self._core
        modes = alarm.siphon in core.journal.bench, alarm.siphon in core.journal.simulated
        document = alarm_document(core.site, alarm, core.store.store_id, *modes)
        if self._connection is not None:
            topic = f"{self._root}/{alarm.siphon}/alarm/{alarm.code}"
            self._connection.publish(Message(topic, _encode(document), retain=True))

    def _note_left(self, siphon: str, code: str, payload: bytes) -> None:
        try:
            left = json.loads(payload)
            state, store = left.get("state"), left.get("store")
        except (ValueError, AttributeError, RecursionError):
            state = store = None
        if state == "normal" or code not in ALARMS:
            return
        if store == self._core.store.store_id:  # our own, which a failing disk did not keep
            self._withdraw(siphon, code)
        elif len(self._left) < HELD_LEFT:
            self._left[siphon, code] = None

    def _withdraw_what_was_left(self) -> None:
        """By a gateway with another data folder. A copy that has no real board never does this."""
        core, running_s = self._core, self._core.clock.running_s
        if not self._left or running_s - self._connected_s < WITHDRAW_AFTER_S:
            return
        for station in core.stations.values():
            if (
                station.simulated
                or not station.session.latest
                or running_s - station.session.heard_s > STALE_S
            ):
                return
        for key in self._left.keys() - core.store.alarms.keys():
            self._withdraw(*key)
        self._left.clear()

    def _withdraw(self, siphon: str, code: str) -> None:
        core = self._core
        message = f"{core.site.title}: this alarm was left by an earlier gateway, and is withdrawn."
        self._publish_alarm(replace(core.book.get(siphon, code), message=message, time_s=core.now_s()))

    def _send_telemetry(self, connection: Connection, station: Station) -> None:
        core, session, interval_s = self._core, station.session, self._settings.telemetry_interval
        running_s, sample = core.clock.running_s, session.latest
        stale = running_s - session.heard_s > STALE_S
        if sample is None and not stale:
            return  # its first reading is on the way
        alarms = list(core.book.active(station.id))
        news = (
            stale,
            sample and (sample.state, sample.flags & messages.ENABLED),
            session.identity,
            alarms,
            core.store.terms.get(station.id),
        )
        if (told := self._told.get(station.id)) is not None:
            # Sooner at first, for those who subscribe on seeing `online` or the discovery message.
            wait_s = min(interval_s, max(FIRST_TELEMETRY_S, told[0] - self._connected_s))
            due = max(running_s - told[0], session.elapsed_s - told[1]) >= wait_s or news != told[2]
            if not due or running_s - told[0] < SHORTEST_TELEMETRY_S:
                return
        self._told[station.id] = running_s, session.elapsed_s, news
        document = telemetry_document(
            station.view(core.clock, core.site_watch.known), core.now_s(), alarms
        ) | {"interval_s": interval_s}
        document |= {"store": core.store.store_id, "name": core.site.title, "units": core.site.units}
        connection.publish(Message(f"{self._root}/{station.id}/telemetry", _encode(document), qos=0))

    def _reply(self, siphon: str, command_id: str | int | None, outcome: Outcome) -> None:
        document = {"id": command_id, "ok": outcome.ok, "reason": outcome.reason}
        self._replies.append(Message(f"{self._root}/{siphon}/reply", _encode(document)))
        while self._connection is not None and self._replies:
            self._connection.publish(self._replies.popleft())


def _encode(document: dict[str, Any]) -> bytes:
    return json.dumps(document, separators=(",", ":"), allow_nan=False).encode()
