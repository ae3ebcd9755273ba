"""The connection to the broker, kept up by its own thread, which alone touches paho.

Each connection gets a new client. paho's own queue thus never outlives one, and what is sent again,
and in which order, is for the outbox to say.
"""

import select
import socket
import ssl
import struct
import threading
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple, Protocol

from paho.mqtt import MQTTException
from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import MQTTProtocolVersion
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties
from paho.mqtt.reasoncodes import ReasonCode
from paho.mqtt.subscribeoptions import SubscribeOptions

from gateway.mqtt.connection import KEEPALIVE_S, Connector, why_not

CONNECT_TIMEOUT_S = 15.0  # a satellite link's handshake takes seconds
# A broker that knows only 3.1.1 may meet MQTT 5 with silence. That is waited for so long, plus so many
# times what it took to reach the broker.
SILENCE_ON_5_S, SILENCE_ON_5_HANDSHAKES = 2.0, 10
PUBACK_TIMEOUT_S = 2.0 * KEEPALIVE_S
FIRST_RETRY_S = 0.25
LONGEST_RETRY_S = 5.0
LONGEST_RETRY_AFTER_REFUSAL_S = 60.0  # each try costs a TLS handshake on a metered link
STEADY_S = 5.0  # a connection that lasts this long starts the retries afresh
GOODBYE_S = 1.0
MAX_PACKET_BYTES = 2 << 20  # an MQTT 5 broker does not send us a larger one
KEPT_PAYLOAD_BYTES = 16384  # enough to see that a command is too long
MOST_UNCONFIRMED = 10  # where the broker does not say: the least that any is known to take
MOST_QUEUED = 100_000  # more than every alarm of the largest site
MAX_WAITING_MESSAGES = 1000  # beyond this, what others send us is dropped

# What paho raises at bytes that are not MQTT.
_UNREADABLE = (MQTTException, ValueError, KeyError, IndexError, struct.error)
_V5, _V311 = MQTTProtocolVersion.MQTTv5, MQTTProtocolVersion.MQTTv311
# Only MQTT 5 says that a publish was denied, and that a command was sent as retained.
_VERSIONS = {"auto": (_V5, _V311), "5": (_V5,), "3.1.1": (_V311,)}


class Message(NamedTuple):
    topic: str
    payload: bytes
    qos: int = 1
    retain: bool = False
    confirm: bool = False  # report its PUBACK


class Inbox(Protocol):
    """Takes jobs for the gateway's thread. Its length is the number that are waiting."""

    def __len__(self) -> int: ...
    def post(self, function: Callable[..., object], *arguments: Any) -> None: ...


class Listener(Protocol):
    """Called in the gateway's thread."""

    def on_connected(self, connection: "Connection") -> None: ...
    def on_lost(self, why: str) -> None: ...
    def on_puback(self, refusal: str) -> None: ...
    def on_message(self, topic: str, payload: bytes, retained: bool) -> None: ...


class Connection:
    """One connection's messages. What is left in it when the connection ends is dropped."""

    def __init__(self, version: MQTTProtocolVersion, wake: socket.socket) -> None:
        self.version = "5" if version == _V5 else "3.1.1"
        self.queue: deque[Message] = deque()
        self.accepted = False
        self.why = ""  # it ended
        self.try_older_version = False
        self.awaited: tuple[int, float] | None = None  # message id, and the time to give up on its PUBACK
        self.unconfirmed: set[int] = set()
        self.most_unconfirmed = MOST_UNCONFIRMED
        self._wake = wake

    def publish(self, message: Message) -> None:
        self.queue.append(message)
        with suppress(OSError):  # full, so it will wake anyway; or closed
            self._wake.send(b"!")


class BrokerLink(threading.Thread):
    def __init__(
        self,
        connector: Connector,
        protocol: str,
        client_id: str,
        last_will: Message,
        topics: list[str],
        inbox: Inbox,
        listener: Listener,
    ) -> None:
        super().__init__(name="broker link", daemon=True)
        self._connector, self._versions, self._client_id = connector, _VERSIONS[protocol], client_id
        self._last_will, self._topics = last_will, topics
        self._inbox, self._listener = inbox, listener
        self._stopping = threading.Event()
        self._spoke_5 = False  # at the last connection that was accepted
        self._most_qos, self._retains = 1, True  # as the broker has said

    def stop(self) -> None:
        self._stopping.set()
        self.join(GOODBYE_S + 1)  # one that is stuck in connecting has nothing to say goodbye to

    def run(self) -> None:
        self._woken, self._wake = socket.socketpair()
        self._wake.setblocking(False)
        retry_s = FIRST_RETRY_S
        with self._woken, self._wake:
            while not self._stopping.is_set():
                began_s = time.monotonic()
                for version in self._versions:
                    connection = Connection(version, self._wake)
                    reached = self._serve(connection, version)
                    if not connection.try_older_version or self._stopping.is_set():
                        break
                self._inbox.post(self._listener.on_lost, connection.why or "the connection was closed")
                longest_s = LONGEST_RETRY_AFTER_REFUSAL_S if reached and connection.why else LONGEST_RETRY_S
                steady = connection.accepted and time.monotonic() - began_s > STEADY_S
                retry_s = FIRST_RETRY_S if steady else min(2 * retry_s, longest_s)
                self._stopping.wait(retry_s)

    def _serve(self, connection: Connection, version: MQTTProtocolVersion) -> bool:
        """Connect, and carry messages until the connection ends. False if the broker was not reached."""
        client = self._connector.client(self._client_id, version, reconnect_on_failure=False)
        client.user_data_set(connection)
        client.connect_timeout = CONNECT_TIMEOUT_S
        client.will_set(*self._as_allowed(self._last_will))
        client.on_connect, client.on_publish = self._on_connect, self._on_publish
        client.on_message = self._on_message
        options: dict[str, Any] = {}
        if version == _V5:
            # A clean start: a command must not wait at the broker for a gateway that is away.
            options = {"clean_start": True, "properties": Properties(PacketTypes.CONNECT)}  # type: ignore[no-untyped-call]
            options["properties"].MaximumPacketSize = MAX_PACKET_BYTES
        began_s = time.monotonic()
        try:
            client.connect(self._connector.host, self._connector.port, KEEPALIVE_S, **options)
        except ssl.SSLCertVerificationError as error:
            connection.why = why_not(error)
            return True
        except ssl.SSLError as error:
            connection.why = f"TLS failed ({error.reason}). Check port, tls and the client certificate"
            return True
        except OSError as error:
            connection.why = error.strerror or str(error)
            return False
        patience_s = CONNECT_TIMEOUT_S
        if version != self._versions[-1]:
            patience_s = SILENCE_ON_5_S + SILENCE_ON_5_HANDSHAKES * (time.monotonic() - began_s)
        try:
            self._carry(client, connection, time.monotonic() + patience_s)
        except OSError as error:
            connection.why = error.strerror or str(error)
        except _UNREADABLE:
            connection.why = "what it sends is not MQTT. Check port and tls"
        finally:
            if (open_socket := client.socket()) is not None:
                open_socket.close()
        # An older broker may hang up on MQTT 5, or say nothing, in place of refusing it.
        connection.try_older_version |= not connection.accepted and not connection.why
        return True

    def _carry(self, client: Client, connection: Connection, give_up_s: float) -> None:
        while not self._stopping.is_set():
            self._publish_queued(client, connection)
            if not self._exchange(client):
                return
            if not connection.accepted and time.monotonic() > give_up_s:
                return
            overdue = connection.awaited and time.monotonic() > connection.awaited[1]
            if overdue or len(connection.queue) > MOST_QUEUED:
                connection.why = "it does not confirm events"
                return
        if connection.accepted:
            connection.queue.append(self._last_will)
            self._publish_queued(client, connection)
            end_s = time.monotonic() + GOODBYE_S
            while self._exchange(client) and time.monotonic() < end_s:
                self._publish_queued(client, connection)
                if not (connection.queue or connection.unconfirmed):
                    client.disconnect()  # otherwise the broker says it for us
                    return

    def _publish_queued(self, client: Client, connection: Connection) -> None:
        while connection.queue and len(connection.unconfirmed) < connection.most_unconfirmed:
            message = connection.queue.popleft()
            sent = client.publish(*self._as_allowed(message))
            if min(message.qos, self._most_qos):
                connection.unconfirmed.add(sent.mid)
                if message.confirm:
                    connection.awaited = sent.mid, time.monotonic() + PUBACK_TIMEOUT_S
            elif message.confirm:  # such a broker confirms nothing
                self._inbox.post(self._listener.on_puback, "")

    def _as_allowed(self, message: Message) -> tuple[str, bytes, int, bool]:
        return (
            message.topic,
            message.payload,
            min(message.qos, self._most_qos),
            message.retain and self._retains,
        )

    def _exchange(self, client: Client) -> bool:
        """Wait for the network or for a message to send. False once the connection is gone."""
        link: Any = client.socket()
        if link is None:
            return False
        buffered = isinstance(link, ssl.SSLSocket) and link.pending()
        readable, writable, _ = select.select(
            [link, self._woken], [link] if client.want_write() else [], [], 0 if buffered else 0.25
        )
        if self._woken in readable:
            self._woken.recv(4096)
        if (buffered or link in readable) and client.loop_read():
            return False
        return not ((writable and client.loop_write()) or client.loop_misc())

    def _on_connect(
        self, client: Client, connection: Connection, _flags: Any, reason: ReasonCode, allows: Any
    ) -> None:
        if reason.is_failure:
            self._retains &= str(reason) != "Retain not supported"  # it is the last will that it refuses
            self._most_qos = 0 if str(reason) == "QoS not supported" else self._most_qos
            connection.try_older_version = str(reason) == "Unsupported protocol version"
            advice = "protocol" if connection.try_older_version else "username and the password"
            connection.why = f"it refused us ({reason}). Check {advice}"
            return
        spoke_5, self._spoke_5 = self._spoke_5, connection.version == "5"
        if spoke_5 and not self._spoke_5:
            # More likely a stalled link than an older broker, and 3.1.1 hides refusals. Try 5 once more.
            client.disconnect()
            return
        connection.accepted = True
        connection.most_unconfirmed = min(
            getattr(allows, "ReceiveMaximum", MOST_UNCONFIRMED), MOST_UNCONFIRMED
        )
        self._most_qos = min(getattr(allows, "MaximumQoS", 1), 1)
        self._retains = bool(getattr(allows, "RetainAvailable", True))
        client.socket().setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)  # type: ignore[union-attr]
        # Here, because a new connection has no subscriptions.
        if connection.version == "5":
            options = SubscribeOptions(qos=1, noLocal=True, retainAsPublished=True)
            client.subscribe([(topic, options) for topic in self._topics])
        else:
            client.subscribe([(topic, 1) for topic in self._topics])
        self._inbox.post(self._listener.on_connected, connection)

    def _on_publish(
        self, _client: Client, connection: Connection, mid: int, reason: ReasonCode, _: Any
    ) -> None:
        connection.unconfirmed.discard(mid)
        if connection.awaited and connection.awaited[0] == mid:
            connection.awaited = None
            self._inbox.post(self._listener.on_puback, str(reason) if reason.is_failure else "")

    def _on_message(self, _client: Client, _connection: Connection, message: MQTTMessage) -> None:
        if len(self._inbox) < MAX_WAITING_MESSAGES:
            payload = message.payload[:KEPT_PAYLOAD_BYTES]
            self._inbox.post(self._listener.on_message, message.topic, payload, message.retain)
