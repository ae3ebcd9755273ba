"""When the chamber is purged, and at how deep a vacuum the pump still can."""

from firmware.measure.gauge import JOLT_M, ZERO_DOUBT_M, Gauge

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

PURGE_FRACTION = 0.25  # of the chamber: with a slug of air on top, there is still room
REFILL_FRACTION = 0.35  # a refill stops the flow, so it waits longer
LEAST_PURGE_M = 0.06
FIRST_PURGE_S = 300  # after opening, which sweeps up the air that priming left in the legs
# A rising zero, or leaves on the intake, can hide the air. So a purge also comes by the clock, at so many
# times the interval that the last ones showed.
OVERDUE = 1.5
SHORTEST_INTERVAL_S, LONGEST_INTERVAL_S = 120, 8 * 3600
BLIND_PURGE_S = 1800
QUICK_S = 1500  # a chamber that is sized for its pipe takes longer than this to need a purge
OFTEN_S = 3 * 3600
LEAST_ROOM_M = 0.5  # of vacuum for the flow; with less, staying in reach would all but stop the siphon
PUMP_REACH = 0.85  # of the pump's ultimate vacuum: deeper than this it moves too little air
FUTILE = 0.3  # of the trigger: a purge that restores less found no air, or could not draw it


class Purges:
    def __init__(self, settings: "dict[str, Any]", gauge: Gauge) -> None:
        self._gauge = gauge
        self._fill: bool = settings["fill"]
        fraction = REFILL_FRACTION if self._fill else PURGE_FRACTION
        self.trigger_m: float = max(LEAST_PURGE_M, fraction * settings["chamber_m"])
        self._rated_reach_m: float = PUMP_REACH * settings["ultimate_m"]
        self.reach_m = self._rated_reach_m  # the deepest vacuum at which a purge is tried
        self.asked = False
        self.futile = 0  # in a row
        self._interval_s = float(LONGEST_INTERVAL_S)
        self._last_s = self._clock_s = self._gathered_s = 0
        self._for_air = False

    def primed(self, now_s: int) -> None:
        if self._fill and self._gathered_s:
            shown_s = self._gathered_s if self._for_air else OVERDUE * self._interval_s
            self._interval_s = min(max(shown_s, self._interval_s / 2), LONGEST_INTERVAL_S)
        self.asked, self.futile, self._gathered_s, self._last_s = False, 0, 0, now_s
        self._clock_s = now_s + (int(2 * self._interval_s) if self._fill else FIRST_PURGE_S)

    def standing_reach(self, lift_m: float) -> float | None:
        """Where purges come often, the flow stays in the pump's reach: each would cost two moves."""
        often = self._interval_s < OFTEN_S and not self._fill
        return self.reach_m if often and self.reach_m - lift_m > LEAST_ROOM_M else None

    def air_arrives(self, now_s: int) -> bool:
        """Faster than out of solution."""
        air_m = self._gauge.air_m - self._gauge.noise_m
        part = max((now_s - self._last_s) / QUICK_S, 0.3)
        return self._interval_s < QUICK_S or air_m > part * self.trigger_m

    def due(self, now_s: int) -> bool:
        gauge = self._gauge
        if self.asked:
            return True
        if not gauge.good:
            return not self._fill and now_s - self._last_s >= min(self._interval_s, BLIND_PURGE_S)
        if gauge.settled:
            hidden = gauge.risen_m > ZERO_DOUBT_M and not self._fill
            return gauge.air_m > self.trigger_m or now_s >= self._clock_s or hidden
        # Air that comes this fast cannot wait for the reading to settle.
        return not self._fill and gauge.sunk_m > self.trigger_m + JOLT_M

    def begin(self, now_s: int) -> None:
        self._for_air, self._gathered_s = self._gauge.air_m > self.trigger_m / 2, max(1, now_s - self._last_s)

    def done(self, now_s: int) -> None:
        self.asked, self._last_s = False, now_s
        self._clock_s = now_s + int(OVERDUE * self._interval_s)

    def learn(self) -> None:
        """From what the last purge restored, once the gauge has settled."""
        restored_m = self._gauge.restored_m
        if self._fill or not self._gathered_s or restored_m is None or not self._gauge.settled:
            return
        found = restored_m > FUTILE * self.trigger_m + self._gauge.noise_m
        self.futile = 0 if found else self.futile + self._for_air
        shown_s = self._gathered_s * self.trigger_m / restored_m if found else 3.0 * self._gathered_s
        if not found and self._gathered_s < self._interval_s:  # too soon to tell
            shown_s = max(shown_s, min(self._interval_s, BLIND_PURGE_S))
        self._interval_s = max(SHORTEST_INTERVAL_S, min(shown_s, LONGEST_INTERVAL_S))
        self._gathered_s = 0
        self._clock_s = self._last_s + int(OVERDUE * self._interval_s)

    def pump_in_doubt(self) -> bool:
        return self.futile >= 2 and self._gauge.vacuum_m > 0.7 * self.reach_m

    def checked(self, restored_m: float, flowing_m: float, added_m: float, futile: bool) -> None:
        """A purge at rest restored this, just after one at a vacuum of `flowing_m`, perhaps `futile`."""
        if futile and restored_m > 1.2 * self.trigger_m:  # the pump is weak. A leak does that too
            self.reach_m = flowing_m - max(0.3, added_m / 3)
        else:
            self.reach_m = min(self.reach_m + 0.3, self._rated_reach_m)
        self.futile = 0
