"""The part of the reading that is neither the healthy line nor air, and its likeliest cause."""

import math
from collections import deque
from typing import Literal

Cause = Literal["", "intake", "outlet", "gauge"]

NOTHING_M = 0.04
LEAST_DYNAMIC_M = 0.01  # with less flow than this no blockage can show
PACE_M = 0.1  # the growth over which its pace is measured
# Slower than these, a steady change is taken for a drifting sensor. A rise gets the benefit of the doubt,
# since intakes do clog slowly, and that eats the vapour margin.
CLOGGING_M_S = 0.05 / 3600
CHOKING_M_S = 0.8 / 3600


class Departure:
    """`size` is a blockage's resistance over the healthy one up to the apex, or a gauge's error in m."""

    def __init__(self) -> None:
        self.cause: Cause = ""
        self.size = 0.0
        self.settled = False  # the cause has been shown or announced, and only evidence changes it
        self.sudden = False
        self._history: deque[tuple[float, float]] = deque(maxlen=64)

    def amount_m(self, share: float, head_m: float) -> float:
        """What it adds to the vacuum where the healthy line has this share of the head."""
        return amount_m(self.cause, self.size, share, head_m)

    def flow_ratio(self, share: float) -> float:
        return 1 / math.sqrt(1 + self.size * share) if self.cause in ("intake", "outlet") else 1.0

    def clear(self) -> None:
        self.cause, self.size, self.settled = "", 0.0, False
        self._history.clear()

    def fit(self, now_s: float, amount: float, share: float, head_m: float, pace_m_s: float) -> None:
        """Explain this many metres of vacuum. `pace_m_s` is how fast the reading has lately moved."""
        if abs(amount) < NOTHING_M:
            if self.cause == "gauge" or abs(self.amount_m(share, head_m)) >= NOTHING_M or not self.settled:
                self.clear()  # otherwise the flow is too small to show whether the blockage is still there
            return
        blockage: Cause = "intake" if amount > 0 else "outlet"
        if pace_m_s < math.inf:
            # Until it has grown enough to show a pace of its own, what came suddenly stays sudden.
            stays = self.sudden and self.cause == blockage
            pace_m_s = self._pace(now_s, amount) or (math.inf if stays else pace_m_s)
        self.sudden = pace_m_s == math.inf
        if not self._history or abs(amount - self._history[-1][1]) > PACE_M / 8:
            self._history.append((now_s, amount))

        if size_for(blockage, amount, share, head_m) is None:
            self.cause, self.settled = "gauge", self.settled or abs(amount) > 3 * NOTHING_M
        elif not (self.settled and self.cause in (blockage, "gauge")):
            fast = pace_m_s > (CLOGGING_M_S if amount > 0 else CHOKING_M_S)
            self.cause, self.settled = blockage if fast else "gauge", False
        self.size = size_for(self.cause, amount, share, head_m) or 0.0

    def blame(self, cause: Cause, size: float) -> None:
        self.cause, self.size, self.settled = cause, size, True

    def _pace(self, now_s: float, amount: float) -> float | None:
        for then_s, earlier in reversed(self._history):
            if abs(amount - earlier) >= PACE_M:
                return abs(amount - earlier) / max(now_s - then_s, 1.0)
        return None


def amount_m(cause: Cause, size: float, share: float, head_m: float) -> float:
    if cause == "intake":
        return head_m * share * ((1 + size) / (1 + size * share) - 1)
    if cause == "outlet":
        return head_m * share * (1 / (1 + size * share) - 1)
    return size


def size_for(cause: Cause, amount: float, share: float, head_m: float) -> float | None:
    """The size that explains `amount`; None where no blockage of that kind could."""
    if cause == "gauge":
        return amount
    healthy_m = share * head_m
    dynamic_m = healthy_m + amount
    if healthy_m < LEAST_DYNAMIC_M or not -3 * NOTHING_M < dynamic_m < head_m + 3 * NOTHING_M:
        return None
    if cause == "intake":
        dynamic_m = min(dynamic_m, 0.999 * head_m)
        return max(dynamic_m / healthy_m - 1, 0.0) / (1 - dynamic_m / head_m)
    return max(healthy_m / max(dynamic_m, 0.001 * healthy_m) - 1, 0.0) / share
