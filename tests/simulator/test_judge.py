"""Each limit can be broken, and is not broken just inside it."""

import numpy as np
import pytest

from simulator.judge import Judge
from simulator.plant.chance import Timetable
from tests.simulator.plants import OPEN, REST, SHUT, flowing
from tests.sites import make_site


def judged(plant, *spells):
    judge = Judge(plant)
    for drive, seconds in spells:
        for _ in range(seconds):
            plant.step([drive])
            judge.step()
    return judge


def broken(plant, *spells):
    return [limit.name for limit in judged(plant, *spells).broken]


def small_pond(**reservoir):
    return make_site(reservoir={"storage": [["1198 m", "0 m^3"], ["1204 m", "6000 m^3"]], **reservoir})


def test_the_rate_is_broken_once_the_level_is_two_centimetres_ahead():
    plant = flowing(small_pond())
    judge = judged(plant, (REST, 400))
    assert judge.rate.broken_at_s - 90 == pytest.approx(0.02 / (0.0787 / 1000 - 0.3 / 86400), abs=2)


def test_standing_still_earns_no_credit_for_catching_up():
    plant = flowing(small_pond(max_drawdown_rate="3 m/day"), opening_s=0)
    judge = judged(plant, (REST, 2000))
    for _ in range(600):
        plant.step([OPEN])
        judge.step()
    assert 1203 - plant.level_m < 3 / 86400 * plant.time_s
    assert judge.broken == [judge.rate]


@pytest.mark.parametrize(("seconds", "expected"), [(100, []), (400, ["target"])])
def test_the_target(seconds, expected):
    plant = flowing(small_pond(target="1202.99 m", max_drawdown_rate=None))
    assert broken(plant, (REST, seconds)) == expected


@pytest.mark.parametrize(
    ("ratio", "loss", "expected"), [(11, 3, []), (21, 0, ["collapse"]), (11, 1000, ["boiling"])]
)
def test_boiling_and_collapse(ratio, loss, expected):
    plant = flowing(
        make_site({"dimension_ratio": ratio}), events=[{"fault": "intake_blockage", "loss": loss}]
    )
    assert broken(plant, (REST, 60)) == expected


@pytest.mark.parametrize(("greatest", "expected"), [("76 L/s", []), ("74 L/s", ["max_flow"])])
def test_the_greatest_flow(greatest, expected):
    assert broken(flowing(make_site(limits={"max_flow": greatest})), (REST, 600)) == expected


@pytest.mark.parametrize(("drive", "expected"), [(SHUT, []), (REST, ["tailwater"])])
def test_a_high_tailwater_counts_only_while_the_siphon_adds_to_it(drive, expected):
    site = make_site(outlet={"max_level": "1195.5 m"})
    plant = flowing(site, events=[{"fault": "tailwater_rise", "height": "0.6 m"}])
    assert broken(plant, (drive, 700)) == expected


class Pond:
    """The judge's view of a plant whose level and sensor error follow a script, a point an hour."""

    def __init__(self, levels_m, errors_m, flows=True, **reservoir):
        plant = flowing(make_site(reservoir=reservoir), plant={"vent_lag": "1 cm"})
        hours_s = 3600 * np.arange(len(levels_m))
        plant.instruments[0].ordinary.slow_m = Timetable(
            lambda times_s: [np.interp(times_s, hours_s, errors_m), 0 * times_s]
        )
        plant.time_s, plant.level_m, plant.flow_m3_s = 0, 1203 + levels_m[0], 0.05 * flows
        self.judge = Judge(plant)
        for time_s, level_m in enumerate(np.interp(np.arange(hours_s[-1]), hours_s, levels_m).tolist()):
            plant.time_s, plant.level_m = time_s, 1203 + level_m
            self.judge.step()


@pytest.mark.parametrize(
    ("errors_m", "excess_m"),
    [((0, 0.03, 0.03), 0.01), ((0.03, 0.03, 0.03), 0.04), ((0, -0.03, -0.03), 0.04), ((0, 0.03, 0), 0.01)],
    ids=["rising", "steady", "falling", "passing"],
)
def test_a_lead_is_excused_only_by_a_rise_of_the_sensors_error(errors_m, excess_m):
    rate = Pond((0, -0.05, -0.06), errors_m, max_drawdown_rate="1 cm/h").judge.rate
    assert (rate.worst, rate.without_allowance) == pytest.approx((excess_m, 0.04), abs=0.002)
    assert (rate.broken_at_s is None) == (excess_m < 0.02)


def test_an_old_error_does_not_excuse_a_new_lead():
    rate = Pond((0, -0.015, -0.025, -0.065), (0, 0.05, 0.05, 0.05), max_drawdown_rate="1 cm/h").judge.rate
    assert rate.worst == pytest.approx(0.03, abs=0.002)


@pytest.mark.parametrize(
    ("error_m", "flows", "excess_m"), [(0.03, True, 0.01), (-0.03, True, 0.04), (-0.03, False, 0)]
)
def test_the_target_allows_for_a_sensor_that_reads_high_and_for_a_fall_with_the_valve_shut(
    error_m, flows, excess_m
):
    target = Pond((0, -0.05), (error_m, error_m), flows, target="1202.99 m").judge.target
    assert (target.worst, target.without_allowance) == pytest.approx((excess_m, 0.04), abs=0.001)


@pytest.mark.parametrize(("offset", "expected"), [("-5 cm", []), ("5 cm", ["tailwater"])])
def test_the_tailwater_allows_for_a_sensor_that_reads_low(offset, expected):
    plant = flowing(
        make_site(outlet={"max_level": "1195.5 m"}, reservoir={"max_drawdown_rate": None}),
        events=[{"fault": "tailwater_rise", "height": "0.55 m"}],
        plant={"outlet_offset": offset, "vent_lag": "1 mm"},
    )
    assert broken(plant, (REST, 700)) == expected
