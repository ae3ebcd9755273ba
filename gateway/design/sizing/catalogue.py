"""Pipe sizes that can be bought."""

from typing import NamedTuple

from gateway.design.formulas import INCH_M
from gateway.site import Siphon


class PipeSize(NamedTuple):
    diameter_m: float  # inside
    price_per_m: float | None = None
    name: str = ""
    dimension_ratio: float | None = None  # None keeps the site file's


# Nominal size, outside diameter and standard-weight steel wall, in inches (ASME B36.10).
IRON_PIPE_SIZES = (
    (0.75, 1.05, 0.113),
    (1, 1.315, 0.133),
    (1.25, 1.66, 0.14),
    (1.5, 1.9, 0.145),
    (2, 2.375, 0.154),
    (2.5, 2.875, 0.203),
    (3, 3.5, 0.216),
    (4, 4.5, 0.237),
    (5, 5.563, 0.258),
    (6, 6.625, 0.28),
    (8, 8.625, 0.322),
    (10, 10.75, 0.365),
    (12, 12.75, 0.375),
    *((size, size, 0.375) for size in (14, 16, 18, 20, 24, 30, 36, 42, 48)),
)
METRIC_OUTSIDE_MM = (25, 32, 40, 50, 63, 75, 90, 110, 125, 140, 160, 180, 200, 225, 250, 280, 315, 355, 400)
METRIC_LARGE_MM = (450, 500, 560, 630, 710, 800, 900, 1000, 1200)
IRRIGATION_TUBING_IN = (2, 3, 4, 5, 6, 8, 10, 12)  # outside
CORRUGATED_BORES_IN = (4, 6, 8, 10, 12, 15, 18, 24, 30, 36, 42, 48, 60)
RATIOS = {
    "hdpe": 11.0,
    "pvc": 26.0,
    "aluminium": 80.0,
}  # where the site file gives none; each stands a full vacuum
PLASTIC_WALL_EXCESS = 1.06  # extruded walls average about this much of their minimum


def standard_sizes(siphon: Siphon, units: str) -> list[PipeSize]:
    """The usual sizes of the siphon's material, smallest first: inch sizes for a site in US units."""
    if siphon.material == "corrugated-pe":
        return [PipeSize(size * INCH_M, name=f"{size} in") for size in CORRUGATED_BORES_IN]
    if siphon.material == "steel":
        return [
            PipeSize((outside - 2 * wall) * INCH_M, name=f"NPS {size:g} STD", dimension_ratio=outside / wall)
            for size, outside, wall in IRON_PIPE_SIZES
        ]
    ratio = siphon.dimension_ratio or RATIOS[siphon.material]
    bore = 1 - 2 * PLASTIC_WALL_EXCESS / ratio
    if siphon.material == "aluminium":
        outsides, bore = [(f"{size} in OD", size * INCH_M) for size in IRRIGATION_TUBING_IN], 1 - 2 / ratio
    elif units == "us":
        outsides = [(f"{size:g} in IPS", outside * INCH_M) for size, outside, _ in IRON_PIPE_SIZES]
    else:
        outsides = [(f"{size} mm OD", size / 1000) for size in METRIC_OUTSIDE_MM + METRIC_LARGE_MM]
    return [
        PipeSize(outside_m * max(bore, 0.01), name=f"{name} DR {ratio:g}", dimension_ratio=ratio)
        for name, outside_m in outsides
    ]
