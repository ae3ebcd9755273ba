"""SVG elements and axes. Looks come from classes in `static/drawing.css`, and text is always escaped."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime, timedelta, tzinfo
from typing import NamedTuple

from markupsafe import Markup, escape

Point = tuple[float, float]
CHARACTER_PX = 6.8  # the mean width of a digit in the labels' 12 px type

_MINUTE, _HOUR, _DAY = 60, 3600, 86400
_TIME_STEPS_S = (
    *(n * _MINUTE for n in (1, 2, 5, 10, 15, 30)),
    *(n * _HOUR for n in (1, 2, 3, 6, 12)),
    *(n * _DAY for n in (1, 2, 4, 7, 14, 28, 56, 91, 182, 364)),
)


def element(name: str, classes: str = "", content: str = "", **attributes: float | str) -> Markup:
    pairs = {"class": classes, **attributes} if classes else attributes
    written = "".join(
        f' {key.replace("_", "-")}="{escape(value) if isinstance(value, str) else round(value, 1)}"'
        for key, value in pairs.items()
    )
    return Markup(f"<{name}{written}>{escape(content)}</{name}>")


def drawing(width: int, height: int, description: str, parts: Iterable[Markup]) -> Markup:
    box = f"0 0 {width} {height}"
    return element("svg", "drawing", Markup().join(parts), viewBox=box, role="img", aria_label=description)


def path(classes: str, *runs: Iterable[Point], closed: bool = False) -> Markup:
    """Each run is a stroke of its own. A run of one point shows as a dot."""
    strokes = ("L".join(f"{x:.1f} {y:.1f}" for x, y in run) for run in runs)
    return element("path", classes, d="".join(f"M{s}{'Z' if closed else 'h0'}" for s in strokes if s))


def label(classes: str, x: float, y: float, text: str, anchor: str = "start") -> Markup:
    return element("text", classes, text, x=x, y=y, text_anchor=anchor)


@dataclass(frozen=True)
class Scale:
    """Maps `low` to the pixel `first` and `high` to the pixel `last`."""

    low: float
    high: float
    first: float
    last: float

    def __call__(self, value: float) -> float:
        return self.first + (value - self.low) / (self.high - self.low) * (self.last - self.first)


class Tick(NamedTuple):
    value: float
    text: str


def number_ticks(low: float, high: float, most: int = 5) -> list[Tick]:
    """Round numbers between `low` and `high`.

    >>> [tick.text for tick in number_ticks(1200.4, 1203.1)]
    ['1201', '1202', '1203']
    """
    power = 10.0 ** math.floor(math.log10((high - low) / most))
    step = next(power * n for n in (1, 2, 5, 10) if (high - low) / (power * n) <= most + 1e-9)
    decimals = max(0, -math.floor(math.log10(step) + 1e-9))
    counts = range(math.ceil(low / step), math.floor(high / step) + 1)
    return [Tick(n * step, f"{n * step:z.{decimals}f}") for n in counts]


def time_ticks(start_s: float, end_s: float, zone: tzinfo, most: int) -> list[Tick]:
    """Round times of the day, or midnights, on the site's own clock."""
    span_s = end_s - start_s
    step_s = next((s for s in _TIME_STEPS_S if span_s / s <= most), math.ceil(span_s / most / _DAY) * _DAY)
    moment = datetime.fromtimestamp(start_s, zone).replace(hour=0, minute=0, second=0, microsecond=0)
    if step_s >= _DAY and moment.timestamp() < start_s:
        moment += timedelta(days=1)
    ticks = []
    while moment.timestamp() <= end_s:
        if moment.timestamp() >= start_s:
            text = f"{moment:%H:%M}" if moment.hour or moment.minute else f"{moment.day} {moment:%b}"
            ticks.append(Tick(moment.timestamp(), f"{moment:%b %Y}" if step_s > 60 * _DAY else text))
        moment += timedelta(seconds=step_s)
    return ticks
