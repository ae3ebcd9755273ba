"""The level's alarms and estimates, on invented records. The limit is 0.3 m a day."""

import math
from random import Random

import pytest

from gateway.alarms.delays import Alarms
from gateway.diagnosis import Diagnosis
from gateway.diagnosis.estimates import pace
from gateway.diagnosis.level import LevelCheck
from gateway.quantities.display import Display
from gateway.samples import Sample
from tests.sites import make_site

HOUR, DAY = 3600, 86400
ALLOWED = 0.3 / DAY
SITE = make_site(reservoir={"high_level": "1215 m"})
ABSENT = ("outlet_level", "apex_vacuum")


def wave(time_s, size_m, period_s, phase=0.0):
    return size_m * math.sin(math.tau * time_s / period_s + phase)


def record(level, hours, row_s, site=SITE, seed=0):
    """Yields each time, the alarms that change and the diagnosis. `level` is None in a gap."""
    diagnosis, gauss = Diagnosis(site, site.siphons[0], absent=ABSENT), Random(seed).gauss
    for time_s in range(0, int(hours * HOUR) + 1, row_s):
        if (level_m := level(time_s)) is not None:
            sample = Sample(time_s, 1203 + level_m + gauss(0, 0.002), None, None, 100.0, False, False)
            yield time_s, diagnosis.step(sample), diagnosis


def changes(*arguments):
    return [change for _, found, _ in record(*arguments) for change in found]


def raised(*arguments):
    return [change.code for change in changes(*arguments) if change.active]


def weather(seed):
    """A pond's errors at their largest: temperature, the vent tube, set-up, seiche and waves."""
    draw = Random(seed).uniform
    parts = [(0.01875, DAY), (0.02, draw(8, 72) * HOUR), (0.01, draw(6, 28) * HOUR)]
    phased = [(*part, draw(0, math.tau)) for part in (*parts, (0.02, draw(30, 1200)))]
    waves_m = 0.12 * (seed % 2)
    return lambda time_s: sum(wave(time_s, *part) for part in phased) + wave(draw(0, 1), waves_m, 1)


@pytest.mark.parametrize("row_s", [60, 1200, HOUR])
def test_the_end_of_a_flood_is_no_fall(row_s):
    assert raised(lambda t: 5 * min(t / DAY, 1) ** 2 - 5, 40, row_s) == []


@pytest.mark.parametrize("row_s", [30, 600, HOUR, DAY])
@pytest.mark.parametrize("size_m", [-0.4, -0.22, 0.25])
def test_a_bad_row_is_no_fall(row_s, size_m):
    assert raised(lambda t: size_m * (t == 40 * row_s) - ALLOWED * t / 10, 80 * row_s / HOUR, row_s) == []


@pytest.mark.parametrize("row_s", [10, 600, HOUR])
@pytest.mark.parametrize("size_m", [-0.04, -0.25, -0.5, -2.3, -6])
def test_a_moved_sensor_is_one_sensor_fault_at_most(row_s, size_m):
    *rows, (_, _, diagnosis) = record(lambda t: size_m * (t > 5 * HOUR + 70) - ALLOWED * t, 14, row_s)
    assert [c.code for _, found, _ in rows for c in found if c.active] in ([], ["sensor_fault"])
    assert diagnosis.estimates().drawdown_rate_m_s.value == pytest.approx(ALLOWED, rel=0.15)


def test_many_small_moves_do_not_add_up_to_a_fall():
    assert raised(lambda t: -0.04 * (t // (6 * HOUR)) - ALLOWED * t, 72, 600) == []


@pytest.mark.parametrize("row_s", [10, 600])
@pytest.mark.parametrize("depth_m", [0.25, 6])
def test_a_sensor_lifted_out_is_one_sensor_fault_at_most(row_s, depth_m):
    found = raised(lambda t: -depth_m * (3 * HOUR <= t < 3.4 * HOUR) - ALLOWED * t, 6, row_s)
    assert found in ([], ["sensor_fault"])


@pytest.mark.parametrize("row_s", [10, 600])
def test_a_sensor_moved_in_a_gap_is_no_fall(row_s):
    assert raised(lambda t: None if 2 * HOUR < t < 8 * HOUR else -0.5 * (t > 2 * HOUR), 11, row_s) == []


def test_a_gap_does_not_forgive_an_excess():
    found = raised(lambda t: None if 18 * HOUR < t < 42 * HOUR else -4 / 3 * ALLOWED * t, 66, 600)
    assert found == ["drawdown_rate"]


@pytest.mark.parametrize("row_s", [60, 600, HOUR])
@pytest.mark.parametrize("seed", range(4))
def test_in_any_weather_the_rate_is_no_alarm_and_a_third_more_is(seed, row_s):
    error = weather(seed)
    assert raised(lambda t: error(t) - ALLOWED * t, 60, row_s) == []
    assert raised(lambda t: error(t) - 4 / 3 * ALLOWED * t, 120, row_s)[:1] == ["drawdown_rate"]


def test_a_lake_may_have_more_set_up_and_seiche():
    table = [["1198 m", "0 m^3"], ["1216 m", "18000000 m^3"]]
    lake = make_site(reservoir={"storage": table})
    assert raised(lambda t: wave(t, 0.07, 10 * HOUR) + wave(t, 0.05, 1150) - ALLOWED * t, 20, 30, lake) == []


def test_a_fast_fall_is_found_within_the_hour_and_clears_when_it_ends():
    on, off = changes(lambda t: -0.25 * min(max(t / HOUR - 2, 0), 2), 9, 10)
    assert (on.code, off.code) == ("drawdown_rate", "drawdown_rate")
    assert 2 * HOUR < on.elapsed_s < 3 * HOUR
    assert "more than the allowed 0.30 m/day" in on.message
    assert 4 * HOUR < off.elapsed_s < 8.5 * HOUR


def test_the_intervals_hold_the_truth_in_any_weather():
    held = {"level_m": [], "drawdown_rate_m_s": [], "target_in_s": []}
    for seed in range(8):
        error = weather(seed)
        for time_s, _, diagnosis in record(lambda t, error=error: error(t) - ALLOWED * t, 48, 120):
            if time_s and time_s % HOUR == 0:
                level_m, estimates = 1203 - ALLOWED * time_s, diagnosis.estimates()
                truths = (level_m, ALLOWED, (level_m - SITE.reservoir.target) / ALLOWED)
                for (name, found), truth in zip(held.items(), truths, strict=True):
                    if estimate := getattr(estimates, name):
                        found.append(abs(estimate.value - truth) <= estimate.uncertainty)
    for name, found in held.items():
        assert len(found) > 200, name
        assert sum(found) >= 0.9 * len(found), name


def test_a_level_that_takes_its_lead_is_never_said_to_fall_faster_than_allowed():
    site, allowed = make_site(reservoir={"max_drawdown_rate": "1.2 m/day"}), 1.2 / DAY
    said = set()
    for time_s, _, diagnosis in record(lambda t: -allowed * t - 0.02 * min(t / HOUR, 1), 3, 10, site):
        if time_s and time_s % 300 == 0:
            assert pace(diagnosis.estimates().drawdown_rate_m_s, allowed) != "over"
            said.add(diagnosis._level.sentence().partition(" m")[2])
    assert said == {".", " and falling at about the allowed rate."}


def test_a_true_excess_is_shown_as_it_is():
    *_, (_, _, diagnosis) = record(lambda t: -0.4 * t / DAY, 30, 120)
    assert pace(diagnosis.estimates().drawdown_rate_m_s, ALLOWED) == "over"
    assert diagnosis._level.sentence().endswith("falling 0.40 m/day.")


def test_a_change_of_flow_starts_the_rate_afresh():
    check = LevelCheck(SITE, SITE.siphons[0], Alarms("", "a", {}, str), Display("si"))
    for time_s in range(0, 25 * HOUR, 60):
        check.trend.flow_m3_s = 0.04 * (time_s < DAY)
        check.add(time_s, 1203 - ALLOWED * min(time_s, DAY))
    assert abs(check.trend.rate) < 0.2 * ALLOWED


@pytest.mark.parametrize(("m_an_hour", "code"), [(-0.2, "drawdown_rate"), (0.2, "high_level")])
@pytest.mark.parametrize(("share", "withheld"), [(0, False), (0.2, False), (0.9, True), (-1, False)])
def test_a_change_that_the_gauge_contradicts_is_withheld(mill_pond, m_an_hour, code, share, withheld):
    alarms = Alarms("", "a", {}, str)
    check = LevelCheck(mill_pond, mill_pond.siphons[0], alarms, Display("si"))
    for alarms.now_s in range(0, 4 * HOUR, 60):
        if check.add(alarms.now_s, 1203 + m_an_hour * alarms.now_s / HOUR):
            check.judge(True, True, lambda since_s: share * m_an_hour * (alarms.now_s - since_s) / HOUR)
    assert list(alarms.active) == ([] if withheld else [code])


def together(levels, hours, row_s=60):
    site, gauss = make_site(count=len(levels)), Random(0).gauss
    diagnoses, found = [Diagnosis(site, siphon, absent=ABSENT) for siphon in site.siphons], []
    for diagnosis in diagnoses:
        diagnosis.share_reservoir(diagnoses)
    for time_s in range(0, hours * HOUR, row_s):
        for diagnosis, level in zip(diagnoses, levels, strict=True):
            level_m = 1203 + level(time_s) + gauss(0, 0.002)
            found += diagnosis.step(Sample(time_s, level_m, None, None, 100.0, False, False))
    return found


def named(found):
    return sorted((change.siphon, change.code, change.active) for change in found)


def still(_):
    return 0.0


@pytest.mark.parametrize("row_s", [60, HOUR])
@pytest.mark.parametrize("m_an_hour", [-0.05, 0.05])
def test_the_odd_one_of_three_sensors_is_at_fault(m_an_hour, row_s):
    found = together([lambda t: m_an_hour * t / HOUR, still, still], 14, row_s)
    assert named(found) == [("a", "sensor_fault", True)]
    assert f"{'higher' if m_an_hour > 0 else 'lower'} than that of siphon b and" in found[0].message


@pytest.mark.parametrize("m_an_hour", [-0.05, 0.05])
def test_two_sensors_that_differ_are_both_in_doubt_until_they_agree(m_an_hour):
    found = together([lambda t: m_an_hour * t / HOUR * (t < 9 * HOUR), still], 16)
    assert named(found) == [(name, "sensor_fault", active) for name in "ab" for active in (False, True)]


def test_a_true_fall_is_raised_by_a_sensor_that_is_not_in_doubt():
    def falling(time_s):
        return -0.05 * max(time_s / HOUR - 2, 0)

    assert named(together([lambda t: falling(t) - 0.3, falling, falling], 8)) == [
        ("a", "sensor_fault", True),
        ("b", "drawdown_rate", True),
    ]
    assert ("a", "drawdown_rate", True) in named(together([lambda t: falling(t) - 0.3, falling], 8))


def test_sound_sensors_agree_in_any_weather():
    assert together([weather(0), weather(1), weather(2)], 48, 120) == []


@pytest.mark.parametrize("row_s", [1, 20])
def test_a_jump_that_the_board_trusts_again_is_accepted(row_s):
    diagnosis, found = Diagnosis(SITE, SITE.siphons[0], absent=ABSENT), []
    for time_s in range(0, 2400, row_s):
        jumped = 1000 <= time_s < 1200
        level_m = None if jumped else 1203 - 2 * (time_s >= 1200) + 0.002 * (time_s * 7 % 11)
        sample = Sample(time_s, level_m, None, None, 0.0, False, False, qualities="jgg" if jumped else "ggg")
        found += diagnosis.step(sample)
    assert [(c.code, c.active) for c in found] == [("sensor_fault", True), ("sensor_fault", False)]
    assert found[1].elapsed_s < 1500
    assert diagnosis.estimates().level_m.value == pytest.approx(1201.01, abs=0.01)
