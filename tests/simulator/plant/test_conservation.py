"""The books are kept here, from what an observer can see, and not by the plant."""

import math
from random import Random

import pytest

from simulator.terminals import Drive
from tests.simulator.plants import OPEN, PUMP, REST, flowing, hold, make_plant, random_site
from tests.sites import make_site

FAULTS = [
    {"fault": "prime_break"},
    {"fault": "air_leak", "rate": "20 L/min", "until": "2 min"},
    {"fault": "intake_blockage", "loss": 300, "until": "1 min"},
    {"fault": "outlet_blockage", "loss": 300, "until": "1 min"},
    {"fault": "vortex", "until": "1 min"},
    {"fault": "tailwater_rise", "height": "6 m", "until": "1 min"},
    {"fault": "storm", "rate": "10 L/s", "until": "1 min"},
    {"fault": "cold", "until": "1 min"},
]
PARTS = [
    {},
    {"air_chamber": None},
    {"vacuum_breaker": {}, "intake": {"valve": "motorised"}},
    {"priming": {"method": "fill"}, "intake": {"valve": "foot"}},
    {"priming": {"method": "fill"}, "intake": {"valve": "motorised"}},
]


def water_m3(plant):
    """From the pond's level and the room that the air leaves."""
    pipes = sum(true.pipe.inlet_m3 + true.pipe.rest_m3 - true.air_m3 for true in plant.siphons)
    return plant.pond.volume(plant.level_m) + pipes


def free_air_m3(true):
    """From the pocket's size and pressure."""
    return (true.fluid.boiling_m - true.vacuum_m) * true.air_m3 / true.fluid.atmosphere_m


@pytest.mark.parametrize("seed", range(25))
def test_any_site_stays_stable_and_keeps_its_water_and_air_under_abuse(seed):
    random = Random(seed)
    site = random_site(random, **PARTS[seed % len(PARTS)])
    keys = {"seed": seed, "primed": seed % 2 == 0, "conditions": "ideal" if seed < 20 else "ordinary"}
    plant = make_plant(site, plant={"ideal": False}, inflow="1 L/s", **keys)
    true, column = plant.siphons[0], plant.siphons[0].column
    water, air = water_m3(plant), column.air
    pipe_m3 = true.pipe.inlet_m3 + true.pipe.rest_m3
    for _ in range(25):
        if random.random() < 0.3:
            plant.inject(random.choice(FAULTS))
        pump = random.random() < 0.5
        drive = Drive(pump, pump or random.random() < 0.1, random.random() < 0.1, random.random() < 0.2)
        drive.valve_open_ms, drive.valve_shut_ms = random.choice([(1000, 0), (0, 1000), (0, 1000), (0, 0)])
        for _ in range(random.choice([1, 5, 30, 200])):
            water += plant.inflow_m3_s
            boiling_m = true.fluid.boiling_m
            plant.step([drive])
            water -= true.flow_m3_s
            assert abs(true.flow_m3_s) < 15 * true.pipe.bore_m2
            assert -100 < true.vacuum_m < boiling_m  # columns that meet can hammer
            assert 0 < true.air_m3 <= pipe_m3 * 1.001
            seen = (boiling_m - true.vacuum_m) * true.air_m3
            assert seen == pytest.approx(air + column.air_in - column.air_out, rel=1e-3)
        assert column.inlet_water_m3 + column.rest_water_m3 == pytest.approx(pipe_m3 - true.air_m3, abs=1e-9)
        assert water_m3(plant) == pytest.approx(water, abs=1e-9 * water + 1e-7)


def test_the_pipe_holds_what_its_bore_and_length_say():
    pipe = make_plant().siphons[0].pipe
    assert pipe.inlet_m3 + pipe.rest_m3 == pytest.approx(math.pi / 4 * (0.15**2 * 60 + 0.2**2 * 0.6))


@pytest.mark.parametrize("minutes", [2, 40], ids=["in the chamber", "down the leg"])
def test_all_the_air_of_a_leak_is_in_the_pocket_while_the_flow_is_too_slow_to_sweep_it(minutes):
    plant = flowing(opening_s=7)
    before = free_air_m3(plant.siphons[0])
    plant.inject({"fault": "air_leak", "rate": "2 L/min"})
    hold(plant, REST, 60 * minutes)
    assert free_air_m3(plant.siphons[0]) - before == pytest.approx(0.002 * minutes, rel=1e-3)


def test_the_pump_takes_out_the_air_that_its_curve_says():
    plant = make_plant()
    before = free_air_m3(plant.siphons[0])
    vacuums_pa = hold(plant, PUMP, 400, lambda true: true.vacuum_m * true.fluid.pascals_per_metre)
    pumped = sum(0.1 / 60 * (1 - vacuum / 78e3) for vacuum in vacuums_pa)
    assert before - free_air_m3(plant.siphons[0]) == pytest.approx(pumped, rel=1e-3)


def test_several_siphons_draw_on_one_pond():
    plant = make_plant(make_site(count=3), primed=True)
    hold(plant, OPEN, 600)
    assert plant.flow_m3_s == pytest.approx(3 * plant.siphons[2].flow_m3_s)
    assert (1203 - plant.level_m) * 12000 == pytest.approx(plant.moved_m3, rel=1e-4)


def test_the_quick_step_agrees_with_the_general_one():
    quick, general = (
        make_plant(primed=True, events=[{"fault": "air_leak", "rate": "1 L/min"}]) for _ in "ab"
    )
    column = general.siphons[0].column

    def step_apart(*levels):
        column.pipe.tune(column.inflow_m3_s)
        return column.step_apart(*levels)

    column.step = step_apart
    for plant in (quick, general):
        hold(plant, OPEN, 15)
        hold(plant, REST, 300)
    for name in ("flow_m3_s", "air_m3", "vacuum_m", "max_vacuum_m"):
        assert getattr(quick.siphons[0], name) == pytest.approx(getattr(general.siphons[0], name), rel=2e-3)
