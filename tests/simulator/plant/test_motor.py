"""Mill Pond's valve takes 30 s, so a second of the motor is 3.33% of its stroke."""

import pytest

from simulator.terminals import Drive
from tests.simulator.plants import OPEN, REST, SHUT, flowing, hold, make_plant
from tests.sites import make_site

POSITIONER = {"discharge_valve": {"actuator": "4-20mA"}}


def opening(ms, runs_on=False):
    return Drive(valve_open_ms=ms, valve_still_driven=runs_on)


def turned(drives, site=None, **settings):
    """(seconds of the stroke made, starts) from half open."""
    plant = make_plant(site, plant=settings)
    true = plant.siphons[0]
    true.valve.place(50)
    for drive in [*drives, REST]:
        plant.step([drive])
    return pytest.approx((true.valve.shaft_pct - 50) * 0.3), true.motor.starts


def test_every_closing_of_a_relay_is_a_start_on_the_ideal_plant_too():
    assert turned([opening(377)] * 4) == (1.508, 4)
    assert turned([opening(400, True), opening(1000, True), opening(200)]) == (1.6, 1)


def test_each_pulse_loses_the_delay_and_gains_the_coasting():
    late = {"motor_delay": "0.3 s", "motor_coast": "0.1 s"}
    assert turned([opening(600)] * 3, **late) == (1.2, 3)
    assert turned([opening(200, True), opening(1000, True), opening(600)], **late) == (1.6, 1)
    assert turned([opening(250)], **late) == (0, 1)


def test_a_short_pulse_is_ignored_but_not_one_that_straddles_two_seconds():
    assert turned([opening(400)] * 2, ignored_pulse="0.5 s") == (0, 2)
    assert turned([opening(300, True), opening(300)], ignored_pulse="0.5 s") == (0.6, 1)


def test_a_reversal_waits_out_the_pause():
    assert turned([opening(600), SHUT, SHUT], reversal_pause="1 s") == (0.6 - 1.4, 2)
    assert turned([opening(600), REST, SHUT, SHUT], reversal_pause="1 s") == (0.6 - 2, 2)
    assert turned([opening(600), opening(600)], reversal_pause="1 s") == (1.2, 2)


def test_the_strokes_differ_from_the_nameplate_and_from_each_other():
    assert turned([OPEN] * 6, travel_time="20 %", closing_time="25 %") == (5, 1)
    assert turned([SHUT] * 6, travel_time="20 %", closing_time="25 %") == (-4, 1)


def test_the_ideal_motor_is_as_the_site_file_says():
    site = make_site({"discharge_valve": {"closing_time": "60 s", "start_delay": "0.4 s"}})
    assert turned([SHUT] * 2, site) == (-0.8, 1)


def test_backlash_and_the_dead_part_pass_nothing():
    plant = make_plant(plant={"backlash": "3 %", "dead_travel": "7 %"})
    valve = plant.siphons[0].valve
    assert hold(plant, OPEN, 30, lambda true: true.valve.position_pct)[2:4] == pytest.approx([0, 3.704], 1e-3)
    assert valve.position_pct == pytest.approx(100)
    hold(plant, Drive(valve_shut_ms=800), 1)
    assert (valve.shaft_pct, valve.position_pct) == pytest.approx((97.333, 100), 1e-4)


@pytest.mark.parametrize("outlet", ["1195 m", "1190 m"], ids=["under water", "free"])
def test_a_seat_weeps_its_part_of_the_full_flow_and_keeps_the_prime(outlet):
    plant = flowing(make_site(outlet={"level": outlet}), plant={"weep": "0.1 %"})
    full_m3_s = plant.flow_m3_s
    hold(plant, SHUT, 31)
    hold(plant, REST, 600)
    assert plant.flow_m3_s == pytest.approx(full_m3_s / 1000, rel=0.05)
    assert plant.siphons[0].air_fraction < 0.1


def test_a_positioner_ignores_its_deadband_and_starts_late():
    site, real = make_site(POSITIONER), {"deadband": "2 %", "motor_delay": "0.4 s", "motor_coast": "0.1 s"}
    assert turned([Drive(valve_setpoint_pct=51.9)] * 5, site, **real) == (0, 0)
    assert turned([Drive(valve_setpoint_pct=60)], site, **real) == (0.6, 1)
    assert turned([Drive(valve_setpoint_pct=60)] * 20, site, **real) == (3.1, 1)
    assert turned([Drive(valve_setpoint_pct=0)] * 20, site, **real) == (-15, 1)
