"""How long the pump rests after a prime that failed, and when it gives up."""

import pytest

from firmware.safety.tries import Tries


def purge_until_the_leak_wins(tries):
    """The seconds of unbroken pumping that it takes."""
    return next(seconds for seconds in range(5, 5000, 5) if tries.update(5, 5))


def test_the_first_try_comes_at_once():
    tries = Tries()
    assert (tries.count, tries.leaks, tries.wait_s, tries.spent()) == (0, 0, 0, False)


def test_each_failed_prime_brings_a_longer_rest_and_the_eighth_is_the_last():
    tries, rests_s = Tries(), []
    while not tries.spent() and len(rests_s) < 20:
        tries.failed()
        rests_s.append(tries.wait_s)
    assert rests_s == [60, 180, 600, 1800, 3600, 7200, 14400, 0]


def test_a_prime_that_did_not_last_counts_but_repeats_the_rest_before_it():
    tries = Tries(3)
    tries.update(600, 0)
    tries.lost_early()
    assert (tries.count, tries.wait_s) == (4, 600)


def test_a_prime_that_holds_wipes_out_the_tries_but_not_the_leaks():
    tries = Tries(5, 2)
    tries.update(3600, 0)
    tries.held()
    assert (tries.count, tries.leaks) == (0, 2)


def test_a_reset_begins_the_rest_again():
    assert Tries(2).wait_s == 180


@pytest.mark.parametrize(("count", "spent"), [(7, False), (8, True), (9, True)])
def test_spent_tries_stay_spent_through_a_reset(count, spent):
    assert Tries(count).spent() == spent


def test_a_rest_runs_out_with_the_clock():
    tries, left_s = Tries(1), []
    for seconds in (5, 54, 1, 5):
        tries.update(seconds, 0)
        left_s.append(tries.wait_s)
    assert left_s == [55, 1, 0, 0]


@pytest.mark.parametrize(("count", "wait_s"), [(0, 1800), (3, 1800), (5, 3600)])
def test_a_pause_lasts_half_an_hour_shortens_no_rest_and_is_no_failed_try(count, wait_s):
    tries = Tries(count)
    tries.pause()
    assert (tries.count, tries.wait_s) == (count, wait_s)


def test_a_leak_wins_after_25_minutes_of_unbroken_purging():
    assert purge_until_the_leak_wins(Tries()) == 1500


@pytest.mark.parametrize(("purging_s", "wins"), [(1499, False), (1500, True), (1501, True)])
def test_a_leak_wins_on_900_s_of_purging_beyond_two_fifths_of_the_time(purging_s, wins):
    assert Tries().update(1500, purging_s) == wins


def test_purging_for_two_fifths_of_the_time_is_no_overwork():
    tries = Tries()
    assert not any(tries.update(100, 40) for _ in range(1000))
    assert tries.overwork_s == 0


def test_an_idle_day_earns_the_pump_no_credit():
    tries = Tries()
    tries.update(86400, 0)
    assert purge_until_the_leak_wins(tries) == 1500


def test_a_leak_that_has_just_won_wins_again_in_half_the_time():
    tries = Tries()
    purge_until_the_leak_wins(tries)
    assert tries.overwork_s == 450
    assert purge_until_the_leak_wins(tries) == 750


def test_each_defeat_by_a_leak_doubles_the_rest_even_if_the_primes_between_hold():
    tries, rests_s = Tries(), []
    for _ in range(5):
        tries.held()
        purge_until_the_leak_wins(tries)
        rests_s.append(tries.wait_s)
    assert rests_s == [1800, 3600, 7200, 14400, 0]
    assert (tries.count, tries.leaks, tries.spent()) == (8, 5, True)


def test_a_leak_gives_back_no_tries():
    tries = Tries(6)
    purge_until_the_leak_wins(tries)
    assert (tries.count, tries.wait_s) == (6, 7200)


@pytest.mark.parametrize(("leaks", "count"), [(0, 4), (4, 8)])
def test_a_prime_that_held_until_the_leak_won_does_not_undo_the_defeat(leaks, count):
    tries = Tries(0, leaks)
    purge_until_the_leak_wins(tries)
    tries.held()
    assert tries.count == count
