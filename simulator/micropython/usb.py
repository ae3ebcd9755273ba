"""The Pico's USB serial port, as MicroPython's rp2 port presents it through `sys` and `select`.

Writing follows `shared/tinyusb/mp_usbd_cdc.c` of MicroPython 1.25 and 1.28, under `py/stream.c`.
"""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from simulator.micropython.pico import Pico

POLLIN, POLLOUT = 1, 4
CTRL_C = 3
_SEND_BUFFER_BYTES = 256
_PACKET_BYTES = 64
_KEEP_ALIVE = b"\n"  # not imported from the frames, which the board must load from its own flash
_TIMEOUT_MS = 500
_MOST_WAITING_BYTES = 65536  # USB has flow control; this stands for the host's own buffers


class Port:
    """Both `sys.stdin` and `sys.stdout`, and the `buffer` of each."""

    def __init__(self, pico: "Pico") -> None:
        self._pico = pico
        self.buffer = self
        self.received = b""
        self.sent = b""  # what the host has taken
        self.interrupt_character = CTRL_C
        self.interrupted = False
        self.host_reads = True
        self.blocked = False  # the host is there, and the send buffer is full
        self._unsent = b""
        self._host_gone = False
        self._was_opened = False
        self._old_loop = False
        self._keep_alive = b""

    def set_host(self, usb: str, micropython: str) -> None:
        """As in `terminals.BoardFaults`."""
        if self._host_gone and usb != "gone":
            self._unsent = b""  # a returning host resets the bus
        self._host_gone = usb == "gone"
        self._was_opened = self._was_opened or not self._host_gone
        self._old_loop = micropython == "1.25"
        self._keep_alive = b"" if usb == "silent" else _KEEP_ALIVE
        self.host_reads = usb in ("listening", "silent")
        if self.host_reads:
            self.sent += self._unsent
            self._unsent = b""
        self._note_room()

    def deliver(self, data: bytes) -> None:
        """One second's bytes from the host."""
        if self._host_gone:
            return
        if not data:
            self.received = self.received or self._keep_alive
            return
        if self.interrupt_character == CTRL_C and b"\x03" in data:  # which also empties the buffer
            self.received, data = b"", data[data.rfind(b"\x03") + 1 :]
            self.interrupted = True
        self.received = (self.received + data)[:_MOST_WAITING_BYTES]

    def kbd_intr(self, character: int) -> None:
        self.interrupt_character = character

    def read(self, length: int) -> bytes:
        data = self.received
        if len(data) < length:
            raise RuntimeError("a board would wait here for ever")
        self.received = data[length:]
        return data[:length]

    def write(self, data: bytes) -> int:
        if self.host_reads:
            self.sent += data
            return len(data)
        if not self._was_opened:  # until a host opens the port, new bytes replace the oldest
            return len(data)
        taken = min(len(data), _SEND_BUFFER_BYTES - len(self._unsent))
        self._unsent += data[:taken]
        self._note_room()
        if taken < len(data):
            self._wait_for_room(taken)
        return taken

    def _note_room(self) -> None:
        self.blocked = not self._host_gone and len(self._unsent) == _SEND_BUFFER_BYTES

    def _wait_for_room(self, taken: int) -> None:
        # A write that got anywhere is tried once more, and the old loop also waits before a part of a packet.
        waits = 1 + (taken > 0) + (self._old_loop and taken % _PACKET_BYTES > 0)
        if not self._host_gone:
            self._pico.sleep_ms(waits * _TIMEOUT_MS)
        elif self._old_loop:
            self._pico.hang()
        else:
            self._pico.spin_ms(waits * _TIMEOUT_MS)


class Poll:
    def __init__(self) -> None:
        self._ready: list[tuple[Port, int]] = []

    def register(self, port: Port, events: int) -> None:
        self._port, self._reads = port, events == POLLIN
        self._ready = [(port, events)]

    def poll(self, timeout_ms: int) -> list[tuple[Port, int]]:
        if self._reads:
            return self._ready if self._port.received else []
        return [] if self._port.blocked else self._ready
