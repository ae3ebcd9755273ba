"""Writing to the journal and the log at once, so that the two tell the same story."""

import logging
from collections.abc import Callable
from typing import Any, Literal

from gateway.link.wording import ROUTINE_EVENTS
from gateway.store.events import EventStore
from gateway.store.records import Entry

log = logging.getLogger("siphonctl")
LONGEST_TEXT = 2000


def printable(text: str, longest: int = LONGEST_TEXT) -> str:
    """Text from outside, made fit for one line of a terminal."""
    text = text[:longest]
    return text if text.isprintable() else "".join(c if c.isprintable() else " " for c in text)


class Journal:
    def __init__(self, store: EventStore, now_s: Callable[[], float]) -> None:
        self.bench: set[str] = set()  # the siphons whose boards are in bench mode
        self.simulated: set[str] = set()  # those, and the virtual ones
        self.now_s = now_s
        self._store = store

    def mark(self, siphon: str, bench: bool, simulated: bool) -> None:
        (self.bench.add if bench else self.bench.discard)(siphon)
        (self.simulated.add if simulated else self.simulated.discard)(siphon)

    def write(
        self,
        kind: Literal["alarm", "action", "board", "gateway"],
        siphon: str,
        name: str,
        text: str,
        *,
        ok: bool = True,
        who: str = "",
        time_s: float | None = None,
        event: dict[str, Any] | None = None,
    ) -> None:
        siphon, name, who, text = (
            printable(siphon, 64),
            printable(name, 64),
            printable(who, 100),
            printable(text),
        )
        simulated = siphon in self.simulated
        time_s = self.now_s() if time_s is None else time_s
        self._store.note(Entry(time_s, siphon, kind, name, text, ok, who, None, simulated), event)
        if kind == "alarm":
            line = f"{'ALARM' if ok else 'cleared'} {name}: {text}"
        else:
            line = f"{f'siphon {siphon}: ' if siphon else ''}{text}{f' ({who})' if who else ''}"
        is_trouble = ok if kind == "alarm" else not ok
        usual = (
            logging.DEBUG if name in ROUTINE_EVENTS else logging.INFO
        )  # hundreds a day would bury the rest
        mark = "[bench] " if siphon in self.bench else "[simulated] " if simulated else ""
        log.log(logging.WARNING if is_trouble else usual, "%s%s", mark, line)
