"""Steady flow through a full siphon, and the pressure along it."""

import math

from shared_model.friction import darcy_factor
from shared_model.water import G, viscosity

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

_LEAST_FLOW_M3_S = 1e-7  # friction factors are unbounded at rest


def area(diameter_m: float) -> float:
    return math.pi * diameter_m * diameter_m / 4


def _velocity_head(diameter_m: float) -> float:
    """V^2/2g at a flow of 1 m^3/s."""
    bore = area(diameter_m)
    return 1 / (2 * G * bore * bore)


class Pipe:
    """A pipe from the intake to the discharge valve at its end.

    Each point is (distance along the pipe, elevation of the axis, loss K, inside diameter), in metres.
    A point's loss acts just after it and its diameter holds from there on. Heads and vacuums are in
    metres of water. The apex is the first of the highest points.
    """

    def __init__(
        self,
        points: "Sequence[Sequence[float]]",
        method: str = "colebrook",
        coefficient: float = 0.0,
        entrance_loss: float = 0.0,
        exit_loss: float = 1.0,
        temperature_c: float = 15.0,
    ) -> None:
        self.points = points
        self.method = method
        self.coefficient = coefficient
        self.entrance_loss = entrance_loss
        self.exit_loss = exit_loss
        self.viscosity_m2_s = viscosity(temperature_c)
        elevations = [point[1] for point in points]
        self.apex = elevations.index(max(elevations))
        self.apex_m = elevations[self.apex]
        self.apex_diameter_m = points[max(self.apex - 1, 0)][3]
        self.intake_m = elevations[0]
        self.outlet_m = elevations[-1]
        self.length_m = points[-1][0] - points[0][0]
        self.outlet_velocity_head = _velocity_head(points[-1][3])
        fittings, self._lengths = self._run_to(len(points) - 1)
        self.fittings_resistance = fittings + (points[-1][2] + exit_loss) * self.outlet_velocity_head
        fittings, self._apex_lengths = self._run_to(self.apex)
        self.apex_velocity_head = _velocity_head(self.apex_diameter_m)
        self._apex_fittings = fittings + self.apex_velocity_head

    def _run_to(self, index: int) -> tuple[float, dict[float, float]]:
        """Up to a point: the head lost in fittings at 1 m^3/s, and the length of each diameter."""
        points = self.points
        fittings = self.entrance_loss * _velocity_head(points[0][3])
        lengths: dict[float, float] = {}
        for i in range(index):
            distance, _, loss, diameter = points[i]
            fittings += loss * _velocity_head(diameter)
            lengths[diameter] = lengths.get(diameter, 0.0) + points[i + 1][0] - distance
        return fittings, lengths

    def _slope(self, diameter_m: float, flow_m3_s: float) -> float:
        """Friction head per metre of pipe, over the flow squared."""
        speed = max(flow_m3_s, _LEAST_FLOW_M3_S) / area(diameter_m)
        factor = darcy_factor(self.method, self.coefficient, speed, diameter_m, self.viscosity_m2_s)
        return factor / diameter_m * _velocity_head(diameter_m)

    def _friction(self, lengths: dict[float, float], flow_m3_s: float) -> float:
        total = 0.0
        for diameter, length in lengths.items():
            total += length * self._slope(diameter, flow_m3_s)
        return total

    def resistance(self, flow_m3_s: float) -> float:
        """Head lost from end to end, the valve aside, over the flow squared."""
        return self.fittings_resistance + self._friction(self._lengths, flow_m3_s)

    def apex_resistance(self, flow_m3_s: float) -> float:
        """What the flow adds to the vacuum at the apex, (1 + K' + f L'/D) V^2/2g, over the flow squared."""
        return self._apex_fittings + self._friction(self._apex_lengths, flow_m3_s)

    def head(self, level_m: float, tailwater_m: float) -> float:
        """The driving head: down to the tailwater, or to the axis of an outlet that lies above it."""
        return level_m - max(tailwater_m, self.outlet_m)

    def flow(self, level_m: float, tailwater_m: float, valve_loss: float = 0.0) -> float:
        """Flow in m^3/s from the energy balance; 0 without head or through a shut valve (infinite loss)."""
        head = self.head(level_m, tailwater_m)
        if head <= 0 or math.isinf(valve_loss):
            return 0.0
        valve = valve_loss * self.outlet_velocity_head
        flow = area(self.points[0][3])
        for _ in range(40):  # resistance changes slowly with flow, so this contracts
            last, flow = flow, math.sqrt(head / (self.resistance(flow) + valve))
            if abs(flow - last) < 1e-6 * flow:
                return flow
        # It cycles across the step in friction at Re 2000. Such a head holds the flow on the step.
        low, high = flow / 2, flow * 2
        for _ in range(16):
            flow = (low + high) / 2
            if (self.resistance(flow) + valve) * flow * flow > head:
                high = flow
            else:
                low = flow
        return flow

    def valve_loss_for(self, flow_m3_s: float, level_m: float, tailwater_m: float) -> float:
        """The valve loss K that gives this flow. Negative where the open pipe cannot carry it."""
        if flow_m3_s <= 0:
            return float("inf")
        needed = self.head(level_m, tailwater_m) / (flow_m3_s * flow_m3_s)
        return (needed - self.resistance(flow_m3_s)) / self.outlet_velocity_head

    def apex_vacuum(self, level_m: float, flow_m3_s: float) -> float:
        """Vacuum on the axis at the apex."""
        return self.apex_m - level_m + self.apex_resistance(flow_m3_s) * flow_m3_s * flow_m3_s

    def stations(self, flow_m3_s: float) -> list[tuple[float, float, float]]:
        """(distance, elevation, resistance) on each side of every point that has two sides.

        The vacuum there is elevation - level + resistance * flow^2. Between stations it is linear.
        """
        distance, elevation, loss, diameter = self.points[0]
        speed_head = _velocity_head(diameter)
        lost = (self.entrance_loss + loss) * speed_head
        slope = self._slope(diameter, flow_m3_s)
        found = [(distance, elevation, lost + speed_head)]
        for point in self.points[1:]:
            lost += slope * (point[0] - distance)
            distance, elevation, loss, next_diameter = point
            found.append((distance, elevation, lost + speed_head))
            if next_diameter != diameter:
                speed_head, slope = _velocity_head(next_diameter), self._slope(next_diameter, flow_m3_s)
            if loss or next_diameter != diameter:
                lost += loss * speed_head
                found.append((distance, elevation, lost + speed_head))
            diameter = next_diameter
        return found

    def grade_line(self, level_m: float, flow_m3_s: float) -> list[tuple[float, float, float]]:
        """(distance, elevation of the axis, elevation of the hydraulic grade line) at every station."""
        squared = flow_m3_s * flow_m3_s
        return [(x, z, level_m - r * squared) for x, z, r in self.stations(flow_m3_s)]

    def lowest_pressure(self, level_m: float, flow_m3_s: float) -> tuple[float, float]:
        """(distance, vacuum) where the vacuum on the axis is deepest. It may lie on the falling leg."""
        x, z, grade = max(self.grade_line(level_m, flow_m3_s), key=lambda row: row[1] - row[2])
        return x, z - grade
