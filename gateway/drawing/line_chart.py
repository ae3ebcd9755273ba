"""Line charts as inline SVG, which prints sharply and needs no script."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from markupsafe import Markup, escape

WIDTH, LEFT, RIGHT, TOP, BOTTOM = 720, 72, 16, 14, 44


class Line(NamedTuple):
    label: str
    style: str  # a class of the report's style sheet
    points: Sequence[tuple[float, float]]


class Mark(NamedTuple):
    label: str
    x: float
    y: float


def ticks(low: float, high: float, about: int = 6) -> list[float]:
    """Round values, 1, 2 or 5 times a power of ten apart, that span the range."""
    if high - low < 1e-6:
        low, high = low - 0.5, high + 0.5
    rough = (high - low) / about
    power = 10.0 ** math.floor(math.log10(rough))
    step = next(power * digit for digit in (1, 2, 5, 10) if power * digit * 1.3 >= rough)
    return [i * step for i in range(math.floor(low / step + 1e-9), math.ceil(high / step - 1e-9) + 1)]


def _decimals(values: list[float]) -> int:
    return max(0, -math.floor(math.log10(values[1] - values[0]) + 1e-6))


def chart(
    title: str,
    x_label: str,
    y_label: str,
    lines: Sequence[Line],
    marks: Sequence[Mark] = (),
    height: int = 340,
) -> Markup:
    """The chart, followed by its legend."""
    xs, ys = zip(*(point for line in lines for point in line.points), strict=True)
    x_ticks, y_ticks = ticks(min(xs), max(xs)), ticks(min(ys), max(ys), height // 42)
    right, bottom = WIDTH - RIGHT, height - BOTTOM

    def across(x: float) -> float:
        return round(LEFT + (x - x_ticks[0]) / (x_ticks[-1] - x_ticks[0]) * (right - LEFT), 1)

    def down(y: float) -> float:
        return round(bottom - (y - y_ticks[0]) / (y_ticks[-1] - y_ticks[0]) * (bottom - TOP), 1)

    parts = [f'<svg viewBox="0 0 {WIDTH} {height}" role="img" aria-label="{escape(title)}">']
    for x in x_ticks:
        parts.append(f'<path class="grid" d="M{across(x)} {TOP}V{bottom}"/>')
        parts.append(
            f'<text x="{across(x)}" y="{bottom + 17}" text-anchor="middle">{x:z.{_decimals(x_ticks)}f}</text>'
        )
    for y in y_ticks:
        parts.append(f'<path class="grid" d="M{LEFT} {down(y)}H{right}"/>')
        parts.append(
            f'<text x="{LEFT - 7}" y="{down(y) + 4}" text-anchor="end">{y:z.{_decimals(y_ticks)}f}</text>'
        )
    parts.append(
        f'<text x="{(LEFT + right) / 2}" y="{height - 6}" text-anchor="middle">{escape(x_label)}</text>'
    )
    parts.append(
        f'<text transform="translate(12 {(TOP + bottom) / 2}) rotate(-90)" text-anchor="middle">'
        f"{escape(y_label)}</text>"
    )
    for line in lines:
        points = " ".join(f"{across(x)},{down(y)}" for x, y in line.points)
        parts.append(f'<polyline class="line {line.style}" points="{points}"/>')
    for mark in marks:
        x, y = across(mark.x), down(mark.y)
        anchor, nudge = ("start", 10) if x < 0.65 * WIDTH else ("end", -10)
        parts.append(f'<circle class="mark" cx="{x}" cy="{y}" r="4.5"/>')
        place = f'x="{x + nudge}" y="{y - 6}" text-anchor="{anchor}"'
        parts.append(f'<text class="note" {place}>{escape(mark.label)}</text>')
    parts.append('</svg><ul class="legend">')
    for label, style in {line.label: line.style for line in lines}.items():
        sample = f'<svg viewBox="0 0 28 10" aria-hidden="true"><path class="line {style}" d="M0 5H28"/></svg>'
        parts.append(f"<li>{sample}{escape(label)}</li>")
    return Markup("\n".join([*parts, "</ul>"]))
