"""From where the valve stood after known pulses to its stroke times and the time that each pulse loses."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

DELAY_STEP_S = 0.01
LONGEST_COAST_S = 0.2  # a motor that coasts for longer than it waits gains time


class Driven(NamedTuple):
    """Since the valve left an end stop: the seconds and the pulses each way."""

    from_open_stop: bool = False
    open_s: float = 0.0
    open_pulses: int = 0
    close_s: float = 0.0
    close_pulses: int = 0


class Fit(NamedTuple):
    """A stroke is None where the positions do not tell it."""

    lost_s: float
    opening_s: float | None
    closing_s: float | None
    scatter_pct: float


def fit(points: Sequence[tuple[Driven, float]], longest_lost_s: float, true_scale: bool) -> Fit | None:
    """Each point is a drive and the position after it. None if there are too few, or the valve did not move.

    Without `true_scale` the positions may have any zero and any scale, as those worked out from the flow do.
    Both cancel where the valve passes the same positions on its way from each end stop.

    >>> once, four_times = Driven(False, 10, 1), Driven(False, 10, 4)
    >>> and_back = Driven(False, 10, 1, 4.5, 1)
    >>> found = fit([(Driven(), 0), (once, 38), (four_times, 32), (and_back, 18)], 1, True)
    >>> [round(value, 2) for value in found[:3]]
    [0.5, 25.0, 20.0]
    """
    if not points:
        return None
    from_stop, open_s, open_pulses, close_s, close_pulses = np.array([d for d, _ in points], dtype=float).T
    positions = np.array([position for _, position in points])
    best = None
    for lost_s in np.arange(-LONGEST_COAST_S, longest_lost_s, DELAY_STEP_S):
        opened, closed = open_s - lost_s * open_pulses, close_s - lost_s * close_pulses
        terms = np.column_stack([np.ones(len(points)), from_stop, opened, -closed])
        values, _, rank, _ = np.linalg.lstsq(terms, positions)
        if rank < np.count_nonzero(terms.any(axis=0)) or rank >= len(points):
            continue
        scatter_pct = float(np.sqrt(np.mean((terms @ values - positions) ** 2)))
        if best is None or scatter_pct < best[0]:
            best = (scatter_pct, float(lost_s), values)
    if best is None:
        return None
    scatter_pct, lost_s, (_, span, opening_rate, closing_rate) = best
    if opening_rate < 1e-6:
        return None
    span = 100.0 if true_scale else span
    opening_s, closing_s = (
        float(span / rate) if span > 1 and rate > 1e-6 else None for rate in (opening_rate, closing_rate)
    )
    return Fit(lost_s, opening_s, closing_s, scatter_pct)
