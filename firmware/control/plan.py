"""The flow that keeps the level falling at the allowed rate."""

from firmware.control.margins import NO_LIMIT
from firmware.measure.level import MOST_FALL, Level
from firmware.safety.rate import Lead

RATE_FRACTION = 0.998
# The level is held this far ahead of the rate, so that a short stop can be made up within the limit.
# In a flood less is kept, because the end of the inflow is seen late.
AIM_LEAD_M, FLOOD_LEAD_M = 0.008, 0.003
DEADBAND_M = 0.003  # the level must be about to leave its aim by this much
EASE_M, SHUT_M, RESUME_M = 0.004, 0.006, 0.002  # beyond the aim
MAKE_UP_M, MAKE_UP_LAGS = 0.03, 10  # an error is made up while the level falls so far. A quicker loop hunts
AHEAD_LAGS = 3
FREE, EASED, SHUT = range(3)


class Plan:
    def __init__(self, rate_m_s: float | None, level: Level, lead: Lead) -> None:
        self._rate_m_s = rate_m_s
        self._level = level
        self._lead = lead
        self.flow_m3_s = NO_LIMIT  # of the whole site
        self.error_m = 0.0  # of the lead, a little while from now, if the valve stays
        self.gaining_m_s = 0.0  # on the rate
        self.step = FREE
        self.level_m: float | None = None  # where the level is aimed

    def update(self, watched: bool) -> None:
        """`watched`: the gauge is there to show a valve that does not shut."""
        rate_m_s, level = self._rate_m_s, self._level
        if rate_m_s is None:
            self.error_m = -NO_LIMIT
            return
        drift_m_s = level.drift_m_s
        flood = max(0.0, min(drift_m_s / (2 * rate_m_s), 1.0)) if watched else 1.0
        error_m = self._lead.lead_m - AIM_LEAD_M + flood * (AIM_LEAD_M - FLOOD_LEAD_M)
        self.level_m = max(0.0, level.level_m + error_m)
        if error_m < RESUME_M:
            self.step = FREE
        elif error_m > SHUT_M:
            self.step = SHUT
        elif error_m > EASE_M:
            self.step = max(self.step, EASED)
        make_up_s = max(MAKE_UP_LAGS * level.lag_s, MAKE_UP_M / rate_m_s)
        fall_m_s = RATE_FRACTION * rate_m_s + drift_m_s - error_m / make_up_s
        safe_m_s = rate_m_s / MOST_FALL  # it cannot outrun the rate, whatever has become of the inflow
        if self.step == FREE:
            fall_m_s = max(fall_m_s, safe_m_s)
        else:
            fall_m_s = max(safe_m_s / 2, min(fall_m_s, safe_m_s)) if self.step == EASED else 0.0
        self.flow_m3_s = fall_m_s * level.surface_m2
        self.gaining_m_s = level.fall_m_s - drift_m_s - rate_m_s
        self.error_m = error_m + self.gaining_m_s * AHEAD_LAGS * level.lag_s
