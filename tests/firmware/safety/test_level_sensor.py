"""When the level sensor is believed: not while it is frozen, and not after it has jumped."""

import copy
import json

import pytest
from pytest import approx

from firmware.safety.level_sensor import LevelSensor
from shared_model.messages import FROZEN, JUMPED


def read(sensor, reading_m, level_m=2.0, passed_m=0.0, gap=0, seconds=5):
    return sensor.judge(seconds, reading_m, level_m, gap, passed_m)


def in_still_water(level_m=2.0):
    sensor = LevelSensor(None)
    for _ in range(20):
        read(sensor, level_m, level_m)
    return sensor


def frozen():
    sensor = in_still_water()
    assert read(sensor, 2.0, passed_m=0.031) is None
    return sensor


def jumped(reading_m=2.5):
    sensor = in_still_water()
    assert [read(sensor, reading_m) for _ in range(3)] == [None] * 3
    return sensor


def after_a_reset(sensor):
    return LevelSensor(json.loads(json.dumps(sensor.kept)))


def greatest_step_m(sensor):
    """That would be believed now, to a micrometre."""
    believed_m, refused_m = 0.0, 1.0
    for _ in range(20):
        step_m = (believed_m + refused_m) / 2
        if read(copy.copy(sensor), 2.0 + step_m) is None:
            refused_m = step_m
        else:
            believed_m = step_m
    return approx(believed_m, abs=2e-6)


def test_a_new_sensor_is_believed_from_its_first_reading():
    sensor = LevelSensor(None)
    assert (sensor.alive, sensor.fault) == (False, "")
    assert read(sensor, 2.0, level_m=None) == 2.0
    assert (sensor.alive, sensor.fault, sensor.kept) == (True, "", [])


@pytest.mark.parametrize(
    ("first_m", "second_m", "alive"),
    [
        (2.0, 2.0014, False),
        (2.0, 2.0016, True),
        (2.0, 1.9986, False),
        (2.0, 1.9984, True),
        (0.0, 0.0015, False),
    ],
)
def test_a_change_of_over_one_and_a_half_millimetres_is_a_sign_of_life(first_m, second_m, alive):
    sensor = in_still_water(first_m)
    assert read(sensor, second_m, first_m) == second_m
    assert sensor.alive == alive


def test_small_changes_add_up_to_a_sign_of_life():
    sensor = in_still_water()
    read(sensor, 1.999)
    read(sensor, 1.998)
    assert sensor.alive


def test_the_water_that_has_left_is_taken_off_a_reading_that_shows_no_life():
    sensor = in_still_water()
    assert [read(sensor, 2.0, passed_m=0.01) for _ in range(2)] == approx([1.99, 1.98])
    assert read(sensor, 1.99, passed_m=0.01) == 1.99


def test_a_reading_that_stands_while_over_3_cm_of_water_leaves_is_frozen():
    sensor = in_still_water()
    assert (read(sensor, 2.0, passed_m=0.03), sensor.fault) == (approx(1.97), "")
    assert (read(sensor, 2.0, passed_m=0.0001), sensor.fault) == (None, FROZEN)


def test_a_steady_reading_is_not_frozen_while_no_water_leaves():
    sensor = in_still_water()
    assert (read(sensor, 2.0, seconds=86400), sensor.fault, sensor.kept) == (2.0, "", [])


def test_water_that_leaves_while_there_is_no_reading_counts():
    sensor = in_still_water()
    assert (read(sensor, None, passed_m=0.031), sensor.fault) == (None, "")
    assert (read(sensor, 2.0), sensor.fault) == (None, FROZEN)


def test_a_frozen_sensor_is_believed_again_when_it_moves():
    sensor = frozen()
    assert (read(sensor, 1.9, gap=600), sensor.fault) == (1.9, "")


def test_the_water_passed_is_stored_every_3_mm():
    sensor, stored_m = in_still_water(), []
    for passed_m in (0.003, 0.0001, 0.0029, 0.0002):
        read(sensor, 2.0, passed_m=passed_m)
        stored_m.append(sensor.kept[1] if sensor.kept else None)
    assert stored_m == approx([None, 0.0031, 0.0031, 0.0062])


def test_once_the_sensor_is_stored_as_frozen_nothing_more_is_stored():
    sensor = in_still_water()
    read(sensor, 2.0, passed_m=0.03)
    read(sensor, 2.0, passed_m=0.004)
    kept = sensor.kept
    assert kept == approx([2.0, 0.034, 0.0])
    read(sensor, 2.0, passed_m=1.0)
    assert sensor.kept is kept


def test_a_reset_assumes_that_3_mm_more_had_passed_than_was_stored():
    sensor = in_still_water()
    read(sensor, 2.0, passed_m=0.01)
    assert read(after_a_reset(sensor), 2.0, level_m=None) == approx(1.987)


def test_a_frozen_sensor_is_still_frozen_after_a_reset_until_it_moves():
    sensor = after_a_reset(frozen())
    assert (read(sensor, 2.0, level_m=None), sensor.fault) == (None, FROZEN)
    assert (read(sensor, 1.9, level_m=None), sensor.fault) == (1.9, "")


@pytest.mark.parametrize(
    ("step_m", "believed"), [(0.06, True), (0.0601, False), (-0.06, True), (-0.0601, False)]
)
def test_in_still_water_a_step_of_over_6_cm_is_not_believed(step_m, believed):
    assert read(in_still_water(0.0), step_m, 0.0) == (step_m if believed else None)


def test_until_the_waves_are_known_a_step_of_10_cm_is_believed():
    assert greatest_step_m(LevelSensor(None)) == 0.1


def test_among_waves_a_step_must_be_five_times_the_usual_one():
    sensor = LevelSensor(None)
    read(sensor, 1.92)
    assert greatest_step_m(sensor) == 0.115
    for reading_m in [2.05, 1.95] * 150:
        assert read(sensor, reading_m) == reading_m
    assert greatest_step_m(sensor) == 0.25


def test_no_step_is_a_jump_without_a_level_to_compare_with():
    sensor = LevelSensor(None)
    assert read(sensor, 3.0, level_m=None) == 3.0
    assert greatest_step_m(sensor) == 0.095


@pytest.mark.parametrize("spans_s", [(5, 5, 4, 1), (14, 6), (7, 7, 7), (15,), (20,)])
def test_a_jump_is_a_fault_once_it_has_lasted_15_s(spans_s):
    sensor = in_still_water()
    for seconds in spans_s:
        assert (sensor.fault, sensor.kept) == ("", [])
        assert read(sensor, 2.5, seconds=seconds) is None
    assert (sensor.fault, sensor.kept) == (JUMPED, [2.5, 0.0, 0.5])


def test_a_jump_is_stored_once_however_long_it_lasts():
    sensor = jumped()
    kept = sensor.kept
    assert [read(sensor, 2.6, gap=600) for _ in range(100)] == [None] * 100
    assert sensor.fault == JUMPED
    assert sensor.kept is kept


def test_a_short_jump_is_a_bad_reading_and_leaves_nothing_behind():
    sensor = in_still_water()
    for _ in range(3):
        assert [read(sensor, 2.5, seconds=14), read(sensor, 2.0, gap=600)] == [None, 2.0]
        assert (sensor.fault, sensor.kept) == ("", [])


def test_a_bad_reading_is_no_sign_of_life():
    sensor = in_still_water()
    read(sensor, 2.0, passed_m=0.02)
    read(sensor, 2.5, seconds=14)
    assert read(sensor, 2.0) == approx(1.98)


def test_a_jump_that_came_back_may_have_been_a_wave_so_the_next_must_be_greater():
    sensor = LevelSensor(None)
    assert [read(sensor, 2.5), read(sensor, 2.0)] == [None, 2.0]
    assert greatest_step_m(sensor) == 0.12


@pytest.mark.parametrize(("level_m", "jump_m"), [(2.0, 0.5), (None, 0.25)])
def test_a_jump_is_measured_afresh_until_it_is_a_fault_if_there_is_a_level(level_m, jump_m):
    sensor = in_still_water()
    read(sensor, 2.25)
    read(sensor, 2.5, level_m, seconds=10)
    assert sensor.kept == [2.5, 0.0, jump_m]


@pytest.mark.parametrize(
    ("reading_m", "back"), [(1.0299, True), (1.0301, False), (0.9701, True), (0.9699, False)]
)
def test_a_jumped_sensor_is_believed_again_within_3_cm_of_the_reckoned_level(reading_m, back):
    sensor = jumped()
    assert read(sensor, reading_m, level_m=1.0, gap=600) == (reading_m if back else None)
    assert (sensor.fault, bool(sensor.kept)) == (("", False) if back else (JUMPED, True))


@pytest.mark.parametrize(
    ("jump_m", "step_m", "back"),
    [
        (0.5, -0.471, True),
        (0.5, -0.469, False),
        (0.5, -0.531, False),
        (-0.5, 0.529, True),
        (-0.5, -0.5, False),
        (0.075, -0.051, True),
        (0.075, -0.049, False),
    ],
)
def test_or_after_a_step_that_undoes_the_jump_to_within_3_cm_and_a_third(jump_m, step_m, back):
    sensor = jumped(2.0 + jump_m)
    assert [read(sensor, 3.0, level_m=1.0, gap=600) for _ in range(2)] == [None, None]
    assert read(sensor, 3.0 + step_m, level_m=1.0, gap=600) == (3.0 + step_m if back else None)


def test_exactly_3_cm_or_exactly_a_third_is_not_near_enough():
    assert read(jumped(), 0.03, level_m=0.0, gap=600) is None
    assert read(jumped(2 + 9 / 128), 2 + 3 / 128, level_m=1.0, gap=600) is None


def test_a_sensor_that_was_a_fault_for_long_is_believed_again_too():
    sensor = jumped()
    read(sensor, 2.5, seconds=3600)
    assert (read(sensor, 2.0), sensor.fault, sensor.kept) == (2.0, "", [])


def test_a_jumped_sensor_is_still_distrusted_after_a_reset_until_it_steps_back():
    sensor = after_a_reset(jumped())
    assert (read(sensor, 2.4, level_m=None), sensor.fault) == (None, JUMPED)
    assert (read(sensor, 1.9, level_m=None), sensor.fault, sensor.kept) == (1.9, "", [])


@pytest.mark.parametrize(("distrusted", "reading_m"), [(frozen, 2.0), (jumped, 2.5)])
def test_start_ends_any_distrust(distrusted, reading_m):
    sensor = distrusted()
    sensor.believe_again()
    assert sensor.kept == []
    assert (read(sensor, reading_m, gap=600), sensor.fault) == (reading_m, "")


@pytest.mark.parametrize(("reading_m", "believed"), [(2.55995, True), (2.56005, False), (1.44005, True)])
def test_in_a_gap_the_water_may_have_moved_a_metre_an_hour(reading_m, believed):
    assert (read(in_still_water(), reading_m, gap=1800) is not None) == believed


def test_a_step_across_a_gap_is_no_wave():
    sensor = LevelSensor(None)
    read(sensor, 2.5, gap=3600)
    assert greatest_step_m(sensor) == 0.1


def test_start_vouches_for_one_reading_only():
    sensor = jumped()
    sensor.believe_again()
    assert [read(sensor, 2.5), read(sensor, 3.0, level_m=2.5)] == [2.5, None]


def test_after_start_a_wave_is_no_jump():
    sensor = jumped()
    sensor.believe_again()
    assert [read(sensor, 2.5, level_m=None) for _ in range(2)] == [2.5, 2.5]
