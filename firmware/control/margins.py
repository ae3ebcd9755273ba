"""The greatest flow that each limit allows now."""

import math

from firmware.control.gauge import Gauge
from firmware.control.line import Line
from shared_model import limits
from shared_model.messages import BAROMETER, OUTLET, SUPPLY, TEMPERATURE, WEIR
from shared_model.water import pascals_per_metre

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

NO_LIMIT = float("inf")
MODEL_DOUBT = 0.76  # with 40% less loss than the site file says, the flow is 1/0.77 of the model's
AIM_FRACTION = 0.94  # a move goes this far inside a limit, so that the next is hours away
SHUT_ROOM_M = 0.04  # with less vacuum than this to spare at rest, no useful flow is left
SHUT_HEAD_M = 0.12  # just over the interlock's, so that the valve shuts before that holds it
OPEN_HEAD_M = 0.2
BOILING_GUARD_M = 0.5  # this near to boiling the pump stops, and a siphon that will not stop is broken
FLAT_BATTERY = 0.92  # of the low-supply voltage: shut the valve while there is power to do it
BLOCKED_SCALE = 1.55  # times the model's flow term: more than its errors give with the valve open
SLOW_WEIGHT = 0.3


class Margins:
    """After `update`: over `greatest_m3_s` the valve must close, and a move goes to `aim_m3_s` at most."""

    def __init__(self, settings: "dict[str, Any]", line: Line, gauge: Gauge) -> None:
        self._settings = settings
        self._line = line
        self._gauge = gauge
        self.greatest_m3_s = 0.0
        self.aim_m3_s = 0.0
        self.limit = ""
        self.may_prime = False
        self.cold = False
        self.calm_m3_s = NO_LIMIT  # set against a vortex
        self.tailwater_m: float = settings["tailwater_m"]
        self._tailwater_known = False
        self._weir_m: float | None = None
        self._flat = False
        self._set_ceiling(settings["air_pressure_pa"], settings["temperature_c"])

    def _set_ceiling(self, air_pressure_pa: float, temperature_c: float) -> None:
        settings = self._settings
        boiling_m = limits.boiling_vacuum(air_pressure_pa, temperature_c)
        self.pascals_per_metre = pascals_per_metre(temperature_c)
        self.ceiling_m: float = boiling_m - settings["vapour_margin_m"]
        self.danger_m = max(self.ceiling_m, boiling_m - BOILING_GUARD_M)
        self._ceiling_name = "vapour"
        collapse_m = settings["collapse_vacuum_m"]
        self.buckles_first: bool = collapse_m is not None and collapse_m < self.danger_m
        if self.buckles_first:
            self.danger_m = collapse_m
            if collapse_m < self.ceiling_m:
                self.ceiling_m, self._ceiling_name = collapse_m, "collapse"

    def read(self, values: list[float | None]) -> None:
        """Take in the slow sensors. A lost one leaves its last value, or the site file's."""
        settings = self._settings
        outlet, temperature, barometer = values[OUTLET], values[TEMPERATURE], values[BAROMETER]
        if outlet is not None:
            self.tailwater_m += (SLOW_WEIGHT if self._tailwater_known else 1) * (outlet - self.tailwater_m)
            self._tailwater_known = True
        if temperature is not None or barometer is not None:
            celsius = settings["temperature_c"] if temperature is None else max(0.0, min(50.0, temperature))
            self._set_ceiling(settings["air_pressure_pa"] if barometer is None else barometer, celsius)
        if temperature is not None:
            self.cold = temperature <= settings["freezing_c"] + (1 if self.cold else 0)
        supply, weir = values[SUPPLY], values[WEIR]
        if supply is not None:
            self._flat = supply < settings["low_supply_v"] * (1 if self._flat else FLAT_BATTERY)
        if weir is None or self._weir_m is None:
            self._weir_m = weir
        else:
            self._weir_m += SLOW_WEIGHT * (weir - self._weir_m)

    def update(self, level_m: float, share: float, purge_vacuum_m: float | None) -> None:
        self.greatest_m3_s = self.aim_m3_s = NO_LIMIT
        self.limit = ""
        static_room_m = self.ceiling_m - self._settings["top_m"] + level_m
        if static_room_m < SHUT_ROOM_M:
            self._bound(self._ceiling_name, 0.0, 0.0)
        elif static_room_m < 2 * SHUT_ROOM_M:
            self._bound(self._ceiling_name, NO_LIMIT, 0.0)
        self._submergence(level_m)
        self._tailwater()
        if self._flat:
            self._bound("supply", 0.0, 0.0)
        self.may_prime = self.aim_m3_s > 0
        self._vacuum(level_m, max(0.0, static_room_m))
        self._site_flow(share)
        if purge_vacuum_m is not None:
            flow_m3_s = self._flow_at(level_m, purge_vacuum_m, 1)
            self._bound("purge", flow_m3_s, AIM_FRACTION * flow_m3_s)

    def _bound(self, name: str, greatest_m3_s: float, aim_m3_s: float) -> None:
        if greatest_m3_s < self.greatest_m3_s:
            self.greatest_m3_s = greatest_m3_s
        if aim_m3_s < self.aim_m3_s:
            self.aim_m3_s, self.limit = aim_m3_s, name

    def _vacuum(self, level_m: float, static_room_m: float) -> None:
        greatest = self._flow_at(level_m, self.ceiling_m - min(0.1, 0.25 * static_room_m), 0)
        aim = self._flow_at(level_m, self.ceiling_m - min(0.3, 0.5 * static_room_m), 0)
        if not self._gauge.good:
            # Open only as far as would be safe with twice the flow term; but do not close for that.
            blind = math.sqrt(
                0.5 * static_room_m / (self._line.apex_resistance + self._settings["peaks"][-1][1])
            )
            aim = min(aim, max(blind, self._line.flow_m3_s))
        self._bound(self._ceiling_name, greatest, aim)

    def _flow_at(self, level_m: float, vacuum_m: float, peaks: int) -> float:
        """The flow that brings the deepest vacuum to `vacuum_m`, reckoned from what the gauge reads now.

        It looks at the first `peaks` places, or all of them for 0. The first is the gauge itself.
        """
        line, gauge, settings = self._line, self._gauge, self._settings
        if not gauge.good:
            now_m = settings["top_m"] - level_m + gauge.scale * line.dynamic_m
        elif gauge.settled and abs(gauge.vacuum_m - settings["top_m"] + level_m - gauge.excess_m) < 0.15:
            now_m = settings["top_m"] - level_m + gauge.excess_m + max(0.0, gauge.air_m)
        else:
            now_m = gauge.vacuum_m + max(0.0, gauge.air_m)
        squared = line.flow_m3_s * line.flow_m3_s
        now_m = max(now_m, settings["top_m"] - level_m)
        scale = max(0.6, gauge.scale)
        # A blocked intake raises the scale but not the losses past the apex, which may be 20% off it.
        beyond = 1.2 * min(scale, 1.8)
        least = NO_LIMIT
        for depth_m, resistance in settings["peaks"][:peaks] if peaks else settings["peaks"]:
            room_m = vacuum_m - (now_m - depth_m + beyond * resistance * squared)
            slope = scale * line.apex_resistance + beyond * resistance
            # The slope is not sure: open short of the limit, and close past it.
            least = min(least, squared + room_m / (slope * (1.3 if room_m > 0 else 0.9)))
        return math.sqrt(max(0.0, least))

    def _submergence(self, level_m: float) -> None:
        settings = self._settings
        depth_m = level_m - self._line.pipe.intake_m - 0.007  # the level sensor's error
        if depth_m < limits.LEAST_SUBMERGENCE_M:
            flow_m3_s = 0.0
        elif settings["vortex_suppressor"]:
            flow_m3_s = self.calm_m3_s
        else:
            speed_m_s = limits.greatest_intake_speed(depth_m, self._line.pipe.points[0][3])
            flow_m3_s = min(self.calm_m3_s, MODEL_DOUBT * speed_m_s * settings["intake_area_m2"])
        near = depth_m < limits.LEAST_SUBMERGENCE_M + 0.015
        self._bound("submergence", flow_m3_s, 0.0 if near else AIM_FRACTION * flow_m3_s)

    def _tailwater(self) -> None:
        line, highest_m = self._line, self._settings["max_tailwater_m"]
        if line.head_m < OPEN_HEAD_M:
            self._bound("tailwater", 0.0 if line.head_m < SHUT_HEAD_M else NO_LIMIT, 0.0)
        if self._gauge.scale > BLOCKED_SCALE and self.tailwater_m < line.pipe.outlet_m:
            # Behind a blocked intake a wide open, free outlet stops running full, and air comes up it.
            self._bound("tailwater", 0.85 * line.full_flow_m3_s, 0.75 * line.full_flow_m3_s)
        if highest_m is not None:
            # In proportion to the room left, and opening by steps: the tailwater answers our own flow late.
            band_m = self._settings["tailwater_band_m"]
            part = (highest_m - 0.015 - self.tailwater_m) / band_m
            aim = min(part - 0.25, 0.2 + line.flow_m3_s / (line.full_flow_m3_s or 1))
            self._bound(
                "tailwater", max(0.0, part) * line.full_flow_m3_s, max(0.0, aim) * line.full_flow_m3_s
            )

    def _site_flow(self, share: float) -> None:
        greatest_m3_s, flow_m3_s = self._settings["max_flow_m3_s"], self._line.flow_m3_s
        if share <= 0:
            self._bound("share", 0.0, 0.0)
        elif greatest_m3_s is not None:
            allowed_m3_s = MODEL_DOUBT * share * greatest_m3_s
            if self._weir_m is not None and self._weir_m > 0.03 and flow_m3_s > 0 and self._gauge.settled:
                # The weir measures this siphon, within 5%: trust it over the model, within reason.
                measured_m3_s = 1.05 * self._settings["weir_rating"] * math.pow(self._weir_m, 2.5)
                allowed_m3_s = share * greatest_m3_s * min(1.3, flow_m3_s / measured_m3_s)
            elif self._weir_m is not None:
                allowed_m3_s = max(allowed_m3_s, min(flow_m3_s, 1.3 * share * greatest_m3_s))
            self._bound("max_flow", allowed_m3_s, 0.97 * allowed_m3_s)
