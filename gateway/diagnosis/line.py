"""The site file's line, as the gauge sees it: what the flow adds to the vacuum, and the flow behind that."""

import math

from gateway.diagnosis import numbers as n
from gateway.site.hydraulics import SiphonModel

_MOST_SHARE = 0.95
_SHUT_PCT = 0.05


class Line:
    """The flow adds a share of the head: the resistance up to the apex, over that of the whole line."""

    def __init__(self, model: SiphonModel) -> None:
        self._model, pipe = model, model.pipe
        head_m = max(pipe.head(model.site.reservoir.level, model.site.outlet.level), 0.5)
        self._full_m3_s = pipe.flow(pipe.outlet_m + head_m, pipe.outlet_m)
        self._tuned_m3_s = 0.0
        self._tune(self._full_m3_s / 2)

    def _tune(self, flow_m3_s: float) -> None:
        flow_m3_s = max(flow_m3_s, self._full_m3_s / 20)
        if abs(flow_m3_s - self._tuned_m3_s) > 0.05 * flow_m3_s:
            pipe, self._tuned_m3_s = self._model.pipe, flow_m3_s
            self._to_apex, self._to_end = pipe.apex_resistance(flow_m3_s), pipe.resistance(flow_m3_s)
            self.apex_loss = self._to_apex / pipe.apex_velocity_head  # as a K, with the velocity head

    def _resistance(self, opening_pct: float) -> float:
        if opening_pct < _SHUT_PCT:
            return math.inf
        return self._to_end + self._model.valve_loss(opening_pct) * self._model.pipe.outlet_velocity_head

    def added_m(self, opening_pct: float, head_m: float) -> float:
        return head_m * self._to_apex / self._resistance(opening_pct)

    def odds(self, added_m: float, head_m: float) -> float:
        """The losses before the apex over those after it, where the flow adds so much."""
        share = min(max(added_m, n.LEAST_ERROR_M) / max(head_m, 0.1), _MOST_SHARE)
        return share / (1 - share)

    def is_blocked(self, blockage: float, part: float = 1.0) -> bool:
        """Whether those odds have changed by this part of what is named, before the apex or after it."""
        if blockage > 1:
            return blockage - 1 > part * n.BLOCKAGE / self.apex_loss
        return 1 / blockage - 1 > part * max(n.RESTRICTION / self.apex_loss, n.LEAST_RESTRICTION - 1)

    def least_added_m(self, rising: bool) -> float:
        """A change is held against no less, or a step of condensate would pass for a blockage."""
        fall = max(n.RESTRICTION / self.apex_loss, n.LEAST_RESTRICTION - 1)
        return n.CONDENSATE_M * (self.apex_loss / n.BLOCKAGE if rising else 1 + 1 / fall)

    def opening_pct(self, added_m: float, head_m: float) -> float:
        """At which the site file's valve would add so much."""
        if added_m <= 0 or self._model.valve is None:
            return 0.0
        valve = head_m * self._to_apex / added_m - self._to_end
        return self._model.valve.opening(max(valve, 0.0) / self._model.pipe.outlet_velocity_head)

    def flow(
        self, added_m: float, error_m: float, opening_pct: float, head_m: float, blockage: float
    ) -> tuple[float, float]:
        """The flow and its relative error. The gauge and the count each weigh by how well they know."""
        resistance = self._resistance(opening_pct)
        if head_m <= 0 or resistance == math.inf:
            return 0.0, 0.0
        to_apex = self._to_apex * max(blockage, 1.0)
        rest = (resistance - self._to_apex) / min(blockage, 1.0)
        by_count = math.sqrt(head_m / (to_apex + rest))
        count_error = n.MODEL_ERROR * (1 - self._to_end / resistance) + n.LOSS_ERROR / 2
        by_gauge = math.sqrt(max(added_m, error_m / 2) / to_apex)
        gauge_error = math.hypot(error_m / (2 * max(added_m, error_m / 2)), n.LOSS_ERROR / 2)
        weight = count_error**2 / (count_error**2 + gauge_error**2)
        flow_m3_s = by_count * (by_gauge / by_count) ** weight
        self._tune(flow_m3_s)
        return flow_m3_s, math.hypot(gauge_error * math.sqrt(weight), n.LOSS_ERROR)
