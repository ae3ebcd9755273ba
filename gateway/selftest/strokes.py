"""Drives the discharge valve in long pulses and in short ones, and notes where each leaves it.

The position comes from feedback, from a person who reads the valve's indicator, or from the flow.
"""

import math
from collections.abc import Callable
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np

from gateway.selftest.stroke_fit import Driven, Fit, fit
from gateway.selftest.trial import MEAN_S, Trial

SHORT_PULSES = 20  # at most; enough for the time that they lose to stand out
PULSE_FACTORS = (1, 2, 4)  # times the shortest, tried in turn until the motor answers
ANSWERED = 0.25  # of a pulse turns the motor: the latest starter still uses half of a second
AT_STOP_PCT = 3.0
LEAST_SIGNAL_M = 0.6  # of vacuum from the flow: with less, air and condensate weigh as much as a move
STEEP = (0.1, 0.8)  # of the greatest added vacuum: between these it follows the valve closely
MOST_STEPS = 8
MOST_SCATTER_PCT = 1.5

Read = Callable[[int], float | None]  # the position, while the valve is held at this count


class Timing(NamedTuple):
    fit: Fit
    pulse_s: float  # the shortest that the motor was seen to answer; infinite if it answered none
    ignored_s: float  # the longest that it ignored, or 0
    source: str


class _Counter:
    """Works out how long the motor has been driven from the board's count, as the board did the reverse."""

    def __init__(self, trial: Trial, flags: int) -> None:
        assert trial.siphon.discharge_valve
        self._trial, self._flags, self._valve = trial, flags, trial.siphon.discharge_valve
        self.driven, self.count_pct = Driven(), 0.0

    def go(self, goal_pct: int) -> bool:
        """Returns whether the controller let the valve get there."""
        counts, valve, driven = self._trial.stroke(goal_pct, self._flags), self._valve, self.driven
        self.count_pct = counts[-1]
        changes = (after - before for before, after in pairwise(counts))
        for way, run in groupby(changes, np.sign):
            stroke_s = valve.travel_time if way > 0 else valve.closing_time or valve.travel_time
            seconds = abs(sum(run)) * stroke_s / 100 + valve.start_delay
            if way > 0:
                driven = driven._replace(open_s=driven.open_s + seconds, open_pulses=driven.open_pulses + 1)
            elif way < 0:
                driven = driven._replace(
                    close_s=driven.close_s + seconds, close_pulses=driven.close_pulses + 1
                )
        self.driven = Driven(self.count_pct == 100) if self.count_pct in (0, 100) else driven
        return abs(self.count_pct - goal_pct) < 0.5

    def in_short_pulses(self, factor: int, furthest_pct: int) -> float:
        """From the seat. Returns the length of a pulse, or 0 if there is no room for two."""
        step_pct = factor * self._trial.least_move_pct
        pulses = min(SHORT_PULSES, furthest_pct // step_pct)
        if pulses < 2 or not all(self.go(step_pct * (i + 1)) for i in range(pulses)):
            return 0.0
        return self.driven.open_s / pulses


Points = list[tuple[Driven, float]]


def _with_short_pulses(
    long: Points, short_run: Callable[[int], tuple[float, Points]], true_scale: bool, source: str
) -> Timing | None:
    """`short_run` makes pulses of so many times the shortest, and gives their length and their points."""
    timing, ignored_s = None, 0.0
    for factor in PULSE_FACTORS:
        pulse_s, short = short_run(factor)
        found = fit([*long, *short], 1.5 * pulse_s, true_scale) if pulse_s and short else None
        if found is None:
            break
        if found.lost_s < (1 - ANSWERED) * pulse_s:
            return Timing(found, pulse_s, ignored_s, source)
        ignored_s = pulse_s
        timing = Timing(found, math.inf, ignored_s, source)
    return timing


def by_position(trial: Trial, flags: int, read: Read, source: str) -> Timing | None:
    """On a vented pipe. The moves stop short of the ends, even for a valve much quicker than its label."""
    counter, furthest_pct = _Counter(trial, flags), min(trial.greatest_pct, 60)

    def point() -> Points:
        position_pct = read(round(counter.count_pct))
        return [] if position_pct is None else [(counter.driven, position_pct)]

    def short_run(factor: int) -> tuple[float, Points]:
        counter.go(0)
        pulse_s = counter.in_short_pulses(factor, furthest_pct)
        return pulse_s, [each for each in point() if each[1] < 100 - AT_STOP_PCT]

    counter.go(0)
    long: Points = [(Driven(), 0.0)]
    for part in (0.4, 1.0, 0.5):
        counter.go(round(part * furthest_pct))
        found = point()
        if not found or not AT_STOP_PCT < found[0][1] < 100 - AT_STOP_PCT:
            break
        long += found
    return _with_short_pulses(long, short_run, True, source) if len(long) > 1 else None


def by_gauge(trial: Trial) -> Timing | None:
    """On a primed pipe. The strokes need the open end stop, so they are None where a limit forbids it."""
    if trial.flow_vacuum_m(trial.flowing_pct) < LEAST_SIGNAL_M:
        return None
    counter = _Counter(trial, 0)
    openings = np.arange(1.0, 101.0)
    modelled_m = np.array([trial.flow_vacuum_m(opening) for opening in openings])

    def reading(goal_pct: int) -> tuple[float, float]:
        held = trial.settle(goal_pct)
        shut_in = not goal_pct and trial.siphon.intake.valve == "foot"  # the gauge then shows any pressure
        return held[-MEAN_S].sample.elapsed_s, trial.full_m if shut_in else trial.vacuum_m(held, 2 * MEAN_S)

    counter.go(0)
    rest = reading(0)
    wide_open = counter.go(trial.flowing_pct) and counter.count_pct == 100
    widest_pct = int(counter.count_pct)
    top_m = reading(widest_pct)[1] - rest[1]
    if top_m < LEAST_SIGNAL_M:
        return None
    if wide_open:  # which takes the pipe's own losses out of the comparison
        modelled_m *= top_m / modelled_m[-1]
    least_m, most_m = STEEP[0] * top_m, (STEEP[1] if wide_open else 1.1) * top_m
    low_pct, high_pct = (round(np.interp(part * top_m, modelled_m, openings)) for part in STEEP)
    step_pct = max((high_pct - low_pct) // 4, 2 * trial.least_move_pct)

    def staircase(goals: range) -> Points:
        """Ends on the seat, whose reading shows how much air has come meanwhile."""
        nonlocal rest
        taken = []
        for goal_pct in goals[:MOST_STEPS]:
            if not counter.go(goal_pct):
                break
            taken.append((counter.driven, reading(goal_pct)))
            added_m = taken[-1][1][1] - rest[1]
            if added_m > most_m if goals.step > 0 else added_m < least_m:
                break
        counter.go(0)
        before, rest = rest, reading(0)
        times_s, rests_m = zip(before, rest, strict=True)
        added = [
            (driven, vacuum_m - np.interp(time_s, times_s, rests_m)) for driven, (time_s, vacuum_m) in taken
        ]
        return [(d, float(np.interp(m, modelled_m, openings))) for d, m in added if least_m < m < most_m]

    def climb() -> Points:
        first_pct = max(low_pct, round(counter.count_pct) + step_pct)
        return staircase(range(first_pct, min(widest_pct, 99) + 1, step_pct))

    def short_run(factor: int) -> tuple[float, Points]:
        return counter.in_short_pulses(factor, low_pct), climb()

    closing = staircase(range(min(high_pct + step_pct, 90), 0, -step_pct) if wide_open else range(0))
    long = climb() + (closing if len(closing) > 2 else [])
    timing = _with_short_pulses(long, short_run, False, "the gauge")
    return timing if timing and timing.fit.scatter_pct < MOST_SCATTER_PCT else None
