"""The discharge valve's actuator: from what it is told to how long its motor turns."""

from dataclasses import dataclass

from simulator.plant.valve import POSITIONER_DEADBAND_PCT, Valve
from simulator.terminals import Drive

SECOND_MS = 1000


@dataclass(frozen=True, slots=True)
class Habits:
    """The defaults are a perfect actuator's."""

    delay_ms: int = 0
    coast_ms: int = 0
    ignored_ms: int = 0  # a shorter pulse does nothing
    reversal_ms: int = 0  # the motor rests this long before it turns the other way
    deadband_pct: float = POSITIONER_DEADBAND_PCT


class Motor:
    """Each of `pulse`, `seek` and `rest` takes one second, and may be left out while it is not `busy`.

    A way is 1 to open and -1 to shut, and the seconds that are returned have its sign.
    """

    def __init__(self, habits: Habits) -> None:
        self.habits = habits
        self.starts = 0
        self._now_ms = 0
        self._way = self._last_way = 0  # of the run in progress, and of the last one that turned the motor
        self._may_reverse_ms = 0
        self._driven_ms = self._lost_ms = self._turned_ms = 0  # in the run in progress

    @property
    def busy(self) -> bool:
        return self._way != 0 or self._now_ms < self._may_reverse_ms

    def rest(self) -> None:
        self._stop(0)
        self._now_ms += SECOND_MS

    def pulse(self, drive: Drive) -> float:
        """Follow two relays. Every closing of one is a start."""
        open_ms, shut_ms = drive.valve_open_ms, drive.valve_shut_ms
        if open_ms + shut_ms > SECOND_MS:  # the windings fight while both are fed
            open_ms, shut_ms = max(open_ms - shut_ms, 0), max(shut_ms - open_ms, 0)
        pulses = [(way, ms) for way, ms in ((1, open_ms), (-1, shut_ms)) if ms]
        if self._way < 0:
            pulses.reverse()
        turned_ms = 0 if pulses else self._stop(0)
        for number, (way, ms) in enumerate(pulses, 1):
            runs_on = ms >= SECOND_MS or (drive.valve_still_driven and number == len(pulses))
            begins_ms = SECOND_MS - ms if runs_on or number > 1 else 0
            if begins_ms or way != self._way:
                turned_ms += self._stop(0)
                self._start(way, begins_ms)
            self._driven_ms += ms
            if self._driven_ms >= self.habits.ignored_ms:
                due_ms = max(self._driven_ms - self._lost_ms, 0)
                turned_ms += way * (due_ms - self._turned_ms)
                self._turned_ms = due_ms
            if not runs_on:
                turned_ms += self._stop(begins_ms + ms)
        self._now_ms += SECOND_MS
        return turned_ms / SECOND_MS

    def seek(self, valve: Valve, setpoint_pct: float) -> float:
        """Follow a 4-20 mA signal: start when it is more than the deadband away, and run until it is met."""
        wanted_s = valve.seconds_to(setpoint_pct)
        if wanted_s * self._way <= 0:
            self._stop(0)
            if not self.would_seek(valve, setpoint_pct):
                self._now_ms += SECOND_MS
                return 0.0
            self._start(1 if wanted_s > 0 else -1, 0)
        way = self._way
        self._driven_ms += SECOND_MS
        free_ms = min(max(self._driven_ms - self._lost_ms, 0), SECOND_MS)
        self._turned_ms += free_ms
        turned_s = way * min(abs(wanted_s), free_ms / SECOND_MS)
        if abs(wanted_s) < free_ms / SECOND_MS:
            turned_s += self._stop(SECOND_MS - free_ms + round(abs(wanted_s) * SECOND_MS)) / SECOND_MS
        self._now_ms += SECOND_MS
        return turned_s

    def would_seek(self, valve: Valve, setpoint_pct: float) -> bool:
        if setpoint_pct < POSITIONER_DEADBAND_PCT:
            return valve.shaft_pct > 0
        # Whoever set the positioner up made its deadband wider than the coasting, or it would hunt.
        coast_pct = max(valve.opening_pct_s, valve.shutting_pct_s) * self.habits.coast_ms / SECOND_MS
        return abs(setpoint_pct - valve.shaft_pct) > max(self.habits.deadband_pct, 1.5 * coast_pct)

    def _start(self, way: int, at_ms: int) -> None:
        self.starts += 1
        waits_ms = self._may_reverse_ms - self._now_ms - at_ms if way != self._last_way else 0
        self._way, self._lost_ms = way, max(waits_ms, 0) + self.habits.delay_ms
        self._driven_ms = self._turned_ms = 0

    def _stop(self, at_ms: int) -> int:
        """Returns the coasting."""
        way, self._way = self._way, 0
        if not (way and self._turned_ms):
            return 0
        self._last_way, self._may_reverse_ms = way, self._now_ms + at_ms + self.habits.reversal_ms
        return way * self.habits.coast_ms
