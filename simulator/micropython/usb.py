"""The Pico's USB serial port, as MicroPython's rp2 port presents it through `sys` and `select`."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from simulator.micropython.pico import Pico

POLLIN, POLLOUT = 1, 4
CTRL_C = 3
_SEND_BUFFER_BYTES = 256
_STALL_US = 500000
_MOST_WAITING_BYTES = 65536  # USB has flow control; this stands for the host's own buffers


class Port:
    """Both `sys.stdin` and `sys.stdout`, and the `buffer` of each."""

    def __init__(self, pico: "Pico") -> None:
        self._pico = pico
        self.buffer = self
        self.received = b""
        self.sent = b""
        self.host_reads = True
        self.interrupt_character = CTRL_C
        self.interrupted = False

    def deliver(self, data: bytes) -> None:
        at = data.rfind(b"\x03") if self.interrupt_character == CTRL_C else -1
        if at >= 0:  # which also empties the buffer
            self.received, data = b"", data[at + 1 :]
            self.interrupted = True
        self.received = (self.received + data)[:_MOST_WAITING_BYTES]

    def kbd_intr(self, character: int) -> None:
        self.interrupt_character = character

    def read(self, length: int) -> bytes:
        if len(self.received) < length:
            raise RuntimeError("a board would wait here for ever")
        data, self.received = self.received[:length], self.received[length:]
        return data

    def write(self, data: bytes) -> int:
        if not self.host_reads and len(self.sent) + len(data) > _SEND_BUFFER_BYTES:
            data = data[: _SEND_BUFFER_BYTES - len(self.sent)]
            self._pico.now_us += _STALL_US
        self.sent += data
        return len(data)


class Poll:
    def __init__(self) -> None:
        self._ready: list[tuple[Port, int]] = []

    def register(self, port: Port, events: int) -> None:
        self._port, self._events = port, events
        self._ready = [(port, events)]

    def poll(self, timeout_ms: int) -> list[tuple[Port, int]]:
        port = self._port
        if self._events == POLLIN:
            return self._ready if port.received else []
        return self._ready if port.host_reads or len(port.sent) < _SEND_BUFFER_BYTES else []
