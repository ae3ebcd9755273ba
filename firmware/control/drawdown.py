"""The drawdown order on the board: its stages, the level's correction, and the flow that they ask for."""

from firmware.control.plan import Plan
from firmware.control.release import Release
from firmware.control.stages import Stages
from firmware.safety.layer import SafetyLayer
from shared_model import stages

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

COMMANDS = ("date", "plan", "hold", "stages", "resume", "gauge")


class Drawdown:
    """`kept` is what must outlive a reset, and a new dict whenever it should go on the flash."""

    def __init__(self, settings: "dict[str, Any]", safety: SafetyLayer, kept: "dict[str, Any]") -> None:
        self._settings, self._safety, self._level = settings, safety, safety.measured.level
        self.kept = kept
        self.stages = Stages(settings, kept, self._level, safety.events)
        self._plan = Plan(self._level, safety.lead, safety.paced)
        self.release = Release(settings, safety.measured, self._plan, self.stages, kept.get("flow_m3_s", 0.0))
        self.correction_mm = 0
        if kept.get("sensor") == settings.get("sensor"):  # another range may have taken the correction in
            self._correct(kept.get("correction_mm", 0))
        else:
            self.stages.still_mm = None  # the same water reads otherwise now
        self.level_m: float | None = None  # where the level is meant to be now

    def update(self, seconds: int, share: float, started: bool) -> None:
        """Once the level is known."""
        order, plan, release = self.stages, self._plan, self.release
        order.update(self._safety.now_s, seconds, started)
        plan.keep_to(order.rate_m_s())
        plan.update(self._safety.measured.gauge.good and not release.ramps, release.lately_m_s)
        release.update(seconds, share)
        self.level_m = plan.level_m
        if release.holds() and not (order.moving() and not order.rising):
            self.level_m = None if order.moving() else order.aim_m()
        # After a reset the ramp goes on from about where it was.
        if (
            order.changed
            or abs(release.ramped_m3_s - self.kept.get("flow_m3_s", 0.0)) > 2 * release.step_m3_s
        ):
            self._keep()

    def _keep(self) -> None:
        self.kept = kept = self.stages.kept()
        kept["flow_m3_s"], kept["correction_mm"] = self.release.ramped_m3_s, self.correction_mm
        kept["sensor"] = self._settings.get("sensor")

    def command(self, name: str, arguments: list[str]) -> str:
        """One of COMMANDS. Returns the key of the reason not to."""
        try:
            if name == "gauge":
                refusal = self._take_staff_reading(int(arguments[0]))
            else:
                refusal = self.stages.command(self._safety.now_s, name, arguments)
        except (ValueError, IndexError, OverflowError):
            return "malformed"
        if self.stages.changed or not (refusal or name in ("date", "stages")):
            self._keep()
        return refusal

    def _take_staff_reading(self, staff_mm: int) -> str:
        level, safety, before_mm = self._level, self._safety, self.correction_mm
        read_m = safety.measured.read_m
        if read_m is None or not level.known:
            return "no_level"
        read_m = read_m if level.blind_s else level.calm_m()
        if not self._correct(staff_mm - self._settings.get("datum_mm", 0) - round(read_m * 1000)):
            return "too_far"
        self.stages.shift(self.correction_mm - before_mm)
        return ""

    def _correct(self, correction_mm: int) -> bool:
        done = abs(correction_mm) < 1 << 20 and self._safety.correct_level(correction_mm / 1000)
        self.correction_mm = correction_mm if done else self.correction_mm
        return done

    def report(self) -> str:
        """The fields of a PLAN frame."""
        order, settings = self.stages, self._settings
        return "%d,%d,%d,%s,%d,%d,%s,%d,%d,%d,%d,%d,%d,%d" % (
            stages.checksum(order.rows),
            len(order.rows),
            order.index + 1 if order.rows else 0,
            order.phase,
            (stages.OTHER_LEVEL if order.to_mm is not None else 0)
            | (stages.OTHER_RATE if order.rate else 0)
            | (stages.PAUSED if order.paused else 0),
            order.goal_mm(),
            "" if order.still_mm is None else order.still_mm,
            round((order.rate_m_s() or 0) / stages.RATE_M_S),
            order.held_s,
            order.date,
            self.correction_mm,
            round((settings["rate_m_s"] or 0) / stages.RATE_M_S),
            round((settings.get("min_flow_m3_s") or 0) * 1e6),
            round((settings.get("ramp_m3_s") or 0) * 1e6),
        )
