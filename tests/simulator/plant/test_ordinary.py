"""Each ordinary condition alone on the ideal plant, and then all of them as they are drawn."""

import math

import numpy as np
import pytest

from gateway.board.wiring import channels
from shared_model.messages import SENSORS
from simulator.plant import Plant
from simulator.scenario import scenario_from_dict
from tests.simulator.plants import OPEN, PUMP, QUIET, REST, flowing, hold, make_plant
from tests.sites import make_site

DAY_S = 86400
WEEKS = np.arange(0, 40 * DAY_S, 600.0)


def readings(plant, seconds, drive=REST):
    """Rows of: the two levels in metres, and the gauge in metres of water."""
    loops = np.array(hold(plant, drive, seconds, lambda _: plant.signals(0).loops_ma[:3]))
    _, at_4ma, at_20ma = np.array([channels(plant.site, plant.site.siphons[0])[n] for n in SENSORS[:3]]).T
    return (at_4ma + (loops - 4) / 16 * (at_20ma - at_4ma)) / (1, 1, 9800)


def errors(times_s=WEEKS, **settings):
    block = np.zeros((len(times_s), 3))
    make_plant(plant=settings).instruments[0].ordinary.add_to(block, times_s)
    return block


def ordinary(seed, site=None, **settings):
    scenario = {"duration": "1 h", "seed": seed, "conditions": "ordinary", "plant": settings}
    return Plant(site or make_site(), scenario_from_dict(scenario))


def test_pulsation_follows_the_velocity_head():
    plant = flowing(plant={**QUIET, "pulsation": "15 %"})
    head_m = (plant.flow_m3_s / (math.pi / 4 * 0.15**2)) ** 2 / 19.6
    assert readings(plant, 600)[:, 2].std() == pytest.approx(0.15 * head_m, rel=0.1)


def test_a_purge_jolts_the_gauge_and_the_jolt_dies_away():
    calm, jolted = (flowing(plant={**QUIET, "purge_jolt": size}) for size in ("0 m", "0.2 m"))
    during, after = (readings(jolted, 40, drive) - readings(calm, 40, drive) for drive in (PUMP, REST))
    assert during[:, 2].std() == pytest.approx(0.1, rel=0.3)
    assert after[[0, -1], 2] == pytest.approx((-0.2, 0), abs=1e-4)


def test_the_gauges_zero_follows_the_sun():
    noon_and_midnight = np.array([4, 16]) * 3600.0  # a run starts at 8:00
    assert errors(noon_and_midnight, gauge_sun="1 %")[:, 2] == pytest.approx((1600, 0))


def test_condensate_comes_and_goes_either_way():
    steps_m = errors(condensate="0.2 m")[:, 2] / 9800
    assert -0.2 <= steps_m.min() < -0.1 and 0.1 < steps_m.max() <= 0.2
    assert 0.3 < (steps_m == 0).mean() < 0.9


@pytest.mark.parametrize(
    ("key", "size", "most_m"), [("level_temperature", "0.25 %", 0.0175), ("vent_lag", "2 cm", 0.02)]
)
def test_a_level_sensor_wanders(key, size, most_m):
    assert np.abs(errors(**{key: size})[:, 0]).max() == pytest.approx(most_m, rel=0.1)


def test_bad_readings_are_single_and_mostly_low():
    level_m = errors(np.arange(0.0, 5 * DAY_S), bad_readings="0.4 m")[:, 0]
    bad = np.flatnonzero(level_m)
    assert 20 < len(bad) < 80 and np.diff(bad).min() > 1
    assert (level_m[bad] < 0).mean() > 0.7 and -0.4 <= level_m.min() < -0.3


def test_the_gauge_sees_a_seiche_but_the_pond_loses_no_water():
    plant = make_plant(plant={**QUIET, "seiche": "2 cm", "seiche_period": "5 min"}, primed=True)
    level_m, _, gauge_m = readings(plant, 900)[300:].T
    assert 0.02 <= np.ptp(level_m) <= 0.04
    assert np.ptp(level_m + gauge_m) < 0.1 * np.ptp(level_m)
    assert plant.level_m == pytest.approx(1203, abs=1e-5)


def test_storm_waves_come_with_a_gale_and_a_gale_only_at_times():
    assert 0.1 < (make_plant().weather.wind(WEEKS) != 0).mean() < 0.35
    plants = (make_plant(plant={"storm_waves": "12 cm"}, seed=seed) for seed in range(100))
    plant = next(plant for plant in plants if abs(plant.weather.wind(np.array([0.0, 600])).min()) > 0.8)
    assert 0.08 < np.abs(readings(plant, 600)[:, 0] - 1203).max() < 0.13


def test_inflow_swings_storms_recede_and_the_sun_evaporates():
    def gains(**settings):
        plant = make_plant(plant=settings, inflow="10 L/s")
        return np.array([plant.natural_gain_m3_s(time_s, plant.volume_m3) for time_s in WEEKS]) - 0.01

    assert np.ptp(gains(inflow_swing="60 %")) == pytest.approx(0.012, rel=0.01)
    assert gains(evaporation="8 mm/day").mean() == pytest.approx(-0.008 * 12000 / DAY_S, rel=0.01)
    storms = gains(storms="300 %") / (0.3 * 12000 / DAY_S)
    assert 2 < storms.max() <= 3 and np.median(storms) == 0
    assert np.diff(storms).max() > -2 * np.diff(storms).min()


def test_leaves_slime_and_trapped_air_cost_flow():
    clean = flowing().flow_m3_s
    assert flowing(plant={"trapped_air": "0.6 m"}).flow_m3_s / clean == pytest.approx((7.4 / 8) ** 0.5, 5e-3)
    plant = flowing(plant={"leaves": 1.5, "slime": "30 %"})
    true, leaves = plant.siphons[0], []
    for time_s in WEEKS:
        true.age(time_s, 10, 8)
        leaves.append(true.leaves)
    assert 1.2 < max(leaves) <= 1.5 and min(leaves) == 0
    assert true.pipe.friction == pytest.approx(1.3, abs=2e-3)


def test_a_slug_arrives_at_once_and_a_joint_seeps_all_the_time():
    seeping = flowing(plant={"seep": "0.075 L/min"})
    column = seeping.siphons[0].column
    before = column.air_in
    hold(seeping, REST, 60)
    assert (column.air_in - before) / column.fluid.atmosphere_m == pytest.approx(0.075e-3, rel=0.02)
    plants = (make_plant(plant={"air_slugs": "40 %"}, seed=seed, primed=True) for seed in range(200))
    plant = next(plant for plant in plants if len(plant.siphons[0].wear.slugs().during(60, 600)) == 1)
    air = np.array(hold(plant, OPEN, 630, lambda true: true.air_fraction))
    assert 0.17 < (air[10:] - air[:-10]).max() <= 0.4


def test_the_storage_table_can_be_wrong():
    plant = make_plant(plant={"storage": "-25 %"})
    assert plant.pond.surface(plant.volume_m3) == pytest.approx(9000)


def test_draws_cover_their_ranges_and_a_lake_sways_more():
    lake = make_site(reservoir={"storage": [["1195 m", "0 m^3"], ["1205 m", "2e7 m^3"]]})
    ponds, lakes = ([ordinary(seed, site) for seed in range(40)] for site in (make_site(), lake))
    assert 0.017 < max(plant.weather.seiche_m for plant in ponds) <= 0.02
    assert 0.04 < max(plant.weather.seiche_m for plant in lakes) <= 0.05
    delays_ms = [plant.siphons[0].motor.habits.delay_ms for plant in ponds]
    assert 100 <= min(delays_ms) < 150 and 450 < max(delays_ms) <= 500
    calm = [plant for plant in ponds if plant.weather.calm]
    assert 2 < len(calm) < 16
    assert readings(calm[0], 120)[:, 0].std() == pytest.approx(0.0003, rel=0.3)


def test_setting_one_condition_leaves_the_others_as_drawn():
    drawn, changed = ordinary(3), ordinary(3, motor_delay="0 s", leaves=0)
    assert changed.siphons[0].motor.habits.delay_ms == 0 < drawn.siphons[0].motor.habits.delay_ms
    assert changed.siphons[0].draws == drawn.siphons[0].draws
    assert changed.siphons[0].wear.slack == drawn.siphons[0].wear.slack
    assert (readings(changed, 20) == readings(drawn, 20)).all()
