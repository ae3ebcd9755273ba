"""The board's end of the serial link, on USB."""

import select
import sys

from firmware.hardware.clock import ticks_diff, ticks_ms
from shared_model import messages
from shared_model.frames import SEQUENCE_MODULUS, Decoder, encode

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

# The port polls as writable with one byte free, and MicroPython then waits so long for room for the
# rest. That happens once when a host stops reading; from then on the poll fails and frames are dropped.
LONGEST_STALL_MS = 500
MOST_BYTES_A_CYCLE = 160  # three commands, or a bench frame and two; bounds the cycle in a flood
# The same command under the same number is a repeat for this long after it was last heard, and then a
# new one, from a gateway that has started counting again.
REPEAT_WINDOW_MS = 30000


class Link:
    def __init__(self) -> None:
        self.dropped = 0  # frames that the host was not there to take
        self._in, self._out = sys.stdin.buffer, sys.stdout.buffer
        self._readable, self._writable = select.poll(), select.poll()
        self._readable.register(sys.stdin, select.POLLIN)
        self._writable.register(sys.stdout, select.POLLOUT)
        self._decoder = Decoder()
        self._outgoing = b""
        self._sequence = 0
        self._last_command: list[str] = []
        self._last_answer = b""
        self._last_heard = ticks_ms()

    def receive(self) -> list[list[str]]:
        """The sound frames that have arrived."""
        if self._last_command and ticks_diff(ticks_ms(), self._last_heard) > REPEAT_WINDOW_MS:
            self._last_command = []
        poll = self._readable.poll
        if not poll(0):
            return []
        read = self._in.read
        data = bytearray()
        for _ in range(MOST_BYTES_A_CYCLE):
            data += read(1)  # a longer read would wait for its bytes
            if not poll(0):
                break
        return self._decoder.feed(bytes(data))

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
        """Send what is queued, or drop it. The `buffer` of stdout leaves line ends as they are."""
        data, self._outgoing = self._outgoing, b""
        if not self._writable.poll(0):
            self.dropped += data.count(b"\n")
            return
        written = self._out.write(data) or 0
        if written < len(data):
            self.dropped += data[written:].count(b"\n")
