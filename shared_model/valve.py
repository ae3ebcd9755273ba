"""The discharge valve's loss against its opening."""

import math

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

# (per cent open, K), after Weisbach's trials of a disc and a sluice in a round pipe. Wide open they
# have a real valve's loss, where his have next to none. A maker's own curve is better.
BUTTERFLY = ((100, 0.3), (89, 0.52), (78, 1.54), (67, 3.91), (56, 10.8), (44, 32.6), (33, 118), (22, 750))
GATE = ((100, 0.15), (75, 0.26), (62.5, 0.81), (50, 2.06), (37.5, 5.52), (25, 17.0), (12.5, 97.8))


class ValveCurve:
    """Log K is linear between the listed openings.

    Below the smallest of them the open area falls in proportion to the opening, so K grows with the
    inverse square and the flow goes smoothly to nothing.

    >>> round(ValveCurve(BUTTERFLY).loss(11))
    3000
    """

    def __init__(self, points: "Sequence[Sequence[float]]") -> None:
        ordered = sorted((point[0], point[1]) for point in points)
        self._openings = [float(opening) for opening, _ in ordered]
        self._logs = [math.log(loss) for _, loss in ordered]

    def loss(self, opening_pct: float) -> float:
        """K on the speed in the last reach; infinite when shut."""
        if opening_pct <= 0:
            return float("inf")
        least = self._openings[0]
        if opening_pct < least:
            return math.exp(self._logs[0]) * (least / opening_pct) ** 2
        return math.exp(interpolate(self._openings, self._logs, opening_pct))

    def opening(self, loss: float) -> float:
        """The opening in per cent that gives this K; 100 where the open valve loses more."""
        if loss <= 0 or math.log(loss) <= self._logs[-1]:
            return 100.0
        if math.log(loss) > self._logs[0]:
            return self._openings[0] * math.sqrt(math.exp(self._logs[0]) / loss)
        return interpolate([-log for log in self._logs], self._openings, -math.log(loss))


def interpolate(xs: "Sequence[float]", ys: "Sequence[float]", x: float) -> float:
    """Linear between points whose xs rise, and level beyond the ends."""
    if x <= xs[0]:
        return ys[0]
    for i in range(1, len(xs)):
        if x <= xs[i]:
            return ys[i - 1] + (ys[i] - ys[i - 1]) * (x - xs[i - 1]) / (xs[i] - xs[i - 1])
    return ys[-1]
