"""What diagnosis makes of the state, flags and optional sensors that only a board sends."""

import dataclasses

import pytest

from gateway.alarms.codes import ALARMS
from gateway.alarms.delays import DEFAULTS
from gateway.diagnosis import Diagnosis
from shared_model import messages
from tests.logs import Fault, Pond, Story
from tests.sites import make_site

AT = 600
BREAK = (Fault("break", AT),)


def changes(site, faults=(), until_s=float("inf"), hours=0.5, **fields):
    """A board's samples, with `fields` changed from AT on."""
    diagnosis, found = Diagnosis(site, site.siphons[0]), []
    for sample in Pond(site, Story(1, hours, 2, faults=list(faults))):
        sample.state, sample.qualities, sample.boot = messages.RUNNING, "ggg", 1
        found += diagnosis.step(
            dataclasses.replace(sample, **fields) if AT <= sample.elapsed_s < until_s else sample
        )
    return found


def raised(*arguments, **fields):
    return [change.code for change in changes(*arguments, **fields) if change.active]


def test_every_code_but_the_gateways_own_is_diagnosed():
    assert set(ALARMS) - set(DEFAULTS) == {"link_lost", "storage_fault", "settings_differ"}


@pytest.mark.parametrize("state", [messages.BREAKING, messages.STOPPED, messages.AT_TARGET, messages.TESTING])
def test_a_deliberate_break_is_no_lost_prime(roomy, state):
    assert raised(roomy, BREAK, state=state) == []


def test_venting_with_the_pump_off_is_deliberate_in_a_log_too(roomy):
    assert raised(roomy, BREAK, state=None, air_valve=True) == []


def test_a_refill_is_no_lost_prime():
    site = make_site({"priming": {"method": "fill"}, "intake": {"valve": "foot"}})
    assert raised(site, [Fault("break", AT + 20)], state=messages.PRIMING, discharge_valve_pct=0.0) == []


@pytest.mark.parametrize(
    ("tries", "expected"), [(2, ["loss_of_prime"]), (3, ["loss_of_prime", "prime_failed"])]
)
def test_three_failed_tries_are_prime_failed(roomy, tries, expected):
    assert raised(roomy, BREAK, state=messages.RESTING, failed_primes=tries) == expected


@pytest.mark.parametrize(
    ("code", "fields", "words"),
    [
        ("valve_fault", {"flags": messages.VALVE_STUCK}, "does not follow"),
        ("sensor_fault", {"qualities": "ggl", "apex_vacuum_kpa": None}, "too little loop current"),
        ("sensor_fault", {"qualities": "jgg", "reservoir_level_m": None}, "jumped further than water"),
        ("sensor_fault", {"qualities": "ggg--h"}, "barometer has too much"),
        ("vapour_limit_forecast", {"limit": "vapour"}, "throttling"),
        ("vapour_limit", {"limit": "vapour", "state": messages.HOLDING}, "shut the valve"),
        ("collapse_risk", {"limit": "collapse", "state": messages.HOLDING}, "shut the valve"),
        ("low_submergence", {"limit": "submergence", "state": messages.HOLDING}, "shut the valve"),
    ],
)
def test_the_controllers_word_raises_and_clears(roomy, code, fields, words):
    found = changes(roomy, until_s=AT + 400, hours=1, **fields)
    assert [(change.code, change.active) for change in found] == [(code, True), (code, False)]
    assert words in found[0].message


@pytest.mark.parametrize(
    ("code", "fields"),
    [
        ("low_supply", {"supply_v": 11.0}),
        ("freeze_risk", {"water_temperature_c": 0.5}),
        ("valve_fault", {"valve_position_pct": 30.0}),
    ],
)
def test_an_optional_sensor_raises_its_alarm(roomy, code, fields):
    assert raised(roomy, **fields)[0] == code


def test_sound_optional_sensors_raise_nothing(roomy):
    sound = {"supply_v": 12.6, "water_temperature_c": 4.0, "valve_position_pct": 52.0, "barometer_kpa": 88.0}
    assert raised(roomy, **sound) == []


def test_a_new_boot_is_a_controller_reset_that_clears_by_itself(roomy):
    up, down = changes(roomy, boot=2)
    assert (up.code, up.elapsed_s, down.active) == ("controller_reset", AT, False)


def test_the_site_file_sets_the_delays():
    site = make_site(alarms={"low_supply": {"on_delay": "5 min"}, "controller_reset": {"on_delay": "1 min"}})
    times = {
        change.code: change.elapsed_s - AT for change in changes(site, supply_v=11.0, boot=2) if change.active
    }
    assert times == pytest.approx({"low_supply": 300, "controller_reset": 60}, abs=12)


def test_a_message_is_in_the_sites_units():
    (change,) = changes(make_site(units="us"), BREAK)
    assert change.message.startswith("Mill Pond, siphon a: the prime is lost")
    assert "inHg" in change.message
    assert "The reservoir is at 3946.8" in change.message


@pytest.mark.parametrize("method", ["fill", "vacuum"])
def test_pressure_trapped_behind_a_foot_valve_is_no_fault(method):
    site = make_site({"priming": {"method": method}, "intake": {"valve": "foot"}})
    trapped = [Fault("drift", AT, -1.7)]
    assert raised(site, trapped, state=messages.STOPPED, discharge_valve_pct=0.0) == []


@pytest.mark.parametrize(("noise", "after_s"), [(1.0, 60), (0.0, 3700)])
def test_a_level_that_the_board_finds_still_in_calm_water_gets_an_hour_to_move(roomy, noise, after_s):
    diagnosis = Diagnosis(roomy, roomy.siphons[0])
    for sample in Pond(roomy, Story(1, 1.5, 2, noise=noise, vacuum_step=1e-4)):
        sample.state, sample.qualities = messages.RUNNING, "ggg"
        if sample.elapsed_s >= AT:
            sample.qualities, sample.reservoir_level_m = "fgg", None
        if diagnosis.step(sample):
            break
    assert list(diagnosis.active) == ["sensor_fault"]
    assert after_s - 120 < sample.elapsed_s - AT < after_s
