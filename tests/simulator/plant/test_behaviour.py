"""The plant does what a siphon does. All on Mill Pond: a lift of 1.7 m to the axis, and 0.6 m of chamber."""

import math

import pytest

from simulator.terminals import Drive
from tests.simulator.plants import FILL, OPEN, PUMP, REST, SHUT, flowing, hold, make_plant
from tests.sites import make_site

FULL_CHAMBER_M = 1204.7 + 0.075 + 0.6 - 1203


def vacuum(true):
    return true.vacuum_m


def flow(true):
    return true.flow_m3_s


def test_priming_rises_then_stays_level_while_the_outlet_leg_fills_then_rises_again():
    plant = make_plant()
    vacuums = hold(plant, PUMP, 700, vacuum)
    assert vacuums[20] < vacuums[60] < vacuums[120] < 1.6
    assert vacuums[220:540] == pytest.approx([1.67] * 320, abs=0.03)
    assert vacuums[-1] == pytest.approx(FULL_CHAMBER_M, abs=0.02)
    assert plant.siphons[0].air_fraction == pytest.approx(0.02, abs=0.002), "the float valve has shut"


def test_a_pump_that_cannot_reach_the_lift_never_primes():
    plant = make_plant(make_site({"priming": {"capacity": "300 L/min", "ultimate_vacuum": "12 kPa"}}))
    assert hold(plant, PUMP, 900, vacuum)[-1] == pytest.approx(12 / 9.8, abs=0.02)
    assert not plant.siphons[0].primed


def test_the_pump_does_nothing_behind_a_shut_air_valve():
    assert max(hold(make_plant(), Drive(pump=True), 60, vacuum)) < 0.001


def test_no_vacuum_can_be_pulled_against_an_open_free_outlet():
    plant = make_plant(make_site(outlet={"level": "1193 m"}))
    hold(plant, OPEN, 30)
    assert max(hold(plant, PUMP, 200, vacuum)) < 0.01


def test_the_air_valve_with_the_pump_off_breaks_the_siphon():
    plant = flowing()
    hold(plant, Drive(air_valve=True), 180)
    assert not plant.siphons[0].primed
    assert abs(plant.flow_m3_s) < 1e-3


def test_a_shut_valve_keeps_the_prime():
    plant = flowing()
    hold(plant, SHUT, 3600)
    assert plant.flow_m3_s == pytest.approx(0, abs=1e-12)
    assert plant.siphons[0].vacuum_m == pytest.approx(FULL_CHAMBER_M, abs=0.03)


def test_the_water_column_lags_a_valve_that_opens_at_once():
    plant = make_plant(primed=True)
    plant.siphons[0].valve.place(100)
    flows = hold(plant, REST, 40, flow)
    rigid_column = [0.0787 * math.tanh(seconds / 3.4) for seconds in range(1, 41)]  # L V / g H is 3.4 s
    assert flows == pytest.approx(rigid_column, abs=0.007)
    assert flows[-1] == pytest.approx(0.0787, rel=0.01)


def test_air_drains_the_chamber_with_the_flow_unchanged_then_chokes_it_with_the_gauge_nearly_still():
    plant = flowing(opening_s=7)
    true = plant.siphons[0]
    full_flow, full_vacuum = true.flow_m3_s, true.vacuum_m
    plant.inject({"fault": "air_leak", "rate": "10 L/min"})
    while true.air_fraction < 0.95:
        plant.step([REST])
    assert full_vacuum - true.vacuum_m == pytest.approx(0.56, abs=0.02)
    assert true.flow_m3_s == pytest.approx(full_flow, rel=0.02)
    while true.flow_m3_s > 0.2 * full_flow:
        plant.step([REST])
    assert true.vacuum_m == pytest.approx(1.7, abs=0.1)


def test_fast_water_sweeps_out_the_pipe_but_not_the_chamber():
    plant = flowing(events=[{"at": "2 min", "fault": "air_leak", "rate": "10 L/min"}])
    hold(plant, REST, 1800)
    assert plant.siphons[0].air_fraction == pytest.approx(1.1, abs=0.1)
    assert plant.flow_m3_s > 0.075


def test_dissolved_air_collects_in_proportion_to_flow_and_vacuum():
    plant = flowing(opening_s=15, plant={"dissolved_air": "0.2 %"})
    true, before = plant.siphons[0], plant.siphons[0].column.air
    vacuums = hold(plant, REST, 600, vacuum)
    expected = 0.002 * 0.02075 * true.flow_m3_s * sum(vacuums)  # 20.75 mL in a litre at 15 C
    assert true.column.air - before == pytest.approx(expected, rel=0.03)


def test_a_free_outlet_sets_the_head_and_gulps_air_when_it_cannot_run_full():
    site = make_site(outlet={"level": "1190 m"})
    assert flowing(site).flow_m3_s == pytest.approx(flowing().flow_m3_s * (8.5 / 8) ** 0.5, rel=0.005)
    plant = flowing(site, events=[{"at": "2 min", "fault": "intake_blockage", "loss": 5000}])
    hold(plant, REST, 600)
    assert not plant.siphons[0].primed


def test_fill_priming_reads_nothing_while_it_vents_and_a_pressure_once_the_float_shuts():
    plant = make_plant(make_site(FILL | {"intake": {"valve": "foot"}}))
    vacuums = hold(plant, PUMP, 240, vacuum)
    assert max(map(abs, vacuums[:140])) < 0.05
    assert vacuums[-1] == pytest.approx(-3, abs=0.05)
    hold(plant, OPEN, 60)
    assert plant.flow_m3_s == pytest.approx(0.0787, rel=0.01)


@pytest.mark.parametrize(
    ("intake", "capacity", "primes"),
    [("none", "5 L/s", False), ("none", "200 L/s", True), ("motorised", "5 L/s", True)],
)
def test_a_fill_pump_needs_a_shut_intake_or_must_outrun_what_drains_back(intake, capacity, primes):
    site = make_site({"priming": {"method": "fill", "capacity": capacity}, "intake": {"valve": intake}})
    plant = make_plant(site)
    hold(plant, Drive(pump=True, air_valve=True, intake_shut=True), 300)
    assert (plant.siphons[0].air_fraction < 0.1) == primes


def test_valve_travel_and_moves():
    plant = make_plant()
    valve = plant.siphons[0].valve
    for drive, seconds in [(OPEN, 15), (REST, 5), (Drive(valve_shut_ms=300), 1), (OPEN, 0)]:
        hold(plant, drive, seconds)
    hold(plant, Drive(valve_open_ms=1000, valve_shut_ms=1000), 5)
    assert (valve.position_pct, plant.siphons[0].motor.starts) == (pytest.approx(49), 2)


@pytest.mark.parametrize(("spring_return", "ends_at"), [(False, 40), (True, 0)])
def test_a_positioner_follows_its_signal_and_without_one_holds_or_springs_shut(spring_return, ends_at):
    plant = make_plant(make_site({"discharge_valve": {"actuator": "4-20mA", "spring_return": spring_return}}))
    positions = hold(plant, Drive(valve_setpoint_pct=40), 20, lambda true: true.valve.position_pct)
    assert (positions[2], positions[-1]) == pytest.approx((10, 40))
    hold(plant, REST, 20)
    assert plant.siphons[0].valve.position_pct == pytest.approx(ends_at)


def test_a_site_with_no_storage_table_gets_a_pond_and_a_note():
    plant = flowing(make_site(reservoir={"storage": None}))
    hold(plant, REST, 3600)
    assert (1203 - plant.level_m) * 24 == pytest.approx(0.6, rel=0.05)
    assert "no storage table" in plant.notes[0]


def test_the_outlet_pool_rises_with_the_flow():
    plant = flowing(plant={"outlet_pool": {"rise": "0.5 m", "flow": "76 L/s"}})
    hold(plant, REST, 1800)
    assert plant.tailwater_m == pytest.approx(1195.5, abs=0.01)
