"""A value and its rate of change, from noisy readings at uneven times."""

import math


class Trend:
    """A Kalman filter. `wander` is the variance that the rate gains in a second."""

    __slots__ = ("_cross", "rate", "rate_variance", "time_s", "value", "variance", "wander")

    def __init__(self, rate_error: float, wander: float) -> None:
        self.time_s = self.value = self.rate = self.variance = self._cross = 0.0
        self.rate_variance = rate_error * rate_error
        self.wander = wander

    def at(self, time_s: float) -> float:
        return self.value + self.rate * (time_s - self.time_s)

    def error_at(self, time_s: float) -> float:
        ahead_s = time_s - self.time_s
        growth = 2 * self._cross + ahead_s * (self.rate_variance + self.wander * ahead_s / 3)
        return math.sqrt(max(self.variance + ahead_s * growth, 0.0))

    def restart(self, time_s: float, value: float, error: float) -> None:
        """The value has jumped; its rate is as it was."""
        self.time_s, self.value, self.variance, self._cross = time_s, value, error * error, 0.0

    def update(self, time_s: float, value: float, error: float) -> None:
        ahead_s = time_s - self.time_s
        gained = self.wander * ahead_s
        cross = self._cross + ahead_s * (self.rate_variance + gained / 2)
        variance = self.variance + ahead_s * (2 * self._cross + ahead_s * (self.rate_variance + gained / 3))
        total = variance + error * error
        predicted = self.value + self.rate * ahead_s
        surprise = (value - predicted) / total
        self.time_s = time_s
        self.value = predicted + variance * surprise
        self.rate += cross * surprise
        self.rate_variance += gained - cross * cross / total
        kept = error * error / total
        self.variance, self._cross = variance * kept, cross * kept
