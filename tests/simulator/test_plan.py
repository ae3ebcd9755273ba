"""A plan on whole boards, and the judge of its limits."""

import pytest
from pytest import approx

from gateway.errors import InputError
from simulator.campaign.cases import draw_case
from simulator.campaign.runner import plan
from simulator.cosim import ControlSystem
from simulator.judge import Judge
from simulator.loop import run
from simulator.scenario import scenario_from_dict
from tests.bench import bench_winter
from tests.boards import needs_micropython
from tests.firmware.control.pond import SMALL, small
from tests.simulator.plants import REST, SHUT, flowing
from tests.sites import make_site


@needs_micropython
def test_a_short_winter_under_micropython_with_the_link_down_and_three_resets():
    stages = [
        {"not_before": "2026-05-01T08:40:00Z", "to": "1202.95 m", "rate": "1.5 m/day"},
        {"to": "1202.85 m", "rate": "3 m/day", "hold": "40 min"},
        {"to": "1202.92 m"},
    ]
    site = small(stage=stages, limits={"min_flow": "6 L/s"})
    events = [{"at": f"{minutes} min", "fault": "board_reset"} for minutes in (15, 110, 170)]
    events.append({"at": "20 min", "until": "2 h", "fault": "link_loss"})
    scenario = scenario_from_dict({"duration": "8.5 h", "inflow": "22 L/s", "seed": 2, "event": events})
    seen = {}

    def note(loop):
        if said := loop.bench.boards.standing(0):
            seen.setdefault((said.stage, said.phase), loop.plant.time_s)

    outcome = run(site, scenario, "micropython", observer=note)
    assert seen[1, "m"] >= 40 * 60 and seen[3, "m"] - seen[2, "r"] >= 40 * 60
    assert (outcome.bench.plant.level_m, outcome.bench.judge.broken) == (approx(1202.92, abs=0.03), [])
    assert {alarm.code for alarm in outcome.alarms} == {"controller_reset", "link_lost"}


def test_a_scenario_changes_the_plan_of_two_siphons():
    events = [
        {"at": "20 min", "command": "plan", "to": "1202.9 m", "rate": "2.5 m/day"},
        {"at": "30 min", "command": "gauge"},
        {"at": "35 min", "command": "plan", "to": "1199 m"},
    ]
    outcome = run(small(count=2), scenario_from_dict({"duration": "100 min", "event": events}), "cpython")
    assert (outcome.bench.plant.level_m, outcome.bench.judge.broken) == (approx(1202.9, abs=0.02), [])
    assert [refusal.siphon for refusal in outcome.bench.refusals] == ["a", "b"]


@pytest.mark.parametrize(
    ("tables", "spells", "limit"),
    [
        ({"stage": [{"not_before": "2026-06-01", "to": "1202 m"}]}, [(REST, 600)], "stage"),
        ({"stage": [{"to": "1202.95 m", "hold": "1 day"}, {"to": "1201 m"}]}, [(REST, 900)], "stage"),
        ({"stage": [{"to": "1201 m", "rate": "2 m/day"}]}, [(REST, 600)], "rate"),
        ({"limits": {"min_flow": "5 L/s"}}, [(SHUT, 6600)], "min_flow"),
        (
            {"limits": {"max_flow_change_per_hour": "20 L/s"}},
            [(REST, 3600), (SHUT, 4200)],
            "max_flow_change_per_hour",
        ),
    ],
)
def test_the_judge_finds_each_limit_of_a_plan_broken(tables, spells, limit):
    plant = flowing(make_site(reservoir=SMALL | {"max_drawdown_rate": "50 m/day"}, **tables))
    judge = Judge(plant)
    for drive, seconds in spells:
        for _ in range(seconds):
            plant.step([drive])
            judge.step()
    assert [limit.name for limit in judge.broken] == [limit]


def test_cosim_refuses_a_change_that_is_none(mill_pond):
    with ControlSystem(mill_pond, "cpython") as system:
        for call in (system.plan, lambda: system.plan(rate_m_s=-1), lambda: system.gauge("high")):
            with pytest.raises(InputError):
                call()


def test_the_campaign_draws_plans_with_a_date_a_hold_and_a_refill():
    names = plan(0, 0, 0, conditions="ordinary", plans=8)
    cases = list(map(draw_case, names))
    for case in cases:
        first, second, refill = case.site["stage"]
        assert "not_before" in first and "hold" in first | second
        assert float(refill["to"].split()[0]) > float(second["to"].split()[0])
    assert {"min_flow", "max_flow_change_per_hour"} <= {key for case in cases for key in case.site["limits"]}


def test_the_winters_scenario_suits_its_site():
    site, scenario = (
        bench_winter.load_site(bench_winter.SITE),
        bench_winter.load_scenario(bench_winter.SCENARIO),
    )
    assert run(site, scenario.model_copy(update={"duration": 60}), "cpython").bench.plant.time_s == 60
