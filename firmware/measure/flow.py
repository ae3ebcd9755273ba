"""The flow: foreseen from the valve's count and the site file, and corrected by the gauge after each move."""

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
LEAST_GAIN, GREATEST_GAIN = 0.5, 2.0  # times the model's flow; beyond these the gauge is not believed


class Flow:
    """The line is kept as its conductance, the flow at one metre of head."""

    def __init__(self, settings: "dict[str, Any]") -> None:
        self.pipe = Pipe(*settings["pipe"])
        self._curve = ValveCurve(settings["valve_curve"])
        self.head_m = 0.0
        self.flow_m3_s = 0.0  # if the pipe is full
        self.full_flow_m3_s = 0.0
        self.added_m = 0.0  # to the vacuum at the apex
        self.settled_m = 0.0  # what it added before the move in hand
        self.measured = False  # the gauge had a clear sight of the last move
        self._conductance = self._modelled = self._root_head = 0.0
        self._gain = 1.0
        self._opening_pct = 0.0
        self._refresh(settings["full_flow_m3_s"])

    def _refresh(self, flow_m3_s: float) -> None:
        self._reference_m3_s = flow_m3_s
        self._resistance = self.pipe.resistance(flow_m3_s)
        self.apex_resistance = self.pipe.apex_resistance(flow_m3_s)
        self._widest = self._model(100)

    def _model(self, opening_pct: float) -> float:
        loss = self._curve.loss(opening_pct)
        return math.sqrt(1 / (self._resistance + loss * self.pipe.outlet_velocity_head))

    def update(self, level_m: float, tailwater_m: float, opening_pct: float) -> None:
        self.head_m = max(0.0, self.pipe.head(level_m, tailwater_m))
        self._root_head = math.sqrt(self.head_m)
        if opening_pct != self._opening_pct:
            flow_m3_s = max(self._model(opening_pct), LEAST_REFERENCE * self._widest) * self._root_head
            if flow_m3_s > 0 and abs(flow_m3_s - self._reference_m3_s) > REFRESH_FRACTION * flow_m3_s:
                self._refresh(flow_m3_s)
            modelled = self._model(opening_pct)
            if modelled < self._modelled:
                self._conductance *= modelled / self._modelled
            else:
                self._conductance += self._gain * (modelled - self._modelled)
            self._opening_pct, self._modelled = opening_pct, modelled
        self._publish()

    def _publish(self) -> None:
        self.flow_m3_s = flow_m3_s = self._conductance * self._root_head
        self.full_flow_m3_s = flow_m3_s + self._gain * (self._widest - self._modelled) * self._root_head
        self.added_m = self.apex_resistance * flow_m3_s * flow_m3_s

    def flow_adding(self, added_m: float) -> float:
        return math.sqrt(max(0.0, added_m) / self.apex_resistance)

    def correct(self, jump_m: float, noise_m: float) -> None:
        """Weigh the jump that the gauge saw across a move against the one that was foreseen."""
        foreseen_m = self.added_m - self.settled_m
        doubt = (MOVE_DOUBT * max(abs(foreseen_m), abs(jump_m))) ** 2
        weight = doubt / (doubt + noise_m * noise_m + 1e-6)
        self.measured = noise_m < JOLT_M / 3
        self.take(self.flow_adding(self.added_m + weight * (jump_m - foreseen_m)))

    def take(self, flow_m3_s: float) -> None:
        """This is the flow now."""
        if self._root_head > 0:
            # A valve that did not close may pass any flow up to the open one's.
            greatest = GREATEST_GAIN * (self._modelled if self.added_m > self.settled_m else self._widest)
            greatest = max(greatest, self.flow_adding(self.settled_m) / self._root_head)
            self._conductance = max(LEAST_GAIN * self._modelled, min(flow_m3_s / self._root_head, greatest))
            if self._modelled > 0:
                self._gain = max(0.8, min(self._conductance / self._modelled, 1.5))
            self._publish()

    def opening(self, flow_m3_s: float) -> float:
        """The count in per cent at which this flow is expected."""
        if flow_m3_s <= 1e-6 or self.head_m <= 0:
            return 0.0
        wanted = flow_m3_s / self._root_head
        if wanted < self._conductance:
            modelled = self._modelled * wanted / self._conductance
        else:
            modelled = self._modelled + (wanted - self._conductance) / self._gain
        if modelled <= 0:
            return 0.0
        if modelled >= self._widest:
            return 100.0
        loss = (1 / (modelled * modelled) - self._resistance) / self.pipe.outlet_velocity_head
        return self._curve.opening(loss)
