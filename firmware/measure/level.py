"""The reservoir's level without its waves and seiche.

Three lags in a row average the reading. The siphons' own flow is taken off each of them as it happens, so
only what the flow does not explain is seen late. That part (inflow, other siphons, the storage table's error)
is learned as `drift_m_s`.
"""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

# The true fall may be this many times the reckoned one: a surface a quarter under the storage table's,
# and a fifth more flow than the gauge suggests.
MOST_FALL = 1.6
LONGEST_LAG_S = 420.0  # three such lags leave 7% of a 20-minute seiche
SHORTEST_LAG_S = 10.0
# If the inflow ends, the level outruns the rate unseen for about five lags. Each may hide this much.
HIDDEN_A_LAG_M = 0.0014
SWAY_M, SWAY_MEMORY_S = 0.006, 3600  # what a long seiche of 2 cm leaves between the lags
QUICK_S = 20.0
GREATEST_SEICHE_M = 0.05
FIRST_MEAN_S = 30  # several wave periods
WARM_LAGS = 3  # until so many have passed, a seiche cannot be told from a trend
AFRESH_S = 60  # after so long without a reading, the average starts again
UNSEEN_INFLOW_M = 0.006  # inflow is counted on for so much without a live reading, as a storm may end
RECKONING_DOUBT = 0.25


class Level:
    def __init__(self, settings: "dict[str, Any]") -> None:
        self.known = False
        self.warm = False
        self.level_m = 0.0
        self.correction_m = 0.0  # by the staff gauge. The lags do not have it, so it is no fall
        self.quick_m = 0.0  # without the waves only: what the gauge is compared with
        self.lowest_m = 0.0  # the level, less the doubt in a dead reckoning
        self.fallen_m = 0.0  # in the last update
        self.fall_m_s = 0.0  # by the flow alone
        self.seen_m = self.seen_fall_m = 0.0  # `level_m` and `fallen_m`, if a still reading is believed
        self.unseen_m = 0.0  # what the flow has taken since the reading last showed life
        self.unproven_m3_s: float | None = None  # may still be flowing, if the valve has not done as told
        self.blind_s = 0
        self.surface_m2 = 1.0
        self.lag_s = LONGEST_LAG_S
        self._rate_m_s: float = settings["rate_m_s"] or 0.0
        self._surfaces: list[list[float]] = settings["surfaces"]
        self._most_drift_m_s: float = 1.3 * settings["fastest_fall_m_s"]
        # Until the level has shown otherwise, the pond is taken to be as small as it may be.
        self.drift_m_s = self._new_drift_m_s = (1 / MOST_FALL - 1) * self._rate_m_s
        self._base_m = 0.0  # the lags are kept over this, or 32-bit floats would lose their steps
        self._first_m = self._second_m = self._third_m = 0.0
        self._fed_m = 0.0  # the reading, or what it is reckoned to be
        self._reckoned_m = self._inflow_m = 0.0  # the fall and the inflow since the last live reading
        self._age_s = 0
        self._behind_m = 0.0
        self._guessed_m = [0.0] * 4  # the reckoning less a still reading, and that after each lag
        self._sway = 0.0  # from 0 in still water to 1 in a long seiche

    def update(self, seconds: int, flow_m3_s: float, reading_m: float | None, alive: bool) -> None:
        """`flow_m3_s` is all the siphons'. A reading that is not `alive` is carried on by that flow."""
        for floor_m, surface_m2 in self._surfaces:  # from the top down
            self.surface_m2 = surface_m2
            if self.level_m >= floor_m:
                break
        self.fall_m_s = fall_m_s = flow_m3_s / self.surface_m2
        self.lag_s = self._lag_for(fall_m_s)
        self.fallen_m = self.seen_fall_m = 0.0
        if reading_m is None:
            if not self.blind_s and self.warm:  # the last reading has its seiche in it
                self._fed_m = self.calm_m() - self._base_m
            self.blind_s += seconds
            if not self.known:
                return
        else:
            if self.blind_s > AFRESH_S or not self._age_s:
                self._begin(reading_m)
            self.blind_s = 0
            self._age_s += seconds
        self.unseen_m = 0.0 if alive or reading_m is None else self.unseen_m + fall_m_s * seconds
        if reading_m is not None and alive:
            self._fed_m, self._reckoned_m, self._inflow_m = reading_m - self._base_m, 0.0, 0.0
            self.warm = self.warm or self._age_s > WARM_LAGS * self.lag_s
        else:
            self._reckon(seconds)
        still = reading_m is not None and not alive
        self._guessed_m[0] = self._base_m + self._fed_m - (reading_m or 0.0) - self.unseen_m if still else 0.0
        self._average(seconds)

    def calm_m(self) -> float:
        """What the sensor reads now, without waves and seiche and without the average's delay."""
        calm_m = self._base_m + self._third_m + 3 * self.lag_s * self.drift_m_s * self.warm
        return max(self.quick_m - GREATEST_SEICHE_M, min(calm_m, self.quick_m + GREATEST_SEICHE_M))

    def correct(self, correction_m: float) -> None:
        self.level_m += correction_m - self.correction_m
        self.seen_m += correction_m - self.correction_m
        self.lowest_m += correction_m - self.correction_m
        self.correction_m = correction_m

    def _lag_for(self, fall_m_s: float) -> float:
        """As long as the limit can afford at this flow, and up to twice that in a long seiche."""
        rate_m_s = self._rate_m_s
        excess_m_s = MOST_FALL * max(fall_m_s, rate_m_s) - rate_m_s
        if self.unproven_m3_s is not None and self.warm:
            excess_m_s = max(excess_m_s, rate_m_s, self.unproven_m3_s / self.surface_m2)
        lag_s = HIDDEN_A_LAG_M / (excess_m_s + 1e-9) * (1 + self._sway)
        return max(SHORTEST_LAG_S, min(lag_s, LONGEST_LAG_S))

    def _begin(self, reading_m: float) -> None:
        self._base_m = self.quick_m = reading_m
        self._first_m = self._second_m = self._third_m = self._fed_m = self._reckoned_m = 0.0
        self._age_s, self.warm = 0, False

    def _reckon(self, seconds: int) -> None:
        if self._inflow_m > UNSEEN_INFLOW_M:
            # The inflow may have ended, and may have been hiding a pond smaller than its table.
            self.drift_m_s = self._new_drift_m_s = (1 - MOST_FALL) * self.fall_m_s
        drift_m_s = max(self.drift_m_s, (1 - MOST_FALL) * self.fall_m_s)
        self._inflow_m += max(drift_m_s, 0.0) * seconds
        fall_m = (self.fall_m_s - drift_m_s) * seconds
        self._fed_m -= fall_m
        self._reckoned_m += max(fall_m, 0.0)

    def _average(self, seconds: int) -> None:
        fall_m = self.fall_m_s * seconds
        weight = min(1.0, seconds / min(self.lag_s, self._age_s / WARM_LAGS))
        self._first_m += weight * (self._fed_m - self._first_m + fall_m) - fall_m
        self._second_m += weight * (self._first_m - self._second_m + fall_m) - fall_m
        unexplained_m = weight * (self._second_m - self._third_m + fall_m)
        self._third_m += unexplained_m - fall_m
        self.quick_m += min(1.0, seconds / QUICK_S) * (self._base_m + self._fed_m - self.quick_m)
        if self.warm and not self.blind_s:
            self._learn(seconds, unexplained_m / seconds)
        # The average stands under the level by three lags of the inflow, and loses that as the inflow ends.
        caught_up_m = weight / 3 * (self._behind_m - 3 * self.lag_s * max(self.drift_m_s, 0.0))
        self._behind_m -= caught_up_m
        self.fallen_m = fall_m - unexplained_m + caught_up_m if self._age_s > self.lag_s else fall_m
        if abs(self._third_m) > 0.1:
            self._shift_base()
        self.level_m = self._base_m + self._third_m + self.correction_m
        guessed_m = self._guessed_m
        for i in range(1, 4):
            step_m = weight * (guessed_m[i - 1] - guessed_m[i])
            guessed_m[i] += step_m
        self.seen_m, self.seen_fall_m = self.level_m - guessed_m[3], self.fallen_m + step_m
        self.lowest_m = self.level_m - RECKONING_DOUBT * self._reckoned_m
        self.known = self.known or self._age_s >= FIRST_MEAN_S

    def _learn(self, seconds: int, drift_m_s: float) -> None:
        """No fall is believed that the pipes cannot carry, and no more inflow than they could pass."""
        bend_m = abs(self._first_m - 2 * self._second_m + self._third_m)  # nothing in a steady rise or fall
        self._sway += (min(bend_m / SWAY_M, 1.0) - self._sway) * seconds / SWAY_MEMORY_S
        weight = min(1.0, seconds / (2 * self.lag_s * (1 + self._sway)))
        self._new_drift_m_s += weight * (drift_m_s - self._new_drift_m_s)
        believed_m_s = min(max(self._new_drift_m_s, (1 - MOST_FALL) * self.fall_m_s), self._most_drift_m_s)
        self.drift_m_s += weight * (believed_m_s - self.drift_m_s)

    def _shift_base(self) -> None:
        base_m = self._base_m + self._third_m
        shift_m, self._base_m = base_m - self._base_m, base_m
        self._first_m -= shift_m
        self._second_m -= shift_m
        self._third_m -= shift_m
        self._fed_m -= shift_m

    def allow_for(self, flow_m3_s: float) -> None:
        """The flow has been this much greater than was thought, so the inflow has too."""
        self.drift_m_s += flow_m3_s / self.surface_m2
        self._new_drift_m_s += flow_m3_s / self.surface_m2
