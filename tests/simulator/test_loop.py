import csv
import io
from datetime import datetime
from itertools import pairwise

import pytest

from simulator.board import micropython_command
from simulator.loop import run
from simulator.scenario import scenario_from_dict
from tests.simulator.drawdown import draw_down, ranch_tank
from tests.sites import make_site

needs_micropython = pytest.mark.skipif(not micropython_command(), reason="MicroPython is not installed")


def scenario(duration, *events, **keys):
    return scenario_from_dict({"duration": duration, "seed": 3, "event": list(events), **keys})


def raised(outcome):
    return [change.code for change in outcome.alarms if change.active]


@needs_micropython
@pytest.mark.parametrize(
    "site", [make_site(reservoir={"level": "1200.53 m"}), ranch_tank(0.15)], ids=lambda site: site.id
)
def test_the_end_of_a_drawdown_under_micropython(site):
    outcome, _, faults = draw_down(site, 1, "micropython")
    assert faults == []
    assert outcome.document()["runtime"] == "micropython"


def test_a_break_is_flagged_at_once_and_mended(mill_pond):
    outcome = run(mill_pond, scenario("50 min", {"at": "25 min", "fault": "prime_break"}), "cpython")
    lost, back = outcome.document()["alarms"]
    assert (lost["code"], lost["active"], lost["siphon"]) == ("loss_of_prime", True, "a")
    assert 1500 <= lost["elapsed_s"] <= 1505
    assert lost["time"] == f"2026-05-01T08:25:0{lost['elapsed_s'] - 1500}Z"
    assert (back["code"], back["active"]) == ("loss_of_prime", False)
    assert outcome.ok and outcome.events["a"]["primed"] == 2


def test_the_siphon_starts_with_the_link_down_from_the_first_second(mill_pond):
    outcome = run(mill_pond, scenario("20 min", {"fault": "link_loss"}), "cpython")
    assert outcome.bench.plant.flow_m3_s > 0.02
    assert raised(outcome) == ["link_lost"]


@pytest.mark.parametrize("event", [{"fault": "power_loss", "until": "22 min"}, {"fault": "board_reset"}])
def test_the_board_goes_on_after_a_power_cut_or_a_reset(mill_pond, event):
    outcome = run(mill_pond, scenario("35 min", {"at": "20 min", **event}), "cpython")
    assert outcome.events["a"]["boot"] == 2
    assert "controller_reset" in raised(outcome)
    assert outcome.bench.plant.flow_m3_s > 0.02


def test_commands_reach_their_siphon_and_a_refusal_is_reported():
    events = [{"at": "18 min", "command": "stop", "siphon": "b"}, {"at": "21 min", "command": "purge"}]
    outcome = run(make_site(count=2), scenario("23 min", *events), "cpython")
    assert [true.flow_m3_s > 0.005 for true in outcome.bench.plant.siphons] == [True, False]
    assert [(refusal.siphon, refusal.command) for refusal in outcome.bench.refusals] == [("b", "purge")]


def test_the_log_has_a_row_every_ten_seconds_and_at_every_change_of_pump_or_air_valve(mill_pond):
    file, changes, last = io.StringIO(), set(), [(False, False)]

    def note(loop):
        drive = loop.bench.drives[0]
        if (drive.pump, drive.air_valve) != last[0]:
            last[0] = (drive.pump, drive.air_valve)
            changes.add(loop.plant.time_s)

    faults = [
        {"at": "20 min", "until": "22 min", "fault": "link_loss"},
        {"at": "25 min", "until": "26 min", "fault": "power_loss"},
    ]
    run(mill_pond, scenario("30 min", *faults), "cpython", log=file, observer=note)
    assert file.getvalue().startswith(
        "time,siphon,reservoir_level_m,outlet_level_m,apex_vacuum_kpa,discharge_valve_pct,pump,air_valve,"
        "true_level_m,true_flow_m3_s,true_air_m3,true_max_vacuum_m\n"
    )
    start = datetime.fromisoformat("2026-05-01T08:00:00Z")
    rows = {
        (datetime.fromisoformat(row["time"]) - start).seconds: row
        for row in csv.DictReader(io.StringIO(file.getvalue()))
    }
    assert max(after - before for before, after in pairwise([0, *rows])) == 10
    assert len(changes) >= 4 and changes <= set(rows)
    assert float(rows[1260]["reservoir_level_m"]) == pytest.approx(
        float(rows[1260]["true_level_m"]), abs=0.05
    )
    assert rows[1530]["apex_vacuum_kpa"] == "" and float(rows[1530]["true_flow_m3_s"]) > 0.02


def test_a_run_in_which_nothing_moved_says_so(mill_pond):
    idle = run(
        mill_pond, scenario("20 min", {"fault": "off_switch"}, conditions="ordinary", primed=True), "cpython"
    )
    assert idle.ok and idle.document()["nothing_moved"] and "nothing moved" in [*idle.summary()][-1]
    assert not run(mill_pond, scenario("20 min"), "cpython").document()["nothing_moved"]


def test_the_outcome_has_each_siphons_state_and_vents():
    site = make_site({"vacuum_breaker": {"normally_open": True}}, count=2)
    cut = {"at": "20 min", "fault": "power_loss", "siphon": "b"}
    siphons = run(site, scenario("22 min", cut), "cpython").document()["siphons"]
    assert [(each["state"], each["vents"]) for each in siphons] == [("running", 0), (None, 1)]
    assert siphons[0]["motor_starts"] == siphons[0]["valve_moves"] > 0


def test_an_observer_can_end_the_run(mill_pond):
    outcome = run(mill_pond, scenario("1 h"), "cpython", observer=lambda loop: loop.plant.time_s == 7)
    assert outcome.document()["duration_s"] == 7
