"""The closed loop: plant, firmware and the gateway's monitor, as fast as they go."""

from collections.abc import Callable, Mapping
from typing import TextIO

from gateway.site import Site
from simulator.bench import Bench
from simulator.log import LONGEST_INTERVAL_S, Log
from simulator.outcome import Outcome
from simulator.scenario import Scenario
from simulator.system import System
from simulator.terminals import Board

__all__ = ["Bench", "Loop", "Outcome", "run"]


class Loop:
    """A bench with a monitor at the other end of its links. `outcome` is good at any moment."""

    def __init__(
        self, bench: Bench, log: TextIO | None = None, log_interval_s: int = LONGEST_INTERVAL_S
    ) -> None:
        self.bench = bench
        self.plant = bench.plant
        self._system = System(bench.boards, bench.scenario.start)
        self.monitor = self._system.monitor
        self.outcome = Outcome(bench, self._system.alarms, self._system.events)
        self._log = Log(bench, log, log_interval_s) if log else None

    def step(self) -> None:
        """One second."""
        self.bench.step_plant()
        self._system.step(self.bench.signals)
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
