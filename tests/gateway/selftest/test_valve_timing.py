import io
import tomllib
from concurrent.futures import Future

import pytest

from gateway.selftest.questions import ask_position
from tests.gateway.selftest.panel import Dam
from tests.sites import make_site

FEEDBACK = {"sensors": {"valve_position": {}}}
WORN = {
    "travel_time": "20 %",
    "closing_time": "-10 %",
    "motor_delay": "0.5 s",
    "motor_coast": "0.1 s",
    "ignored_pulse": "0.5 s",
    "reversal_pause": "1 s",
    "backlash": "3 %",
    "dead_travel": "10 %",
}
TRUE = {"travel_time_s": 36.0, "closing_time_s": 32.4}


def assert_measured(check, rel, delay_s):
    assert check.status == "pass"
    assert {key: check.values[key] for key in TRUE} == pytest.approx(TRUE, rel=rel)
    assert check.values["start_delay_s"] == pytest.approx(0.4, abs=delay_s)


@pytest.mark.parametrize(
    ("siphon", "source", "rel"), [(FEEDBACK, "its feedback", 0.01), ({}, "the gauge", 0.08)]
)
def test_a_worn_actuator_passes_and_is_measured(siphon, source, rel):
    checks = Dam(make_site(siphon), plant=WORN).selftest()
    assert {check.status for check in checks.values()} == {"pass"}
    assert_measured(checks["valve_timing"], rel, max(rel, 0.02))
    assert f"By {source}" in checks["valve_timing"].message
    assert 13 < checks["discharge_valve"].values["flow_shows_pct"] < 55


def test_a_foot_valves_trickle_gets_past_the_travel_that_passes_nothing():
    site = make_site({"priming": {"method": "fill", "capacity": "5 L/s"}, "intake": {"valve": "foot"}})
    assert Dam(site, plant=WORN).failures() == {}


def test_its_lines_load_and_a_board_deployed_with_them_measures_the_same():
    lines = Dam(make_site(FEEDBACK), plant=WORN).selftest()["valve_timing"].document()["site_lines"]
    valve = tomllib.loads("\n".join(lines))
    assert valve.keys() == {"travel_time", "closing_time", "start_delay"}
    corrected = Dam(
        make_site(FEEDBACK | {"discharge_valve": valve}), true_site=make_site(FEEDBACK), plant=WORN
    )
    assert_measured(corrected.selftest()["valve_timing"], 0.01, 0.02)


@pytest.mark.parametrize("siphon", [FEEDBACK, {}])
def test_a_motor_that_ignores_the_shortest_pulse_is_given_a_longer_one(siphon):
    check = Dam(make_site(siphon), plant=WORN | {"ignored_pulse": "2 s"}).selftest()["valve_timing"]
    assert (check.status, check.cause) == ("fail", "wrong_timing")
    assert "ignores pulses of 1.2 s" in check.message and 'shortest_pulse = "2.4 s"' in check.site_lines


@pytest.mark.parametrize(
    ("closing", "status", "words"), [("50 %", "fail", "slowly"), ("-45 %", "warn", "surge")]
)
def test_a_stroke_far_from_the_site_files_is_named(closing, status, words):
    dam = Dam(make_site(FEEDBACK), plant={"travel_time": "0 %", "closing_time": closing})
    check = dam.selftest(opening=60)["valve_timing"]
    assert (check.status, check.cause) == (status, "wrong_timing") and words in check.message


def test_feedback_with_a_wrong_range_is_named_and_not_used():
    true_site = make_site({"sensors": {"valve_position": {"at_4ma": "0 %", "at_20ma": "125 %"}}})
    checks = Dam(make_site(FEEDBACK), true_site=true_site).selftest()
    assert checks["valve_feedback"].cause == "wrong_range" and "valve_timing" not in checks


def test_without_the_open_stop_the_gauge_gives_no_strokes(mill_pond):
    check = Dam(mill_pond, plant=WORN).selftest(opening=80)["valve_timing"]
    assert [line.split()[0] for line in check.site_lines] == ["start_delay"]
    assert "could not both be timed" in check.message


def test_where_the_gauge_cannot_tell_a_slow_person_is_asked():
    dam = Dam(
        make_site(outlet={"level": "1202.2 m"}), plant=WORN
    )  # too little head for the flow to show well
    assert "Not measured" in Dam(dam.site).selftest()["valve_timing"].message

    def ask():
        answer, due_s = Future(), dam.plant.time_s + 30  # longer than the board waits for a test's next order

        def look():
            if dam.plant.time_s == due_s:
                answer.set_result(2 * round(dam.true.valve.shaft_pct / 2))

        dam.each_second = look
        return answer

    assert_measured(dam.selftest(ask=ask)["valve_timing"], 0.08, 0.1)


@pytest.mark.parametrize(("typed", "position"), [("half\n140\n37,5 %\n", 37.5), ("\n", None), ("", None)])
def test_the_person_is_asked_until_the_answer_is_a_position(monkeypatch, typed, position):
    monkeypatch.setattr("sys.stdin", io.StringIO(typed))
    assert ask_position().result(5) == position


@pytest.mark.parametrize("sensors", [{}, FEEDBACK])
def test_a_worn_4_20_ma_actuator_passes_with_no_pulses_to_time(sensors):
    site = make_site(sensors | {"discharge_valve": {"actuator": "4-20mA"}})
    checks = Dam(site, plant=WORN | {"deadband": "2 %"}).selftest()
    assert {check.status for check in checks.values()} == {"pass"} and "valve_timing" not in checks
