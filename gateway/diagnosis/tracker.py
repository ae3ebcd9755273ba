"""Splits the vacuum into the healthy line, air, and what is neither.

Air comes gradually, is the same on both sides of a valve move, and goes with a purge. So the model learns
only from the jump at a move and from the reading of a full chamber, and a slow leak is never learned away.
"""

import math
from collections.abc import Callable
from typing import Any

from gateway.diagnosis import departure
from gateway.diagnosis.air import AirCheck
from gateway.diagnosis.blocks import GAP_S, Block
from gateway.diagnosis.departure import Cause, Departure
from gateway.diagnosis.losses import Losses, Point, Vector
from gateway.diagnosis.reading import Reading
from gateway.diagnosis.shift import Shift
from gateway.diagnosis.trend import Trend
from gateway.diagnosis.valve import ValveCheck

GATE_M, GATE_SIGMAS = 0.03, 3.0  # a full chamber's reading further than this from the model is not learned
FIRST_GATE_SIGMAS = 4.0
LEAST_STEP_M = 0.12  # a smaller fall is left to count as air
FIRST_HOUR_S = 3600.0
HIDDEN_PURGE_S = 3.0  # rows further apart than this may miss a purge
LIKELY_HIDDEN_S = 12.0
RESTORED_M = 0.03  # a purge that wins back less has done nothing that can be seen
PUMP_DOUBT = 0.3  # a purge that took less than this part of what the pump can take had run out of air
STEADY_SINK_M_S = 0.15 / 3600  # faster than a gauge is likely to drift
REVIEW_S = 600.0
SINK_ERROR_M_S = 1e-4  # 0.36 m/h
SINK_WANDER = 3e-13  # lets the rate change by a third of that in an hour


class Tracker:
    def __init__(
        self, losses: Losses, reading: Reading, air: AirCheck, valve: ValveCheck, pump_known: bool
    ) -> None:
        self.departure = Departure()
        self.anchored = False  # the model has met a chamber that was full, or taken to be
        self.shift: Shift | None = None
        self.level_suspect = False
        self._losses, self._reading, self._air, self._valve = losses, reading, air, valve
        self._model = model = losses.model
        self._pump_known = pump_known and model.chamber_m3 > 0  # without a chamber, the flow sweeps air out
        self._depth = Trend(SINK_ERROR_M_S, SINK_WANDER)
        self._confirmed = False  # by a purge
        self._assumed_until_s = -math.inf
        self._just_primed = self._surely_full = False
        self._block: Block | None = None
        self._unjudged: tuple[float, float] | None = None  # (depth, seconds) of a fall that a purge cut short
        self._lift_m = self._head_m = self._raw_m = self._deepest_m = self._flow_gain = 0.0
        self._unpurged_m_s = 0.0  # the pace of a sink that the last purge did nothing for
        self._scatter_m = 0.0  # of the blocks about their trend, where slow waves make that more than noise
        self._reviewed_s = self._nudged_s = -math.inf
        self._before_moves = losses.save()

    def lose_prime(self) -> None:
        self._block, self.shift, self._reading.valid = None, None, False
        self._valve.forget()

    def prime(self, surely_full: bool) -> None:
        self._just_primed, self._surely_full = True, surely_full

    def blame_level(self, error_m: float) -> None:
        """The level reading, and with it the residual, is wrong by this much."""
        self.departure.blame("gauge", error_m)
        self.level_suspect = True

    def contradict_level(self, phantom_m: float) -> None:
        """The level reading has crept by this much, and the vacuum has not followed."""
        amount_m = self._reading.departure_m
        if self._block is None or self.shift or (phantom_m > 0 and amount_m < departure.NOTHING_M):
            return
        air_m = min(max(amount_m - phantom_m, 0.0), self._reading.air_m)
        self._air.was_not_air(air_m)
        self.blame_level(amount_m - air_m)
        self._restart(self._block)

    def step(self, block: Block) -> None:
        last, losses, valve = self._block, self._losses, self._valve
        if self.shift and last and (block.moved or block.purged_s or block.pumping):
            self._end_shift(last, "step" if self.shift.depth_m < self.shift.before_m else "")
        block.error_m = max(block.error_m, self._scatter_m)
        opening_pct = block.opening_pct if valve.stuck_pct is None else valve.stuck_pct
        head_m = self._model.pipe.head(block.level_m, block.tailwater_m)
        self._lift_m, self._head_m = self._model.top_m - block.level_m, max(head_m, 0.0)
        if block.moved and block.purged_s and last and not block.pumping and valve.stuck_pct is None:
            if self._air.pump_in_doubt:
                block.purged_s = 0.0  # carry the air over the move, as the purge may have taken none
            elif self._ignored(
                block, losses.move(block.opening_pct, self._head_m), 0.0, self._depth.value / 2
            ):
                opening_pct = valve.stuck_pct or 0.0
        steady = last is not None and not (block.purged_s or block.pumping)
        changed = True
        if steady and last and block.moved and valve.stuck_pct is None:
            self._after_move(block, last)
        else:
            changed = losses.follow(opening_pct, self._head_m)
            if steady and last:
                changed |= self._run_on(block, last)
            else:
                self._review(block)
                self._begin(block, last)
                changed = True
        self._block = block
        if not block.pumping:
            self._unjudged = None
        self.level_suspect &= self.departure.cause == "gauge"
        if changed or block.time_s - self._reviewed_s > REVIEW_S:
            self._review(block)
        self._publish(block)

    def _apparent_air_m(self, block: Block) -> float:
        losses = self._losses
        dynamic_m = losses.share * self._head_m
        full_m = losses.offset_m + dynamic_m + losses.span * (self._lift_m + dynamic_m)
        if self.departure.cause:
            full_m += self.departure.amount_m(losses.share, self._head_m)
        return full_m - block.residual_m

    def _restart(self, block: Block) -> None:
        self._raw_m = self._apparent_air_m(block)
        self._depth.restart(block.time_s, self._raw_m, block.error_m)

    def _gate_m(self, error_m: float) -> float:
        sigmas = GATE_SIGMAS if self.anchored else FIRST_GATE_SIGMAS
        return GATE_M + sigmas * math.hypot(self._reading.model_error_m, error_m)

    def _begin(self, block: Block, last: Block | None) -> None:
        """The first block after a start, a prime or a purge."""
        if block.pumping:
            pass
        elif block.purged_s and last:
            self._after_purge(block, block.purged_s, self._depth.at(block.purge_end_s - block.purged_s))
        elif self._just_primed or not self.anchored:
            air_m = self._apparent_air_m(block)
            # Somebody else's priming may stop short, and a log may begin with the chamber already drained.
            short = air_m > self._gate_m(block.error_m) and not self._surely_full
            short |= air_m > GATE_M and self._air.leaking
            if not self._just_primed:
                self._assumed_until_s = block.time_s + FIRST_HOUR_S
            if not short:
                self._chamber_is_full(block, air_m, block.error_m, math.inf)
            self.anchored, self._just_primed = True, False
        self._restart(block)

    def _after_purge(self, block: Block, purged_s: float, before_m: float) -> None:
        air, reading = self._air, self._reading
        pace_m_s, self._unpurged_m_s = abs(self._depth.rate), 0.0
        if self._unjudged:
            fall_m, seconds = self._unjudged
            if before_m - self._apparent_air_m(block) > 0.4 * fall_m > RESTORED_M:
                self._depth.rate = fall_m / seconds
                self._depth.rate_variance += self._depth.rate**2
            pace_m_s = math.inf
        returned_m = (
            max(self._depth.rate, 0.0) * max(block.time_s - block.purge_end_s, 0.0) if purged_s else 0.0
        )
        left_m = self._apparent_air_m(block) - returned_m
        error_m = math.hypot(block.error_m, returned_m)
        restored_m = before_m - left_m
        self._valve.forget()
        if block.row_s > LIKELY_HIDDEN_S:
            air.purges_hidden = True
        owed_m = air.purged(min(max(restored_m, -error_m), max(before_m, 0.0) + error_m), left_m, error_m)
        if left_m > GATE_M and (owed_m > left_m / 2 or air.purge_failed):
            return  # the pump is not taking the air that it used to
        if left_m > self._gate_m(error_m):
            pumped_m = self._pumped_m(purged_s)
            short = not block.levelled and restored_m > PUMP_DOUBT * pumped_m
            outrun = self._depth.rate * purged_s > PUMP_DOUBT * pumped_m
            # Once the chamber is empty the pocket grows unseen, so no purge can be known to be long enough.
            unseen = before_m > 0.9 * reading.chamber_height_m and self.departure.cause != "outlet"
            if air.vortex or (unseen and air.leaking):
                return
            if restored_m > RESTORED_M + error_m and (short or outrun):
                return
            if restored_m < RESTORED_M / 2 + 2 * block.error_m and STEADY_SINK_M_S < pace_m_s < math.inf:
                self._unpurged_m_s, air.purge_failed = pace_m_s, True  # a leak, and a pump that has failed
                return
        if left_m > -self._gate_m(error_m):
            air.was_not_air(left_m)
        if not self._confirmed and -reading.chamber_height_m < left_m < 0 and not self.departure.cause:
            self._doubt(block)
        self._confirmed = self.anchored = True
        self._chamber_is_full(block, left_m, error_m, pace_m_s)

    def _pumped_m(self, seconds: float) -> float:
        """The depth of air that a sound pump takes in this time."""
        priming = self._model.siphon.priming
        if priming is None or priming.capacity is None or priming.method == "fill":
            return math.inf if seconds > 10 else 0.0
        vacuum_pa = self._reading.vacuum_m * self._model.pascals_per_metre
        left = 1 - vacuum_pa / (priming.ultimate_vacuum or 0.85 * self._model.air_pressure_pa)
        return priming.capacity * max(left, 0.0) * seconds / self._reading.chamber_m2

    def _doubt(self, block: Block) -> None:
        self._losses.doubt()
        self._review(block)

    def _chamber_is_full(self, block: Block, air_m: float, error_m: float, pace_m_s: float) -> None:
        """`air_m` seems to be there and is not: learn it if it is small, or else find it a cause."""
        losses, found = self._losses, self.departure
        amount_m = found.amount_m(losses.share, self._head_m) - air_m
        if found.cause or abs(amount_m) > self._gate_m(error_m):
            found.fit(block.time_s, amount_m, losses.share, self._head_m, pace_m_s)
        target_m = self._apparent_air_m(block)
        if found.cause:
            error_m += GATE_M
        else:
            target_m += amount_m
            losses.note_surprise(amount_m, math.hypot(error_m, self._reading.model_error_m))
        losses.learn(
            lambda: (target_m - self._apparent_air_m(block), losses.gradient(losses.point, self._lift_m)),
            error_m,
        )

    def _run_on(self, block: Block, last: Block) -> bool:
        """A block with nothing done since the last. Returns whether the model has changed."""
        depth = self._depth
        air_m = self._apparent_air_m(block)
        if self._valve.stuck_pct is not None and self._valve_came_free(block, last, air_m):
            return True
        if self.shift:
            verdict = self.shift.watch(block.time_s, air_m, block.error_m, block.rows, block.row_s)
            if verdict:
                self._end_shift(block, verdict)
            return bool(verdict)
        seconds = block.time_s - last.time_s
        change_m = air_m - self._raw_m - depth.rate * seconds
        error_m = math.hypot(block.error_m, last.error_m)
        if abs(change_m) > departure.NOTHING_M + 3 * error_m:
            if block.end_s - last.end_s > GAP_S + block.rows * block.row_s and change_m > 0:
                self._restart(block)  # unseen, it may have come at any pace
                return False
            self.shift = Shift(
                last.time_s, (self._raw_m + depth.value) / 2 + max(depth.rate, 0) * seconds, last.level_m
            )
            self.shift.watch(block.time_s, air_m, block.error_m, block.rows, block.row_s)
            return False

        if block.rows > 10:
            self._scatter_m = math.sqrt(0.97 * self._scatter_m**2 + 0.03 * change_m * change_m / 2)
        before_m, self._raw_m = depth.value, air_m
        if abs(air_m - depth.at(block.time_s)) > 3 * error_m:
            depth.rate_variance += (error_m / seconds) ** 2 if seconds else 0.0
        depth.update(block.time_s, air_m, block.error_m)
        # The pocket also swells as the vacuum deepens, with no new air.
        swell = (last.level_m - block.level_m) / (self._reading.pressure_ratio * self._model.boiling_vacuum_m)
        self._air.add(max(depth.value, 0.0) - max(before_m, 0.0) * (1 + swell), seconds)
        if self._unpurged_m_s and self._stopped_short(block):
            return True
        self._deepest_m = max(self._deepest_m, depth.value)
        return depth.value < -GATE_M and self._above_full(block)

    def _stopped_short(self, block: Block) -> bool:
        """A sink that no purge restored has stopped by itself, where air would have gone on."""
        depth, pace_m_s = self._depth, self._unpurged_m_s
        still = abs(depth.rate) + self._reading.sinking_error_m_s < 0.2 * pace_m_s
        if not still or depth.value > 0.8 * self._reading.chamber_height_m:
            return False
        self._unpurged_m_s, self._air.purge_failed = 0.0, False
        self._air.was_not_air(depth.value)
        self._chamber_is_full(block, depth.value, block.error_m, pace_m_s)
        self._restart(block)
        return True

    def _above_full(self, block: Block) -> bool:
        """The reading has crept above that of a full chamber, which no air can explain."""
        depth = self._depth
        error_m = math.sqrt(depth.variance)
        if block.time_s < self._assumed_until_s and not self._confirmed:
            self._doubt(block)
        elif -depth.value < (GATE_M + 2 * error_m if self.departure.cause else self._gate_m(error_m)):
            if self.departure.cause or block.time_s - self._nudged_s < REVIEW_S:
                return False
            error_m += GATE_M  # it may be the crest of a slow wave
        self._nudged_s = block.time_s
        before_m = self._apparent_air_m(block)
        self._chamber_is_full(block, depth.value, error_m, abs(depth.rate))
        self._raw_m = self._apparent_air_m(block)
        depth.value += self._raw_m - before_m
        return True

    def _end_shift(self, block: Block, verdict: str) -> None:
        shift, self.shift = self.shift, None
        assert shift is not None
        losses, found, depth = self._losses, self.departure, self._depth
        seconds = max(block.time_s - shift.before_s, 1.0)
        air_m = self._apparent_air_m(block)
        step_m = shift.depth_m - shift.before_m
        if verdict == "step":
            depth.rate = min(max(depth.rate, 0.0), 3 * SINK_ERROR_M_S)  # it has been seen to stand still
            amount_m = found.amount_m(losses.share, self._head_m) - step_m
            level_step_m = block.level_m - shift.level_m
            if abs(step_m) > LEAST_STEP_M and abs(step_m + level_step_m) < 0.3 * abs(step_m):
                self.blame_level(amount_m)
            elif step_m < -departure.NOTHING_M:
                self._after_rise(block, shift, amount_m)
            elif (
                step_m > LEAST_STEP_M + 2 * block.error_m
                and not self._air.vortex
                and (
                    found.cause
                    or departure.size_for("outlet", amount_m, losses.share, self._head_m) is not None
                )
            ):
                found.fit(block.time_s, amount_m, losses.share, self._head_m, math.inf)
            else:
                self._air.add(air_m - depth.value, seconds)
        else:
            slid_m = air_m - depth.value
            if verdict:
                depth.rate = max(slid_m, 0.0) / seconds
                depth.rate_variance += (slid_m / seconds) ** 2
            else:
                self._unjudged = slid_m, seconds
            self._air.add(max(slid_m, 0.0), seconds)
            if air_m < -self._gate_m(block.error_m):
                self._chamber_is_full(block, air_m, block.error_m, -slid_m / seconds)
        self._restart(block)

    def _after_rise(self, block: Block, shift: Shift, amount_m: float) -> None:
        """A step up: a purge between two rows, if there was that much air to take, or else a blockage."""
        spare_m = self._gate_m(shift.error_m)
        if not self._confirmed and not self.departure.cause:
            first_hour = block.time_s < self._assumed_until_s + 600
            unseen_m = self._deepest_m * (self._assumed_until_s > -math.inf)
            spare_m += self._reading.chamber_height_m if first_hour else unseen_m
        hidden = block.row_s > HIDDEN_PURGE_S or not self._pump_known or block.time_s - shift.before_s > GAP_S
        if (
            hidden
            and shift.depth_m > -spare_m
            and not (self.departure.cause == "outlet" and shift.depth_m > spare_m)
        ):
            self._after_purge(block, 0.0, shift.before_m)
        else:
            self.departure.fit(block.time_s, amount_m, self._losses.share, self._head_m, math.inf)

    def _after_move(self, block: Block, last: Block) -> None:
        losses, found, depth = self._losses, self.departure, self._depth
        old_share, old_head_m = losses.share, self._reading.head_m
        old_amount_m = found.amount_m(old_share, old_head_m)
        left = losses.move(block.opening_pct, self._head_m)

        # The same air takes less room at a higher pressure.
        new_ratio = self._pressure_ratio(self._lift_m + block.residual_m)
        carried_m = depth.at(block.time_s)
        swell_m = max(min(carried_m, self._reading.chamber_height_m), 0.0) * (
            self._reading.pressure_ratio / new_ratio - 1
        )
        error_m = math.hypot(block.error_m, depth.error_at(block.time_s), swell_m / 2)
        if self._air.purges_hidden:
            error_m = math.hypot(error_m, carried_m / 3)
        carried_m += swell_m
        misfit_m = carried_m - self._apparent_air_m(block)  # the jump that was seen, less the model's

        spread_m = math.hypot(
            error_m, losses.spread(losses.gradient(losses.point, 0.0) - losses.gradient(left, 0.0))
        )
        if block.row_s > LIKELY_HIDDEN_S and misfit_m > 2.5 * spread_m > abs(misfit_m - carried_m):
            carried_m, misfit_m = 0.0, misfit_m - carried_m  # a purge came between the same two rows

        if self._ignored(block, left, carried_m, error_m):
            self._restart(block)
            return
        expected_m = (losses.share - old_share) * self._head_m

        def misfit() -> tuple[float, Vector]:
            gradient = losses.gradient(losses.point, self._lift_m) - losses.gradient(left, self._lift_m)
            moved_m = (losses.share_at(left) - old_share) * old_head_m + losses.offset_m - offset_m
            moved_m += (losses.span - span) * (self._lift_m + old_share * old_head_m)
            return carried_m + moved_m - self._apparent_air_m(block), gradient

        offset_m, span = losses.offset_m, losses.span
        self._explain_jump(block, misfit, error_m, expected_m, (old_amount_m, old_share, old_head_m))
        before_m, seconds = depth.value, block.time_s - last.time_s
        self._restart(block)
        # What was learned corrects the air counted so far, so that errors at moves do not add up.
        came_m = max(depth.value, 0.0) - max(before_m, 0.0) - swell_m
        self._air.add(came_m if abs(came_m) < LEAST_STEP_M else max(depth.rate, 0.0) * seconds, seconds)

    def _ignored(self, block: Block, left: Point, air_m: float, error_m: float) -> bool:
        """Weigh a move as evidence that the valve is stuck. `air_m` is in the chamber after it."""
        losses, found, valve, head_m = self._losses, self.departure, self._valve, self._head_m
        if not valve.weighing:
            self._before_moves = losses.save()

        def dynamic_m(share: float) -> float:
            return share * head_m + found.amount_m(share, head_m)

        # The site file's curve gives the expected jump, since a stuck valve flattens the learned one.
        old_share = losses.share_at(left)
        book_share = losses.point.book_share * (old_share / left.book_share if left.book_share else 1.0)
        expected_m = dynamic_m(min(book_share, 0.98)) - dynamic_m(old_share)
        seen_m = dynamic_m(losses.share) - dynamic_m(old_share) + air_m - self._apparent_air_m(block)
        if block.swing_m > LEAST_STEP_M + abs(error_m) + 6 * block.error_m * math.sqrt(block.rows):
            seen_m = math.inf  # something answered, even if the reading came back
        error_m = max(abs(error_m), block.error_m)
        if not valve.weigh(left.opening_pct, block.opening_pct, expected_m, seen_m, error_m):
            return False
        losses.restore(self._before_moves)  # what those moves taught was false
        losses.follow(valve.stuck_pct or 0.0, head_m)
        return True

    def _explain_jump(
        self,
        block: Block,
        misfit: Callable[[], tuple[float, Vector]],
        error_m: float,
        expected_m: float,
        before: tuple[float, float, float],
    ) -> None:
        losses, found = self._losses, self.departure
        misfit_m, gradient = misfit()
        spread_m = math.hypot(losses.spread(gradient), error_m)
        old_amount_m, old_share, old_head_m = before
        if abs(old_amount_m) > LEAST_STEP_M and abs(misfit_m) > 2.5 * spread_m:
            # A blockage's effect follows the flow, and a gauge's error does not.
            rival: Cause = "gauge" if found.cause != "gauge" else "intake" if old_amount_m > 0 else "outlet"
            size = departure.size_for(rival, old_amount_m, old_share, old_head_m)
            if size is not None:
                gain_m = departure.amount_m(rival, size, losses.share, self._head_m)
                gain_m -= found.amount_m(losses.share, self._head_m)
                if abs(misfit_m - gain_m) < min(abs(misfit_m) - 2 * spread_m, 2 * spread_m):
                    found.blame(rival, size)
                    misfit_m -= gain_m
        amount_m = found.amount_m(losses.share, self._head_m)
        unexplained = abs(misfit_m) > max(3.5 * spread_m + 0.05, 0.6 * abs(expected_m) + 0.1)
        size_in_doubt = found.cause != "gauge" and 0.3 * abs(amount_m - old_amount_m) > spread_m
        if unexplained and misfit_m < 0 and (self._air.leaking or self._depth.rate > 3 * SINK_ERROR_M_S):
            return  # more air is the likelier
        if (unexplained or size_in_doubt) and losses.share > 0:
            found.fit(block.time_s, amount_m + misfit_m, losses.share, self._head_m, math.inf)
        elif unexplained and misfit_m > 0:
            found.fit(block.time_s, amount_m + misfit_m, 0.0, self._head_m, math.inf)
        else:
            losses.learn(misfit, error_m)

    def _valve_came_free(self, block: Block, last: Block, air_m: float) -> bool:
        losses = self._losses
        seen_m = self._depth.at(block.time_s) - air_m
        if abs(seen_m) < departure.NOTHING_M + 5 * block.error_m:
            return False
        told: Point = losses.locate(block.opening_pct, self._head_m)
        expected_m = (losses.share_at(told) - losses.share) * self._head_m
        if not expected_m or not 0.5 < seen_m / expected_m < 2:
            return False
        self._valve.free()
        self.shift = None
        self._after_move(block, last)
        return True

    def _pressure_ratio(self, vacuum_m: float) -> float:
        return min(max(1 - vacuum_m / self._model.boiling_vacuum_m, 0.05), 1.0)

    def _review(self, block: Block) -> None:
        losses = self._losses
        if self._reviewed_s > -math.inf:
            losses.age(block.time_s - self._reviewed_s)
        self._reviewed_s = block.time_s
        self._reading.model_error_m = losses.spread(losses.gradient(losses.point, self._lift_m))
        self._flow_gain = losses.flow_gain()

    def _publish(self, block: Block) -> None:
        reading, losses, depth, found = self._reading, self._losses, self._depth, self.departure
        reading.valid, reading.time_s, reading.level_m, reading.head_m = (
            True,
            block.time_s,
            block.level_m,
            self._head_m,
        )
        reading.dynamic_m = losses.share * self._head_m
        reading.healthy_m = self._lift_m + reading.dynamic_m
        reading.departure_m = found.amount_m(losses.share, self._head_m)
        gauge_error_m = losses.offset_m + (found.size if found.cause == "gauge" and found.settled else 0.0)
        reading.vacuum_m = self._lift_m + block.residual_m - gauge_error_m
        reading.pressure_ratio = self._pressure_ratio(reading.vacuum_m)
        reading.air_m = max(depth.value, 0.0)
        reading.air_error_m = math.sqrt(depth.variance + reading.model_error_m**2)
        reading.sinking_m_s, reading.sinking_error_m_s = depth.rate, math.sqrt(max(depth.rate_variance, 0.0))
        point = losses.point
        flow_m3_s = point.book_flow_m3_s * self._flow_gain * found.flow_ratio(losses.share)
        reading.flow_m3_s = flow_m3_s * math.sqrt(self._head_m / point.head_m) if flow_m3_s else 0.0
        # Past the chamber and the crown, the gauge falls only because the flow does.
        choked_m = reading.air_m - self._model.chamber_height_m - self._model.pipe.apex_diameter_m / 2
        if choked_m > 0 and reading.dynamic_m > 0:
            reading.flow_m3_s *= math.sqrt(max(1 - choked_m / reading.dynamic_m, 0.0))

    def save(self) -> dict[str, Any]:
        found = self.departure
        return {
            "anchored": self.anchored,
            "confirmed": self._confirmed,
            "departure": [found.cause, found.size, found.settled],
        }

    def restore(self, saved: dict[str, Any]) -> None:
        cause, size, settled = saved["departure"]
        if cause not in ("", "intake", "outlet", "gauge") or not -100 * (cause == "gauge") <= size < 1e12:
            raise ValueError("not a departure")
        self.anchored, self._confirmed = bool(saved["anchored"]), bool(saved["confirmed"])
        self.departure.cause, self.departure.size, self.departure.settled = cause, float(size), bool(settled)
