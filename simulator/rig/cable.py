"""A serial port that may be unplugged at any moment."""

import termios
import time

import serial

from gateway.board.prompt import BAUD
from gateway.errors import InputError

WAIT_S = 0.05
_MOST_BYTES = 4096
_FAILURES = (OSError, termios.error)  # pyserial lets the second through on unplugging


class Cable:
    """While the port is away, what is sent is lost and nothing arrives."""

    def __init__(self, url: str) -> None:
        """Raises InputError unless the port is there now."""
        self.url = url
        self._port: serial.Serial | None = None
        try:
            self._opened()
        except (*_FAILURES, ValueError) as error:
            raise InputError(
                f"The port {url} cannot be opened: {error}\n"
                "Is the Pico plugged in, and `siphonctl run` stopped? `mpremote devs` lists the boards."
            ) from error
        self.close()

    def send(self, data: bytes) -> None:
        try:
            if data:
                self._opened().write(data)
        except _FAILURES:
            self.close()

    def receive(self, wait: bool) -> bytes:
        """What has arrived. With `wait`, it takes up to WAIT_S for the first byte."""
        data = b""
        try:
            port = self._opened()
            data = port.read(1) if wait else b""
            while len(data) < _MOST_BYTES and (waiting := port.in_waiting):
                data += port.read(waiting)
        except _FAILURES:
            self.close()
            if wait:
                time.sleep(WAIT_S)
        return data

    def close(self) -> None:
        # At once: while the old port is held, Linux gives the returning board another name.
        port, self._port = self._port, None
        if port is not None:
            port.close()

    def _opened(self) -> serial.Serial:
        if self._port is None:
            self._port = serial.serial_for_url(
                self.url, BAUD, timeout=WAIT_S, write_timeout=1, exclusive=True
            )
        return self._port
