"""Where the discharge valve should stand. It moves seldom: an actuator has a life counted in starts."""

from firmware.control.gauge import Gauge
from firmware.control.level import Level
from firmware.control.line import Line
from firmware.control.margins import NO_LIMIT, Margins

DEADBAND_M = 0.0025  # the level must be about to leave its plan by this much
LEAST_CHANGE = 0.05  # of the flow
LANDING_S = 2700  # a move that makes up a lag is eased after this, or it would overshoot the other way
WORTH_OPENING = 1.06  # towards a limit
OPENING_REST_S = 60
CLOSING_REST_S = 20
TRIM_S = 2 * 3600  # after so long at rest, a smaller trim is worth a move
WINTER_FRACTION = 0.1  # of the full flow: kept up against ice where the site asks for it
VORTEX_ROUGHNESS = 2.0  # times the gauge's usual roughness
CALM_ROUGHNESS = 1.4  # once it is known to be there
VORTEX_STEP = 0.8
VORTEX_REST_S = 120
VORTEX_RETRY_S = 3600


class Throttle:
    def __init__(self, level: Level, line: Line, gauge: Gauge, margins: Margins) -> None:
        self._level = level
        self._line = line
        self._gauge = gauge
        self._margins = margins
        self.goal_pct = 0.0
        self.limit = ""
        self._moved_s = -OPENING_REST_S
        self._trim_s = TRIM_S
        self._usual_rough_m = 0.03  # a gauge noise of 0.25 kPa, until this one's is known
        self._calmed_s = 0

    def shut(self) -> None:
        """For a reason of the controller's own, not for a limit."""
        self.goal_pct, self.limit = 0.0, ""

    def update(self, now_s: int, opening_pct: float, moving: bool, share: float, keep_flowing: bool) -> None:
        level, line, margins = self._level, self._line, self._margins
        flow_m3_s = line.flow_m3_s
        planned_m3_s = share * level.allowed_flow() if share > 0 else NO_LIMIT
        if keep_flowing and level.lag_m > -0.006:
            planned_m3_s = max(planned_m3_s, WINTER_FRACTION * line.full_flow_m3_s)
        wanted_m3_s = min(planned_m3_s, margins.aim_m3_s)
        over = flow_m3_s > margins.greatest_m3_s or margins.greatest_m3_s <= 0
        if wanted_m3_s >= line.full_flow_m3_s > 0 and opening_pct > 99:
            self.limit = ""
        elif over or not moving:
            lean = 1.1 if self.limit == "rate" and not over else 1.0  # so that the name does not flicker
            if planned_m3_s < lean * margins.aim_m3_s:
                self.limit = "rate"
            elif margins.aim_m3_s <= 1.25 * flow_m3_s or not self.limit:  # else it is on its way up
                self.limit = margins.limit if margins.aim_m3_s < line.full_flow_m3_s or over else ""
        if moving:
            self._moved_s = now_s
        rested_s = now_s - self._moved_s
        if over:
            # Give the last move time to show, unless the pipe is in danger.
            move = self._gauge.settled or rested_s >= 10 or self._gauge.vacuum_m > margins.ceiling_m
        elif planned_m3_s < flow_m3_s:
            move = planned_m3_s == 0 or (
                rested_s >= CLOSING_REST_S and self._off_plan(planned_m3_s, rested_s)
            )
        elif opening_pct == 0:
            move = level.lag_m >= 0 or keep_flowing or level.coming_lag() > DEADBAND_M
        else:
            worth = margins.aim_m3_s > WORTH_OPENING * flow_m3_s and self._off_plan(planned_m3_s, rested_s)
            move = worth and rested_s >= OPENING_REST_S
        if move and not moving:
            self.goal_pct = line.opening(wanted_m3_s)
            self._trim_s = LANDING_S if abs(level.lag_m) > DEADBAND_M / 2 else TRIM_S
        elif move or self.goal_pct > opening_pct:  # under way, the goal only comes down
            floor_pct = 0.0 if move else opening_pct
            self.goal_pct = min(self.goal_pct, max(floor_pct, line.opening(wanted_m3_s)))

    def _off_plan(self, planned_m3_s: float, rested_s: int) -> bool:
        flow_m3_s = self._line.flow_m3_s
        change = (planned_m3_s - flow_m3_s) / max(flow_m3_s, 1e-6)
        if rested_s > self._trim_s:
            return abs(change) > LEAST_CHANGE / 2
        lag_m = self._level.coming_lag()
        return abs(change) > LEAST_CHANGE and (lag_m if change > 0 else -lag_m) > DEADBAND_M

    def watch_for_vortex(self, now_s: int, air_arrives: bool) -> None:
        """A rough gauge with air arriving is a vortex. Step the flow down, and try more an hour later."""
        gauge, margins = self._gauge, self._margins
        if not gauge.settled:
            return
        if self._line.flow_m3_s <= 0:  # no vortex without flow: this is the gauge's own noise
            self._usual_rough_m += 0.1 * (gauge.rough_m - self._usual_rough_m)
            return
        roughness = VORTEX_ROUGHNESS if margins.calm_m3_s == NO_LIMIT else CALM_ROUGHNESS
        if gauge.rough_m < roughness * max(0.012, self._usual_rough_m):
            self._usual_rough_m += 0.003 * (gauge.rough_m - self._usual_rough_m)
            if margins.calm_m3_s < NO_LIMIT and now_s - self._calmed_s >= VORTEX_RETRY_S:
                self._calmed_s = now_s
                margins.calm_m3_s /= VORTEX_STEP
                if margins.calm_m3_s > 1.5 * self._line.flow_m3_s:
                    margins.calm_m3_s = NO_LIMIT
        elif air_arrives and now_s - self._calmed_s >= VORTEX_REST_S:
            self._calmed_s = now_s
            margins.calm_m3_s = max(VORTEX_STEP * self._line.flow_m3_s, 0.1 * self._line.full_flow_m3_s)
