"""The greatest flow that each limit allows now."""

import math

from firmware.measure.gauge import JOLT_M, ZERO_DOUBT_M
from firmware.measure.measurements import Measurements
from firmware.safety.shutting import CLEAR_M
from shared_model import limits

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

NO_LIMIT = float("inf")
# The true flow may be a seventh over the one that the gauge gives, with 30% less loss before the apex than
# the site file says. Where the gauge cannot see the flow, the valve's curve is in doubt too.
GAUGE_DOUBT, MODEL_DOUBT = 0.88, 0.7
VORTEX_SLACK = 1.1  # the rules for submergence hold a margin, and a vortex that does come is calmed
WEIR_DOUBT = 0.96
AIM_FRACTION = 0.97  # a move goes this far inside a limit, so that the next is hours away
SHUT_ROOM_M, AIM_ROOM_M = 0.1, 0.25  # of vacuum, inside the ceiling
COLLAPSE_ROOM_M = 0.25  # more, for the gauge's zero: that ceiling has no margin of its own to spend
OPENING_SURGE_M = 0.3  # at the apex, from a stroke of `open_stroke_ms`
BLOCKED_SCALE = 2.0  # times the vacuum that the flow should add: more than leaves and slime give
POOL_LAG_S = 300.0  # the tailwater answers the flow about this late
POOL_RISE_M = 0.8  # at half the full flow, until it has been seen
TAILWATER_ROOM_M = 0.0, 0.01  # under its limit: where the valve closes, and where a move aims


class Margins:
    """After `update`: over `greatest_m3_s` the valve must close, and a move goes to `aim_m3_s` at most."""

    def __init__(self, settings: "dict[str, Any]", measured: Measurements) -> None:
        self._settings = settings
        self._measured = measured
        self.greatest_m3_s = self.aim_m3_s = 0.0
        self.limit = ""
        self.urgent = False  # the vacuum is too deep, and cannot wait for the last move to be measured
        self.calm_m3_s = NO_LIMIT  # set against a vortex
        self._scale = 1.0  # the vacuum that the flow adds, over what it should: more behind a blockage
        self._now_m = 0.0  # the vacuum at the gauge, were the chamber full
        self._pooled_m3_s = 0.0  # the flow that the tailwater has answered so far
        self._lowest_tailwater_m: float = settings["tailwater_m"]
        self._pool_s_m2 = 0.0  # the tailwater's rise for each m^3/s

    def update(self, seconds: int, share: float, purge_vacuum_m: float | None) -> None:
        self.greatest_m3_s = self.aim_m3_s = NO_LIMIT
        self.limit = ""
        flow, doubt = self._measured.flow, MODEL_DOUBT
        if flow.measured and flow.added_m > 0:
            doubt = max(doubt, GAUGE_DOUBT / math.sqrt(1 + self._measured.gauge.noise_m / flow.added_m))
        self._vacuum()
        self.urgent = flow.flow_m3_s > self.greatest_m3_s
        self._submergence(doubt * VORTEX_SLACK)
        self._outlet(seconds)
        self._site_flow(share, doubt)
        if purge_vacuum_m is not None:
            peak = self._settings["peaks"][:1]
            self._bound(
                "purge", self._flow_at(purge_vacuum_m, peak), self._flow_at(purge_vacuum_m - 0.2, peak)
            )

    def _bound(self, name: str, greatest_m3_s: float, aim_m3_s: float) -> None:
        if greatest_m3_s < self.greatest_m3_s:
            self.greatest_m3_s = greatest_m3_s
        if aim_m3_s < self.aim_m3_s:
            self.aim_m3_s, self.limit = aim_m3_s, name

    def _vacuum(self) -> None:
        measured, peaks = self._measured, self._settings["peaks"]
        gauge, flow, around = measured.gauge, measured.flow, measured.around
        lift_m = self._settings["top_m"] - measured.level.quick_m
        if not gauge.good:
            added_m = self._scale * flow.added_m
        else:
            # The baseline is the quiet figure. The present reading counts once it is clearly deeper.
            added_m = gauge.vacuum_m - lift_m - 2 * gauge.rough_m + max(0.0, gauge.air_m)
            if not gauge.moved:
                added_m = max(added_m - (0.0 if gauge.settled else JOLT_M), gauge.full_m + gauge.zero_m)
            if flow.added_m > 0 and (gauge.settled or gauge.vacuum_m > around.ceiling_m):
                self._scale = max(1.0, (added_m - gauge.zero_m - ZERO_DOUBT_M / 2) / flow.added_m)
        self._now_m = lift_m + max(0.0, added_m - min(gauge.zero_m, 0.0))
        spare_m = max(0.0, around.ceiling_m - lift_m)
        ceiling_m = around.ceiling_m - (
            min(COLLAPSE_ROOM_M, spare_m / 4) if around.ceiling_name == "collapse" else 0
        )
        aim_m3_s = self._flow_at(ceiling_m - min(AIM_ROOM_M, spare_m / 2), peaks)
        if (
            not gauge.good
        ):  # open only as far as would be safe with twice the losses; but do not close for that
            blind_m3_s = math.sqrt(0.5 * spare_m / (flow.apex_resistance + peaks[-1][1]))
            aim_m3_s = min(aim_m3_s, max(blind_m3_s, flow.flow_m3_s))
        self._bound(
            around.ceiling_name, self._flow_at(ceiling_m - min(SHUT_ROOM_M, spare_m / 4), peaks), aim_m3_s
        )

    def brisk_m3_s(self) -> float:
        """Up to this flow there is room for the surge of opening in one go."""
        settings = self._settings
        surge_m = OPENING_SURGE_M * settings["open_stroke_ms"] / settings["travel_ms"]
        return self._flow_at(self._measured.around.danger_m - surge_m, settings["peaks"])

    def _flow_at(self, vacuum_m: float, peaks: list[list[float]]) -> float:
        """The flow that brings the deepest of these places to `vacuum_m`, from what the gauge reads now."""
        flow = self._measured.flow
        squared = flow.flow_m3_s * flow.flow_m3_s
        # A blocked intake raises the scale but not the losses past the apex, which may be 20% off it.
        beyond = 1.2 * min(self._scale, 1.8)
        least = NO_LIMIT
        for depth_m, resistance in peaks:
            room_m = vacuum_m - (self._now_m - depth_m + beyond * resistance * squared)
            slope = self._scale * flow.apex_resistance + beyond * resistance
            # The slope is not sure: open short of the limit, and close past it.
            least = min(least, squared + room_m / (slope * (1.2 if room_m > 0 else 0.9)))
        return math.sqrt(max(0.0, least))

    def _submergence(self, doubt: float) -> None:
        flow_m3_s, pipe = self.calm_m3_s, self._measured.flow.pipe
        if not self._settings["vortex_suppressor"]:
            depth_m = self._measured.level.lowest_m - pipe.intake_m
            speed_m_s = limits.greatest_intake_speed(depth_m, pipe.points[0][3])
            flow_m3_s = min(flow_m3_s, doubt * speed_m_s * self._settings["intake_area_m2"])
        self._bound("submergence", flow_m3_s, AIM_FRACTION * flow_m3_s)

    def _outlet(self, seconds: int) -> None:
        flow, tailwater_m = self._measured.flow, self._measured.around.tailwater_m
        full_m3_s, highest_m = flow.full_flow_m3_s, self._settings["max_tailwater_m"]
        if self._scale > BLOCKED_SCALE and tailwater_m < flow.pipe.outlet_m:
            # Behind a blocked intake a wide open, free outlet stops running full, and air comes up it.
            self._bound("tailwater", 0.85 * full_m3_s, 0.75 * full_m3_s)
        if highest_m is None or full_m3_s <= 0:
            return
        # The rise is taken as in proportion to the flow. A pool's is less steep, so each move falls short.
        self._pooled_m3_s += (flow.flow_m3_s - self._pooled_m3_s) * min(1.0, seconds / POOL_LAG_S)
        base_m = self._lowest_tailwater_m = min(self._lowest_tailwater_m, tailwater_m)
        if self._pooled_m3_s > max(0.4 * flow.flow_m3_s, 0.02 * full_m3_s) and flow.flow_m3_s > 0:
            self._pool_s_m2 = max(tailwater_m - base_m, CLEAR_M) / self._pooled_m3_s
        rise = self._pool_s_m2 or 2 * POOL_RISE_M / full_m3_s
        greatest_m3_s, aim_m3_s = (
            max(0.0, highest_m - room_m - base_m) / rise for room_m in TAILWATER_ROOM_M
        )
        if tailwater_m < highest_m - CLEAR_M:  # there is room, whatever was learned
            greatest_m3_s, aim_m3_s = max(greatest_m3_s, flow.flow_m3_s), max(aim_m3_s, 0.1 * full_m3_s)
        if tailwater_m < highest_m and flow.flow_m3_s < 1.25 * self._pooled_m3_s:  # wait and see
            greatest_m3_s = max(greatest_m3_s, flow.flow_m3_s)
        self._bound("tailwater", max(greatest_m3_s, aim_m3_s), aim_m3_s)

    def _site_flow(self, share: float, doubt: float) -> None:
        greatest_m3_s, measured = self._settings["max_flow_m3_s"], self._measured
        if share <= 0:
            self._bound("share", 0.0, 0.0)
        elif greatest_m3_s is not None:
            weir_m, flow_m3_s = measured.around.weir_m, measured.flow.flow_m3_s
            if weir_m is not None and weir_m > 0.03 and flow_m3_s > 0:
                # The weir measures this siphon: trust it over the gauge, within reason.
                weir_m3_s = self._settings["weir_rating"] * math.pow(weir_m, 2.5)
                doubt = min(1.5, WEIR_DOUBT * flow_m3_s / weir_m3_s) if measured.steady else 1.5
            allowed_m3_s = doubt * share * greatest_m3_s
            self._bound("max_flow", allowed_m3_s, AIM_FRACTION * allowed_m3_s)
