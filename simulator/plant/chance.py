"""Things that come and go by chance. Each is settled by the seed alone, whenever and however it is read."""

import math
import zlib
from bisect import bisect_left
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

HOUR_S, DAY_S = 3600.0, 86400.0
BLOCK_S = 2048  # what changes every second is drawn this far ahead
ROW_S, ROWS_AHEAD = 60, 360  # what changes slowly is tabulated so
LEAD_IN_S = 10 * DAY_S  # spells begin before the run does, so that its first hours are like any others


class Dice:
    """One stream of random numbers for each name, so that setting one condition changes no other.

    `index` is a siphon's, or None for the pond. `severity` multiplies every size that is drawn. At zero,
    a condition that is not given is absent.
    """

    def __init__(self, seed: int, index: int | None, severity: float) -> None:
        self._key = [seed, 0 if index is None else index + 1]
        self.severity = severity
        self.ordinary = severity > 0

    def stream(self, name: str) -> np.random.Generator:
        return np.random.default_rng([*self._key, zlib.crc32(name.encode())])

    def size(self, name: str, given: float | None, low: float, high: float, absent: float = 0.0) -> float:
        if given is not None:
            return given
        return self.severity * float(self.stream(name).uniform(low, high)) if self.ordinary else absent

    def sign(self, name: str) -> float:
        return float(self.stream(f"sign of {name}").choice((-1, 1)))


class Spell(NamedTuple):
    start_s: float
    length_s: float
    strength: float  # from a half to one
    pick: float  # from nothing to one, for whatever else must be chosen


class Spells:
    """Spells that follow one another after random gaps, and never overlap."""

    def __init__(self, random: np.random.Generator, gap_s: float, lengths_s: tuple[float, float]) -> None:
        self._random, self._gap_s, self._lengths_s = random, gap_s, lengths_s
        self._spells: list[Spell] = []
        self._ends_s = [-LEAD_IN_S]

    def during(self, from_s: float, until_s: float) -> list[Spell]:
        random = self._random
        while self._ends_s[-1] < until_s:
            start_s = self._ends_s[-1] + random.exponential(self._gap_s)
            spell = Spell(start_s, random.uniform(*self._lengths_s), random.uniform(0.5, 1), random.random())
            self._spells.append(spell)
            self._ends_s.append(start_s + spell.length_s)
        first, last = (bisect_left(self._ends_s, time_s, 1) - 1 for time_s in (from_s, until_s))
        return [spell for spell in self._spells[first : last + 1] if spell.start_s < until_s]

    def trace(
        self, times_s: np.ndarray, shape: Callable[[np.ndarray, Spell], np.ndarray | float]
    ) -> np.ndarray:
        """Each spell's strength times its shape, which is given the part of the spell that has passed."""
        total = np.zeros(len(times_s))
        for spell in self.during(times_s[0], times_s[-1] + 1):
            part = (times_s - spell.start_s) / spell.length_s
            total += ((part >= 0) & (part < 1)) * spell.strength * shape(part.clip(0, 1), spell)
        return total


class Wander:
    """A smooth course between -1 and 1, made of two swings with periods in the given range."""

    def __init__(self, random: np.random.Generator, shortest_s: float, longest_s: float) -> None:
        self._swings = [
            (math.tau / random.uniform(shortest_s, longest_s), random.uniform(0, math.tau)) for _ in range(2)
        ]

    def __call__(self, times_s: np.ndarray) -> np.ndarray:
        first, second = (np.sin(speed * times_s + phase) for speed, phase in self._swings)
        course: np.ndarray = 0.6 * first + 0.4 * second
        return course


class Timetable:
    """Slow courses, looked up by the minute."""

    def __init__(self, columns: Callable[[np.ndarray], Sequence[np.ndarray]]) -> None:
        self._columns = columns
        self._page = -1
        self._rows: list[list[float]] = []

    def at(self, time_s: float) -> list[float]:
        page, row = divmod(int(time_s // ROW_S), ROWS_AHEAD)
        if page != self._page:
            times_s = (page * ROWS_AHEAD + np.arange(ROWS_AHEAD) + 0.5) * ROW_S
            self._page, self._rows = page, np.column_stack(self._columns(times_s)).tolist()
        return self._rows[row]


def blocks() -> Iterator[np.ndarray]:
    """The seconds of a run, a block at a time."""
    start_s = 0
    while True:
        yield np.arange(start_s, start_s + BLOCK_S)
        start_s += BLOCK_S
