"""Splits the vacuum, block by block, into the healthy line, air, and what is neither.

Air comes gradually, is the same on both sides of a valve move, and goes with a purge. So the model learns
only from the jump at a move and from the reading of a full chamber, and a slow leak is never learned away.
"""

import math
from typing import Any

from gateway.diagnosis import departure
from gateway.diagnosis.account import GATE_M, LEAST_STEP_M, SINK_ERROR_M_S, Account
from gateway.diagnosis.air import AirCheck
from gateway.diagnosis.blocks import GAP_S, Block
from gateway.diagnosis.moves import Moves
from gateway.diagnosis.purges import Purges
from gateway.diagnosis.shift import Shift
from gateway.diagnosis.valve import ValveCheck

FIRST_HOUR_S = 3600.0  # of a log, in which the highest reading is taken as a full chamber
HIDDEN_PURGE_S = 3.0  # rows further apart than this may miss a purge
REVIEW_S = 600.0


class Tracker:
    def __init__(self, account: Account, air: AirCheck, valve: ValveCheck, pump_known: bool) -> None:
        self.shift: Shift | None = None
        self.level_suspect = False
        self._account, self._air, self._valve = account, air, valve
        self._purges, self._moves = Purges(account, air), Moves(account, air, valve)
        self._pump_known = pump_known and account.model.chamber_m3 > 0  # or the flow may sweep air out
        self._assumed_until_s = self._nudged_s = -math.inf
        self._just_primed = self._surely_full = False
        self._block: Block | None = None
        self._deepest_m = 0.0
        self._scatter_m = 0.0  # of the blocks about their trend, where slow waves make that more than noise

    def lose_prime(self) -> None:
        self._block = self.shift = self._purges.cut_short = None
        self._account.reading.valid = False
        self._valve.forget()

    def prime(self, surely_full: bool) -> None:
        self._just_primed, self._surely_full = True, surely_full

    def contradict_level(self, phantom_m: float) -> None:
        """The level reading has crept by this much, and the vacuum has not followed."""
        reading = self._account.reading
        if self._block is None or self.shift or (phantom_m > 0 and reading.departure_m < departure.NOTHING_M):
            return
        air_m = min(max(reading.departure_m - phantom_m, 0.0), reading.air_m)
        if self.level_suspect and phantom_m < 0:
            air_m = reading.air_m
        self._air.was_not_air(air_m)
        self._blame_level(reading.departure_m - air_m)
        self._account.restart(self._block)

    def _blame_level(self, error_m: float) -> None:
        self._account.departure.blame("gauge", error_m)
        self.level_suspect = True

    def step(self, block: Block) -> None:
        account, last, valve = self._account, self._block, self._valve
        if self.shift and last and (block.moved or block.purged_s or block.pumping):
            self._cut_shift_short(self.shift, last, block)
        block.error_m = max(block.error_m, self._scatter_m)
        account.begin(block)
        moved = last is not None and block.moved and not block.pumping and valve.stuck_pct is None
        if moved and block.purged_s:
            if self._air.pump_in_doubt:
                block.purged_s = 0.0  # carry the air over the move, as the purge may have taken none
            else:
                self._moves.with_purge(block)
        steady = last is not None and not (block.purged_s or block.pumping)

        changed = True
        if last and steady and moved:
            self._moves.after(block, last)
        else:
            opening_pct = block.opening_pct if valve.stuck_pct is None else valve.stuck_pct
            relocated = account.losses.follow(opening_pct, account.head_m)
            if last and steady:
                changed = self._run_on(block, last) or relocated
            else:
                self._begin(block, last)
        self._block = block
        self.level_suspect &= account.departure.cause == "gauge"
        if changed or block.time_s - account.reviewed_s > 3 * REVIEW_S:
            account.review(block)
        account.publish(block)

    def _begin(self, block: Block, last: Block | None) -> None:
        """The first block after a start, a prime or a purge, or one within a long purge."""
        account = self._account
        account.review(block)
        if block.pumping:
            pass
        elif block.purged_s and last:
            self._purges.after(block, block.purged_s, account.depth.at(block.purge_end_s - block.purged_s))
        elif self._just_primed or not account.anchored:
            air_m = account.apparent_air_m(block)
            # Somebody else's priming may stop short, and a log may begin with the chamber already drained.
            short = air_m > account.gate_m(block.error_m) and not self._surely_full
            if not self._just_primed:
                self._assumed_until_s = block.time_s + FIRST_HOUR_S
            if not (short or (air_m > GATE_M and self._air.leaking)):
                account.chamber_is_full(
                    block, air_m, block.error_m, math.inf if air_m < 0 else account.depth.rate
                )
            account.anchored, self._just_primed = True, False
        account.restart(block)

    def _run_on(self, block: Block, last: Block) -> bool:
        """A block with nothing done since the last. Returns whether the model has changed."""
        account, depth = self._account, self._account.depth
        air_m = account.apparent_air_m(block)
        if self._valve.stuck_pct is not None and self._moves.came_free(block, last, air_m):
            self.shift = None
            return True
        if self.shift:
            return self._watch_shift(self.shift, block, air_m)
        seconds = max(block.time_s - last.time_s, 1e-3)
        change_m = air_m - account.raw_m - depth.rate * seconds
        error_m = math.hypot(block.error_m, last.error_m)
        least_m = departure.NOTHING_M + 3 * error_m
        if change_m < -least_m < air_m - account.raw_m:  # a fast sink has slowed, and nothing has risen
            depth.rate_variance += depth.rate**2
            depth.rate = max(air_m - account.raw_m, 0.0) / seconds
        elif abs(change_m) > least_m:
            if block.end_s - last.end_s > GAP_S + block.rows * block.row_s and change_m > 0:
                account.restart(block)  # unseen, it may have come at any pace
                return False
            before_m = (account.raw_m + depth.value) / 2
            before_m += max(depth.rate, 0.0) * min(seconds, GAP_S) * (change_m > 0)
            self.shift = Shift(last.time_s, before_m, last.level_m)
            return self._watch_shift(self.shift, block, air_m)

        if block.rows > 10:
            self._scatter_m = math.sqrt(0.97 * self._scatter_m**2 + 0.03 * change_m * change_m / 2)
        before_m, account.raw_m = max(depth.value, 0.0), air_m
        if abs(air_m - depth.at(block.time_s)) > 3 * error_m:
            depth.rate_variance += (error_m / seconds) ** 2
        depth.update(block.time_s, air_m, block.error_m)
        # The pocket also swells as the vacuum deepens, with no new air.
        pressure_m = account.reading.pressure_ratio * account.model.boiling_vacuum_m
        swell_m = before_m * (last.level_m - block.level_m) / pressure_m
        self._air.add(max(depth.value, 0.0) - before_m - swell_m, seconds)
        self._deepest_m = max(self._deepest_m, depth.value)
        if depth.value < -GATE_M:
            return self._above_full(block)
        return self._purges.sink_stopped_short(block)

    def _above_full(self, block: Block) -> bool:
        """The reading has crept above that of a full chamber, which no air can explain."""
        account, depth = self._account, self._account.depth
        error_m, departed = math.sqrt(depth.variance), bool(account.departure.cause)
        if block.time_s < self._assumed_until_s and not account.confirmed:
            account.doubt(block)
        elif -depth.value < (GATE_M + 2 * error_m if departed else account.gate_m(error_m)):
            if departed or block.time_s - self._nudged_s < REVIEW_S:
                return False
            error_m += GATE_M  # it may be the crest of a slow wave
        self._nudged_s, before_m = block.time_s, account.raw_m
        account.chamber_is_full(block, depth.value, error_m, abs(depth.rate))
        account.raw_m = account.apparent_air_m(block)
        depth.value += account.raw_m - before_m
        return True

    def _watch_shift(self, shift: Shift, block: Block, air_m: float) -> bool:
        verdict = shift.watch(block.time_s, air_m, block.error_m, block.rows, block.row_s)
        if verdict:
            (self._take_step if verdict == "step" else self._take_slide)(shift, block)
            self.shift = None
            self._account.restart(block)
        return bool(verdict)

    def _cut_shift_short(self, shift: Shift, last: Block, block: Block) -> None:
        """The controller has answered it before it could be judged."""
        account, self.shift = self._account, None
        fall_m = account.apparent_air_m(last) - account.depth.value
        if shift.depth_m < shift.before_m:
            self._take_step(shift, last)
        elif block.purged_s or block.pumping:
            self._purges.cut_short = max(fall_m, 0.0), max(last.time_s - shift.before_s, 1.0)
        elif account.departure.cause:
            self._take_step(shift, last)
        account.restart(last)

    def _take_slide(self, shift: Shift, block: Block) -> None:
        account, depth = self._account, self._account.depth
        air_m, seconds = account.apparent_air_m(block), max(block.time_s - shift.before_s, 1.0)
        slid_m = air_m - depth.value
        if (
            account.departure.cause == "intake"
            and 0 < slid_m < account.departure_m()
            and not self._air.leaking
        ):
            account.fit(block, account.departure_m() - slid_m)  # the blockage is coming away
            return
        depth.rate = max(slid_m, 0.0) / seconds
        depth.rate_variance += (slid_m / seconds) ** 2
        self._air.add(max(slid_m, 0.0), seconds)
        if air_m < -account.gate_m(block.error_m):
            account.chamber_is_full(block, air_m, block.error_m, -slid_m / seconds)

    def _take_step(self, shift: Shift, block: Block) -> None:
        account, depth = self._account, self._account.depth
        depth.rate = min(max(depth.rate, 0.0), 3 * SINK_ERROR_M_S)  # it has been seen to stand still
        step_m = shift.depth_m - shift.before_m
        amount_m = account.departure_m() - step_m
        could_be_outlet = (
            departure.size_for("outlet", amount_m, account.losses.share, account.head_m) is not None
        )
        if abs(step_m) > LEAST_STEP_M and abs(step_m + block.level_m - shift.level_m) < 0.3 * abs(step_m):
            self._blame_level(amount_m)
        elif step_m < -departure.NOTHING_M:
            if self._purged_unseen(shift, block):
                self._purges.after(block, 0.0, shift.before_m)
            else:
                account.fit(block, amount_m)
        elif (
            step_m > LEAST_STEP_M + 2 * block.error_m
            and not (self._air.vortex or self._air.leaking)
            and (account.departure.cause or could_be_outlet)
        ):
            account.fit(block, amount_m)
        else:
            air_m = max(account.apparent_air_m(block), 0.0) - max(depth.value, 0.0)
            self._air.add(air_m, max(block.time_s - shift.before_s, 1.0))

    def _purged_unseen(self, shift: Shift, block: Block) -> bool:
        """A step up is a purge between two rows, if there was that much air to take."""
        account = self._account
        spare_m = account.gate_m(shift.error_m)
        if account.departure.cause == "outlet" and shift.depth_m > spare_m:
            return False
        if not (account.confirmed or account.departure.cause) and self._assumed_until_s > -math.inf:
            first_hour = shift.before_s < self._assumed_until_s - REVIEW_S
            spare_m += account.reading.chamber_height_m if first_hour else self._deepest_m
        hidden = block.row_s > HIDDEN_PURGE_S or not self._pump_known or block.time_s - shift.before_s > GAP_S
        return hidden and shift.depth_m > -spare_m

    def save(self) -> dict[str, Any]:
        account, found = self._account, self._account.departure
        return {
            "anchored": account.anchored,
            "confirmed": account.confirmed,
            "departure": [found.cause, found.size, found.settled],
            "level_suspect": self.level_suspect,
        }

    def restore(self, saved: dict[str, Any]) -> None:
        account, found = self._account, self._account.departure
        cause, size, settled = saved["departure"]
        if cause not in ("", "intake", "outlet", "gauge") or not -100 * (cause == "gauge") <= size < 1e12:
            raise ValueError("not a departure")
        account.anchored, account.confirmed = bool(saved["anchored"]), bool(saved["confirmed"])
        found.cause, found.size, found.settled = cause, float(size), bool(settled)
        self.level_suspect = bool(saved["level_suspect"])
