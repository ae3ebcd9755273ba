"""The scorer can say no: it is given plants and alarms whose right score is known."""

from dataclasses import asdict

import pytest

from gateway.alarms.codes import AlarmChange
from simulator.campaign.case import Case
from simulator.campaign.cases import draw_case
from simulator.campaign.naming import Naming
from simulator.campaign.table import tabulate
from simulator.campaign.trial import Examiner, Score, try_baseline
from simulator.judge import Judge
from simulator.terminals import Drive
from tests.simulator.plants import REST, flowing
from tests.sites import make_site

AT_S = 200


def examine(kind, event=None, alarms=None, drive=REST, site=None, opening_s=7, seconds=1500, **keys):
    """`alarms` is {second: code}."""
    events = [{"at": f"{AT_S} s", **event}] if event else []
    plant, changes = flowing(site, opening_s, events=events), []
    judge = Judge(plant)
    examiner = Examiner(
        Case("fault-0", kind, {}, {}, 0, at_s=AT_S, noticeable_s=AT_S, **keys), plant, judge, changes
    )
    while plant.time_s < seconds:
        plant.step([drive if plant.time_s > AT_S else REST])
        judge.step()
        if code := (alarms or {}).get(plant.time_s):
            changes.append(AlarmChange(plant.time_s, "a", code, True, ""))
        examiner.step()
    return examiner.score()


@pytest.mark.parametrize(("alarms", "delays"), [({}, [None]), ({AT_S + 9: "loss_of_prime"}, [8])])
def test_a_loss_of_prime_is_timed_from_the_second_in_which_the_vacuum_goes(alarms, delays):
    score = examine("prime_break", {"fault": "prime_break"}, alarms)
    assert score.loss_delays_s == delays
    assert not score.emptied_unflagged and not score.unjustified


def test_a_leak_that_empties_the_pipe_is_a_loss_and_the_surge_of_a_closing_valve_is_none():
    leak = {"fault": "air_leak", "rate": "60 L/min"}
    assert examine("air_leak", leak).loss_delays_s == [None]
    site = make_site({"discharge_valve": {"travel_time": "8 s"}})
    leak["at"] = "170 s"
    assert examine("air_leak", leak, drive=Drive(valve_shut_ms=1000), site=site).loss_delays_s == []


def test_a_deliberate_break_is_no_loss_of_prime():
    assert examine("healthy", drive=Drive(air_valve=True)).loss_delays_s == []


@pytest.mark.parametrize(
    ("alarms", "missed"), [({}, True), ({900: "air_leak"}, True), ({400: "air_leak"}, False)]
)
def test_air_must_be_flagged_before_the_chamber_is_empty(alarms, missed):
    score = examine("air_leak", {"fault": "air_leak", "rate": "2 L/min"}, alarms)  # empty after 7 minutes
    assert score.emptied_unflagged == missed


def test_an_alarm_is_unjustified_unless_it_names_the_cause_or_its_condition_is_true():
    alarms = {100: "air_leak", 210: "air_accumulation", 300: "intake_blocked", 500: "air_accumulation"}
    score = examine("air_leak", {"fault": "air_leak", "rate": "2 L/min"}, alarms)
    assert score.unjustified == [f"{alarms[time_s]} on a at {time_s} s" for time_s in (100, 210, 300)]


@pytest.mark.parametrize(
    ("opening_s", "unjustified_at"), [(0, [900]), (30, [900, 3500])], ids=["shut", "open"]
)
def test_no_progress_is_justified_by_an_hour_of_little_flow(opening_s, unjustified_at):
    score = examine(
        "healthy", None, {900: "no_progress", 3500: "no_progress"}, opening_s=opening_s, seconds=3510
    )
    assert score.unjustified == [f"no_progress on a at {time_s} s" for time_s in unjustified_at]


def test_below_target_is_justified_once_the_level_is():
    site = make_site(
        reservoir={"target": "1202.99 m", "storage": [["1198 m", "0 m^3"], ["1204 m", "6000 m^3"]]}
    )
    score = examine("healthy", None, {300: "below_target", 900: "below_target"}, site=site, opening_s=30)
    assert score.unjustified == ["below_target on a at 300 s"]


@pytest.mark.parametrize(("unpowered_s", "broken"), [((0, 0), True), ((0, 1800), False)])
def test_a_limit_is_excused_only_without_power(unpowered_s, broken):
    site = make_site(reservoir={"storage": [["1198 m", "0 m^3"], ["1204 m", "12000 m^3"]]})
    assert bool(examine("power_loss", site=site, opening_s=30, unpowered_s=unpowered_s).broken) == broken


@pytest.mark.parametrize(("alarms", "lead_s"), [({}, 0), ({7000: "vapour_limit_forecast"}, 1600)])
def test_the_forecast_is_timed_against_the_true_margin(alarms, lead_s):
    storage = [["1198 m", "0 m^3"], ["1204 m", "600 m^3"]]
    plant = flowing(make_site(reservoir={"storage": storage}), 7)
    true = plant.siphons[0]
    while plant.time_s < 8600:
        plant.step([REST])
    margin = {"vapour_margin": f"{true.fluid.boiling_m - true.max_vacuum_m} m"}
    site = make_site(reservoir={"storage": storage}, limits=margin)
    score = examine("vapour", alarms=alarms, site=site, seconds=9000)
    assert score.forecast_lead_s == pytest.approx(lead_s, abs=10)


def result(name, kind, twin=None, unpowered_s=(0, 0), **score):
    score.setdefault("naming", Naming(named_s=score.get("cause_delay_s")))
    scores = dict.fromkeys(("product", "baseline"), asdict(Score(**score)))
    return {"name": name, "kind": kind, "sensor": None, "twin": twin, "unpowered_s": unpowered_s, **scores}


def test_every_row_can_be_met_and_missed():
    def met(good):
        def choose(if_good, if_not):
            return if_good if good else if_not

        twin = result(
            "twin-0",
            "healthy",
            marks_m3=[0, 50, 100, 150],
            unjustified=choose([], ["x"]),
            flow_errors=[choose(0.05, -0.051)],
            moves_by_day=[choose(50, 51)],
        )
        results = [
            twin,
            result("a", "prime_break", loss_delays_s=[choose(5, 6)], cause_delay_s=choose(0, None)),
            result("b", "air_leak", emptied_unflagged=not good, cause_delay_s=0, broken=choose([], ["rate"])),
            result("c", "vapour", forecast_lead_s=choose(1800, 1799), unjustified=choose([], ["x"])),
            result("d", "intake_blockage", cause_delay_s=choose(900, 901)),
            result("e", "sensor_frozen", cause_delay_s=choose(900, 901)),
            result("f", "sensor_open", cause_delay_s=choose(60, 61)),
            result("h", "outlet_blockage", cause_delay_s=0, naming=Naming(0, "", 9, choose(5, None))),
            result("g", "power_loss", "twin-0", (600, 1200), cause_delay_s=0, moved_m3=choose(97, 96)),
        ]
        return {row.product.met for row in tabulate(results)}

    assert (met(True), met(False)) == ({True}, {False})


def test_one_missed_loss_of_prime_fails_the_row_however_many_were_prompt():
    row = tabulate([result("a", "prime_break", loss_delays_s=[1] * 99 + [None])])[0]
    assert (row.product.met, row.product.values) == (False, {"passed": 99, "of": 100, "missed": 1})


@pytest.mark.parametrize("name", ["fault-20", "fault-26"], ids=["vacuum priming", "fill priming"])
def test_the_baseline_is_no_straw_man(name):
    case = draw_case(name)
    case.scenario["duration"] = f"{case.at_s + 3600} s"
    score = try_baseline(case)
    assert len(score.loss_delays_s) == 1 and score.loss_delays_s[0] <= 5
    assert not score.unjustified and not score.broken
    assert (
        score.moved_m3
        > 0.9 * try_baseline(Case(**vars(case) | {"scenario": case.scenario | {"event": []}})).moved_m3
    )
