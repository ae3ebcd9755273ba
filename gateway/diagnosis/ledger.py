"""Takes the gauge's excess apart, by the differences across purges, valve moves and readings at rest.

    excess = zero + added + odd - air

`added` is the sum of the jumps at valve moves, and `air` is what the reading has sunk since the last purge.
`odd` is whatever neither explains. It is the zero's or the flow's, and a reading at rest says which.
"""

import math

from gateway.diagnosis import numbers as n
from gateway.diagnosis.air import Air
from gateway.diagnosis.line import Line
from gateway.diagnosis.means import Mean
from gateway.diagnosis.reading import Reading
from gateway.diagnosis.valve import ValveCheck
from gateway.site.hydraulics import SiphonModel


class Ledger:
    KEPT = ("zero_m", "added_m", "odd_m", "air_m", "blockage", "doubt_m", "head_m", "opening_pct", "begun")

    def __init__(self, model: SiphonModel, line: Line, reading: Reading, air: Air, valve: ValveCheck) -> None:
        self.zero_m = self.added_m = self.odd_m = self.air_m = 0.0
        self.blockage = 1.0  # the losses before the apex over those after it, against a clear line
        self.doubt_m = 0.0  # of `added_m`, from the moves since the zero was read
        self.rise_m = self.fall_m = 0.0  # with nothing done, and faster than the sun and the usual air
        self.zeroed_s = -math.inf
        self.begun = False
        self.head_m = self.opening_pct = 0.0
        self._model, self._line, self._reading, self._air, self._valve = model, line, reading, air, valve
        self.fills = model.siphon.priming is not None and model.siphon.priming.method == "fill"
        self.traps = model.siphon.intake.valve == "foot"  # shut in, it keeps any pressure, and shows no zero
        self.tested = False  # the last word on the blockage was a reading at rest
        self._last_s, self._error_m = math.inf, 0.0
        self._most_m = self._unusual_m = 0.0  # the most that the flow added while this much became odd
        # The last opening, if a refill comes back to it; and then the zero, and the flow's share of the head.
        self._flowed = (math.nan, 0.0, 0.0)
        self._slack_m = 0.0  # that refills to this opening have put down to its backlash
        self._moved_unpurged = self._primed = False
        self._proved = True  # the last shutting showed, if it could

    @property
    def flowing_m(self) -> float:
        """What the flow adds, if a fall that is still odd is the flow's."""
        return max(self.added_m + min(self.odd_m, 0.0), 0.0)

    @property
    def share(self) -> float:
        """Of the head."""
        return min(self.flowing_m / max(self.head_m, 0.1), 1.0)

    def leaves_m(self) -> float:
        """The most that leaves and slime can add to it, with the doubt of what it is."""
        most_m = (n.LEAVES / self._line.apex_loss + n.SLIME / 2) * self.flowing_m * (1 - self.share)
        return math.hypot(most_m, min(self.doubt_m, n.CONDENSATE_M))

    def _unexpected_m(self, excess_m: float) -> float:
        return excess_m - (self.zero_m + self.added_m + self.odd_m - self.air_m)

    def lose_prime(self) -> None:
        """The next mean is the first of a full pipe."""
        self._primed, self._reading.valid = self.begun, False

    def take(self, mean: Mean, surely_primed: bool) -> None:
        head_m = max(self._model.pipe.head(mean.level_m, mean.tailwater_m), 0.0)
        leapt = abs(head_m - self.head_m) > self.head_m / 2  # too far to reckon, so it is measured as a move
        if not leapt and self.head_m > n.LEAST_HEAD_M / 4:
            self.added_m += self.flowing_m * (head_m / self.head_m - 1)
        self.head_m, valve = head_m, self._valve
        error_m, change_m = math.hypot(mean.error_m, self._error_m), self._unexpected_m(mean.excess_m)
        moved = mean.moved or leapt or abs(mean.opening_pct - self.opening_pct) >= n.CREEP_PCT
        if fresh := self._primed or not self.begun:
            if leapt:
                self._flowed = (math.nan, 0.0, 0.0)
            self._begin(mean, surely_primed)
        elif moved or (self.traps and min(mean.opening_pct, self.opening_pct) < n.DEAD_TRAVEL_PCT):
            self._take_move(mean, change_m, error_m)
        elif mean.purged_s is not None:
            self._take_purge(mean, mean.purged_s, change_m, error_m)
        elif valve.stuck_pct is not None and abs(change_m) > n.UNANSWERED_M + n.SIGMAS * error_m:
            self._take_move(mean, change_m, error_m)  # it has come free, and is on its way
            valve.driven(mean.time_s + valve.stroke_s)
        else:
            self._run_on(mean, error_m)
        at_rest = mean.opening_pct == 0 and self._proved and not (self.traps or valve.in_doubt)
        if at_rest and (surely_primed or mean.purged_s is not None or moved):
            self._read_zero(mean, self._air.by_purges and not (surely_primed or mean.purged_s is not None))
        unusual_m = max(abs(self.odd_m), self.rise_m, min(self.fall_m, self.air_m - self._air.usual_m))
        quiet = unusual_m < n.STEP_M and mean.opening_pct and not moved
        if quiet or unusual_m > self._unusual_m + n.STEP_M / 2:
            self._most_m, self._unusual_m = max(self.added_m, self._most_m * (not quiet)), unusual_m
        self._last_s, self._error_m, self.opening_pct = mean.time_s, mean.error_m, mean.opening_pct
        if mean.opening_pct and self.head_m:  # a move puts the count out, short of the valve's end stop
            open_pct = (
                mean.opening_pct
                if fresh or mean.opening_pct == 100
                else math.nan
                if moved
                else self._flowed[0]
            )
            self._flowed = (open_pct, self.zero_m + self.odd_m, self.added_m / self.head_m)
        self._publish(mean)

    def _begin(self, mean: Mean, surely_primed: bool) -> None:
        self._air.begin(mean.time_s, surely_primed and not self.fills)
        self._valve.forget()
        self.fall_m = max(self.fall_m - self._unexpected_m(mean.excess_m), 0.0)
        self.air_m, self._primed, self._proved = 0.0, False, True
        change_m, (open_pct, zero_m, share) = self._unexpected_m(mean.excess_m), self._flowed
        unread_m = math.hypot(n.CONDENSATE_M, self._reading.sun_m(mean.time_s - self.zeroed_s))
        if mean.opening_pct == 0 and not self.traps:
            self.added_m, self.odd_m = 0.0, mean.excess_m - self.zero_m
        elif self.begun and (self.fills or self.traps) and abs(mean.opening_pct - open_pct) < n.CREEP_PCT:
            # A refill is such a site's purge. The valve is back where it was, to within its backlash.
            full_m = zero_m + share * self.head_m
            self.added_m, change_m = full_m - self.zero_m - self.odd_m, mean.excess_m - full_m
            lost_m = self.flowing_m * n.BACKLASH * (mean.opening_pct < 100) + self._air.sinking_m_s * n.MEAN_S
            moved_m = min(max(self._slack_m + change_m, -lost_m), lost_m) - self._slack_m
            self._slack_m += moved_m
            self.added_m, self.odd_m = self.added_m + moved_m, self.odd_m + change_m - moved_m
            self.doubt_m = max(unread_m, lost_m)
            self._air.discount(max(-change_m, 0.0))
        else:
            self.added_m, self.doubt_m, self._slack_m = self.added_m + change_m, unread_m, 0.0
        if self.added_m < 0:  # the flow adds no less than nothing
            self.added_m, self.odd_m = 0.0, self.odd_m + self.added_m
        self.fall_m, self.begun = min(self.fall_m, max(-self.odd_m, 0.0)), True

    def _may_hide_a_purge(self, mean: Mean) -> bool:
        return mean.gap or (mean.row_s > n.SPARSE_S and not self._air.by_purges)

    def _run_on(self, mean: Mean, error_m: float) -> None:
        """The reading sinks with air. There is no negative air, so a rise over the full chamber's is odd."""
        if mean.opening_pct != self.opening_pct:  # a creeping valve
            before_m = self._line.added_m(self.opening_pct, self.head_m)
            ratio = self._line.added_m(mean.opening_pct, self.head_m) / before_m if before_m else 1.0
            self.doubt_m = math.hypot(self.doubt_m, self.flowing_m * (ratio - 1))
            self.added_m += self.flowing_m * (ratio - 1)
        change_m, seconds, air = self._unexpected_m(mean.excess_m), mean.time_s - self._last_s, self._air
        clear_m, rise_m = n.STEP_M + n.SIGMAS * error_m, change_m
        if change_m > 0 and self._may_hide_a_purge(mean):  # as far as there was air
            rise_m = max(change_m - max(self.air_m, 0.0), 0.0)
            if change_m - rise_m > clear_m / 2:
                air.interrupt(mean.time_s)
                clear_m /= 2
            if change_m - rise_m > 2 * clear_m:  # what it has left was no air
                self.odd_m, self.air_m = self.odd_m - self.air_m + change_m - rise_m, change_m - rise_m
        if seconds > 0:
            if change_m < clear_m and not mean.gap:
                air.sank(-change_m, seconds, error_m)
            self.rise_m = max(self.rise_m + rise_m - n.QUICK_M_S * seconds, 0.0)
            held = self.fall_m > n.CONDENSATE_M  # until a purge says what it was
            self.fall_m = max(self.fall_m - change_m - n.QUICK_M_S * seconds * (not held), 0.0)
        self.air_m -= change_m
        if -self.air_m > n.SIGMAS * error_m:
            self.odd_m, self.air_m = self.odd_m - self.air_m, 0.0

    def _take_purge(self, mean: Mean, ended_s: float, change_m: float, error_m: float) -> None:
        air_m = self._air.sinking_m_s * (mean.time_s - ended_s)
        restored_m = change_m + air_m
        odd_m = restored_m - self.air_m
        if odd_m > self._air.slug_m + self._reading.sun_m(self._air.since_purge_s) + n.SIGMAS * error_m:
            self.rise_m, restored_m = self.rise_m + odd_m, self.air_m  # more than could have hidden
            self._moved_unpurged = False
        if self._moved_unpurged and mean.opening_pct and self.odd_m + self.rise_m < n.LEAST_BLOCKAGE_M:
            # Air that came during a move passed for a part of its jump.
            usual_m = self._air.sinking_m_s * (ended_s - self._reading.time_s + self._air.since_purge_s)
            hidden_m = min(max(min(odd_m, restored_m - usual_m), 0.0), self._air.slug_m)
            self.added_m, odd_m = self.added_m + hidden_m, odd_m - hidden_m
        self.odd_m, self.air_m, self._moved_unpurged = self.odd_m + odd_m, air_m, False
        self.fall_m = max(min(self.fall_m - restored_m, -self.odd_m), 0.0)
        self._air.purged(ended_s, restored_m, error_m, self.zero_m + self.odd_m)

    def _take_move(self, mean: Mean, change_m: float, error_m: float) -> None:
        since_s = self._last_s if mean.purged_s is None else mean.purged_s
        gained_m = self._air.sinking_m_s * max(mean.time_s - since_s, 0.0)
        gained_m = min(gained_m, self._reading.chamber_height_m / 2) * (not mean.gap)
        purged_m = 0.0 if mean.purged_s is None else self.air_m
        jump_m = change_m + gained_m - purged_m
        unsure_m = self.air_m if self._may_hide_a_purge(mean) else purged_m / 2
        error_m = math.hypot(error_m, gained_m / 2, unsure_m, n.CONDENSATE_M * mean.gap)
        if mean.purged_s is not None or mean.gap:
            self._air.interrupt(mean.time_s)
        self._weigh(mean.opening_pct, jump_m, error_m)
        if self.opening_pct:
            self._proved = self._valve.answers or self.flowing_m - self.fall_m < n.LEAST_ADDED_M
        self.added_m, self.air_m = self.added_m + jump_m, self.air_m + gained_m - purged_m
        self.doubt_m, self._moved_unpurged = math.hypot(self.doubt_m, error_m), mean.purged_s is None
        self._bound_the_outlet(mean.opening_pct)

    def _bound_the_outlet(self, opening_pct: float) -> None:
        """The valve passes water, and far less than it must at the least opening that its count allows."""
        line, most_m = self._line, self.added_m + max(self.odd_m, 0.0) + 2 * self.doubt_m
        least_m = line.added_m(n.LEAST_TRAVEL * (opening_pct - n.DEAD_TRAVEL_PCT), self.head_m)
        if self.added_m > n.STEP_M + self.doubt_m and most_m < least_m / 2 and self._valve.answers:
            bound = line.odds(most_m, self.head_m) / line.odds(least_m, self.head_m)
            self.blockage = min(self.blockage, bound)

    def shut_in(self, now_s: float, excess_m: float, rough_m: float) -> None:
        """One reading as a refill begins, which behind a foot valve is all that there is of the shutting."""
        if self.opening_pct and 0 < now_s - self._last_s < n.STANDING_S:
            self._weigh(0.0, self._unexpected_m(excess_m), math.hypot(rough_m, self._error_m))

    def _weigh(self, to_pct: float, jump_m: float, error_m: float) -> None:
        """Behind a blocked outlet the valve has little say, unless it shuts."""
        flowing_m = max(self.flowing_m - min(self.fall_m, max(self.air_m, 0.0)), 0.0)
        least_m = n.RESTRICTED * max(self.added_m, n.LEAST_ERROR_M)
        if not to_pct or self.blockage * (flowing_m + n.LEAST_ERROR_M) >= least_m:
            sure_m = flowing_m if to_pct else max(flowing_m - (1 if self.traps else 2) * self.doubt_m, 0.0)
            self._valve.weigh(self.opening_pct, to_pct, sure_m, self.head_m, jump_m, error_m)

    def _read_zero(self, mean: Mean, unpurged: bool) -> None:
        """The pipe is at rest. What the shutting took beyond the jumps before it, the flow had gained."""
        sunk_m = min(self.air_m, self.fall_m) if mean.purged_s is None else 0.0  # no purge says it is air
        least_m, most_m = min(self.odd_m - sunk_m, 0.0), max(self.odd_m, self.rise_m)
        flow_m = min(max(-self.added_m, least_m), most_m)
        shift_m = mean.excess_m + self.air_m - self.zero_m
        shrunk = (
            self._air.pump.futile and shift_m / n.AT_REST - shift_m < flow_m < 0
        )  # air, as the flow stops
        if not (shrunk or (self._air.pours and self._air.leak_m_s)) and (
            flow_m > max(n.STEP_M, self.doubt_m / 2) or -flow_m > max(n.STEP_M, self.doubt_m)
        ):
            self.blockage = self.blockage_with(flow_m)
            if flow_m > 0:  # it was taken for a high zero, from which the pump's count may have begun
                self._air.pump.forget()
            self._valve.seen_shut |= flow_m < -n.LEAST_BLOCKAGE_M
            self.air_m -= min(max(min(self.odd_m, 0.0) - flow_m, 0.0), max(sunk_m, 0.0))
        low_m = (
            self.zero_m
            + min(self.odd_m, 0.0) * (unpurged and not self._air.pours)
            - mean.excess_m
            - self.air_m
        )
        if low_m > n.STEP_M and self._air.pours and not self.fills:  # faster than any gauge slides
            self._air.find_leak(max(self._air.sinking_m_s, low_m / n.COUNT_S))
        if low_m > 0 and (unpurged or (self._air.leak_m_s and not self.fills)):  # it may be air
            self.air_m += low_m
        self.zero_m, self.zeroed_s, self.tested = mean.excess_m + self.air_m, mean.time_s, True
        self.added_m = self.odd_m = self.doubt_m = self.rise_m = self.fall_m = 0.0
        self._most_m = self._unusual_m = 0.0

    def blockage_with(self, change_m: float) -> float:
        """If the flow has gained so much. It is held against the greatest flow since it began."""
        added_m = max(self._most_m, self._line.least_added_m(change_m > 0))
        before, after = (self._line.odds(added_m + by_m, self.head_m) for by_m in (0.0, change_m))
        blockage = self.blockage * after / before
        if self._line.is_blocked(self.blockage) and (blockage > 1) != (self.blockage > 1):
            return 1.0  # one that goes may have been greater than it seemed
        return min(max(blockage, 0.01), 100.0)

    def put_down_to_the_flow(self, change_m: float) -> None:
        """For want of a reading at rest."""
        self.blockage = self.blockage_with(change_m)
        odd_m = sorted((0.0, change_m, self.odd_m))[1]
        self.added_m, self.odd_m = self.added_m + change_m, self.odd_m - odd_m
        self.air_m, self.rise_m, self.fall_m = self.air_m + change_m - odd_m, 0.0, 0.0
        self._most_m, self.tested = self._most_m + change_m, False
        self._air.pump.forget()
        self._air.stepped_m, self._reading.air_m = 0.0, max(self.air_m, 0.0)

    def put_down_to_the_zero(self, zero_m: float) -> None:
        """A sensor has come back, and what sank meanwhile was that."""
        sunk_m = min(max(self.zero_m + self.odd_m - zero_m, 0.0), max(self.air_m, 0.0))
        self.odd_m, self.air_m, self.fall_m, self._air.stepped_m = (
            self.odd_m - sunk_m,
            self.air_m - sunk_m,
            0.0,
            0.0,
        )

    def _publish(self, mean: Mean) -> None:
        reading, model, air = self._reading, self._model, self._air
        reading.valid, reading.time_s, reading.row_s = True, mean.time_s, mean.row_s
        reading.level_m, reading.head_m, reading.error_m = mean.level_m, self.head_m, mean.error_m
        opening_pct = mean.opening_pct if self._valve.stuck_pct is None else self._valve.stuck_pct
        # Until it is tested, half of what is odd is taken for the flow's.
        odd_m = self.odd_m + air.pump.left_m
        zero_m = self.zero_m + (odd_m / 2 if opening_pct else odd_m)
        reading.added_m = max(self.added_m + odd_m / 2, 0.0) if opening_pct else 0.0
        reading.added_error_m = math.hypot(min(self.doubt_m, n.CONDENSATE_M), odd_m / 2, mean.error_m)
        blocked_m = max(reading.added_m * (1 - 1 / self.blockage), odd_m, self.rise_m)
        reading.seems_blocked = blocked_m > 2 * n.FORECAST_DOUBT_M + n.LEAVES_PART * reading.added_m
        reading.clear_m = reading.added_m
        if self._line.is_blocked(self.blockage, n.HALF):
            odds = self._line.odds(reading.added_m, self.head_m) / self.blockage
            reading.clear_m = self.head_m * odds / (1 + odds) * bool(opening_pct)
        reading.flow_m3_s, reading.flow_error = self._line.flow(
            reading.added_m, reading.added_error_m, opening_pct, self.head_m, self.blockage
        )
        reading.vacuum_m = model.top_m - mean.level_m + mean.excess_m - zero_m
        wander_m = reading.sun_m(air.since_purge_s) / n.SIGMAS
        unread_m = reading.sun_m() / 2 if self.zeroed_s == -math.inf else n.OFFSET_M / n.SIGMAS
        reading.vacuum_error_m = math.hypot(
            mean.error_m, odd_m / 2, wander_m, unread_m, air.stepped_m / n.SIGMAS
        )
        reading.air_m = max(self.air_m, 0.0) + air.pump.left_m
        reading.choked = reading.air_m - min(odd_m, 0.0) > n.CHOKED * reading.chamber_height_m
        reading.air_error_m = math.hypot(
            n.AIR_DOUBT * math.hypot(mean.error_m, wander_m), reading.air_m / n.SIGMAS, n.OFFSET_M / n.SIGMAS
        )
        pressure_pa = model.air_pressure_pa - reading.vacuum_m * model.pascals_per_metre
        reading.pressure_ratio = max(pressure_pa / model.air_pressure_pa, 0.05)
