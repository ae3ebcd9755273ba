"""Tells a step in the reading from a slide, by watching whether it goes on."""

from typing import Literal

STEP_WITHIN_S = 12.0  # the water column has answered a sudden change by then
EARLIEST_S = 25.0
FLAT_FOR_S, FLAT_ROWS = 60.0, 4
RINGS_FOR_S = 300.0
GOES_ON = 0.35  # of the first change; a slide adds more than this in the time that follows


class Shift:
    """Depths are of the apparent air, so a fall in the vacuum is positive."""

    def __init__(self, before_s: float, before_m: float, level_m: float) -> None:
        self.before_s, self.before_m, self.level_m = before_s, before_m, level_m
        self.depth_m = self.error_m = 0.0  # since the first change was over
        self._began_s: float | None = None
        self._first_m: float | None = None
        self._rows = 0

    def watch(
        self, time_s: float, depth_m: float, error_m: float, rows: int, row_s: float
    ) -> Literal["", "step", "slide"]:
        if self._began_s is None:
            self._began_s = time_s
        age_s = time_s - self._began_s
        if self._first_m is None:
            self.depth_m, self.error_m = depth_m, error_m
            if age_s + row_s / 2 >= STEP_WITHIN_S:
                self._first_m, self._rows = depth_m, rows
            return ""
        self._rows += rows
        weight = rows / self._rows
        self.depth_m += weight * (depth_m - self.depth_m)
        self.error_m = error_m * weight**0.5
        first_change_m, later_m = self._first_m - self.before_m, depth_m - self._first_m
        if age_s >= EARLIEST_S and abs(later_m) > GOES_ON * abs(first_change_m) + 2.5 * error_m:
            if later_m * first_change_m > 0 or age_s > RINGS_FOR_S:
                return "slide"
            self._first_m, self.depth_m, self._rows = (
                depth_m,
                depth_m,
                rows,
            )  # it overshot, and is coming back
            return ""
        if age_s < FLAT_FOR_S or self._rows < FLAT_ROWS:
            return ""
        goes_on = later_m / first_change_m if first_change_m else 0.0
        if goes_on > GOES_ON / 2 and abs(later_m) > error_m:
            return "" if age_s < RINGS_FOR_S else "slide" if goes_on > GOES_ON else "step"
        return "step"
