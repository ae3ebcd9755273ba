"""Whether one sensor's readings can be believed: missing, impossible or frozen."""

import math

from gateway.diagnosis import numbers as n

_KEPT = 1 - n.ROW_WEIGHT


class Channel:
    """`fault` is "", "missing", "range", "jump" or "frozen".

    From a resolution of `coarse`, noise no longer shows.
    `jump` is the most that the value can change at once, and `speed` what that grows by each second.
    """

    def __init__(
        self, low: float, high: float, coarse: float, jump: float = math.inf, speed: float = 0.0
    ) -> None:
        self.low, self.high, self._coarse = low, high, coarse
        self.fault = ""
        self.since_s = 0.0  # when the present run of bad or equal readings began
        self.last = math.nan
        self.rejected = math.nan
        self.moved = False  # it jumped and never came back, so its datum is not known
        self._jump, self._speed = jump, speed
        self._last_s = 0.0
        self._bad_rows = 0
        self._dropouts = 0
        self._repeats = 0
        self._rising = False
        self._resolution = self._turn = math.inf  # the least change seen, and the least that is more than one
        self._noisy = 0.0
        self._repeat_share = 0.5
        self._changes = self._changes_at_share = self._changes_at_excuse = 0
        self._longest_dwell_s = 0.0

    @property
    def proven(self) -> bool:
        """It has been seen to move, so it is not frozen from before a restart."""
        return self._changes > 0

    @property
    def noisy(self) -> bool:
        return self._noisy > n.NOISY_SHARE

    def excuse(self) -> None:
        """Something has changed that could make a noiseless reading stand still, if it was not already."""
        if self._repeats < 3 or self._last_s - self.since_s < max(
            n.FROZEN_S, n.USUAL_DWELLS * self._longest_dwell_s
        ):
            self._changes_at_excuse, self._longest_dwell_s = self._changes, 0.0

    def accept_jump(self) -> None:
        """The next reading is right, however far it is from the last."""
        if self._bad_rows:
            self.last = math.nan

    def read(self, now_s: float, value: float | None) -> float | None:
        """The value, or None if it is not to be used. This runs three times a row, so it does the least."""
        if value is None:
            self._reject(now_s, "missing")
            return None
        if value < self.low or not value <= self.high:
            self.rejected = value
            self._reject(now_s, "range")
            return None
        last = self.last
        if value > last:
            size, rising = value - last, True
        else:
            size, rising = last - value, False  # NaN for the first reading
        if size > self._jump and self._jumped(now_s, size):
            self.rejected = value
            self._reject(now_s, "jump")
            return None
        self._last_s = now_s
        if self._bad_rows:
            self._dropouts += not self.fault
            self.moved |= self.fault == "jump" and size > self._jump
            self._bad_rows, self._repeats, self.since_s, self.fault = 0, 0, now_s, ""
        if size == 0.0:
            return self._repeat(now_s, value)
        if self._repeats:
            self._end_dwell(now_s)
        if size > 0.0:
            if size < self._resolution:
                self._resolution, self._turn = size, 1.5 * size
            if rising is not self._rising and size > self._turn:
                self._noisy = self._noisy * _KEPT + n.ROW_WEIGHT
            else:
                self._noisy *= _KEPT
            self._rising = rising
            self._changes += 1
        self.last = value
        self.since_s = now_s
        return value

    def _end_dwell(self, now_s: float) -> None:
        if not self.fault:
            kept = _KEPT**self._repeats
            self._noisy *= kept
            self._repeat_share = 1.0 - (1.0 - self._share_of_repeats()) * kept
            self._changes_at_share = self._changes
            if now_s - self.since_s > self._longest_dwell_s:
                self._longest_dwell_s = now_s - self.since_s
        self._repeats, self.fault = 0, ""

    def _share_of_repeats(self) -> float:
        return self._repeat_share * _KEPT ** (self._changes - self._changes_at_share)

    def _jumped(self, now_s: float, size: float) -> bool:
        if not self._bad_rows or self.fault == "missing":
            return size > self._jump + self._speed * (now_s - self._last_s)
        away_s = now_s - self._last_s
        return away_s < n.JUMP_ACCEPTED_S and size > self._jump + n.LASTING_SPEED * self._speed * away_s

    def _reject(self, now_s: float, fault: str) -> None:
        if not self._bad_rows:
            self.since_s = now_s
        self._bad_rows += 1
        # A logger that often drops a cell will now and then drop several in a row.
        if now_s - self.since_s >= n.MISSING_S and self._bad_rows >= min(
            n.MISSING_ROWS + self._dropouts, n.MOST_MISSING_ROWS
        ):
            self.fault = fault

    def _repeat(self, now_s: float, value: float) -> float | None:
        self._repeats += 1
        dwell_s = now_s - self.since_s
        if self.noisy:
            factor, addend, most = n.REPEAT_MARGIN
            chance = min(factor * self._share_of_repeats() + addend, most) ** self._repeats
            if chance >= n.DOUBTFUL_CHANCE:
                return value
            # Rounded coarsely, a reading may hold still while the waves keep time with the rows.
            least_s = n.FROZEN_S if self._resolution < self._coarse else n.QUIET_FROZEN_S
            if chance < n.FROZEN_CHANCE and dwell_s >= max(
                least_s, min(n.USUAL_DWELLS * self._longest_dwell_s, n.QUIET_FROZEN_S)
            ):
                self.fault = "frozen"
            return None
        if dwell_s > n.QUIET_FROZEN_S and self._changes - self._changes_at_excuse >= n.QUIET_HISTORY:
            usual_s = max(self._longest_dwell_s, dwell_s / self._repeats)
            if dwell_s > n.QUIET_FROZEN_FACTOR * usual_s:
                self.fault = "frozen"
        return None if self.fault else value
