"""intake_blocked, outlet_restricted and a drifting gauge: suspect, test, then name.

| What is odd                                | Is                             |
|--------------------------------------------|--------------------------------|
| A rise, with the zero unchanged            | The intake                     |
| A fall that purges leave, likewise         | The outlet                     |
| A zero past what sun and condensate can do | The gauge or the level sensor  |

Where no reference check can be had, a quick change is taken for the flow's and a slow one for the zero's.
"""

import math
from typing import Any

from gateway.alarms.delays import Alarms
from gateway.diagnosis.differences import numbers as n
from gateway.diagnosis.differences.air import AirCheck
from gateway.diagnosis.differences.ledger import Ledger
from gateway.diagnosis.reading import Reading
from gateway.quantities.display import Display
from gateway.samples import Sample
from gateway.site.hydraulics import SiphonModel


class Causes:
    def __init__(
        self,
        model: SiphonModel,
        ledger: Ledger,
        air: AirCheck,
        reading: Reading,
        alarms: Alarms,
        show: Display,
    ) -> None:
        self.disagreement: str | None = None  # for sensor_fault; None until the readings have been compared
        self.blocked = ""  # "intake" or "outlet"
        self._model, self._ledger, self._air, self._reading = model, ledger, air, reading
        self._alarms, self._show = alarms, show
        self._sun_m = ledger.sun_m(n.DAY_S)
        self._asked_s = self._checking_s = -math.inf
        self._zeroed_s: float | None = None
        self._sound: list[tuple[float, float]] = []  # the last few sound zeros, each with its time
        self._usual_m, self._zeros, self._counted_s = 0.0, 0, -math.inf
        self._tested = False  # the last verdict rests on a reading at rest
        self._tailwater_m = 0.0

    def judge(self, sample: Sample, tailwater_m: float | None) -> bool:
        """After each mean. Returns whether to ask the board for a reference check.

        `tailwater_m` is None while its sensor is faulty.
        """
        ledger, now_s = self._ledger, self._reading.time_s
        if ledger.zeroed_s != self._zeroed_s:
            self._zeroed_s, self._tested = ledger.zeroed_s, True
            self._take_zero(now_s)
        elif ledger.opening_pct > 0 and (tailwater_m is not None or ledger.odd_m > 0):
            self._suspect(sample, now_s)
        self.blocked = self._place(ledger.blockage)
        self._ledger.forgets = not self.blocked
        self._alarms.judge("intake_blocked", self.blocked == "intake", self._describe_intake)
        if tailwater_m is not None and self._is_drowned(tailwater_m, sample.limit == "tailwater"):
            self._tailwater_m = tailwater_m
            self._alarms.judge("outlet_restricted", True, self._describe_tailwater)
        else:
            self._alarms.judge("outlet_restricted", self.blocked == "outlet", self._describe_outlet)
        return self._asked_s == now_s

    def _place(self, blockage: float) -> str:
        """A blockage is named past what leaves can do by coming or going, and stands until half of that."""
        most = 1 + (n.BLOCKAGE / 2 if self.blocked else n.BLOCKAGE) / self._ledger.line.apex_loss
        return "intake" if blockage > most else "outlet" if blockage < 1 / most else ""

    def _excess_zero_m(self, zero_m: float, now_s: float) -> float:
        """By how much such a zero is past what a sound gauge and level sensor can do."""
        beyond_m = abs(zero_m) - n.OFFSET_M - self._sun_m - n.CONDENSATE_M
        if self._zeros >= 4:  # day and night have both been seen
            usual_m = n.OFFSET_M + 0.6 * self._sun_m + n.CONDENSATE_M
            beyond_m = max(beyond_m, abs(zero_m - self._usual_m) - usual_m)
        for sound_m, time_s in self._sound:
            if now_s - time_s < n.SAME_STEP_S:
                since_m = n.OFFSET_M + self._ledger.sun_m(now_s - time_s) + n.CONDENSATE_M
                beyond_m = max(beyond_m, abs(zero_m - sound_m) - since_m)
        return beyond_m

    def _take_zero(self, now_s: float) -> None:
        zero_m = self._ledger.zero_m + self._air.left_m
        if self.disagreement:
            if abs(zero_m - self._usual_m) < n.OFFSET_M + n.CONDENSATE_M:
                self.disagreement = ""
        elif self._excess_zero_m(zero_m, now_s) > 0:
            self.disagreement = self._describe_zero(zero_m)
        else:
            self.disagreement = ""
            self._sound = [*self._sound[-7:], (zero_m, now_s)]
            if now_s - self._counted_s > n.SAME_STEP_S:
                self._counted_s, self._zeros = now_s, min(self._zeros + 1, n.ZERO_MEMORY)
                self._usual_m += (zero_m - self._usual_m) / self._zeros

    def _suspect(self, sample: Sample, now_s: float) -> None:
        ledger, air = self._ledger, self._air
        if not air.by_purges:
            # No purge will say whether a fall is air. A great step is not, and nor is a blockage that goes.
            if air.stepped_m > n.SLUG * self._reading.chamber_height_m + n.OFFSET_M:
                ledger.take_air_for_odd(min(air.stepped_m, ledger.air_m))
                air.stepped_m = 0.0
            elif self.blocked == "intake" and ledger.air_m > n.LEAST_BLOCKAGE_M:
                ledger.take_air_for_odd(ledger.air_m)
        odd_m, quick_m = ledger.odd_m + air.left_m, ledger.quick_m() + air.left_m
        zero_m = ledger.zero_m + odd_m
        if sample.limit == "check":
            self._checking_s = now_s
        change_m = quick_m if abs(quick_m) > abs(odd_m) / 2 and not self.blocked else odd_m
        notable = abs(quick_m) > n.LEAST_BLOCKAGE_M or abs(odd_m) > self._sun_m + n.OFFSET_M
        flow = notable and bool(change_m) and self._place(ledger.blockage_with(change_m)) != self.blocked
        if self.disagreement:
            zero = abs(zero_m - ledger.air_m - self._usual_m) < n.CONDENSATE_M
        else:  # a test is cheap, so it is asked for before the limit is reached
            self.disagreement = ""
            zero = (
                abs(odd_m) > n.LEAST_BLOCKAGE_M and self._excess_zero_m(zero_m, now_s) > -n.LEAST_BLOCKAGE_M
            )
        can_test = sample.state is not None and not ledger.traps
        if can_test and (not (flow or zero) or self._await_check(now_s)):
            return
        self._name_untested(change_m if flow or (notable and self.blocked) else 0.0, zero, zero_m, quick_m)

    def _name_untested(self, flow_m: float, zero: bool, zero_m: float, quick_m: float) -> None:
        ledger, stepped_m = self._ledger, n.CONDENSATE_M + n.OFFSET_M
        if ledger.traps and (self._air.wander_s() < n.UNPURGED_S or self._air.falling_m or self._air.leaking):
            return  # a bad leak has taken its part before the first mean after a refill
        if self.disagreement:
            self.disagreement = (
                "" if zero and abs(ledger.level_alone_m()) < n.CONDENSATE_M else self.disagreement
            )
        elif abs(level_m := ledger.level_alone_m()) > stepped_m:
            self._tested, self.disagreement = True, self._describe_level(level_m)
        elif flow_m and (
            self.blocked or (flow_m == quick_m and abs(quick_m) > stepped_m + n.LEAST_ERROR_M * 6)
        ):
            ledger.put_down_to_the_flow(flow_m)
            self._tested = False
        elif zero:
            ordinary_m = (n.LEAVES / ledger.line.apex_loss + n.SLIME) * max(ledger.added_m, 0.0)
            if self._excess_zero_m(max(abs(zero_m) - ordinary_m, 0.0), math.inf) > 0:
                self._tested, self.disagreement = False, self._describe_zero(zero_m)

    def _await_check(self, now_s: float) -> bool:
        """Ask for a reference check. Returns False once it is plain that none is coming."""
        waited_s = now_s - self._asked_s
        answered = (self._zeroed_s or -math.inf) > self._asked_s
        if waited_s > (n.CHECK_EVERY_S if answered else 2 * n.CHECK_ENDS_S):
            self._asked_s = now_s
            return True
        return answered or waited_s < (
            n.CHECK_ENDS_S if self._checking_s > self._asked_s else n.CHECK_BEGINS_S
        )

    def _is_drowned(self, tailwater_m: float, limited: bool) -> bool:
        outlet, shut = self._model.site.outlet, self._ledger.opening_pct == 0
        spare_m = n.TAILWATER_DOUBT_M * (-1 if limited and shut else 1)
        if outlet.max_level is not None and tailwater_m > outlet.max_level + max(spare_m, 0.0):
            return True
        risen = tailwater_m > outlet.level + n.LEAST_HEAD_M
        return risen and self._reading.level_m - tailwater_m < n.LEAST_HEAD_M - spare_m

    def _flow_lost(self) -> str:
        """Behind a restricted outlet, at the same opening."""
        ledger = self._ledger
        share = min(max(ledger.added_m, 0.0) / max(ledger.head_m, 0.1), 0.95)
        return f"{1 - math.sqrt(min(share + (1 - share) * ledger.blockage, 1.0)):.0%}"

    def _untested(self, others: str) -> str:
        return "" if self._tested else f" With no reading at rest, it could also be {others}."

    def _describe_tailwater(self) -> str:
        return (
            f"the tailwater has risen to {self._show('length', self._tailwater_m)}, too high for the siphon "
            "to run as planned. Look for a blocked culvert or a flood downstream."
        )

    def _describe_intake(self) -> str:
        return (
            "the intake seems blocked. The flow adds more to the vacuum than it did, as if the losses "
            f"before the crest were {self._ledger.blockage:.1f} times as great. Look for branches, weed or "
            "ice on the intake, and stop the siphon before anybody goes near it."
            + self._untested("a valve opened by hand, or a faulty gauge")
        )

    def _describe_outlet(self) -> str:
        return (
            "the outlet seems restricted. The flow adds less to the vacuum than it did, so at the same "
            f"opening it is down by about {self._flow_lost()}. Look for debris or ice in the discharge "
            "valve and the pipe's end, or a valve that has slipped."
            + self._untested("a gulp of air, or a faulty gauge")
        )

    def _describe_level(self, moved_m: float) -> str:
        return (
            f"the reservoir level reading has moved by {self._show('length', abs(moved_m))}, and the "
            "vacuum did not follow. Check the level sensor against the staff gauge: the rate and the target "
            "rest on it."
        )

    def _describe_zero(self, zero_m: float) -> str:
        size = self._show("vacuum", abs(zero_m) * self._model.pascals_per_metre)
        side, other = ("high", "clogging intake") if zero_m > 0 else ("low", "closing outlet")
        pump = " If both are right, purges draw no air: look at the pump." if zero_m < 0 else ""
        return (
            f"the vacuum gauge and the reservoir level sensor disagree: the gauge reads {size} too {side}, "
            f"or the level {self._show('length', abs(zero_m))}. That is more than sun and condensate do. "
            "Check the level against the staff gauge, since the rate and the target rest on it, and the "
            f"gauge against another.{pump}{self._untested(f'a slowly {other}')}"
        )

    def save(self) -> list[Any]:
        return [self._usual_m, self._zeros, self.blocked, self.disagreement]

    def restore(self, saved: Any) -> None:
        usual_m, zeros, blocked, disagreement = saved
        if not (abs(usual_m) < 1e12 and blocked in ("", "intake", "outlet")):
            raise ValueError("not a verdict")
        self._usual_m, self._zeros, self.blocked = float(usual_m), max(int(zeros), 0), blocked
        self._ledger.forgets = not blocked
        self.disagreement = str(disagreement) if disagreement else None
