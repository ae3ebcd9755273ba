import math

import pytest

from gateway.alarms.delays import Alarms
from gateway.diagnosis import Diagnosis
from gateway.diagnosis.below_target import BelowTarget
from gateway.quantities.display import Display
from gateway.samples import Sample, sample_from_reading
from shared_model.messages import LOW_FLOAT
from tests.sites import make_site

SITE = make_site({"sensors": {"low_level_float": "1200.45 m"}})
TARGET_M = SITE.reservoir.target


def changes(over_m, float_down=lambda second: False, seconds=3000, active=False):
    """`over_m` gives the level over the target in each second, or None for an untrusted one."""
    alarms = Alarms("Pond", "a", {}, lambda: "")
    if active:
        alarms.active["below_target"] = "from before a restart"
    check = BelowTarget(SITE, SITE.siphons[0], alarms, Display("si"))
    for second in range(seconds):
        alarms.now_s = second
        level_m = None if over_m(second) is None else TARGET_M + over_m(second)
        sample = Sample(second, level_m, None, None, 0, False, False, flags=LOW_FLOAT * float_down(second))
        check.step(sample, level_m)
    return alarms.changes


def storm(second):
    return 0.12 * math.sin(second * 2 * math.pi / 3.3)


def test_five_centimetres_under_for_ten_minutes_raises_it_and_a_refill_clears_it():
    raised, cleared = changes(lambda second: -0.06 if second < 1500 else 0.0)
    assert (raised.elapsed_s, raised.active, cleared.active) == (600, True, False)
    assert "0.06 m under the target of 1200.50 m" in raised.message


@pytest.mark.parametrize(
    "over_m",
    [
        lambda second: -0.045,
        lambda second: -0.2 * (300 < second < 800),
        lambda second: storm(second) - 0.02,
        lambda second: -0.06 if second % 500 else None,
    ],
)
def test_less_or_shorter_does_not(over_m):
    assert changes(over_m) == []


def test_waves_do_not_hide_a_low_level():
    assert [change.active for change in changes(lambda second: storm(second) - 0.07)] == [True]


@pytest.mark.parametrize("over_m", [0.3, None])
def test_it_stands_while_the_float_is_down_whatever_the_level_sensor_says(over_m):
    (raised,) = changes(lambda second: over_m, lambda second: second >= 100)
    assert raised.elapsed_s == 110 and "float has dropped, which it does at 1200.45 m" in raised.message
    assert ("it or the float is wrong" in raised.message) == (over_m is not None)


def test_a_seiche_that_drops_the_float_again_and_again_is_one_alarm():
    found = changes(lambda second: -0.02, lambda second: second < 3000 and second % 900 < 60, seconds=6000)
    assert [change.active for change in found] == [True, False]


def test_a_float_that_bobs_neither_raises_nor_clears_it():
    def bobbing(second):
        return second % 10 < 9

    assert changes(lambda second: 0.0, bobbing) == changes(lambda second: 0.0, bobbing, active=True) == []


@pytest.mark.parametrize(("over_m", "clears"), [(None, False), (-0.04, False), (-0.02, True)])
def test_after_a_restart_it_clears_only_on_evidence(over_m, clears):
    assert bool(changes(lambda second: over_m, active=True)) == clears


def raised_by(samples, absent=()):
    diagnosis = Diagnosis(SITE, SITE.siphons[0], absent=absent)
    return "below_target" in [change.code for sample in samples for change in diagnosis.step(sample)]


def log(level_m):
    return [Sample(600 * row, level_m(row) + row % 3 * 1e-3, 1195, 0, 0, False, False) for row in range(60)]


def test_a_log_raises_it_unless_it_has_levels_alone_or_the_sensor_was_moved():
    low = log(lambda row: TARGET_M - 0.1)
    assert raised_by(low)
    assert not raised_by(low, absent=("apex_vacuum", "discharge_valve", "pump"))
    assert not raised_by(log(lambda row: TARGET_M + 0.5 - 1.2 * (row > 5)))


@pytest.mark.parametrize(("deployed_m", "level_mm", "expected"), [(1200.0, 100, False), (1201.0, -100, True)])
def test_the_target_is_the_one_that_the_board_was_deployed_with(deployed_m, level_mm, expected):
    lines = (f"R,1,1,{s},stopped,,0,ggg-----,0,,0,{level_mm + s % 7},-5000,{s % 9}" for s in range(700))
    assert raised_by(sample_from_reading(line.split(","), deployed_m, 0) for line in lines) == expected
