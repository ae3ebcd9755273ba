"""The reservoir's level without its waves, and the falling plan that it should follow.

The level is never differentiated. An observer carries it forward with the model's flow and learns the
rest of its motion (inflow, other siphons, the model's error) as `drift_m_s`.
"""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

# Over any stretch of time the level may fall 20 mm more than the rate allows. That is spent on the
# credit below, the lead at which the siphon is broken, and about 3 mm of the observer's own error.
CREDIT_M = 0.006  # the most that the plan waits for a level that has fallen behind it
GREATEST_LEAD_M = 0.02  # beyond this something else is draining the pond, and the plan follows
FIRM_LEAD_M = 0.004  # from this lead to twice it the flow goes to nothing, whatever the observer thinks
# A lag is made up in an hour, or while the plan falls this far. A quicker loop would hunt.
MAKE_UP_S, MAKE_UP_M = 3600, 0.03
RATE_FRACTION = 0.995
FIRST_MEAN_S = 30  # several wave periods
BLIND_S = 60  # after so long without a reading, the level is taken afresh
SURPRISE_M = 0.002  # a steady error of this size means that the inflow has changed
JUMP_M = 0.04  # more than waves leave in a 5 s mean: a glitch, unless it lasts
SURPRISE_GAIN = 4.0
SHARED_MEMORY_S = 6 * 3600  # boards on one pond forget their credit, so that their plans agree


class Level:
    def __init__(self, settings: "dict[str, Any]") -> None:
        self.level_m = 0.0
        self.known = False
        self.lag_m = 0.0  # of the level behind the plan. Kept apart, as 32-bit floats would lose its steps
        self.drift_m_s = 0.0
        self.fall_m_s = 0.0  # by the model's flow alone
        self.blind_s = 0
        self.blind_fall_m = 0.0
        self.surface_m2 = 1.0
        self.rate_m_s: float | None = settings["rate_m_s"]
        self._surfaces: list[list[float]] = settings["surfaces"]
        self._time_constant_s: float = settings["level_time_s"]
        self._shared: bool = settings["share"] < 1
        self._greatest_drift_m_s: float = 1.3 * settings["fastest_fall_m_s"]
        self._jumped_s = 0
        self._alert_s = 0.0
        self._sum_m = 0.0
        self._count = 0
        self._age_s = 0  # of unbroken readings
        self._surprise_m = 0.0
        self._last_error_m = 0.0
        self._roughness_m = 0.0

    def sample(self, level_m: float | None) -> None:
        if level_m is not None:
            self._sum_m += level_m - self.level_m
            self._count += 1

    def update(self, seconds: int, site_flow_m3_s: float) -> None:
        """Take in the samples of the last `seconds`, in which the siphons together drew this flow."""
        before_m = self.level_m
        for floor_m, surface_m2 in self._surfaces:  # from the top down
            self.surface_m2 = surface_m2
            if before_m >= floor_m:
                break
        self.fall_m_s = site_flow_m3_s / self.surface_m2
        step_m = (self.drift_m_s - self.fall_m_s) * seconds
        if self.known and self.blind_s < BLIND_S and self._count:
            step_m += self._correction(self._sum_m / self._count - step_m / 2, seconds)
        elif self._count >= FIRST_MEAN_S:
            step_m = self._sum_m / self._count
            self._age_s = FIRST_MEAN_S
            self._surprise_m = 0.0
        else:
            self._coast(seconds, step_m)
            return
        self._sum_m, self._count, self.blind_s, self.blind_fall_m = 0.0, 0, 0, 0.0
        self._move(step_m, seconds)
        if not self.known:
            self.known, self.lag_m = True, 0.0

    def _correction(self, error_m: float, seconds: int) -> float:
        if abs(error_m) > JUMP_M:
            self._jumped_s += seconds
            if self._jumped_s > FIRST_MEAN_S:  # a flood, or a sensor that was moved: no doing of ours
                self.level_m += error_m
                self._jumped_s = 0
            return 0.0
        self._jumped_s = 0
        time_s = self._time_constant_s
        # Compare a short mean of the error with what the waves alone would give it.
        weight = min(1.0, seconds / max(60.0, time_s / 8))
        self._surprise_m += weight * (error_m - self._surprise_m)
        settled = self._age_s > time_s / 2
        if settled and abs(self._surprise_m) > SURPRISE_M + 2 * self._roughness_m * weight**0.5:
            self._alert_s = time_s / 2  # the error passes through zero when a flood ends: stay quick
        if self._alert_s > 0:
            self._alert_s -= seconds
            time_s = max(40.0, time_s / SURPRISE_GAIN)
        else:
            self._roughness_m += 0.02 * (min(abs(error_m - self._last_error_m), 0.02) - self._roughness_m)
        self._last_error_m = error_m
        self._age_s += seconds
        if settled:
            # Believing in more inflow than the siphons can draw would only overshoot when it ends.
            drift_m_s = self.drift_m_s + error_m * seconds / (time_s * time_s)
            self.drift_m_s = min(drift_m_s, self._greatest_drift_m_s)
        return error_m * min(1.0, seconds / min(self._age_s, time_s / 2))

    def _coast(self, seconds: int, step_m: float) -> None:
        """Dead reckoning, on the cautious side."""
        if not self.known:
            return
        if self.blind_s < BLIND_S <= self.blind_s + seconds:
            # A storm may end unseen, and a young observer has not yet learned the model's error.
            doubt = 0.02 if self._age_s > 5 * self._time_constant_s else 0.25
            usual_m_s = self.fall_m_s if self.rate_m_s is None else min(self.fall_m_s, self.rate_m_s)
            self.drift_m_s = min(self.drift_m_s, 0.5 * usual_m_s) - doubt * usual_m_s
        self.blind_s += seconds
        self.blind_fall_m -= min(0.0, step_m)
        self._sum_m -= step_m * self._count
        self._move(step_m, seconds)

    def _move(self, step_m: float, seconds: int) -> None:
        before_m = self.level_m
        self.level_m += step_m
        if self.rate_m_s is not None:
            lag_m = self.lag_m + (self.level_m - before_m) + RATE_FRACTION * self.rate_m_s * seconds
            if self._shared and lag_m > 0:
                lag_m -= lag_m * seconds / SHARED_MEMORY_S
            # In a flood the credit is kept back for the time that it takes to see the flood end.
            credit_m = 0.0 if self.drift_m_s > 2 * self.rate_m_s else CREDIT_M
            self.lag_m = max(-GREATEST_LEAD_M, min(credit_m, lag_m))

    def allowed_flow(self) -> float:
        """The flow of the whole site, by the model, that brings the level onto its plan."""
        if self.rate_m_s is None:
            return float("inf")
        fall_m_s = RATE_FRACTION * self.rate_m_s + self.lag_m / max(MAKE_UP_S, MAKE_UP_M / self.rate_m_s)
        part = max(0.0, min(1.0, 2 + self.lag_m / FIRM_LEAD_M))
        return max(0.0, part * (fall_m_s + self.drift_m_s) * self.surface_m2)

    def coming_lag(self) -> float:
        """The lag one time constant from now, if the valve stays."""
        if self.rate_m_s is None:
            return float("inf")
        gain_m_s = RATE_FRACTION * self.rate_m_s + self.drift_m_s - self.fall_m_s
        return self.lag_m + gain_m_s * self._time_constant_s
