"""Where the discharge valve should stand. It moves seldom: an actuator has a life counted in starts."""

from firmware.control.gauge import Gauge
from firmware.control.level import Level
from firmware.control.line import Line
from firmware.control.margins import NO_LIMIT, Margins

DEADBAND_M = 0.0025  # of level: a move is worth making when it changes the plan's outcome by this much
WORTH_OPENING = 1.06  # towards a limit
OPENING_REST_S = 60
WINTER_FRACTION = 0.1  # of the full flow: kept up against ice where the site asks for it
VORTEX_ROUGHNESS = 2.0  # times the gauge's usual roughness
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
        self._usual_rough_m = 0.03  # a gauge noise of 0.25 kPa, until this one's is known
        self._calmed_s = 0

    def update(self, now_s: int, opening_pct: float, moving: bool, share: float, keep_flowing: bool) -> None:
        level, line, margins = self._level, self._line, self._margins
        flow_m3_s = line.flow_m3_s
        planned_m3_s = share * level.allowed_flow() if share > 0 else NO_LIMIT
        if keep_flowing and level.lag_m > -0.006:
            planned_m3_s = max(planned_m3_s, WINTER_FRACTION * line.full_flow_m3_s)
        wanted_m3_s = min(planned_m3_s, margins.aim_m3_s)
        if wanted_m3_s >= line.full_flow_m3_s > 0 and opening_pct > 99:
            self.limit = ""
        else:
            self.limit = "rate" if planned_m3_s < margins.aim_m3_s else margins.limit
        deadband_m3_s = share * level.surface_m2 * DEADBAND_M / level.horizon_s
        over = flow_m3_s > margins.greatest_m3_s
        if moving:
            self._moved_s = now_s
            if self.goal_pct > opening_pct or over:  # under way, the goal only comes down
                self.goal_pct = min(self.goal_pct, line.opening(wanted_m3_s))
            return
        shut = opening_pct == 0
        if over or margins.greatest_m3_s <= 0:
            # Give the last move time to show, unless the pipe is in danger.
            move = (
                self._gauge.settled or now_s - self._moved_s >= 10 or self._gauge.vacuum_m > margins.ceiling_m
            )
        elif planned_m3_s < flow_m3_s:
            move = flow_m3_s - planned_m3_s > deadband_m3_s or planned_m3_s == 0
        else:
            move = (
                (shut or now_s - self._moved_s >= OPENING_REST_S)
                and (planned_m3_s - flow_m3_s > deadband_m3_s or (shut and level.lag_m >= 0))
                and margins.aim_m3_s > WORTH_OPENING * flow_m3_s
            )
        if move:
            self.goal_pct = line.opening(wanted_m3_s)
        elif self.goal_pct > opening_pct:  # an opening that an interlock holds up stays within the limits
            self.goal_pct = max(opening_pct, min(self.goal_pct, line.opening(wanted_m3_s)))

    def watch_for_vortex(self, now_s: int, air_arrives: bool) -> None:
        """A rough gauge with air arriving is a vortex. Step the flow down, and try more an hour later."""
        gauge, margins = self._gauge, self._margins
        if not gauge.settled or self._line.flow_m3_s <= 0:
            return
        if gauge.rough_m < VORTEX_ROUGHNESS * max(0.012, self._usual_rough_m):
            self._usual_rough_m += 0.003 * (gauge.rough_m - self._usual_rough_m)
            if margins.calm_m3_s < NO_LIMIT and now_s - self._calmed_s >= VORTEX_RETRY_S:
                self._calmed_s = now_s
                margins.calm_m3_s /= VORTEX_STEP
                if margins.calm_m3_s > 1.5 * self._line.flow_m3_s:
                    margins.calm_m3_s = NO_LIMIT
        elif air_arrives and now_s - self._calmed_s >= VORTEX_REST_S:
            self._calmed_s = now_s
            margins.calm_m3_s = max(VORTEX_STEP * self._line.flow_m3_s, 0.1 * self._line.full_flow_m3_s)
