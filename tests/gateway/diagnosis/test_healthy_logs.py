import pytest

from tests.logs import HOUR, Fault, Outcome, Story, drawn_story
from tests.sites import make_site


@pytest.mark.parametrize("seed", range(16))
def test_a_healthy_log_of_any_style_raises_nothing(roomy, seed):
    story = drawn_story(seed, hours=8)
    story.row_s = max(story.row_s, 10)
    assert Outcome(roomy, story).changes == []


@pytest.mark.parametrize("noise", [0.0, 1.0])
def test_metres_of_fall_with_no_purge_raise_nothing(roomy, noise):
    outcome = Outcome(roomy, Story(3, 5 * 24, 60, opening=60, noise=noise))
    assert outcome.pond.level_m < roomy.reservoir.level - 2
    assert outcome.changes == []


@pytest.mark.parametrize("row_s", [1, 10, 60])
def test_somebody_else_may_throw_the_valve_about(roomy, row_s):
    moves = {4000: 100, 5000: 22, 6000: 0, 7000: 78, 8000: 35, 8500: 5, 9500: 100}
    assert Outcome(roomy, Story(row_s, 3, row_s, moves=moves)).changes == []


def test_priming_from_an_empty_pipe_is_no_lost_prime(roomy):
    assert Outcome(roomy, Story(1, 1, 5, from_empty=True)).changes == []


def test_purges_between_rows_are_no_blockage(roomy):
    story = Story(2, 12, 60, purge_every_s=3607, purge_s=12, released=0.002)
    assert Outcome(roomy, story).changes == []


def test_a_rising_tailwater_is_in_the_prediction(roomy):
    story = Story(4, 4, opening=70, faults=[Fault("tailwater", 1.5 * HOUR, 3.0, over=HOUR)])
    assert Outcome(roomy, story).changes == []


def test_a_storm_is_a_high_level_and_no_blame_on_the_siphon(roomy):
    story = Story(5, 8, 30, faults=[Fault("storm", 2 * HOUR, 1.0, over=1200, until=5 * HOUR)])
    outcome = Outcome(roomy, story)
    assert outcome.raised == ["high_level"]
    assert "rising" in outcome.first("high_level").message


@pytest.mark.parametrize("row_s", [10, 60])
def test_a_fall_at_the_allowed_rate_is_no_alarm(row_s):
    story = Story(6, 24, row_s, opening=45, mismatch=0)
    probe = Outcome(make_site(), Story(6, 0.1, opening=45, mismatch=0)).pond
    site = make_site(reservoir={"max_drawdown_rate": f"{probe.flow_m3_s / 12000 * 86400} m/day"})
    assert Outcome(site, story).changes == []


def test_waves_and_routine_purges_in_a_slow_log_are_no_leak(roomy):
    assert Outcome(roomy, drawn_story(200010, 48)).raised == []
