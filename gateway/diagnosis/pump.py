"""pump_fault: purges that restore nothing, while the reading sinks as air would sink it."""

import math

from gateway.alarms.delays import Alarms
from gateway.diagnosis import numbers as n
from gateway.diagnosis.reading import Reading
from gateway.quantities.display import duration


class Pump:
    """`at_rest_m` is what the gauge would read with no flow just after a purge. Air that stays lowers it."""

    KEPT = ("dead", "has_drawn", "fills_show")

    def __init__(self, reading: Reading, alarms: Alarms) -> None:
        self.dead = self.has_drawn = self.fills_show = False
        self.left_m = 0.0  # of air, by a dead pump
        self._reading, self._alarms = reading, alarms
        self._asked_s = -math.inf
        self.forget()

    def forget(self, time_s: float = math.inf, at_rest_m: float = 0.0) -> None:
        """Count afresh: from a purge that left the chamber full, or else from the next."""
        self._drew_s, self._drew_m = time_s, at_rest_m
        self.futile = self._trials = 0  # purges since then with something missing; those that had air to find
        self.due_m = self.most_m = 0.0  # the air that has come: at the late pace, and at the most
        self.stepped_m = 0.0  # in slugs or condensate
        self._tried = (0.0, 0.0)  # the seconds and the air that was due, at the last trial
        self._air_m = self._seconds = self._variance = self._weighed = self._weight = 0.0

    def _restored_m(self, sigmas: float) -> float:
        """By all those purges, if air comes steadily. In this fit a hasty one weighs little."""
        return (self._weighed + sigmas * math.sqrt(self._weight)) / self._weight * self._seconds

    def purged(
        self, time_s: float, seconds: float, restored_m: float, air_m: float, error_m: float, at_rest_m: float
    ) -> tuple[float, float, float] | None:
        """Purges are added up until they have drawn air. Then it returns that air, its error and its time."""
        if self._drew_s == math.inf:
            self._drew_s, self._drew_m = time_s - seconds, at_rest_m - restored_m + self._reading.air_m
        if restored_m < -n.SIGMAS * error_m:  # the reading was falling for another reason
            return None
        self._weighed += restored_m * seconds / error_m**2
        self._weight += (seconds / error_m) ** 2
        self._air_m, self._seconds = self._air_m + air_m, self._seconds + seconds
        self._variance += error_m**2
        found = (self._air_m, math.sqrt(self._variance), self._seconds)
        missing = self._drew_m - at_rest_m > n.SIGMAS * error_m
        # Air that was due must stay away for longer before it is taken to have stopped.
        wait_s = n.RECENT_MEMORY_S if self.due_m > n.DUE_M else n.CONFIRM_PUMP_S
        if max(self._restored_m(-n.SIGMAS), restored_m - n.SIGMAS * error_m) > n.FUTILE_M:
            self.has_drawn, self.dead = True, False
        elif missing or self.dead or self._seconds < wait_s:
            self.futile += missing
            tried_s, tried_m = self._tried
            waited = self._seconds - tried_s > n.CONFIRM_PUMP_S / 2
            if missing and (waited or self.due_m - tried_m > n.SIGMAS * error_m):
                self._trials, self._tried = self._trials + 1, (self._seconds, self.due_m)
            return None
        self.forget(time_s, at_rest_m)
        return found

    def filled(self, showed: bool) -> None:
        """A fill has left the pipe primed. It `showed` the pump's pressure, or wetted the switch."""
        self.dead, self.fills_show = self.fills_show and not showed, self.fills_show or showed

    def may_have_left_m(self, at_rest_m: float) -> float:
        """What is missing since a purge last drew, if so much air can have come."""
        sunk_m = self._drew_m - at_rest_m
        return sunk_m if self.has_drawn and self.futile and 0 < sunk_m < self.most_m + self.stepped_m else 0.0

    def fails(self, at_rest_m: float, leaves_m: float = 0.0) -> bool:
        """Two purges have restored nothing, where air was due or more is missing than the zero can do.

        It takes two, since a step of condensate can cancel one. Leaves may have taken `leaves_m`.
        """
        sunk_m, reading = self.may_have_left_m(at_rest_m), self._reading
        if self._trials < 2 or not sunk_m:
            return False
        restored_m, due_m = max(self._restored_m(2), n.FUTILE_M), self._tried[1]
        if reading.row_s <= n.JOLT_S and restored_m < n.AT_NIGHT * due_m and sunk_m > n.AT_REST * due_m:
            return True
        zero_m = reading.sun_m(reading.time_s - self._drew_s) + min(self.stepped_m + n.STEP_M, n.CONDENSATE_M)
        return self._restored_m(-2) < n.FUTILE_M and restored_m < sunk_m / 2 and sunk_m > zero_m + leaves_m

    def wants_a_purge(self, at_rest_m: float, since_purge_s: float) -> bool:
        """One has restored nothing, and the reading has gone on sinking."""
        now_s = self._reading.time_s
        sunk = self.futile > 0 and self._drew_m - at_rest_m > n.LEAK_M
        if wanted := sunk and min(since_purge_s, now_s - self._asked_s) > n.CONFIRM_PUMP_S:
            self._asked_s = now_s
        return wanted

    def judge(self, at_rest_m: float) -> None:
        self.left_m = max(self._drew_m - at_rest_m, 0.0) if self.dead and self.futile else 0.0
        self._alarms.judge("pump_fault", self.dead, self._describe)

    def _describe(self) -> str:
        if self.fills_show:
            return (
                "the last refill never showed the pump's pressure, as earlier ones did, so the air is still "
                "in the chamber. Look at the filling pump, its fuse and its suction, and for a valve that "
                "does not shut."
            )
        return (
            f"purges have drawn no air for {duration(max(self._reading.time_s - self._drew_s, 0))}, and the "
            f"vacuum has sunk by {self._reading.vacuum(self.left_m)}. The prime will be lost when the "
            "chamber is empty. Look at the pump, its fuse and its hose, and the air valve. If they work, it "
            "is a gauge that drifts low."
        )
