"""The board's end of the serial link, on USB.

When the host has gone, a write that does not fit the send buffer never returns on MicroPython 1.24.0 to
1.26.0, and spins for up to a second on later ones. The port still polls as writable. So no more is
written than the buffer holds, until a byte from the host shows that it was there to take it.
"""

import select
import sys

from firmware.hardware.clock import ticks_diff, ticks_ms
from shared_model import messages
from shared_model.frames import SEQUENCE_MODULUS, Decoder, encode

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

SEND_BUFFER_BYTES = 256  # CFG_TUD_CDC_TX_BUFSIZE in MicroPython's tusb_config.h
# Frames that do not fit wait their turn, but not so many, or for so many flushes, that they are stale.
_MOST_WAITING_BYTES, _MOST_UNHEARD = 512, 3
MOST_BYTES_A_CYCLE = 160  # three commands, or a bench frame and two; bounds the cycle in a flood
# The same command under the same number is a repeat for this long after it was last heard, and then a
# new one, from a gateway that has started counting again.
REPEAT_WINDOW_MS = 30000


class Link:
    def __init__(self) -> None:
        self.dropped = 0  # frames that the host was not there to take
        self._in, self._out = sys.stdin.buffer, sys.stdout.buffer
        readable, writable = select.poll(), select.poll()
        readable.register(sys.stdin, select.POLLIN)
        writable.register(sys.stdout, select.POLLOUT)
        self._readable, self._writable = readable.poll, writable.poll
        self._decoder = Decoder()
        self._incoming = self._outgoing = b""
        self._room = SEND_BUFFER_BYTES
        self._unheard = 0  # flushes since the host's last byte
        self._sequence = 0
        self._last_command: list[str] = []
        self._last_answer = b""
        self._last_heard = ticks_ms()

    def receive(self) -> list[list[str]]:
        """The sound frames that have arrived."""
        if self._last_command and ticks_diff(ticks_ms(), self._last_heard) > REPEAT_WINDOW_MS:
            self._last_command = []
        self._listen()
        data, self._incoming = self._incoming, b""
        return self._decoder.feed(data) if data else []

    def _listen(self) -> None:
        while self._readable(0) and len(self._incoming) < MOST_BYTES_A_CYCLE:
            self._incoming += self._in.read(1)  # a longer read would wait for its bytes
            self._room, self._unheard = SEND_BUFFER_BYTES, 0

    def answer(self, frame: list[str], obey: "Callable[[str, list[str]], str]") -> None:
        """Acknowledge a COMMAND frame, and unless it is a repeat `obey` it, which gives "" or a refusal."""
        if frame != self._last_command:
            refusal = obey(frame[2], frame[3:])
            self._last_command = frame
            self._last_answer = encode(messages.ACK, int(frame[1]), "0," + refusal if refusal else "1")
        self._last_heard = ticks_ms()
        self._outgoing += self._last_answer

    def queue(self, frame: bytes) -> None:
        self._outgoing += frame

    def queue_counted(self, kind: str, fields: str) -> None:
        self._outgoing += encode(kind, self._sequence, fields)
        self._sequence = (self._sequence + 1) % SEQUENCE_MODULUS

    def flush(self) -> None:
        """Send the queued frames that there is room for."""
        if self._readable(0):
            self._listen()  # a byte that came before this write says nothing about it
        self._unheard += 1
        data = self._outgoing
        length = len(data)
        if length > self._room:
            length = data.rfind(b"\n", 0, self._room) + 1
        # A host that sends but does not read stalls one write, for up to 1.5 s. Then the poll fails.
        if length and self._writable(0):
            self._room -= length
            data = data[self._out.write(data[:length]) or 0 :]  # stdout's `buffer` leaves line ends alone
        if data and (self._unheard > _MOST_UNHEARD or len(data) > _MOST_WAITING_BYTES):
            self.dropped += data.count(b"\n")
            data = b""
        self._outgoing = data
