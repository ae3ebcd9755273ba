"""One run of the pump, to prime or to purge: when it is done, and when it shows no progress."""

from firmware.control.gauge import Gauge
from firmware.signals import Outputs, Readings
from shared_model.valve import interpolate

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

GOING, DONE, FAILED = range(3)
RISE_M = 0.025  # the least rise of the smoothed gauge that is not noise
BELOW_CREST_M = 0.3
FILLED_PRESSURE_M = 0.3  # a fill pump's head shows once the float has shut the vent
BLIND_PURGE_S = 30


class PumpRun:
    """Step it once a cycle while the pump is wanted."""

    def __init__(self, settings: "dict[str, Any]", gauge: Gauge, level_m: float) -> None:
        self._settings = settings
        self._gauge = gauge
        self.seconds = 0  # with the air valve open
        self.deepest_m = 0.0
        self.restored_m = 0.0
        self.air_m = gauge.air_m  # that it set out to remove
        self._expected_s = interpolate(settings["prime_levels_m"], settings["prime_times_s"], level_m)
        self._first_m = gauge.excess_m
        self._mark_m = -1000.0
        self._steady_s = 0
        self._signs = 0
        self._was_full = gauge.vacuum_m - settings["top_m"] + level_m > -0.1

    def _advance(self, outputs: Outputs) -> bool:
        """Count one cycle. False while the air valve is shut: the pump starts, or must rest."""
        if not outputs.air_valve:
            if not self.seconds:
                self._first_m = self._gauge.excess_m
            return False
        gauge = self._gauge
        self.seconds += 1
        self.deepest_m = max(self.deepest_m, gauge.vacuum_m)
        self.restored_m = gauge.excess_m - self._first_m
        if gauge.excess_m > self._mark_m + RISE_M:
            self._mark_m, self._steady_s = gauge.excess_m, 0
        else:
            self._steady_s += 1
        return True

    def too_deep(self, danger_m: float) -> bool:
        """With the intake blocked no water rises, and the pump would pull to its ultimate vacuum."""
        return self._gauge.good and self._gauge.vacuum_m > danger_m

    def prime(self, outputs: Outputs, readings: Readings) -> int:
        """By vacuum. The plateau while the outlet leg fills is not prime; the second rise is."""
        settings, gauge = self._settings, self._gauge
        if not self._advance(outputs):
            return GOING
        self._mark_m = min(self._mark_m, gauge.excess_m + RISE_M)  # just after a break it is still falling
        if gauge.excess_m < -max(0.1, settings["chamber_m"] / 2):
            self._was_full = False
        elif readings.chamber_wet:
            return DONE
        elif self._steady_s >= settings["steady_s"]:
            # Where the plateau may read as high as a full chamber, time decides.
            if settings["clear_rise"] or self._was_full or self.seconds >= self._expected_s:
                return DONE
            return GOING
        below_crest = gauge.excess_m < settings["invert_m"] - settings["top_m"] - BELOW_CREST_M
        if below_crest and self._steady_s > max(45, settings["stall_fraction"] * self._expected_s):
            return FAILED
        return FAILED if self.seconds > 2 * self._expected_s + 60 else GOING

    def fill(self, outputs: Outputs, readings: Readings) -> int:
        """By water. Without a sign that the pipe is full, time decides and the opening proves it."""
        if not self._advance(outputs):
            return GOING
        full = readings.chamber_wet or self._gauge.vacuum_m < -FILLED_PRESSURE_M
        self._signs = self._signs + 1 if full else 0
        return DONE if self._signs >= 5 or self.seconds > 1.5 * self._expected_s + 10 else GOING

    def purge(self, outputs: Outputs, readings: Readings) -> int:
        if not self._advance(outputs):
            return DONE if self.seconds else GOING
        if readings.chamber_wet:
            return DONE
        if not self._gauge.good:
            return DONE if self.seconds >= max(BLIND_PURGE_S, 3 * self._settings["steady_s"]) else GOING
        if self.seconds > 60 + self._expected_s / 2:  # more air than this is a job for priming
            return DONE
        # A reading that falls means that air comes in by the open valve: the pump is not pulling.
        if self._gauge.settled and self._gauge.excess_m < self._first_m - 0.1:
            return DONE
        return DONE if self._steady_s >= self._settings["steady_s"] else GOING
