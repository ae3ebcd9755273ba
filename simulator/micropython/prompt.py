"""A board's raw REPL, through which mpremote works. It follows `shared/runtime/pyexec.c` of MicroPython."""

import io

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from simulator.micropython.usb import Port

_CTRL_A, _CTRL_B, _CTRL_C, _CTRL_D, _CTRL_E = b"\x01", b"\x02", b"\x03", b"\x04", b"\x05"
_BANNER = b"raw REPL; CTRL-B to exit\r\n>"
_PASTE_WINDOW = 128


class Prompt:
    def __init__(self, port: "Port", wait: "Callable[[], None]", print_exception: "Any") -> None:
        self._port, self._wait, self._print_exception = port, wait, print_exception
        self._names: dict[str, Any] = {"print": self._print}

    def serve(self) -> None:
        """Never returns. Outside the raw REPL, all but the way into it is ignored."""
        self._port.kbd_intr(-1)
        while True:
            if self._next() == _CTRL_A:
                self._port.write(b"\r\n" + _BANNER)
                self._raw()

    def _raw(self) -> None:
        write = self._port.write
        line = b""
        while True:
            byte = self._next()
            if byte == _CTRL_B:
                write(b"\r\n>>> ")
                return
            if byte == _CTRL_A and line == _CTRL_E + b"A":
                self._execute(self._paste())
            elif byte == _CTRL_A:
                write(_BANNER)
            elif byte == _CTRL_D and line:
                write(b"OK")
                self._execute(line)
            elif byte == _CTRL_D:  # a soft reset from here skips main.py, and leaves the watchdog running
                self._names = {"print": self._print}
                write(b"OK\r\nMPY: soft reboot\r\n" + _BANNER)
            elif byte != _CTRL_C:
                line += byte
                continue
            line = b""

    def _paste(self) -> bytes:
        self._port.write(b"R\x01" + _PASTE_WINDOW.to_bytes(2, "little") + _CTRL_A)
        program = bytearray()
        while True:
            byte = self._next()
            if byte in (_CTRL_C, _CTRL_D):
                self._port.write(_CTRL_D)
                return bytes(program) if byte == _CTRL_D else b"raise KeyboardInterrupt"
            program.extend(byte)
            if len(program) % _PASTE_WINDOW == 0:
                self._port.write(_CTRL_A)

    def _execute(self, program: bytes) -> None:
        traceback = io.StringIO()
        try:
            exec(program.decode(), self._names)
        except (Exception, KeyboardInterrupt) as error:
            self._print_exception(error, traceback)
        self._port.write(_CTRL_D + traceback.getvalue().replace("\n", "\r\n").encode() + _CTRL_D + b">")

    def _print(self, *values: object, end: str = "\n") -> None:
        self._port.write((" ".join(str(value) for value in values) + end).replace("\n", "\r\n").encode())

    def _next(self) -> bytes:
        while not self._port.received:
            self._wait()
        return self._port.read(1)
