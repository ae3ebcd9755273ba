"""Times for the record, from a wall clock that may be wrong or jump and boards that may run fast.

Timers never use these: they run on the monotonic clock.
"""

import ctypes
import sys
import time
from collections.abc import Callable
from typing import Any

STEP_S = 2.0  # the wall clock moving this much against the monotonic one has been set
BEHIND_S = 60.0  # a clock this far before the last run's end is wrong, not just unsynchronised
LONGEST_PAUSE_S = 2.0
PACE_WINDOW_S = 10.0
SLACK_S = 3.0  # frames come a second apart, and the link adds its delay
_TIME_ERROR = 5  # from adjtimex(2): the clock is not synchronised


def is_synchronised() -> bool:
    """Whether Linux says that a time server keeps the clock. Elsewhere that is not known."""
    if sys.platform != "linux":
        return False
    return 0 <= int(ctypes.CDLL(None).adjtimex(ctypes.create_string_buffer(512))) < _TIME_ERROR


class Clock:
    """A computer without a battery boots with an old date. Until it is set, time goes on from `floor_s`.

    That may itself have come from a fast clock, so a synchronised one wins.
    """

    def __init__(
        self,
        floor_s: float = 0.0,
        wall: Callable[[], float] = time.time,
        monotonic: Callable[[], float] = time.monotonic,
        synchronised: Callable[[], bool] = lambda: False,
    ) -> None:
        self._wall, self._monotonic, self._synchronised = wall, monotonic, synchronised
        self._read_s = monotonic()
        self._skew_s = wall() - self._read_s
        self.behind_s = floor_s - wall() if floor_s - wall() > BEHIND_S and not synchronised() else 0.0
        self.running_s = 0.0  # monotonic, from 0
        self.now_s = wall() + self.behind_s

    def advance(self) -> float:
        """Read the clocks. Returns the size of the jump that the wall clock made, or 0."""
        monotonic_s, wall_s = self._monotonic(), self._wall()
        # While we were held up nobody listened, so that time does not count as a board's silence.
        self.running_s += min(monotonic_s - self._read_s, LONGEST_PAUSE_S)
        jump_s = wall_s - monotonic_s - self._skew_s
        self._read_s, self._skew_s = monotonic_s, wall_s - monotonic_s
        if abs(jump_s) >= STEP_S:
            self.behind_s = 0.0
        elif self.behind_s and self._synchronised():
            jump_s, self.behind_s = -self.behind_s, 0.0
        else:
            jump_s = 0.0
        self.now_s = wall_s + self.behind_s
        return jump_s


class Timeline:
    """Dates one board's elapsed time. It keeps to the clock, unless a simulated board outruns that."""

    def __init__(self, saved: dict[str, Any] | None = None) -> None:
        saved = saved or {}
        self.ahead_s: float = saved.get("ahead_s", 0.0)  # of the clock, at the latest reading
        self._offset_s: int | None = saved["offset_s"] if self.ahead_s else None
        self._window: tuple[float, float] | None = None

    def saved(self) -> dict[str, Any]:
        return {"offset_s": self._offset_s, "ahead_s": self.ahead_s}

    def follow(self, elapsed_s: float, clock: Clock) -> None:
        """A reading of `elapsed_s` has just come."""
        on_time_s = int(clock.now_s - elapsed_s)
        if self._offset_s is None or self._offset_s < on_time_s - SLACK_S:
            self._offset_s = on_time_s
        if self._window is None:
            self._window = elapsed_s, clock.running_s
        elif (span_s := clock.running_s - self._window[1]) >= PACE_WINDOW_S:
            in_real_time = abs(elapsed_s - self._window[0] - span_s) <= SLACK_S
            if in_real_time and self._offset_s > on_time_s + SLACK_S:
                self._offset_s = on_time_s
            self._window = elapsed_s, clock.running_s
        lead_s = self._offset_s - on_time_s
        self.ahead_s = float(lead_s) if lead_s > SLACK_S else 0.0

    def jumped(self) -> None:
        """The clock has been set, and is to be believed."""
        if not self.ahead_s:
            self._offset_s = None

    def time_s(self, elapsed_s: float, clock: Clock) -> float:
        return clock.now_s if self._offset_s is None else elapsed_s + self._offset_s
