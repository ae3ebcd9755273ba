"""One run of the pump, to prime or to purge: when it is done, and when it shows no progress."""

from firmware.measure.gauge import ZERO_DOUBT_M, Gauge
from shared_model.valve import interpolate

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

GOING, DONE, FAILED = range(3)
RISE_M = 0.025  # the least rise of the gauge that is progress
START_S = 10  # while the jolt of the pump's start is in the reading
FILLED_PRESSURE_M = ZERO_DOUBT_M + 0.1  # a fill pump's head shows once the float has shut the vent
BLIND_PURGE_S = 30
SURELY_PRIMED = 1.3  # times the expected time: enough for a pump a fifth weaker than its plate


class PumpRun:
    """Step it at each update while the pump is wanted. `seconds` is for the caller to count."""

    def __init__(self, settings: "dict[str, Any]", gauge: Gauge, level_m: float, trusting: bool) -> None:
        """`trusting`: a pipe that reads about full is taken to be, and the opening will prove it."""
        self._settings = settings
        self._gauge = gauge
        self.seconds = 0  # with the air valve open
        self.deepest_m = 0.0
        self.restored_m = 0.0
        self._expected_s = interpolate(settings["prime_levels_m"], settings["prime_times_s"], level_m)
        self._crest_m: float = settings["invert_m"] - settings["top_m"]  # the excess, with water at the crest
        self._first_m = gauge.excess_m
        self._mark_m = -1000.0
        self._marked_s = 0
        self._plateau_m: float | None = None
        self._was_full = trusting

    def _steady_s(self) -> int:
        """For how long the reading has not risen."""
        gauge = self._gauge
        self.deepest_m = max(self.deepest_m, gauge.vacuum_m)
        self.restored_m = gauge.latest_m - self._first_m
        if self.seconds <= START_S or gauge.latest_m > self._mark_m + RISE_M:
            self._mark_m, self._marked_s = gauge.latest_m, self.seconds
        return self.seconds - self._marked_s

    def prime(self, chamber_wet: bool) -> int:
        """By vacuum. The reading stands while the outlet leg fills, and prime is the rise after that."""
        settings, excess_m = self._settings, self._gauge.latest_m
        self._mark_m = min(self._mark_m, excess_m + RISE_M)  # just after a break it is still falling
        steady_s = self._steady_s()
        self._was_full = self._was_full and excess_m > self._crest_m / 2
        if excess_m < self._crest_m - ZERO_DOUBT_M:
            if steady_s > max(45, settings["stall_fraction"] * self._expected_s):
                return FAILED
        elif chamber_wet and self.seconds:
            return DONE
        elif steady_s >= settings["steady_s"]:
            plateau_m = self._plateau_m = excess_m if self._plateau_m is None else self._plateau_m
            # Under a low chamber, or with a strong pump on a narrow pipe, that rise is too small to trust.
            risen = (
                settings["clear_rise"]
                and excess_m > plateau_m - self._crest_m / 2
                and excess_m > self._crest_m / 2
            )
            if risen or self._was_full or self.seconds >= SURELY_PRIMED * self._expected_s:
                return DONE
        return FAILED if self.seconds > 2 * self._expected_s + 60 else GOING

    def fill(self, chamber_wet: bool) -> int:
        """By water. Without a sign that the pipe is full, time decides and the opening proves it."""
        self._steady_s()
        full = self.seconds > 5 and (chamber_wet or self._gauge.vacuum_m < -FILLED_PRESSURE_M)
        return DONE if full or self.seconds > 1.5 * self._expected_s + 10 else GOING

    def purge(self, chamber_wet: bool) -> int:
        steady_s, least_s = self._steady_s(), self._settings["steady_s"]
        if chamber_wet and self.seconds:
            return DONE
        if not self._gauge.good:
            return DONE if self.seconds >= max(BLIND_PURGE_S, 3 * least_s) else GOING
        # More air than this is a job for priming.
        return DONE if steady_s >= least_s or self.seconds > 60 + self._expected_s / 2 else GOING
