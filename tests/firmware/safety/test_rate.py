"""How far the level is ahead of the allowed rate, and what the wind may be blamed for."""

import copy

import pytest
from pytest import approx

from firmware.safety.rate import REOPEN_M, SHUT_M, Lead, Wind

RATE_M_S = 1e-5  # a millimetre in 100 s


def fall(lead, fallen_m, seconds=0, flow_fall_m=None, warm=True, flow_known=True):
    """The lead after a fall, which is all the flow's doing unless `flow_fall_m` says otherwise."""
    flow_fall_m = max(fallen_m, 0.0) if flow_fall_m is None else flow_fall_m
    lead.update(seconds, fallen_m, flow_fall_m, warm, flow_known)
    return lead.lead_m


def piled_up(rise_m):
    wind = Wind()
    assert wind.excuse(0, -rise_m, 0.0, -rise_m, True) == 0
    return wind


def excusable_m(wind):
    """Of a great fall with no flow."""
    return approx(copy.copy(wind).excuse(0, 1.0, 0.0, 1.0, True), abs=1e-10)


def owed_m(wind):
    """The excused fall that would count after all, if the water came back now."""
    return approx(-copy.copy(wind).excuse(0, -2.0, 0.0, -2.0, True), abs=1e-10)


def test_of_the_20_mm_that_are_allowed_4_are_left_for_the_delay_in_the_average():
    assert (SHUT_M, REOPEN_M) == (0.016, 0.010)


def test_a_site_without_a_rate_limit_is_never_ahead():
    lead = Lead(None, 0.0)
    assert (fall(lead, 1.0, 5), lead.kept_m) == (0, 0)


def test_the_lead_is_the_fall_less_what_the_rate_allows():
    lead = Lead(RATE_M_S, 0.0)
    assert [fall(lead, 0.005, 100), fall(lead, 0.005, 200), fall(lead, 0.0, 300)] == approx(
        [0.004, 0.007, 0.004]
    )


def test_a_slow_day_earns_no_right_to_a_fast_hour():
    lead = Lead(RATE_M_S, 0.0)
    assert fall(lead, 0.0, 86400) == 0
    assert fall(lead, 0.05, 3600) == approx(0.014)


def test_a_rise_pays_off_the_lead():
    assert fall(Lead(RATE_M_S, 0.012), -0.005) == approx(0.007)


def test_the_lead_stops_at_15_cm():
    assert fall(Lead(RATE_M_S, 0.0), 1.0) == 0.15


@pytest.mark.parametrize(
    ("before_m", "fallen_m", "after_m"),
    [(0.0, 0.009, 0.009), (0.0, 0.05, 0.010), (0.014, 0.05, 0.014), (0.014, -0.001, 0.013)],
)
def test_a_young_average_adds_to_the_lead_only_up_to_10_mm(before_m, fallen_m, after_m):
    assert fall(Lead(RATE_M_S, before_m), fallen_m, warm=False) == approx(after_m)


@pytest.mark.parametrize(("lead_m", "kept_m"), [(0.0, 0.0), (0.001, 0.003), (0.016, 0.018), (0.08, 0.09)])
def test_the_lead_is_stored_2_mm_or_an_eighth_too_high(lead_m, kept_m):
    lead = Lead(RATE_M_S, 0.0)
    fall(lead, lead_m)
    assert lead.kept_m == approx(kept_m)


def test_the_stored_lead_rises_only_when_the_lead_passes_it():
    lead, kept_m = Lead(RATE_M_S, 0.0), []
    for fallen_m in (0.001, 0.0019, 0.0002):
        fall(lead, fallen_m)
        kept_m.append(lead.kept_m)
    assert kept_m == approx([0.003, 0.003, 0.0051])


@pytest.mark.parametrize("last_s", [1, 5])
def test_the_stored_lead_is_lowered_at_most_every_15_minutes(last_s):
    lead, kept_m = Lead(0.0, 0.016), []
    for fallen_m, seconds in [(-0.007, 800), (0.0, 99), (0.0, last_s), (-0.007, 899), (0.0, last_s)]:
        fall(lead, fallen_m, seconds)
        kept_m.append(lead.kept_m)
    assert kept_m == approx([0.016, 0.016, 0.011, 0.011, 0.004])


@pytest.mark.parametrize(
    ("before_m", "risen_m", "after_m"), [(0.01, 0.0039, 0.01), (0.01, 0.0041, 0.0079), (0.004, 0.01, 0.004)]
)
def test_the_stored_lead_is_lowered_only_when_it_is_over_4_mm_too_high(before_m, risen_m, after_m):
    lead = Lead(0.0, before_m)
    fall(lead, -risen_m, 900)
    assert lead.kept_m == approx(after_m)


@pytest.mark.parametrize(
    ("warm", "flow_known", "lead_m"), [(True, True, 0.002), (False, True, 0.008), (True, False, 0.008)]
)
def test_water_that_the_wind_piled_up_may_go_again_if_the_level_and_the_flow_are_sure(
    warm, flow_known, lead_m
):
    lead = Lead(RATE_M_S, 0.0)
    fall(lead, -0.006)
    assert fall(lead, 0.008, flow_fall_m=0.0, warm=warm, flow_known=flow_known) == approx(lead_m)


def test_without_a_rise_no_fall_is_excused():
    assert excusable_m(Wind()) == 0
    assert owed_m(Wind()) == 0


@pytest.mark.parametrize(("rise_m", "excused_m"), [(0.02, 0.02), (0.06, 0.06), (0.5, 0.06)])
def test_no_more_than_6_cm_is_put_down_to_wind(rise_m, excused_m):
    assert excusable_m(piled_up(rise_m)) == excused_m


@pytest.mark.parametrize(
    ("fallen_m", "flow_fall_m", "lead_m", "excused_m"),
    [
        (-0.02, 0.0, -0.005, 0.005),  # the rest paid off a lead
        (-0.02, 0.0, 0.005, 0.0),
        (-0.02, 0.01, -0.05, 0.03),  # it rose against the flow
        (0.004, 0.01, -0.05, 0.006),
        (0.01, 0.01, -0.05, 0.0),
    ],
)
def test_only_a_rise_that_was_not_drawn_on_may_go_again(fallen_m, flow_fall_m, lead_m, excused_m):
    wind = Wind()
    assert wind.excuse(0, fallen_m, flow_fall_m, lead_m, True) == 0
    assert excusable_m(wind) == excused_m


def test_a_rise_is_not_put_down_to_wind_while_the_flow_is_in_doubt():
    wind = Wind()
    wind.excuse(0, -0.02, 0.0, -0.02, False)
    assert excusable_m(wind) == 0


@pytest.mark.parametrize(("fallen_m", "excused_m"), [(0.012, 0.0), (0.016, 0.0), (0.02, 0.004), (0.1, 0.03)])
def test_a_fall_of_up_to_1_6_times_the_flows_is_never_excused(fallen_m, excused_m):
    wind = piled_up(0.03)
    assert wind.excuse(0, fallen_m, 0.01, fallen_m, True) == approx(excused_m)
    assert excusable_m(wind) == 0.03 - excused_m


def test_a_rise_is_forgotten_over_a_day():
    wind = piled_up(0.04)
    wind.excuse(21600, 0.0, 0.0, 0.0, True)
    assert excusable_m(wind) == 0.03


@pytest.mark.parametrize(
    ("risen_m", "lead_m", "counted_m", "excusable_after_m"),
    [(0.004, -0.004, 0.004, 0.024), (0.015, -0.05, 0.01, 0.035), (0.015, -0.012, 0.01, 0.032)],
)
def test_a_fall_that_comes_back_at_once_was_a_seiche_and_counts_after_all(
    risen_m, lead_m, counted_m, excusable_after_m
):
    wind = piled_up(0.03)
    assert wind.excuse(0, 0.01, 0.0, 0.01, True) == approx(0.01)
    assert wind.excuse(0, -risen_m, 0.0, lead_m, True) == approx(-counted_m)
    assert owed_m(wind) == 0.01 - counted_m
    assert excusable_m(wind) == excusable_after_m


@pytest.mark.parametrize("last_s", [1, 5])
def test_an_excused_fall_is_final_after_two_spells_of_20_minutes(last_s):
    wind = piled_up(0.03)
    wind.excuse(0, 0.01, 0.0, 0.01, True)
    for seconds, still_m in [(1100, 0.01), (99, 0.01), (last_s, 0.01), (1199, 0.01), (last_s, 0.0)]:
        wind.excuse(seconds, 0.0, 0.0, 0.0, True)
        assert owed_m(wind) == still_m


@pytest.mark.parametrize(("seconds", "later_m"), [(1199, 0.0), (1200, 0.01)])
def test_the_first_spell_begins_at_the_boot(seconds, later_m):
    wind = piled_up(0.03)
    wind.excuse(seconds, 0.01, 0.0, 0.01, True)
    wind.excuse(1, 0.0, 0.0, 0.0, True)
    wind.excuse(1200, 0.0, 0.0, 0.0, True)
    assert owed_m(wind) == later_m


def test_a_fall_that_came_back_in_the_next_spell_leaves_no_debt():
    wind = piled_up(0.03)
    wind.excuse(0, 0.01, 0.0, 0.01, True)
    assert wind.excuse(1200, -0.004, 0.0, -0.004, True) == approx(-0.004)
    assert owed_m(wind) == 0.006
    wind.excuse(1200, 0.0, 0.0, 0.0, True)
    assert owed_m(wind) == 0
