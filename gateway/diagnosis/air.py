"""air_accumulation and air_leak: how much air the chamber holds, and how fast it comes.

Air is counted as the depth that it would take up in the chamber at atmospheric pressure.
"""

import math
from typing import Any

from gateway.alarms.delays import Alarms
from gateway.diagnosis.air_words import air_in_words
from gateway.diagnosis.reading import Reading
from gateway.quantities.display import Display
from gateway.site.hydraulics import SiphonModel

HALF, LATEST, CLEARED = 0.5, 0.75, 0.3  # of the chamber; doubt may put the alarm off, but never past LATEST
LEAST_DEPTH_M = 0.08
SOLUBILITY = 0.025  # of air in cool water, by volume, at one atmosphere
MOST_RELEASED = 0.005  # of the excess air; our assumption of the most that stays in the chamber
LEAK_FACTOR = 2.0  # times the usual rate
SLOWEST_LEAK_S = 72 * 3600.0  # a leak that takes longer to empty the chamber is lost in the gauge's drift
# The surplus of air that makes a leak, in metres and of the chamber: well above slow waves and small steps.
LEAK_DEPTH_M, LEAK_PART = 0.15, 0.25
LONGEST_SURPLUS_S = 12 * 3600.0  # a surplus that stays small for so long is the new usual rate
LEDGER_ERROR_M = 0.03
USUAL_MEMORY_S = 3 * 86400.0
RECENT_MEMORY_S = 2 * 3600.0
LEAST_QUIET_S = 1800.0
RECURS_S = 2 * 3600.0
NEARLY_EMPTY = 0.9  # of the chamber; past this, more air hardly moves the gauge


class AirCheck:
    def __init__(self, model: SiphonModel, reading: Reading, alarms: Alarms, show: Display) -> None:
        self.leaking = False
        self.vortex = False
        self.recurring = False  # a leak brings the air back after each purge, which is one alarm and not many
        self._accumulated_s = -math.inf
        self.sunk_m = 0.0  # in all, beyond what the usual air explains
        self.purges_hidden = False  # this log has purges, and rows far enough apart to miss one
        self._model, self._reading, self._alarms, self._show = model, reading, alarms, show
        # (air, seconds, the most air that the water could have given up in them, the variance of the air)
        self._usual = [0.0] * 4
        self._pending = [0.0] * 4  # since the surplus was last nil
        self._recent_m = self._recent_s = 0.0
        self._surplus_m = 0.0
        self._quiet_m = self._quiet_s = 0.0  # since the surplus was last at its top
        self._restored_m = self._restored_s = self._owed_m = 0.0
        self._due = [0.0, 0.0]  # (depth of the usual air, seconds) since the last purge
        self._purged_s: float | None = None
        self._confirmed = self.purge_failed = False
        self._usual_m_s = self._between_purges_m_s = 0.0
        self._watched_s = 0.0

    def _natural_m_s(self) -> float:
        reading = self._reading
        excess = SOLUBILITY * max(1 - reading.pressure_ratio, 0.0)
        return MOST_RELEASED * excess * reading.flow_m3_s / reading.chamber_m2

    def _top_m(self) -> float:
        """The surplus of air that makes a leak."""
        depth_m = max(LEAK_DEPTH_M, LEAK_PART * self._reading.chamber_height_m)
        top_m = depth_m * self._reading.pressure_ratio
        if self.leaking:
            return top_m
        model_m = min(self._reading.model_error_m, depth_m) * self._reading.pressure_ratio
        return top_m + 2 * math.sqrt(self._pending[3] + model_m * model_m)

    def add(self, depth_m: float, seconds: float) -> None:
        """So much more air came in so long. A cumulative sum tests it against the usual rate."""
        ratio, natural_m_s = self._reading.pressure_ratio, self._natural_m_s()
        air_m = depth_m * ratio
        kept = 1 / (1 + seconds / RECENT_MEMORY_S)
        self._recent_m, self._recent_s = self._recent_m * kept + air_m, self._recent_s * kept + seconds
        self._watched_s += seconds

        usual_m, usual_s, usual_natural_m, variance = self._usual
        # More flow or a deeper vacuum frees more air, though less of either may not free less.
        scale = min(max(natural_m_s * usual_s / usual_natural_m, 1.0), 1e3) if usual_natural_m > 0 else 1.0
        self._usual_m_s = scale * max(usual_m, 0.0) / usual_s if usual_s else 0.0
        usual_part = min(natural_m_s * usual_s / usual_natural_m, 1.0) if usual_natural_m > 0 else 0.0
        usual_depth_m = usual_part * self._usual_m_s * seconds / ratio
        self.sunk_m += depth_m - usual_depth_m
        self._due[0] += usual_depth_m
        self._due[1] += seconds
        allowed_m_s = LEAK_FACTOR * natural_m_s
        if usual_natural_m > 0:
            allowed_m_s = min(
                LEAK_FACTOR * self._usual_m_s
                + scale * (ratio * LEDGER_ERROR_M + 3 * variance**0.5) / usual_s,
                allowed_m_s,
            )
            allowed_m_s = max(allowed_m_s, LEAK_FACTOR * self._usual_m_s, natural_m_s * self.purges_hidden)
        allowed_m_s += ratio * self._reading.chamber_height_m / SLOWEST_LEAK_S

        pending, top_m = self._pending, self._top_m()
        pending[0] += air_m
        pending[1] += seconds
        pending[2] += natural_m_s * seconds
        self._surplus_m += air_m - allowed_m_s * seconds
        if self._surplus_m <= 0 or (pending[1] > LONGEST_SURPLUS_S and not self.leaking):
            if not self.leaking and pending[0] > -2 * LEDGER_ERROR_M * ratio:  # more is a blockage coming on
                kept = 1 / (1 + pending[1] / USUAL_MEMORY_S)
                self._usual = [old * kept + new for old, new in zip(self._usual, pending, strict=True)]
            self._surplus_m, self._pending, self._confirmed = 0.0, [0.0] * 4, False
        elif self._surplus_m > top_m:
            purge_expected = self._purged_s is not None and self._alarms.now_s - self._purged_s < 86400
            if self._confirmed or not purge_expected or self._reading.air_fraction >= HALF:
                self.leaking, self._surplus_m, self._quiet_m, self._quiet_s = True, top_m, 0.0, 0.0
                return
        if self.leaking and self._reading.air_fraction < NEARLY_EMPTY:
            self._quiet_m += air_m
            self._quiet_s += seconds
            # Over, once so long has passed that the allowed rate would have shown, and it has not.
            enough_m = allowed_m_s * self._quiet_s
            if self._quiet_s > LEAST_QUIET_S and self._quiet_m + ratio * LEDGER_ERROR_M < 0.8 * enough_m:
                self._end_leak()

    def sinks_between_purges(self, rate_m_s: float) -> None:
        """The pace shown by a log whose purges come too often for `add` to count the air, or 0."""
        air_m_s = rate_m_s * self._reading.pressure_ratio
        self._between_purges_m_s = air_m_s
        if air_m_s and air_m_s > LEAK_FACTOR * max(self._natural_m_s(), self._usual_m_s):
            self.leaking, self._quiet_m, self._quiet_s = True, 0.0, 0.0

    def _end_leak(self) -> None:
        self.leaking, self._surplus_m, self._pending, self._confirmed = False, 0.0, [0.0] * 4, False

    @property
    def pump_in_doubt(self) -> bool:
        return self._owed_m > LEDGER_ERROR_M

    def purged(self, restored_m: float, left_m: float, error_m: float) -> float:
        """Returns the depth of the usual air that recent purges should have won back, and did not."""
        self._purged_s = self._alarms.now_s
        (due_m, seconds), self._due = self._due, [0.0, 0.0]
        if self._restored_s > LEAST_QUIET_S:  # purges are a better witness than the sink, which may be drift
            due_m = min(due_m, max(self._restored_m, 0.0) / self._restored_s * seconds)
        self._owed_m = max(min(self._owed_m + due_m - restored_m, left_m), 0.0)
        if restored_m > max(LEDGER_ERROR_M + 1.5 * error_m, due_m / 2):
            self._owed_m = 0.0
        self.purge_failed = self._owed_m > LEAST_DEPTH_M
        self._pending[3] += (error_m * self._reading.pressure_ratio) ** 2
        if self._owed_m < LEDGER_ERROR_M and not self.leaking:
            kept = 1 / (1 + seconds / USUAL_MEMORY_S)
            self._restored_m = self._restored_m * kept + restored_m
            self._restored_s = self._restored_s * kept + seconds
        self._confirmed = self._surplus_m > self._top_m() / 2
        return self._owed_m

    def was_not_air(self, depth_m: float) -> None:
        """Take back what a purge has shown to be no air. Less than nothing is air that was missed."""
        air_m = depth_m * self._reading.pressure_ratio
        self._recent_m -= air_m
        self._pending[0] -= air_m if depth_m < LEAK_DEPTH_M else min(air_m, max(self._pending[0], 0.0))
        self._surplus_m = max(self._surplus_m - air_m, 0.0)
        if self._surplus_m < self._top_m() / 2:
            self._confirmed = False
            if depth_m > LEAK_DEPTH_M:
                self._end_leak()

    def inflow(self) -> tuple[float, float] | None:
        """The rate at which the chamber's surface sinks, and its error, in m/s."""
        reading = self._reading
        if self._recent_s < 120:
            return None
        slow_m_s = self._recent_m / self._recent_s / reading.pressure_ratio
        if abs(reading.sinking_m_s - slow_m_s) > 3 * reading.sinking_error_m_s:
            return max(reading.sinking_m_s, 0.0), reading.sinking_error_m_s + 0.1 * abs(reading.sinking_m_s)
        return max(slow_m_s, 0.0), LEDGER_ERROR_M / 2 / self._recent_s + 0.1 * abs(slow_m_s)

    def judge(self, running: bool) -> None:
        alarms, reading = self._alarms, self._reading
        height_m = reading.chamber_height_m
        if "air_accumulation" in alarms.active:
            present = reading.air_m > CLEARED * height_m
        else:
            doubt_m = max(2 * reading.air_error_m - 0.15 * height_m, 0.0)
            least_m = max(min(HALF * height_m + doubt_m, LATEST * height_m), LEAST_DEPTH_M)
            present = running and reading.air_m > least_m
        if present:
            if "air_accumulation" not in alarms.active:
                self.recurring = self.leaking and alarms.now_s - self._accumulated_s < RECURS_S
            self._accumulated_s = alarms.now_s
        self.recurring &= self.leaking and alarms.now_s - self._accumulated_s < RECURS_S
        alarms.judge("air_accumulation", present or (None if self.recurring else False), self._describe_air)
        if self.vortex:
            self._end_leak()
            alarms.withdraw("air_leak", "the air seems to come from a vortex at the intake, not from a leak.")
        leaking = self.leaking or (False if self._watched_s > LEAST_QUIET_S else None)
        alarms.judge("air_leak", leaking, self._describe_leak)

    def _describe_air(self) -> str:
        reading = self._reading
        low = self._show("vacuum", reading.air_m * self._model.pascals_per_metre)
        evidence = f"the vacuum is {low} under what the levels and the valve predict"
        text = air_in_words(reading, bool(self._model.chamber_m3), evidence, self.inflow())
        if self.purge_failed:
            return (
                f"{text} A purge did not restore it: look at the pump, its fuse and the air valve. "
                "If they work, it is a restricted outlet or a drifting gauge."
            )
        return f"{text} Purge it. If that restores nothing, look for a restricted outlet or a drifting gauge."

    def _describe_leak(self) -> str:
        area_m2, (air_m, seconds, _, _) = self._reading.chamber_m2, self._pending
        lately_m_s = (self.inflow() or (0.0, 0.0))[0] * self._reading.pressure_ratio
        rate = self._show(
            "air_flow", area_m2 * max(air_m / max(seconds, 1.0), lately_m_s, self._between_purges_m_s)
        )
        if self._usual[1] > 600:
            against = f"against {self._show('air_flow', area_m2 * self._usual_m_s)} before"
        else:
            against = "more than the water can give up"
        return (
            f"air is arriving at about {rate}, {against}. Look for a leaking joint, coupling or air valve "
            "above the water line, or a vortex at the intake."
        )

    def save(self) -> dict[str, Any]:
        return {
            "usual": list(self._usual),
            "restored": [self._restored_m, self._restored_s],
            "leaking": self.leaking,
        }

    def restore(self, saved: dict[str, Any]) -> None:
        air_m, seconds, natural_m, variance, restored_m, restored_s = map(
            float, saved["usual"] + saved["restored"]
        )
        if not math.isfinite(air_m + natural_m + restored_m + restored_s + seconds) or seconds < 0:
            raise ValueError("not a record of air")
        self._usual, self.leaking = (
            [air_m, seconds, natural_m * (seconds > 0), abs(variance)],
            bool(saved["leaking"]),
        )
        self._restored_m, self._restored_s = restored_m, restored_s
