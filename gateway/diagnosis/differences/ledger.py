"""Takes the gauge's excess apart, by the differences across purges, valve moves and reference checks.

    excess = zero + added + odd - air

`added` is the sum of the jumps at valve moves, and `air` is what the reading has sunk since the last purge.
`odd` is whatever neither explains. It is the zero's or the flow's, and a reading at rest says which.
"""

import math
from collections import deque
from typing import Any, NamedTuple

from gateway.diagnosis.differences import numbers as n
from gateway.diagnosis.differences.air import AirCheck
from gateway.diagnosis.differences.line import Line, odds_ratio
from gateway.diagnosis.differences.means import Mean
from gateway.diagnosis.differences.valve import JumpCheck
from gateway.diagnosis.reading import Reading
from gateway.site.hydraulics import SiphonModel
from gateway.site.ranges import span

_NOTE_EVERY_S = 120.0
_SAVED = ("zero_m", "added_m", "odd_m", "air_m", "blockage", "doubt_m", "head_m", "opening_pct")


class Note(NamedTuple):
    time_s: float
    odd_m: float
    added_m: float
    unexplained_m: float  # by moves, since the start
    level_m: float


class Ledger:
    def __init__(self, model: SiphonModel, reading: Reading, air: AirCheck, valve: JumpCheck) -> None:
        self.line = Line(model)
        self.zero_m = self.added_m = self.odd_m = self.air_m = 0.0
        self.blockage = 1.0  # the losses before the apex over those after it, against a clear line
        self.doubt_m = 0.0  # of `added_m`, from the moves since the zero was read
        self.forgets = True  # no blockage stands, so what leaves have done may be forgotten
        self.flow_error = 0.0
        self.zeroed_s: float | None = None
        self.begun = False
        self.head_m = self.opening_pct = 0.0
        self._model, self._reading, self._air, self._valve = model, reading, air, valve
        priming = model.siphon.priming
        # Shut in, such a pipe keeps any pressure, so it shows no zero.
        self.traps = model.siphon.intake.valve == "foot" or (priming is not None and priming.method == "fill")
        self._notes: deque[Note] = deque(maxlen=int(2 * n.DAY_S / _NOTE_EVERY_S))
        self._since_zero = 0  # of those notes
        self._last_s = math.inf
        self._sun_m = n.SUN * span(model.site, model.siphon, "apex_vacuum") / model.pascals_per_metre
        self._last_m = self._error_m = self._booked_m = 0.0
        self._moved_unpurged = self._primed = False

    def lose_prime(self) -> None:
        """The next mean is the first of a full pipe."""
        self._primed, self._reading.valid = self.begun, False

    def take(self, mean: Mean, surely_primed: bool) -> None:
        head_m = max(self._model.pipe.head(mean.level_m, mean.tailwater_m), 0.0)
        if self.head_m > n.LEAST_HEAD_M / 4:
            self._expect(self.flowing_m * (head_m / self.head_m - 1))
        self.head_m = head_m
        error_m = math.hypot(mean.error_m, self._error_m)
        if self._primed or not self.begun:
            self._begin(mean, surely_primed)
        elif mean.moved or abs(mean.opening_pct - self.opening_pct) >= n.CREEP_PCT:
            self._take_move(mean, error_m)
        elif mean.purged_s is not None:
            self._take_purge(mean, mean.purged_s, error_m)
        elif (
            self._valve.stuck_pct is not None
            and abs(mean.excess_m - self._last_m) > n.UNANSWERED_M + n.SIGMAS * error_m
        ):
            self._take_move(mean, error_m)  # it has come free, and is on its way
            self._valve.travels(mean.time_s)
        else:
            self._run_on(mean, error_m)
        if mean.opening_pct == 0 and mean.purged_s is not None and not (self.traps or self._valve.in_doubt):
            self._read_zero(mean)
        if self.forgets and mean.time_s > self._last_s:
            self.blockage **= 1 / (1 + (mean.time_s - self._last_s) / n.BLOCKAGE_MEMORY_S)
        self._last_s, self._last_m, self._error_m = mean.time_s, mean.excess_m, mean.error_m
        self.opening_pct = mean.opening_pct
        self._note(mean)
        self._publish(mean)

    def _expect(self, change_m: float) -> None:
        self.added_m += change_m
        self._last_m += change_m

    def sun_m(self, seconds: float) -> float:
        """The most that the sun moves the zero in this time."""
        return self._sun_m * min(seconds / n.SUN_RISES_S, 1.0)

    @property
    def flowing_m(self) -> float:
        """What the flow adds, if a fall that is still odd is the flow's."""
        return max(self.added_m + min(self.odd_m, 0.0), 0.0)

    def _begin(self, mean: Mean, surely_primed: bool) -> None:
        self._air.begin(mean.time_s, surely_primed and not self.traps)
        self._valve.forget()
        at_rest = mean.opening_pct == 0 and not self.traps
        if at_rest:
            self.added_m, self.odd_m = 0.0, mean.excess_m - self.zero_m
        elif self.traps and self.begun and abs(mean.opening_pct - self.opening_pct) < n.CREEP_PCT:
            # A refill is such a site's purge. The valve is back where it was, to within its backlash.
            odd_m = mean.excess_m + self._air.sinking_m_s * n.MEAN_S - self.zero_m - self.added_m
            lost_m = self.flowing_m * n.BACKLASH * (mean.opening_pct < 100) + self._air.sinking_m_s * n.MEAN_S
            moved_m = min(max(odd_m - self.odd_m, -lost_m), lost_m)
            self.added_m, self.odd_m = mean.excess_m - self.zero_m - odd_m + moved_m, odd_m - moved_m
            self.air_m, self._primed = 0.0, False
            return
        else:
            self.added_m = mean.excess_m - self.zero_m - self.odd_m
            self.doubt_m = n.CONDENSATE_M / 2
        self.air_m, self._since_zero, self.begun, self._primed = 0.0, 0, True, False
        if at_rest and surely_primed:
            self._read_zero(mean)

    def _run_on(self, mean: Mean, error_m: float) -> None:
        """The reading sinks with air. There is no negative air, so a rise over the full chamber's is odd."""
        if mean.opening_pct != self.opening_pct:  # a creeping valve
            before_m = self.line.added_m(self.opening_pct, self.head_m)
            ratio = self.line.added_m(mean.opening_pct, self.head_m) / before_m if before_m else 1.0
            self.doubt_m = math.hypot(self.doubt_m, self.flowing_m * (ratio - 1))
            self._expect(self.flowing_m * (ratio - 1))
        change_m, seconds = mean.excess_m - self._last_m, mean.time_s - self._last_s
        air_m = self.zero_m + self.added_m + self.odd_m - mean.excess_m
        clear_m = n.STEP_M + n.SIGMAS * error_m
        if change_m > clear_m and self.air_m > 0 and (mean.gap or mean.row_s > n.SPARSE_S):
            self._air.interrupt(mean.time_s)  # a purge between rows
        elif change_m < clear_m and seconds > 0 and not mean.gap:
            self._air.sank(-change_m, seconds, error_m, self.sun_m(seconds))
        if -air_m > error_m * n.SIGMAS:
            self.odd_m, air_m = self.odd_m - air_m, 0.0
        self.air_m = air_m

    def _take_purge(self, mean: Mean, ended_s: float, error_m: float) -> None:
        air_m = self._air.sinking_m_s * (mean.time_s - ended_s)
        odd_m = mean.excess_m + air_m - self.zero_m - self.added_m - self.odd_m
        if self._moved_unpurged and mean.opening_pct and self.odd_m < n.LEAST_BLOCKAGE_M:
            # Air that came during a move passed for a part of its jump.
            hidden_m = min(max(odd_m, 0.0), n.SLUG * self._reading.chamber_height_m)
            self.added_m, odd_m = self.added_m + hidden_m, odd_m - hidden_m
        self.odd_m += odd_m
        self._air.purged(ended_s, mean.excess_m + air_m - self._last_m, error_m, self._booked_m + self.odd_m)
        self.air_m, self._moved_unpurged = air_m, False

    def _take_move(self, mean: Mean, error_m: float) -> None:
        since_s = self._last_s if mean.purged_s is None else mean.purged_s
        gained_m = min(self._air.sinking_m_s * (mean.time_s - since_s), self._reading.chamber_height_m / 2)
        air_m = gained_m + (self.air_m if mean.purged_s is None else 0.0)
        jump_m = mean.excess_m + air_m - self.zero_m - self.added_m - self.odd_m
        error_m = math.hypot(error_m, gained_m / 2, 0.0 if mean.purged_s is None else self.air_m / 2)
        if mean.gap:
            error_m = math.hypot(error_m, n.CONDENSATE_M)
        if mean.purged_s is not None or mean.gap:
            self._air.interrupt(mean.time_s)
        # Behind a blocked outlet the valve has little say, unless it shuts.
        restricted = self.blockage * (self.flowing_m + n.LEAST_ERROR_M) < n.RESTRICTED * self.added_m
        if not (self.traps if mean.opening_pct == 0 else restricted):
            self._valve.weigh_jump(
                self.line, self.opening_pct, mean.opening_pct, self.flowing_m, self.head_m, jump_m, error_m
            )
        self.added_m += jump_m
        self.air_m, self.doubt_m = air_m, math.hypot(self.doubt_m, error_m)
        self._moved_unpurged = mean.purged_s is None

    def _read_zero(self, mean: Mean) -> None:
        """The pipe is full and at rest. What was odd and is not in the zero was the flow's."""
        shift_m = mean.excess_m + self.air_m - self.zero_m
        flow_m = sorted((0.0, self.odd_m - shift_m, self.odd_m))[1]
        if abs(flow_m) > max(n.LEAST_BLOCKAGE_M / 2, self.doubt_m):
            self.blockage = self.blockage_with(flow_m)
        self._booked_m += self.odd_m
        self.zero_m += shift_m
        self.added_m = self.odd_m = self.doubt_m = 0.0
        self.zeroed_s, self._since_zero = mean.time_s, 0

    def blockage_with(self, change_m: float) -> float:
        """If this much of what is odd is the flow's. It is held against the greatest flow since it began."""
        added_m = self.added_m
        for i in range(1, min(self._since_zero, len(self._notes)) + 1):
            note = self._notes[-i]
            added_m = max(added_m, note.added_m)
            if (self.odd_m - note.odd_m) / change_m > 0.75:
                break
        blockage = self.blockage * odds_ratio(added_m, added_m + change_m, self.head_m)
        return min(max(blockage, 0.01), 100.0)

    def put_down_to_the_flow(self, change_m: float) -> None:
        """For want of a reading at rest."""
        self.blockage = self.blockage_with(change_m)
        self.added_m += change_m
        self._booked_m += change_m
        self.odd_m -= change_m
        self._since_zero = 0

    def take_air_for_odd(self, depth_m: float) -> None:
        self.air_m -= depth_m
        self.odd_m -= depth_m
        self._reading.air_m = max(self._reading.air_m - depth_m, 0.0)

    def quick_m(self) -> float:
        """The part of `odd_m` that has come faster than the sun could bring it."""
        back = min(self._since_zero, len(self._notes))
        for i in range(1, back + 1):
            if i == back or self._last_s - self._notes[-i].time_s >= n.QUICK_S:
                return self.odd_m - self._notes[-i].odd_m
        return 0.0

    def level_alone_m(self) -> float:
        """How far the level's reading has lately moved, if the vacuum has not followed. Else 0."""
        back = min(len(self._notes), int(n.QUICK_S / _NOTE_EVERY_S))
        then, reservoir = self._notes[-back], self._model.site.reservoir
        moved_m = self._reading.level_m - then.level_m
        most_m = (self._last_s - then.time_s) * 2 * (reservoir.max_drawdown_rate or n.USUAL_FALL_M_S)
        unexplained_m = self._booked_m + self.odd_m - self.air_m - then.unexplained_m
        alone = (moved_m > 0 or -moved_m > most_m) and abs(unexplained_m - moved_m) < abs(unexplained_m) / 2
        return unexplained_m if alone else 0.0

    def phantom_m(self, since_s: float) -> float:
        """By how much the excess has changed since then, valve moves aside. A level that lies does that."""
        then = next((note for note in reversed(self._notes) if note.time_s <= since_s), None)
        if not (self._reading.valid and self._notes):
            return 0.0
        return self._booked_m + self.odd_m - self.air_m - (then or self._notes[0]).unexplained_m

    def _note(self, mean: Mean) -> None:
        time_s = mean.time_s
        if not self._since_zero or time_s - self._notes[-1].time_s >= _NOTE_EVERY_S:
            self._notes.append(
                Note(time_s, self.odd_m, self.added_m, self._booked_m + self.odd_m - self.air_m, mean.level_m)
            )
            self._since_zero += 1

    def _publish(self, mean: Mean) -> None:
        reading, model = self._reading, self._model
        lift_m = model.top_m - mean.level_m
        opening_pct = mean.opening_pct if self._valve.stuck_pct is None else self._valve.stuck_pct
        error_m = math.hypot(self.doubt_m, self.odd_m / 2, mean.error_m)
        added_m = max(self.added_m + self.odd_m / 2, 0.0) if opening_pct else 0.0
        reading.flow_m3_s, self.flow_error = self.line.flow(
            added_m, error_m, opening_pct, self.head_m, self.blockage
        )
        reading.valid, reading.time_s, reading.level_m, reading.head_m = (
            True,
            mean.time_s,
            mean.level_m,
            self.head_m,
        )
        reading.vacuum_m = lift_m + mean.excess_m - self.zero_m
        reading.dynamic_m, reading.departure_m = (
            added_m,
            0.0 if self.forgets else added_m * (1 - 1 / self.blockage),
        )
        reading.healthy_m = lift_m + self.added_m + self.odd_m / 2
        reading.model_error_m = error_m
        reading.air_m, reading.air_error_m = (
            max(self.air_m, 0.0) + self._air.left_m,
            1.5 * mean.error_m + self.air_m / 4,
        )
        reading.pressure_ratio = max(
            1 - reading.vacuum_m * model.pascals_per_metre / model.air_pressure_pa, 0.05
        )

    def save(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in _SAVED} | {"begun": self.begun}

    def restore(self, saved: dict[str, Any]) -> None:
        """Raises ValueError, KeyError or TypeError if `saved` is not what `save` gave."""
        for name in _SAVED:
            if not abs(value := float(saved[name])) < 1e12:
                raise ValueError("not a ledger")
            setattr(self, name, value)
        if self.blockage <= 0:
            raise ValueError("not a ledger")
        self.begun = bool(saved["begun"])
        self._last_m = self.zero_m + self.added_m + self.odd_m - self.air_m
