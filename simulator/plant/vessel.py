"""Anything that holds water under a level surface: the pond, and each leg of the pipe."""

from bisect import bisect_right
from collections.abc import Iterable


class Vessel:
    """Level against volume, linear between rows and carried on beyond the ends."""

    def __init__(self, rows: Iterable[tuple[float, float]]) -> None:
        self.levels_m: list[float] = []
        self.volumes_m3: list[float] = []
        for level, volume in rows:
            if self.levels_m and (level <= self.levels_m[-1] or volume <= self.volumes_m3[-1]):
                if len(self.levels_m) == 1:
                    self.levels_m[0] = level  # the floor is the highest level that holds nothing
                continue
            self.levels_m.append(level)
            self.volumes_m3.append(volume)
        if len(self.levels_m) == 1:  # it holds nothing: a sliver keeps the arithmetic whole
            self.levels_m.append(self.levels_m[0] + 1e-3)
            self.volumes_m3.append(self.volumes_m3[0] + 1e-9)
        self._last = len(self.levels_m) - 1
        self._areas_m2 = [
            (self.volumes_m3[i + 1] - self.volumes_m3[i]) / (self.levels_m[i + 1] - self.levels_m[i])
            for i in range(self._last)
        ]

    def level(self, volume_m3: float) -> float:
        i = bisect_right(self.volumes_m3, volume_m3, 1, self._last) - 1
        return self.levels_m[i] + (volume_m3 - self.volumes_m3[i]) / self._areas_m2[i]

    def volume(self, level_m: float) -> float:
        i = bisect_right(self.levels_m, level_m, 1, self._last) - 1
        return self.volumes_m3[i] + (level_m - self.levels_m[i]) * self._areas_m2[i]

    def surface(self, volume_m3: float) -> float:
        return self._areas_m2[bisect_right(self.volumes_m3, volume_m3, 1, self._last) - 1]
