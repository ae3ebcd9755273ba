"""Drives the discharge valve as a geared motor needs: seldom, in long pulses, with a pause to reverse.

Its position is a count of the time driven, and every start adds to the doubt in that count.
"""

from firmware.signals import CYCLE_MS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

LATEST_START_MS = 500  # the most that a motor loses of each pulse
SLOWEST = 1.35  # times the nameplate's stroke: a fifth off it, and a tenth more one way than the other
SEATING_PCT = 10.0  # driven past shut, onto the limit switch
PACED_PULSES = 10  # in a stroke that surge slows down
BARELY_OPEN_PCT = 0.1  # only a drive onto the seat counts as shut


class ValveDrive:
    def __init__(self, settings: "dict[str, Any]") -> None:
        self._open_ms: int = settings["travel_ms"]
        self._close_ms: int = settings.get("closing_ms", self._open_ms)
        self._delay_ms: int = settings.get("start_delay_ms", 0)
        self._least_ms: int = max(settings.get("shortest_pulse_ms", 1000), 2 * self._delay_ms)
        self._reversal_ms: int = settings.get("reversal_ms", 1500)
        self.positioner: bool = settings.get("positioner", False)
        # Where a closing in one go would raise too much surge, it is made in pulses with pauses between.
        self._paced_ms = max(2 * self._least_ms, self._close_ms // PACED_PULSES)
        self._pause_ms = self._paced_ms * (settings["stroke_ms"] - self._close_ms) // self._close_ms
        self._longest_wait_ms = max(self._pause_ms, self._reversal_ms, CYCLE_MS)
        self.least_pct = min(
            100 * (self._least_ms - self._delay_ms) / min(self._open_ms, self._close_ms), 100.0
        )
        self.position_pct = 0.0
        self.signal_pct = 0.0  # what is reported, and what a positioner is told
        self.beyond_pct = 0.0  # driven open since the count reached 100
        self.travelled_pct = 0.0  # by the count, also past its ends; the caller takes it and sets it to 0
        self.seated = False
        self.left_ms = 0  # of the move in hand; negative to close
        self._doubt_pct = 100 * SLOWEST  # it may be anywhere
        self._late_pct = 0.0  # of the count, that late starts may have lost since the seat
        self._seating = False
        self._pulse_ms = 0  # of the pulse in hand, or else of the last one; negative to close
        self._driven = False  # in the last cycle, and to its end
        self._rest_ms = 0
        self.shut()

    def shut(self) -> None:
        """Drive onto the seat, however far the count may be out."""
        if not (self.seated or self._seating):
            self._seating = True
            distance_pct = min(SLOWEST * self.position_pct + self._doubt_pct, 100 * SLOWEST) + SEATING_PCT
            self.left_ms = -max(self._least_ms, int(distance_pct * self._close_ms / 100))

    def home(self) -> None:
        """Forget where the valve is, and shut it."""
        self._doubt_pct = 100 * SLOWEST
        self.seated = self._seating = False
        self.shut()

    def move(self, by_pct: float) -> None:
        """Begin a move, unless one is in hand or it is shorter than the motor answers."""
        if not self.left_ms and abs(by_pct) >= self.least_pct:
            stroke_ms = self._open_ms if by_pct > 0 else self._close_ms
            drive_ms = max(
                round(min(abs(by_pct) / 100, SLOWEST + 0.1) * stroke_ms), self._least_ms - self._delay_ms
            )
            self.left_ms = drive_ms if by_pct > 0 else -drive_ms
            self.seated = False

    def way_back_pct(self) -> float:
        """One move from the seat that brings it to where it is now, and no further."""
        first_pct = 100 * LATEST_START_MS / self._open_ms
        return self.position_pct + self.beyond_pct - max(0.0, self._late_pct - first_pct)

    def stop_opening(self) -> None:
        self.left_ms = min(self.left_ms, 0)

    def at_rest(self) -> bool:
        """It has no move in hand, and has rested for long enough to begin any."""
        return not self.left_ms and self._rest_ms >= self._longest_wait_ms

    def step(self) -> int:
        """This cycle's drive in milliseconds, negative to close."""
        if self._driven and self._rest_of_pulse_ms() * self._pulse_ms > 0:
            return self._drive(0)
        return self._between_pulses()

    def _rest_of_pulse_ms(self) -> int:
        paced_ms = min(0, -self._paced_ms - self._pulse_ms)
        if self._pause_ms > 0 and self._pulse_ms <= 0 and self.left_ms <= paced_ms - self._least_ms:
            return paced_ms
        return self.left_ms

    def _between_pulses(self) -> int:
        left_ms = self.left_ms
        wait_ms = self._pause_ms if left_ms < 0 else 0
        if left_ms * self._pulse_ms <= 0:
            wait_ms = self._reversal_ms
        if not left_ms or self._rest_ms < max(wait_ms, 1):
            self._driven = False
            self._rest_ms = min(self._rest_ms + CYCLE_MS, self._longest_wait_ms)
            self.signal_pct = self.position_pct
            return 0
        lost_ms = (
            max(self._delay_ms, min(LATEST_START_MS, self._least_ms // 2))
            if self._seating
            else self._delay_ms
        )
        self.left_ms += lost_ms if left_ms > 0 else -lost_ms
        self._doubt_pct += 100 * LATEST_START_MS / self._close_ms
        self._late_pct += (100 if left_ms > 0 else -100) * LATEST_START_MS / self._open_ms
        self._pulse_ms = 0
        return self._drive(self._delay_ms)

    def _drive(self, lost_ms: int) -> int:
        drive_ms = max(-CYCLE_MS, min(self._rest_of_pulse_ms(), CYCLE_MS))
        self.left_ms -= drive_ms
        self._pulse_ms += drive_ms
        self._driven, self._rest_ms = abs(drive_ms) == CYCLE_MS, 0
        if drive_ms > 0:
            moved_pct = 100 * (drive_ms - lost_ms) / self._open_ms
            self.beyond_pct += max(0.0, self.position_pct + moved_pct - 100)
        else:
            moved_pct = 100 * (drive_ms + lost_ms) / self._close_ms
            self.beyond_pct = 0.0
        self.travelled_pct += moved_pct
        self._doubt_pct += (SLOWEST - 1) * abs(moved_pct)
        self.position_pct = self.signal_pct = self._within_travel(self.position_pct + moved_pct)
        if self.positioner:  # told a little more each second, it would start each second
            rest_pct = 100 * self._rest_of_pulse_ms() / (self._open_ms if drive_ms > 0 else self._close_ms)
            self.signal_pct = self._within_travel(self.position_pct + rest_pct)
        if self._seating and not self.left_ms:
            self.seated, self._seating, self._doubt_pct, self._late_pct = True, False, 0.0, 0.0
        return drive_ms

    def _within_travel(self, position_pct: float) -> float:
        return max(0.0 if self._seating else BARELY_OPEN_PCT, min(position_pct, 100.0))

    def found_at(self, position_pct: float) -> None:
        """Take the word of position feedback. The doubt stays, so shutting never rests on it."""
        if not (self.left_ms or self.seated or self.positioner):
            self._doubt_pct += max(0.0, self.position_pct - position_pct)
            self.travelled_pct += position_pct - self.position_pct
            self.position_pct = self._within_travel(position_pct)
