import pytest

from gateway.diagnosis import Diagnosis
from gateway.samples import Sample
from gateway.site.hydraulics import SiphonModel
from tests.logs import HOUR, Fault, Outcome, Pond, Story
from tests.sites import make_site

UNLIMITED = {"max_drawdown_rate": None}


def test_the_vapour_limit_is_forecast_and_then_takes_over():
    site = make_site(reservoir=UNLIMITED, limits={"vapour_margin": "4.6 m"})
    story = Story(1, 48, 60, opening=56, mismatch=0)
    pond, boiling_m = Pond(site, story), SiphonModel(site, site.siphons[0]).boiling_vacuum_m
    reached_s = next(pond.time_s for _ in pond if boiling_m - pond.vacuum_m < 4.6)
    outcome = Outcome(site, story)
    assert outcome.raised == ["vapour_limit_forecast", "vapour_limit"]
    assert 1800 < reached_s - outcome.first("vapour_limit_forecast").elapsed_s < 12 * HOUR
    assert outcome.first("vapour_limit").elapsed_s == pytest.approx(reached_s, abs=4 * HOUR)
    assert list(outcome.diagnosis.active) == ["vapour_limit"]


def test_a_limit_beyond_the_target_is_not_forecast():
    site = make_site(reservoir={**UNLIMITED, "target": "1202.99 m"}, limits={"vapour_margin": "4.6 m"})
    assert Outcome(site, Story(1, 2, 60, opening=56, mismatch=0)).changes == []


def test_a_siphon_left_running_below_the_target_still_gets_its_forecast():
    site = make_site(reservoir={**UNLIMITED, "target": "1202.99 m"}, limits={"vapour_margin": "4.6 m"})
    assert Outcome(site, Story(1, 4, 60, opening=56, mismatch=0)).raised == ["vapour_limit_forecast"]


def test_opening_too_far_is_a_vapour_limit_until_throttled():
    site = make_site(reservoir=UNLIMITED, limits={"vapour_margin": "3.5 m"})
    outcome = Outcome(site, Story(2, 3, moves={1.5 * HOUR: 100, 2 * HOUR: 45}))
    assert outcome.raised == ["vapour_limit"]
    assert outcome.first("vapour_limit").elapsed_s < 1.5 * HOUR + 180
    assert outcome.diagnosis.active == {}


def test_a_thin_wall_is_a_collapse_risk():
    site = make_site({"dimension_ratio": 26}, reservoir=UNLIMITED)
    outcome = Outcome(site, Story(3, 0.5))
    assert outcome.raised == ["collapse_risk"]
    assert outcome.diagnosis.estimates().collapse_margin_m.value < 0


def test_a_shallow_intake_is_low_submergence():
    site = make_site(reservoir=UNLIMITED)
    site.siphons[0].profile[0] = site.siphons[0].profile[0].model_copy(update={"elevation": 1202.5})
    assert Outcome(site, Story(4, 0.5)).raised == ["low_submergence"]


@pytest.mark.parametrize("row_s", [10, 60])
def test_a_fall_faster_than_allowed_is_flagged_until_it_slows(row_s):
    outcome = Outcome(make_site(), Story(5, 22, row_s, opening=75, moves={16 * HOUR: 0}))
    assert outcome.raised == ["drawdown_rate"]
    # It falls 0.2 m a day too fast, and a sound sensor's errors can add 0.1 m.
    assert outcome.first("drawdown_rate").elapsed_s < 15 * HOUR
    assert outcome.first("drawdown_rate", False).elapsed_s > 16 * HOUR


def test_a_tailwater_over_its_greatest_level_is_a_restricted_outlet():
    site = make_site(reservoir=UNLIMITED, outlet={"max_level": "1195.5 m"})
    outcome = Outcome(site, Story(6, 3, faults=[Fault("tailwater", 1.5 * HOUR, 1.0, 1800)]))
    assert outcome.raised == ["outlet_restricted"]
    assert "tailwater" in outcome.first("outlet_restricted").message


def test_siphons_on_one_reservoir_raise_its_alarms_once():
    site = make_site(count=2, reservoir={**UNLIMITED, "high_level": "1202.5 m"})
    diagnoses = [Diagnosis(site, siphon) for siphon in site.siphons]
    for diagnosis in diagnoses:
        diagnosis.share_reservoir(diagnoses)
    changes = [
        change for sample in Pond(site, Story(7, 1)) for each in diagnoses for change in each.step(sample)
    ]
    assert [(change.siphon, change.code) for change in changes] == [("a", "high_level")]


@pytest.mark.parametrize("row_s", [300, 1800, 3600, 86400])
@pytest.mark.parametrize(
    ("m_a_day", "expected"), [(0.6, ["drawdown_rate"]), (0.3, []), (-0.3, ["high_level"])]
)
def test_a_slow_log_of_levels_is_judged_too(mill_pond, row_s, m_a_day, expected):
    diagnosis = Diagnosis(mill_pond, mill_pond.siphons[0], absent=("outlet_level", "apex_vacuum"))
    samples = (
        Sample(time_s, 1203 - m_a_day * time_s / 86400, None, None, 100.0, False, False)
        for time_s in range(0, 4 * 86400 + 1, row_s)
    )
    assert [change.code for sample in samples for change in diagnosis.step(sample)] == expected
