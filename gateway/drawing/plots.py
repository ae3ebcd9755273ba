"""The charts of a siphon's history."""

from collections.abc import Callable, Iterator, Sequence

from gateway.drawing.chart import Band, Chart, Limit, Line
from gateway.site import Site
from gateway.site.hydraulics import SiphonModel
from gateway.store.records import Point

# A board drops a frame now and then, and old readings are thinned to one a minute. Neither is a gap.
_LEAST_GAP_S = 90
_LEAST_LEVEL_RANGE_M = 0.1
_LEAST_VACUUM_RANGE_PA = 5000.0


def _broken_at_gaps(points: Sequence[Point]) -> Iterator[Point | None]:
    for i, point in enumerate(points):
        if i and point.time_s - (points[i - 1].time_s + points[i - 1].step_s) >= _LEAST_GAP_S:
            yield None
        yield point


def trace(
    points: Sequence[Point], read: Callable[[Point], float | None], factor: float = 1.0
) -> list[tuple[float, float | None]]:
    """One quantity for a chart's line, which is not drawn across a time without readings."""
    found: list[tuple[float, float | None]] = []
    for point in _broken_at_gaps(points):
        value = read(point) if point else None
        found.append((point.time_s + point.step_s / 2 if point else 0.0, value and value * factor))
    return found


def level_chart(
    site: Site, points: Sequence[Point], start_s: float, end_s: float, whole: bool = True
) -> Chart:
    """Unless it shows the `whole` drawdown, a target far below the readings is left out."""
    chart = Chart("Reservoir level against the plan", "length", start_s, end_s, _LEAST_LEVEL_RANGE_M)
    chart.lines.append(Line("Plan", "expected", trace(points, lambda point: point.planned_level_m)))
    chart.lines.append(Line("Measured", "measured", trace(points, lambda point: point.reservoir_level_m)))
    chart.limits.append(Limit("target", site.reservoir.target, whole))
    if site.reservoir.high_level is not None:
        chart.limits.append(Limit("high level", site.reservoir.high_level, always=False))
    return chart


def vacuum_chart(model: SiphonModel, points: Sequence[Point], start_s: float, end_s: float) -> Chart:
    chart = Chart("Vacuum against prediction and limits", "vacuum", start_s, end_s, _LEAST_VACUUM_RANGE_PA)
    least = trace(points, lambda point: point.vacuum_min_kpa, 1000)
    greatest = trace(points, lambda point: point.vacuum_max_kpa, 1000)
    chart.bands.append(Band("Range", [(*low, high[1]) for low, high in zip(least, greatest, strict=True)]))
    chart.lines.append(Line("Predicted", "expected", trace(points, lambda p: p.predicted_vacuum_kpa, 1000)))
    chart.lines.append(Line("Measured", "measured", trace(points, lambda p: p.apex_vacuum_kpa, 1000)))
    vapour_m = model.boiling_vacuum_m - model.site.limits.vapour_margin
    chart.limits.append(Limit("vapour limit", vapour_m * model.pascals_per_metre))
    chart.limits.append(Limit("boils at", model.boiling_vacuum_m * model.pascals_per_metre, always=False))
    if (collapse_m := model.collapse_vacuum_m) is not None:
        chart.limits.append(
            Limit("pipe's limit", collapse_m * model.pascals_per_metre, collapse_m < vapour_m)
        )
    return chart
