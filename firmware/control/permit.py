"""Whether the siphon should run at all: the target, the sensors, and room to prime."""

from firmware.control.gauge import Gauge
from firmware.control.level import Level
from firmware.control.margins import Margins
from firmware.signals import Readings
from shared_model.messages import LEVEL, OUTLET, VACUUM

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

STOP_ABOVE_M = 0.004  # the level sensor may read 5 mm high
BLIND_DOUBT = 0.2  # of a fall that is known only by dead reckoning
SENSOR_GRACE_S = 10
PRIME_LAG_M = -0.003
STUCK_PRIME_LAG_M = 0.004  # with the valve stuck open, priming starts the flow: the plan must have room


class Permit:
    def __init__(self, settings: "dict[str, Any]", level: Level, gauge: Gauge, margins: Margins) -> None:
        self._settings = settings
        self._level = level
        self._gauge = gauge
        self._margins = margins
        self.at_target = False
        self.hold = "sensor"  # one of LIMITS, or nothing
        self._sensors_s = 0  # when all three were last good

    def watch_target(self, readings: Readings, warning_s: float, stopped: bool) -> None:
        """Stop early by what runs out in `warning_s`, and by the doubt in a dead reckoning."""
        level = self._level
        coast_m = max(0.0, level.fall_m_s - level.drift_m_s) * warning_s + BLIND_DOUBT * level.blind_fall_m
        if readings.low_float or level.level_m - coast_m <= STOP_ABOVE_M:
            self.at_target = True
        elif level.level_m > self._settings["restart_above_m"] or stopped:
            self.at_target = False

    def reason_to_hold(self, now_s: int, readings: Readings, primed: bool, valve_passes: bool) -> str:
        values, settings, level = readings.values, self._settings, self._level
        if values[LEVEL] is not None and values[OUTLET] is not None and values[VACUUM] is not None:
            self._sensors_s = now_s
        if settings["on_sensor_loss"] == "stop" and now_s - self._sensors_s > SENSOR_GRACE_S:
            return "sensor"
        if level.blind_s > max(SENSOR_GRACE_S, settings["blind_s"]):
            return "sensor"
        if primed:
            return ""
        if level.blind_s or not self._gauge.good:
            return "sensor"
        if not self._margins.may_prime:
            return self._margins.limit
        if level.rate_m_s is None:
            return ""
        return "rate" if level.lag_m < (STUCK_PRIME_LAG_M if valve_passes else PRIME_LAG_M) else ""
