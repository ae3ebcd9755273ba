"""Each limit that shuts the valve: where it trips, and where it lets go."""

import json

import pytest

from firmware.measure.seat import FLOWING, STOPPED, UNKNOWN
from firmware.safety.shutting import Shutting
from tests.firmware.safety.fakes import Measured

SETTINGS = {
    "top_m": 5.0,
    "tailwater_m": -5.5,
    "max_tailwater_m": None,
    "blind_s": 600,
    "on_sensor_loss": "hold",
    "low_supply_v": 12.5,
}
# In the order in which they are named when several are broken.
BROKEN = [
    ("sensor", {"known": False}),
    ("target", {"lowest_m": -0.1}),
    ("sensor", {"blind_s": 700}),
    ("vapour", {"ceiling_m": 2.0}),
    ("submergence", {"intake_m": 1.9}),
    ("tailwater", {"head_m": 0.0}),
    ("supply", {"supply_v": 9.0}),
    ("rate", {"lead_m": 0.1}),
]


class Limits:
    def __init__(self, **settings):
        self.measured = Measured()
        self.shutting = Shutting(json.loads(json.dumps(SETTINGS | settings)), self.measured)

    def reason(self, seconds=5, lead_m=0.0, all_three=True, **measured):
        self.measured.set(**measured)
        self.shutting.update(seconds, lead_m, all_three)
        return self.shutting.reason

    def reasons(self, name, *values):
        return [self.reason(**{name: value}) for value in values]


def test_the_valve_is_held_shut_until_the_level_is_known():
    limits = Limits()
    assert limits.shutting.reason == "sensor"
    assert limits.reasons("known", False, True) == ["sensor", ""]


@pytest.mark.parametrize("first", range(len(BROKEN)))
def test_of_several_broken_limits_the_gravest_is_named(first):
    faults = {name: value for _, fault in BROKEN[first:] for name, value in fault.items()}
    assert Limits().reason(**faults) == BROKEN[first][0]


def test_the_valve_shuts_when_the_level_may_be_at_the_target():
    assert Limits().reasons("lowest_m", 0.001, 0.0, -0.001, 0.001) == ["", "target", "target", ""]


def test_the_siphon_runs_without_a_level_for_as_long_as_the_site_allows():
    assert Limits().reasons("blind_s", 600, 601, 0) == ["", "sensor", ""]


def test_a_site_that_allows_no_blind_time_still_rides_out_ten_seconds():
    assert Limits(blind_s=0).reasons("blind_s", 10, 11) == ["", "sensor"]


def test_a_site_can_ask_to_stop_when_any_sensor_is_lost_for_over_ten_seconds():
    limits = Limits(on_sensor_loss="stop")
    for _ in range(2):
        assert [limits.reason(seconds, all_three=False) for seconds in (5, 5, 1)] == ["", "", "sensor"]
        assert limits.reason() == ""


def test_other_sites_run_on_without_the_gauge_or_the_outlet_level():
    assert Limits().reason(3600, all_three=False) == ""


@pytest.mark.parametrize("name", ["vapour", "collapse"])
def test_the_valve_shuts_with_under_4_cm_of_vacuum_to_spare_and_reopens_with_7(name):
    limits = Limits()
    limits.measured.set(ceiling_name=name)
    assert limits.reasons("ceiling_m", 3.0401, 3.0399, 3.0699, 3.0701, 3.0401) == ["", name, name, "", ""]


def test_the_valve_shuts_with_under_2_ft_over_the_intake_allowing_7_mm_for_the_sensor():
    limits = Limits()
    limits.measured.set(intake_m=1.0)
    reasons = limits.reasons("lowest_m", 1.6167, 1.6165, 1.6465, 1.6467, 1.6167)
    assert reasons == ["", "submergence", "submergence", "", ""]


def test_exactly_4_cm_of_vacuum_and_exactly_2_ft_of_water_are_enough():
    assert Limits().reason(ceiling_m=5.0, lowest_m=0.04) == ""
    assert Limits().reason(intake_m=0.0, lowest_m=0.6166) == ""


def test_the_valve_shuts_with_under_12_cm_of_head_and_reopens_with_15():
    reasons = Limits().reasons("head_m", 0.12, 0.1199, 0.1499, 0.1501, 0.12)
    assert reasons == ["", "tailwater", "tailwater", "", ""]


def test_the_throttle_has_150_s_to_answer_a_tailwater_over_its_limit():
    limits = Limits(max_tailwater_m=-5.0)
    limits.measured.set(tailwater_m=-4.9849)
    assert [limits.reason(seconds) for seconds in (100, 49, 1)] == ["", "", "tailwater"]
    assert Limits(max_tailwater_m=-5.0).reason(155, tailwater_m=-4.0) == "tailwater"


def test_a_tailwater_within_15_mm_of_its_limit_is_left_to_the_throttle():
    assert Limits(max_tailwater_m=-5.0).reason(3600, tailwater_m=-4.9851) == ""
    assert Limits(max_tailwater_m=0.0).reason(3600, tailwater_m=0.015) == ""


def test_the_150_s_begin_again_each_time_the_tailwater_drops_back():
    limits = Limits(max_tailwater_m=-5.0)
    assert limits.reason(149, tailwater_m=-4.0) == limits.reason(tailwater_m=-5.0) == ""
    assert [limits.reason(seconds, tailwater_m=-4.0) for seconds in (149, 1)] == ["", "tailwater"]


def test_the_valve_stays_shut_until_the_tailwater_is_3_cm_under_its_limit():
    limits = Limits(max_tailwater_m=0.0)
    assert limits.reason(150, tailwater_m=1.0) == "tailwater"
    assert limits.reasons("tailwater_m", -0.0299, -0.03, 0.0) == ["tailwater", "", ""]
    limits = Limits(max_tailwater_m=-5.0)
    assert limits.reason(150, tailwater_m=-4.0) == "tailwater"
    assert limits.reasons("tailwater_m", -5.0299, -5.0301) == ["tailwater", ""]


def test_a_limit_just_over_the_usual_tailwater_is_cleared_halfway_down_to_it():
    limits = Limits(max_tailwater_m=-5.48)
    assert limits.reason(150, tailwater_m=-4.0) == "tailwater"
    assert limits.reasons("tailwater_m", -5.4899, -5.4901) == ["tailwater", ""]


def test_a_site_without_a_tailwater_limit_minds_only_the_head():
    assert Limits().reason(3600, tailwater_m=1.0) == ""


def test_the_valve_shuts_8_per_cent_under_the_low_supply_voltage_and_reopens_at_it():
    reasons = Limits().reasons("supply_v", 11.5, 11.49, 12.49, 12.5, 11.5, 14.0)
    assert reasons == ["", "supply", "supply", "", "", ""]


@pytest.mark.parametrize("verdict", [STOPPED, UNKNOWN])
def test_the_valve_shuts_over_16_mm_ahead_of_the_rate_and_reopens_at_10(verdict):
    limits = Limits()
    limits.measured.set(verdict=verdict)
    assert limits.reasons("lead_m", 0.016, 0.0161, 0.0101, 0.010, 0.016) == ["", "rate", "rate", "", ""]


def test_a_valve_that_does_not_shut_is_held_from_9_mm_ahead_of_the_rate_until_2():
    limits = Limits()
    limits.measured.set(verdict=FLOWING)
    assert limits.reasons("lead_m", 0.009, 0.0091, 0.0021, 0.002, 0.009) == ["", "rate", "rate", "", ""]


@pytest.mark.parametrize(
    ("held", "fault", "nearly"),
    [
        (held, fault, nearly)
        for held, fault in [*BROKEN, ("collapse", {"ceiling_m": 2.0, "ceiling_name": "collapse"})]
        for name, nearly in [
            ("vapour", {"ceiling_m": 3.05}),
            ("submergence", {"intake_m": 1.37}),
            ("tailwater", {"head_m": 0.13, "tailwater_m": -5.01}),
            ("supply", {"supply_v": 12.0}),
            ("rate", {"lead_m": 0.015}),
            ("rate", {"lead_m": 0.008, "verdict": FLOWING}),
        ]
        if name != held
    ],
)
def test_only_the_limit_that_shut_the_valve_must_be_cleared_by_a_margin(held, fault, nearly):
    limits = Limits(max_tailwater_m=-5.0)
    assert limits.reason(**fault) == held
    vars(limits.measured).update(vars(Measured()))
    assert limits.reason(**nearly) == ""
