"""Scales the flow that the vacuum gives by the reservoir's own fall, or by a weir.

The vacuum shows how the head is shared out along the line, but not the losses themselves: raise them all
alike and it reads the same. The fall in storage is the flow less an unknown inflow. The two come apart when
the flow changes abruptly; until then the scale rests on inflow being more often small than large.
"""

import math
from typing import Any

import numpy as np

from gateway.site.hydraulics import Storage

UPDATE_S = 900.0
SCALE_ERROR = 0.5  # the filter's own prior is wide, and the real one is applied in `scale`
SCALE_DAILY = 0.01
INFLOW_DAILY = 0.1  # of the inflow, with a tenth of the flow added
ABRUPT = 0.15  # of the flow, in one update; a slower change may be the controller following the inflow
TABLE_ERROR = 0.02  # of the surface area
DRY_CHANCE = 0.35  # that the inflow is what the site file says
DRY_ERROR = 0.015  # of the flow: evaporation and seepage
USUAL_INFLOW = 0.3  # of the flow, otherwise
WEIR_ERROR = 0.015  # of a thin-plate weir's coefficient
_GRID = np.linspace(-4.0, 4.0, 161)


class WaterBalance:
    """A Kalman filter of (volume, inflow, true flow over modelled flow)."""

    def __init__(self, storage: Storage, stated_inflow_m3_s: float) -> None:
        self._storage, self._stated_m3_s = storage, stated_inflow_m3_s
        self._state = np.array([0.0, 0.0, 1.0])
        self._covariance = np.diag([0.0, 0.0, SCALE_ERROR**2])
        self.drawn_m = 0.0  # the fall in level, in all, that the modelled flow would cause without inflow
        self._drawn_m3 = 0.0
        self._started = False
        self._time_s: float | None = None
        self._updated_s = self._passed_m3 = self._updated_m3 = 0.0
        self._flow_m3_s = self._most_m3_s = 0.0
        self._sums = [0.0, 0.0, 0.0, 0.0]  # of the means since the last update: time, volume, passed, count
        self._scale: tuple[float, float, float] | None = None

    def interrupt(self) -> None:
        """The flow is not known, so the volume that has passed no longer is."""
        self._time_s, self._started, self._sums = None, False, [0.0, 0.0, 0.0, 0.0]

    def flow(self, now_s: float, flow_m3_s: float) -> None:
        if self._time_s is not None:
            if now_s - self._time_s > UPDATE_S:
                self.interrupt()
            else:
                self._passed_m3 += flow_m3_s * (now_s - self._time_s)
        self._time_s = now_s
        if flow_m3_s > self._most_m3_s:
            self._most_m3_s = flow_m3_s

    def level(self, time_s: float, level_m: float, error_m: float, flow_m3_s: float) -> None:
        if self._time_s is None:
            return
        self.drawn_m += (self._passed_m3 - self._drawn_m3) / max(self._storage.surface_m2(level_m), 1e-6)
        self._drawn_m3, sums = self._passed_m3, self._sums
        sums[0] += time_s
        sums[1] += self._storage.volume_m3(level_m)
        sums[2] += self._passed_m3 - flow_m3_s * (self._time_s - time_s)
        sums[3] += 1
        if 2 * (time_s - sums[0] / sums[3]) >= UPDATE_S - 120:
            count, self._sums = sums[3], [0.0, 0.0, 0.0, 0.0]
            error_m3 = max(error_m / math.sqrt(count), 0.0005) * self._storage.surface_m2(level_m)
            self._update(sums[0] / count, sums[1] / count, sums[2] / count, error_m3)

    def _update(self, time_s: float, volume_m3: float, passed_m3: float, error_m3: float) -> None:
        seconds, out_m3 = time_s - self._updated_s, passed_m3 - self._updated_m3
        self._updated_s, self._updated_m3, self._scale = time_s, passed_m3, None
        state, covariance = self._state, self._covariance
        if not self._started or seconds <= 0:
            self._started, state[0] = True, volume_m3
            covariance[:2, :] = covariance[:, :2] = 0.0
            covariance[0, 0], covariance[1, 1] = error_m3**2, (5 * self._most_m3_s + error_m3 / 60) ** 2
            self._flow_m3_s = math.nan
            return
        flow_m3_s = out_m3 / seconds
        change_m3_s, self._flow_m3_s = abs(flow_m3_s - self._flow_m3_s), flow_m3_s
        days = seconds / 86400
        covariance[1, 1] += (INFLOW_DAILY * (abs(state[1]) + 0.1 * self._most_m3_s)) ** 2 * days
        if change_m3_s < ABRUPT * flow_m3_s:
            covariance[1, 1] += 0.1 * change_m3_s * flow_m3_s
        covariance[2, 2] += SCALE_DAILY**2 * days
        step = np.array([[1.0, seconds, -out_m3], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]])
        state, covariance = step @ state, step @ covariance @ step.T
        surprise_m3 = volume_m3 - state[0]
        if surprise_m3**2 > 12 * (covariance[0, 0] + error_m3**2):  # a storm, or its end
            jump = np.array([2 * surprise_m3, 2 * surprise_m3 / seconds, 0.0])
            covariance += np.diag(jump * jump)
        gain = covariance[:, 0] / (covariance[0, 0] + error_m3**2)
        self._state = state + gain * surprise_m3
        self._covariance = covariance - np.outer(gain, covariance[0, :])

    def scale(self, spread: float) -> tuple[float, float]:
        """True over modelled flow, and its error, given the relative error of the model alone."""
        if self._scale is None or abs(self._scale[2] - spread) > 0.005:
            self._scale = (*self._weigh(spread), spread)
        return self._scale[:2]

    def _weigh(self, spread: float) -> tuple[float, float]:
        (_, inflow, scale), covariance, flow = self._state, self._covariance, self._most_m3_s
        scales = np.exp(_GRID * spread)
        # A floor under each likelihood keeps a wrong storage table from dragging the scale to its edge.
        variance = covariance[2, 2] + TABLE_ERROR**2
        weights = np.exp(-(_GRID**2) / 2) * (np.exp(-((scales - scale) ** 2) / (2 * variance)) + 1e-3)
        if self._started and flow > 0 and covariance[2, 2] > 0:
            slope = covariance[1, 2] / covariance[2, 2]
            inflows = inflow + slope * (scales - scale)
            left = max(covariance[1, 1] - slope * covariance[1, 2], 0.0)
            error = math.sqrt(left + (DRY_ERROR * flow) ** 2 + (TABLE_ERROR * abs(slope)) ** 2)
            dry_error = math.hypot(error, 0.3 * self._stated_m3_s)
            dry = np.exp(-(((inflows - self._stated_m3_s) / dry_error) ** 2) / 2) / (
                dry_error * math.sqrt(math.tau)
            )
            usual = USUAL_INFLOW * flow + self._stated_m3_s + error
            positive = (1 + np.tanh(0.8 * inflows / error)) / 2
            wet = positive / (usual * (1 + np.abs(inflows) / usual) ** 2)
            weights = weights * (DRY_CHANCE * dry + (1 - DRY_CHANCE) * wet + 1e-3 / usual)
        mean = float(weights @ scales / weights.sum())
        return mean, max(math.sqrt(weights @ (scales - mean) ** 2 / weights.sum()), TABLE_ERROR)

    def save(self) -> list[Any]:
        return [float(self._state[2]), float(self._covariance[2, 2])]

    def restore(self, saved: list[Any]) -> None:
        scale, variance = map(float, saved)
        if not (abs(scale) < 100 and 0 < variance < 100):
            raise ValueError("not a scale")
        self._state[2], self._covariance[2, 2] = scale, variance
