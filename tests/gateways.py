"""A scripted board, and gateways to try against it: in this process, or as the real command."""

import json
import os
import random
import select
import socket
import subprocess
import threading
import time
from collections import deque
from contextlib import suppress

from gateway.board.settings import fingerprint
from gateway.service.control_client import NotRunning, ask
from gateway.site import site_from_dict
from gateway.version import VERSION
from shared_model import frames, messages
from tests.brokers import wait_until
from tests.processes import SIPHONCTL, CommandProcess
from tests.sites import site_document


class ScriptedBoard:
    """Speaks the protocol for a siphon that stands empty, and tells of whatever events a test gives it."""

    def __init__(self, site, index=0, version=frames.VERSION, bench=False):
        siphon = site.siphons[index]
        self.identity = f"{site.id},{siphon.id},{fingerprint(site, siphon)}"
        self.firmware = VERSION
        self.version, self.bench = version, bench
        self.boot, self.uptime_s = 1, 0
        self.obeyed, self.events = [], deque()
        self.refusal, self.silent = "", False
        self._datum_mm = round(site.reservoir.target * 1000)
        self._levels_mm = [
            round(part.level * 1000) - self._datum_mm for part in (site.reservoir, site.outlet)
        ]
        self._decoder, self._noise = frames.Decoder(), random.Random(index)
        self._last_command, self._event_number, self._greet = None, 0, True

    def frame(self, kind, sequence, fields):
        return frames.encode(kind, sequence, fields, self.version)

    def hello(self):
        rest = f"{self.firmware},{self.boot},power,{self.bench:d},0,0,{self._datum_mm}"
        return self.frame(messages.HELLO, 0, f"{self.identity},{rest}")

    def reading(self):
        self.uptime_s += 1
        level, outlet = (value + self._noise.randint(-9, 9) for value in self._levels_mm)
        state = f"stopped,,{messages.BENCH * self.bench},ggg-----,0,,0"
        fields = f"{self.boot},{self.uptime_s},{state},{level},{outlet},{self._noise.randint(-200, 200)}"
        return self.frame(messages.READING, self.uptime_s % frames.SEQUENCE_MODULUS, fields)

    def second(self):
        greeting, self._greet = self.hello() if self._greet else b"", False
        return greeting + self.reading() + self.oldest_event()

    def oldest_event(self):
        return self.frame(messages.EVENT, *self.events[0]) if self.events else b""

    def keep(self, name, value=0):
        self._event_number, self.last_event_s = self._event_number + 1, self.uptime_s
        self.events.append((self._event_number, f"{self.boot},{self.uptime_s},{name},{value}"))

    def unheard(self, *names):
        """These events happen during minutes in which no reading gets through."""
        for name in names:
            self.uptime_s += 60
            self.keep(name)
        self.uptime_s += 60

    def reset(self, boot=None):
        self.boot, self.uptime_s, self._event_number, self._greet = boot or self.boot + 1, 0, 0, True
        self.events.clear()
        self.keep("boot", "watchdog")

    def take(self, data):
        """The answer to what the gateway sent."""
        if self.version != frames.VERSION:
            return self._take_foreign(data)
        answer = b""
        for frame in self._decoder.feed(data):
            repeat, self._last_command = frame == self._last_command, frame
            refusal = "" if frame[2] in ("hello", "seen") else self.refusal
            answer += self.frame(messages.ACK, int(frame[1]), f"0,{refusal}" if refusal else "1")
            if frame[2] == "hello":
                answer += self.hello()
            elif frame[2] == "seen":
                while self.events and self.events[0][0] <= int(frame[4]):
                    self.events.popleft()
                answer += self.oldest_event()
            elif not (repeat or refusal):
                self.obeyed.append(",".join(frame[2:]))
        return answer

    def _take_foreign(self, data):
        for line in data.split():
            sequence = int(line.split(b",")[2])
            if line + b"\n" == self.frame(messages.COMMAND, sequence, "stop"):
                self.obeyed.append("stop")
                return self.frame(messages.ACK, sequence, "1")
        return b""


class Panel(threading.Thread):
    """Scripted boards behind loopback ports. `site` and `document` are Mill Pond, wired to them."""

    def __init__(self, broker_port=None, count=1, period_s=0.05, mqtt=None, **tables):
        super().__init__(daemon=True)
        self._listeners = [socket.create_server(("127.0.0.1", 0)) for _ in range(count)]
        self._links = [None] * count
        self._period_s, self._ending = period_s, threading.Event()
        self.lock = threading.RLock()
        mqtt = {"port": broker_port, **(mqtt or {})} if broker_port else None
        self.document = site_document(count=count, mqtt=mqtt, **{"web": {"enabled": False}, **tables})
        for siphon, listener in zip(self.document["siphon"], self._listeners, strict=True):
            siphon["port"] = f"socket://127.0.0.1:{listener.getsockname()[1]}"
        self.site = site_from_dict(self.document)
        self.boards = [ScriptedBoard(self.site, index) for index in range(count)]
        self.board = self.boards[0]

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self._ending.set()
        self.join()
        for opened in filter(None, self._listeners + self._links):
            opened.close()

    def unheard(self, *names):
        with self.lock:
            self.board.unheard(*names)
            self._send(0, self.board.second())

    def hurry(self, seconds):
        with self.lock:
            for index, board in enumerate(self.boards):
                self._send(index, b"".join(board.second() for _ in range(seconds)))

    def unplug(self):
        with self.lock, suppress(OSError):
            self._links[0].shutdown(socket.SHUT_RDWR)

    def run(self):
        due_s, index = time.monotonic(), 0
        while not self._ending.is_set():
            waiting = list(filter(None, self._listeners + self._links))
            ready = select.select(waiting, [], [], min(0.05, max(0, due_s - time.monotonic())))[0]
            with self.lock:
                for each in ready:
                    self._serve(each)
                if time.monotonic() >= due_s:
                    self._send(index, self.boards[index].second())
                    due_s = max(due_s, time.monotonic() - 1) + self._period_s / len(self.boards)
                    index = (index + 1) % len(self.boards)

    def _serve(self, ready):
        if ready in self._listeners:
            index = self._listeners.index(ready)
            self._hang_up(index)
            self._links[index] = ready.accept()[0]
            self._links[index].setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        elif ready in self._links:
            index, data = self._links.index(ready), b""
            with suppress(OSError):
                data = ready.recv(4096)
            if not data:
                self._hang_up(index)
            elif not self.boards[index].silent:
                self._send(index, self.boards[index].take(data))

    def _send(self, index, data):
        if self._links[index] and not self.boards[index].silent:
            with suppress(OSError):
                self._links[index].sendall(data)

    def _hang_up(self, index):
        if self._links[index]:
            self._links[index].close()
        self._links[index] = None


def heard_from(gateway):
    """Wait for a reading from every board."""
    wait_until(lambda: not any(view.stale for view in gateway.operator.snapshot().siphons))


def alarm_of(gateway, code, state=None):
    found = (alarm for alarm in gateway.operator.snapshot().alarms if alarm.code == code)
    return next((alarm for alarm in found if state in (None, alarm.state)), None)


def write_site(document, path):
    path.write_text("".join(f"{key} = {_toml(value)}\n" for key, value in document.items()))
    return path


def _toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key} = {_toml(item)}" for key, item in value.items()) + "}"
    return f"[{', '.join(map(_toml, value))}]" if isinstance(value, list) else json.dumps(value)


class GatewayProcess(CommandProcess):
    """`siphonctl run`, with its data, its notes and its log in `folder`."""

    def __init__(self, document, folder, *options, **environment):
        self.site_file = write_site(document, folder / "site.toml")
        self.data, self.log = folder / "data", folder / "gateway.log"
        self._environment = os.environ | {"XDG_STATE_HOME": str(folder / "state")} | environment
        self._options = options
        self.process = None

    def start(self):
        command = [*SIPHONCTL, "run", self.site_file]
        with self.log.open("ab") as log:
            self.process = subprocess.Popen(
                [*command, "--data", self.data, *self._options], stderr=log, env=self._environment
            )
        wait_until(lambda: self.process.poll() is not None or self.status())
        assert self.process.poll() is None, self.log.read_text()
        return self

    def status(self):
        with suppress(NotRunning):
            return ask(self.data, {"do": "status"})
        return None
