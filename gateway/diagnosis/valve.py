"""valve_fault: the valve's commanded opening against what the vacuum, or its feedback, shows."""

import math
from typing import Any

from gateway.alarms.delays import Alarms
from gateway.quantities.display import Display
from gateway.samples import Sample
from gateway.site.hydraulics import SiphonModel
from shared_model import messages
from shared_model.pipe import area
from shared_model.water import G

TRAVEL_SLACK = 1.5  # an actuator may be slower than its plate
SETTLE_S = 5.0
COLUMN_TIMES = 3.0  # L V / g H is twice the column's time constant
CREEP_PCT = 1.0  # smaller changes that follow one another within CREEP_S are one slow movement
CREEP_S = 150.0
FEEDBACK_PCT = 8.0
# Moves that should have changed the vacuum by this, plus so many errors of measurement, and did not.
UNANSWERED_M, UNANSWERED_SIGMAS = 0.12, 6.0
UNANSWERED_PCT = 3.0  # less may be lost in backlash
STILL_M = 0.015
STALE_M = 0.05  # the error at which a sum of moves is no longer worth keeping


class ValveCheck:
    def __init__(self, model: SiphonModel, alarms: Alarms, show: Display) -> None:
        self.commanded_pct = math.nan
        self.settled_s = -math.inf  # when the flow will have answered the last move
        self.stuck_pct: float | None = None
        self._model, self._alarms, self._show = model, alarms, show
        fitted = model.siphon.discharge_valve
        self._s_per_pct = TRAVEL_SLACK * (fitted.travel_time if fitted else 30.0) / 100
        pipe, site = model.pipe, model.site
        head_m = max(pipe.head(site.reservoir.level, site.outlet.level), 0.1)
        speed = pipe.flow(pipe.outlet_m + head_m, pipe.outlet_m) / area(pipe.apex_diameter_m)
        self._settle_s = SETTLE_S + COLUMN_TIMES * pipe.length_m * speed / (G * head_m)
        self._changed_s = self._arrives_s = -math.inf
        self._from_pct: float | None = None
        self._expected_m = self._seen_m = self._variance = 0.0
        self._feedback_pct: float | None = None
        self._flagged = self._answered = False

    def command(self, now_s: float, opening_pct: float) -> None:
        """The commanded opening has changed. A log shows it at once, while the valve takes its time."""
        move_pct, self.commanded_pct = abs(opening_pct - self.commanded_pct), opening_pct
        creeping = move_pct < CREEP_PCT and now_s - self._changed_s < CREEP_S and opening_pct > 0
        self._changed_s = now_s
        if math.isnan(move_pct) or (creeping and now_s > self.settled_s - self._settle_s / 2):
            return
        self._arrives_s = min(
            max(self._arrives_s, now_s) + move_pct * self._s_per_pct, now_s + 100 * self._s_per_pct
        )
        self.settled_s = self._arrives_s + self._settle_s

    @property
    def weighing(self) -> bool:
        """Moves have been made that the vacuum has neither clearly answered nor clearly ignored."""
        return self._from_pct is not None

    def forget(self) -> None:
        self._from_pct, self._expected_m, self._seen_m, self._variance = None, 0.0, 0.0, 0.0

    def weigh(self, from_pct: float, to_pct: float, expected_m: float, seen_m: float, error_m: float) -> bool:
        """Add a move to the evidence. Returns whether the valve is now taken to be stuck."""
        if self._from_pct is None:
            self._from_pct = from_pct
        self._expected_m += expected_m
        self._seen_m += seen_m
        self._variance += error_m * error_m
        error_m = math.sqrt(self._variance)
        expected_m, seen_m = abs(self._expected_m), abs(self._seen_m)
        if seen_m > STILL_M + 3 * error_m:
            self._answered = True
            self.forget()
        elif expected_m > max(UNANSWERED_M + UNANSWERED_SIGMAS * error_m, 6 * seen_m):
            if abs(to_pct - self._from_pct) >= UNANSWERED_PCT:
                self.stuck_pct = self._from_pct
        elif error_m > STALE_M:
            self.forget()
        return self.stuck_pct is not None

    def free(self) -> None:
        self.stuck_pct, self._answered = None, True
        self.forget()

    def step(self, sample: Sample) -> None:
        self._flagged = bool(sample.flags & messages.VALVE_STUCK)
        self._feedback_pct = position = sample.valve_position_pct
        if position is not None and sample.elapsed_s > self.settled_s:
            apart_pct = abs(position - self.commanded_pct)
            if apart_pct > FEEDBACK_PCT:
                if self.stuck_pct is None or abs(position - self.stuck_pct) > 1:
                    self.stuck_pct = position
            elif self.stuck_pct is not None and abs(position - self.stuck_pct) > FEEDBACK_PCT / 2:
                self.free()
        if self._flagged:
            self._answered = True  # so that the alarm ends with the flag
        present = self._flagged or self.stuck_pct is not None
        self._alarms.judge("valve_fault", present or (False if self._answered else None), self._describe)

    def _describe(self) -> str:
        told = "told to shut" if self.commanded_pct == 0 else f"told to stand at {self.commanded_pct:.0f}%"
        look = "Look at the actuator, its fuse and its coupling, and for debris in the valve"
        if self._feedback_pct is not None:
            return f"the discharge valve was {told} and stands at {self._feedback_pct:.0f}%. {look}."
        if self.stuck_pct is None:
            return (
                f"the discharge valve was {told}, and the controller finds that it does not follow. {look}."
            )
        expected = self._show("vacuum", abs(self._expected_m) * self._model.pascals_per_metre)
        other = "; a blocked outlet would look the same" if self.stuck_pct < 1 else ""
        return (
            f"the discharge valve was {told} and seems stuck near {self.stuck_pct:.0f}%. The vacuum should "
            f"have changed by about {expected}, and did not. {look}{other}."
        )

    def save(self) -> dict[str, Any]:
        return {"stuck_pct": self.stuck_pct, "expected_m": self._expected_m}

    def restore(self, saved: dict[str, Any]) -> None:
        if saved["stuck_pct"] is not None:
            self.stuck_pct, self._expected_m = float(saved["stuck_pct"]), float(saved["expected_m"])
