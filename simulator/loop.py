"""The closed loop: plant, firmware and the gateway's monitor, as fast as they go."""

from collections import Counter
from collections.abc import Callable, Mapping
from typing import TextIO

from gateway.alarms.codes import AlarmChange
from gateway.link.session import BoardEvent
from gateway.service.monitor import Monitor
from gateway.site import Site
from simulator.bench import Bench
from simulator.log import LONGEST_INTERVAL_S, Log
from simulator.outcome import Outcome
from simulator.scenario import Scenario
from simulator.terminals import Board

__all__ = ["Bench", "Loop", "Outcome", "run"]


class Loop:
    """A bench with a monitor at the other end of its links. `outcome` is good at any moment."""

    def __init__(
        self, bench: Bench, log: TextIO | None = None, log_interval_s: int = LONGEST_INTERVAL_S
    ) -> None:
        self.bench = bench
        self.plant = bench.plant
        self.monitor = Monitor(bench.site)
        self._ids = [siphon.id for siphon in bench.site.siphons]
        self.outcome = Outcome(bench, events={name: Counter() for name in self._ids})
        self._log = Log(bench, log, log_interval_s) if log else None
        self._outgoing = [b""] * len(self._ids)

    def step(self) -> None:
        """One second."""
        monitor, outgoing, alarms = self.monitor, self._outgoing, self.outcome.alarms
        arrived = self.bench.step(outgoing)
        now_s = self.plant.time_s
        for i, name in enumerate(self._ids):
            if arrived[i]:
                for record in monitor.receive(name, arrived[i], now_s):
                    if type(record) is AlarmChange:
                        alarms.append(record)
                    elif type(record) is BoardEvent:
                        self.outcome.events[name][record.name] += 1
            outgoing[i] = monitor.outgoing(name, now_s)
        for ticked in monitor.tick(now_s):
            if type(ticked) is AlarmChange:
                alarms.append(ticked)
        if self._log:
            self._log.step()

    def run(self, observer: "Callable[[Loop], object] | None" = None) -> Outcome:
        """To the scenario's end. `observer` is called every second, and ends the run by returning True."""
        plant, end_s = self.plant, self.bench.scenario.duration
        while plant.time_s < end_s:
            self.step()
            if observer is not None and observer(self) is True:
                break
        return self.outcome


def run(
    site: Site,
    scenario: Scenario,
    runtime: str | None = None,
    *,
    log: TextIO | None = None,
    observer: Callable[[Loop], object] | None = None,
    boards: Mapping[str, Board] | None = None,
) -> Outcome:
    """A whole scenario. `runtime` is "micropython" or "cpython"; by default the first, if it is there."""
    with Bench(site, scenario, runtime, boards) as bench:
        return Loop(bench, log).run(observer)
