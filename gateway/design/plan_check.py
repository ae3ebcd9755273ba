"""Whether the site file's plan can be met."""

import math
import time
from datetime import date, datetime
from itertools import zip_longest
from zoneinfo import ZoneInfo

from gateway.design.drawdown import CAUSES
from gateway.design.results import PlanCheck, PlannedStage
from gateway.design.schedule import Leg, Schedule
from gateway.design.throttle import Throttle
from gateway.plan.rows import stage_rows
from gateway.quantities.display import Display
from gateway.site import Site
from gateway.site.hydraulics import Storage
from gateway.site.stage import Stage, unix_s

HELD_WITHIN_M = 0.03
NEAR_THE_LIMIT = 0.8
WANDER_M = 0.1  # of a level sensor in a day, with the wind


def check_plan(site: Site, throttles: list[Throttle], start: date | None = None) -> PlanCheck | None:
    """None for a site with no stages and no limits for a stream. It starts today, or at its first date."""
    if not (site.stages or site.limits.min_flow or site.limits.max_flow_change_per_hour):
        return None
    reservoir, show, zone = site.reservoir, Display(site.units), ZoneInfo(site.timezone)
    found = PlanCheck(site.limits.min_flow, reservoir.inflow)
    if not reservoir.storage:
        found.failures.append("The plan cannot be forecast or followed without storage under [reservoir].")
        return found

    def iso(time_s: float | None) -> str | None:
        return (
            None
            if time_s is None or time_s > 2**35
            else datetime.fromtimestamp(time_s // 60 * 60, zone).isoformat()
        )

    schedule = Schedule(site, throttles)
    start = start or (site.stages[0].not_before if site.stages else None)
    outlook = schedule.ahead(
        stage_rows(site), unix_s(start, site.timezone) if start else time.time(), reservoir.level
    )
    found.least_release_m3_s = schedule.least_m3_s or None
    for leg, stage in zip_longest(outlook.legs, site.stages):
        times = map(iso, (leg.begins_s, leg.reached_s, leg.ends_s))
        found.stages.append(PlannedStage(leg.number, leg.to_m, leg.rate_m_s, leg.refill, *times))
        _judge(site, schedule, leg, stage, found)
    lowest_m = min(leg.to_m for leg in outlook.legs)
    most_m3_s, cause = schedule.capacity(lowest_m)
    if most_m3_s < (site.limits.min_flow or 0):
        found.failures.append(
            f"At {show('length', lowest_m)} the siphons pass {show('flow', most_m3_s)} ({CAUSES[cause]}), "
            "which is less than min_flow. Add a siphon, or release the rest another way."
        )
    if site.stages and site.limits.min_flow and lowest_m < reservoir.target + WANDER_M:
        found.warnings.append(
            "A stage is held at the target, where the valve shuts whenever wind or the sensor takes the "
            f"reading under it, and the stream runs dry. Deploy a target {show('length', WANDER_M)} lower."
        )
    fastest_m_s = max((leg.rate_m_s or 0.0 for leg in outlook.legs if not leg.refill), default=0.0)
    if site.limits.max_flow_change_per_hour and fastest_m_s > NEAR_THE_LIMIT * (
        reservoir.max_drawdown_rate or 1
    ):
        found.warnings.append(
            "The level falls at nearly max_drawdown_rate. If wind or the sensor takes it past that, the "
            "valve shuts at once, whatever max_flow_change_per_hour says. Give each stage a slower rate."
        )
    rise_m_s = reservoir.inflow / Storage(reservoir.storage).surface_m2(lowest_m)
    if rise_m_s > (reservoir.max_drawdown_rate or math.inf):
        found.warnings.append(
            f"Passing the inflow would lower the level by {show('rate', rise_m_s)} if the inflow ended. "
            "On calm water the controller cannot rule that out, and may shut the valve for a while to keep "
            "max_drawdown_rate. Allow that rate there if the dam can take it, and give the stages their own."
        )
    return found


def _judge(site: Site, schedule: Schedule, leg: Leg, stage: Stage | None, found: PlanCheck) -> None:
    show, inflow_m3_s = Display(site.units), site.reservoir.inflow
    name, level = f"Stage {leg.number}" if stage else "The drawdown", show("length", leg.to_m)
    inflow = f"the inflow of {show('flow', inflow_m3_s)}"
    release = f"the {show('flow', schedule.least_m3_s)} that is released to be sure of min_flow"
    if leg.held_by == "min_flow":
        why = f"{inflow} is no more than {release}" if inflow_m3_s else "no inflow is given"
        found.failures.append(
            f"{name} never refills to {level}: {why}. Give the season's inflow under [reservoir]"
            + (", or fit a weir, which lets less go." if inflow_m3_s else ".")
        )
    elif leg.held_by:
        found.failures.append(f"{name} never reaches {level}, because of {CAUSES[leg.held_by]}.")
    high_m = site.reservoir.high_level
    if leg.refill and high_m is not None and leg.to_m > high_m:
        found.failures.append(f"{name} refills to {level}, which is over high_level. Check both.")
    if stage is None or leg.reached_s is None:
        return
    for key, moment in (("by", stage.by), ("hold_until", stage.hold_until)):
        if moment and leg.reached_s > unix_s(moment, site.timezone, day_ends=True):
            late = (leg.reached_s - unix_s(moment, site.timezone, day_ends=True)) / 86400
            found.failures.append(
                f"{name} reaches {level} {late:.1f} days after its {key}, {moment}. "
                "Begin sooner, allow a faster rate or more flow, or move the date."
            )
    if leg.refill and stage.rate:
        found.warnings.append(f"{name} is a refill. Its rate limits only a fall, and not the rise.")
    if leg.left_m is not None and leg.left_m > leg.to_m + HELD_WITHIN_M:
        found.failures.append(f"{name} cannot hold {level}: the siphons pass less than {inflow}.")
    elif leg.left_m is not None and leg.left_m < leg.to_m - HELD_WITHIN_M:
        text = f"{name} sinks from {level} to {show('length', leg.left_m)}: {inflow} is less than {release}."
        (found.failures if inflow_m3_s else found.warnings).append(text)
