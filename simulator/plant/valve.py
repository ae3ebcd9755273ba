"""A motorised valve: where it stands, and what it costs in head."""

import math
from typing import NamedTuple

import numpy as np

from simulator.plant.column import SHUT

POSITIONER_DEADBAND_PCT = 0.1
SEATED_PCT = 1e-6
# Of a knife gate, less its loss when open, which a site file counts in its entrance loss.
INTAKE_CURVE = [(10.0, 190.0), (25.0, 17.0), (50.0, 2.0), (75.0, 0.2), (100.0, 0.001)]


class Slack(NamedTuple):
    backlash_pct: float = 0.0
    dead_pct: float = 0.0  # of the disc's travel passes nothing


NO_SLACK = Slack()


class Valve:
    """`curve` is (per cent open, K); `errors` multiply K when nearly shut, part open and fully open.

    `shaft_pct` is where the actuator stands, and `position_pct` is the opening that the water meets.
    """

    def __init__(
        self,
        curve: list[tuple[float, float]],
        strokes_s: tuple[float, float],
        velocity_head: float,
        position_pct: float,
        errors: tuple[float, float, float] = (1.0, 1.0, 1.0),
        slack: Slack = NO_SLACK,
    ) -> None:
        openings, losses = zip(*sorted(point for point in curve if point[0] > 0), strict=True)
        self._least_pct = openings[0]
        percents = np.arange(102.0).clip(max=100)
        logs = np.interp(percents, openings, np.log(np.maximum(losses, 1e-6)))
        self._logs: list[float] = (logs + np.log(np.interp(percents, (20, 70, 100), errors))).tolist()
        self._velocity_head = velocity_head
        self.opening_pct_s, self.shutting_pct_s = (100 / stroke_s for stroke_s in strokes_s)
        self._backlash_pct, self._dead_pct = slack
        self._live = 1 - sum(slack) / 100  # the part of the stroke that changes the opening
        self.place(position_pct)

    def place(self, position_pct: float) -> None:
        """As if it had been opened so far."""
        self._disc_pct = position_pct and self._dead_pct + position_pct * self._live
        self.shaft_pct = position_pct and self._disc_pct + self._backlash_pct
        self._open_to(position_pct)

    def _open_to(self, position_pct: float) -> None:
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
        speed = self.opening_pct_s if seconds > 0 else self.shutting_pct_s
        shaft_pct = min(max(self.shaft_pct + seconds * speed, 0.0), 100.0)
        if shaft_pct == self.shaft_pct:
            return False
        self.shaft_pct = shaft_pct
        self._disc_pct = min(max(self._disc_pct, shaft_pct - self._backlash_pct), shaft_pct)
        self._open_to(min(max(self._disc_pct - self._dead_pct, 0.0) / self._live, 100.0))
        return True

    def seconds_to(self, setpoint_pct: float) -> float:
        """How a perfect positioner runs the motor in the next second."""
        if setpoint_pct < POSITIONER_DEADBAND_PCT:
            return -1.0 if self.shaft_pct else 0.0
        error_pct = setpoint_pct - self.shaft_pct
        speed = self.opening_pct_s if error_pct > 0 else self.shutting_pct_s
        return min(max(error_pct / speed, -1), 1) if abs(error_pct) > POSITIONER_DEADBAND_PCT else 0.0
