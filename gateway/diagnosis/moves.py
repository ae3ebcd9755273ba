"""What a valve move says. The air is the same on both sides of it, so the jump measures the valve."""

import math

from gateway.diagnosis import departure
from gateway.diagnosis.account import LEAST_STEP_M, SINK_ERROR_M_S, Account
from gateway.diagnosis.air import AirCheck
from gateway.diagnosis.blocks import Block
from gateway.diagnosis.departure import Cause
from gateway.diagnosis.losses import Point, Vector
from gateway.diagnosis.purges import LIKELY_HIDDEN_S
from gateway.diagnosis.valve import ValveCheck

SURPRISE_SIGMAS = 2.5
FAULT_SIGMAS = 3.5
CURVE_DOUBT = 0.6  # of the jump: the most by which the valve's curve can be wrong over one move
SIZE_DOUBT = 0.3  # of the change in a blockage's effect


class Moves:
    def __init__(self, account: Account, air: AirCheck, valve: ValveCheck) -> None:
        self._account, self._air, self._valve = account, air, valve
        self._unweighed = account.losses.save()  # the model before the moves that are being weighed

    def with_purge(self, block: Block) -> None:
        """A move and a purge between the same two blocks: it can show a stuck valve, but teaches nothing."""
        account = self._account
        self._ignored(
            block, account.losses.move(block.opening_pct, account.head_m), 0.0, account.depth.value / 2
        )

    def after(self, block: Block, last: Block) -> None:
        account, losses, depth = self._account, self._account.losses, self._account.depth
        left = losses.move(block.opening_pct, account.head_m)
        # The same air takes less room at a higher pressure.
        swell = account.reading.pressure_ratio / account.pressure_ratio(account.lift_m + block.residual_m) - 1
        carried_m = depth.at(block.time_s)
        swell_m = max(min(carried_m, account.reading.chamber_height_m), 0.0) * swell
        error_m = math.hypot(block.error_m, depth.error_at(block.time_s), swell_m / 2)
        if self._air.purges_hidden:
            error_m = math.hypot(error_m, carried_m / 3)
        carried_m += swell_m

        misfit_m = carried_m - account.apparent_air_m(block)  # the jump that was seen, less the model's
        spread_m = math.hypot(error_m, losses.spread(self._jump_gradient(left)))
        if block.row_s > LIKELY_HIDDEN_S and misfit_m > SURPRISE_SIGMAS * spread_m > abs(
            misfit_m - carried_m
        ):
            carried_m = 0.0  # a purge came between the same two rows
        if not self._ignored(block, left, carried_m, error_m):
            self._explain(block, left, carried_m, error_m, spread_m)

        before_m, seconds = max(depth.value, 0.0), block.time_s - last.time_s
        account.restart(block)
        # What was learned corrects the air counted so far, so that errors at moves do not add up.
        came_m = max(depth.value, 0.0) - before_m - swell_m
        self._air.add(came_m if came_m < LEAST_STEP_M else max(depth.rate, 0.0) * seconds, seconds)

    def _jump_gradient(self, left: Point) -> Vector:
        losses, lift_m = self._account.losses, self._account.lift_m
        return losses.gradient(losses.point, lift_m) - losses.gradient(left, lift_m)

    def _ignored(self, block: Block, left: Point, air_m: float, error_m: float) -> bool:
        """Weigh a move as evidence that the valve is stuck. `air_m` is in the chamber after it."""
        account, valve = self._account, self._valve
        losses, head_m = account.losses, account.head_m
        if not valve.weighing:
            self._unweighed = losses.save()

        def dynamic_m(share: float) -> float:
            return share * head_m + account.departure.amount_m(share, head_m)

        # The site file's curve gives the expected jump, since a stuck valve flattens the learned one.
        old_share = losses.share_at(left)
        book_share = losses.point.book_share * (old_share / left.book_share if left.book_share else 1.0)
        expected_m = dynamic_m(min(book_share, 0.98)) - dynamic_m(old_share)
        seen_m = dynamic_m(losses.share) - dynamic_m(old_share) + air_m - account.apparent_air_m(block)
        error_m = max(abs(error_m), block.error_m)
        if block.swing_m > LEAST_STEP_M + error_m + 6 * block.error_m * math.sqrt(block.rows):
            seen_m = math.inf  # something answered, even if the reading came back
        if account.reading.air_fraction > 1:
            seen_m = math.inf  # an air-bound siphon answers to no valve
        if not valve.weigh(left.opening_pct, block.opening_pct, expected_m, seen_m, error_m):
            return False
        losses.restore(self._unweighed)  # what those moves taught was false
        losses.follow(valve.stuck_pct or 0.0, head_m)
        return True

    def _explain(self, block: Block, left: Point, air_m: float, error_m: float, spread_m: float) -> None:
        account = self._account
        losses, found = account.losses, account.departure
        old_share = losses.share_at(left)
        old_amount_m = found.amount_m(old_share, left.head_m)
        if abs(old_amount_m) > LEAST_STEP_M:
            self._try_rival(
                air_m - account.apparent_air_m(block), spread_m, old_amount_m, old_share, left.head_m
            )

        misfit_m, amount_m = air_m - account.apparent_air_m(block), account.departure_m()
        jump_m = abs(losses.share - old_share) * account.head_m
        unexplained = abs(misfit_m) > max(FAULT_SIGMAS * spread_m + 0.05, CURVE_DOUBT * jump_m + 0.1)
        size_in_doubt = found.cause != "gauge" and SIZE_DOUBT * abs(amount_m - old_amount_m) > spread_m
        air_comes = self._air.leaking or self._air.vortex or account.depth.rate > 3 * SINK_ERROR_M_S
        if account.reading.air_fraction > 1 or (unexplained and misfit_m < 0 and air_comes):
            return  # the air is not the same on both sides
        if (size_in_doubt and losses.share > 0) or (unexplained and (losses.share > 0 or misfit_m > 0)):
            account.fit(block, amount_m + misfit_m)
            return

        def full_before_m() -> float:
            dynamic_m = losses.share_at(left) * left.head_m
            return losses.offset_m + dynamic_m + losses.span * (account.lift_m + dynamic_m)

        # Whatever is learned also moves the prediction before the move, and so the air that was carried.
        carried_m = air_m - full_before_m()
        losses.learn(
            lambda: (carried_m + full_before_m() - account.apparent_air_m(block), self._jump_gradient(left)),
            error_m,
        )

    def _try_rival(
        self, misfit_m: float, spread_m: float, amount_m: float, share: float, head_m: float
    ) -> None:
        """A blockage's effect follows the flow, and a gauge's error does not."""
        account, found = self._account, self._account.departure
        rival: Cause = "gauge" if found.cause != "gauge" else "intake" if amount_m > 0 else "outlet"
        size = departure.size_for(rival, amount_m, share, head_m)
        if size is None or abs(misfit_m) < SURPRISE_SIGMAS * spread_m:
            return
        gain_m = departure.amount_m(rival, size, account.losses.share, account.head_m) - account.departure_m()
        if abs(misfit_m - gain_m) < min(
            abs(misfit_m) - 2 * spread_m, 2 * spread_m + SIZE_DOUBT * abs(gain_m)
        ):
            found.blame(rival, size)

    def came_free(self, block: Block, last: Block, air_m: float) -> bool:
        """Whether a stuck valve has gone to where it was told."""
        account, losses = self._account, self._account.losses
        seen_m = account.depth.at(block.time_s) - air_m
        if abs(seen_m) < departure.NOTHING_M + 5 * block.error_m:
            return False
        told = losses.locate(block.opening_pct, account.head_m)
        expected_m = (losses.share_at(told) - losses.share) * account.head_m
        if not expected_m or not 0.5 < seen_m / expected_m < 2:
            return False
        self._valve.free()
        self.after(block, last)
        return True
