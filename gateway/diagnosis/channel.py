"""Whether one sensor's readings can be believed: missing, impossible or frozen."""

import math

MISSING_S = 30.0  # half of the minute within which a dead sensor is to be named
FROZEN_S = 120.0  # longer than the refresh of any transmitter
FROZEN_CHANCE = 1e-8  # that noise repeats a value so often: once in three years of one-second rows
QUIET_FROZEN_S = 600.0
QUIET_FROZEN_FACTOR = 8.0  # a rounded value dwells up to 5 times longer where it turns round
QUIET_HISTORY = 12  # changes seen before the longest dwell means anything
MEMORY = 1 / 48  # the weight of one row in the running shares
NOISY_SHARE = 0.1  # of rows that turn back by more than one step of the resolution; white noise gives 2/3
JUMP_ACCEPTED_S = 6 * 3600.0  # after this the sensor is taken to have been moved on purpose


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
        self.proven = False  # it has been seen to move, so it is not frozen from before a restart
        self.moved = False  # it jumped and never came back, so its datum is not known
        self._jump, self._speed = jump, speed
        self._last_s = 0.0
        self._bad_rows = 0
        self._dropouts = 0
        self._repeats = 0
        self._rising = False
        self._resolution = math.inf
        self._noisy = 0.0
        self._repeat_share = 0.5
        self._changes = 0
        self._longest_dwell_s = 0.0

    def excuse(self) -> None:
        """Something has changed that could make a noiseless reading stand still, if it was not already."""
        if self._repeats < 3 or self._last_s - self.since_s < max(FROZEN_S, 3 * self._longest_dwell_s):
            self._changes, self._longest_dwell_s = 0, 0.0

    def read(self, now_s: float, value: float | None) -> float | None:
        """The value, or None if it is not to be used."""
        if value is None:
            self._reject(now_s, "missing")
            return None
        if not self.low <= value <= self.high:
            self.rejected = value
            self._reject(now_s, "range")
            return None
        change = value - self.last
        size = abs(change)
        if size > self._jump and self._jumped(now_s, size):
            self.rejected = value
            self._reject(now_s, "jump")
            return None
        self._last_s = now_s
        if self._bad_rows:
            self._dropouts += not self.fault
            self.moved |= self.fault == "jump" and size > self._jump
            self._bad_rows, self._repeats, self.since_s, self.fault = 0, 0, now_s, ""
        if size == 0:
            return self._repeat(now_s, value)

        if self._repeats:
            if not self.fault:
                kept = (1 - MEMORY) ** self._repeats
                self._noisy *= kept
                self._repeat_share = 1 - (1 - self._repeat_share) * kept
                self._longest_dwell_s = max(self._longest_dwell_s, now_s - self.since_s)
            self._repeats, self.fault = 0, ""
        if size > 0:  # not the first reading, whose change is NaN
            self.proven = True
            if size < self._resolution:
                self._resolution = size
            rising = change > 0
            turned = rising != self._rising and size > 1.5 * self._resolution
            self._noisy += MEMORY * (turned - self._noisy)
            self._repeat_share *= 1 - MEMORY
            self._rising = rising
            self._changes += 1
        self.last, self.since_s = value, now_s
        return value

    def _jumped(self, now_s: float, size: float) -> bool:
        if not self._bad_rows or self.fault == "missing":
            return size > self._jump + self._speed * (now_s - self._last_s)
        away_s = now_s - self._last_s
        return away_s < JUMP_ACCEPTED_S and size > self._jump + 0.1 * self._speed * away_s

    def _reject(self, now_s: float, fault: str) -> None:
        if not self._bad_rows:
            self.since_s = now_s
        self._bad_rows += 1
        # A logger that often drops a cell will now and then drop several in a row.
        if now_s - self.since_s >= MISSING_S and self._bad_rows >= 2 + min(self._dropouts, 4):
            self.fault = fault

    def _repeat(self, now_s: float, value: float) -> float | None:
        self._repeats += 1
        dwell_s = now_s - self.since_s
        if self._noisy > NOISY_SHARE:
            # The share is an average over few rows, so allow that it is somewhat higher.
            chance = min(1.3 * self._repeat_share + 0.03, 0.9) ** self._repeats
            # Rounded coarsely, a reading may hold still while the waves keep time with the rows.
            least_s = FROZEN_S if self._resolution < self._coarse else QUIET_FROZEN_S
            if chance < FROZEN_CHANCE and dwell_s >= max(
                least_s, min(3 * self._longest_dwell_s, QUIET_FROZEN_S)
            ):
                self.fault = "frozen"
            return None if chance < 1e-3 else value
        if self._changes >= QUIET_HISTORY and dwell_s > QUIET_FROZEN_S:
            usual_s = max(self._longest_dwell_s, dwell_s / self._repeats)
            if dwell_s > QUIET_FROZEN_FACTOR * usual_s:
                self.fault = "frozen"
        return None if self.fault else value
