"""Whether the pipe holds its prime."""

from firmware.measure.gauge import ZERO_DOUBT_M
from firmware.measure.measurements import Measurements

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

LOST_SAMPLES = 2
SURGE_SAMPLES = 15  # a closing valve dips the vacuum for less than this
BLEEDING_M = 0.05  # more than the gauge's noise
BELOW_CROWN_M = 0.1
AIR_BOUND_S = 90  # with the water below the crown for so long, purging has failed


def air_bound_excess(chamber_m: float) -> float:
    """The gauge's excess with air in the pipe itself, and at least more than its zero can be out by."""
    return -max(chamber_m, ZERO_DOUBT_M) - BELOW_CROWN_M


class Prime:
    def __init__(self, settings: "dict[str, Any]", measured: Measurements) -> None:
        self._measured = measured
        self._air_bound_m = air_bound_excess(settings["chamber_m"])
        self._fill: bool = settings["fill"]
        self.held = False  # primed by us, and kept up since
        self.proved = False  # it has stayed full with the valve open
        self.since_s = 0
        self._low_samples = 0
        self._sound_s = 0
        self._deepest_m = 0.0

    def gained(self, now_s: int) -> None:
        self.held, self.proved = True, False
        self.since_s = self._sound_s = now_s
        self._low_samples, self._deepest_m = 0, -100.0

    def is_lost(self, now_s: int) -> bool:
        """Call it each cycle while the prime is held."""
        measured, gauge = self._measured, self._measured.gauge
        shut = measured.valve.position_pct == 0
        # Behind a foot valve, a standing pipe keeps whatever pressure it was shut with.
        if not gauge.good or (self._fill and (shut or not (self.proved or measured.steady))):
            self._sound_s = now_s
            return False
        self._low_samples = self._low_samples + 1 if measured.parted else 0
        if gauge.excess_m > self._air_bound_m:
            self._sound_s = now_s
            if not self.proved:
                self.proved = measured.steady and not (shut or measured.parted)
        surging = not measured.steady and abs(gauge.vacuum_m) > ZERO_DOUBT_M  # an open pipe reads nothing
        if self._fill and not self.proved:  # a valve that is barely open lets the fill's pressure out slowly
            surging = True
            if gauge.vacuum_m > self._deepest_m + BLEEDING_M:
                self._deepest_m, self._low_samples, self._sound_s = gauge.vacuum_m, 0, now_s
        lost = self._low_samples >= (SURGE_SAMPLES if surging else LOST_SAMPLES)
        return lost or now_s - self._sound_s > AIR_BOUND_S
