"""Real Mosquitto on loopback, and a client that keeps what it hears."""

import getpass
import json
import os
import shutil
import socket
import subprocess
import threading
import time

import pytest
from paho.mqtt.client import Client, topic_matches_sub
from paho.mqtt.enums import CallbackAPIVersion

MOSQUITTO = shutil.which("mosquitto", path=f"{os.environ.get('PATH', '')}:/usr/sbin:/usr/local/sbin")
needs_mosquitto = pytest.mark.skipif(MOSQUITTO is None, reason="Mosquitto is not installed")


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def wait_until(condition, seconds=60):
    """The first true value of `condition()`."""
    end = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < end, f"not within {seconds} s"
        time.sleep(0.02)
    return value


class Mosquitto:
    def __init__(self, folder, config=None, port=None):
        self.port = port or free_port()
        config = config or (
            f"listener {self.port} 127.0.0.1\nallow_anonymous true\npersistence true\n"
            "max_queued_messages 100000\nset_tcp_nodelay true\n"
        )
        self._config, self._log = folder / "mosquitto.conf", folder / "mosquitto.log"
        self._config.write_text(f"user {getpass.getuser()}\npersistence_location {folder}/\n{config}")
        self._process = None

    def start(self):
        with self._log.open("wb") as log:
            self._process = subprocess.Popen([MOSQUITTO, "-c", self._config], stderr=log)
        wait_until(lambda: " running" in self._log.read_text() or self._process.poll() is not None)
        assert self._process.poll() is None, self._log.read_text()
        return self

    def stop(self):
        self._process.terminate()
        self._process.wait()

    __enter__ = start

    def __exit__(self, *_):
        self.stop()


class Listener:
    """With a `session` name, the broker keeps its messages while it is away."""

    def __init__(self, port, topic="#", session="", account=None, ca_file=None):
        self.heard = []  # (topic, payload, retained, monotonic time)
        self.refusal = None
        self._answered = threading.Event()
        self._client = client = Client(CallbackAPIVersion.VERSION2, session, clean_session=not session)
        if account:
            client.username_pw_set(*account)
        if ca_file:
            client.tls_set(str(ca_file))
        client.reconnect_delay_set(0.1, 0.2)
        client.on_connect = lambda client, _data, _flags, reason, _: self._connected(topic, reason)
        client.on_subscribe = lambda *_: self._answered.set()
        client.on_message = lambda _client, _data, message: self.heard.append(
            (message.topic, message.payload, message.retain, time.monotonic())
        )
        client.connect("127.0.0.1", port)
        client.socket().setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        client.loop_start()
        assert self._answered.wait(60)

    def _connected(self, topic, reason):
        if reason.is_failure:
            self.refusal = str(reason)
            self._answered.set()
        else:
            self._client.subscribe(topic, 1)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._client.disconnect()
        self._client.loop_stop()

    def publish(self, topic, payload, retain=False):
        payload = json.dumps(payload) if isinstance(payload, dict) else payload
        self._client.publish(topic, payload, 1, retain).wait_for_publish(60)

    def payloads(self, pattern):
        return [payload for topic, payload, *_ in list(self.heard) if topic_matches_sub(pattern, topic)]

    def documents(self, pattern, **wanted):
        found = map(json.loads, filter(None, self.payloads(pattern)))
        return [document for document in found if all(document[key] == wanted[key] for key in wanted)]

    def wait(self, pattern, **wanted):
        """The latest document that has the wanted values."""
        return wait_until(lambda: self.documents(pattern, **wanted))[-1]
