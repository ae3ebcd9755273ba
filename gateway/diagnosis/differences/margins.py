"""low_submergence: a vortex shakes the gauge and brings air. Pulsation only shakes it."""

import math

from gateway.diagnosis.differences import numbers as n
from gateway.diagnosis.margins import MarginCheck
from gateway.samples import Sample


class Margins(MarginCheck):
    _usual_m = _usual_m3_s = _smooth_s = 0.0  # the roughness, the flow that it went with, and when
    _smooth_air_m, _means = 0.0, 0

    def judge_mean(self, sample: Sample, rough_m: float, air_arrives: bool, flow_error: float) -> None:
        reading, controlled = self._reading, sample.state is not None
        # A controller keeps the limits by its own reading of the zero, which may differ from ours.
        self.doubt_m = n.CONDENSATE_M * controlled
        self._judge_vacuum(sample)
        rough = self._is_rough(rough_m)
        self.noisy = rough and (air_arrives or self.noisy or reading.air_m - self._smooth_air_m > n.LEAK_M)
        active = "low_submergence" in self._alarms.active
        # A controller keeps to the rule for submergence by itself, and throttling for that is routine.
        most_m3_s = (
            self._greatest_speed_m_s() * self._model.intake_area_m2 * (1 if active else 1 + 2 * flow_error)
        )
        self.vortex = self.noisy or (reading.flow_m3_s > most_m3_s and not controlled)
        unusual = active or self._shut or reading.time_s - self._noisy_s < n.GAP_S
        present = self.vortex or (self._limit == "submergence" and unusual)
        self._alarms.judge("low_submergence", present, self._describe_intake)

    def _is_rough(self, rough_m: float) -> bool:
        """Against what is usual at this flow. Pulsation grows with its square."""
        flow_m3_s, now_s = self._reading.flow_m3_s, self._reading.time_s
        if flow_m3_s <= 0:
            return False
        usual_m = (
            self._usual_m * max(1.0, min(flow_m3_s / self._usual_m3_s, 1e3) ** 2)
            if self._means > 3
            else math.inf
        )
        rough = rough_m > (n.STILL_ROUGHER if self.noisy else n.ROUGHER) * usual_m + n.ROUGHER_M
        if rough:
            self._noisy_s = now_s
        else:
            self._smooth_s, self._smooth_air_m = now_s, self._reading.air_m
        if not rough or (not self.noisy and now_s - self._smooth_s > n.LEAST_QUIET_S):
            self._means += 1
            weight = max(1 / math.sqrt(self._means), n.USUAL_WEIGHT)
            self._usual_m += weight * (rough_m - self._usual_m)
            self._usual_m3_s += weight * (flow_m3_s - self._usual_m3_s)
        return rough
