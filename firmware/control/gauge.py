"""What the vacuum gauge says of the air in the chamber.

`excess_m` is the reading less the lift to the chamber's top: the flow's part of the vacuum, less the
height of the air. Its value just after a purge is the baseline. No model predicts a valve move well
enough, so the baseline is taken again after each, keeping the air that there was before.
"""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

QUICK_WEIGHT = 0.35  # about 3 s
SLOW_WEIGHT = 0.1  # about 10 s: noise and waves come down to some 5 mm
BASELINE_SAMPLES = 10
GAUGE_ERROR_M = 0.07  # an offset of 0.5 kPa, and the level's
LEAST_DYNAMIC_M = 0.03  # a smaller flow term says nothing of the losses
PLAIN_M = 0.5  # more than the gauge's error and the column's inertia together
ANSWER_M = 0.25  # a move that should change the reading by this much must show a fifth of it


class Gauge:
    def __init__(self, settings: "dict[str, Any]") -> None:
        self.good = False
        self.vacuum_m = 0.0  # smoothed a little
        self.excess_m = 0.0
        self.air_m = 0.0
        self.scale = 1.0  # the measured flow term over the model's
        self.settled = False
        self.unanswered = False  # the valve was moved and the reading did not follow
        self.rough_m = 0.0  # the mean step between readings
        self._top_m: float = settings["top_m"]
        self._settle_s: int = settings["settle_s"]
        self._fill: bool = settings["fill"]
        self._still_s = 0
        self._sum_m = 0.0
        self._full_m = 0.0
        self._full_dynamic_m = 0.0
        self._answered = (0.0, 0.0)  # the model's flow term and the measured one, when they last agreed
        self._last_m = 0.0

    def sample(self, vacuum_m: float | None, level_m: float, valve_ms: int, dynamic_m: float) -> None:
        """One cycle. `valve_ms` is the last drive; `dynamic_m` is the model's flow term."""
        if vacuum_m is None:
            self.good = self.settled = False
            self._still_s = 0
            return
        excess_m = vacuum_m - self._top_m + level_m
        if not self.good:
            self.good, self.vacuum_m, self.excess_m, self._last_m = True, vacuum_m, excess_m, vacuum_m
        self.vacuum_m += QUICK_WEIGHT * (vacuum_m - self.vacuum_m)
        self.excess_m += SLOW_WEIGHT * (excess_m - self.excess_m)
        if valve_ms:
            self.settled = False
            self._still_s = 0
            if valve_ms > 0 and dynamic_m > 0:  # a blocked intake shows while opening, in time to stop
                self.scale = max(self.scale, (excess_m - PLAIN_M) / dynamic_m)
        elif self.settled:
            # One step of any size is a blockage or a break, and must not look like roughness.
            self.rough_m += 0.03 * min(abs(vacuum_m - self._last_m) - self.rough_m, self.rough_m + 0.02)
        else:
            self._settle(excess_m, dynamic_m)
        self._last_m = vacuum_m

    def _settle(self, excess_m: float, dynamic_m: float) -> None:
        self._still_s += 1
        self._sum_m = self._sum_m + excess_m if self._still_s > self._settle_s else 0.0
        if self._still_s < self._settle_s + BASELINE_SAMPLES:
            return
        self.settled = True
        self.excess_m = self._sum_m / BASELINE_SAMPLES
        self._rebase(self.excess_m + self.air_m, dynamic_m)
        expected_m = dynamic_m - self._answered[0]
        if abs(expected_m) > ANSWER_M:
            self.unanswered = (self._full_m - self._answered[1]) / expected_m < 0.2
            self._answered = (dynamic_m, self._full_m)

    def _rebase(self, full_m: float, dynamic_m: float) -> None:
        # Flow only deepens the vacuum, so a reading under the bare lift is air whatever came before.
        self._full_m = max(full_m, -GAUGE_ERROR_M)
        flowing = dynamic_m > LEAST_DYNAMIC_M or (dynamic_m > 0 and full_m > PLAIN_M)
        self._full_dynamic_m = dynamic_m if flowing else 0.0
        if flowing:
            self.scale = max(0.0, self._full_m) / dynamic_m

    def expected_excess(self, dynamic_m: float) -> float:
        """With the chamber full."""
        if self._full_dynamic_m:
            return self._full_m * dynamic_m / self._full_dynamic_m
        return self._full_m

    def update(self, dynamic_m: float) -> None:
        if not self.settled or (self._fill and dynamic_m == 0):  # a shut intake hides the lift
            return
        self.air_m = self.expected_excess(dynamic_m) - self.excess_m
        if self.air_m < -GAUGE_ERROR_M:  # there is no negative air: the intake is losing more
            self._rebase(self.excess_m, dynamic_m)
            self.air_m = 0.0

    def filled(self) -> None:
        """The pump has done what it can: take the baseline again, with no air."""
        self.air_m = 0.0
        self.settled = False
        self._still_s = min(self._still_s, self._settle_s)
        self._sum_m = 0.0
