"""What no controller could have known: the slow errors that its level sensors really had."""

from collections import deque
from dataclasses import dataclass

from simulator.plant.chance import ROW_S, Timetable

LOOK_EVERY_S = 10
REMEMBERED_S = 3600  # a controller steers by an average, so an error counts for a while after it has gone
FINEST_M = 0.001  # stretches that begin closer together than this are taken for one


@dataclass(slots=True)
class _Stretch:
    """From some moment until now."""

    began_ahead_m: float
    least_error_m: float
    rise_m: float = 0.0  # the most that the error has risen in it, and so hidden of the fall


class Allowance:
    """For one siphon's sensors. `errors` has rows of how far the two levels read too high."""

    def __init__(self, errors: Timetable) -> None:
        self._errors = errors
        self._recent = deque([errors.at(0)], maxlen=REMEMBERED_S // ROW_S)
        self._stretches: list[_Stretch] = [_Stretch(0.0, self._recent[0][0])]

    def look(self, time_s: int, ahead_m: float) -> None:
        """Call every LOOK_EVERY_S, with how far the level is ahead of the rate."""
        if changed := time_s % ROW_S == 0:
            self._recent.append(self._errors.at(time_s))
        error_m, stretches = self._recent[-1][0], self._stretches
        # A later beginning that was no further ahead has as much fall after it, and less to excuse that.
        while stretches and stretches[-1].began_ahead_m >= ahead_m:
            stretches.pop()
        if not stretches or ahead_m > stretches[-1].began_ahead_m + FINEST_M:
            stretches.append(_Stretch(ahead_m, error_m))
        if changed:
            for stretch in stretches:
                stretch.least_error_m = min(stretch.least_error_m, error_m)
                stretch.rise_m = max(stretch.rise_m, error_m - stretch.least_error_m)

    def unexcused_lead_m(self, ahead_m: float) -> float:
        """The most by which any stretch has outrun the rate, beyond what the sensor hid in that stretch."""
        return max(ahead_m - stretch.began_ahead_m - stretch.rise_m for stretch in self._stretches)

    @property
    def level_read_high_m(self) -> float:
        return max(0.0, *(level_m for level_m, _ in self._recent))

    @property
    def outlet_read_low_m(self) -> float:
        return max(0.0, *(-outlet_m for _, outlet_m in self._recent))
