"""A bench behind TCP sockets, paced by the clock, for a gateway whose ports are `socket://HOST:PORT`."""

import socket
import threading
import time
from collections.abc import Callable, Mapping
from contextlib import ExitStack, suppress
from typing import Any, Self

from gateway.errors import InputError
from gateway.site import Site
from simulator.bench import Bench
from simulator.outcome import Outcome
from simulator.scenario import Event, Scenario
from simulator.terminals import Board

READ_BYTES = 4096  # in one simulated second; a serial line carries about as much
BACKLOG_BYTES = 1 << 20  # for a gateway that has stopped reading; beyond it frames are dropped
SHORTEST_WAIT_S = 0.002
LONGEST_LAG_S = 1.0  # time lost beyond this, as in a suspend, is not made up


def parse_listen(text: str, ports: int = 1) -> tuple[str, int]:
    host, _, port = text.rpartition(":")
    if not host or not (port.isascii() and port.isdigit()) or len(port) > 5 or int(port) + ports > 65536:
        raise InputError(f"--listen {text} is not HOST:PORT. Write, for example, 127.0.0.1:7001.")
    return host.strip("[]"), int(port)


class _Port:
    """One siphon's cable. A new connection takes the place of the old, as a reopened port would."""

    def __init__(self, host: str, port: int) -> None:
        try:
            self._listener = socket.create_server(
                (host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET
            )
        except (OSError, TypeError, UnicodeError) as error:
            raise InputError(
                f"Cannot listen on {host}:{port}: {error}. Choose another with --listen."
            ) from error
        self._listener.setblocking(False)
        self.number: int = self._listener.getsockname()[1]
        self._client: socket.socket | None = None
        self._backlog = bytearray()

    def read(self) -> bytes:
        with suppress(BlockingIOError, ConnectionError):
            client = self._listener.accept()[0]
            self._hang_up()
            client.setblocking(False)
            client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            self._client = client
        if self._client is None:
            return b""
        try:
            data = self._client.recv(READ_BYTES)
        except BlockingIOError:
            return b""
        except OSError:
            data = b""
        if not data:
            self._hang_up()
        return data

    def write(self, data: bytes) -> None:
        if self._client is None:
            return
        if len(self._backlog) < BACKLOG_BYTES:
            self._backlog += data
        try:
            del self._backlog[: self._client.send(self._backlog)]
        except BlockingIOError:
            pass
        except OSError:
            self._hang_up()

    def _hang_up(self) -> None:
        if self._client is not None:
            self._client.close()
        self._client = None
        self._backlog.clear()

    def close(self) -> None:
        self._hang_up()
        self._listener.close()


class Server:
    """Siphon i listens on the port plus i; with port 0 each takes a free one. It listens once made.

    `start` it, or use it in `with`. `speed` is simulated seconds in a real one, and may be changed.
    `observer` is called in the server's thread after every simulated second.
    """

    def __init__(
        self,
        site: Site,
        scenario: Scenario,
        listen: str = "127.0.0.1:0",
        speed: float = 1.0,
        runtime: str | None = None,
        *,
        boards: Mapping[str, Board] | None = None,
        observer: Callable[[Bench], object] | None = None,
    ) -> None:
        host, first = parse_listen(listen, len(site.siphons))
        self.speed = speed
        self._ports: list[_Port] = []
        with ExitStack() as opened:
            for i in range(len(site.siphons)):
                self._ports.append(_Port(host, first and first + i))
                opened.callback(self._ports[-1].close)
            self.bench = opened.enter_context(Bench(site, scenario, runtime, boards, served=True))
            self._opened = opened.pop_all()
        self.outcome = Outcome(self.bench)
        shown = f"[{host}]" if ":" in host else host
        self.urls = {
            siphon.id: f"socket://{shown}:{port.number}"
            for siphon, port in zip(site.siphons, self._ports, strict=True)
        }
        self._observer = observer
        self._lock = threading.RLock()
        self._stopping = threading.Event()
        self._ended = threading.Event()
        self._failure: Exception | None = None
        self._thread = threading.Thread(target=self._serve, name="plant", daemon=True)

    def start(self) -> Self:
        self._thread.start()
        return self

    @property
    def alive(self) -> bool:
        return self._thread.is_alive()

    def inject(self, event: Event | dict[str, Any]) -> None:
        """As `Plant.inject`, from any thread."""
        with self._lock:
            self.bench.plant.inject(event)

    def mend(self, fault: str | None = None) -> None:
        """As `Plant.mend`, from any thread."""
        with self._lock:
            self.bench.plant.mend(fault)

    def wait(self, timeout_s: float | None = None) -> bool:
        """Whether the scenario has ended. Raises what ended it early."""
        ended = self._ended.wait(timeout_s)
        if self._failure is not None:
            raise self._failure
        return ended

    def stop(self) -> None:
        self._stopping.set()
        if self._thread.ident is not None:
            self._thread.join()
        self._opened.close()

    def __enter__(self) -> Self:
        return self.start()

    def __exit__(self, *_: object) -> None:
        self.stop()

    def _serve(self) -> None:
        due_s = time.monotonic()
        try:
            while not (self.bench.finished or self._stopping.is_set()):
                self._second()
                now_s = time.monotonic()
                due_s = max(due_s + 1 / self.speed, now_s - LONGEST_LAG_S)
                if due_s - now_s > SHORTEST_WAIT_S:
                    self._stopping.wait(min(due_s - now_s, threading.TIMEOUT_MAX))
        except Exception as error:
            self._failure = error
        finally:
            self._ended.set()

    def _second(self) -> None:
        with self._lock:
            arrived = self.bench.step([port.read() for port in self._ports])
        for port, data in zip(self._ports, arrived, strict=True):
            port.write(data)
        if self._observer is not None:
            self._observer(self.bench)
