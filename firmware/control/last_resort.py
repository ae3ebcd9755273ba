"""A valve that does not shut, and when that or anything else calls for breaking the siphon."""

from firmware.control.gauge import Gauge
from firmware.control.level import GREATEST_LEAD_M, Level
from firmware.control.margins import Margins

FLOWING_M = 0.15  # of vacuum beyond the bare lift, with the valve told shut: three times the gauge's offset
BELOW_TARGET_M = 0.005
LEAD_WITH_FLOW_M = 0.007
LEAD_M = 0.011  # with no sign of flow on the gauge, which shows little of a small one
WORSENING_M, SHUT_SETTLING_S = 0.002, 30  # and then only if the lead still grows with the valve shut
UNSEEN_S = 120  # without a level, nothing can show that the valve did shut
DANGER_S = 10
FEEDBACK_ERROR_PCT = 8.0
FEEDBACK_S = 20
RECHECK_S = 1800


class LastResort:
    def __init__(self, level: Level, gauge: Gauge, margins: Margins) -> None:
        self._level = level
        self._gauge = gauge
        self._margins = margins
        self.passes_water = False  # when last seen shut and full
        self.stuck = False
        self.danger_s = 0
        self._flowing = False
        self._faint = False  # the last flow was too small for the gauge to show that it has stopped
        self._astray_s = 0
        self._rechecks = 0
        self._rest_s = 0
        self._shut_lag_m = self._dynamic_m = self._open_term_m = 0.0
        self._recheck_s: int | None = None

    def watch_valve(self, seconds: int, at_rest: bool, dynamic_m: float, error_pct: float | None) -> None:
        """`at_rest`: told shut, with no pumping or venting. `error_pct`: the feedback less the command."""
        gauge = self._gauge
        self._rest_s = self._rest_s + seconds if at_rest else 0
        if self._rest_s <= SHUT_SETTLING_S:
            self._shut_lag_m = self._level.lag_m
        self.danger_s = (
            self.danger_s + seconds if gauge.good and gauge.vacuum_m > self._margins.danger_m else 0
        )
        flow_term_m = gauge.excess_m + min(max(gauge.air_m, 0.0), 2 * FLOWING_M)
        self._flowing = False
        if gauge.settled and not at_rest:
            self._dynamic_m, self._open_term_m = dynamic_m, flow_term_m
            self._faint = flow_term_m < 1.5 * FLOWING_M if dynamic_m else self._faint
        elif gauge.settled and flow_term_m > -FLOWING_M:  # full, so it can tell
            # The step across the shutting is free of the gauge's offset, and shows a smaller flow.
            no_step = self._open_term_m - flow_term_m < self._dynamic_m / 5
            faint_flow = no_step and min(flow_term_m, self._dynamic_m) > FLOWING_M / 2
            self._flowing = self.passes_water = flow_term_m > FLOWING_M or faint_flow
            gauge.unanswered = False
        astray = error_pct is not None and abs(error_pct) > FEEDBACK_ERROR_PCT
        self._astray_s = self._astray_s + seconds if astray else 0
        self.stuck = self.passes_water or self._astray_s >= FEEDBACK_S

    def recheck_due(self, now_s: int) -> bool:
        """A valve in doubt is driven home now and then: that tests it, and finds its position again."""
        if not (self.stuck or self._gauge.unanswered):
            self._recheck_s = None
        elif self._recheck_s is None:
            # A blocked outlet answers no better than a stuck valve, and homing does nothing for it.
            self._recheck_s = now_s + (RECHECK_S if self.stuck else RECHECK_S << min(self._rechecks, 3))
        elif now_s >= self._recheck_s:
            self._recheck_s = None
            self._rechecks += 1
            return True
        return False

    def reason_to_break(self, shut_for: str, seated: bool, low_float: bool, off_switch: bool) -> str:
        """Why a full siphon, its valve told shut for the reason given, must be broken; or nothing."""
        level = self._level
        # A pipe that boils can wait for the valve; one that buckles cannot.
        if self.danger_s >= DANGER_S and (seated or self._margins.buckles_first):
            return "collapse" if self._margins.buckles_first else "vapour"
        if not seated:
            return ""
        flowing = self._flowing or self._astray_s >= FEEDBACK_S
        unseen = self._rest_s > UNSEEN_S and (level.blind_s > UNSEEN_S or not level.known)
        if low_float or (level.known and level.level_m < -BELOW_TARGET_M):
            return "target"
        if unseen and shut_for in ("target", "sensor"):
            return "target"
        worsening_m = max(-GREATEST_LEAD_M + 0.001, min(-LEAD_M, self._shut_lag_m - WORSENING_M))
        if level.lag_m < (-LEAD_WITH_FLOW_M if flowing else worsening_m):
            return "rate"
        if off_switch and self._faint:  # somebody may be at the intake
            return "stop"
        return shut_for if flowing and shut_for not in ("rate", "share", "purge") else ""
