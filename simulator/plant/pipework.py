"""The true pipe: the room in it, the inertia of its water and its losses.

A resistance is a head in metres over the flow squared. An inertia is the head that speeds the flow up
by 1 m^3/s in a second.
"""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from gateway.site import Siphon
from gateway.site.hydraulics import friction_coefficient, profile_points
from simulator.plant.draws import Draws
from simulator.plant.physics import G, circle, friction_slope, velocity_head
from simulator.plant.vessel import Vessel

TAPPING_HEIGHT_M = 0.02  # a siphon with no chamber still has a stub for its gauge and its pump line
FLOAT_GAP = 0.02  # of the chamber stays air when the float valve shuts
CREEP_M_S = 0.01  # friction factors are taken at no less than this speed
LEG_ROWS = 40

Point = tuple[float, float, float, float]  # distance, elevation, loss just after it, diameter from there on


class Station(NamedTuple):
    elevation_m: float
    fittings: float  # resistance from the reservoir to here, the velocity head included
    lengths_m: dict[float, float]  # of each diameter up to here


class Pipework:
    def __init__(self, siphon: Siphon, draws: Draws, viscosity_m2_s: float) -> None:
        points = profile_points(siphon)
        elevations = [point[1] for point in points]
        apex = elevations.index(max(elevations))
        self.intake_m, self.outlet_m = elevations[0], elevations[-1]
        self.intake_diameter_m, self.outlet_diameter_m = points[0][3], points[-1][3]
        self.apex_diameter_m = points[max(apex - 1, 0)][3]
        self.bore_m2 = circle(self.apex_diameter_m)
        self.invert_m = elevations[apex] - self.apex_diameter_m / 2
        self.crown_m = self.invert_m + self.apex_diameter_m
        self.inlet_inertia = _inertia(points[: apex + 1])
        self.outlet_inertia = _inertia(points[apex:])
        self.bubble_flow_m3_s = _bubble_flow(points[apex:])
        self._shape(siphon, points, apex)

        self.viscosity_m2_s = viscosity_m2_s
        self._method, self._coefficient = siphon.friction.method, friction_coefficient(siphon)
        self.friction = draws.friction  # the factor on the site file's
        self.intake_head = velocity_head(self.intake_diameter_m)
        self.apex_head = velocity_head(self.apex_diameter_m)
        self.outlet_head = velocity_head(self.outlet_diameter_m)
        stations = _stations(points, siphon.entrance_loss, draws.fittings)
        self._apex = stations[2 * apex]
        self._end = stations[-1]._replace(
            fittings=stations[-1].fittings + (siphon.exit_loss - 1) * self.outlet_head
        )
        self._least_flow = CREEP_M_S * self.bore_m2
        self._peaks = self._possible_peaks(stations)
        self.tune(0.0)

    def _shape(self, siphon: Siphon, points: list[Point], apex: int) -> None:
        """Two vessels: the inlet leg up to the crest, and all the rest, which fills once water spills."""
        chamber = siphon.air_chamber
        height_m = chamber.height if chamber else TAPPING_HEIGHT_M
        self.chamber_m2 = circle(chamber.diameter) if chamber else self.bore_m2 / 10
        self.chamber_m3 = self.chamber_m2 * height_m
        self.float_m3 = FLOAT_GAP * self.chamber_m3
        self.top_m = self.crown_m + height_m

        floor_m = min(point[1] for point in points) - self.apex_diameter_m / 2
        below = np.linspace(floor_m, self.invert_m, LEG_ROWS)
        levels = np.concatenate([below, np.linspace(self.invert_m, self.crown_m, 5)[1:]])
        inlet = _held(points[: apex + 1], levels, self.apex_diameter_m)
        outlet = _held(points[apex:], levels, self.apex_diameter_m)
        self.inlet_m3 = float(inlet[LEG_ROWS - 1])
        rest = outlet + np.maximum(inlet - self.inlet_m3, 0)
        self.crest_m3 = float(rest[LEG_ROWS - 1])  # of the rest lies below the crest
        self.rest_m3 = float(rest[-1]) + self.chamber_m3
        self.inlet = Vessel(zip(below.tolist(), inlet.tolist(), strict=False))
        self.rest = Vessel([*zip(levels.tolist(), rest.tolist(), strict=True), (self.top_m, self.rest_m3)])

    def _slopes(self, flow_m3_s: float) -> dict[float, float]:
        return {
            diameter: self.friction
            * friction_slope(self._method, self._coefficient, diameter, flow_m3_s, self.viscosity_m2_s)
            for diameter in self._end.lengths_m
        }

    def _possible_peaks(self, stations: list[Station]) -> list[Station]:
        """The few stations that have the deepest vacuum at some speed, from a creep to 20 m/s."""
        found = set()
        for flow in np.geomspace(self._least_flow, 20 * self.bore_m2, 80).tolist():
            slopes = self._slopes(flow)
            vacuums = [station.elevation_m + _resistance(station, slopes) * flow**2 for station in stations]
            found.add(vacuums.index(max(vacuums)))
        return [stations[i] for i in sorted(found)]

    def tune(self, flow_m3_s: float) -> None:
        """Take the friction factors at this flow. They hold from `tuned_from` to `tuned_to`."""
        flow = max(flow_m3_s, self._least_flow)
        self.tuned_from = 0.995 * flow if flow > self._least_flow else -1.0
        self.tuned_to = 1.005 * flow
        slopes = self._slopes(flow)
        self.to_apex = _resistance(self._apex, slopes)  # with the velocity head there
        self.to_end = _resistance(self._end, slopes)  # the valve aside
        peaks = [(station.elevation_m, _resistance(station, slopes)) for station in self._peaks]
        self.peak_m, to_peak = max(peaks, key=lambda peak: peak[0] + peak[1] * flow * flow)
        self.apex_to_peak = to_peak - self.to_apex

    def free_flow(self, head_m: float) -> float:
        """The steady flow with nothing but the pipe's own losses."""
        flow = self.bore_m2
        for _ in range(20):
            resistance = _resistance(self._end, self._slopes(max(flow, self._least_flow)))
            flow = math.sqrt(max(head_m, 0.0) / resistance)
        return flow


def _resistance(station: Station, slopes: dict[float, float]) -> float:
    total = station.fittings
    for diameter, length in station.lengths_m.items():
        total += length * slopes[diameter]
    return total


def _stations(points: list[Point], entrance_loss: float, mismatch: float) -> list[Station]:
    """One station just before each point and one just after it."""
    stations = []
    before, diameter = points[0][0], points[0][3]
    lost = mismatch * entrance_loss * velocity_head(diameter)
    lengths: dict[float, float] = {}
    for distance, elevation, loss, next_diameter in points:
        lengths = {**lengths, diameter: lengths.get(diameter, 0.0) + distance - before}
        stations.append(Station(elevation, lost + velocity_head(diameter), lengths))
        before, diameter = distance, next_diameter
        lost += mismatch * loss * velocity_head(diameter)
        stations.append(Station(elevation, lost + velocity_head(diameter), lengths))
    return stations


def _inertia(points: list[Point]) -> float:
    beyond_the_end = points[0][3] / circle(points[0][3])  # about a diameter of water outside moves too
    return (beyond_the_end + sum((b[0] - a[0]) / circle(a[3]) for a, b in pairwise(points))) / G


def _held(points: list[Point], levels_m: np.ndarray, depth_m: float) -> np.ndarray:
    """The water in a run of pipe under each level. A cross-section fills evenly over `depth_m`."""
    held = np.zeros_like(levels_m)
    for a, b in pairwise(points):
        axis = a[1] + (b[1] - a[1]) * (np.arange(64) + 0.5) / 64
        wet = np.clip((levels_m[:, None] - axis) / depth_m + 0.5, 0, 1)
        held += circle(a[3]) * (b[0] - a[0]) * wet.mean(axis=1)
    return held


def _bubble_flow(points: list[Point]) -> float:
    """The flow that carries bubbles down every falling reach: half of PFRA's flow number for pockets."""
    flows = [math.sqrt(0.05 * G * points[0][3] ** 5)]
    for a, b in pairwise(points):
        if b[1] < a[1]:
            sine = (a[1] - b[1]) / max(b[0] - a[0], a[1] - b[1])
            pockets = min(max(0.17 + 2.614 * (sine - 0.0872), 0.1), 1.2)
            flows.append(math.sqrt(pockets / 2 * G * a[3] ** 5))
    return max(flows)
