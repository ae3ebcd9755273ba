"""A drawdown order for a drawn site: a wait, two rates, a hold and a refill, with a reset and a lost link."""

from datetime import timedelta
from random import Random
from typing import Any

from gateway.design import check
from gateway.site import site_from_dict
from simulator.campaign.case import HOUR_S, Case
from simulator.campaign.sites import DAY_S, litres_a_second, metres, spread
from simulator.campaign.survey import Survey
from simulator.scenario import scenario_from_dict

PLAN_DAYS = 4
OVER_TARGET_M = 0.1  # `check` warns of a stage that is lower


def add_plan(case: Case, random: Random) -> Case:
    site, scenario = site_from_dict(case.site), scenario_from_dict(case.scenario)
    survey = Survey(site, scenario, 0)
    flow_m3_s = survey.flow_m3_s * len(site.siphons)
    most_m_s = site.reservoir.max_drawdown_rate or flow_m3_s / survey.surface_m2
    stages: list[dict[str, Any]] = []
    level_m = site.reservoir.level
    for _ in range(2):
        rate_m_s = most_m_s * spread(random, 0.25, 1)
        level_m -= rate_m_s * random.uniform(0.5, 1) * DAY_S
        level_m = max(level_m, site.reservoir.target + OVER_TARGET_M)
        stages.append({"to": metres(level_m), "rate": f"{rate_m_s * DAY_S:.4f} m/day"})
    stages[0]["not_before"] = (scenario.start + timedelta(hours=random.randrange(12))).isoformat()
    random.choice(stages)["hold"] = f"{random.randint(6, 30)} h"
    stages.append({"to": metres(level_m + random.uniform(0.03, 0.1))})

    inflow_m3_s, limits = random.uniform(0.15, 0.4) * flow_m3_s, case.site["limits"]
    if random.random() < 0.5:
        limits["min_flow"] = litres_a_second(random.uniform(0.25, 0.5) * inflow_m3_s)
    if random.random() < 0.3:
        limits["max_flow_change_per_hour"] = litres_a_second(random.uniform(0.15, 0.5) * flow_m3_s)
    reset_s, lost_s = (HOUR_S * random.randrange(1, 24 * (PLAN_DAYS - 1)) for _ in range(2))
    case.events += [
        {"at": f"{reset_s} s", "fault": "board_reset"},
        {"at": f"{lost_s} s", "until": f"{lost_s + DAY_S} s", "fault": "link_loss"},
    ]
    case.kind, case.site["stage"] = "plan", stages
    case.site["reservoir"]["inflow"] = litres_a_second(inflow_m3_s)
    if "min_flow" in limits and _fails_its_check(case.site):  # too small a release for this pipe to measure
        del limits["min_flow"]
    case.scenario |= {"inflow": litres_a_second(inflow_m3_s), "event": case.events}
    return case


def _fails_its_check(document: dict[str, Any]) -> bool:
    plan = check(site_from_dict(document)).plan
    return bool(plan and plan.failures)
