"""A fast leak in a slow log: the vacuum sinks for a few rows and is purged back, mostly between rows.

No block is then steady enough for the tracker, and the teeth would pass for the noise of a vortex.
"""

import math
from collections import deque
from statistics import median

from gateway.diagnosis.blocks import GAP_S
from gateway.diagnosis.purges import LIKELY_HIDDEN_S

ROWS, KEPT_ROWS, SUSPECT_ROWS = 48, 24, 8  # to raise the alarm, to keep it, and to doubt a vortex
FALLING_PART = 0.62  # noise and waves fall in half of the rows
LEAST_FALL_M = 0.015  # in a row: about three times the error of the median of ROWS noisy changes
TOOTH_M, TEETH = 0.08, 5  # a rise that is a purge, and how many make a pattern


class Sawtooth:
    def __init__(self) -> None:
        self._changes: deque[tuple[float, float]] = deque(maxlen=ROWS)  # (rise in metres, seconds)
        self._last_s = self._pumped_s = -math.inf
        self._last_m = 0.0

    def add(self, now_s: float, residual_m: float, pumping: bool) -> None:
        step_s = now_s - self._last_s
        if pumping:
            self._pumped_s = now_s
        if LIKELY_HIDDEN_S < step_s < GAP_S:
            self._changes.append((residual_m - self._last_m, step_s))
        elif step_s < math.inf:
            self._changes.clear()
        self._last_s, self._last_m = now_s, residual_m

    def valve_moving(self) -> None:
        self._last_s = -math.inf

    @property
    def suspected(self) -> bool:
        """The latest rows look so, though they are too few to prove it."""
        return len(self._changes) >= SUSPECT_ROWS and self._sink_m_s(SUSPECT_ROWS, 1) > 0

    def sinking_m_s(self, leaking: bool) -> float:
        """The pace between purges; 0 unless the rows have this shape, and the pump was seen among them."""
        changes = self._changes
        if leaking and len(changes) >= KEPT_ROWS:
            return self._sink_m_s(KEPT_ROWS, 1)
        if len(changes) < ROWS or not 0 <= self._last_s - self._pumped_s < ROWS * changes[-1][1]:
            return 0.0
        return self._sink_m_s(ROWS, TEETH)

    def _sink_m_s(self, rows: int, teeth: int) -> float:
        changes = list(self._changes)[-rows:]
        rises_m = [rise_m for rise_m, _ in changes]
        if sum(m > TOOTH_M for m in rises_m) < teeth or sum(m < 0 for m in rises_m) < FALLING_PART * rows:
            return 0.0
        if median(rises_m) > -LEAST_FALL_M or min(rises_m) < -0.8 * max(rises_m):
            return 0.0
        return median(-rise_m / seconds for rise_m, seconds in changes if rise_m < TOOTH_M / 2)
