"""A site's boards, each with its supply, its cable, and somebody at its port to give commands."""

from collections import deque
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from typing import NamedTuple

from gateway.board.wiring import datum
from gateway.link.refusals import REFUSALS
from gateway.link.standing import Standing, standing_from_frame
from gateway.samples import Sample, sample_from_reading
from gateway.site import Site
from shared_model import frames, messages
from simulator.board import default_runtime, open_board
from simulator.terminals import Board, BoardFaults, Drive, Signals

RESEND_S = 2
FIRST_SEQUENCE = 47_000  # far from where a gateway is likely to be counting
_PLAN_MARK = f",{messages.PLAN},".encode()


class Refusal(NamedTuple):
    elapsed_s: int
    siphon: str
    command: str
    reason: str


class _Operator:
    """Gives one board commands at its own port, so that they need no gateway."""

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
                return (
                    None if done == "1" else (command.partition(",")[0], REFUSALS.get("".join(why[:1]), ""))
                )
        return None


class Boards:
    """Every one is told to start at once. Those in `given`, by siphon id, take the place of virtual ones.

    Lists and indices are in the order of the site's siphons.
    """

    def __init__(
        self, site: Site, runtime: str | None, given: Mapping[str, Board] | None = None, marked: bool = False
    ) -> None:
        self.site = site
        self.runtime = runtime or default_runtime()
        self.time_s = 0
        self.each: list[Board] = []
        with ExitStack() as opened:
            for siphon in site.siphons:
                board = (given or {}).get(siphon.id) or open_board(site, siphon, self.runtime, marked=marked)
                opened.callback(board.close)
                self.each.append(board)
            self._opened = opened.pop_all()
        count = len(self.each)
        self.drives = [Drive() for _ in range(count)]
        self.said = [b""] * count  # in the last second, whether or not it reached the gateway
        self.linked = [True] * count
        self.refusals: list[Refusal] = []
        self._powered = [True] * count
        self._faults = [BoardFaults()] * count
        self._operators = [_Operator() for _ in range(count)]

    def cycle(self, signals: Sequence[Signals], to_boards: Sequence[bytes]) -> list[bytes]:
        """One second. Bytes go in and come out at the gateway's end of each link."""
        self.time_s += 1
        arrived = []
        for i, board in enumerate(self.each):
            linked, operator = self.linked[i], self._operators[i]
            sent = to_boards[i] if linked else b""
            if operator.waiting:
                sent = operator.says(self.time_s) + sent
            self.drives[i], said = board.cycle(signals[i], sent)
            if operator.waiting and (refused := operator.hears(said)):
                self.refusals.append(Refusal(self.time_s, self.site.siphons[i].id, *refused))
            self.said[i] = said
            arrived.append(said if linked else b"")
        return arrived

    def command(self, i: int, text: str) -> None:
        self._operators[i].waiting.append(text)

    def reset(self, i: int) -> None:
        if self._powered[i]:
            self.each[i].reset()

    def set_power(self, i: int, on: bool) -> None:
        if on != self._powered[i]:
            self._powered[i] = on
            self.each[i].set_power(on)

    def set_faults(self, i: int, faults: BoardFaults) -> None:
        if faults != self._faults[i]:
            self._faults[i] = faults
            self.each[i].set_faults(faults)

    def reading(self, i: int) -> Sample | None:
        """What the board said of itself in the last second, if anything."""
        for frame in reversed(frames.Decoder().feed(self.said[i])):
            if frame[0] == messages.READING:
                return sample_from_reading(frame, datum(self.site), 0.0)
        return None

    def standing(self, i: int) -> Standing | None:
        """What the board said of the plan in the last second, if anything."""
        if _PLAN_MARK in self.said[i]:
            for frame in reversed(frames.Decoder().feed(self.said[i])):
                if frame[0] == messages.PLAN:
                    return standing_from_frame(frame, datum(self.site))
        return None

    def state(self, i: int) -> str | None:
        reading = self.reading(i)
        return reading.state if reading else None

    def close(self) -> None:
        self._opened.close()
