import pytest

from gateway.service.clock import Clock, Timeline

NOW_S = 1_800_000_000
WEEKS_S = 21 * 86400


class Computer:
    def __init__(self, wrong_by_s=0, floor_s=0, saved=None, elapsed_s=500):
        self.monotonic_s, self.wrong_by_s, self.elapsed_s = 0, wrong_by_s, elapsed_s
        self.clock = Clock(
            floor_s, lambda: NOW_S + self.monotonic_s + self.wrong_by_s, lambda: self.monotonic_s
        )
        self.timeline = Timeline(saved)

    def run(self, seconds, speed=1):
        """The last reading's date, less the true time."""
        for _ in range(seconds):
            self.monotonic_s += 1
            self.elapsed_s += speed
            if self.clock.advance():
                self.timeline.jumped()
            self.timeline.follow(int(self.elapsed_s), self.clock)
        return self.timeline.time_s(int(self.elapsed_s), self.clock) - NOW_S - self.monotonic_s


@pytest.mark.parametrize("drift", [1.0002, 0.9998])
def test_a_board_s_crystal_does_not_carry_the_dates_away(drift):
    assert abs(Computer().run(86400, drift)) <= 4


@pytest.mark.parametrize("wrong_by_s", [-WEEKS_S, WEEKS_S])
def test_dates_follow_a_clock_that_is_set_and_timers_do_not(wrong_by_s):
    computer = Computer(wrong_by_s)
    assert computer.run(20) == wrong_by_s
    computer.wrong_by_s = 0
    assert computer.run(1) == 0
    assert computer.clock.running_s == 21


def test_a_clock_that_boots_weeks_old_does_not_date_new_readings_among_the_old():
    computer = Computer(-WEEKS_S, floor_s=NOW_S - 300)
    assert computer.run(60) == -300
    computer.wrong_by_s = 0
    assert computer.run(1) == 0


def test_a_sped_up_board_keeps_its_own_pace_through_a_restart():
    computer = Computer()
    assert computer.run(1, 1000) == 0
    assert computer.run(30, 1000) == 30 * 999
    later = Computer(saved=computer.timeline.saved(), elapsed_s=computer.elapsed_s)
    assert later.run(1, 1000) == 31 * 999 + 31


def test_old_frames_left_in_a_buffer_do_not_skew_later_dates():
    computer = Computer()
    computer.run(1)
    computer.run(1, 5000)
    assert computer.run(25) == 0


def test_being_held_up_is_not_a_board_s_silence():
    computer = Computer()
    computer.monotonic_s += 600
    assert computer.clock.advance() == 0 and computer.clock.running_s <= 2


def test_a_synchronised_clock_wins_over_an_earlier_fast_one():
    kept = [False]
    clock = Clock(NOW_S + 86400, lambda: NOW_S, lambda: 0, lambda: kept[0])
    assert (clock.advance(), clock.now_s) == (0, NOW_S + 86400)
    kept[0] = True
    assert (clock.advance(), clock.now_s) == (-86400, NOW_S)
