"""Whether the vacuum follows the level. If only the level reading moves, the water has not."""

from collections import deque
from typing import NamedTuple

WINDOWS = (6, 12, 24, 48, 96)  # in means of the level, which are two minutes or five rows long
ODD_M = 0.07  # of level that no siphon explains
FLOW_DOUBT = 1.4  # the most by which the true flow exceeds the modelled one
MATCH = (0.6, 1.8)  # the residual's change over the level's


class Mark(NamedTuple):
    level_m: float
    sunk_m: float  # by how much the vacuum has sunk, in all, beyond what the usual air explains
    drawn_m: float  # by how much the siphons have lowered the level, in all


class Agreement:
    def __init__(self) -> None:
        self.overdrawn_m = 0.0  # of recent fall that the siphons cannot have caused
        self._marks: deque[Mark] = deque(maxlen=WINDOWS[-1] + 1)

    def forget(self) -> None:
        self.overdrawn_m = 0.0
        self._marks.clear()

    def phantom_m(self, now: Mark) -> float:
        """The recent change in the level reading that the vacuum contradicts, or 0."""
        marks = self._marks
        marks.append(now)
        self.overdrawn_m = 0.0
        for window in WINDOWS:
            if window >= len(marks):
                break
            then = marks[-1 - window]
            change_m, drawn_m = now.level_m - then.level_m, now.drawn_m - then.drawn_m
            odd_m = change_m if change_m > 0 else min(change_m + FLOW_DOUBT * drawn_m, 0.0)
            if not odd_m:
                continue
            self.overdrawn_m = max(self.overdrawn_m, -odd_m)
            phantom_m = change_m + drawn_m
            if abs(odd_m) > ODD_M and MATCH[0] < (then.sunk_m - now.sunk_m) / phantom_m < MATCH[1]:
                return phantom_m
        return 0.0
