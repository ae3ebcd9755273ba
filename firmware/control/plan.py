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
# Between these leads the least release gives way to the rate. The safety layer shuts at the deployed one.
# Over a slower rate there is time to tell a day's wander of the sensor from a fall.
ROOM_M, PACED_ROOM_M = (0.010, 0.015), (0.020, 0.045)
PACED_LEAD_M, PACED_WIDER, PACED_MAKE_UP_S = 0.006, 1.5, 7200  # where no safety rule is near
FREE, EASED, SHUT = range(3)


class Plan:
    def __init__(self, level: Level, lead: Lead, paced: Lead) -> None:
        """`lead` is over the deployed rate, and `paced` over a slower one."""
        self._level = level
        self.lead = self._deployed = lead
        self._paced = paced
        self.rate_m_s = lead.rate_m_s
        self.paced = False
        self.flow_m3_s = NO_LIMIT  # of the whole site
        self.error_m = 0.0  # of the lead, a little while from now, if the valve stays
        self.gaining_m_s = 0.0  # on the rate
        self.room = 1.0  # for a least release that the rate allows only with the inflow
        self.step = FREE
        self.level_m: float | None = None  # where the level is aimed

    def keep_to(self, rate_m_s: float | None) -> None:
        if rate_m_s != self.rate_m_s:
            self.paced = slower = rate_m_s != self._deployed.rate_m_s
            self._paced.lead_m = max(self.lead.lead_m, FLOOD_LEAD_M)
            self._paced.rate_m_s = rate_m_s if slower else None
            self.rate_m_s, self.lead = rate_m_s, self._paced if slower else self._deployed

    def update(self, nimble: bool, inflow_m_s: float) -> None:
        """`nimble`: the valve may move at once, and the gauge is there to show one that does not shut.

        A slower rate than the deployed one goes by `inflow_m_s`, which is steadier than the level's own.
        """
        rate_m_s, level = self.rate_m_s, self._level
        if rate_m_s is None:
            self.error_m, self.flow_m3_s, self.step, self.level_m = -NO_LIMIT, NO_LIMIT, FREE, None
            return
        full_m, none_m = PACED_ROOM_M if self.paced else ROOM_M
        self.room = max(0.0, min((none_m - self.lead.lead_m) / (none_m - full_m), 1.0))
        drift_m_s, wider = (inflow_m_s, PACED_WIDER) if self.paced else (level.drift_m_s, 1.0)
        flood = max(0.0, min(drift_m_s / (2 * rate_m_s), 1.0)) if nimble else 1.0
        error_m = self.lead.lead_m - AIM_LEAD_M + flood * (AIM_LEAD_M - FLOOD_LEAD_M)
        make_up_s = max(MAKE_UP_LAGS * level.lag_s, MAKE_UP_M / rate_m_s)
        if self.paced:
            error_m, make_up_s = self.lead.lead_m - PACED_LEAD_M, min(make_up_s, PACED_MAKE_UP_S)
        self.level_m = max(0.0, (level.seen_m if self.paced else level.level_m) + error_m)
        if error_m < RESUME_M * wider:
            self.step = FREE
        elif error_m > SHUT_M * wider:
            self.step = SHUT
        elif error_m > EASE_M * wider:
            self.step = max(self.step, EASED)
        fall_m_s = RATE_FRACTION * rate_m_s + drift_m_s - error_m / make_up_s
        safe_m_s = rate_m_s / MOST_FALL  # it cannot outrun the rate, whatever has become of the inflow
        if self.step == FREE:
            fall_m_s = max(fall_m_s, safe_m_s)
        else:
            fall_m_s = max(safe_m_s / 2, min(fall_m_s, safe_m_s)) if self.step == EASED else 0.0
        self.flow_m3_s = fall_m_s * level.surface_m2
        self.gaining_m_s = level.fall_m_s - drift_m_s - rate_m_s
        self.error_m = error_m + self.gaining_m_s * AHEAD_LAGS * level.lag_s
