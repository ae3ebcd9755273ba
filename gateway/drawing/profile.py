"""The pipe seen from the side, with the water, the grade line and the air in it."""

import math
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np
from markupsafe import Markup

from gateway.drawing.svg import Point, Scale, drawing, element, label, path
from gateway.quantities.display import Display
from gateway.site.hydraulics import SiphonModel

_CHAMBER_WIDTH_PX, _CHAMBER_HEIGHT_PX = 18, 30  # not to scale, or the air could not be seen
_PIPE_PX = 9
_SHORE = 0.3  # of the pipe's length in plan: room for the reservoir's labels, and two thirds of it downstream
_MOST_POINTS = 200


@dataclass(frozen=True)
class Water:
    """None is not known."""

    level_m: float | None = None
    tailwater_m: float | None = None
    flow_m3_s: float | None = None
    primed: bool = False
    air_fraction: float | None = None
    valve_pct: float | None = None
    tones: dict[str, str] = field(default_factory=dict)  # of "intake", "pipe", "chamber" and "valve"


def draw_profile(model: SiphonModel, water: Water, display: Display, width: int, height: int) -> Markup:
    side = _SideView(model, water, display, width, height)
    parts = [*side.pools(), *side.pipe(), *side.grade_line(), *side.chamber(), *side.ends(), *side.labels()]
    return drawing(width, height, f"Profile of siphon {model.siphon.id}", parts)


def _plan_distances(points: list[tuple[float, float, float, float]]) -> list[float]:
    """Distances are along the pipe; the drawing needs them on the level."""
    across = [0.0]
    for a, b in pairwise(points):
        along = b[0] - a[0]
        across.append(across[-1] + math.sqrt(max(along**2 - (b[1] - a[1]) ** 2, (0.05 * along) ** 2)))
    return across


class _SideView:
    def __init__(self, model: SiphonModel, water: Water, display: Display, width: int, height: int) -> None:
        self.model, self.water, self.display, self.width, self.height = model, water, display, width, height
        across = _plan_distances(model.points)
        self.grade: list[Point] = []
        if water.primed and water.level_m is not None and water.flow_m3_s is not None:
            stations = model.pipe.grade_line(water.level_m, max(water.flow_m3_s, 0.0))
            along = [point[0] for point in model.points]
            stations = [*stations[: -1 : len(stations) // _MOST_POINTS + 1], stations[-1]]
            self.grade = [(float(np.interp(at, along, across)), head) for at, _, head in stations]

        site = model.site
        known = [water.level_m, water.tailwater_m, site.reservoir.target, site.outlet.level]
        heights = [point[1] for point in model.points] + [z for z in known if z is not None]
        self.y = Scale(min(heights), max(*heights, min(heights) + 1), height - 34, _CHAMBER_HEIGHT_PX + 22)
        shore_px = max(80.0, width * _SHORE / (1 + 2 * _SHORE))
        self.x = Scale(0, across[-1], shore_px, width - max(70.0, shore_px * 2 / 3))
        self.axis = [(self.x(at), self.y(point[1])) for at, point in zip(across, model.points, strict=True)]
        self.apex = self.axis[model.pipe.apex]

    def _style(self, part: str) -> str:
        return f" {self.water.tones.get(part, '')}".rstrip()

    def pools(self) -> list[Markup]:
        """The ground is drawn to follow the pipe, as the site file does not give it."""
        floor, parts = self.height, []
        pools = ((self.water.level_m, 0.0, self.apex[0]), (self.water.tailwater_m, self.apex[0], self.width))
        for level_m, left, right in pools:
            if level_m is not None:
                top = self.y(level_m)
                parts.append(element("rect", "water", x=left, y=top, width=right - left, height=floor - top))
                parts.append(path("line surface", [(left, top), (right, top)]))
        target = self.y(self.model.site.reservoir.target)
        parts.append(path("line limit", [(0, target), (self.apex[0], target)]))
        (intake_x, intake_y), (outlet_x, outlet_y) = self.axis[0], self.axis[-1]
        bed_y = max(outlet_y, self.y(self.model.site.outlet.level)) + 22
        ground = [(0, intake_y + 22), (intake_x - 24, intake_y + 22)]
        ground += [(x, y + _PIPE_PX) for x, y in self._thinned_axis()]
        ground += [(outlet_x + 20, bed_y), (self.width, bed_y), (self.width, floor), (0, floor)]
        return [*parts, path("ground", ground, closed=True)]

    def _thinned_axis(self) -> list[Point]:
        every = len(self.axis) // _MOST_POINTS + 1
        keep = (self.model.pipe.apex, len(self.axis) - 1)
        return [point for i, point in enumerate(self.axis) if i % every == 0 or i in keep]

    def pipe(self) -> list[Markup]:
        axis = self._thinned_axis()
        bore = "bore full" if self.water.primed else "bore"
        return [path(f"line wall{self._style('pipe')}", axis), path(f"line {bore}", axis)]

    def grade_line(self) -> list[Markup]:
        if not self.grade:
            return []
        points = [(self.x(at), min(self.y(head), self.height - 4)) for at, head in self.grade]
        if self.water.tailwater_m is not None:  # the valve takes what head is left
            points.append((points[-1][0], min(self.y(self.water.tailwater_m), self.axis[-1][1])))
        key = [(7.0, self.height - 10.0), (29.0, self.height - 10.0)]
        return [path("line grade", points, key), label("note", 34, self.height - 6, "grade line")]

    def chamber(self) -> list[Markup]:
        if not self.model.chamber_height_m:
            return []
        air = self.water.air_fraction if self.water.primed else 1.0
        left, top = self.apex[0] - _CHAMBER_WIDTH_PX / 2, self.apex[1] - _PIPE_PX / 2 - _CHAMBER_HEIGHT_PX
        air_px = min(max(air or 0.0, 0.0), 1.0) * _CHAMBER_HEIGHT_PX
        box = {"x": left, "width": float(_CHAMBER_WIDTH_PX)}
        text = "air not known" if air is None else f"{air_px / _CHAMBER_HEIGHT_PX:.0%} air"
        return [
            element("rect", "wet", "", y=top, height=_CHAMBER_HEIGHT_PX, **box),
            element("rect", f"air{self._style('chamber')}", "", y=top, height=air_px, **box),
            element("rect", f"case{self._style('chamber')}", "", y=top, height=_CHAMBER_HEIGHT_PX, **box),
            label(
                "note", left + _CHAMBER_WIDTH_PX + 7, top + 12, text if self.water.primed else "not primed"
            ),
        ]

    def ends(self) -> list[Markup]:
        parts = [
            element("circle", f"case end{self._style('intake')}", cx=self.axis[0][0], cy=self.axis[0][1], r=6)
        ]
        if self.model.valve is not None:
            x, y = self.axis[-1]
            bow_tie = [(x - 9, y - 8), (x + 9, y + 8), (x + 9, y - 8), (x - 9, y + 8)]
            parts.append(path(f"case end{self._style('valve')}", bow_tie, closed=True))
            if self.water.valve_pct is not None:
                opening = f"{self.water.valve_pct:.0f}% open" if self.water.valve_pct else "shut"
                parts.append(label("note", x - 14, y + 22, f"valve {opening}", "end"))
        return parts

    def labels(self) -> list[Markup]:
        level_m, tailwater_m = self.water.level_m, self.water.tailwater_m
        target_y = self.y(self.model.site.reservoir.target)
        parts = [label("note", 6, target_y + 14, "target")]
        if level_m is not None:
            y = self.y(level_m) - 6
            y = min(y, target_y - 6) if y < target_y + 30 else y
            parts.append(label("value", 6, y, self.display("length", level_m)))
        if tailwater_m is not None:
            y = self.y(tailwater_m) - 6
            y = self.axis[-1][1] + 24 if abs(y - 4 - self.axis[-1][1]) < 28 else y  # clear of the valve
            parts.append(label("value", self.width - 4, y, self.display("length", tailwater_m), "end"))
        return parts
