"""The flow: foreseen from the valve's moves and the site file, and corrected by the gauge after each move."""

import math

from firmware.measure.gauge import JOLT_M
from shared_model.pipe import Pipe
from shared_model.valve import ValveCurve

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

REFRESH_FRACTION = 0.1  # a tenth more flow moves the friction factor by 2%
LEAST_REFERENCE = 0.3  # of the full flow: under this the valve is nearly all of the loss
MOVE_DOUBT = 0.5  # of the change that a move should make: late starts, backlash and the valve's curve
LOSS_DOUBT = 0.3  # of the losses before the apex
WIDE_OPEN = 0.88  # of the full flow: beyond this the flow says little of where the valve stands
LEAST_GAIN, GREATEST_GAIN = 0.7, 1.5
GREATEST_DEAD_PCT = 12.0  # that the first move from the seat may be out by


class Flow:
    """`opening_pct` is where the site file's valve would stand to pass this flow. It is not the count."""

    def __init__(self, settings: "dict[str, Any]") -> None:
        self.pipe = Pipe(*settings["pipe"])
        self._curve = ValveCurve(settings["valve_curve"])
        self.head_m = 0.0
        self.opening_pct = 0.0
        self.flow_m3_s = 0.0  # if the pipe is full
        self.full_flow_m3_s = 0.0
        self.added_m = 0.0  # to the vacuum at the apex
        self.settled_m = 0.0  # what it added before the move in hand
        self.measured = False  # the gauge had a clear sight of the last move
        self._gain = 1.0  # the flow that the gauge shows with the valve wide open, over the site file's
        self._dead_pct = 0.0
        self._conductance = self._root_head = 0.0  # the site file's flow at one metre of head
        self._refresh(settings["full_flow_m3_s"])

    def _refresh(self, flow_m3_s: float) -> None:
        self._reference_m3_s = flow_m3_s
        self._resistance = self.pipe.resistance(flow_m3_s)
        self.apex_resistance = self.pipe.apex_resistance(flow_m3_s)
        self._widest = self._model(100)

    def _model(self, opening_pct: float) -> float:
        loss = self._curve.loss(opening_pct)
        return math.sqrt(1 / (self._resistance + loss * self.pipe.outlet_velocity_head))

    def _opening(self, conductance: float) -> float:
        if conductance <= 1e-9:
            return 0.0
        loss = (1 / (conductance * conductance) - self._resistance) / self.pipe.outlet_velocity_head
        return self._curve.opening(loss)

    def update(self, level_m: float, tailwater_m: float) -> None:
        self.head_m = max(0.0, self.pipe.head(level_m, tailwater_m))
        self._root_head = math.sqrt(self.head_m)
        self._publish()

    def moved(self, by_pct: float, from_seat: bool) -> None:
        self.place(max(0.0, min(self.opening_pct + by_pct - (self._dead_pct if from_seat else 0.0), 100.0)))

    def place(self, opening_pct: float) -> None:
        flow_m3_s = max(self._model(opening_pct), LEAST_REFERENCE * self._widest) * self._root_head
        if flow_m3_s > 0 and abs(flow_m3_s - self._reference_m3_s) > REFRESH_FRACTION * flow_m3_s:
            self._refresh(flow_m3_s)
        self.opening_pct, self._conductance = opening_pct, self._model(opening_pct)
        self._publish()

    def _publish(self) -> None:
        scale = self._gain * self._root_head
        self.flow_m3_s = flow_m3_s = scale * self._conductance
        self.full_flow_m3_s = scale * self._widest
        self.added_m = self.apex_resistance * flow_m3_s * flow_m3_s

    def flow_at(self, opening_pct: float) -> float:
        """By the site file alone."""
        return self._model(opening_pct) * self._root_head if opening_pct > 0 else 0.0

    def flow_adding(self, added_m: float) -> float:
        return math.sqrt(max(0.0, added_m) / self.apex_resistance)

    def correct(self, jump_m: float, noise_m: float, from_seat: bool) -> None:
        """Weigh the jump that the gauge saw across a move against the one that was foreseen."""
        foreseen_m, foreseen_pct = self.added_m - self.settled_m, self.opening_pct
        doubt = (MOVE_DOUBT * max(abs(foreseen_m), abs(jump_m))) ** 2
        error = noise_m * noise_m + 1e-6
        if jump_m < foreseen_m < 0:  # what is left is a small difference between two large, rough figures
            doubt, error = min(doubt, self.added_m * self.added_m), error + (LOSS_DOUBT * jump_m) ** 2
        weight = doubt / (doubt + error)
        self.measured = noise_m < JOLT_M / 3
        self.take(self.flow_adding(self.added_m + weight * (jump_m - foreseen_m)))
        if from_seat:
            dead_pct = self._dead_pct + foreseen_pct - self.opening_pct
            self._dead_pct = max(-GREATEST_DEAD_PCT, min(dead_pct, GREATEST_DEAD_PCT))

    def take(self, flow_m3_s: float) -> None:
        """This is the flow now. It places the valve, or near wide open gives the pipe's own error."""
        if self._root_head <= 0:
            return
        seen, wide = flow_m3_s / self._root_head, WIDE_OPEN * self._widest
        if seen / self._gain < wide and (self._conductance < wide or seen < LEAST_GAIN * self._conductance):
            self._conductance = seen / self._gain
        else:
            self._conductance = max(self._conductance, wide, min(seen / GREATEST_GAIN, self._widest))
            self._gain = max(LEAST_GAIN, min(seen / self._conductance, GREATEST_GAIN))
        self.opening_pct = self._opening(self._conductance)
        self._publish()

    def move_for(self, flow_m3_s: float, from_seat: bool = False) -> float:
        """The move in per cent that should give this flow, or come nearest to it."""
        if self._root_head <= 0:
            return -self.opening_pct
        goal_pct = self._opening(min(flow_m3_s / (self._gain * self._root_head), 2 * self._widest))
        return goal_pct - self.opening_pct + (self._dead_pct if from_seat else 0.0)
