"""The site's own losses, valve curve and gauge offset, learned by a Kalman filter.

The flow adds `head * share` to the vacuum, where the share is the resistance up to the apex over the
resistance of the whole line. The site file gives a first share at each opening; what is learned is the
logarithm of the true share over that one, as a sum of errors in friction, fittings and valve.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gateway.site.hydraulics import SiphonModel
from shared_model.pipe import area
from shared_model.water import G

Vector = NDArray[np.float64]

OFFSET, SPAN, LINE, INTAKE, DOWNSTREAM, VALVE, HEAD, SEAT, LAST_SEAT, FIRST_KNOT = range(10)
KNOT_SPACING_PCT, KNOTS = 10.0, 11
SIZE = FIRST_KNOT + KNOTS
# Standard deviations before anything is learned. Handbook losses are up to 30% off, a throttled valve's 40%.
PRIOR = {
    OFFSET: 0.05,  # m: the gauge's zero, and the survey of its height
    SPAN: 0.005,  # the gauge's span and the water's density
    LINE: 0.13,  # friction and fittings, on both sides of the apex alike
    INTAKE: 0.08,
    DOWNSTREAM: 0.08,
    VALVE: 0.17,  # at every opening alike
    HEAD: 0.02,  # the power of the head in the share: friction laws differ in how they follow the speed
    SEAT: 0.06,  # at this visit to this opening: backlash, and kinks between the knots
}
KNOT_PRIOR, KNOT_REACH_PCT = 0.2, 20.0
SEAT_REACH_PCT = 6.0  # a move of this size leaves 1/e of the seating error
BACKLASH = 0.012  # the error in log K that even the smallest move adds
# What may change in a day. Slow change goes mostly to the offset, where it meets a bound and is reported.
DAILY_DRIFT = {OFFSET: 0.02, LINE: 0.004}
LEAN_WEIGHT, LEAN_SIGMAS = 0.3, 0.8  # chance keeps this running mean of surprises within 0.8 of a deviation
SHUT_PCT = 0.05
LEAST_HEAD_M = 0.01
RELINEARISE = 0.01  # of the head


class Point(NamedTuple):
    """The line at one opening and head."""

    opening_pct: float
    head_m: float
    book_share: float  # by the site file
    book_flow_m3_s: float
    features: Vector  # log(share / book_share) is features @ state
    apex_weight: float  # the part of the resistance up to the apex that is loss, not velocity head


class Losses:
    def __init__(self, model: SiphonModel) -> None:
        self.model = model
        self.state: Vector = np.zeros(SIZE)
        self.covariance = _prior()
        self.offset_m = self.span = 0.0
        self.share = 0.0  # at `point`
        self._first_head_m = max(model.pipe.head(model.site.reservoir.level, model.site.outlet.level), 0.5)
        self._speed_head = 1 / (2 * G * area(model.pipe.apex_diameter_m) ** 2)
        self.point = self.locate(0.0, self._first_head_m)
        self._seated_pct = self._lean = 0.0

    def locate(self, opening_pct: float, head_m: float) -> Point:
        features = np.zeros(SIZE)
        if opening_pct < SHUT_PCT or head_m < LEAST_HEAD_M:
            return Point(opening_pct, head_m, 0.0, 0.0, features, 0.0)
        pipe = self.model.pipe
        valve = self.model.valve_loss(opening_pct) * pipe.outlet_velocity_head
        flow = area(pipe.apex_diameter_m)
        for _ in range(3):  # each pass leaves a tenth of the error
            line = pipe.resistance(flow)
            flow = math.sqrt(head_m / (line + valve))
        total, apex = line + valve, pipe.apex_resistance(flow)
        upstream = apex - self._speed_head
        features[INTAKE] = upstream / apex - upstream / total
        features[DOWNSTREAM] = -(line - upstream) / total
        features[LINE] = features[INTAKE] + features[DOWNSTREAM]
        features[VALVE] = features[SEAT] = weight = -valve / total
        features[HEAD] = math.log(head_m / self._first_head_m)
        knot = min(int(opening_pct / KNOT_SPACING_PCT), KNOTS - 2)
        beyond = opening_pct / KNOT_SPACING_PCT - knot
        features[FIRST_KNOT + knot] = weight * (1 - beyond)
        features[FIRST_KNOT + knot + 1] = weight * beyond
        return Point(opening_pct, head_m, apex / total, flow, features, upstream / apex)

    def follow(self, opening_pct: float, head_m: float) -> bool:
        """Keep `point` and `share` up to date. Returns whether they changed."""
        point = self.point
        if abs(opening_pct - point.opening_pct) < 0.01 and abs(head_m - point.head_m) <= RELINEARISE * abs(
            head_m
        ):
            return False
        if abs(opening_pct - self._seated_pct) > 0.5:
            self._reseat(opening_pct, 0.0)
        self.point = self.locate(opening_pct, head_m)
        self._refresh()
        return True

    def move(self, opening_pct: float, head_m: float) -> Point:
        """The valve has moved. Returns the point that it left, in terms of the state as it now is."""
        left = self.point._replace(features=self.point.features.copy())
        left.features[LAST_SEAT], left.features[SEAT] = left.features[SEAT], 0.0
        self.state[LAST_SEAT] = self.state[SEAT]
        self.covariance[LAST_SEAT, :] = self.covariance[SEAT, :]
        self.covariance[:, LAST_SEAT] = self.covariance[:, SEAT]
        self._reseat(opening_pct, BACKLASH)
        self.point = self.locate(opening_pct, head_m)
        self._refresh()
        return left

    def _reseat(self, opening_pct: float, backlash: float) -> None:
        kept = math.exp(-abs(opening_pct - self._seated_pct) / SEAT_REACH_PCT)
        self._seated_pct = opening_pct
        self.state[SEAT] *= kept
        self.covariance[SEAT, :] *= kept
        self.covariance[:, SEAT] *= kept
        self.covariance[SEAT, SEAT] += (1 - kept * kept) * PRIOR[SEAT] ** 2 + backlash**2

    def age(self, seconds: float) -> None:
        for index, drift in DAILY_DRIFT.items():
            self.covariance[index, index] += drift * drift * seconds / 86400

    def note_surprise(self, surprise_m: float, expected_m: float) -> None:
        """Full chambers that keep reading to one side show a drift, which belongs in the offset."""
        self._lean += LEAN_WEIGHT * (min(max(surprise_m / expected_m, -3.0), 3.0) - self._lean)
        if abs(self._lean) > LEAN_SIGMAS and self._lean * surprise_m > 0:
            self.covariance[OFFSET, OFFSET] += 4 * min(surprise_m * surprise_m, PRIOR[OFFSET] ** 2)

    def doubt(self) -> None:
        """What was taken for a full chamber was not: open the common errors to a new reading."""
        for index in (OFFSET, INTAKE, VALVE):
            self.covariance[index, index] += PRIOR[index] ** 2

    def share_at(self, point: Point) -> float:
        return min(point.book_share * math.exp(point.features @ self.state), 0.98)

    def gradient(self, point: Point, lift_m: float) -> Vector:
        """Of the residual with the chamber full, against the state."""
        dynamic_m = self.share_at(point) * point.head_m
        gradient = point.features * dynamic_m
        gradient[OFFSET], gradient[SPAN] = 1.0, lift_m + dynamic_m
        return gradient

    def spread(self, gradient: Vector) -> float:
        return math.sqrt(max(float(gradient @ self.covariance @ gradient), 0.0))

    def learn(self, misfit: Callable[[], tuple[float, Vector]], error_m: float) -> None:
        """Take one measurement. `misfit` gives measured less predicted, and the prediction's gradient."""
        before = self.state
        for _ in range(4):  # iterated, as the share is far from linear in an error of 40%
            wrong_m, gradient = misfit()
            reach = self.covariance @ gradient
            gain = reach / (gradient @ reach + error_m * error_m)
            self.state = before + gain * (wrong_m + gradient @ (self.state - before))
            self._refresh()
            if abs(wrong_m) < 0.05:
                break
        self.covariance = self.covariance - np.outer(gain, reach)
        self.covariance = (self.covariance + self.covariance.T) / 2

    def _refresh(self) -> None:
        self.offset_m, self.span = float(self.state[OFFSET]), float(self.state[SPAN])
        self.share = self.share_at(self.point)

    def _flow_features(self) -> Vector:
        """Q^2 is the flow's part of the vacuum over the resistance up to the apex."""
        features = self.point.features / 2
        features[LINE] -= self.point.apex_weight / 2
        features[INTAKE] -= self.point.apex_weight / 2
        return features

    @property
    def has_flowed(self) -> bool:
        """Something has been learned with water moving."""
        return bool(self.state[LINE] or self.state[VALVE])

    def flow_gain(self) -> float:
        """The learned flow over the site file's."""
        return math.exp(self._flow_features() @ self.state)

    def flow_spread(self) -> float:
        return self.spread(self._flow_features())

    def save(self) -> dict[str, Any]:
        return {
            "state": self.state.tolist(),
            "covariance": self.covariance.tolist(),
            "opening_pct": self._seated_pct,
        }

    def restore(self, saved: dict[str, Any]) -> None:
        """Raises ValueError, KeyError or TypeError if `saved` is not what `save` gave."""
        state = np.array(saved["state"], dtype=float).reshape(SIZE)
        covariance = np.array(saved["covariance"], dtype=float).reshape(SIZE, SIZE)
        if not (
            np.all(np.abs(state) < 10)
            and np.all(np.abs(covariance) < 100)
            and covariance.diagonal().min() >= 0
        ):
            raise ValueError("not a learned state")
        self.state, self.covariance, self._seated_pct = state, covariance, float(saved["opening_pct"])
        self.point = self.locate(self._seated_pct, self.point.head_m)
        self._refresh()


def _prior() -> Vector:
    covariance = np.zeros((SIZE, SIZE))
    for index, deviation in PRIOR.items():
        covariance[index, index] = deviation * deviation
    knots = np.arange(KNOTS) * KNOT_SPACING_PCT
    covariance[FIRST_KNOT:, FIRST_KNOT:] = KNOT_PRIOR**2 * np.exp(
        -np.abs(knots[:, None] - knots) / KNOT_REACH_PCT
    )
    return covariance
