"""Averages samples into blocks within which the valve and the pump did the same thing."""

import math
from collections.abc import Callable
from dataclasses import dataclass

BLOCK_S, BLOCK_ROWS = 30.0, 4
FIRST_BLOCK_S, FIRST_BLOCK_ROWS = 15.0, 3  # after a purge or a move, before much air has come back
HURRIED_S = 5.0  # while the reading is on the move
PURGE_SETTLE_S = 4.0
LEVELLED_S = 5.0
LONG_PURGE_S = 60.0  # readings with the pump on are used only once it has run this long
ALWAYS_PUMPING_S = 900.0  # by then a running pump is simply how this siphon is worked
GAP_S = 300.0
USUAL_NOISE_M = 0.025  # 0.2 kPa on the gauge with 2 cm waves, until it has been measured
LEAST_NOISE_M = 0.004
STEP_M, STEP_SIGMAS = 0.04, 4.0  # a sample this far from the last ones starts a new block


@dataclass(slots=True)
class Block:
    """`residual_m` is the vacuum less the lift to the gauge: the flow's part, less the depth of air."""

    time_s: float  # its middle
    end_s: float
    rows: int
    row_s: float  # between samples
    level_m: float
    tailwater_m: float
    residual_m: float
    opening_pct: float
    error_m: float  # of the mean residual
    pumping: bool
    # Since the block before:
    purged_s: float  # for how long the pump is known to have run
    purge_end_s: float
    levelled: bool  # the reading had stopped rising before the pump stopped
    moved: bool
    swing_m: float  # the furthest that the residual strayed while the valve moved


class Averager:
    def __init__(self, deliver: Callable[[Block], None]) -> None:
        self.hurry = False
        self.noise_m = USUAL_NOISE_M  # of one sample, as it usually is
        self.recent_noise_m = USUAL_NOISE_M
        self._deliver = deliver
        self._noise_rows = 3
        self._step_m = math.inf
        self._rows = 0
        self._first_s = self._last_s = -math.inf
        self._row_s = 1.0
        self._level = self._tailwater = self._residual = self._opening = self._squares = 0.0
        self._previous_m = self._change_m = self._mean_m = 0.0
        self._pump_since_s: float | None = None
        self._pumping = False
        self._purged_s = 0.0
        self._purge_end_s = self._risen_s = -math.inf
        self._risen_m = 0.0
        self._moved = False
        self._swing_m = 0.0

    def discard(self) -> None:
        """The prime is gone, and with it the meaning of what was gathered."""
        self._rows, self._purged_s, self._pump_since_s, self._pumping = 0, 0.0, None, False

    def valve_moving(self, now_s: float, residual_m: float) -> None:
        self._close()
        self._moved, self._last_s = True, now_s
        self._swing_m = max(self._swing_m, abs(residual_m - self._mean_m))

    def pump(self, now_s: float, on: bool) -> None:
        """Call for every sample while `on` or `busy`."""
        if on and self._pump_since_s is None:
            self._close()
            self._pump_since_s, self._pumping, self._risen_m = now_s, True, -math.inf
        if self._pump_since_s is None:
            return
        if on:
            self._purge_end_s = now_s
            if self._pumping and now_s - self._pump_since_s > ALWAYS_PUMPING_S:
                self._end_purge()
        elif now_s - self._purge_end_s >= PURGE_SETTLE_S:
            if self._pumping:
                self._end_purge()
            self._pump_since_s = None

    @property
    def busy(self) -> bool:
        return self._pump_since_s is not None

    def _end_purge(self) -> None:
        self._purged_s += self._purge_end_s - (self._pump_since_s or 0.0) + min(self._row_s, HURRIED_S)
        self._rows, self._pumping = 0, False

    def add(
        self, now_s: float, level_m: float, tailwater_m: float, residual_m: float, opening_pct: float
    ) -> None:
        step_s = now_s - self._last_s
        if step_s > GAP_S + self._row_s:
            self._close()
        if self._pumping and residual_m > self._risen_m + self._step_m / 2:
            self._risen_s, self._risen_m = now_s, residual_m
        if self._pumping and now_s - (self._pump_since_s or 0.0) < LONG_PURGE_S:
            self._last_s = now_s
            return
        rows = self._rows
        jumped = abs(residual_m - (self._residual / rows if rows else self._mean_m)) > self._step_m
        if jumped and rows and not self.hurry:
            self._close()
            rows = 0
        if rows:
            self._level += level_m
            self._tailwater += tailwater_m
            self._residual += residual_m
            self._opening += opening_pct
        else:
            self._first_s = now_s
            self._level, self._tailwater, self._residual = level_m, tailwater_m, residual_m
            self._opening, self._squares = opening_pct, 0.0
        fresh = self._moved or self._purged_s
        if rows or not fresh:
            change_m = residual_m - self._previous_m
            self._squares += (change_m - self._change_m) ** 2
            self._change_m = change_m
            if jumped:
                self.hurry = True
        if step_s < math.inf and (rows or not fresh):
            self._row_s = step_s if step_s < 2 * self._row_s else 2 * self._row_s
        self._previous_m, self._last_s, self._rows = residual_m, now_s, rows + 1

        span_s = now_s - self._first_s + self._row_s
        if fresh:
            full = self._rows >= FIRST_BLOCK_ROWS and span_s >= FIRST_BLOCK_S
        else:
            full = span_s >= HURRIED_S if self.hurry else self._rows >= BLOCK_ROWS and span_s >= BLOCK_S
        if full:
            self._close()

    def _close(self) -> None:
        rows, self._rows = self._rows, 0
        if not rows:
            return
        fresh = self._moved or self._purged_s or self._step_m == math.inf
        if not (fresh or self._pumping):
            self._measure_noise(math.sqrt(self._squares / (6 * rows)), rows)
        noise_m = max(self.noise_m, self.recent_noise_m)
        self._step_m = STEP_M + STEP_SIGMAS * noise_m
        self._mean_m = self._residual / rows
        block = Block(
            (self._first_s + self._last_s) / 2,
            self._last_s,
            rows,
            self._row_s,
            self._level / rows,
            self._tailwater / rows,
            self._mean_m,
            self._opening / rows,
            max(noise_m / math.sqrt(rows), LEAST_NOISE_M),
            self._pumping,
            self._purged_s,
            self._purge_end_s,
            self._purge_end_s - self._risen_s >= LEVELLED_S,
            self._moved,
            self._swing_m,
        )
        if not self._pumping:
            self._purged_s, self._moved, self._swing_m = 0.0, False, 0.0
        self.hurry = False
        self._deliver(block)

    def _measure_noise(self, noise_m: float, rows: int) -> None:
        """From second differences, so that a slide is no noise; clipped, so that a step is little."""
        recent_m = min(noise_m, 2.5 * self.recent_noise_m + LEAST_NOISE_M)
        weight = rows / (rows + 10)
        self.recent_noise_m = math.sqrt((1 - weight) * self.recent_noise_m**2 + weight * recent_m**2)
        if self._noise_rows > 30 and self.recent_noise_m > 2 * self.noise_m + 0.01:
            rows = 1  # a vortex must not soon become the usual noise
        self._noise_rows = min(self._noise_rows + rows, 2000)
        clipped_m = min(noise_m, 2.2 * self.noise_m + LEAST_NOISE_M)
        weight = rows / self._noise_rows
        self.noise_m = math.sqrt((1 - weight) * self.noise_m**2 + weight * clipped_m**2)
