"""What the vacuum gauge says of the air in the chamber, and of a valve move.

`excess_m` is the reading less the lift to the chamber's top: the flow's part of the vacuum, less the height
of the air. The gauge's zero wanders by decimetres, so only differences are trusted: the fall since the last
purge is air, and the jump across a move is flow.
"""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

QUICK_WEIGHT = 0.35  # about 3 s
BLOCKS = 4  # of five seconds, in a mean
MEAN_AGE_S = 10
ZERO_DOUBT_M = 0.5  # the sun moves the zero by 1.5% of span, and condensate in the line by 0.2 m more
JOLT_M, JOLT_S = 0.25, 15  # what a purge does to the reading, and for how long after it
RISE_M = 0.07  # a reading this far over the baseline, beyond its noise, moves the baseline


class Gauge:
    def __init__(self, settings: "dict[str, Any]") -> None:
        self.good = False
        self.vacuum_m = 0.0  # smoothed a little
        self.zero_m = 0.0  # what it read too much, when the pipe last stood full
        self.excess_m = 0.0  # the mean of the last 20 s
        self.latest_m = 0.0  # of the last 10 s
        self.full_m = 0.0  # the baseline: the excess with no air
        self.air_m = 0.0
        self.risen_m = 0.0  # the baseline, since the last purge: that hides the air
        self.sunk_m = 0.0  # since the last disturbance, until it has settled
        self.settled = False
        self.noise_m = 0.03  # by how much two means differ when nothing is done between them
        self.rough_m = 0.0  # the mean step between readings
        self.jump_m: float | None = None  # across the move that has just settled, if it was measured
        self.jump_noise_m = 0.0
        self.restored_m: float | None = None  # by the last purge, once that has settled
        self.moved = True  # since it last settled
        self._top_m: float = settings["top_m"]
        self._settle_s: int = settings["settle_s"]
        self._pumped = False
        self._before_m: float | None = None
        self._wait_s = 0
        self._purged_s = self._unsettled_s = 0  # ago, and for
        self._sinking_m_s = 0.0  # as air came, while it was last settled
        self._peak_m = -1000.0
        self._calm: list[float] = []  # the blocks since the last disturbance
        self._blocks: list[float] = []
        self._sum_m = self._steps_m = self._last_m = 0.0
        self._count = 0

    def sample(self, vacuum_m: float | None) -> None:
        if vacuum_m is None:
            self.good = self.settled = False
            self._before_m, self._blocks, self._calm = None, [], []
            return
        if not self.good:
            self.good, self.vacuum_m, self._last_m = True, vacuum_m, vacuum_m
        self.vacuum_m += QUICK_WEIGHT * (vacuum_m - self.vacuum_m)
        self._steps_m += abs(vacuum_m - self._last_m)
        self._last_m = vacuum_m
        self._sum_m += vacuum_m
        self._count += 1

    def disturb(self, moving: bool) -> None:
        """The valve is moving, or else the pump runs or the pipe is vented."""
        if self.settled:
            self._before_m, self.restored_m = self.excess_m, None
            self._unsettled_s = 0
        self.moved = self.moved or moving
        if not moving:
            self._pumped, self._purged_s, self.risen_m = True, 0, 0.0
        self._wait_s = max(self._wait_s, self._settle_s + 2 if moving else JOLT_S)
        self.settled, self._calm, self._peak_m, self.sunk_m = False, [], -1000.0, 0.0

    def update(self, seconds: int, level_m: float) -> None:
        count, self._count, self.jump_m = self._count, 0, None
        sum_m, steps_m, self._sum_m, self._steps_m = self._sum_m, self._steps_m, 0.0, 0.0
        if not (count and self.good):
            return
        block_m = sum_m / count - self.zero_m - self._top_m + level_m
        self._blocks = blocks = self._blocks[1 - BLOCKS :] + [block_m]
        self.excess_m = sum(blocks) / len(blocks)
        self.latest_m = (block_m + blocks[-2:][0]) / 2
        self._purged_s += seconds
        self._unsettled_s += seconds
        if self._wait_s > 0:
            self._wait_s -= seconds
        else:
            self._calm.append(self.excess_m)
        if self.settled:
            self._follow(steps_m / count)
        elif len(self._calm) >= BLOCKS:
            self._settle()
        elif self._calm or not self.moved:
            self._peak_m = max(self._peak_m, self.latest_m)
            self.sunk_m = self._peak_m - self.latest_m

    def _settle(self) -> None:
        # Against a bad leak the reading is already sinking again, and that much is air.
        sunk_m = 2 * (self.excess_m - self.latest_m)  # in 10 s
        sinking_m_s = sunk_m / 10 if sunk_m > RISE_M / 3 + 1.5 * self.rough_m else self._sinking_m_s
        air_m = sinking_m_s * min(self._unsettled_s, self._purged_s - MEAN_AGE_S)
        change_m = None if self._before_m is None else self.excess_m + air_m - self._before_m
        if self.moved:
            self.jump_m = change_m if change_m is None or not self._pumped else change_m - self.air_m
            self.jump_noise_m = self.noise_m + air_m / 2 + (JOLT_M / 3 if self._pumped else 0.0)
        else:
            self.restored_m = change_m
        self.air_m = air_m if self._pumped else self.air_m + air_m
        self.full_m = self.excess_m + self.air_m
        self.settled, self.moved, self._pumped = True, False, False
        self._calm = [self.excess_m]

    def _follow(self, step_m: float) -> None:
        # One step of any size is a blockage or a slug of air, and must not look like noise.
        self.rough_m += 0.1 * min(step_m - self.rough_m, self.rough_m + 0.02)
        if len(self._calm) > 2 * BLOCKS:
            change_m = abs(self.excess_m - self._calm.pop(0))
            self.noise_m += 0.02 * min(change_m - self.noise_m, 2 * self.noise_m + 0.005)
        self.air_m = self.full_m - self.excess_m
        if self.air_m < -RISE_M - self.noise_m:  # there is no negative air: the intake is losing more
            self.risen_m -= self.air_m
            self.full_m, self.air_m = self.excess_m, 0.0
        self._sinking_m_s = max(0.0, self.air_m - self.noise_m) / (self._purged_s + JOLT_S)

    def follow_head(self, ratio: float) -> None:
        """The head has changed by this ratio, and the flow's part of the vacuum with it."""
        self.full_m += (ratio - 1) * max(0.0, self.full_m)

    def take_zero(self) -> None:
        """The pipe is full and at rest, so the excess is the gauge's error, as far as that can go."""
        shift_m = max(-ZERO_DOUBT_M, min(self.zero_m + self.full_m, ZERO_DOUBT_M)) - self.zero_m
        self.zero_m += shift_m
        self.excess_m -= shift_m
        self.full_m -= shift_m
        self._blocks = [block_m - shift_m for block_m in self._blocks]
        self._calm = [self.excess_m]
