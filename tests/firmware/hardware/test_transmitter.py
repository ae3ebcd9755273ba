import math
import random
from itertools import pairwise

import pytest

from firmware.hardware.transmitter import Transmitter
from shared_model.messages import FROZEN, GOOD, LOOP_HIGH, LOOP_LOW, NO_ANSWER

COUNTS_PER_MA = 1200
MIDDLE = 12 * COUNTS_PER_MA


def qualities(samples, transmitter=None):
    transmitter = transmitter or Transmitter(0, 16, COUNTS_PER_MA, can_freeze=True)
    found = ""
    for counts in samples:
        value = transmitter.value(None if counts is None else round(counts))
        assert (value is not None) == (transmitter.quality == GOOD)
        found += transmitter.quality
    return found


def noisy(count, noise, wave=0.0, period_s=3.7, seed=1):
    gauss = random.Random(seed).gauss
    return [MIDDLE + gauss(0, noise) + wave * math.sin(2 * math.pi * i / period_s) for i in range(count)]


def test_a_value_follows_the_range_in_either_direction():
    gauge = Transmitter(100e3, -60e3, COUNTS_PER_MA, can_freeze=False)
    assert [gauge.value(ma * COUNTS_PER_MA) for ma in (4, 14, 20)] == pytest.approx(
        [100e3, 0, -60e3], abs=1e-6
    )


@pytest.mark.parametrize(
    ("ma", "quality"),
    [(0, LOOP_LOW), (3.6, LOOP_LOW), (3.7, GOOD), (3.8, GOOD), (20.5, GOOD), (20.9, GOOD), (21, LOOP_HIGH)],
)
def test_loop_limits(ma, quality):
    assert qualities([MIDDLE, ma * COUNTS_PER_MA]) == GOOD + quality


@pytest.mark.parametrize(("ma", "quality"), [(3.7, NO_ANSWER), (3.8, GOOD), (20.5, GOOD), (20.7, NO_ANSWER)])
def test_only_a_good_current_brings_a_sensor_back(ma, quality):
    assert qualities([None] + [ma * COUNTS_PER_MA] * 5) == NO_ANSWER * 5 + quality


def test_a_loose_terminal_does_not_chatter():
    found = qualities(([0] + [MIDDLE] * 30) * 285)
    assert sum(before == GOOD != after for before, after in pairwise(found)) == 3


def test_an_hour_of_good_readings_forgives_a_relapse():
    found = qualities(([0] + [MIDDLE] * 100) * 4 + [MIDDLE] * 3600 + [0] + [MIDDLE] * 5)
    assert found.endswith(GOOD + LOOP_LOW * 5 + GOOD)


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize(("noise", "wave"), [(7.7, 50), (12, 0), (1, 25), (7.7, 0)])
def test_a_lively_sensor_that_goes_still_is_frozen(noise, wave, seed):
    live = noisy(600, noise, wave, seed=seed)
    found = qualities(live + [round(live[-1]) + i % 2 for i in range(5000)])
    assert 15 <= found.index(FROZEN) - 600 <= 45
    assert set(found[650:]) == {FROZEN}


def test_a_frozen_sensor_comes_back_when_it_moves_but_not_for_a_glitch():
    frozen = [*noisy(600, 12), *[MIDDLE] * 100]
    assert qualities([*frozen, MIDDLE + 50, *[MIDDLE] * 100]).endswith(FROZEN * 150)
    assert qualities(frozen + noisy(15, 12)).endswith(GOOD)


@pytest.mark.parametrize("noise", [0, 0.5, 1, 1.5, 2, 2.5, 3, 4, 8])
def test_noise_of_any_size_is_never_frozen(noise):
    assert set(qualities(noisy(30_000, noise))) == {GOOD}


@pytest.mark.parametrize("noise", [1, 1.3, 1.6, 2])
def test_nor_is_calm_water_after_a_bad_reading(noise):
    samples = [counts - 1000 * (i % 400 == 399) for i, counts in enumerate(noisy(30_000, noise))]
    assert set(qualities(samples)) == {GOOD}


@pytest.mark.parametrize(
    "moving",
    [
        [MIDDLE + 20 * i for i in range(300)],
        [MIDDLE + 900 * math.exp(-i / 15) * math.cos(i / 1.5) for i in range(200)],
        [MIDDLE + 800 * (i // 40 % 2) for i in range(4000)],
        [MIDDLE + 40 * math.exp(-max(0, i - 600) / 120) * math.sin(i * 1.7) for i in range(1500)],
    ],
    ids=["priming", "a swinging column", "valve moves", "a wind that drops"],
)
def test_a_quiet_sensor_that_moves_and_then_rests_is_not_frozen(moving):
    assert set(qualities(moving + moving[-1:] * 3000)) == {GOOD}
