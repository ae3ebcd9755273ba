"""The discharge valve's drive, by the pulses that it sends to the motor."""

from itertools import groupby
from random import Random

import pytest

from firmware.hardware.valve import ValveDrive
from firmware.signals import CYCLE_MS

TRAVEL_MS = 20_000


def drive(**settings):
    """Seated and at rest, as soon after a boot."""
    valve = ValveDrive({"travel_ms": TRAVEL_MS, "stroke_ms": TRAVEL_MS, **settings})
    finish(valve)
    return valve


def finish(valve):
    """Each cycle's drive, until the valve is at rest."""
    cycles = []
    while not valve.at_rest():
        cycles.append(valve.step())
        assert len(cycles) < 1000
    return cycles


def move(valve, by_pct):
    valve.move(by_pct)
    return finish(valve)


def shut(valve):
    valve.shut()
    return finish(valve)


def spells(cycles):
    """(way, milliseconds) of each closing of a relay and of each pause. A pause has the way 0."""
    parts = []
    for ms in cycles:
        parts += [((ms > 0) - (ms < 0), abs(ms)), (0, CYCLE_MS - abs(ms))]
    runs = groupby((part for part in parts if part[1]), key=lambda part: part[0])
    return [(way, sum(ms for _, ms in run)) for way, run in runs]


def pulses(cycles):
    return [way * ms for way, ms in spells(cycles) if way]


def pauses(cycles):
    """Between the pulses."""
    return [ms for way, ms in spells(cycles)[1:-1] if not way]


def travel_pct(cycles, slowness, late_ms):
    """How far a motor goes that is slower than its nameplate, and loses the start of each pulse."""
    turned_ms = sum(max(abs(ms) - late_ms, 0) * (1 if ms > 0 else -1) for ms in pulses(cycles))
    return 100 * turned_ms / (slowness * TRAVEL_MS)


def test_a_move_is_one_unbroken_pulse():
    valve = drive()
    assert pulses(move(valve, 37)) == [7400]
    assert valve.position_pct == pytest.approx(37)


def test_the_start_delay_is_driven_but_not_counted_and_closing_has_its_own_speed():
    valve = drive(start_delay_ms=300, closing_ms=16_000)
    assert pulses(move(valve, 50) + move(valve, -10)) == [10_300, -1900]
    assert valve.position_pct == pytest.approx(40)


@pytest.mark.parametrize(("by_pct", "sent"), [(7.4, []), (-7.4, []), (7.5, [1500]), (-7.5, [-1500])])
def test_a_move_shorter_than_the_shortest_pulse_is_not_made(by_pct, sent):
    valve = drive(shortest_pulse_ms=1500)
    move(valve, 50)
    assert pulses(move(valve, by_pct)) == sent
    assert valve.position_pct == pytest.approx(50 + by_pct * len(sent))


@pytest.mark.parametrize("stroke_ms", [TRAVEL_MS, 3 * TRAVEL_MS])
@pytest.mark.parametrize(("delay_ms", "shortest_ms"), [(0, 1000), (400, 1300), (900, 1000)])
def test_no_run_of_moves_gives_a_short_pulse_or_a_quick_reversal(stroke_ms, delay_ms, shortest_ms):
    valve = drive(stroke_ms=stroke_ms, start_delay_ms=delay_ms, shortest_pulse_ms=shortest_ms)
    random, cycles = Random(1), []
    for _ in range(3000):
        if not valve.left_ms and random.random() < 0.1:
            valve.shut()
        valve.move(random.uniform(-30, 30))
        cycles.append(valve.step())
    cycles += finish(valve)
    sent, found = pulses(cycles), spells(cycles)
    assert len(sent) > 100 and min(map(abs, sent)) >= shortest_ms
    turns = zip(found, found[1:], found[2:], strict=False)
    assert min(ms for before, (_, ms), after in turns if before[0] * after[0] < 0) >= 1500


@pytest.mark.parametrize("reversal_ms", [1000, 3500])
def test_even_a_shutting_in_mid_stroke_waits_for_the_motor_to_rest(reversal_ms):
    valve = drive(reversal_ms=reversal_ms)
    valve.move(80)
    cycles = [valve.step() for _ in range(5)] + shut(valve)
    (pause_ms,) = pauses(cycles)
    assert reversal_ms <= pause_ms < reversal_ms + CYCLE_MS
    assert pulses(cycles)[0] == 5000 and valve.seated


def test_a_move_in_hand_is_not_replaced_but_an_opening_can_be_stopped():
    valve = drive()
    valve.move(80)
    cycles = [valve.step(), valve.step()]
    valve.move(-20)
    cycles.append(valve.step())
    valve.stop_opening()
    assert pulses(cycles + finish(valve)) == [3000]
    assert valve.position_pct == pytest.approx(15)


def test_where_surge_asks_for_it_a_closing_is_paced_and_an_opening_is_not():
    valve = drive(stroke_ms=3 * TRAVEL_MS)
    assert pulses(move(valve, 100)) == [TRAVEL_MS]
    closing = move(valve, -90)
    assert pulses(closing) == [-2000] * 9
    assert pauses(closing) == [4000] * 8


@pytest.mark.parametrize("stroke_ms", [TRAVEL_MS, 3 * TRAVEL_MS])
def test_after_a_boot_the_slowest_valve_is_seated_from_wide_open(stroke_ms):
    valve = ValveDrive({"travel_ms": TRAVEL_MS, "stroke_ms": stroke_ms})
    assert not valve.seated
    assert travel_pct(finish(valve), 1.32, 500) < -100
    assert (valve.seated, valve.position_pct) == (True, 0)


@pytest.mark.parametrize("stroke_ms", [TRAVEL_MS, 3 * TRAVEL_MS])
@pytest.mark.parametrize("trims", [0, 3, 40])
def test_shutting_reaches_the_seat_however_far_the_count_is_out(stroke_ms, trims):
    """The true valve is a fifth slow to open and a tenth slower still to close, and starts late."""
    valve = drive(stroke_ms=stroke_ms)
    true_pct = travel_pct(move(valve, 20), 1.2, 0)
    for _ in range(trims):
        true_pct = min(true_pct + travel_pct(move(valve, 10), 1.2, 100), 100)
        true_pct += travel_pct(move(valve, -10), 1.32, 500)
    assert valve.position_pct == pytest.approx(20)
    assert true_pct + travel_pct(shut(valve), 1.32, 500) < 0


def test_only_a_drive_onto_the_seat_counts_as_shut():
    valve = drive()
    move(valve, 20)
    move(valve, -30)
    assert valve.position_pct > 0 and not valve.seated
    assert pulses(shut(valve)) and (valve.seated, valve.position_pct) == (True, 0)


def test_a_seated_valve_is_driven_again_only_when_sent_home():
    valve = drive()
    assert shut(valve) == []
    valve.home()
    assert travel_pct(finish(valve), 1.32, 500) < -100


def test_it_drives_on_past_a_count_of_100_and_keeps_account_of_how_far():
    valve = drive()
    move(valve, 90)
    assert pulses(move(valve, 25) + move(valve, 15)) == [5000, 3000]
    assert (valve.position_pct, valve.beyond_pct) == (100, pytest.approx(30))
    move(valve, -10)
    assert (valve.position_pct, valve.beyond_pct) == (pytest.approx(90), 0)


def test_feedback_corrects_the_count_at_rest_only():
    valve = drive()
    valve.found_at(30)
    assert valve.position_pct == 0
    valve.move(50)
    valve.step()
    valve.found_at(30)
    finish(valve)
    assert valve.position_pct == pytest.approx(50)
    valve.found_at(41)
    assert valve.position_pct == 41


def test_feedback_that_wrongly_says_shut_does_not_cut_a_shutting_short():
    valve = drive()
    move(valve, 80)
    valve.found_at(0)
    assert not valve.seated
    assert travel_pct(shut(valve), 1.32, 500) < -80


def test_a_positioner_is_told_the_end_of_a_move_at_once_and_feedback_does_not_move_it():
    valve = drive(positioner=True)
    valve.move(60)
    told = []
    while not valve.at_rest():
        valve.step()
        told.append(valve.signal_pct)
    assert len(told) > 12 and told == pytest.approx([60] * len(told))
    valve.found_at(52)
    valve.step()
    assert valve.signal_pct == pytest.approx(60)


def test_a_positioner_is_paced_shut_in_steps():
    valve = drive(positioner=True, stroke_ms=3 * TRAVEL_MS)
    move(valve, 40)
    valve.shut()
    told = []
    while not valve.at_rest():
        valve.step()
        told.append(round(valve.signal_pct))
    assert list(dict.fromkeys(told)) == [30, 20, 10, 0]
    assert told.index(0) >= 3 * 6
