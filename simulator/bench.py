"""The plant with a board on each siphon: everything on the far side of the gateway's cables."""

import time
from collections.abc import Mapping, Sequence
from typing import Self

from gateway.plan.rows import staff_command
from gateway.site import Site
from simulator.boards import Boards
from simulator.judge import Judge
from simulator.plant import Plant
from simulator.plant.conditions import Conditions
from simulator.scenario import Event, Scenario
from simulator.terminals import Board


class Bench:
    """Every siphon is told to start at once. `boards` take the place of virtual ones, by siphon id.

    Close it, or use it in `with`: that closes every board. One that is `served` to a real gateway says
    that it is simulated, and has that gateway's date.
    """

    def __init__(
        self,
        site: Site,
        scenario: Scenario,
        runtime: str | None = None,
        boards: Mapping[str, Board] | None = None,
        served: bool = False,
    ) -> None:
        self.site = site
        self.scenario = scenario
        self.plant = Plant(site, scenario)
        self.judge = Judge(self.plant, time.time() if served else None)
        self.boards = Boards(site, runtime, boards, marked=served)
        self.runtime, self.drives, self.refusals = (
            self.boards.runtime,
            self.boards.drives,
            self.boards.refusals,
        )
        self.signals = [self.plant.signals(i) for i in range(len(site.siphons))]
        self._applied: Conditions | None = None

    @property
    def finished(self) -> bool:
        return self.plant.time_s >= self.scenario.duration

    def step(self, to_boards: Sequence[bytes]) -> list[bytes]:
        """One second. Bytes go in and come out at the gateway's end of each siphon's link."""
        self.step_plant()
        return self.boards.cycle(self.signals, to_boards)

    def step_plant(self) -> None:
        """The first half of a second: the water moves, and the scenario's events befall the boards."""
        plant = self.plant
        plant.step(self.drives)
        if standing := self.boards.standing(0):
            self.judge.order.hear(standing)
        self.judge.step()
        if plant.begun:
            self._take_events()
        if plant.siphons[0].conditions is not self._applied:  # every siphon's are renewed together
            self._applied = plant.siphons[0].conditions
            for i, true in enumerate(plant.siphons):
                self.boards.set_power(i, true.conditions.powered)
                self.boards.set_faults(i, true.conditions.board)
                self.boards.linked[i] = true.conditions.linked

    def _take_events(self) -> None:
        for event in self.plant.begun:
            if event.command in ("start", "stop"):
                self.judge.stream.stopped = event.command == "stop"
            for i, siphon in enumerate(self.site.siphons):
                if event.siphon not in (None, siphon.id):
                    continue
                if event.command:
                    self.boards.command(i, self._text(event))
                else:
                    self.boards.reset(i)
        self.plant.begun.clear()

    def _text(self, event: Event) -> str:
        if event.command == "gauge":  # a person reads it to a centimetre, in the middle of the waves
            seen_m = round(self.plant.level_m + self.plant.sway_m, 2)
            return staff_command(seen_m if event.level is None else event.level)
        return event.change.commands()[0] if event.command == "plan" else str(event.command)

    def close(self) -> None:
        self.boards.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
