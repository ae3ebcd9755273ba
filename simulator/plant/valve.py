"""A motorised valve: where it stands, and what it costs in head."""

import math

import numpy as np

from simulator.plant.column import SHUT

POSITIONER_DEADBAND_PCT = 0.1
SEATED_PCT = 1e-6
# Of a knife gate, less its loss when open, which a site file counts in its entrance loss.
INTAKE_CURVE = [(10.0, 190.0), (25.0, 17.0), (50.0, 2.0), (75.0, 0.2), (100.0, 0.001)]


class Valve:
    """`curve` is (per cent open, K); `errors` multiply K when nearly shut, part open and fully open."""

    def __init__(
        self,
        curve: list[tuple[float, float]],
        travel_time_s: float,
        velocity_head: float,
        position_pct: float,
        errors: tuple[float, float, float] = (1.0, 1.0, 1.0),
    ) -> None:
        openings, losses = zip(*sorted(point for point in curve if point[0] > 0), strict=True)
        self._least_pct = openings[0]
        percents = np.arange(102.0).clip(max=100)
        logs = np.interp(percents, openings, np.log(np.maximum(losses, 1e-6)))
        self._logs: list[float] = (logs + np.log(np.interp(percents, (20, 70, 100), errors))).tolist()
        self._velocity_head = velocity_head
        self._pct_per_s = 100 / travel_time_s
        self._last_move_pct = 0.0
        self.moves = 0  # starts and reversals of the motor
        self.place(position_pct)

    def place(self, position_pct: float) -> None:
        self.position_pct = position_pct
        if position_pct < SEATED_PCT:
            self.resistance = SHUT
            return
        whole = int(position_pct)
        loss = math.exp(
            self._logs[whole] + (position_pct - whole) * (self._logs[whole + 1] - self._logs[whole])
        )
        if position_pct < self._least_pct:  # the gap narrows in proportion
            loss *= (self._least_pct / position_pct) ** 2
        self.resistance = loss * self._velocity_head

    def drive(self, seconds: float) -> bool:
        """Run the motor for this part of a second, negative to shut. Returns whether the valve moved."""
        position_pct = min(max(self.position_pct + seconds * self._pct_per_s, 0.0), 100.0)
        move_pct, last_pct = position_pct - self.position_pct, self._last_move_pct
        self._last_move_pct = move_pct
        if not move_pct:
            return False
        if move_pct * last_pct <= 0:
            self.moves += 1
        self.place(position_pct)
        return True

    def seconds_to(self, setpoint_pct: float) -> float:
        """How a positioner runs the motor in the next second."""
        if setpoint_pct < POSITIONER_DEADBAND_PCT:
            return -1.0 if self.position_pct else 0.0
        error_pct = setpoint_pct - self.position_pct
        return (
            min(max(error_pct / self._pct_per_s, -1), 1) if abs(error_pct) > POSITIONER_DEADBAND_PCT else 0.0
        )
