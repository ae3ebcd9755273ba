"""valve_fault: the jump of the vacuum across a move, against the least that the move should make."""

import math

from gateway.alarms.delays import Alarms
from gateway.diagnosis import numbers as n
from gateway.diagnosis.line import Line
from gateway.quantities.display import Display
from gateway.samples import Sample
from gateway.site.hydraulics import SiphonModel
from shared_model import messages
from shared_model.pipe import area
from shared_model.water import G


class ValveCheck:
    KEPT = ("stuck_pct", "expected_m")

    def __init__(self, model: SiphonModel, line: Line, alarms: Alarms, show: Display) -> None:
        self.commanded_pct = math.nan
        self.settled_s = -math.inf  # when the flow will have answered the last move
        self.stuck_pct: float | None = None
        self.expected_m = 0.0  # of the moves that the vacuum has not answered
        self.suspect = False  # a controller's trims went unanswered, which only shutting can judge
        self._model, self._line, self._alarms, self._show = model, line, alarms, show
        fitted, pipe, site = model.siphon.discharge_valve, model.pipe, model.site
        self.stroke_s = n.TRAVEL_SLACK * (fitted.travel_time if fitted else 30.0)
        head_m = max(pipe.head(site.reservoir.level, site.outlet.level), 0.1)
        speed = pipe.flow(pipe.outlet_m + head_m, pipe.outlet_m) / area(pipe.apex_diameter_m)
        self._settle_s = n.SETTLE_S + n.COLUMN_TIMES * pipe.length_m * speed / (G * head_m)
        self._changed_s = self._arrives_s = -math.inf
        self._from_pct: float | None = None
        self._seen_m = self._variance = 0.0
        self._feedback_pct: float | None = None
        self._stood_pct: float | None = None  # the feedback before the last move
        self._flagged = self._answered = self._controlled = self.seen_shut = False

    def command(self, now_s: float, opening_pct: float) -> None:
        """The commanded opening has changed. A log shows it at once, while the valve takes its time."""
        move_pct, self.commanded_pct = abs(opening_pct - self.commanded_pct), opening_pct
        creeping = move_pct < n.CREEP_PCT and now_s - self._changed_s < n.CREEP_S and opening_pct > 0
        self._changed_s = now_s
        if now_s > self.settled_s:
            self._stood_pct = self._feedback_pct
        if math.isnan(move_pct) or (creeping and now_s > self.settled_s - self._settle_s / 2):
            return
        arrives_s = max(self._arrives_s, now_s) + move_pct / 100 * self.stroke_s
        self._arrives_s = min(arrives_s, now_s + self.stroke_s)
        self.driven(self._arrives_s)

    def driven(self, until_s: float) -> None:
        self.settled_s = max(self.settled_s, until_s + self._settle_s)

    @property
    def in_doubt(self) -> bool:
        """It may not have shut when told to."""
        return self._flagged or self.stuck_pct is not None

    @property
    def answers(self) -> bool:
        """The last move showed."""
        return self._from_pct is None and not self.in_doubt

    def forget(self) -> None:
        self._from_pct, self._seen_m, self._variance, self.suspect = None, 0.0, 0.0, False

    def _free(self) -> None:
        self.stuck_pct, self._answered = None, True
        self.forget()

    def weigh(
        self, from_pct: float, to_pct: float, added_m: float, head_m: float, jump_m: float, error_m: float
    ) -> None:
        """Add a move to those that the vacuum has not answered. The flow surely added `added_m` before it."""
        if self._from_pct is None or to_pct == 0 or self._variance > n.UNANSWERED_M**2:
            self.forget()
            self._from_pct = from_pct
        self._seen_m += jump_m
        self._variance += error_m * error_m
        error_m, line, expected_m = math.sqrt(self._variance), self._line, added_m
        if to_pct:  # the count may be far out, so the valve is taken to stand where a move shows least
            lost_pct = n.LOST_TRAVEL_PCT if self._from_pct else n.DEAD_TRAVEL_PCT
            by_pct = to_pct - self._from_pct
            by_pct = math.copysign(n.LEAST_TRAVEL * max(abs(by_pct) - lost_pct, 0.0), by_pct)
            expected_m = min(
                abs(line.added_m(min(at_pct + by_pct, 100.0), head_m) - line.added_m(at_pct, head_m))
                for at_pct in (self._from_pct, line.opening_pct(added_m, head_m))
            )
        # The board may miss a jump that is small, or that comes in a purge, and then goes by the level.
        if not to_pct:
            self.seen_shut = -jump_m > max(n.STEP_M, n.RESTRICTED * added_m)
        # From the seat, any clear jump shows that it moved, however little a blocked outlet lets pass.
        answer_m = n.ANSWER * expected_m if self._from_pct else min(n.ANSWER * expected_m, n.STEP_M)
        if abs(self._seen_m) > n.SIGMAS * error_m + answer_m:
            self._free()
        elif expected_m > n.UNANSWERED_M + (n.SIGMAS + 1) * error_m and self.stuck_pct is None:
            trim = bool(self._from_pct) or to_pct < n.SURELY_OFF_THE_SEAT_PCT
            self.suspect = self._controlled and to_pct > 0 and trim
            if not self.suspect:
                self.stuck_pct, self.expected_m = self._from_pct, expected_m

    def step(self, sample: Sample) -> None:
        flagged = bool(sample.flags & messages.VALVE_STUCK)
        self.seen_shut &= flagged or self.commanded_pct == 0
        self._flagged = flagged and not self.seen_shut
        self._controlled = sample.state is not None
        self._feedback_pct = position = sample.valve_position_pct
        if position is not None and sample.elapsed_s > self.settled_s:
            # A controller's count may be far out until it takes the feedback for it, if that has moved.
            stood_pct = position if self._stood_pct is None else self._stood_pct
            moved = self._controlled and self.commanded_pct and abs(position - stood_pct) > n.FEEDBACK_PCT / 2
            if abs(position - self.commanded_pct) > n.FEEDBACK_PCT and not moved:
                if self.stuck_pct is None or abs(position - self.stuck_pct) > n.CREEP_PCT:
                    self.stuck_pct = position
            elif self.stuck_pct is not None and abs(position - self.stuck_pct) > n.FEEDBACK_PCT / 2:
                self._free()
        self._answered |= self._flagged  # so that the alarm ends with the flag
        self._alarms.judge(
            "valve_fault", self.in_doubt or (False if self._answered else None), self._describe
        )

    def _describe(self) -> str:
        told = "told to shut" if self.commanded_pct == 0 else f"told to stand at {self.commanded_pct:.0f}%"
        look = "Look at the actuator, its fuse and its coupling, and for debris in the valve"
        if self._feedback_pct is not None:
            return f"the discharge valve was {told} and stands at {self._feedback_pct:.0f}%. {look}."
        if self.stuck_pct is None:
            return (
                f"the discharge valve was {told}, and the controller finds that it does not follow. {look}."
            )
        expected = self._show("vacuum", self.expected_m * self._model.pascals_per_metre)
        other = "; a blocked outlet would look the same" if self.stuck_pct < 1 else ""
        return (
            f"the discharge valve was {told} and seems stuck near {self.stuck_pct:.0f}%. The vacuum should "
            f"have changed by {expected} or more, and did not. {look}{other}."
        )
