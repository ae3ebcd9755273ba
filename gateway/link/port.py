"""One serial port, kept open by its own thread."""

import io
import os
import select
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from urllib.parse import urlsplit

import serial

from gateway.errors import InputError
from gateway.site import Site
from shared_model.frames import KEEP_ALIVE

BAUD = 115200  # USB ignores it
RETRY_S = 1.0
SILENCE_S = 30.0  # then the port is opened again: a dead network link or USB device may give no error
WAIT_S = 0.25
KEEP_ALIVE_S = 0.5  # in a silence. The board writes only while it hears us, and looks once a second
WRITE_TIMEOUT_S = 0.05
CHUNK_BYTES = 4096
CHUNKS_AHEAD = 4  # of the gateway's thread; a simulator that sends faster has to wait
BY_ID = Path("/dev/serial/by-id")  # Linux names each USB device there by its serial number


def check_ports(site: Site) -> None:
    """Raises InputError unless every siphon has a port of its own that could be opened."""
    owners: dict[str, str] = {}
    for siphon in site.siphons:
        example = 'Write port = "/dev/serial/by-id/..." or "socket://HOST:PORT".'
        if not siphon.port:
            raise InputError(f'siphon "{siphon.id}" has no port. {example}')
        try:
            serial.serial_for_url(siphon.port, do_not_open=True)
            if "\0" in siphon.port or (siphon.port.startswith("socket:") and not urlsplit(siphon.port).port):
                raise ValueError
        except (ValueError, OSError):
            raise InputError(
                f'siphon "{siphon.id}", port = {siphon.port!r} is not a port. {example}'
            ) from None
        if (other := owners.setdefault(siphon.port, siphon.id)) != siphon.id:
            raise InputError(
                f'siphons "{other}" and "{siphon.id}" have the same port. Each board needs its own.'
            )


class Link(threading.Thread):
    """The callbacks run in this thread. Each `received` must be answered by `taken`."""

    def __init__(
        self,
        port: str,
        received: Callable[[bytes], None],
        opened: Callable[[], None],
        failed: Callable[[str], None],
    ) -> None:
        super().__init__(name=f"link {port}", daemon=True)
        self._name_in_file = self._opened_as = port
        self._alias: Path | None = None
        self._received, self._opened, self._failed = received, opened, failed
        self._port: serial.Serial | None = None
        self._writing = threading.Lock()
        self._room = threading.Semaphore(CHUNKS_AHEAD)
        self._stopping = threading.Event()

    def taken(self) -> None:
        self._room.release()

    def send(self, data: bytes) -> None:
        """What cannot be written now is dropped: the session sends it again."""
        with self._writing, suppress(OSError):
            if self._port is not None:
                self._port.write(data)

    def keep_to_this_device(self) -> None:
        """The right board is on the port. Find it again if it comes back as ttyACM1, say."""
        device = os.path.realpath(self._opened_as)
        with suppress(OSError):
            self._alias = next((path for path in BY_ID.iterdir() if os.path.realpath(path) == device), None)

    def stop(self) -> None:
        self._stopping.set()

    def run(self) -> None:
        while not self._stopping.is_set():
            self._opened_as = str(self._alias) if self._alias and self._alias.exists() else self._name_in_file
            try:
                write_s = (
                    None if self._opened_as.lower().startswith("rfc2217:") else WRITE_TIMEOUT_S
                )  # it has none
                with serial.serial_for_url(
                    self._opened_as, BAUD, timeout=0, write_timeout=write_s, exclusive=True
                ) as port:
                    self._port = port
                    try:
                        self._opened()
                        self._read(port)
                    finally:
                        with self._writing:
                            self._port = None
            except Exception as error:  # pyserial lets many kinds through, and no port may stop the gateway
                cause = error.__context__ or error
                self._failed(getattr(cause, "strerror", None) or str(cause))
            self._stopping.wait(RETRY_S)

    def _read(self, port: serial.Serial) -> None:
        heard_s = keep_alive_s = time.monotonic()
        while not self._stopping.is_set() and time.monotonic() - heard_s < SILENCE_S:
            if time.monotonic() >= keep_alive_s:
                keep_alive_s = time.monotonic() + KEEP_ALIVE_S
                self.send(KEEP_ALIVE)
            try:
                if not select.select([port.fileno()], [], [], WAIT_S)[0]:
                    continue
            except io.UnsupportedOperation:  # a kind of port with no descriptor to wait on
                self._stopping.wait(0.02)
            if data := port.read(CHUNK_BYTES):
                while not self._room.acquire(timeout=WAIT_S):
                    if self._stopping.is_set():
                        return
                self._received(data)
                heard_s = time.monotonic()
                if b"$" in data:  # a frame, and not the echo of some other device
                    keep_alive_s = heard_s
