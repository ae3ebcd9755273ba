"""A vortex shakes the gauge and brings air. Pulsation only shakes it, and a leak only brings air."""

from firmware.control.margins import NO_LIMIT, Margins
from firmware.measure.measurements import Measurements

PULSATION = 0.2  # of the velocity head: the most that a healthy pipe shows, as a mean step between readings
ROUGHER, STILL_ROUGHER = 1.8, 1.3  # times the usual roughness: to begin, and once it is known to be there
QUIET_M = 0.012  # the roughness of a gauge with 0.1 kPa of noise
USUAL_WEIGHT = 0.01
STEP = 0.8
LEAST_FRACTION = 0.1  # of the full flow
REST_S = 100  # after a move, for the roughness to be that of the new flow
SURE_S = 120  # of settled readings, before that roughness can be taken for the usual one
RETRY_S, LONGEST_RETRY_S = 1800, 4 * 3600


class Vortex:
    def __init__(self, measured: Measurements, margins: Margins) -> None:
        self._measured = measured
        self._margins = margins
        self._quiet_m = 0.03  # the gauge's own roughness, with no flow
        self._usual_m, self._usual_head_m = 0.0, 0.0  # the roughness, and the velocity head that it went with
        self._moved_s = self._changed_s = self._followed_s = self._updated_s = 0
        self._retry_s = RETRY_S
        self._trying = False  # a greater flow, since the last vortex

    def update(self, now_s: int, air_arrives: bool) -> None:
        """Step the flow down until it calms, and try more later: later still each time that it comes back."""
        gauge, flow, margins = self._measured.gauge, self._measured.flow, self._margins
        if gauge.moved:
            self._moved_s, self._followed_s = now_s, 0
        self._followed_s += now_s - self._updated_s if gauge.settled else 0
        self._updated_s = now_s
        if not gauge.settled or now_s - self._moved_s < REST_S:
            return
        if flow.flow_m3_s <= 0:
            self._quiet_m += 0.1 * (max(QUIET_M, gauge.rough_m) - self._quiet_m)
            return
        head_m = flow.pipe.apex_velocity_head * flow.flow_m3_s * flow.flow_m3_s
        usual_m = self._quiet_m + PULSATION * head_m
        if self._usual_head_m:
            usual_m = min(usual_m, max(QUIET_M, self._usual_m) * max(1.0, head_m / self._usual_head_m))
        calming = margins.calm_m3_s < NO_LIMIT
        if gauge.rough_m < (STILL_ROUGHER if calming else ROUGHER) * usual_m or not air_arrives:
            if not air_arrives and self._followed_s >= SURE_S:
                weight = USUAL_WEIGHT if self._usual_head_m else 1.0
                self._usual_m += weight * (gauge.rough_m - self._usual_m)
                self._usual_head_m += weight * (head_m - self._usual_head_m)
            if calming and now_s - self._changed_s >= self._retry_s:
                self._try_more(now_s)
        elif margins.calm_m3_s > STEP * flow.flow_m3_s:
            if self._trying:
                self._retry_s = min(2 * self._retry_s, LONGEST_RETRY_S)
            self._changed_s, self._trying = now_s, False
            margins.calm_m3_s = max(STEP * flow.flow_m3_s, LEAST_FRACTION * flow.full_flow_m3_s)

    def _try_more(self, now_s: int) -> None:
        margins = self._margins
        self._changed_s, self._trying = now_s, True
        margins.calm_m3_s /= STEP
        if margins.calm_m3_s > 1.5 * self._measured.flow.flow_m3_s:
            margins.calm_m3_s, self._retry_s, self._trying = NO_LIMIT, RETRY_S, False
