"""Averages the readings between purges and valve moves."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from gateway.diagnosis import numbers as n

_BEND = math.sqrt(12 / math.pi)  # the mean size of white noise's second differences, in standard deviations


@dataclass(slots=True)
class Mean:
    """`excess_m` is the vacuum less the lift to the gauge: the flow's part and the zero, less the air."""

    time_s: float  # its middle
    level_m: float
    tailwater_m: float
    excess_m: float
    error_m: float
    opening_pct: float
    row_s: float
    rough_m: float  # of one reading of the gauge
    # Since the mean before:
    moved: bool
    purged_s: float | None  # when the last purge ended
    gap: bool


class Averager:
    def __init__(self, deliver: Callable[[Mean], None]) -> None:
        self.rough_m = n.USUAL_NOISE_M  # of one reading of the gauge, lately
        self.pumping_since_s: float | None = None
        self._deliver = deliver
        self._error_m, self._means = 0.0, 0
        self._rows = 0
        self._first_s = self._last_s = self._calm_s = self._full_s = self._closed_s = -math.inf
        self._row_s = 1.0
        self._level = self._tailwater = self._vacuum = self._opening = self._bends = 0.0
        self._last_m = self._step_m = 0.0
        self._earlier: list[float] = []
        self._moved = self._gap = False
        self._purged_s: float | None = None

    def discard(self, keep: bool) -> None:
        if keep:
            self._interrupt(self._last_s)
        self._rows, self._purged_s, self.pumping_since_s, self._moved = 0, None, None, False

    def moving(self, now_s: float) -> None:
        self._interrupt(now_s)
        self._moved = True

    def pump(self, now_s: float, on: bool) -> None:
        """Call for every sample while it is on, and for the first one after."""
        if not on:
            self.pumping_since_s = None
            return
        if self.pumping_since_s is None:
            self.pumping_since_s = now_s
        if now_s - self.pumping_since_s < n.ALWAYS_PUMPING_S:
            self._interrupt(now_s)
            self._calm_s = now_s + n.JOLT_S
        self._purged_s = now_s

    def _interrupt(self, now_s: float) -> None:
        """What has been gathered is kept if it is enough, unless a purge may have begun between rows."""
        if self._rows >= n.MEAN_ROWS or (self._rows and self._row_s > n.MEAN_S / 2):
            self._close()
        self._rows, self._last_s = 0, now_s

    def add(
        self, now_s: float, level_m: float, tailwater_m: float, vacuum_m: float, opening_pct: float
    ) -> None:
        """`vacuum_m` is less the height of the gauge."""
        apart_s, self._last_s = now_s - self._last_s, now_s
        if apart_s != self._row_s and apart_s:
            if apart_s > n.GAP_S + 2 * self._row_s:
                self._interrupt(now_s)
            self._row_s = min(apart_s, 4 * self._row_s + 1)
        if now_s < self._calm_s:
            return
        step_m, self._last_m = vacuum_m - self._last_m, vacuum_m
        if self._rows:
            self._level += level_m
            self._tailwater += tailwater_m
            self._vacuum += vacuum_m
            if self._rows > 1:
                self._bends += abs(step_m - self._step_m)
            self._rows += 1
        else:
            self._first_s, self._rows, self._bends = now_s, 1, 0.0
            self._gap = now_s - self._closed_s > n.GAP_S + 3 * self._row_s
            self._level, self._tailwater, self._vacuum = level_m, tailwater_m, vacuum_m
            fresh = self._moved or self._purged_s is not None
            calm_s = (self.rough_m / n.MEAN_ERROR_M) ** 2 * min(self._row_s, n.SPARSE_S)
            span_s = max(
                min(max(n.MEAN_S, calm_s), n.CALMEST_MEAN_S) / (1 + fresh), n.MEAN_ROWS * self._row_s
            )
            self._full_s = now_s + min(span_s, n.LONGEST_MEAN_S) - self._row_s
        self._step_m, self._opening = step_m, opening_pct
        if now_s >= self._full_s:
            self._close()

    def _close(self) -> None:
        rows, self._rows = self._rows, 0
        excess_m = (self._vacuum + self._level) / rows
        fresh = self._moved or self._purged_s is not None or self._gap
        rough_m = self.rough_m
        if rows > 2:
            # From second differences, so that a slide is no noise.
            rough_m = self._bends / (rows - 2) / _BEND
            self.rough_m += (
                rows / (rows + n.ROUGH_ROWS) * min(rough_m - self.rough_m, self.rough_m + n.ROUGHER_M / 2)
            )
        self._earlier = earlier = [excess_m] if fresh else [*self._earlier[-2:], excess_m]
        if len(earlier) == 3:  # likewise between means, for the waves that one mean does not remove
            self._means += 1
            bend_m = min(
                abs(earlier[0] - 2 * earlier[1] + earlier[2]) / _BEND, 2 * self._error_m + n.ROUGHER_M
            )
            quickly = rows < n.MEAN_ROWS and bend_m > self._error_m  # nothing else shows that it is rougher
            self._error_m += max(1 / self._means, n.ERROR_WEIGHTS[quickly]) * (bend_m - self._error_m)
        noise_m = self.rough_m if self._means > n.FIRST_MEANS else max(self.rough_m, n.USUAL_NOISE_M)
        mean = Mean(
            (self._first_s + self._last_s) / 2,
            self._level / rows,
            self._tailwater / rows,
            excess_m,
            max(self._error_m, noise_m / math.sqrt(rows), n.LEAST_ERROR_M),
            self._opening,
            self._row_s,
            rough_m if rows >= n.MEAN_S / 2 else self.rough_m,
            self._moved,
            self._purged_s,
            self._gap,
        )
        self._moved, self._purged_s, self._closed_s = False, None, self._first_s + (rows - 1) * self._row_s
        self._deliver(mean)
