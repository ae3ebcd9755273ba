"""Diagnosis with a board to ask: it suspects, tests, and then names."""

import pytest

from simulator.campaign.cases import draw_case
from simulator.campaign.trial import try_product
from simulator.loop import run
from simulator.scenario import scenario_from_dict
from tests.sites import make_site

FILLS = {"priming": {"method": "fill", "capacity": "300 L/min"}, "intake": {"valve": "foot"}}
LEVEL = {"fault": "sensor_drift", "sensor": "reservoir_level"}


def befall(site, minutes, *events, **scenario):
    events = [{"at": "20 min", **event} for event in events]
    usual = {
        "duration": f"{minutes} min",
        "seed": 1,
        "conditions": "ordinary",
        "primed": True,
        "event": events,
    }
    outcome = run(site, scenario_from_dict(usual | scenario), "cpython")
    return outcome, [change for change in outcome.alarms if change.active]


@pytest.mark.parametrize(
    ("fault", "raised"),
    [
        ({"fault": "intake_blockage", "loss": 5}, ["intake_blocked"]),
        ({"fault": "outlet_blockage", "loss": 80}, ["outlet_restricted"]),
        ({"fault": "sensor_drift", "sensor": "apex_vacuum", "offset": "7 kPa"}, ["sensor_fault"]),
        ({"fault": "sensor_drift", "sensor": "apex_vacuum", "offset": "-7 kPa"}, ["sensor_fault"]),
    ],
)
def test_a_check_tells_the_flow_from_the_zero(mill_pond, fault, raised):
    outcome, alarms = befall(mill_pond, 40, fault)
    assert [change.code for change in alarms] == raised
    assert outcome.events["a"]["checked"] == 1
    assert "no reading at rest" not in alarms[0].message


def test_a_site_that_forbids_checks_is_told_what_else_it_could_be():
    site = make_site(control={"requested_checks": False})
    outcome, (alarm,) = befall(site, 40, {"fault": "intake_blockage", "loss": 5})
    assert (alarm.code, "checked" in outcome.events["a"]) == ("intake_blocked", False)
    assert "a faulty gauge" in alarm.message


def test_a_dead_pump_is_named_within_two_hours(mill_pond):
    _, alarms = befall(
        mill_pond, 200, {"fault": "pump_failure", "at": "80 min"}, plant={"dissolved_air": "0.2 %"}
    )
    assert alarms[0].code == "pump_fault"
    assert "sensor_fault" not in [change.code for change in alarms]


@pytest.mark.parametrize(("fault", "code"), [("pump_failure", "pump_fault"), ("valve_stuck", "valve_fault")])
def test_a_refill_tests_the_pump_and_the_valve(fault, code):
    refill = {"at": "41 min", "command": "purge"}
    _, alarms = befall(make_site(FILLS), 70, {"at": "40 min", "fault": fault}, refill, primed=False)
    assert alarms[0].code == code


def test_the_board_treats_a_level_that_lies_as_lost_until_somebody_vouches_for_it():
    site, drift = make_site(control={"blind_time": "10 min"}), LEVEL | {"offset": "0.8 m", "over": "80 min"}
    outcome, alarms = befall(site, 100, drift)
    assert alarms[0].code == "sensor_fault"
    assert (outcome.events["a"]["sensor_lost"], outcome.bench.plant.flow_m3_s < 1e-3) == (1, True)

    outcome, _ = befall(site, 140, drift, {"at": "105 min", "command": "start"})
    assert (outcome.events["a"]["sensor_lost"], outcome.bench.plant.flow_m3_s > 1e-2) == (1, True)


def test_and_believes_it_again_when_it_comes_back(mill_pond):
    outcome, _ = befall(
        mill_pond,
        130,
        LEVEL | {"offset": "0.3 m", "over": "20 min"},
        LEVEL | {"at": "55 min", "offset": "-0.3 m", "over": "20 min"},
    )
    assert (outcome.events["a"]["sensor_lost"], outcome.events["a"]["sensor_back"]) == (1, 1)


def test_a_gauge_that_reads_low_does_not_stop_the_drawdown(mill_pond):
    outcome, _ = befall(mill_pond, 40, {"fault": "sensor_drift", "sensor": "apex_vacuum", "offset": "-7 kPa"})
    assert "sensor_lost" not in outcome.events["a"]


def test_a_mended_gauge_lets_a_siphon_that_it_stopped_run_again():
    gauge = {"fault": "sensor_drift", "sensor": "apex_vacuum"}
    events = gauge | {"offset": "7 kPa"}, gauge | {"at": "60 min", "offset": "-7 kPa"}
    outcome, alarms = befall(make_site(control={"blind_time": "10 min"}), 130, *events)
    assert "siphonctl start" in alarms[0].message
    assert (outcome.events["a"]["sensor_back"], outcome.bench.plant.flow_m3_s > 1e-2) == (1, True)


def test_a_level_on_its_way_back_is_no_fall_and_another_dead_sensor_does_not_hold_it_up():
    events = [
        LEVEL | {"offset": "0.8 m", "over": "60 min"},
        LEVEL | {"at": "90 min", "offset": "-0.8 m", "over": "30 min"},
    ]
    events.append({"at": "30 min", "fault": "sensor_open", "sensor": "outlet_level"})
    outcome, alarms = befall(make_site(control={"blind_time": "10 min"}), 190, *events)
    assert "drawdown_rate" not in [change.code for change in alarms]
    assert outcome.events["a"]["sensor_back"] == 1


def test_a_break_on_a_fill_site_is_a_lost_prime_and_no_refill():
    _, alarms = befall(make_site(FILLS), 45, {"at": "40 min", "fault": "prime_break"}, primed=False)
    assert alarms[0].code == "loss_of_prime" and alarms[0].elapsed_s < 40 * 60 + 6


@pytest.mark.parametrize("rate", ["5 L/min", "25 L/min"])
def test_a_leak_that_outruns_the_pump_is_no_low_zero(mill_pond, rate):
    _, alarms = befall(mill_pond, 50, {"fault": "air_leak", "rate": rate})
    codes = {change.code for change in alarms}
    assert "air_leak" in codes and not codes & {"sensor_fault", "pump_fault", "intake_blocked"}


def test_the_air_that_a_board_purged_while_the_link_was_down_is_not_counted():
    case = draw_case("ordinary-fault-3000145")
    assert try_product(case, "cpython")[0].unjustified == []


def test_a_leak_that_empties_the_pipe_while_the_valve_shuts_for_a_refill_takes_the_prime():
    delays_s = try_product(draw_case("fault-4000115"), "cpython")[0].loss_delays_s
    assert delays_s and all(delay_s is not None and delay_s <= 5 for delay_s in delays_s)


@pytest.mark.parametrize(
    ("name", "hours"),
    [("ordinary-fault-4000001", 5.5), ("ordinary-fault-4000380", 4), ("harsh-fault-4000010", 0.5)],
    ids=["condensate in a move", "leaves before a check", "a long dead travel"],
)
def test_what_hides_in_a_move_is_no_fault(name, hours):
    case = draw_case(name)
    case.scenario |= {"duration": f"{hours} h", "event": []}
    assert try_product(case, "cpython")[1].alarms == []


def test_slugs_that_come_together_are_no_leak():
    gulp = {"fault": "air_leak", "rate": "50 L/min"}
    events = [gulp | {"at": f"{at_s} s", "until": f"{at_s + 5} s"} for at_s in (2400, 2580)]
    _, alarms = befall(make_site(FILLS), 55, *events, primed=False)
    assert "air_leak" not in [change.code for change in alarms]


def test_a_count_that_the_feedback_is_about_to_correct_is_no_stuck_valve():
    case = draw_case("ordinary-fault-5000053")
    case.scenario |= {"duration": "20 min", "event": []}
    assert try_product(case, "cpython")[1].alarms == []


def test_a_blockage_that_is_still_growing_is_not_lost_in_the_check():
    assert try_product(draw_case("ordinary-fault-5000030"), "cpython")[0].naming.in_time
