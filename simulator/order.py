"""Follows the site file's stages on the true level and the true date, to say what is allowed now.

It is as far on as a controller could rightly be. Only what people have changed is taken from a board.
"""

import math

from gateway.link.standing import Standing
from gateway.plan.rows import stage_rows
from shared_model import stages
from shared_model.stages import HOLD_S, HOLD_UNTIL, NOT_BEFORE, RATE, TO_MM
from simulator.limit import Limit
from simulator.plant import Plant

NEAR_M = 0.03  # a level is held so well; its sensor's slow errors and the wind come on top
LEAST_RELEASE = 2.0  # times min_flow: what a controller that cannot measure it may pass to be sure


class Order:
    def __init__(self, plant: Plant, start_s: float) -> None:
        site = plant.site
        self._plant, self._start_s, self._rows = plant, start_s, stage_rows(site)
        self._most_m_s = site.reservoir.max_drawdown_rate or math.inf
        errors_m = (each.ordinary.level_wander_m for each in plant.instruments)
        self.near_m = NEAR_M + max(errors_m) + plant.weather.setup_m
        self.limit = Limit("stage", "m", self.near_m)
        self.index = -1  # of the last stage that may have begun
        self.rate_m_s = self._most_m_s
        self._levels_m = [site.reservoir.level, *(row[TO_MM] / 1000 for row in self._rows)]
        self._reached_s: float | None = -math.inf
        self._floor_m = self._looked_m = plant.level_m
        self._drawn_m = 0.0  # of the depth under the floor, by more than a least release
        self._changed: Standing | None = None
        self._checksum = stages.checksum(self._rows)
        self.look(0)

    @property
    def lowest_m(self) -> float:
        """The level that the order allows now."""
        return self._floor_m if self._rows or self._changed else self._plant.site.reservoir.target

    def hear(self, standing: Standing) -> None:
        if standing.changes or standing.checksum != self._checksum:
            self._changed = standing
        elif self._changed and self._rows:  # resumed, perhaps at another stage
            self._changed, self.index = None, standing.stage - 1 - (standing.phase == stages.WAITING)
            self._reached_s = None if standing.phase == stages.MOVING else -math.inf
        else:
            self._changed = None
        self.look(0)

    def look(self, seconds: int) -> None:
        plant, changed = self._plant, self._changed
        if changed:
            self.rate_m_s, aim_m = changed.rate_m_s or math.inf, changed.aim_m
        elif self._rows:
            self._go_on()
            # While the level is still at the last stage's, the controller may be in either.
            since = self.index - (abs(plant.level_m - self._levels_m[max(self.index, 0)]) < 2 * self.near_m)
            rows = self._rows[max(since, 0) : max(self.index, 0) + 1]
            self.rate_m_s = max(row[RATE] * stages.RATE_M_S or self._most_m_s for row in rows)
            aim_m = self._levels_m[self.index + 1]
        else:
            self.rate_m_s = self._most_m_s
            return
        # In a refill the floor rises behind the water.
        self._floor_m = min(aim_m, max(self._floor_m, plant.level_m - self.near_m))
        fall_m, self._looked_m = self._looked_m - plant.level_m, plant.level_m
        least_m3_s = LEAST_RELEASE * (plant.site.limits.min_flow or 0) + plant.usual_flow_m3_s() / 20
        drawn_m = self._drawn_m + fall_m * (plant.flow_m3_s > least_m3_s or fall_m < 0)
        self._drawn_m = min(max(drawn_m, 0.0), max(self._floor_m - plant.level_m, 0.0))
        self.limit.note(self._drawn_m, plant.time_s)

    def _go_on(self) -> None:
        plant, index = self._plant, self.index
        if self._reached_s is None:
            before_m, to_m = self._levels_m[index : index + 2]
            if (plant.level_m - to_m) * (
                1 if to_m <= before_m else -1
            ) > self.near_m + 2 * stages.OVER_TARGET_M:
                return
            self._reached_s = plant.time_s
        if index + 1 < len(self._rows):
            row = self._rows[index] if index >= 0 else [0] * 5
            begins_s = 60 * max(row[HOLD_UNTIL], self._rows[index + 1][NOT_BEFORE])
            if plant.time_s - self._reached_s >= row[HOLD_S] and self._start_s + plant.time_s >= begins_s:
                self.index, self._reached_s = index + 1, None
