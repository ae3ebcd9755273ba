"""When the siphon is broken by letting air in: for the float, for the pipe, and where shutting did not do."""

from firmware.measure.gauge import ZERO_DOUBT_M
from firmware.measure.measurements import Measurements
from firmware.measure.seat import FLOWING, UNKNOWN
from firmware.safety import rate

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

DANGER_S = 10
# Where the gauge could not tell whether the water stopped, the level does.
STILL_FALLING_M = 0.002  # since the valve shut, beyond evaporation
EVAPORATION_M_S = 0.01 / 86400
BELOW_TARGET_M, AHEAD_M = 0.005, 0.012
JUDGED_S = 60  # a valve that only finds its seat is open again by then
UNSEEN_S = 120  # without a level, nothing can show that the valve did shut
FAR_BELOW_TARGET_M = 0.15  # more than any weather shows, so the gauge's word no longer counts
FROST_REST_S = 600  # longer than a boot or a refill keeps the valve shut
VENTED_S = 120  # after the gauge shows that the vacuum has gone
LONGEST_S = 900  # without that, and while the float is down
DRAIN_S = 180  # against frost the valve stays open so long, for the outlet leg to empty


class Venting:
    def __init__(self, settings: "dict[str, Any]", measured: Measurements) -> None:
        self._measured = measured
        self._drains: bool = settings["on_freeze"] != "alarm"
        self.reason = ""  # while air is being let in
        self.may_be_full = False  # water has stood over the crest since the last venting
        self._float_answered = False
        self._danger_s = self._shut_s = self._for_s = self._vented_s = 0
        self._shut_level_m = 0.0

    def draining(self) -> bool:
        return self.reason == "freeze" and self._for_s < DRAIN_S

    def update(self, seconds: int, shut_for: str, lead_m: float, pumping: bool) -> str:
        """Returns the reason, when a venting begins."""
        measured = self._measured
        gauge, level = measured.gauge, measured.level
        in_danger = gauge.good and gauge.vacuum_m > measured.around.danger_m
        self._danger_s = self._danger_s + seconds if in_danger else 0
        self._shut_s = self._shut_s + seconds if measured.valve.seated and not pumping else 0
        highest_m = self._shut_level_m - EVAPORATION_M_S * seconds
        read_m = level.level_m - level.correction_m
        self._shut_level_m = max(highest_m, read_m) if measured.valve.seated and level.known else read_m
        if shut_for != "float":
            self._float_answered = False
        elif not self._float_answered:  # whatever any other sensor says
            self._float_answered = True
            return self._begin("float")
        if self.reason:
            self._go_on(seconds, shut_for == "float")
            return ""
        if not gauge.good or (gauge.vacuum_m > ZERO_DOUBT_M and not measured.parted):
            self.may_be_full = True
        return self._begin(self._reason_to_vent(shut_for, lead_m)) if self.may_be_full else ""

    def _begin(self, reason: str) -> str:
        self.reason, self._for_s, self._vented_s = reason, 0, 0
        return reason

    def _go_on(self, seconds: int, float_down: bool) -> None:
        gauge = self._measured.gauge
        vented = gauge.good and gauge.vacuum_m < ZERO_DOUBT_M and not float_down
        self._for_s += seconds
        self._vented_s = self._vented_s + seconds if vented and not self.draining() else 0
        if self._vented_s >= VENTED_S or self._for_s >= LONGEST_S:
            self.reason, self.may_be_full = "", False

    def _reason_to_vent(self, shut_for: str, lead_m: float) -> str:
        measured = self._measured
        level, seat, around = measured.level, measured.seat, measured.around
        # A pipe that boils can wait for the valve; one that buckles cannot.
        if self._danger_s >= DANGER_S and (self._shut_s > UNSEEN_S or around.danger_name == "collapse"):
            return around.danger_name
        if around.cold and self._drains and ((shut_for and level.known) or self._shut_s > FROST_REST_S):
            return "freeze"
        if not seat.judged:
            return ""
        if seat.verdict == FLOWING:
            return shut_for if level.known or self._shut_s > UNSEEN_S else ""
        if seat.verdict == UNKNOWN:
            return self._unproven(shut_for, lead_m)
        if level.known and level.level_m < -FAR_BELOW_TARGET_M:
            return "target"
        return "rate" if lead_m >= rate.GREATEST_M else ""

    def _unproven(self, shut_for: str, lead_m: float) -> str:
        level = self._measured.level
        if shut_for == "off_switch":  # somebody may be at the intake
            return shut_for
        if level.blind_s > UNSEEN_S or (shut_for == "tailwater" and self._shut_s > UNSEEN_S):
            return shut_for or "sensor"
        fallen_m = self._shut_level_m - level.level_m + level.correction_m
        if not level.known or self._shut_s < JUDGED_S or fallen_m < STILL_FALLING_M:
            return ""
        reason = "target" if level.level_m < -BELOW_TARGET_M else "rate" if lead_m > AHEAD_M else ""
        if reason:
            self._measured.seat.verdict, self._measured.seat.stuck = FLOWING, True
        return reason
