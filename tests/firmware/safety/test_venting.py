"""When air is let into the siphon, and for how long."""

import json

import pytest

from firmware.measure.seat import FLOWING, STOPPED, UNKNOWN
from firmware.safety.venting import Venting
from tests.firmware.safety.fakes import Measured

SHUT_FOR = [
    "collapse",
    "off_switch",
    "rate",
    "sensor",
    "stop",
    "stuck",
    "submergence",
    "supply",
    "tailwater",
    "target",
    "vapour",
]


class Siphon:
    def __init__(self, on_freeze="alarm", **measured):
        self.measured = Measured()
        self.measured.set(**measured)
        self.venting = Venting(json.loads(json.dumps({"on_freeze": on_freeze})), self.measured)

    def after(self, seconds, shut_for="", lead_m=0.0, pumping=False, **measured):
        """The reason, if a venting begins."""
        self.measured.set(**measured)
        return self.venting.update(seconds, shut_for, lead_m, pumping)

    def begins(self, *spans_s, **conditions):
        return [self.after(seconds, **conditions) for seconds in spans_s]

    def goes_on(self, *spans_s, **conditions):
        """The reason of the venting in hand, after each span."""
        reasons = []
        for seconds in spans_s:
            assert self.after(seconds, **conditions) == ""
            reasons.append(self.venting.reason)
        return reasons


def shut(verdict, **measured):
    """The valve has just reached its seat, and this is what the gauge made of it."""
    siphon = Siphon(**measured)
    assert siphon.after(5) == ""
    siphon.measured.set(seated=True, judged=True, verdict=verdict)
    return siphon


def vented_for(reason):
    siphon = shut(FLOWING)
    assert siphon.after(5, reason) == reason
    return siphon


def draining():
    siphon = Siphon("drain", cold=True)
    assert siphon.after(5, "stop") == "freeze"
    return siphon


def test_a_healthy_siphon_is_never_vented():
    siphon = Siphon()
    assert (siphon.venting.reason, siphon.venting.may_be_full) == ("", False)
    assert siphon.goes_on(5, 86400) == ["", ""]


@pytest.mark.parametrize("shut_for", ["", *SHUT_FOR])
def test_a_valve_that_stopped_the_water_keeps_the_prime(shut_for):
    assert shut(STOPPED).goes_on(5, 86400, shut_for=shut_for, lead_m=0.05) == ["", ""]


@pytest.mark.parametrize(
    "measured",
    [
        {},
        {"good": False},
        {"vacuum_m": 0.0, "parted": True},
        {"known": False},
        {"seated": True, "judged": True, "verdict": STOPPED},
    ],
)
def test_the_low_float_vents_whatever_the_other_sensors_say(measured):
    siphon = Siphon(**measured)
    assert siphon.after(5, "float") == siphon.venting.reason == "float"


def test_the_low_float_vents_for_15_minutes_even_if_the_gauge_shows_no_vacuum():
    siphon = Siphon(vacuum_m=0.0)
    siphon.after(5, "float")
    assert siphon.goes_on(899, 1, 3600, shut_for="float") == ["float", "", ""]


def test_the_low_float_vents_again_each_time_it_drops():
    siphon = Siphon()
    assert [siphon.after(900, shut_for) for shut_for in ("float", "float", "", "float")] == [
        "float",
        "",
        "",
        "float",
    ]


def test_the_low_float_takes_over_from_another_venting_and_has_its_full_time():
    siphon = draining()
    siphon.after(100)
    assert siphon.after(5, "float") == "float"
    assert not siphon.venting.draining()
    assert siphon.goes_on(899, 1, shut_for="float") == ["float", ""]


@pytest.mark.parametrize("shut_for", ["", "collapse", "rate"])
def test_a_venting_ends_two_minutes_after_the_vacuum_has_gone(shut_for):
    siphon = vented_for("rate")
    assert siphon.goes_on(100, 19, 1, shut_for=shut_for, vacuum_m=0.499) == ["rate", "rate", ""]
    assert not siphon.venting.may_be_full


def test_the_two_minutes_begin_again_if_the_vacuum_returns():
    siphon = vented_for("rate")
    assert siphon.goes_on(119, vacuum_m=0.0) == siphon.goes_on(5, vacuum_m=0.5) == ["rate"]
    assert siphon.goes_on(119, 5, vacuum_m=0.0) == ["rate", ""]


@pytest.mark.parametrize("gauge", [{"vacuum_m": 3.0}, {"vacuum_m": 0.0, "good": False}])
@pytest.mark.parametrize("last_s", [1, 5])
def test_a_venting_that_the_gauge_does_not_confirm_lasts_15_minutes(gauge, last_s):
    assert vented_for("rate").goes_on(800, 99, last_s, **gauge) == ["rate", "rate", ""]


@pytest.mark.parametrize(
    ("gauge", "reason"),
    [
        ({"vacuum_m": 0.0}, ""),
        ({"vacuum_m": 0.5}, ""),
        ({"vacuum_m": 0.501}, "stop"),
        ({"vacuum_m": 3.0, "parted": True}, ""),
        ({"vacuum_m": 0.0, "good": False}, "stop"),
    ],
)
def test_only_a_pipe_that_may_be_full_is_vented(gauge, reason):
    assert Siphon(seated=True, judged=True, verdict=FLOWING, **gauge).after(5, "stop") == reason


def test_a_pipe_once_full_is_not_taken_for_empty_on_the_gauges_word():
    assert shut(FLOWING).after(5, "stop", vacuum_m=0.0, parted=True) == "stop"


def test_a_pipe_that_may_buckle_is_vented_after_ten_seconds_with_the_valve_still_open():
    assert Siphon(danger_name="collapse", vacuum_m=8.501).begins(5, 4, 1) == ["", "", "collapse"]


@pytest.mark.parametrize("gauge", [{"vacuum_m": 8.5}, {"vacuum_m": 9.0, "good": False}])
def test_the_ten_seconds_begin_again_when_the_gauge_shows_no_danger(gauge):
    siphon = Siphon(danger_name="collapse")
    assert siphon.after(9, vacuum_m=9.0) == siphon.after(60, **gauge) == ""
    assert siphon.begins(9, 1, vacuum_m=9.0, good=True) == ["", "collapse"]


def test_a_pipe_near_boiling_is_vented_only_after_two_minutes_with_the_valve_shut():
    siphon = Siphon(vacuum_m=9.0)
    assert siphon.after(3600) == ""
    assert siphon.begins(100, 20, 1, seated=True) == ["", "", "vapour"]
    assert Siphon(vacuum_m=9.0, seated=True).begins(120, 1) == ["", "vapour"]


def test_time_with_the_pump_running_does_not_count_as_shut():
    siphon = Siphon(vacuum_m=9.0, seated=True)
    assert siphon.after(120) == siphon.after(3600, pumping=True) == ""
    assert siphon.begins(120, 1) == ["", "vapour"]


@pytest.mark.parametrize("on_freeze", ["drain", "flow"])
def test_in_frost_a_siphon_that_has_to_stop_is_drained(on_freeze):
    assert Siphon(on_freeze, cold=True).after(3600) == ""
    assert Siphon(on_freeze, cold=True).after(5, "rate") == "freeze"


@pytest.mark.parametrize(("on_freeze", "cold"), [("alarm", True), ("drain", False)])
def test_a_siphon_is_drained_only_in_frost_and_where_the_site_asks_for_it(on_freeze, cold):
    assert Siphon(on_freeze, cold=cold, seated=True).after(3600, "stop") == ""


@pytest.mark.parametrize(("shut_for", "known"), [("", True), ("sensor", False)])
def test_in_frost_a_boot_or_a_refill_may_keep_the_valve_shut_for_ten_minutes(shut_for, known):
    siphon = Siphon("drain", cold=True, seated=True, known=known)
    assert siphon.begins(599, 1, 1, shut_for=shut_for) == ["", "", "freeze"]


def test_against_frost_the_outlet_leg_drains_for_three_minutes_before_the_two_of_venting():
    siphon = draining()
    assert siphon.goes_on(179, vacuum_m=0.0) == ["freeze"]
    assert siphon.venting.draining()
    for _ in range(2):
        assert siphon.goes_on(1) == ["freeze"]
        assert not siphon.venting.draining()
    assert siphon.goes_on(117, 1) == ["freeze", ""]


@pytest.mark.parametrize("shut_for", SHUT_FOR)
def test_a_valve_that_did_not_stop_the_water_is_backed_by_venting_with_no_draining(shut_for):
    siphon = shut(FLOWING)
    assert siphon.after(5, shut_for) == siphon.venting.reason == shut_for
    assert not siphon.venting.draining()


def test_a_valve_that_passes_water_is_not_vented_while_the_water_may_flow():
    assert shut(FLOWING).after(3600) == ""


def test_the_valve_has_its_chance_before_any_venting():
    assert shut(FLOWING).after(3600, "target", judged=False, level_m=-1.0) == ""


def test_after_a_boot_a_valve_that_passes_water_has_two_minutes_for_the_level_to_be_known():
    assert shut(FLOWING, known=False).begins(119, 1, 1, shut_for="sensor") == ["", "", "sensor"]


@pytest.mark.parametrize(
    ("level_m", "known", "reason"), [(-0.15, True, ""), (-0.151, True, "target"), (-1.0, False, "")]
)
def test_15_cm_under_the_target_the_gauges_word_that_the_water_stopped_no_longer_counts(
    level_m, known, reason
):
    assert shut(STOPPED).after(5, "target", level_m=level_m, known=known) == reason


@pytest.mark.parametrize(("lead_m", "reason"), [(0.149, ""), (0.15, "rate"), (0.2, "rate")])
def test_nor_does_it_15_cm_ahead_of_the_rate(lead_m, reason):
    assert shut(STOPPED).after(5, "rate", lead_m) == reason


@pytest.mark.parametrize("shut_for", ["", *SHUT_FOR])
def test_an_unproven_shutting_is_vented_at_once_only_for_the_off_switch(shut_for):
    assert shut(UNKNOWN).after(5, shut_for) == ("off_switch" if shut_for == "off_switch" else "")


def test_an_unproven_shutting_is_vented_after_two_minutes_without_a_level():
    siphon = shut(UNKNOWN)
    assert [siphon.after(5, "stop", blind_s=blind_s) for blind_s in (120, 121)] == ["", "stop"]


def test_an_unproven_shutting_is_vented_after_two_minutes_of_high_tailwater():
    assert shut(UNKNOWN).begins(119, 1, 1, shut_for="tailwater") == ["", "", "tailwater"]


@pytest.mark.parametrize("shut_for", ["", "rate", "stop", "target", "vapour"])
def test_an_unproven_shutting_stands_while_the_level_does(shut_for):
    assert shut(UNKNOWN, level_m=-0.1).begins(60, 3600, shut_for=shut_for, lead_m=0.1) == ["", ""]


@pytest.mark.parametrize(
    ("level_m", "lead_m", "reason"),
    [
        (-0.005, 0.0, ""),
        (-0.0051, 0.0, "target"),
        (-0.0051, 0.1, "target"),
        (1.0, 0.012, ""),
        (1.0, 0.0121, "rate"),
    ],
)
def test_a_level_that_falls_on_past_the_target_or_the_rate_shows_a_stuck_valve(level_m, lead_m, reason):
    siphon = shut(UNKNOWN, level_m=level_m + 0.01)
    assert siphon.after(60, "stop", lead_m, level_m=level_m) == reason
    seat = siphon.measured.seat
    assert (seat.verdict, seat.stuck) == ((FLOWING, True) if reason else (UNKNOWN, False))


def test_a_valve_is_not_judged_by_the_level_in_its_first_minute_on_the_seat():
    assert shut(UNKNOWN).begins(59, 1, shut_for="rate", lead_m=0.1, level_m=1.9) == ["", "rate"]


def test_a_valve_is_not_judged_by_a_level_that_is_not_yet_known():
    assert shut(UNKNOWN).after(60, "sensor", 0.1, level_m=1.9, known=False) == ""


@pytest.mark.parametrize(
    ("seconds", "fallen_m", "reason"),
    [(60, 0.0020, ""), (60, 0.0021, "rate"), (86400, 0.01199995, ""), (86400, 0.01200005, "rate")],
)
def test_the_fall_must_be_2_mm_more_than_10_mm_a_day_of_evaporation(seconds, fallen_m, reason):
    assert shut(UNKNOWN).after(seconds, "rate", 0.1, level_m=2.0 - fallen_m) == reason


def test_exactly_2_mm_is_a_fall():
    siphon = shut(UNKNOWN, level_m=0.002)
    assert [siphon.after(60, "rate", 0.1), siphon.after(0, "rate", 0.1, level_m=0.0)] == ["", "rate"]


def test_the_first_level_after_a_boot_is_no_fall():
    assert Siphon(seated=True, judged=True, level_m=0.001).after(60, "rate", 0.1) == ""


def test_the_fall_counts_from_the_highest_level_since_the_valve_shut():
    siphon = shut(UNKNOWN)
    assert [siphon.after(60, "rate", 0.1, level_m=level_m) for level_m in (2.1, 2.099, 2.097)] == [
        "",
        "",
        "rate",
    ]


def test_what_fell_before_the_valve_shut_does_not_count():
    siphon = Siphon()
    siphon.after(5, level_m=2.1)
    siphon.after(5, level_m=2.0)
    assert siphon.after(60, "rate", 0.1, seated=True, judged=True) == ""
