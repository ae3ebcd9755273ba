"""Each limit can be broken, and is not broken just inside it."""

import pytest

from simulator.judge import Judge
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
