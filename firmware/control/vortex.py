"""A vortex shakes the gauge and brings air. Pulsation only shakes it, and a leak only brings air."""

from firmware.control.margins import NO_LIMIT, Margins
from firmware.measure.measurements import Measurements

PULSATION = 0.15  # of the velocity head: the most that a healthy pipe shows
ROUGHER, STILL_ROUGHER = 1.7, 1.3  # times the usual roughness: to begin, and once it is known to be there
QUIET_M = 0.012  # the roughness of a gauge with 0.1 kPa of noise
STEP = 0.8
LEAST_FRACTION = 0.1  # of the full flow
REST_S = 120
RETRY_S, LONGEST_RETRY_S = 3600, 4 * 3600


class Vortex:
    def __init__(self, measured: Measurements, margins: Margins) -> None:
        self._measured = measured
        self._margins = margins
        self._quiet_m = 0.03  # the gauge's own roughness, with no flow
        self._pulsation = PULSATION
        self._changed_s = 0
        self._retry_s = RETRY_S // 2

    def update(self, now_s: int, air_arrives: bool) -> None:
        """Step the flow down until it calms, and try more later: later still each time that it comes back."""
        gauge, flow, margins = self._measured.gauge, self._measured.flow, self._margins
        if not gauge.settled:
            return
        if flow.flow_m3_s <= 0:
            self._quiet_m += 0.1 * (max(QUIET_M, gauge.rough_m) - self._quiet_m)
            return
        head_m = flow.pipe.apex_velocity_head * flow.flow_m3_s * flow.flow_m3_s
        usual_m = (self._quiet_m**2 + (self._pulsation * head_m) ** 2) ** 0.5
        calming = margins.calm_m3_s < NO_LIMIT
        if air_arrives and gauge.rough_m > (STILL_ROUGHER if calming else ROUGHER) * usual_m:
            if now_s - self._changed_s >= REST_S:
                if margins.calm_m3_s > flow.flow_m3_s and now_s - self._changed_s > 5 * REST_S:
                    self._retry_s = min(2 * self._retry_s, LONGEST_RETRY_S)
                self._changed_s = now_s
                margins.calm_m3_s = max(STEP * flow.flow_m3_s, LEAST_FRACTION * flow.full_flow_m3_s)
            return
        if not air_arrives:
            self._pulsation = max(0.01, self._pulsation * (1.005 if gauge.rough_m > usual_m else 0.995))
        if calming and now_s - self._changed_s >= max(RETRY_S, self._retry_s):
            self._changed_s = now_s
            margins.calm_m3_s /= STEP
            if margins.calm_m3_s > 1.5 * flow.flow_m3_s:
                margins.calm_m3_s, self._retry_s = NO_LIMIT, RETRY_S // 2
