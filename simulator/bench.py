"""The plant with a board on each siphon: everything on the far side of the gateway's cables."""

from collections import deque
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from typing import NamedTuple, Self

from gateway.site import Site
from shared_model import frames, messages
from simulator.board import default_runtime, open_board
from simulator.judge import Judge
from simulator.plant import Plant
from simulator.scenario import Scenario
from simulator.terminals import Board, Drive

RESEND_S = 2
FIRST_SEQUENCE = 47_000  # far from where a gateway is likely to be counting


class Refusal(NamedTuple):
    elapsed_s: int
    siphon: str
    command: str
    reason: str


class _Operator:
    """Gives one board the scenario's commands at its own port, so that they need no gateway."""

    def __init__(self) -> None:
        self.waiting = deque(["start"])
        self._sequence = FIRST_SEQUENCE
        self._resend_s = 0
        self._decoder = frames.Decoder()

    def says(self, time_s: int) -> bytes:
        if time_s < self._resend_s:
            return b""
        self._resend_s = time_s + RESEND_S
        return frames.encode(messages.COMMAND, self._sequence, self.waiting[0])

    def hears(self, data: bytes) -> tuple[str, str] | None:
        """The command and the reason, if the board has refused it."""
        for kind, sequence, done, *why in self._decoder.feed(data):
            if kind == messages.ACK and sequence == str(self._sequence):
                command = self.waiting.popleft()
                self._sequence, self._resend_s = (self._sequence + 1) % frames.SEQUENCE_MODULUS, 0
                return None if done == "1" else (command, messages.REFUSALS.get("".join(why[:1]), ""))
        return None


class Bench:
    """Every siphon is told to start at once. `boards` take the place of virtual ones, by siphon id.

    Close it, or use it in `with`: that closes every board.
    """

    def __init__(
        self,
        site: Site,
        scenario: Scenario,
        runtime: str | None = None,
        boards: Mapping[str, Board] | None = None,
    ) -> None:
        self.site = site
        self.scenario = scenario
        self.runtime = runtime or default_runtime()
        self.plant = Plant(site, scenario)
        self.judge = Judge(self.plant)
        self.boards: list[Board] = []
        with ExitStack() as opened:
            for siphon in site.siphons:
                board = (boards or {}).get(siphon.id) or open_board(site, siphon, self.runtime)
                opened.callback(board.close)
                self.boards.append(board)
            self._opened = opened.pop_all()
        self.drives = [Drive() for _ in site.siphons]
        self.said = [b""] * len(
            site.siphons
        )  # by each board in the last second, whether or not it got through
        self.refusals: list[Refusal] = []
        self._powered = [True] * len(site.siphons)
        self._operators = [_Operator() for _ in site.siphons]
        self._signals = [self.plant.signals(i) for i in range(len(site.siphons))]

    @property
    def finished(self) -> bool:
        return self.plant.time_s >= self.scenario.duration

    def step(self, to_boards: Sequence[bytes]) -> list[bytes]:
        """One second. Bytes go in and come out at the gateway's end of each siphon's link."""
        plant = self.plant
        plant.step(self.drives)
        self.judge.step()
        if plant.begun:
            self._take_events()
        arrived = []
        for i, board in enumerate(self.boards):
            now, operator = plant.siphons[i].conditions, self._operators[i]
            if now.powered != self._powered[i]:
                self._powered[i] = now.powered
                board.set_power(now.powered)
            sent = to_boards[i] if now.linked else b""
            if operator.waiting:
                sent = operator.says(plant.time_s) + sent
            self.drives[i], said = board.cycle(self._signals[i], sent)
            if operator.waiting and (refused := operator.hears(said)):
                self.refusals.append(Refusal(plant.time_s, plant.siphons[i].id, *refused))
            self.said[i] = said
            arrived.append(said if now.linked else b"")
        return arrived

    def state(self, i: int) -> str | None:
        """What the board said of itself in the last second, if anything."""
        for frame in reversed(frames.Decoder().feed(self.said[i])):
            if frame[0] == messages.READING:
                return frame[4]
        return None

    def _take_events(self) -> None:
        for event in self.plant.begun:
            for i, siphon in enumerate(self.site.siphons):
                if event.siphon not in (None, siphon.id):
                    continue
                if event.command:
                    self._operators[i].waiting.append(event.command)
                elif self._powered[i]:
                    self.boards[i].reset()
        self.plant.begun.clear()

    def close(self) -> None:
        self._opened.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
