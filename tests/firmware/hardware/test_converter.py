"""Mains hum, and chips that are not what their label says."""

from contextlib import closing
from statistics import fmean

import pytest

from shared_model import messages
from simulator.terminals import BoardFaults
from tests.boards import EVERY_PART, RUNTIMES, Desk
from tests.sites import make_site

LEVEL_MM = 2500
MM_PER_MA = 7500 / 16


def levels_mm(desk, seconds):
    return [int(frame[11]) for frame in desk.run(seconds) if frame[0] == messages.READING]


def slow_down(desk, sensor, times):
    setups = desk.board.pico.bus.converters[0x48].setups
    for config, (wired, gain, largest, microseconds) in setups.items():
        setups[config] = (wired, gain, largest, microseconds * times if wired == sensor else microseconds)


def test_the_converter_is_set_up_as_its_data_sheet_says():
    desk = Desk(make_site(EVERY_PART))
    desk.run()
    # Start | AINn against ground | 4.096 V | single shot | 8 or 64 a second | comparator off.
    expected = [0x8000 | (4 + n) << 12 | 0x0200 | 0x0100 | (0x60 if n == 3 else 0) | 3 for n in range(4)]
    for converter in desk.board.pico.bus.converters.values():
        assert [int.from_bytes(config) for config in converter.setups] == expected


@pytest.mark.parametrize("hz", [49.9, 50, 50.002, 60, 60.002, 60.1])
@pytest.mark.parametrize("kind", ["genuine", "slow"])
def test_hum_is_cut_to_a_twentieth_in_each_sample_and_leaves_no_false_level(mill_pond, kind, hz):
    desk = Desk(mill_pond)
    desk.board.set_faults(BoardFaults(converter=kind, hum_ma=(1.0,) * 8, hum_hz=hz))
    levels = levels_mm(desk, 60)
    assert 0 < max(abs(level - LEVEL_MM) for level in levels) < MM_PER_MA / 20
    assert fmean(levels) == pytest.approx(LEVEL_MM, abs=1)


@pytest.mark.parametrize("runtime", RUNTIMES)
@pytest.mark.parametrize(("kind", "error_mm"), [("slow", 0), ("12-bit", 3)])
def test_a_copy_of_the_chip_gives_all_eight_sensors(runtime, kind, error_mm):
    desk = Desk(make_site(EVERY_PART), runtime)
    desk.board.set_faults(BoardFaults(converter=kind))
    with closing(desk.board):
        assert levels_mm(desk, 10) == pytest.approx([LEVEL_MM] * 10, abs=error_mm)
    assert desk.reading["qualities"] == "g" * 8


def test_a_chip_too_slow_for_the_slow_rate_is_read_at_the_quick_one(mill_pond):
    desk = Desk(mill_pond)
    desk.run(2)
    before = desk.reading
    slow_down(desk, messages.OUTLET, 2)
    desk.run(2)
    assert desk.reading == {**before, "uptime_s": "3", "flags": str(messages.VALVE_DRIVEN)}  # onto its seat


@pytest.mark.parametrize("times", [3, 5, 8, 9, 15, 1000])
def test_a_conversion_that_is_not_finished_is_never_taken_for_a_reading(mill_pond, times):
    desk = Desk(mill_pond)
    desk.run(2)
    before = desk.reading
    slow_down(desk, messages.OUTLET, times)
    for uptime_s in range(2, 30):
        desk.run()
        assert (desk.reading["uptime_s"], desk.reading["outlet_level"]) == (str(uptime_s), "")
        assert all(desk.reading[name] in ("", before[name]) for name in messages.SENSORS[:3])


def test_a_dead_second_converter_leaves_the_first_at_its_slow_rate():
    desk = Desk(make_site(EVERY_PART))
    desk.board.set_faults(BoardFaults(hum_ma=(1.0,) * 8, hum_hz=50))
    del desk.board.pico.bus.converters[0x49]
    assert levels_mm(desk, 8) == pytest.approx([LEVEL_MM] * 8, abs=MM_PER_MA / 20)
    assert desk.reading["qualities"] == "ggggnnnn"
