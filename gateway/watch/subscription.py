"""The watcher's session on the broker. Its callbacks only enqueue."""

import queue
import sys
import threading
from typing import Any, NamedTuple

from paho.mqtt.client import MQTTMessage
from paho.mqtt.reasoncodes import ReasonCode

from gateway.mqtt.connection import KEEPALIVE_S, Connector, why_not
from gateway.watch.config import WatchConfig

# The broker queues only events for us. The retained topics come anew with every connection, and at
# QoS 1 a fleet's worth of them would crowd events out of that queue.
_TOPICS = (("event", 1), ("status", 0), ("+/alarm/+", 0), ("+/telemetry", 0))
_MOST_FILTERS = 8  # in one SUBSCRIBE, at AWS IoT Core
_FIRST_RETRY_S, _LONGEST_RETRY_S = 1, 15


class Link(NamedTuple):
    up: bool
    why: str = ""


class Subscription:
    """A lasting session: the broker keeps what comes while we are away, until `confirm` says it is stored."""

    def __init__(
        self, config: WatchConfig, client_id: str, inbox: "queue.Queue[Any]", events: bool = True
    ) -> None:
        connector = Connector(config.mqtt)
        self.address = f"{connector.host}:{connector.port}"
        self._inbox = inbox
        self._refusal = ""
        self._connection = self._unanswered = 0
        self._denied = False
        self._topics = [
            (f"siphon/{site}/{rest}", qos)
            for site in config.sites or "+"
            for rest, qos in _TOPICS[not events :]
        ]
        self._client = client = connector.client(client_id, clean_session=False, manual_ack=True)
        client.reconnect_delay_set(_FIRST_RETRY_S, _LONGEST_RETRY_S)
        client.connect_async(connector.host, connector.port, KEEPALIVE_S)
        client.on_connect = self._on_connect
        client.on_connect_fail = lambda *_: self._down(f"cannot be reached: {why_not(sys.exc_info()[1])}")
        client.on_disconnect = lambda *_: self._down(self._refusal or "closed the connection")
        client.on_subscribe = self._on_subscribe
        client.on_message = lambda _client, _data, message: inbox.put((message, self._connection))
        self._thread_name = f"paho-mqtt-client-{client_id}"  # paho offers no other handle on its thread
        self._threads: list[threading.Thread] = []

    def start(self) -> None:
        self._client.loop_start()
        self._threads = [thread for thread in threading.enumerate() if thread.name == self._thread_name]

    @property
    def alive(self) -> bool:
        return all(thread.is_alive() for thread in self._threads)

    def confirm(self, message: MQTTMessage, connection: int) -> None:
        # On a new connection the broker sends it again, and may have given its number to another.
        if connection == self._connection:
            self._client.ack(message.mid, message.qos)

    def stop(self) -> None:
        self._client.disconnect()
        self._client.loop_stop()

    def _down(self, what: str) -> None:
        self._connection += 1
        self._inbox.put(Link(False, f"The broker at {self.address} {what}."))

    def _on_connect(
        self, _client: object, _data: object, _flags: object, reason: ReasonCode, _: object
    ) -> None:
        self._refusal = f"refused us ({reason}); check username and password" if reason.is_failure else ""
        if not reason.is_failure:
            firsts = range(0, len(self._topics), _MOST_FILTERS)
            self._unanswered, self._denied = len(firsts), False
            for first in firsts:
                self._client.subscribe(self._topics[first : first + _MOST_FILTERS])

    def _on_subscribe(
        self, _client: object, _data: object, _mid: int, grants: list[ReasonCode], _: object
    ) -> None:
        self._unanswered -= 1
        self._denied |= any(grant.is_failure for grant in grants)
        if not self._unanswered:
            why = f"The broker at {self.address} does not let us read siphon/#."
            self._inbox.put(Link(not self._denied, why))
