"""When each stage of a plan should begin, reach its level and end, as the controller would run it."""

import math
from dataclasses import dataclass, field, replace
from functools import cache

from gateway.design.drawdown import CAUSES, Forecast
from gateway.design.throttle import Throttle
from gateway.link.standing import Standing
from gateway.plan.rows import Rows, millimetres
from gateway.site import Site
from gateway.site.hydraulics import SiphonModel
from shared_model import stages
from shared_model.stages import HOLD_S, HOLD_UNTIL, NOT_BEFORE, RATE, TO_MM

STEPS = 24  # in a stage, and in a hold
# What the controller keeps in hand: of the flow under each limit, of vacuum, and of the rate.
KEPT = {"max_flow": 0.85, "submergence": 0.94}
VACUUM_ROOM_M = {"vapour": 0.25, "collapse": 0.5}
OF_THE_RATE = 0.99


@dataclass
class Leg:
    """One stage. Times are Unix seconds, and None is never; a stage that has begun begins now."""

    number: int
    to_m: float
    rate_m_s: float | None
    refill: bool
    begins_s: float | None = None
    reached_s: float | None = None
    ends_s: float | None = None  # of its hold; None for the last, which is held
    held_by: str = ""  # a key of CAUSES, or "min_flow": what stops it short of its level
    left_m: float | None = None  # the level when it ends


@dataclass
class Outlook:
    legs: list[Leg] = field(default_factory=list)
    course: list[tuple[float, float]] = field(default_factory=list)  # (time, level)


class Schedule:
    """The inflow is the site file's, and steady. The site must have a storage table."""

    def __init__(self, site: Site, throttles: list[Throttle] | None = None) -> None:
        self._site = site
        throttles = throttles or [Throttle(SiphonModel(site, siphon)) for siphon in site.siphons]
        self._forecast = Forecast(site, throttles)
        assert self._forecast.storage
        self._storage, self._inflow_m3_s = self._forecast.storage, site.reservoir.inflow
        self._capacity = cache(self._capacity_at)
        self.least_m3_s = self._least_release(throttles)

    def _least_release(self, throttles: list[Throttle]) -> float:
        """What the controller passes to be sure of `min_flow`."""
        site, total_m3_s = self._site, 0.0
        if not site.limits.min_flow:
            return 0.0
        flows = [max(each.model.flow(site.reservoir.level, site.outlet.level), 1e-6) for each in throttles]
        for throttle, flow_m3_s in zip(throttles, flows, strict=True):
            own_m3_s = site.limits.min_flow * flow_m3_s / sum(flows)
            if throttle.model.siphon.sensors.weir_head:
                total_m3_s += stages.WEIR_DOUBT * own_m3_s
            else:
                total_m3_s += stages.surely_over(own_m3_s, throttle.model.pipe.apex_resistance(flow_m3_s / 2))
        return stages.TRIM_ROOM * total_m3_s

    def capacity(self, level_m: float) -> tuple[float, str]:
        """The most that the controller lets the siphons pass, the rate aside, and what limits it."""
        return self._capacity(round(level_m, 2))

    def _capacity_at(self, level_m: float) -> tuple[float, str]:
        step = self._forecast.capacity(level_m)
        flow_m3_s, cause = step.flow_m3_s * KEPT.get(step.limited_by, 1.0), step.limited_by
        lower = self._forecast.capacity(level_m - VACUUM_ROOM_M.get(cause, min(VACUUM_ROOM_M.values())))
        if lower.limited_by in VACUUM_ROOM_M and lower.flow_m3_s < flow_m3_s:
            flow_m3_s, cause = lower.flow_m3_s, lower.limited_by
        return min(
            (flow_m3_s, cause), (KEPT["max_flow"] * (self._site.limits.max_flow or math.inf), "max_flow")
        )

    def ahead(self, rows: Rows, now_s: float, level_m: float, standing: Standing | None = None) -> Outlook:
        """From where a board stands, or else from the start."""
        reservoir, outlook = self._site.reservoir, Outlook(course=[(now_s, level_m)])
        first = max(standing.stage - 1, 0) if standing else 0
        numbered, rows = bool(rows), rows or [[millimetres(reservoir.target), 0, 0, 0, 0]]
        time_s: float | None = now_s
        for index, row in list(enumerate(rows))[first:]:
            rate_m_s = row[RATE] * stages.RATE_M_S or reservoir.max_drawdown_rate
            before_m = rows[index - 1][TO_MM] / 1000 if index else reservoir.level
            leg = Leg(
                (index + 1) * numbered, row[TO_MM] / 1000, rate_m_s, row[TO_MM] / 1000 > before_m + 1e-3
            )
            present = standing if index == first else None
            if present:
                leg = replace(leg, to_m=present.to_m, rate_m_s=present.rate_m_s)
                leg.refill = present.to_m > level_m if present.changes & stages.OTHER_LEVEL else leg.refill
            outlook.legs.append(leg)
            if time_s is None or (present and present.paused):
                time_s = None
                continue
            waits = not present or present.phase == stages.WAITING
            leg.begins_s = time_s = self._hold(outlook, max(time_s, 60 * row[NOT_BEFORE] * waits), leg)
            reached = present and present.phase == stages.REACHED
            leg.reached_s = time_s = time_s if reached else self._move(outlook, leg)
            if time_s is not None and index + 1 < len(rows):
                hold_s = row[HOLD_S] - (present.held_s if present else 0)
                ends_s = max(time_s + hold_s, 60 * row[HOLD_UNTIL], 60 * rows[index + 1][NOT_BEFORE])
                leg.ends_s = time_s = self._hold(outlook, ends_s, leg)
            leg.left_m = outlook.course[-1][1]
        return outlook

    def _move(self, outlook: Outlook, leg: Leg) -> float | None:
        time_s, level_m = outlook.course[-1]
        by_m, ramp_m3_s = (leg.to_m - level_m) / STEPS, self._site.limits.max_flow_change_per_hour
        if (by_m > 0) != leg.refill or abs(by_m) < 1e-5:
            return time_s
        for step in range(STEPS):
            middle_m = level_m + by_m / 2
            surface_m2, (most_m3_s, cause) = self._storage.surface_m2(middle_m), self.capacity(middle_m)
            if leg.refill:
                net_m3_s, cause = self._inflow_m3_s - min(self.least_m3_s, most_m3_s), "min_flow"
            else:
                rate_m_s = (leg.rate_m_s or math.inf) * (stages.RAMPED_RATE if ramp_m3_s else OF_THE_RATE)
                net_m3_s = min(most_m3_s - self._inflow_m3_s, rate_m_s * surface_m2)
                cause = "inflow" if most_m3_s > 0 and cause not in CAUSES.keys() - {"open"} else cause
            if net_m3_s <= 0:
                leg.held_by = cause
                return None
            if ramp_m3_s and step in (0, STEPS - 1):  # half of the time that a ramp takes is lost
                time_s += 1800 * net_m3_s / (stages.RAMP * ramp_m3_s)
            time_s, level_m = time_s + abs(by_m) * surface_m2 / net_m3_s, level_m + by_m
            outlook.course.append((time_s, level_m))
        return time_s

    def _hold(self, outlook: Outlook, until_s: float, leg: Leg) -> float:
        """The level sinks if the least release is more than the inflow, and rises past the siphons' most."""
        time_s, level_m = outlook.course[-1]
        step_s = (until_s - time_s) / STEPS
        for _ in range(STEPS if step_s > 0 else 0):
            released_m3_s = min(max(self.least_m3_s, self._inflow_m3_s), self.capacity(level_m)[0])
            rise_m_s = (self._inflow_m3_s - released_m3_s) / self._storage.surface_m2(level_m)
            level_m = max(
                level_m + max(rise_m_s, -(leg.rate_m_s or math.inf)) * step_s, self._site.reservoir.target
            )
            time_s += step_s
            outlook.course.append((time_s, level_m))
        return until_s
