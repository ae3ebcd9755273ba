"""What a purge says: whether the vacuum that was missing was air."""

import math

from gateway.diagnosis import departure
from gateway.diagnosis.account import GATE_M, LEAST_STEP_M, Account
from gateway.diagnosis.air import AirCheck
from gateway.diagnosis.blocks import Block

LIKELY_HIDDEN_S = 12.0  # rows further apart than this will miss purges
RESTORED_M = 0.03  # a purge that wins back less has done nothing that can be seen
PUMP_DOUBT = 0.3  # a purge that took less than this part of what the pump can take had run out of air
WON_BACK = 0.4  # of a quick fall, for it to have been air; less may be the water column's rebound
STEADY_SINK_M_S = 0.15 / 3600  # faster than a gauge is likely to drift
HAMMER_M_S = 0.025  # a fall this fast is the water column's doing, and rebounds by itself
GUSHING_M_S = 3 / 3600  # air this fast is back before the reading after a purge can be taken
USUAL_ULTIMATE = 0.85  # of the atmosphere, for a pump whose ultimate vacuum is not stated


class Purges:
    def __init__(self, account: Account, air: AirCheck) -> None:
        self.cut_short: tuple[float, float] | None = None  # (depth, seconds) of a fall not yet judged
        self._fastest_m_s = 0.0  # the pace of the sink since the last purge, at its fastest
        self._unpurged_m_s = 0.0  # the pace of a sink that the last purge did nothing for
        self._account, self._air = account, air

    def after(self, block: Block, purged_s: float, before_m: float) -> None:
        """`purged_s` is 0 for a purge that fell between two rows."""
        account, air = self._account, self._air
        self._unpurged_m_s = 0.0
        pace_m_s, self._fastest_m_s = max(self._judge_fall(block, before_m), self._fastest_m_s), 0.0
        returned_m = (
            max(account.depth.rate, 0.0) * max(block.time_s - block.purge_end_s, 0.0) if purged_s else 0.0
        )
        left_m = account.apparent_air_m(block) - returned_m
        error_m = math.hypot(block.error_m, returned_m)
        restored_m = before_m - left_m
        air.purges_hidden |= block.row_s > LIKELY_HIDDEN_S
        owed_m = air.purged(min(max(restored_m, -error_m), max(before_m, 0.0) + error_m), left_m, error_m)
        if pace_m_s < math.inf:
            if left_m > GATE_M and (owed_m > left_m / 2 or air.purge_failed):
                return  # the pump is not taking the air that it used to
            if left_m > account.gate_m(error_m) and self._air_is_left(block, purged_s, before_m, restored_m):
                return
            if (
                returned_m > GATE_M
                and left_m > -account.gate_m(error_m)
                and account.departure.cause != "intake"
            ):
                return  # the air was back too soon for the full chamber to be read
            if left_m > 0 or (not block.moved and left_m > -GATE_M - 2 * error_m):
                air.was_not_air(left_m)
        if (
            not (account.confirmed or account.departure.cause)
            and -account.reading.chamber_height_m < left_m < 0
        ):
            account.doubt(block)
        account.confirmed = account.anchored = True
        account.chamber_is_full(block, left_m, error_m, pace_m_s)

    def _judge_fall(self, block: Block, before_m: float) -> float:
        """The pace at which the reading fell before the purge: infinite for a step that was no air."""
        account, depth = self._account, self._account.depth
        left_m, seconds = account.apparent_air_m(block), max(block.time_s - depth.time_s, 1.0)
        if (
            not (self.cut_short or block.moved)
            and left_m - depth.at(block.time_s) > LEAST_STEP_M + 3 * block.error_m
        ):
            self.cut_short = left_m - before_m, seconds  # it fell between the same rows as the purge
        if self.cut_short:
            (fall_m, seconds), self.cut_short = self.cut_short, None
            size = departure.size_for(
                "outlet", account.departure_m() - left_m, account.losses.share, account.head_m
            )
            if (
                (before_m - left_m < WON_BACK * fall_m or fall_m > HAMMER_M_S * seconds)
                and size is not None
                and not (self._air.leaking or self._air.vortex)
            ):
                return math.inf
            depth.rate = fall_m / seconds
            depth.rate_variance += depth.rate**2
            self._air.add(fall_m, seconds)
        return abs(depth.rate)

    def _air_is_left(self, block: Block, purged_s: float, before_m: float, restored_m: float) -> bool:
        account, air, sinking_m_s = self._account, self._air, self._account.depth.rate
        # Once the chamber is empty the pocket grows unseen, so no purge can be known to be long enough.
        unseen = before_m > 0.9 * account.reading.chamber_height_m and account.departure.cause != "outlet"
        if air.vortex or (air.leaking and (unseen or air.recurring or sinking_m_s > GUSHING_M_S)):
            return True
        if restored_m > RESTORED_M + block.error_m:
            could_m = PUMP_DOUBT * self._pumped_m(purged_s)
            return (restored_m > could_m and not block.levelled) or sinking_m_s * purged_s > could_m
        steady = sinking_m_s > STEADY_SINK_M_S and account.departure.cause != "intake"
        if steady and restored_m < RESTORED_M / 2 + 2 * block.error_m:
            self._unpurged_m_s, air.purge_failed = sinking_m_s, True  # a leak, and a pump that has failed
            return True
        return False

    def _pumped_m(self, seconds: float) -> float:
        """The depth of air that a sound pump takes in this time."""
        model, reading = self._account.model, self._account.reading
        priming = model.siphon.priming
        if priming is None or priming.capacity is None or priming.method == "fill":
            return math.inf if seconds > 10 else 0.0
        ultimate_pa = priming.ultimate_vacuum or USUAL_ULTIMATE * model.air_pressure_pa
        part = max(1 - reading.vacuum_m * model.pascals_per_metre / ultimate_pa, 0.0)
        return priming.capacity * part * seconds / reading.chamber_m2

    def sink_stopped_short(self, block: Block) -> bool:
        """Follow a steady block. True if a sink that no purge restored has stopped, as air would not."""
        account, depth, pace_m_s = self._account, self._account.depth, self._unpurged_m_s
        if depth.value > LEAST_STEP_M:
            self._fastest_m_s = max(self._fastest_m_s, depth.rate - 2 * account.reading.sinking_error_m_s)
        if not pace_m_s:
            return False
        still = abs(depth.rate) + account.reading.sinking_error_m_s < 0.2 * pace_m_s
        if not still or depth.value > 0.8 * account.reading.chamber_height_m:
            return False
        self._unpurged_m_s, self._air.purge_failed = 0.0, False
        self._air.was_not_air(depth.value)
        account.chamber_is_full(block, depth.value, block.error_m, pace_m_s)
        account.restart(block)
        return True
