"""From the fall of the vacuum over a primed pipe to the free air that comes in."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from gateway.site.hydraulics import SiphonModel
from shared_model.pipe import area

_SLICES = 200  # of each reach


class Leak(NamedTuple):
    free_air_m3_s: float
    doubt_m3_s: float  # two standard errors
    fall_m_s: float


def air_room_m3(model: SiphonModel, depth_m: float) -> float:
    """The volume above a water surface that stands so far below the gauge, down to the crest."""
    surface_m = max(model.top_m - depth_m, model.invert_m)
    in_chamber = min(depth_m / model.chamber_height_m, 1.0) if model.chamber_height_m else 0.0
    room_m3 = model.chamber_m3 * in_chamber
    for (start_m, start_z, _, bore_m), (end_m, end_z, _, _) in pairwise(model.points):
        axis = start_z + (end_z - start_z) * (np.arange(_SLICES) + 0.5) / _SLICES
        angle = 2 * np.arccos(np.clip((surface_m - axis) / (bore_m / 2), -1, 1))
        room_m3 += float(np.mean(angle - np.sin(angle))) / math.tau * area(bore_m) * (end_m - start_m)
    return room_m3


def measure_leak(model: SiphonModel, times_s: Sequence[float], vacuums_m: Sequence[float]) -> Leak:
    """The chamber is full at the first sample. Its water sinks by as much as the vacuum does."""
    times = np.asarray(times_s) - times_s[0]
    (slope, start_m), covariance = np.polyfit(times, vacuums_m, 1, cov=True)
    span_s, error = float(times[-1]), 2 * math.sqrt(covariance[0, 0])
    atmosphere_m = model.air_pressure_pa / model.pascals_per_metre

    def free_air_m3_s(fall_m_s: float) -> float:
        fall_m = max(fall_m_s, 0.0) * span_s
        return float(air_room_m3(model, fall_m) * (1 - (start_m - fall_m) / atmosphere_m) / span_s)

    rate = free_air_m3_s(-slope)
    return Leak(rate, free_air_m3_s(max(-slope, 0.0) + error) - rate, float(-slope))
