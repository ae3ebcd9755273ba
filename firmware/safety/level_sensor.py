"""The level sensor must follow the water that has left, and move no faster than water can."""

from shared_model.messages import FROZEN, JUMPED

LIFE_M = 0.0015  # four counts of the converter on a 7 m range
FROZEN_M = 0.03  # of water passed with no life in the reading: five steps of a 12-bit converter
KEEP_EVERY_M = 0.003  # of that water; a boot assumes that one such step was not yet stored
JUMP_M = 0.06  # in seconds, beyond three times the waves: more than any wind piles up
JUMPED_S = 15  # a shorter jump is a bad reading
ROUGHNESS_WEIGHT = 0.05


class LevelSensor:
    """`kept` is what must outlive a reset, and a new list whenever that changes."""

    def __init__(self, kept: list[float | None] | None) -> None:
        self.kept = kept or [None, 0.0, None]
        self._anchor_m, still_m, self._jumped_from_m = self.kept
        self._still_m = (
            still_m or 0.0
        ) + KEEP_EVERY_M  # the water passed since the reading was at the anchor
        self._jumped_s = 0 if self._jumped_from_m is None else JUMPED_S
        self._stored_m = self._still_m - KEEP_EVERY_M
        self._rough_m = JUMP_M / 3  # until the waves are known
        self.alive = False
        self.fault = ""  # FROZEN or JUMPED while it is distrusted

    @property
    def in_doubt(self) -> bool:
        return self._jumped_s > 0

    def believe_again(self) -> None:
        """Somebody has given `start`, and so answers for the sensor."""
        self._anchor_m = self._jumped_from_m = None
        self._jumped_s = 0
        self.kept = [None, 0.0, None]

    def judge(
        self, seconds: int, reading_m: float | None, expected_m: float | None, passed_m: float
    ) -> float | None:
        """The level to go by, if any. `expected_m` is the level just before, unless there was a gap."""
        self._still_m += passed_m
        if reading_m is not None and self._has_jumped(seconds, reading_m, expected_m):
            self.fault = JUMPED if self._jumped_s >= JUMPED_S else ""
            return None
        self.alive = reading_m is not None and (
            self._anchor_m is None or abs(reading_m - self._anchor_m) > LIFE_M
        )
        if self.alive:
            self._anchor_m, self._still_m, self._stored_m = reading_m, 0.0, 0.0
        elif self._stored_m < FROZEN_M and self._still_m > self._stored_m + KEEP_EVERY_M:
            self._stored_m = self._still_m
            self.kept = [self._anchor_m, self._still_m, self._jumped_from_m]
        if reading_m is None:
            return None
        self.fault = FROZEN if self._still_m > FROZEN_M else ""
        return None if self.fault else reading_m - self._still_m

    def _has_jumped(self, seconds: int, reading_m: float, expected_m: float | None) -> bool:
        """It is believed again when it is back where it was, or where the level is reckoned to be."""
        from_m = self._jumped_from_m
        steps_m = [abs(reading_m - level_m) for level_m in (expected_m, from_m) if level_m is not None]
        step_m = min(steps_m or [0.0])
        if step_m > JUMP_M + 3 * self._rough_m:
            self._jumped_s += seconds
            if from_m is None and self._jumped_s >= JUMPED_S:
                self._jumped_from_m = expected_m
                self.kept = [None, 0.0, expected_m]
            return True
        self._rough_m += ROUGHNESS_WEIGHT * (step_m - self._rough_m)
        self._jumped_s = 0
        if from_m is not None:
            self.believe_again()
        return False
