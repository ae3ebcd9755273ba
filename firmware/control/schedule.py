"""When the pump may try again: rests between primes, the time of the next purge, and its duty."""

from firmware.control.gauge import Gauge

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

# The first try comes at once. The later rests outlast a passing fault; after the last it takes a person.
RESTS_S = (0, 60, 180, 600, 1800, 3600, 7200, 14400)
PROVEN_S = 600  # a prime that lasts so long wipes out the count of tries
GREATEST_DUTY = 0.4
OVERWORK_S = 900  # of running beyond that duty: then the leak has won
PURGE_FRACTION = 0.25  # of the chamber: well before the half that is an alarm
REFILL_FRACTION = 0.35  # a refill stops the flow, so it waits longer
LEAST_PURGE_M = 0.06
FIRST_PURGE_S = 300  # after opening, which sweeps up the air that priming left in the legs
ROUTINE_PURGE_S = 12 * 3600  # renews the baseline, under which a slow blockage could hide air
BLIND_PURGE_S = 1800
OFTEN_S = 2 * 3600
LEAST_ROOM_M = 0.5  # of vacuum for the flow; with less, staying in reach would all but stop the siphon
PUMP_REACH = 0.85  # of the pump's ultimate vacuum: deeper than this it moves too little air


class Tries:
    def __init__(self) -> None:
        self.count = 0
        self.next_s = 0
        self.overwork_s = 0.0
        self._leaks = 0

    def spent(self) -> bool:
        return self.count >= len(RESTS_S)

    def rest(self, now_s: int, forgiven: int = 0) -> None:
        self.next_s = now_s + RESTS_S[max(0, min(self.count - forgiven, len(RESTS_S) - 1))]

    def set_back(self, now_s: int) -> None:
        """Go on to the long rests."""
        self.count = max(self.count, 4)
        self.rest(now_s)

    def overworked(self, seconds: int, purging_s: int) -> bool:
        """Account for the pump's time. Each defeat by a leak starts further along the rests."""
        self.overwork_s = max(0.0, self.overwork_s + purging_s - GREATEST_DUTY * seconds)
        if self.overwork_s < OVERWORK_S:
            return False
        self.overwork_s = OVERWORK_S / 2
        self._leaks += 1
        self.count = max(self.count, 3 + self._leaks)
        return True


class Purges:
    def __init__(self, settings: "dict[str, Any]", gauge: Gauge) -> None:
        self._gauge = gauge
        self._fill: bool = settings["fill"]
        fraction = REFILL_FRACTION if self._fill else PURGE_FRACTION
        self.trigger_m: float = max(LEAST_PURGE_M, fraction * settings["chamber_m"])
        self._rated_reach_m: float = PUMP_REACH * settings["ultimate_m"]
        self._usual_reach_m = self._rated_reach_m
        self._doubted_s = 0
        self.reach_m = self._usual_reach_m  # the deepest vacuum at which a purge is tried
        self.asked = False
        self.last_s = 0
        self.interval_s = ROUTINE_PURGE_S
        self._routine_s = 0
        self._not_before_s = 0
        self._futile = 0
        self._slack = 1

    def primed(self, now_s: int) -> None:
        self.asked = False
        self.last_s = self._not_before_s = now_s
        self._routine_s = now_s + FIRST_PURGE_S
        self._futile = 0
        self._gauge.filled()

    def standing_reach(self, lift_m: float) -> float | None:
        """Where purges come often, the flow stays in the pump's reach: each would cost two moves."""
        often = self.interval_s < OFTEN_S and not self._fill
        return self.reach_m if often and self.reach_m - lift_m > LEAST_ROOM_M else None

    def air_arrives(self, now_s: int) -> bool:
        return self._gauge.air_m > self.trigger_m / 3 or now_s - self.last_s < 120

    def due(self, now_s: int) -> bool:
        gauge = self._gauge
        if self.asked:
            return True
        if not gauge.good:
            return not self._fill and now_s - self.last_s >= min(self.interval_s, BLIND_PURGE_S)
        if not gauge.settled or now_s < self._not_before_s:
            return False
        return gauge.air_m > self.trigger_m or (now_s >= self._routine_s and not self._fill)

    def done(self, now_s: int, air_m: float, restored_m: float) -> None:
        """A purge that set out to remove `air_m` has ended."""
        gauge = self._gauge
        air_m = max(air_m, restored_m)
        if gauge.good and air_m > self.trigger_m / 2:
            if restored_m > 0.4 * min(air_m, self.trigger_m):
                if not self.asked:
                    self.interval_s = max(60, now_s - self.last_s)
                self._futile = 0
                self._usual_reach_m = self.reach_m
                self._slack = 1
            else:
                self._futile += 1
                self._not_before_s = now_s + min(3600, 30 * 2 ** min(self._futile, 8))
        # A drifting level can hide the air, so an overdue purge is made, later each time none shows.
        self._slack = min(2 * self._slack, 1024)
        # The pump may be weaker than its plate. Try once more at less flow, and keep that reach if it helps.
        weak = self._futile == 1 and self.reach_m == self._usual_reach_m
        self.asked = weak and gauge.vacuum_m > 0.7 * self.reach_m and air_m > self.trigger_m / 2
        if self.asked:
            self._doubted_s = now_s
        elif now_s - self._doubted_s > ROUTINE_PURGE_S:  # the cause may have passed
            self._usual_reach_m = self._rated_reach_m
        self.reach_m = gauge.vacuum_m - max(0.3, gauge.excess_m / 3) if self.asked else self._usual_reach_m
        self.last_s = now_s
        self._routine_s = now_s + min(ROUTINE_PURGE_S, max(BLIND_PURGE_S, self._slack * self.interval_s))
        if not self.asked:
            gauge.filled()
