"""The most water that anybody could move: steady flow, a minute at a time, with the true plant known."""

import math
from collections import Counter
from dataclasses import dataclass, field

from gateway.site.hydraulics import SiphonModel
from shared_model.limits import greatest_intake_speed
from simulator.plant import Plant

STEP_S = 60


@dataclass
class Best:
    moved_m3: float = 0.0
    moved_by_day_m3: list = field(default_factory=list)
    bound_s: Counter = field(default_factory=Counter)  # by what set the flow


def operate(site, scenario):
    """Starts primed, and never purges. Has the scenario's weather and wear, and none of its events."""
    plant = Plant(site, scenario.model_copy(update={"primed": True, "events": []}))
    siphons = [_Siphon(site, siphon, true) for siphon, true in zip(site.siphons, plant.siphons, strict=True)]
    pond, volume_m3, best = plant.pond, plant.volume_m3, Best()
    rate_m_s, target_m3 = site.reservoir.max_drawdown_rate or math.inf, pond.volume(site.reservoir.target)
    fixed = [(site.limits.max_flow or math.inf, "max_flow"), (_tailwater_flow(plant), "tailwater")]
    pool_m = 0.0
    for time_s in range(0, round(scenario.duration), STEP_S):
        level_m, gain_m3_s = pond.level(volume_m3), plant.natural_gain_m3_s(time_s, volume_m3)
        own = [siphon.most(time_s, level_m, site.outlet.level + pool_m) for siphon in siphons]
        flow_m3_s, limit = min(
            (sum(flow for flow, _ in own), own[0][1]),
            (rate_m_s * pond.surface(volume_m3) + gain_m3_s, "rate"),
            ((volume_m3 - target_m3) / STEP_S + gain_m3_s, "target"),
            *fixed,
        )
        flow_m3_s = max(flow_m3_s, 0.0)
        pool_m += (plant.weather.pool_m(flow_m3_s) - pool_m) / 2
        volume_m3 += (gain_m3_s - flow_m3_s) * STEP_S
        best.moved_m3 += flow_m3_s * STEP_S
        best.bound_s[limit] += STEP_S
        if (time_s + STEP_S) % 86400 == 0:
            best.moved_by_day_m3.append(best.moved_m3 - sum(best.moved_by_day_m3))
    return best


def _tailwater_flow(plant):
    """The flow that raises the tailwater to its limit."""
    outlet, low, high = plant.site.outlet, 0.0, 1e4
    if outlet.max_level is None:
        return math.inf
    for _ in range(40):
        middle = (low + high) / 2
        fits = outlet.level + plant.weather.pool_m(middle) <= outlet.max_level
        low, high = (middle, high) if fits else (low, middle)
    return low


class _Siphon:
    def __init__(self, site, siphon, true):
        model = SiphonModel(site, siphon)
        self._true, self._intake_m2 = true, model.intake_area_m2
        self._ceiling = min(
            (true.fluid.boiling_m - site.limits.vapour_margin, "vapour"),
            (model.collapse_vacuum_m or math.inf, "collapse"),
        )
        self._flow_m3_s = true.free_flow_m3_s
        true.valve.place(100)

    def most(self, time_s, level_m, tailwater_m):
        """The greatest flow and what sets it. Friction is taken at the last minute's answer."""
        true, pipe = self._true, self._true.pipe
        head_m = level_m - max(tailwater_m, pipe.outlet_m)
        true.age(time_s, 0, head_m)
        if not pipe.tuned_from <= self._flow_m3_s <= pipe.tuned_to:
            pipe.tune(self._flow_m3_s)
        leaves, (ceiling_m, ceiling) = true.leaves * pipe.intake_head, self._ceiling
        speed_m_s = greatest_intake_speed(level_m - pipe.intake_m, pipe.intake_diameter_m)
        self._flow_m3_s, limit = min(
            (_flow(head_m - true.column.trapped_m, pipe.to_end + leaves + true.valve.resistance), "pipe"),
            (_flow(ceiling_m + level_m - pipe.top_m, pipe.to_apex + leaves), ceiling),
            (_flow(ceiling_m + level_m - pipe.peak_m, pipe.to_apex + pipe.apex_to_peak + leaves), ceiling),
            (speed_m_s * self._intake_m2, "submergence"),
        )
        return self._flow_m3_s, limit


def _flow(head_m, resistance):
    return math.sqrt(max(head_m, 0.0) / resistance)
