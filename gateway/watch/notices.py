"""What waits to be told to each contact, and when it may go. No clock, no I/O."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Literal, get_args

from gateway.alarms.codes import Priority

Kind = Literal["alarm", "reminder", "cleared", "news"]
RANK: dict[str, int] = {priority: rank for rank, priority in enumerate(get_args(Priority))}

# A contact gets this many messages at once, then one a minute. More than that are gathered into one.
BURST = 10
REFILL_S = 60.0
DIGEST_LINES = 15  # about what fits in a push service's 1,024 characters
MOST_WAITING = 5000  # for one contact; then the least urgent make room, and are counted
MOST_TRIES_ALONE = 5
FIRST_RETRY_S, LONGEST_RETRY_S = 2.0, 300.0


@dataclass(frozen=True, slots=True)
class Notice:
    subject: str  # site/siphon/code
    kind: Kind
    priority: Priority
    title: str
    body: str

    @property
    def urgency(self) -> tuple[bool, int]:
        return self.kind in ("alarm", "reminder"), RANK[self.priority]


@dataclass(frozen=True, slots=True)
class Parcel:
    """One message, and the numbers of the notices that it stands for."""

    notice: Notice
    numbers: list[int]
    dropped: int = 0


@dataclass
class Tray:
    """One recipient's notices. The most urgent subject goes first, and each subject's arrive in order."""

    waiting: dict[int, Notice] = field(default_factory=dict)
    failures: int = 0
    _subjects: Counter[str] = field(default_factory=Counter)
    _dropped: int = 0
    _out: bool = False
    _retry_at_s: float = 0.0
    _full_at_s: float = 0.0  # when the whole burst is available again

    def holds(self, subject: str) -> bool:
        return self._subjects[subject] > 0

    def add(self, number: int, notice: Notice) -> list[int]:
        """Returns the numbers of the notices that are no longer true, or had to make room."""
        untrue = []
        if notice.kind == "alarm" and self.holds(notice.subject):
            earlier = (n for n, each in self.waiting.items() if each.subject == notice.subject)
            untrue = [n for n in earlier if self.waiting[n].kind == "cleared"]
            self._remove(untrue)
        self.waiting[number] = notice
        self._subjects[notice.subject] += 1
        if len(self.waiting) <= MOST_WAITING:
            return untrue
        least = sorted(self.waiting, key=lambda number: self.waiting[number].urgency)[: MOST_WAITING // 10]
        self._dropped += len(least)
        self._remove(least)
        return untrue + least

    def take(self, now_s: float) -> Parcel | None:
        allowed = int(BURST - max(self._full_at_s - now_s, 0) / REFILL_S)
        if self._out or not self.waiting or now_s < self._retry_at_s or allowed < 1:
            return None
        self._out = True
        refused = self.failures >= MOST_TRIES_ALONE and len(self.waiting) > 1  # perhaps for its own text
        if len(self.waiting) > allowed or self._dropped or refused:
            digest = _digest(list(self.waiting.values()), self._dropped)
            return Parcel(digest, list(self.waiting), self._dropped)
        subject = max(self.waiting.values(), key=lambda notice: notice.urgency).subject
        number = next(number for number, notice in self.waiting.items() if notice.subject == subject)
        return Parcel(self.waiting[number], [number])

    def settle(self, parcel: Parcel, delivered: bool, now_s: float) -> None:
        self._out = False
        if delivered:
            self.failures = 0
            self._dropped -= parcel.dropped
            self._full_at_s = max(self._full_at_s, now_s) + REFILL_S
            self._remove(parcel.numbers)
        else:
            self._retry_at_s = now_s + min(FIRST_RETRY_S * 2 ** min(self.failures, 10), LONGEST_RETRY_S)
            self.failures += 1

    def _remove(self, numbers: list[int]) -> None:
        self._subjects -= Counter(self.waiting.pop(n).subject for n in numbers if n in self.waiting)


def _digest(notices: list[Notice], dropped: int) -> Notice:
    """Each subject's last word, the most urgent first."""
    counts = Counter(notice.subject for notice in notices)
    last = sorted({n.subject: n for n in notices}.values(), key=lambda notice: notice.urgency, reverse=True)
    lines = [
        notice.title + (f" (the last of {counts[notice.subject]})" if counts[notice.subject] > 1 else "")
        for notice in last[:DIGEST_LINES]
    ]
    total = len(notices) + dropped
    if rest := total - sum(counts[notice.subject] for notice in last[:DIGEST_LINES]):
        lines.append(f"... and {rest} more, none more urgent. `siphonctl watch --list` shows what is open.")
    return Notice("", last[0].kind, last[0].priority, f"{total} notices. {last[0].title}", "\n".join(lines))
