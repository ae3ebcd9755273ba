"""What the siphons released, in hourly means, against the limits for the stream that were in force."""

from collections import defaultdict
from statistics import fmean
from typing import NamedTuple

from gateway.record.terms import TermsInForce
from gateway.store.records import Point

HOUR_S = 3600
GRACE = 0.1
AT_THE_TARGET_M = 0.07  # the controller holds up to 4.5 cm over it, and there owes only the inflow
COVERED = 0.75  # of an hour, for its mean to count


class Hour(NamedTuple):
    start_s: int
    flow_m3_s: float
    uncertainty_m3_s: float
    short: bool = False  # of the least release, by more than the uncertainty
    sudden: bool = False  # likewise past the greatest change from the hour before


def hourly_release(series: dict[str, list[Point]], terms: TermsInForce) -> list[Hour]:
    """The hours for which every siphon's flow is known."""
    parts: dict[int, dict[str, list[Point]]] = defaultdict(lambda: defaultdict(list))
    for name, points in series.items():
        for point in points:
            if point.flow_m3_s is not None:
                parts[point.time_s // HOUR_S * HOUR_S][name].append(point)
    hours: list[Hour] = []
    for start_s, siphons in sorted(parts.items()):
        lasted = [sum(point.step_s for point in points) for points in siphons.values()]
        if len(siphons) < len(series) or min(lasted) < COVERED * HOUR_S:
            continue
        flow_m3_s = sum(fmean(p.flow_m3_s or 0.0 for p in points) for points in siphons.values())
        doubt_m3_s = sum(fmean(p.flow_uncertainty_m3_s or 0.0 for p in points) for points in siphons.values())
        levels_m = [p.reservoir_level_m for points in siphons.values() for p in points if p.reservoir_level_m]
        then = terms.at(start_s)
        owed = bool(levels_m) and min(levels_m) > then.target_m + AT_THE_TARGET_M
        short = owed and flow_m3_s + doubt_m3_s < (1 - GRACE) * (then.min_flow_m3_s or 0.0)
        sudden = False
        if then.ramp_m3_s and hours and hours[-1].start_s == start_s - HOUR_S:
            # An error in the losses is the same in both hours, so it counts only as a part of the change.
            greater = max(hours[-1], Hour(start_s, flow_m3_s, doubt_m3_s), key=lambda hour: hour.flow_m3_s)
            sure = 1 - greater.uncertainty_m3_s / max(greater.flow_m3_s, 1e-9)
            sudden = sure * abs(flow_m3_s - hours[-1].flow_m3_s) > (1 + GRACE) * then.ramp_m3_s
        hours.append(Hour(start_s, flow_m3_s, doubt_m3_s, short, sudden))
    return hours
