"""Holds the true release against `min_flow` and `max_flow_change_per_hour`, on hourly means."""

import math
from collections import deque

from simulator.limit import Limit
from simulator.order import Order
from simulator.plant import Plant

GRACE = 0.1
PART_S, PARTS = 600, 6  # an hour's mean is taken every ten minutes
STARTING_S = 1800  # to boot, prime and open
SAFE_RATE = 0.6  # of the rate: the pond may be a quarter smaller than its table, and the flow a fifth more
_ORDINARY = ("link_loss", "storm")


class Stream:
    """The time in which the siphon is stopped or has a fault is excused, and so is the way back up."""

    def __init__(self, plant: Plant, order: Order) -> None:
        self._plant, self._order, limits = plant, order, plant.site.limits
        self._min_m3_s, self._ramp_m3_s = limits.min_flow or 0.0, limits.max_flow_change_per_hour
        self._short = Limit("min_flow", "m3_s", GRACE * self._min_m3_s)
        self._ramp = Limit("max_flow_change_per_hour", "m3_s", (1 + GRACE) * (self._ramp_m3_s or math.inf))
        self.limits = [self._short] * bool(self._min_m3_s) + [self._ramp] * bool(self._ramp_m3_s)
        self.stopped = False
        self._back_s = STARTING_S + 3 * 3600 * self._min_m3_s / (self._ramp_m3_s or math.inf)
        self._excused_s = self._faulted_s = 0.0
        self._moved_m3 = deque([0.0], 2 * PARTS + 1)
        self._due_m3_s: deque[float] = deque(maxlen=PARTS)
        self._inflows_m3_s: deque[float] = deque(maxlen=24 * PARTS)

    def step(self) -> None:
        """Call after every second."""
        plant = self._plant
        if self.stopped or (plant.in_force and any(event.fault not in _ORDINARY for event in plant.in_force)):
            self._faulted_s = plant.time_s
        if plant.time_s % PART_S:
            return
        moved_m3, since_s = self._moved_m3, plant.time_s - self._faulted_s
        moved_m3.append(plant.moved_m3)
        self._inflows_m3_s.append(plant.inflow_m3_s)
        self._due_m3_s.append(self._due())
        if since_s >= self._back_s + 3600:
            mean_m3_s = (moved_m3[-1] - moved_m3[-1 - PARTS]) / 3600
            self._short.note(min(self._due_m3_s) - mean_m3_s, plant.time_s)
        if len(moved_m3) > 2 * PARTS and (since_s >= 2 * 3600 or not self._faulted_s):
            self._ramp.note(abs(moved_m3[-1] - 2 * moved_m3[PARTS] + moved_m3[0]) / 3600, plant.time_s)

    def _due(self) -> float:
        """No level shows how the inflow swings within a day, so the last day's least is what counts."""
        plant, inflow_m3_s = self._plant, max(min(self._inflows_m3_s), 0.0)
        over_m = plant.level_m - plant.site.reservoir.target
        if over_m < 0:
            return 0.0
        if over_m < self._order.near_m + 0.02:
            return min(self._min_m3_s, inflow_m3_s)
        fall_m3_s = SAFE_RATE * self._order.rate_m_s * plant.pond.surface(plant.volume_m3)
        return min(self._min_m3_s, inflow_m3_s + fall_m3_s)
