"""A site's boards with the gateway at the other end of their cables: all that a plant is coupled to."""

from collections import Counter
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from typing import Any

from gateway.alarms.codes import AlarmChange
from gateway.link.session import BoardEvent
from gateway.service.monitor import Monitor
from simulator.boards import Boards
from simulator.terminals import Signals


class System:
    """`cosim.ControlSystem` is this with its input checked. `siphonsim run` couples its own plant to it."""

    def __init__(self, boards: Boards, start: datetime) -> None:
        self.boards, start_s = boards, start.replace(tzinfo=start.tzinfo or UTC).timestamp()
        self.monitor = Monitor(boards.site, calendar=lambda: start_s + boards.time_s)
        self._ids = [siphon.id for siphon in boards.site.siphons]
        self.alarms: list[AlarmChange] = []
        self.events: dict[str, Counter[str]] = {name: Counter() for name in self._ids}
        self._outgoing = [b""] * len(self._ids)

    def step(self, signals: Sequence[Signals]) -> None:
        """One second. What the relays did is then in `boards.drives`."""
        monitor, outgoing = self.monitor, self._outgoing
        arrived = self.boards.cycle(signals, outgoing)
        now_s = self.boards.time_s
        for i, name in enumerate(self._ids):
            if arrived[i]:
                for record in monitor.receive(name, arrived[i], now_s):
                    if type(record) is AlarmChange:
                        self.alarms.append(record)
                    elif type(record) is BoardEvent:
                        self.events[name][record.name] += 1
            outgoing[i] = monitor.outgoing(name, now_s)
        for ticked in monitor.tick(now_s):
            if type(ticked) is AlarmChange:
                self.alarms.append(ticked)


def alarm_document(change: AlarmChange, start: datetime) -> dict[str, Any]:
    """As in replay's JSON. `start` is in UTC."""
    return {
        "time": (start + timedelta(seconds=change.elapsed_s)).strftime("%Y-%m-%dT%H:%M:%SZ"),
        "elapsed_s": round(change.elapsed_s),
        "siphon": change.siphon,
        "code": change.code,
        "active": change.active,
        "message": change.message,
    }
