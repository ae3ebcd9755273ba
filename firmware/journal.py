"""Events, kept until the gateway has stored them."""

from shared_model.frames import SEQUENCE_MODULUS, encode
from shared_model.messages import EVENT

CAPACITY = 32
RESEND_S = 5
# When there is no room these go first, in this order, and only then the oldest of the rest.
_EXPENDABLE = ("purged", "sensor_back", "sensor_lost", "primed")


class Journal:
    def __init__(self, boot: int) -> None:
        self.dropped = 0
        self.waiting: list[tuple[int, int, str, int | str]] = []  # number, uptime_s, event, value
        self._boot = boot
        self._number = 0
        self._next_send_s = 0

    def add(self, uptime_s: int, event: str, value: int | str) -> None:
        if len(self.waiting) >= CAPACITY:
            self.dropped += 1
            del self.waiting[self._least_missed()]
        self._number = (self._number + 1) % SEQUENCE_MODULUS
        self.waiting.append((self._number, uptime_s, event, value))

    def seen(self, boot: int, number: int) -> None:
        """Forget the events up to `number`, if they are this boot's."""
        for index, entry in enumerate(self.waiting):
            if boot == self._boot and entry[0] == number:
                del self.waiting[: index + 1]
                self._next_send_s = 0
                return

    def _least_missed(self) -> int:
        for event in _EXPENDABLE:
            for index, entry in enumerate(self.waiting):
                if entry[2] == event:
                    return index
        return 0

    def due(self, uptime_s: int) -> bytes:
        """The oldest event's frame, if it is time to send it."""
        if not self.waiting or uptime_s < self._next_send_s:
            return b""
        self._next_send_s = uptime_s + RESEND_S
        number, at_s, event, value = self.waiting[0]
        return encode(EVENT, number, "%d,%d,%s,%s" % (self._boot, at_s, event, value))
