"""Holds a run against the site's limits, on the plant's true values."""

import math

from gateway.site.hydraulics import SiphonModel
from simulator.allowance import LOOK_EVERY_S, Allowance
from simulator.limit import Limit
from simulator.order import Order
from simulator.plant import Plant
from simulator.stream import Stream

AHEAD_OF_RATE_M = 0.02  # over any stretch of time
BELOW_TARGET_M = 0.02
BOILING_WITHIN_M = 0.1  # the pocket swells without bound near vapour pressure, so never quite reaches it
OVER_MAX_FLOW = 1.05  # the flow is not measured, and its estimate is held to 5%
FLOW_MEAN_S = 60.0
OVER_TAILWATER_M = 0.02
TAILWATER_GRACE_S = 600  # to see the rise through the waves, and shut
TRICKLE = 0.02  # of the open siphons' flow
WEEPING = 2.0  # times what the seats weep at the start: no more than this, and the valves are shut


class Judge:
    """Allows for the level sensors' slow errors, evaporation and weeping, where the plant has any of them."""

    def __init__(self, plant: Plant, start_s: float | None = None) -> None:
        """`start_s` is the Unix time at which the run begins, if that is not the scenario's."""
        site = plant.site
        self._plant = plant
        self.order = Order(plant, plant.scenario.start.timestamp() if start_s is None else start_s)
        self.stream = Stream(plant, self.order)
        self._floor_m = min(site.reservoir.target, plant.level_m)
        self._last_m = self.lowest_level_m = plant.level_m
        self.ahead_m = self._mean_flow_m3_s = 0.0
        self._flooding_s = 0
        self._highest_tailwater_m = site.outlet.max_level
        self._trickle_m3_s = TRICKLE * sum(siphon.free_flow_m3_s for siphon in plant.siphons)

        self.rate = Limit("rate", "m", AHEAD_OF_RATE_M)
        self.target = Limit("target", "m", BELOW_TARGET_M)
        self._flow = Limit("max_flow", "m3_s", OVER_MAX_FLOW * (site.limits.max_flow or math.inf))
        self._tailwater = Limit("tailwater", "s", TAILWATER_GRACE_S)
        has_rate = site.reservoir.max_drawdown_rate or any(stage.rate for stage in site.stages)
        self.limits = [self.rate, self.target] if has_rate else [self.target]
        self.limits += [self.order.limit] * bool(site.stages) + self.stream.limits
        self._weep_m3_s = WEEPING * sum(true.wear.weep * true.free_flow_m3_s for true in plant.siphons)
        errors = [instruments.ordinary for instruments in plant.instruments]
        self._allowances: list[Allowance] = []
        if self._weep_m3_s or plant.weather.evaporation_m_s or any(each.levels_wander for each in errors):
            self._allowances = [Allowance(each.slow_m) for each in errors]
            self.rate.without_allowance = self.target.without_allowance = 0.0
        self._drawn_under_m = 0.0  # how much of the depth under the target the siphons have drawn
        self._read_high_m = self._read_low_m = 0.0
        self._looked_m = plant.level_m
        self._vacuums = []
        for siphon, true in zip(site.siphons, plant.siphons, strict=True):
            boiling = Limit("boiling", "m", true.fluid.boiling_m - BOILING_WITHIN_M, siphon=siphon.id)
            collapse_m = SiphonModel(site, siphon).collapse_vacuum_m
            own = (
                [boiling]
                if collapse_m is None
                else [boiling, Limit("collapse", "m", collapse_m, siphon=siphon.id)]
            )
            self._vacuums.append((true, own))
            self.limits += own
        self._watches_outflow = site.limits.max_flow is not None or site.outlet.max_level is not None
        if site.limits.max_flow is not None:
            self.limits.append(self._flow)
        if site.outlet.max_level is not None:
            self.limits.append(self._tailwater)

    @property
    def broken(self) -> list[Limit]:
        return [limit for limit in self.limits if limit.broken_at_s is not None]

    def step(self) -> None:
        """Call after every second of the plant."""
        plant = self._plant
        level_m = plant.level_m
        # The most by which any stretch that ends now has outrun the rate.
        ahead_m = self.ahead_m + self._last_m - level_m - self.order.rate_m_s
        self.ahead_m, self._last_m = ahead_m if ahead_m > 0 else 0.0, level_m
        if level_m < self.lowest_level_m:
            self.lowest_level_m = level_m
        if self._allowances:
            if plant.time_s % LOOK_EVERY_S == 0:
                self._judge_with_allowance()
        else:
            if ahead_m > self.rate.worst:
                self.rate.note(ahead_m, plant.time_s)
            if level_m < self._floor_m:
                self.target.note(self._floor_m - level_m, plant.time_s)
        for true, limits in self._vacuums:
            if true.column.max_vacuum_m > limits[0].worst:
                for limit in limits:
                    limit.note(true.max_vacuum_m, plant.time_s)
        if self._watches_outflow:
            self._watch_outflow()
        if self.stream.limits:
            self.stream.step()
        if plant.time_s % LOOK_EVERY_S == 0:
            self.order.look(LOOK_EVERY_S)
            if self.order.rate_m_s < math.inf and self.rate not in self.limits:
                self.limits.insert(0, self.rate)

    def _judge_with_allowance(self) -> None:
        """Of several siphons' sensors, the one that excuses the most counts."""
        plant, allowances, rate, target = self._plant, self._allowances, self.rate, self.target
        fall_m, self._looked_m = self._looked_m - plant.level_m, plant.level_m
        flowing = plant.flow_m3_s > self._weep_m3_s
        for allowance in allowances:
            allowance.look(plant.time_s, self.ahead_m)
        rate.without_allowance = max(rate.without_allowance or 0.0, self.ahead_m)
        if flowing and self.ahead_m > rate.worst:
            rate.note(min(each.unexcused_lead_m(self.ahead_m) for each in allowances), plant.time_s)

        depth_m = self._floor_m - plant.level_m
        if depth_m > 0:
            target.without_allowance = max(target.without_allowance or 0.0, depth_m)
            self._drawn_under_m = min(max(self._drawn_under_m + flowing * fall_m, 0.0), depth_m)
            if flowing:
                self._read_high_m = max(self._read_high_m, *(each.level_read_high_m for each in allowances))
                target.note(self._drawn_under_m - self._read_high_m, plant.time_s)
        else:
            self._drawn_under_m = self._read_high_m = 0.0
        if self._highest_tailwater_m is not None and plant.tailwater_m > self._highest_tailwater_m:
            self._read_low_m = max(each.outlet_read_low_m for each in allowances)

    def _watch_outflow(self) -> None:
        plant, highest_m = self._plant, self._highest_tailwater_m
        self._mean_flow_m3_s += (plant.flow_m3_s - self._mean_flow_m3_s) / FLOW_MEAN_S
        self._flow.note(self._mean_flow_m3_s, plant.time_s)
        too_high = (
            highest_m is not None and plant.tailwater_m > highest_m + OVER_TAILWATER_M + self._read_low_m
        )
        self._flooding_s = self._flooding_s + 1 if too_high and plant.flow_m3_s > self._trickle_m3_s else 0
        self._tailwater.note(self._flooding_s, plant.time_s)

    def excuse(self, kept_lead_m: float = 0.0) -> None:
        """Hold nothing that the water has done so far against the seconds to come, but for this lead."""
        self.ahead_m = min(self.ahead_m, kept_lead_m)
        self._mean_flow_m3_s = self._drawn_under_m = 0.0
        self._flooding_s = 0
        self._floor_m = min(self._floor_m, self._plant.level_m)
