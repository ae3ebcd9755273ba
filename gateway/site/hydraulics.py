"""A siphon of a site file, put into the terms of the shared model."""

import math
from bisect import bisect_right
from itertools import pairwise

from gateway.site import Siphon, Site
from gateway.site.materials import MATERIALS, joint_limit_pa, wall_limit_pa
from shared_model import limits, valve, water
from shared_model.pipe import Pipe, area


class SiphonModel:
    """Lengths, heads and vacuums are in metres; levels are elevations."""

    def __init__(self, site: Site, siphon: Siphon) -> None:
        self.site = site
        self.siphon = siphon
        temperature_c = site.reservoir.water_temperature
        self.points = profile_points(siphon)
        self.pipe = Pipe(
            self.points,
            siphon.friction.method,
            friction_coefficient(siphon),
            siphon.entrance_loss,
            siphon.exit_loss,
            temperature_c,
        )
        self.valve_points = valve_points(siphon)
        self.valve = valve.ValveCurve(self.valve_points) if self.valve_points else None
        self.pascals_per_metre = water.pascals_per_metre(temperature_c)
        self.air_pressure_pa = water.air_pressure(altitude(site))
        self.boiling_vacuum_m = limits.boiling_vacuum(self.air_pressure_pa, temperature_c)
        strengths = [pa for pa in (wall_limit_pa(siphon), joint_limit_pa(siphon)) if pa is not None]
        self.collapse_vacuum_m = min(strengths) / self.pascals_per_metre if strengths else None

        chamber = siphon.air_chamber
        self.invert_m = self.pipe.apex_m - self.pipe.apex_diameter_m / 2  # water spills over the crest here
        self.crown_m = self.pipe.apex_m + self.pipe.apex_diameter_m / 2
        self.chamber_height_m = chamber.height if chamber else 0.0
        self.chamber_m3 = area(chamber.diameter) * chamber.height if chamber else 0.0
        self.top_m = self.crown_m + self.chamber_height_m  # where the gauge is
        self.volume_m3 = sum(area(a[3]) * (b[0] - a[0]) for a, b in pairwise(self.points))
        # A tee, or a plugged end with many holes, halves the speed at the intake.
        self.intake_area_m2 = area(self.points[0][3]) * (1 if siphon.intake.type == "plain" else 2)

    def valve_loss(self, opening_pct: float) -> float:
        if self.valve is None:
            return 0.0 if opening_pct > 0 else math.inf
        return self.valve.loss(opening_pct)

    def flow(self, level_m: float, tailwater_m: float, opening_pct: float = 100.0) -> float:
        return self.pipe.flow(level_m, tailwater_m, self.valve_loss(opening_pct))

    def gauge_vacuum(self, level_m: float, flow_m3_s: float) -> float:
        """What the gauge reads with the chamber full."""
        return self.pipe.apex_vacuum(level_m, flow_m3_s) + self.top_m - self.pipe.apex_m

    def deepest_vacuum(self, level_m: float, flow_m3_s: float) -> float:
        """The deepest vacuum on the pipe's axis or in a full chamber."""
        on_axis = self.pipe.lowest_pressure(level_m, flow_m3_s)[1]
        return max(on_axis, self.gauge_vacuum(level_m, flow_m3_s)) if self.chamber_height_m else on_axis


def altitude(site: Site) -> float:
    return site.reservoir.target if site.altitude is None else site.altitude


def profile_points(siphon: Siphon) -> list[tuple[float, float, float, float]]:
    points = []
    diameter = siphon.diameter
    for point in siphon.profile:
        diameter = point.diameter or diameter
        points.append((point.distance, point.elevation, point.loss, diameter))
    return points


def friction_coefficient(siphon: Siphon) -> float:
    friction, material = siphon.friction, MATERIALS[siphon.material]
    if friction.method == "hazen-williams":
        return friction.c or (137.0 if siphon.diameter <= 0.6101 else 145.0)  # PFRA
    if friction.method == "manning":
        return friction.n or material.manning_n
    return material.roughness_m if friction.roughness is None else friction.roughness


def valve_points(siphon: Siphon) -> list[tuple[float, float]]:
    """(per cent open, K); none for a siphon without a valve."""
    fitted = siphon.discharge_valve
    if fitted is None:
        return []
    return list(fitted.loss_curve or (valve.BUTTERFLY if fitted.type == "butterfly" else valve.GATE))


class Storage:
    """A stage-storage table, linear between its rows and carried on beyond its ends."""

    def __init__(self, rows: list[tuple[float, float]]) -> None:
        self.levels_m = [level for level, _ in rows]
        self.volumes_m3 = [volume for _, volume in rows]

    def _row(self, level_m: float) -> int:
        return min(max(bisect_right(self.levels_m, level_m) - 1, 0), len(self.levels_m) - 2)

    def surface_m2(self, level_m: float) -> float:
        i = self._row(level_m)
        return (self.volumes_m3[i + 1] - self.volumes_m3[i]) / (self.levels_m[i + 1] - self.levels_m[i])

    def volume_m3(self, level_m: float) -> float:
        i = self._row(level_m)
        return self.volumes_m3[i] + self.surface_m2(level_m) * (level_m - self.levels_m[i])
