"""A primed siphon: its valve, its purges and its reference checks, and which of them goes first."""

from firmware.control import check, pumping
from firmware.control.check import ReferenceCheck
from firmware.control.margins import Margins
from firmware.control.plan import FREE
from firmware.control.pumping import PumpRun
from firmware.control.purges import Purges
from firmware.control.release import Release
from firmware.control.throttle import Throttle
from firmware.control.vortex import Vortex
from firmware.measure.seat import FLOWING
from firmware.safety.layer import SafetyLayer
from firmware.signals import Request
from shared_model.messages import HOLDING, PRIMING, PURGING, RUNNING

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

PURGE_WAIT_S = 120  # for the throttle to bring the vacuum within the pump's reach, or for the pump to rest
OPENING_S = 90  # after priming, the valve is about to open


class Running:
    def __init__(
        self, settings: "dict[str, Any]", safety: SafetyLayer, wanted: Request, release: Release
    ) -> None:
        self._settings = settings
        self._safety = safety
        self._measured = measured = safety.measured
        self._wanted = wanted
        self._plan = release.plan
        self._margins = Margins(settings, measured)
        self._throttle = Throttle(measured, self._margins, release, wanted, settings["fill"])
        self._vortex = Vortex(measured, self._margins)
        self._purges = Purges(settings, measured.gauge)
        self._check = ReferenceCheck(settings, measured, self._purges)
        self.purge: PumpRun | None = None
        self._due_s: int | None = None  # since when a purge has been due
        self._started_s = 0
        self._zeroing = False

    def start(self, now_s: int) -> None:
        """The pipe has just been primed."""
        self._started_s, self._zeroing = now_s, not self._settings["fill"]
        self._purges.primed(now_s)
        self._check.restart(now_s)

    def stop(self) -> None:
        self._throttle.shut()
        self._throttle.limit = ""
        self.purge = self._due_s = None

    def ask(self, name: str) -> str:
        """For a `purge` or a `check`. Returns the key of the reason not to."""
        if name == "purge":
            self._purges.asked = True
        elif self._check.on_request:
            self._check.asked = True
        else:
            return "no_checks"
        return ""

    def greatest_move_pct(self) -> float:
        """That the limits allow in one go."""
        margins = self._margins
        return max(0.0, self._measured.flow.move_for(min(margins.aim_m3_s, margins.brisk_m3_s())))

    def update(self, seconds: int) -> None:
        """Work out the limits, primed or not."""
        purges, now_s = self._purges, self._safety.now_s
        purges.learn()
        reach_m = purges.standing_reach(self._settings["top_m"] - self._measured.level.quick_m)
        self._margins.update(seconds, self._wanted.share, reach_m if self._due_s is None else purges.reach_m)
        self._vortex.update(now_s, purges.air_arrives(now_s))

    def decide(self, chamber_wet: bool, stopping: bool) -> tuple[str, str]:
        """Fill in the request. Returns the state and the limit; PRIMING asks for a refill."""
        measured, throttle, now_s = self._measured, self._throttle, self._safety.now_s
        if self._zeroing and (measured.gauge.settled or now_s - self._started_s > OPENING_S):
            self._zeroing = False
            if measured.gauge.settled and measured.seat.verdict != FLOWING:
                measured.gauge.take_zero()
        if self._due_s is None and self._check.update(now_s):
            self._report("checked", measured.gauge.zero_m)
        over = measured.flow.flow_m3_s > self._margins.greatest_m3_s
        checking = self._check.step != check.IDLE
        # A move and a purge would spoil each other's measurement, so only a limit moves the valve in a purge.
        gauge = measured.gauge
        undisturbed = gauge.good and not (gauge.settled or gauge.moved or self._settings["fill"])
        if (
            (undisturbed or self.purge or self._zeroing)
            and not over
            and self._plan.step == FREE
            and not stopping
        ):
            pass
        elif stopping or self._check.step >= check.SHUT:
            throttle.shut_visibly()
        else:
            keep_flowing = measured.around.cold and self._settings["on_freeze"] == "flow"
            throttle.update(now_s, self._wanted.share, keep_flowing)

        limit = "check" if checking else throttle.limit
        shut = self._wanted.shut and measured.valve.position_pct == 0
        if self._due_s is None and not stopping and self._purges.due(now_s):
            if not self._settings["fill"]:
                self._due_s = now_s
                return PURGING, limit  # the next update finds whether the pump can reach this vacuum
            if not shut:
                self._purges.begin(now_s)
                if measured.steady and not over:
                    throttle.mark(now_s)
                return PRIMING, ""
        if self._due_s is not None and self._go_on_purging(now_s - self._due_s, over, chamber_wet):
            return PURGING, limit
        return HOLDING if shut and limit and now_s - self._started_s > OPENING_S else RUNNING, limit

    def _go_on_purging(self, waited_s: int, over: bool, chamber_wet: bool) -> bool:
        measured, out, now_s = self._measured, self._safety.outputs, self._safety.now_s
        gauge = measured.gauge
        if self.purge is None:
            pressing = gauge.sunk_m > self._purges.trigger_m
            moving = self._wanted.move_pct or not measured.steady
            if gauge.good and (over or (moving and not pressing)) and waited_s < PURGE_WAIT_S:
                return True
            self._purges.begin(now_s)
            self.purge = PumpRun(self._settings, gauge, measured.level.level_m, True)
        run = self.purge
        cut_short = not out.pump and (run.seconds > 0 or gauge.vacuum_m >= measured.around.danger_m)
        if run.purge(chamber_wet) == pumping.GOING and not cut_short:
            self._wanted.pump = True
            return True
        self._report("purged", run.restored_m)
        self._purges.done(now_s)
        self.purge = self._due_s = None
        return False

    def _report(self, event: str, vacuum_m: float) -> None:
        self._safety.events.append((event, int(vacuum_m * self._measured.around.pascals_per_metre)))
