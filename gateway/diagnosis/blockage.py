"""intake_blocked and outlet_restricted: how the losses are shared along the line, and the tailwater."""

import math

from gateway.alarms.delays import Alarms
from gateway.diagnosis import numbers as n
from gateway.diagnosis.ledger import Ledger
from gateway.diagnosis.line import Line
from gateway.diagnosis.reading import Reading
from gateway.site import Site


class BlockageCheck:
    KEPT = ("place",)

    def __init__(self, site: Site, line: Line, ledger: Ledger, reading: Reading, alarms: Alarms) -> None:
        self.place = ""  # "intake" or "outlet"
        self._outlet, self._line, self._ledger = site.outlet, line, ledger
        self._reading, self._alarms = reading, alarms
        self._judged_s, self._flowed_s, self._stood_s = math.inf, -math.inf, -math.inf
        self._gain = self._tailwater_m = 0.0

    def _place_of(self, blockage: float) -> str:
        """A blockage is named past what leaves can do by coming or going, and stands until half of that."""
        if not self._line.is_blocked(blockage, 0.5 if self.place else 1.0):
            return ""
        return "intake" if blockage > 1 else "outlet"

    def would_change(self, change_m: float) -> bool:
        """Whether this change, if it is the flow's, makes a blockage come or go."""
        notable = abs(change_m) > n.LEAST_BLOCKAGE_M
        return notable and self._place_of(self._ledger.blockage_with(change_m)) != self.place

    def judge(self, tailwater_m: float | None, limited: bool) -> None:
        """`limited` is that the controller throttles for the tailwater."""
        ledger, now_s = self._ledger, self._reading.time_s
        if not self.place:
            ledger.blockage **= 1 / (1 + max(now_s - self._judged_s, 0.0) / n.BLOCKAGE_MEMORY_S)
            self._gain = 0.0
        elif ledger.opening_pct:
            self._look_after_a_stop(now_s)
        self._judged_s, self.place = now_s, self._place_of(ledger.blockage)
        self._alarms.judge("intake_blocked", self.place == "intake", self._describe_intake)
        if tailwater_m is not None and self._is_drowned(tailwater_m, limited):
            self._tailwater_m = tailwater_m
            self._alarms.judge("outlet_restricted", True, self._describe_tailwater)
        else:
            self._alarms.judge("outlet_restricted", self.place == "outlet", self._describe_outlet)

    def _look_after_a_stop(self, now_s: float) -> None:
        """A blockage is cleared with the siphon stopped, so no difference shows it. The count must do."""
        ledger, line = self._ledger, self._line
        if self._gain and now_s - self._flowed_s > max(n.STANDING_S, 2 * self._reading.row_s):
            self._stood_s = now_s
        self._flowed_s, counted_m = now_s, line.added_m(ledger.opening_pct, ledger.head_m)
        if counted_m < n.LEAST_BLOCKAGE_M:
            return
        gain = line.odds(ledger.flowing_m, ledger.head_m) / line.odds(counted_m, ledger.head_m)
        if not self._gain or now_s - self._stood_s > n.HOUR_S:
            self._gain = gain
        elif math.log(gain / self._gain) * math.log(ledger.blockage) < -(math.log(ledger.blockage) ** 2) / 2:
            ledger.blockage = 1.0

    def _is_drowned(self, tailwater_m: float, limited: bool) -> bool:
        outlet, shut = self._outlet, self._ledger.opening_pct == 0
        spare_m = n.TAILWATER_DOUBT_M * (-1 if limited and shut else 1)
        if outlet.max_level is not None and tailwater_m > outlet.max_level + max(spare_m, 0.0):
            return True
        risen = tailwater_m > outlet.level + n.LEAST_HEAD_M
        return risen and self._reading.level_m - tailwater_m < n.LEAST_HEAD_M - spare_m

    def _untested(self, others: str) -> str:
        return "" if self._ledger.tested else f" With no reading at rest, it could also be {others}."

    def _describe_tailwater(self) -> str:
        return (
            f"the tailwater has risen to {self._reading.show('length', self._tailwater_m)}, too high for the "
            "siphon to run as planned. Look for a blocked culvert or a flood downstream."
        )

    def _describe_intake(self) -> str:
        return (
            "the intake seems blocked. The flow adds more to the vacuum than it did, as if the losses "
            f"before the crest were {self._ledger.blockage:.1f} times as great. Look for branches, weed or "
            "ice on the intake, and stop the siphon before anybody goes near it."
            + self._untested("a valve opened by hand, or a faulty gauge")
        )

    def _describe_outlet(self) -> str:
        share = self._ledger.share
        lost = 1 - math.sqrt(min(share + (1 - share) * self._ledger.blockage, 1.0))
        return (
            "the outlet seems restricted. The flow adds less to the vacuum than it did, so at the same "
            f"opening it is down by about {lost:.0%}. Look for debris or ice in the discharge "
            "valve and the pipe's end, or a valve that has slipped."
            + self._untested("a valve throttled by hand, a gulp of air, or a faulty gauge")
        )
