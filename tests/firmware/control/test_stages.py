"""The controller follows stages, holds and refills, and no command takes it past what was deployed."""

import json
from functools import cache

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from firmware.control.controller import Controller
from gateway.link.refusals import REFUSALS
from gateway.plan.rows import Change, stage_rows
from shared_model import stages
from tests.firmware.control.pond import TARGET_M, JudgedPond, Pond, small
from tests.sites import make_site

DAY_S = 86400
NEW_YEAR = "2027-01-01T00:00:00Z"
TWO = [{"to": "1202.9 m", "rate": "2.4 m/day", "hold": "1 h"}, {"to": "1202.8 m"}]


def tell(pond, *commands):
    answers = [pond.controller.command(name, rest) for name, *rest in (it.split(",") for it in commands)]
    return answers[-1]


def order(pond):
    return pond.controller.drawdown.stages


def times(pond, name):
    return [time_s for time_s, _ in pond.named(name)]


def test_each_stage_keeps_its_own_rate_and_hold_through_resets():
    pond = JudgedPond(small(stage=TWO))
    for _ in range(5):
        pond.run(minutes=55).reset()
    (first_s, second_s), (_, next_s) = times(pond, "stage_reached"), times(pond, "stage_begun")
    assert first_s > 0.9 * 3600 and 3600 <= next_s - first_s < 2.5 * 3600 and second_s > next_s
    assert (pond.plant.level_m, pond.broken) == (approx(1202.8, abs=0.015), [])


def test_a_stage_waits_for_its_date_which_a_reset_can_only_set_back():
    site = small(stage=[{"not_before": NEW_YEAR, "to": "1202 m"}])
    pond, due = Pond(site).run(minutes=10), stage_rows(site)[0][stages.NOT_BEFORE]
    assert order(pond).phase == stages.WAITING  # it has not been told the date
    tell(pond, f"date,{due - 90}")
    pond.run(minutes=70).reset().run(minutes=50)
    assert 600 + 90 * 60 <= times(pond, "stage_begun")[0] <= 600 + 115 * 60
    assert pond.plant.level_m > 1202.9


def test_a_hold_passes_the_inflow_and_a_refill_only_the_least_release():
    plan = [{"to": "1202.98 m", "hold": "3 h"}, {"to": "1203.6 m"}]
    pond = JudgedPond(small(stage=plan, limits={"min_flow": "8 L/s"}), inflow="25 L/s")
    flows = []
    pond.run(hours=2).run(hours=1, each=lambda pond: flows.append(pond.plant.flow_m3_s))
    assert (min(flows) > 0.015, pond.plant.level_m) == (True, approx(1202.98, abs=0.03))
    pond.run(hours=3)
    assert pond.controller.limit == "min_flow" and 0.008 < pond.plant.flow_m3_s < 0.02
    assert pond.plant.level_m > 1203.05 and pond.broken == []


def test_a_change_a_pause_and_a_correction_outlive_a_reset():
    pond = Pond(small(stage=TWO)).run(minutes=20)
    staff_mm = round(pond.plant.level_m * 1000) + 80
    assert tell(pond, *Change(1202.0, 1 / DAY_S).commands(), "hold", f"gauge,{staff_mm}") == ""
    before = pond.controller.drawdown.report()
    assert pond.reset().controller.drawdown.report() == before
    assert pond.controller.drawdown.correction_mm == approx(80, abs=15)
    held_m = pond.plant.level_m
    assert pond.run(minutes=40).plant.level_m == approx(held_m, abs=0.02)
    tell(pond, "resume")
    assert (order(pond).goal_mm(), order(pond).rate_m_s()) == (1202900, approx(2.4 / DAY_S))


@pytest.mark.parametrize(
    ("commands", "refusal"),
    [
        (Change(to_m=TARGET_M - 0.001).commands(), "under_target"),
        (Change(rate_m_s=5.1 / DAY_S).commands(), "too_fast"),
        (Change(resume=True).commands([[1200499, 0, 0, 0, 0]]), "under_target"),
        (Change(resume=True).commands([[1202000, 600_000, 0, 0, 0]]), "too_fast"),
        (Change(resume=True).commands([[1202000, 0, 0, 0, 0]] * 4)[1:], "malformed"),  # a frame was lost
        (Change(resume=True, stage=2).commands([[1202000, 0, 0, 0, 0]]), "no_stage"),
        (["gauge,1203200"], "too_far"),
        (["plan,x,"], "malformed"),
        (["plan"], "malformed"),
    ],
)
def test_a_refused_command_changes_nothing(commands, refusal):
    pond = Pond(small(stage=TWO)).run(minutes=2)
    before = pond.controller.drawdown.report()
    assert (tell(pond, *commands), pond.controller.drawdown.report()) == (refusal, before)


def test_other_stages_go_on_from_the_one_with_the_same_level():
    pond = Pond(small(stage=TWO)).run(minutes=2)
    tell(pond, *Change(resume=True, stage=2).commands(stage_rows(pond.site)))
    rows = [[1202800, 100_000, 0, 0, 0], [1201000, 0, 0, 0, 0]]
    assert tell(pond, *Change(resume=True).commands(rows)) == ""
    assert (order(pond.reset()).rows, order(pond).index) == (rows, 0)


@pytest.mark.parametrize("levels_mm", [(1202950, 1202900), (1202910, 1202800, 1202900)])
def test_but_no_new_stage_is_skipped(levels_mm):
    pond = Pond(small(stage=TWO)).run(minutes=2)
    tell(pond, *Change(resume=True).commands([[to_mm, 0, 0, 3600, 0] for to_mm in levels_mm]))
    assert order(pond).goal_mm() == levels_mm[0]


def test_a_stage_that_a_wrong_clock_began_ends_when_the_clock_is_put_right():
    site = small(stage=[{"to": "1203 m", "hold_until": NEW_YEAR}, {"to": "1202 m"}])
    pond, due = Pond(site).run(minutes=10), stage_rows(site)[0][stages.HOLD_UNTIL]
    tell(pond, f"date,{due + 1}")
    assert order(pond.run(minutes=25)).index == 1
    tell(pond, f"date,{due - 9999}")
    level_m = pond.plant.level_m
    assert (order(pond.run(minutes=40)).index, pond.plant.level_m) == (0, approx(level_m, abs=0.02))


def test_a_pause_holds_the_same_water_after_the_sensors_range_is_changed():
    pond = Pond(small(stage=TWO)).run(minutes=5)
    tell(pond, "hold")
    pond.settings[0] |= {"sensor": "another"}
    pond._scales[0] = [(index, zero + 0.3 * (index == 0), gain) for index, zero, gain in pond._scales[0]]
    level_m = pond.plant.level_m
    assert pond.reset().run(minutes=40).plant.level_m == approx(level_m, abs=0.02)


@cache
def near_the_target():
    return small(
        level="1200.58 m", stage=[{"to": "1200.55 m", "rate": "2 m/day"}], limits={"min_flow": "5 L/s"}
    )


LEVELS = st.one_of(st.integers(1200400, 1200700), st.sampled_from([0, -1, 1200500, 1 << 31]))
RATES = st.sampled_from([0, 1, 100_000, 500_000, 500_600, 5_000_000, -1])
ROWS = st.lists(st.tuples(LEVELS, RATES, *[st.sampled_from([0, 0, 60])] * 3).map(list), max_size=4)
COMMANDS = st.one_of(
    st.sampled_from([["hold"], ["resume"], ["start"], ["stop", "start"], ["purge"], ["reset"], ["date,99"]]),
    st.builds(lambda to, rate: [f"plan,{to},{rate}"], LEVELS | st.just(""), RATES),
    st.builds(lambda rows, stage: Change(resume=True, stage=stage).commands(rows), ROWS, st.integers(0, 2)),
)


@settings(max_examples=25, deadline=None)
@given(st.lists(st.tuples(COMMANDS, st.sampled_from([0, 1, 5, 12])), min_size=4, max_size=10))
def test_no_sequence_of_commands_takes_the_level_past_the_deployed_limits(steps):
    pond = Pond(near_the_target(), primed=True).run(minutes=2)
    for commands, minutes in steps:
        if commands == ["reset"]:
            pond.reset()
        else:
            assert tell(pond, *commands) in ("", *REFUSALS)
        pond.run(minutes=minutes)
    tell(pond, "plan,1200500,500000")
    pond.run(minutes=35)
    assert pond.lowest_m < 1200.575 or order(pond).phase == stages.WAITING  # or it would prove nothing
    assert pond.lowest_m > TARGET_M - 0.02 and pond.greatest_lead_m < 0.02


@given(
    st.lists(COMMANDS | st.builds(lambda level: [f"gauge,{level}"], LEVELS | st.integers(1200300, 1200900)))
)
def test_nor_can_any_set_an_aim_a_rate_or_a_correction_beyond_them(steps):
    settings = Pond(near_the_target()).settings[0]
    controller = Controller(settings, True)
    for commands in steps:
        measured = controller.safety.measured
        measured.read_m, measured.level.known, measured.level.blind_s = 0.08, True, 1
        for name, *arguments in (command.split(",") for command in commands):
            controller.command(name, arguments)
        if commands == ["reset"]:
            controller = Controller(settings, True, None, json.loads(json.dumps(controller.drawdown.kept)))
        found = controller.drawdown.stages
        assert found.aim_m() > 0 and 0 < found.rate_m_s() <= settings["rate_m_s"]
        assert abs(controller.safety.measured.level.correction_m) <= 0.15


def test_a_hold_on_calm_water_is_not_taken_for_a_frozen_sensor():
    storage = [["1198 m", "0 m^3"], ["1204 m", "18000 m^3"]]
    site = make_site(
        reservoir={"storage": storage, "max_drawdown_rate": "1 m/day"}, stage=[{"to": "1202.99 m"}]
    )
    pond = Pond(site, inflow="25 L/s", plant={"waves": "0 mm", "level_noise": "0.3 mm"}).run(hours=12)
    assert (pond.named("sensor_lost"), pond.plant.level_m) == ([], approx(1202.99, abs=0.02))
