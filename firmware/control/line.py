"""The shared model of this siphon, kept cheap enough to ask every few seconds."""

import math

from shared_model.pipe import Pipe
from shared_model.valve import ValveCurve

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

REFRESH_FRACTION = 0.1  # a tenth more flow moves the friction factor by 2%
LEAST_REFERENCE = 0.3  # of the full flow: under this the valve is nearly all of the loss


class Line:
    """Flows here are the site file's: the true ones may be a quarter more or less."""

    def __init__(self, settings: "dict[str, Any]") -> None:
        self.pipe = Pipe(*settings["pipe"])
        self.curve = ValveCurve(settings["valve_curve"])
        self.head_m = 0.0
        self.flow_m3_s = 0.0
        self.full_flow_m3_s = 0.0
        self.dynamic_m = 0.0  # what the flow adds to the vacuum at the apex
        self._open_loss = self.curve.loss(100)
        self._opening_pct = 0.0
        self._loss = self.curve.loss(0)
        self._refresh(settings["full_flow_m3_s"])

    def _refresh(self, flow_m3_s: float) -> None:
        self._reference_m3_s = flow_m3_s
        self._resistance = self.pipe.resistance(flow_m3_s)
        self.apex_resistance = self.pipe.apex_resistance(flow_m3_s)

    def update(self, level_m: float, tailwater_m: float, opening_pct: float) -> None:
        self.head_m = max(0.0, self.pipe.head(level_m, tailwater_m))
        if opening_pct != self._opening_pct:
            self._opening_pct, self._loss = opening_pct, self.curve.loss(opening_pct)
            # Friction is taken anew only with a move, which the gauge's baseline allows for.
            flow = max(self._flow(self._loss), LEAST_REFERENCE * self.full_flow_m3_s)
            if flow > 0 and abs(flow - self._reference_m3_s) > REFRESH_FRACTION * flow:
                self._refresh(flow)
        self.flow_m3_s = self._flow(self._loss)
        self.full_flow_m3_s = self._flow(self._open_loss)
        self.dynamic_m = self.apex_resistance * self.flow_m3_s * self.flow_m3_s

    def _flow(self, valve_loss: float) -> float:
        return math.sqrt(self.head_m / (self._resistance + valve_loss * self.pipe.outlet_velocity_head))

    def opening(self, flow_m3_s: float) -> float:
        """The opening in per cent that gives this flow at the present head."""
        if flow_m3_s <= 1e-6 or self.head_m <= 0:
            return 0.0
        if flow_m3_s >= self.full_flow_m3_s:
            return 100.0
        needed = self.head_m / (flow_m3_s * flow_m3_s) - self._resistance
        return self.curve.opening(needed / self.pipe.outlet_velocity_head)
