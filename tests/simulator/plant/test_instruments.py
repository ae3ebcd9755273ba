from dataclasses import asdict

import numpy as np
import pytest

from gateway.board.wiring import channels
from shared_model.messages import SENSORS
from tests.simulator.plants import OPEN, QUIET, REST, flowing, hold, make_plant
from tests.sites import make_site


def reading(plant, name):
    loop = channels(plant.site, plant.site.siphons[0])[name]
    part = (plant.signals(0).loops_ma[SENSORS.index(name)] - 4) / 16
    return loop.at_4ma + part * (loop.at_20ma - loop.at_4ma)


def readings(plant, name, seconds, drive=REST):
    return np.array(hold(plant, drive, seconds, lambda _: reading(plant, name)))


def test_noise_offsets_and_waves_are_as_the_scenario_sets_them():
    settings = {"vacuum_noise": "0.15 kPa", "vacuum_offset": "0.4 kPa", "level_offset": "4 mm"}
    plant = make_plant(plant=settings | {"waves": "0 mm"})
    vacuums, levels = readings(plant, "apex_vacuum", 3000), readings(plant, "reservoir_level", 3000) - 1203
    assert (vacuums.mean(), vacuums.std()) == pytest.approx((400, 150), rel=0.05)
    assert (levels.mean(), levels.std()) == pytest.approx((0.004, 0.003), rel=0.05)
    waves = readings(make_plant(plant=QUIET | {"waves": "2 cm"}), "reservoir_level", 3000) - 1203
    assert (waves.max(), waves.mean()) == pytest.approx((0.02, 0), abs=0.001)


def test_draws_fill_their_stated_ranges_and_no_more():
    draws = [make_plant(plant={"ideal": False}, seed=seed).siphons[0].draws for seed in range(80)]
    ranges = {
        "friction": (0.7, 1.3),
        "fittings": (0.7, 1.3),
        "valve_nearly_shut": (0.6, 1.4),
        "pump": (0.8, 1.2),
        "vacuum_noise_pa": (100, 200),
        "vacuum_offset_pa": (-500, 500),
        "level_offset_m": (-0.005, 0.005),
        "waves_m": (0.01, 0.03),
    }
    for name, (low, high) in ranges.items():
        values = [getattr(drawn, name) for drawn in draws]
        assert low <= min(values) < low + (high - low) / 8, name
        assert high >= max(values) > high - (high - low) / 8, name


def test_a_seed_repeats_and_setting_one_value_leaves_the_other_draws_alone():
    first, again = (make_plant(plant={"ideal": False}, seed=5) for _ in "ab")
    assert list(readings(first, "apex_vacuum", 9)) == list(readings(again, "apex_vacuum", 9))
    changed = make_plant(plant={"ideal": False, "friction": "25 %"}, seed=5).siphons[0].draws
    assert asdict(changed) == asdict(first.siphons[0].draws) | {"friction": 1.25}


@pytest.mark.parametrize(("fault", "current_ma"), [("sensor_open", 0), ("sensor_short", 24)])
def test_a_failed_loop(fault, current_ma):
    plant = make_plant(events=[{"fault": fault, "sensor": "outlet_level", "until": "5 s"}])
    currents = hold(plant, REST, 5, lambda _: plant.signals(0).loops_ma[1])
    assert currents[:4] == [current_ma] * 4
    assert 4 < currents[4] < 20


def test_a_frozen_sensor_holds_its_last_value_until_it_thaws():
    plant = make_plant(primed=True)
    last = readings(plant, "apex_vacuum", 5)[-1]
    plant.inject({"fault": "sensor_frozen", "sensor": "apex_vacuum", "until": "31 s"})
    assert set(readings(plant, "apex_vacuum", 30, OPEN)) == {last}
    assert readings(plant, "apex_vacuum", 2)[-1] > last + 20e3


def test_a_sensor_drifts():
    drift = {"fault": "sensor_drift", "sensor": "reservoir_level", "offset": "-0.2 m", "over": "10 min"}
    levels = readings(make_plant(plant=QUIET, events=[drift]), "reservoir_level", 900)
    assert [levels[299], levels[-1]] == pytest.approx([1202.9, 1202.8], abs=1e-4)


def test_a_transmitter_saturates_at_the_end_of_its_range():
    plant = make_plant(events=[{"fault": "tailwater_rise", "height": "-30 m"}])
    assert plant.signals(0).loops_ma[1] == 3.8


def test_the_optional_sensors_read_what_they_measure():
    sensors = {name: {} for name in SENSORS[3:]} | {"chamber_switch": True, "low_level_float": "1203.1 m"}
    plant = flowing(make_site({"sensors": sensors}), opening_s=15, events=[{"fault": "low_supply"}])
    weir_m = (plant.flow_m3_s / 1.38) ** 0.4  # the usual rating of a right-angled notch
    for name, value in zip(SENSORS[3:], (50, 15, 87710, 11, weir_m), strict=True):
        assert readings(plant, name, 20).mean() == pytest.approx(value, rel=0.005), name
    assert plant.signals(0).chamber_wet and plant.signals(0).low_float
    plant.inject({"fault": "air_leak", "rate": "5 L/min"})
    hold(plant, REST, 60)
    assert not plant.signals(0).chamber_wet
