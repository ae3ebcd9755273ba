"""The level sensor must follow the water that has left, and move no faster than water can."""

from shared_model.messages import FROZEN, JUMPED

LIFE_M = 0.0015  # four counts of the converter on a 7 m range
FROZEN_M = 0.03  # of water passed with no life in the reading: five steps of a 12-bit converter
KEEP_EVERY_M = 0.003  # of that water; a boot assumes that one such step was not yet stored
# A step in seconds is no water's doing if it is more than any wind piles up, and five times the usual step.
JUMP_M, JUMP_WAVES = 0.06, 5
FLOOD_M_S = 1 / 3600  # a metre an hour: what the water may have done while there was no reading
JUMPED_S = 15  # a shorter jump is a bad reading
WAVES_WEIGHT = 0.05


class LevelSensor:
    """`kept` is what must outlive a reset, and a new list whenever that changes."""

    def __init__(self, kept: "list[float] | None") -> None:
        self.kept = kept or []
        anchor_m, still_m, jump_m = kept or (None, 0.0, 0.0)
        self._anchor_m = anchor_m  # the reading when it last showed life
        self._stored_m = still_m
        self._still_m = still_m + KEEP_EVERY_M  # the water passed since then
        self._jump_m = jump_m
        self._jumped_s = JUMPED_S if jump_m else 0
        self.last_m: float | None = None
        self._waves_m = JUMP_M / 3  # until they are known
        self._vouched_for = False  # the next reading, whatever it is
        self.alive = False
        self.fault = ""  # FROZEN or JUMPED while it is distrusted

    def believe_again(self) -> None:
        """Somebody has given `start`, and so answers for the sensor."""
        self._vouched_for = True
        self._forget()

    def _forget(self) -> None:
        self._anchor_m, self._jump_m, self._jumped_s, self.kept = None, 0.0, 0, []

    def judge(
        self, seconds: int, reading_m: float | None, level_m: float | None, gap_s: int, passed_m: float
    ) -> float | None:
        """The reading to go by, if any. `level_m` is the level so far, only reckoned for the last `gap_s`."""
        self._still_m += passed_m
        if reading_m is None:
            return None
        if self._has_jumped(seconds, reading_m, level_m, gap_s):
            self.fault = JUMPED if self._jumped_s >= JUMPED_S else ""
            return None
        self.alive = self._anchor_m is None or abs(reading_m - self._anchor_m) > LIFE_M
        if self.alive:
            self._anchor_m, self._still_m, self._stored_m = reading_m, 0.0, 0.0
        elif self._stored_m <= FROZEN_M and self._still_m > self._stored_m + KEEP_EVERY_M:
            self._stored_m = self._still_m
            self.kept = [reading_m, self._still_m, 0.0]
        self.fault = FROZEN if self._still_m > FROZEN_M else ""
        return None if self.fault else reading_m - self._still_m

    def _has_jumped(self, seconds: int, reading_m: float, level_m: float | None, gap_s: int) -> bool:
        last_m, self.last_m = self.last_m, reading_m
        most_m = max(JUMP_M, JUMP_WAVES * self._waves_m)
        if self._vouched_for:
            self._vouched_for = False
            return False
        if not self._jumped_s:
            step_m = 0.0 if level_m is None else reading_m - level_m
            if abs(step_m) <= most_m + FLOOD_M_S * gap_s:
                self._waves_m += 0.0 if gap_s else WAVES_WEIGHT * (abs(step_m) - self._waves_m)
                return False
            self._jump_m = step_m
        elif self._is_back(reading_m, level_m, last_m, most_m / 2):
            if self._jumped_s >= JUMPED_S:
                self._forget()
            self._waves_m += WAVES_WEIGHT * (most_m - self._waves_m)  # so it may have been a wave
            self._jumped_s = 0
            return False
        elif self._jumped_s < JUMPED_S and level_m is not None:
            self._jump_m = reading_m - level_m  # the first reading may have held only a part of it
        if self._jumped_s < JUMPED_S <= self._jumped_s + seconds:
            self.kept = [reading_m, 0.0, self._jump_m]
        self._jumped_s += seconds
        return True

    def _is_back(self, reading_m: float, level_m: float | None, last_m: float | None, near_m: float) -> bool:
        """At the level that is reckoned, or by a step that undoes the jump."""
        if level_m is not None and abs(reading_m - level_m) < near_m:
            return True
        return last_m is not None and abs(reading_m - last_m + self._jump_m) < min(
            near_m, abs(self._jump_m) / 3
        )
