"""A valve that does not shut, and when that or anything else calls for breaking the siphon."""

from firmware.control.gauge import Gauge
from firmware.control.level import Level
from firmware.control.margins import Margins

FLOWING_M = 0.15  # of vacuum beyond the bare lift, with the valve told shut: three times the gauge's offset
BELOW_TARGET_M = 0.005
LEAD_WITH_FLOW_M = 0.007
LEAD_M = 0.011  # with no sign of flow on the gauge, which shows little of a small one
FEEDBACK_ERROR_PCT = 8.0
FEEDBACK_S = 20
RECHECK_S = 1800


class LastResort:
    def __init__(self, level: Level, gauge: Gauge, margins: Margins) -> None:
        self._level = level
        self._gauge = gauge
        self._margins = margins
        self.passes_water = False  # when last seen shut and full
        self.lags_feedback = False
        self.stuck = False
        self._flowing = False
        self._astray_s = 0
        self._recheck_s: int | None = None

    def watch_valve(self, seconds: int, at_rest: bool, error_pct: float | None) -> None:
        """`at_rest`: told shut, with no pumping or venting. `error_pct`: the feedback less the command."""
        self._flowing = False
        if at_rest and self._gauge.settled and self._gauge.excess_m > -FLOWING_M:  # full, so it can tell
            self._flowing = self.passes_water = self._gauge.excess_m > FLOWING_M
            self._gauge.unanswered = False
        astray = error_pct is not None and abs(error_pct) > FEEDBACK_ERROR_PCT
        self._astray_s = self._astray_s + seconds if astray else 0
        self.lags_feedback = self._astray_s >= FEEDBACK_S
        self.stuck = self.passes_water or self.lags_feedback

    def recheck_due(self, now_s: int) -> bool:
        """A valve in doubt is driven home now and then: that tests it, and finds its position again."""
        if not (self.stuck or self._gauge.unanswered):
            self._recheck_s = None
        elif self._recheck_s is None:
            self._recheck_s = now_s + RECHECK_S
        elif now_s >= self._recheck_s:
            self._recheck_s = None
            return True
        return False

    def reason_to_break(self, shut_for: str, seated: bool, low_float: bool) -> str:
        """Why a full siphon, its valve told shut for the reason given, must be broken; or nothing."""
        level, gauge = self._level, self._gauge
        if not seated:
            return ""
        flowing = self._flowing or self.lags_feedback
        if low_float or (level.known and level.level_m < -BELOW_TARGET_M):
            return "target"
        if level.lag_m < -(LEAD_WITH_FLOW_M if flowing else LEAD_M):
            return "rate"
        if gauge.settled and gauge.vacuum_m > self._margins.danger_m:
            return "vapour"
        return shut_for if flowing and shut_for not in ("rate", "share", "purge") else ""
