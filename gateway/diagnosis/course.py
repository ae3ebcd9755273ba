"""The course of the reservoir's level, with bad readings and the steps of a moved sensor left out."""

import math
from bisect import bisect_left
from collections import deque
from statistics import NormalDist, median, median_low

from gateway.diagnosis import numbers as n

# The median size of the second differences of white noise, in standard deviations.
_BEND_SIGMAS = NormalDist().inv_cdf(0.75) * math.sqrt(6)


class Course:
    """Takes the level's means. `rate` is positive when rising.

    `wander_m` and `seiche_m` are how far slow errors and a seiche may move the reading, either way.
    Changes that are left out take their time with them, so the course keeps a clock of its own.
    """

    def __init__(self, wander_m: float, seiche_m: float, surface_m2: float, allowed_m_s: float) -> None:
        self.noise_m = self._rough_m = n.FIRST_NOISE_M  # of one mean: now, and the worst lately
        self.flow_m3_s = 0.0  # of the siphon, if the owner knows it
        self.correction_m = 0.0  # by the staff gauge. It is added to the levels given out, and is no change
        self._wander_m, self._seiche_m = wander_m, seiche_m
        self._surface_m2, self.allowed_m_s = surface_m2, allowed_m_s
        self._means: deque[tuple[float, float, float]] = deque(maxlen=3)  # level, time, flow
        self._bends_m: deque[float] = deque(maxlen=n.NOISE_MEANS)
        self._middle = (0.0, 0.0, 0.0)
        self._changes = deque([(0.0, 0.0, 0.0)] * n.NEIGHBOURS, 2 * n.NEIGHBOURS + 1)  # rise, seconds, flow
        self._clock_s = self._risen_m = 0.0
        # Running sums of the clock, the rise, the flow and its square, so that any mean is one subtraction.
        self._sums = [(0.0, 0.0, 0.0, 0.0)] * 2
        self._clocks_s = [0.0]
        self._rate: tuple[float, float] | None = None

    def add(self, time_s: float, level_m: float) -> None:
        means, mean = self._means, (level_m, time_s, self.flow_m3_s)
        self._rate = None
        if not means:
            means.extend((mean, mean, mean))
            self._middle = mean
            return
        means.append(mean)
        if means[0] is not means[1]:
            self._bends_m.append(abs(means[0][0] - 2 * means[1][0] + level_m))
            self.noise_m = max(median_low(self._bends_m) / _BEND_SIGMAS, n.LEAST_NOISE_M)
            # The first few may all be of one bad reading, which is not to be remembered.
            kept = 1 - 1 / n.ROUGH_MEANS if len(self._bends_m) > n.NOISE_MEANS // 2 else 0.0
            self._rough_m = max(self.noise_m, kept * self._rough_m)
        # A single bad reading is never the middle one of three.
        middle, last = sorted(means)[1], self._middle
        if middle[1] > last[1]:
            self._middle = middle
            self._changes.append((middle[0] - last[0], middle[1] - last[1], middle[2]))
            if len(self._changes) == self._changes.maxlen:
                self._take_change()

    def _take_change(self) -> None:
        """Water goes on as it was going. A change unlike those around it is a moved sensor, or a gap."""
        rise_m, seconds, flow_m3_s = self._changes[n.NEIGHBOURS]
        usual_m = sorted(self._changes)[n.NEIGHBOURS][0]
        if abs(rise_m - usual_m) > max(n.LEVEL_STEP_M, n.STEP_SIGMAS * math.sqrt(2) * self.noise_m):
            return
        self._clock_s += seconds
        self._risen_m += rise_m
        clocks_s, (times, rises, flows, squares) = self._clocks_s, self._sums[-1]
        clocks_s.append(self._clock_s)
        self._sums.append(
            (times + self._clock_s, rises + self._risen_m, flows + flow_m3_s, squares + flow_m3_s**2)
        )
        while self._clock_s - clocks_s[1] >= n.LONGEST_STRETCH_S:
            del clocks_s[0], self._sums[0]

    def _mean(self, count: int, back: int = 0) -> tuple[float, float]:
        """The clock and the rise over `count` points that end `back` points ago."""
        new, old = self._sums[-1 - back], self._sums[-1 - back - count]
        return (new[0] - old[0]) / count, (new[1] - old[1]) / count

    def _other_flow_m3_s(self, count: int) -> tuple[float, float]:
        """How far the flow of the last `count` points was from the present: mean, and root mean square."""
        new, old = self._sums[-1], self._sums[-1 - count]
        mean, square = (new[2] - old[2]) / count, (new[3] - old[3]) / count
        return abs(mean - self.flow_m3_s), math.sqrt(abs(square - mean**2) + (mean - self.flow_m3_s) ** 2)

    def _points_in(self, seconds: float) -> int:
        return len(self._clocks_s) - bisect_left(self._clocks_s, self._clock_s - seconds)

    def calm(self) -> tuple[float, float, float]:
        """The clock and the rise so far, averaged over seiche and waves, and the most that they leave."""
        count = self._points_in(n.SEICHE_S)
        if (wanted := int((self._rough_m / n.CALM_M) ** 2)) > count:
            count = min(wanted, self._points_in(n.LONGEST_CALMING_S))
        clock_s, risen_m = self._mean(count)
        # Rows that are far apart can keep time with a seiche, which then looks like a slow change.
        seiche_m = self._seiche_m if self._means[2][1] - self._means[1][1] >= n.APART_S else 0.0
        return clock_s, risen_m, math.hypot(n.SIGMAS * self._rough_m / math.sqrt(count), seiche_m)

    @property
    def rate(self) -> float:
        return self._measured()[0]

    @property
    def rate_variance(self) -> float:
        return (self._measured()[1] / 2) ** 2

    def _measured(self) -> tuple[float, float]:
        """The rate over the longest stretch that no shorter one contradicts, and its 95% error."""
        if self._rate is None:
            self._rate = (0.0, 2 * n.UNKNOWN_RATE_M_S)
            total, low, high = len(self._clocks_s), -math.inf, math.inf
            rates: list[float] = []
            for count in sorted({total >> i for i in range(total.bit_length() - 1)}):
                rate, error, seconds = self._over(count)
                if not low <= rate <= high:
                    break
                low, high = max(low, rate - error), min(high, rate + error)
                rates.append(rate)
                other_m3_s, varied_m3_s = self._other_flow_m3_s(count)
                if other_m3_s <= n.SAME_FLOW * self.flow_m3_s + n.NO_FLOW_M3_S or len(rates) == 1:
                    # The rate may have changed lately, and an excess that the lead explains will not last.
                    error = math.hypot(error, rate - rates[-3:][0], varied_m3_s / self._surface_m2)
                    passing = min(max(-rate - self.allowed_m_s, 0.0), n.LEAD_M / seconds)
                    self._rate = (rate, error + passing)
        return self._rate

    def _over(self, count: int) -> tuple[float, float, float]:
        """Between the first and last thirds of `count` points: the rate, its 95% error, and the time."""
        third = max(count // 3, 1)
        (new_s, new_m), (old_s, old_m) = self._mean(third), self._mean(third, count - third)
        seconds = new_s - old_s
        # A mean over a time T leaves P / (pi T) of a wave of period P.
        seiche_m = self._seiche_m * min(1.0, n.SEICHE_S / (math.pi * seconds / 2))
        quick_m = math.sqrt(2) * math.hypot(n.SIGMAS * self._rough_m / math.sqrt(third), seiche_m)
        # A daily wave's steepest slope over a short time, and its whole swing over a long one.
        slow_m_s = 2 * self._wander_m / (seconds + n.DAY_S / math.pi)
        return (new_m - old_m) / seconds, math.hypot(quick_m / seconds, slow_m_s), seconds

    @property
    def recent_m(self) -> float:
        """The middle one of the last three means."""
        return sorted(self._means)[1][0] + self.correction_m

    def at(self, time_s: float) -> float:
        return median(self._carried_m(time_s)) + self.correction_m if self._means else math.nan

    def error_at(self, time_s: float) -> float:
        """One standard deviation, without the sensor's slow errors."""
        low_m, middle_m, high_m = sorted(self._carried_m(time_s))
        since_s = time_s - self._means[1][1]
        error_m_s = min(math.sqrt(self.rate_variance), n.UNKNOWN_RATE_M_S)
        return math.hypot(self.noise_m, min(high_m - middle_m, middle_m - low_m), error_m_s * since_s)

    def _carried_m(self, time_s: float) -> list[float]:
        rate, error = self._measured()
        rate = rate if abs(rate) > error else 0.0
        return [level_m + rate * (time_s - then_s) for level_m, then_s, _ in self._means]
