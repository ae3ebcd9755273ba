"""The table of causes: suspect, test, then name.

| What is odd                                    | Is                            |
|------------------------------------------------|-------------------------------|
| A rise, with the zero unchanged                | The intake                    |
| A fall that purges leave, likewise             | The outlet                    |
| A low zero, and purges that restore nothing    | The pump                      |
| Any other zero past what sun and condensate do | The gauge or the level sensor |

Where no reference check can be had, a quick change is taken for the flow's and a slow one for the zero's.
"""

import math
from collections import deque

from gateway.diagnosis import numbers as n
from gateway.diagnosis.air import Air
from gateway.diagnosis.blockage import BlockageCheck
from gateway.diagnosis.ledger import Ledger
from gateway.diagnosis.reading import Reading
from gateway.diagnosis.zero import ZeroCheck
from gateway.samples import Sample
from shared_model import messages


class Causes:
    def __init__(
        self, reading: Reading, ledger: Ledger, air: Air, blockage: BlockageCheck, zero: ZeroCheck
    ) -> None:
        self._reading, self._ledger, self._air, self._pump = reading, ledger, air, air.pump
        self._blockage, self._zero = blockage, zero
        self._checking_s = -math.inf
        self._asks_s = deque([-math.inf] * n.MOST_ASKS, n.MOST_ASKS)

    @property
    def _asked_s(self) -> float:
        return self._asks_s[-1]

    def judge(self, sample: Sample, tailwater_m: float | None, valve_suspect: bool) -> str:
        """After each mean. Returns what to ask the board for: "check", "purge" or nothing.

        `tailwater_m` is None while its sensor is faulty.
        """
        ledger, air, blockage, now_s = self._ledger, self._air, self._blockage, self._reading.time_s
        zero_m, likely_m = ledger.zero_m + ledger.odd_m, self._likely_zero_m()
        if self._zero.level_lies:  # a board without its level may neither purge nor check, to show its return
            scale = self._scale()
            zero_m, likely_m = (ledger.zero_m + scale * (each - ledger.zero_m) for each in (zero_m, likely_m))
            zero_m, likely_m = zero_m - air.stepped_m, likely_m - air.stepped_m * air.by_purges
        self._zero.note(likely_m + self._pump.left_m)
        if sample.limit == "check":
            self._checking_s = now_s
        quick_m, slow_m = self._changes_m(tailwater_m is not None)
        if self._zero.level_lies and sample.flags & messages.LEVEL_DISTRUSTED:
            self._name_zero(zero_m, 0.0)
        elif ledger.zeroed_s == now_s:
            # Air reads as a low zero, unless a purge has just been tried or a refill has held.
            purged = air.since_purge_s < n.LONGEST_MEAN_S if air.by_purges else not air.refilled_soon
            reckoned_m = min(max(ledger.air_m, 0.0), max(zero_m, 0.0))  # a guess, which proves no high zero
            if zero_m > 0 or purged:
                self._name_zero(zero_m - reckoned_m, None)
        elif sample.state is None or ledger.traps:
            self._name_untested(quick_m, slow_m, zero_m)
        else:
            hidden_m = (likely_m - ledger.zero_m) * (likely_m - zero_m > n.STEP_M)
            suspect = any(map(blockage.would_change, (quick_m, slow_m, hidden_m)))
            suspect |= valve_suspect and now_s - self._asked_s > n.ZERO_EVERY_S
            suspect |= self._is_suspect(likely_m if air.by_purges else zero_m)
            # What a blockage gains during a check is never seen, so one that is growing is given time.
            growing = (
                self._zero.moved_m(now_s - 2 * n.LONGEST_MEAN_S) > n.STEP_M and not self._zero.level_alone_m()
            )
            waits = (
                growing and not blockage.would_change(quick_m / 2) and now_s - self._asked_s > n.CHECK_ENDS_S
            )
            if suspect and not (waits or self._await_check(now_s)):
                self._name_untested(quick_m, slow_m, zero_m)
        self._pump.judge(zero_m)
        blockage.judge(tailwater_m, sample.limit == "tailwater")
        if self._asked_s == now_s:
            return "check"
        return "purge" if self._pump.wants_a_purge(zero_m - ledger.air_m, air.since_purge_s) else ""

    def _likely_zero_m(self) -> float:
        """With what has sunk beyond the usual air, or hidden the air that has lately come."""
        ledger, air = self._ledger, self._air
        most_m = air.stepped_m * air.by_purges + air.usual_m * air.purges_come
        least_m = min(air.sinking_m_s * air.since_purge_s, most_m) * air.by_purges
        return ledger.zero_m + ledger.odd_m - ledger.air_m + min(max(ledger.air_m, least_m), most_m)

    def _changes_m(self, sees_tailwater: bool) -> tuple[float, float]:
        """What may be the flow's: that which came quickly, and all that is odd if the sun cannot be."""
        ledger, air = self._ledger, self._air
        if not ledger.opening_pct or self._pump.dead:
            return 0.0, 0.0
        # Where no purge will say, a step greater than any slug is no air, and nor is a blockage that goes.
        step_m = air.stepped_m * (air.stepped_m > air.slug_m + n.STEP_M)
        no_air_m = ledger.air_m if self._blockage.place == "intake" and not air.by_purges else step_m
        no_air_m *= not (air.by_purges and air.controlled)
        fall_m = min(ledger.fall_m, no_air_m - ledger.odd_m)
        quick_m = ledger.rise_m if ledger.rise_m > fall_m else -fall_m
        slow_m = ledger.odd_m * (abs(ledger.odd_m) > self._reading.sun_m() / 2 + n.OFFSET_M)
        return (quick_m, slow_m) if sees_tailwater else (max(quick_m, 0.0), max(slow_m, 0.0))

    def _is_suspect(self, zero_m: float) -> bool:
        """Whether such a zero, if a check bore it out, would change a verdict."""
        zero, shift_m = self._zero, zero_m - self._ledger.zero_m
        if zero.disagreement:
            return zero.is_back(zero_m)
        if self._pump.dead or abs(shift_m) < n.STEP_M:
            return False
        scale = self._scale()
        rising = self._ledger.rise_m > n.LEAST_BLOCKAGE_M  # a check would hide what a blockage adds meanwhile
        beyond = zero.is_beyond(self._ledger.zero_m + (1.0 if rising else scale) * shift_m)
        return beyond or self._pump.fails(zero_m) or bool(zero.level_alone_m(scale))

    def _scale(self) -> float:
        """A level that lies puts the head out too, which hides the flow's share of its error."""
        return 1 / (1 - min(self._ledger.share, n.HALF))

    def _await_check(self, now_s: float) -> bool:
        """Ask for a reference check. Returns False once it is plain that none is coming."""
        waited_s, answered = now_s - self._asked_s, self._ledger.zeroed_s > self._asked_s
        often = now_s - self._asks_s[0] < n.ZERO_EVERY_S
        if waited_s > (n.HOUR_S if often else n.ASK_EVERY_S if answered else 2 * n.CHECK_ENDS_S):
            self._asks_s.append(now_s)
            return True
        begun = self._checking_s > self._asked_s
        return answered or waited_s < (n.CHECK_ENDS_S if begun else n.CHECK_BEGINS_S)

    def _name_untested(self, quick_m: float, slow_m: float, zero_m: float) -> None:
        ledger, air, blocked = self._ledger, self._air, bool(self._blockage.place)
        least_m = n.LEAST_BLOCKAGE_M if blocked else n.CONDENSATE_M + n.STEP_M
        flow_m = quick_m if abs(quick_m) > least_m else slow_m * blocked
        # A bad leak takes its part before the first mean after a purge, as far as there is room for it.
        room = -ledger.odd_m < n.BLIND * self._reading.chamber_height_m
        may_leak = air.leak_m_s or (ledger.fills and room and air.since_purge_s < n.REFILL_WAIT_S)
        # In a flood the board refuses a check, and to distrust its level would stop it.
        alone_m = self._zero.level_alone_m()
        if self._zero.disagreement or alone_m < 0 or alone_m > ledger.leaves_m() * air.controlled:
            self._name_zero(zero_m, 0.0)
        elif flow_m > 0 or (flow_m and not may_leak):
            ledger.put_down_to_the_flow(flow_m)
        elif not (may_leak and (ledger.odd_m < 0 or air.refilled_soon)):
            self._name_zero(zero_m, ledger.leaves_m())

    def _name_zero(self, zero_m: float, flow_m: float | None) -> None:
        """Leaves and slime may have put `flow_m` into it, either way. That is None for a reading at rest."""
        zero, pump = self._zero, self._pump
        if zero.disagreement:
            if zero.is_back(zero_m):
                zero.acquit()
                self._ledger.put_down_to_the_zero(zero.usual_m)
        elif not flow_m and (level_m := zero.level_alone_m()):
            zero.blame_the_level(level_m)
        elif pump.dead or (pump.fails(zero_m, flow_m or 0.0) and not self._air.pours):
            pump.dead = True
        elif zero.is_beyond(zero_m, flow_m or 0.0):
            left_m = pump.may_have_left_m(zero_m)
            if zero.is_beyond(zero_m + left_m, flow_m or 0.0) and not (self._air.leak_m_s and zero_m < 0):
                zero.blame_both(zero_m, flow_m is None)
        elif flow_m is None and not pump.futile and self._ledger.air_m < n.STEP_M:
            zero.take_sound(zero_m)
