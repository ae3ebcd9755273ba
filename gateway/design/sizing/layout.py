"""A siphon's route, laid in other pipe."""

from bisect import bisect_right
from dataclasses import dataclass

from gateway.design.sizing.catalogue import PipeSize
from gateway.design.throttle import outline
from gateway.site import Siphon
from gateway.site.pipework import ProfilePoint

REDUCER_LOSS = 0.1  # a tapered reducer, on the speed in the narrow pipe


@dataclass(frozen=True)
class Layout:
    """`count` like pipes side by side. With `narrow`, each changes to it at the distance `change_m`."""

    count: int
    wide: PipeSize
    narrow: PipeSize | None = None
    change_m: float = 0.0


class Route:
    """The siphon with its own diameters taken out. `sketch` keeps only the points that bound the vacuum."""

    def __init__(self, siphon: Siphon, sketch: bool = False) -> None:
        self.siphon = siphon
        points = [
            point.model_copy(update={"diameter": None}) if point.diameter else point
            for point in siphon.profile
        ]
        if sketch:
            points = [points[i] for i in outline([(p.distance, p.elevation, p.loss, 0.0) for p in points])]
        self.points = points
        self.distances = [point.distance for point in points]
        self.apex_m = max(points, key=lambda point: point.elevation).distance

    def laid(self, layout: Layout) -> Siphon:
        sizes = [layout.wide] if layout.narrow is None else [layout.wide, layout.narrow]
        ratios = [size.dimension_ratio for size in sizes if size.dimension_ratio]
        return self.siphon.model_copy(
            update={
                "diameter": layout.wide.diameter_m,
                "dimension_ratio": max(ratios, default=self.siphon.dimension_ratio),
                "profile": self._narrowed(layout.change_m, layout.narrow) if layout.narrow else self.points,
            }
        )

    def _narrowed(self, at_m: float, narrow: PipeSize) -> list[ProfilePoint]:
        i = bisect_right(self.distances, at_m)
        before, after = self.points[i - 1], self.points[i]
        on_a_point = before.distance == at_m
        slope = (after.elevation - before.elevation) / (after.distance - before.distance)
        reducer = before.model_copy(
            update={
                "distance": at_m,
                "elevation": before.elevation + slope * (at_m - before.distance),
                "loss": REDUCER_LOSS + (before.loss if on_a_point else 0.0),
                "diameter": narrow.diameter_m,
            }
        )
        return [*self.points[: i - 1 if on_a_point else i], reducer, *self.points[i:]]

    def lengths(self, layout: Layout) -> list[tuple[PipeSize, float]]:
        start_m, end_m = self.distances[0], self.distances[-1]
        if layout.narrow is None:
            return [(layout.wide, end_m - start_m)]
        return [(layout.wide, layout.change_m - start_m), (layout.narrow, end_m - layout.change_m)]
