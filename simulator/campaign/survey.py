"""A true siphon's steady states, as if measured on site: to size a fault, and to tune the baseline."""

import math
from collections.abc import Callable

from gateway.site import Site
from gateway.site.hydraulics import SiphonModel
from shared_model.limits import greatest_intake_speed
from simulator.plant import Plant
from simulator.plant.wear import SLUG_GAP_S
from simulator.scenario import Scenario

ROOM_M = 0.3  # of vacuum that a careful owner leaves inside a limit
MEAN_SLUG = 0.75  # of the greatest


class Survey:
    def __init__(self, site: Site, scenario: Scenario, index: int) -> None:
        self._site = site
        self._plant = Plant(site, scenario)  # its own, since surveying moves the valve
        self.true = self._plant.siphons[index]
        self.pipe = self.true.pipe
        self._model = SiphonModel(site, site.siphons[index])
        self.ruin_m = min(self.true.fluid.boiling_m, self._model.collapse_vacuum_m or math.inf)
        self.vapour_limit_m = self.true.fluid.boiling_m - site.limits.vapour_margin
        self.level_m = site.reservoir.level
        self.surface_m2 = self._plant.pond.surface(self._plant.volume_m3)
        self._inflow_m3_s = self._plant.inflow_m3_s
        if scenario.severity:  # the least of a day, with no storm
            weather = self._plant.weather
            self._inflow_m3_s = scenario.inflow[0][1] * (1 - weather.inflow_swing)
            self._inflow_m3_s -= weather.evaporation_m_s * self.surface_m2
        self.opening_pct = self.widest(self._is_allowed)
        self.flow_m3_s = self.flow(self.level_m, self.opening_pct)

    def flow(self, level_m: float, opening_pct: float, blockage: float = 0.0) -> float:
        """`blockage` is an added resistance."""
        self.true.valve.place(opening_pct)
        flow = self.true.free_flow_m3_s
        for _ in range(6):
            self.pipe.tune(flow)
            tailwater_m = self._site.outlet.level + self._plant.weather.pool_m(flow * len(self._site.siphons))
            head_m = max(level_m - max(tailwater_m, self.pipe.outlet_m), 0.0)
            head_m -= min(self.true.wear.trapped_m, head_m / 2)
            flow = math.sqrt(head_m / (self.pipe.to_end + self.true.valve.resistance + blockage))
        return flow

    def gauge_m(self, level_m: float, flow_m3_s: float) -> float:
        """With the chamber full."""
        self.pipe.tune(flow_m3_s)
        return self.pipe.top_m - level_m + self.pipe.to_apex * flow_m3_s**2

    def deepest_m(self, level_m: float, flow_m3_s: float) -> float:
        gauge_m, pipe = self.gauge_m(level_m, flow_m3_s), self.pipe
        return gauge_m + max(pipe.peak_m - pipe.top_m + pipe.apex_to_peak * flow_m3_s**2, 0.0)

    def widest(self, allows: Callable[[float], bool]) -> float:
        """The greatest opening whose flow at the starting level is allowed."""
        low, high = 0.0, 100.0
        for _ in range(14):
            middle = (low + high) / 2
            low, high = (middle, high) if allows(self.flow(self.level_m, middle)) else (low, middle)
        return low

    def _is_allowed(self, flow_m3_s: float) -> bool:
        site, pipe = self._site, self.pipe
        rate_m_s = site.reservoir.max_drawdown_rate or math.inf
        together_m3_s = min(rate_m_s * self.surface_m2 + self._inflow_m3_s, site.limits.max_flow or math.inf)
        speed_m_s = greatest_intake_speed(self.level_m - pipe.intake_m, pipe.intake_diameter_m)
        return (
            flow_m3_s <= min(together_m3_s / len(site.siphons), speed_m_s * self._model.intake_area_m2)
            and self.deepest_m(self.level_m, flow_m3_s) < min(self.vapour_limit_m, self.ruin_m) - ROOM_M
        )

    @property
    def vacuum_m(self) -> float:
        return self.gauge_m(self.level_m, self.flow_m3_s)

    @property
    def healthy_air_m3_s(self) -> float:
        """Free air out of solution."""
        fluid = self.true.fluid
        excess = fluid.solubility * self.vacuum_m / fluid.atmosphere_m
        return excess * self.true.draws.dissolved_air * self.flow_m3_s

    @property
    def usual_air_m3_s(self) -> float:
        """A day's mean of the free air that comes with no fault: out of solution, seeping and in slugs."""
        wear = self.true.wear
        slugs_m3_s = MEAN_SLUG * wear.slug * self.chamber_air_m3 / SLUG_GAP_S
        return self.healthy_air_m3_s * (1 - wear.outgassing_swing / 2) + wear.seep_m3_s + slugs_m3_s

    @property
    def chamber_air_m3(self) -> float:
        """The free air that empties the chamber."""
        fluid, pipe = self.true.fluid, self.pipe
        pressure_m = fluid.boiling_m - self.vacuum_m + pipe.top_m - pipe.crown_m
        return pipe.chamber_m3 * pressure_m / fluid.atmosphere_m

    @property
    def pumped_air_m3_s(self) -> float:
        """The free air that a vacuum pump takes from the running siphon."""
        return self.true.capacity_m3_s * max(1 - self.vacuum_m / self.true.column.ultimate_m, 0.0)
