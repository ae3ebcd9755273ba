"""Least squares on the relative error of flow, for one or two of a siphon's coefficients."""

import math
from collections.abc import Sequence
from statistics import NormalDist
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gateway.design.calibration.runs import Run
from gateway.design.throttle import outline
from gateway.site.hydraulics import SiphonModel
from shared_model.pipe import Pipe

CONFIDENCE = 0.95
MOST_FOLDS = 20  # up to so many runs, each is left out by itself
NUDGE = 1e-3  # for derivatives; the flow is solved to 1e-6
SMOOTHEST_C, SMOOTHEST_N = 165.0, 0.006  # a little past what Colebrook gives for a wall with no roughness
Vector = NDArray[np.float64]


class Unknown(NamedTuple):
    """It is fitted as log(value + offset), in which the flow is nearly linear."""

    name: str
    start: float
    least: float
    greatest: float
    offset: float = 0.0

    def packed(self, value: float) -> float:
        return math.log(value + self.offset)

    def unpacked(self, packed: float) -> float:
        return max(math.exp(min(packed, self.packed(self.greatest))) - self.offset, self.least)


def unknown(model: SiphonModel, what: str) -> Unknown:
    """`what` is losses, friction, diameter or valve."""
    pipe, diameter_m = model.pipe, model.points[0][3]
    if what == "losses":
        return Unknown("entrance_loss", pipe.entrance_loss, 0.0, 1e6, offset=2.0)
    if what == "diameter":
        return Unknown("diameter_m", diameter_m, diameter_m / 2, diameter_m * 2)
    if what == "valve":
        return Unknown("valve_factor", 1.0, 0.01, 100.0)
    if pipe.method == "hazen-williams":
        return Unknown("c", pipe.coefficient, 10.0, max(SMOOTHEST_C, pipe.coefficient))
    if pipe.method == "manning":
        return Unknown("n", pipe.coefficient, min(SMOOTHEST_N, pipe.coefficient), 0.2)
    return Unknown("roughness_m", pipe.coefficient, 0.0, 0.05 * diameter_m, offset=1e-4 * diameter_m)


def student_t(freedom: int) -> float:
    """The half-width of the confidence interval in standard errors (exact to 2, then Fisher's series)."""
    p = (1 + CONFIDENCE) / 2
    if freedom == 1:
        return math.tan(math.pi * (p - 0.5))
    if freedom == 2:
        return (2 * p - 1) / math.sqrt(2 * p * (1 - p))
    z = NormalDist().inv_cdf(p)
    terms = (
        (z**3 + z) / 4,
        (5 * z**5 + 16 * z**3 + 3 * z) / 96,
        (3 * z**7 + 19 * z**5 + 17 * z**3 - 15 * z) / 384,
        (79 * z**9 + 776 * z**7 + 1482 * z**5 - 1920 * z**3 - 945 * z) / 92160,
    )
    return z + sum(term / freedom ** (power + 1) for power, term in enumerate(terms))


def folds(count: int) -> list[range]:
    """Runs that are left out together. They are neighbours, since runs close in time share their errors."""
    parts = min(count, MOST_FOLDS)
    return [range(count * i // parts, count * (i + 1) // parts) for i in range(parts)]


class Fit:
    """`values` holds the unknowns by name. With none, this is the site file as it stands."""

    def __init__(self, model: SiphonModel, unknowns: Sequence[Unknown], runs: Sequence[Run]) -> None:
        self.model, self.unknowns, self.runs = model, unknowns, runs
        self._points = [model.points[i] for i in outline(model.points)]
        self._best = self._solve(runs, np.array([u.packed(u.start) for u in unknowns]))
        self.values = {u.name: u.unpacked(float(best)) for u, best in zip(unknowns, self._best, strict=True)}
        self.freedom = len(runs) - len(unknowns)
        self.errors = self._errors(self._best, runs)
        self._variance = float(self.errors @ self.errors) / max(self.freedom, 1)
        slopes = self._slopes(self._best, runs)
        self._covariance = self._variance * np.linalg.pinv(slopes.T @ slopes)

    @property
    def at_a_bound(self) -> bool:
        return any(
            min(packed - u.packed(u.least), u.packed(u.greatest) - packed) < 1e-6
            for u, packed in zip(self.unknowns, self._best, strict=True)
        )

    def interval(self, index: int) -> tuple[float, float] | None:
        if self.freedom < 1:
            return None
        reach = student_t(self.freedom) * math.sqrt(self._covariance[index, index])
        unpacked, best = self.unknowns[index].unpacked, float(self._best[index])
        return unpacked(best - reach), unpacked(best + reach)

    def predict(self, head_m: float, opening_pct: float) -> tuple[float, float | None]:
        """The flow, and the fraction of it within which one more measurement should fall."""
        flow = float(self._flows(self._best, [Run(head_m, 1.0, opening_pct)])[0])
        if self.freedom < 1:
            return flow, None
        slopes = self._slopes(self._best, [Run(head_m, flow, opening_pct)])[0]
        return flow, student_t(self.freedom) * math.sqrt(self._variance + slopes @ self._covariance @ slopes)

    def held_out_errors(self) -> list[float] | None:
        """Each run's relative error under a fit that did not see it."""
        if self.freedom < 1:
            return None
        errors: list[float] = []
        for fold in folds(len(self.runs)):
            others = [*self.runs[: fold.start], *self.runs[fold.stop :]]
            errors += self._errors(
                self._solve(others, self._best), self.runs[fold.start : fold.stop]
            ).tolist()
        return errors

    def pipe(self, values: dict[str, float]) -> Pipe:
        given = self.model.pipe
        widening = values.get("diameter_m", self._points[0][3]) / self._points[0][3]
        return Pipe(
            [(x, z, loss, diameter * widening) for x, z, loss, diameter in self._points],
            given.method,
            next((values[name] for name in ("roughness_m", "c", "n") if name in values), given.coefficient),
            values.get("entrance_loss", given.entrance_loss),
            given.exit_loss,
            self.model.site.reservoir.water_temperature,
        )

    def _values(self, packed: Vector) -> dict[str, float]:
        return {u.name: math.exp(value) - u.offset for u, value in zip(self.unknowns, packed, strict=True)}

    def _flows(self, packed: Vector, runs: Sequence[Run]) -> Vector:
        values = self._values(packed)
        pipe, factor, loss = self.pipe(values), values.get("valve_factor", 1.0), self.model.valve_loss
        return np.array(
            [
                pipe.flow(pipe.outlet_m + run.head_m, pipe.outlet_m, factor * loss(run.opening_pct))
                for run in runs
            ]
        )

    def _errors(self, packed: Vector, runs: Sequence[Run]) -> Vector:
        measured: Vector = np.array([run.flow_m3_s for run in runs])
        return self._flows(packed, runs) / measured - 1

    def _slopes(self, packed: Vector, runs: Sequence[Run]) -> Vector:
        here = self._errors(packed, runs)
        slopes = np.empty((len(runs), len(packed)))
        for i, nudge in enumerate(np.eye(len(packed)) * NUDGE):
            slopes[:, i] = (self._errors(packed + nudge, runs) - here) / NUDGE
        return slopes

    def _solve(self, runs: Sequence[Run], packed: Vector) -> Vector:
        """Gauss-Newton within the bounds."""
        low = np.array([u.packed(u.least) for u in self.unknowns])
        high = np.array([u.packed(u.greatest) for u in self.unknowns])
        for _ in range(40 if self.unknowns else 0):
            slopes, errors = self._slopes(packed, runs), self._errors(packed, runs)
            downhill = -slopes.T @ errors
            slopes[:, ((packed <= low) & (downhill < 0)) | ((packed >= high) & (downhill > 0))] = 0
            step = np.linalg.lstsq(slopes, -errors, rcond=1e-6)[0]
            before, packed = packed, np.clip(packed + np.clip(step, -1, 1), low, high)
            if np.abs(packed - before).max() < 1e-4:
                break
        return packed
