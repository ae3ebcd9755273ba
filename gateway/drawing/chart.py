"""A chart of quantities against time, for the page, the report and the demo."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import tzinfo
from typing import NamedTuple

from markupsafe import Markup

from gateway.drawing.svg import (
    CHARACTER_PX,
    Point,
    Scale,
    Tick,
    drawing,
    element,
    label,
    number_ticks,
    path,
    time_ticks,
)
from gateway.quantities.display import Display

_TOP_PX, _RIGHT_PX, _BOTTOM_PX = 24, 10, 24
_TICK_PX = 72  # room for one time label
_LABEL_PX = 14
_PADDING = 0.08  # of the range, over and under the data


class Line(NamedTuple):
    name: str  # in the legend, unless empty
    style: str
    points: Sequence[tuple[float, float | None]]  # (time, SI value); None leaves a gap


class Band(NamedTuple):
    name: str
    points: Sequence[tuple[float, float | None, float | None]]  # (time, least, greatest)


class Limit(NamedTuple):
    name: str
    value: float
    always: bool = True  # otherwise it is drawn only if the data come near it


class Span(NamedTuple):
    """A stretch of time, or with `value` a bar."""

    name: str
    style: str
    start_s: float
    end_s: float
    value: float | None = None


@dataclass
class Chart:
    title: str
    kind: str  # of quantity, as `Display` knows it
    start_s: float
    end_s: float
    least_range: float  # in SI: noise smaller than this is not blown up to fill the chart
    lines: list[Line] = field(default_factory=list)
    bands: list[Band] = field(default_factory=list)
    limits: list[Limit] = field(default_factory=list)
    spans: list[Span] = field(default_factory=list)
    from_zero: bool = False

    def draw(self, display: Display, zone: tzinfo, width: int, height: int) -> Markup:
        """The chart and its legend. `width` is the one at which it will be shown, so that type is to size."""
        values = self._values()
        if not values:
            return element("p", "empty", "No readings in this time.")
        low, high = self._range(values)
        shown = Scale(low, high, display.convert(self.kind, low), display.convert(self.kind, high))
        back = Scale(shown.first, shown.last, low, high)
        ticks = [Tick(back(value), text) for value, text in number_ticks(shown.first, shown.last, 6)]
        left = max(len(tick.text) for tick in ticks) * CHARACTER_PX + 10
        x = Scale(self.start_s, max(self.end_s, self.start_s + 60), left, width - _RIGHT_PX)
        y = Scale(low, high, height - _BOTTOM_PX, _TOP_PX)

        parts = [_span(span, x, y) for span in self.spans if span.value is None]
        parts += [label("axis", 0, 11, display.units[self.kind].symbol), *_axes(ticks, x, y, zone)]
        parts += [_span(span, x, y) for span in self.spans if span.value is not None]
        parts += [_band(band, x, y) for band in self.bands]
        parts += [path(f"line {line.style}", *_runs(line.points, x, y)) for line in self.lines]
        parts += self._limits(display, x, y)
        return drawing(width, height, self.title, parts) + self._legend()

    def _values(self) -> list[float]:
        values = [value for line in self.lines for _, value in line.points]
        values += [value for band in self.bands for point in band.points for value in point[1:]]
        values += [span.value for span in self.spans]
        return [value for value in values if value is not None]

    def _range(self, values: list[float]) -> tuple[float, float]:
        values = [*values, *(limit.value for limit in self.limits if limit.always)]
        low, high = min(*values, 0 if self.from_zero else values[0]), max(values)
        margin = max((high - low) * _PADDING, (self.least_range - (high - low)) / 2)
        return low if self.from_zero and low == 0 else low - margin, high + margin

    def _limits(self, display: Display, x: Scale, y: Scale) -> list[Markup]:
        parts, free_from = [], 0.0
        for limit in sorted(self.limits, key=lambda limit: -limit.value):
            if y.low <= limit.value <= y.high:
                at = y(limit.value)
                baseline = max(at - 5, free_from)
                free_from = baseline + _LABEL_PX
                text = f"{limit.name} {display(self.kind, limit.value)}"
                parts.append(path("line limit", [(x.first, at), (x.last, at)]))
                parts.append(label("note", x.first + 6, baseline, text))
        return parts

    def _legend(self) -> Markup:
        keys = {line.name: line.style for line in self.lines if any(v is not None for _, v in line.points)}
        keys |= {band.name: "band" for band in self.bands} | {span.name: span.style for span in self.spans}
        items = (element("li", f"key {style}", name) for name, style in keys.items() if name)
        return element("ul", "legend", Markup().join(items))


def _axes(ticks: list[Tick], x: Scale, y: Scale, zone: tzinfo) -> list[Markup]:
    parts = [path("line grid", *([(x.first, y(tick.value)), (x.last, y(tick.value))] for tick in ticks))]
    parts += [label("axis", x.first - 7, y(value) + 4, text, "end") for value, text in ticks]
    times = time_ticks(x.low, x.high, zone, max(2, int((x.last - x.first) / _TICK_PX)))
    marks = ([(x(tick.value), y.first), (x(tick.value), y.first + 4)] for tick in times)
    parts.append(path("line frame", [(x.first, y.first), (x.last, y.first)], *marks))
    for value, text in times:
        centre = min(x(value), x.last + _RIGHT_PX - len(text) * CHARACTER_PX / 2)
        parts.append(label("axis", centre, y.first + 18, text, "middle"))
    return parts


def _runs(points: Sequence[tuple[float, float | None]], x: Scale, y: Scale) -> list[list[Point]]:
    runs: list[list[Point]] = [[]]
    for time_s, value in points:
        if value is not None:
            runs[-1].append((_within(x, time_s), y(value)))
        elif runs[-1]:
            runs.append([])
    return runs


def _within(x: Scale, time_s: float) -> float:
    return x(min(max(time_s, x.low), x.high))


def _band(band: Band, x: Scale, y: Scale) -> Markup:
    lower = _runs([(time_s, least) for time_s, least, _ in band.points], x, y)
    upper = _runs([(time_s, greatest) for time_s, _, greatest in band.points], x, y)
    return path("band", *(under + over[::-1] for under, over in zip(lower, upper, strict=True)), closed=True)


def _span(span: Span, x: Scale, y: Scale) -> Markup:
    left, right = _within(x, span.start_s), _within(x, span.end_s)
    top, bottom = y.last, y.first
    if span.value is not None:
        top, bottom = sorted((y(span.value), y(0)))
        inset = (right - left) * 0.12
        left, right = left + inset, right - inset
    tip = element("title", content=span.name)
    return element("rect", span.style, tip, x=left, y=top, width=max(right - left, 1.5), height=bottom - top)
