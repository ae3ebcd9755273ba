"""Whether the pipe holds its prime."""

from firmware.control.gauge import Gauge

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

LOST_BELOW_M = 0.15  # under the lift to the crest, the column has parted
LOST_SAMPLES = 2
BELOW_CROWN_M = 0.1
AIR_BOUND_S = 90  # with the water below the crown for so long, purging has failed
VENTED_M = 0.15


class Prime:
    def __init__(self, settings: "dict[str, Any]", gauge: Gauge) -> None:
        self._gauge = gauge
        self._invert_m: float = settings["invert_m"]
        self._chamber_m: float = settings["chamber_m"]
        self._fill: bool = settings["fill"]
        self.held = False  # primed by us, and kept up since
        self.proved = False  # the gauge has confirmed it
        self.since_s = 0
        self.may_flow = True  # water may stand over the crest, by us or not. Unknown at boot
        self._low_samples = 0
        self._sound_s = 0

    def gained(self, now_s: int) -> None:
        self.held = self.may_flow = True
        self.proved = False
        self.since_s = self._sound_s = now_s
        self._low_samples = 0

    def is_lost(self, now_s: int, vacuum_m: float | None, level_m: float, shut: bool) -> bool:
        """Take in one cycle's reading."""
        gauge = self._gauge
        # Behind a foot valve, a standing pipe keeps whatever pressure it was shut with.
        if vacuum_m is None or (self._fill and self.held and (shut or not (self.proved or gauge.settled))):
            self._sound_s = now_s
            return False
        lift_m = self._invert_m - level_m
        low = vacuum_m < lift_m - LOST_BELOW_M
        self._low_samples = min(self._low_samples + 1, LOST_SAMPLES) if low else 0
        if not self.held:
            self.may_flow = gauge.vacuum_m > max(VENTED_M, lift_m / 2)  # the gauge may be well off
            return False
        if gauge.excess_m > -self._chamber_m - BELOW_CROWN_M:
            self._sound_s = now_s
            self.proved = self.proved or not low
        return self._low_samples == LOST_SAMPLES or now_s - self._sound_s > AIR_BOUND_S
