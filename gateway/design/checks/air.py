"""Whether the flow carries air out of the pipe."""

import math
from collections.abc import Sequence
from itertools import groupby, pairwise
from typing import NamedTuple

from gateway.design import formulas
from gateway.design.case import Case
from gateway.design.results import Check


class Fall(NamedTuple):
    """A falling reach behind a high point."""

    from_m: float
    to_m: float
    drop_m: float
    slope_deg: float
    flow_number: float
    pocket_limit: float

    @property
    def sweep(self) -> float:
        """1 or more moves pockets, a half or more bubbles."""
        return self.flow_number / self.pocket_limit


def air_clearing(case: Case) -> Check:
    model, siphon = case.model, case.siphon
    falls, summits = _falls(model.points, case.flow_m3_s), high_points(model.points)
    bare = [i for i in summits if not (siphon.air_chamber and i == case.pipe.apex)]
    released = _releasable_air_m3_s(case)
    found = Check("air_clearing", unit="", source="PFRA, after Falvey")
    found.details = {
        "reaches": [{**fall._asdict(), "bubble_limit": fall.pocket_limit / 2} for fall in falls],
        "high_points_without_chamber_m": [model.points[i][0] for i in bare],
        "releasable_air_m3_s": released,
    }
    found.working = [
        f"{_span(case, fall.from_m, fall.to_m).capitalize()}, falling at {fall.slope_deg:.1f}°: "
        f"Q²/(g D⁵) = {fall.flow_number:.2f}; pockets move at {fall.pocket_limit:.2f}, "
        f"bubbles at {fall.pocket_limit / 2:.2f}"
        for fall in sorted(sorted(falls, key=lambda fall: fall.sweep)[:12])
    ]
    found.working.append(
        f"Saturated water brings {case.show('air_flow', released)} more air than it can hold at the apex; "
        "only a small part of that comes out"
    )
    if not falls:
        found.add("pass", "No reach falls behind a high point, so air leaves by itself.")
        return found

    worst = min(falls, key=lambda fall: fall.sweep)
    found.value, found.limit = worst.flow_number, worst.pocket_limit
    found.add(
        "pass",
        f"The flow number is {worst.flow_number:.2f} where pockets need {worst.pocket_limit:.2f}, "
        f"on the hardest reach, {_span(case, worst.from_m, worst.to_m)}.",
    )
    _judge_falls(case, found, falls, worst)
    if bare:
        places = ", ".join(case.distance(model.points[i][0]) for i in bare)
        sentence = f"No chamber is on the high point{'s' if len(bare) > 1 else ''} at {places}."
        if bare == [case.pipe.apex]:
            found.add("pass", sentence)
        else:
            found.add(
                "warn",
                f"{sentence} Priming leaves air in every one but the apex.",
                "Regrade the pipe to a single high point, or vent each one while priming.",
            )
    return found


def _judge_falls(case: Case, found: Check, falls: list[Fall], worst: Fall) -> None:
    if worst.sweep >= 1:
        return
    faster = "Use a narrower pipe or a gentler slope there"
    if worst.sweep > 0:
        faster += f", or a flow of {case.show('flow', case.flow_m3_s / math.sqrt(worst.sweep))}"
    stuck = [fall for fall in falls if fall.sweep < 1]
    cost_m = sum(fall.drop_m for fall in stuck)
    found.details["pocket_head_m"] = cost_m
    found.working.append(
        f"A pocket costs its own height in head: up to {case.length(cost_m)} on these reaches"
    )
    gathering = [fall for fall in falls if fall.sweep < 0.5]
    if not gathering:
        found.add(
            "warn", f"A pocket stays {_spans(case, stuck)}, so a restart may need a purge.", f"{faster}."
        )
    elif case.siphon.air_chamber and case.siphon.priming:
        found.add(
            "warn",
            f"Air gathers {_spans(case, gathering)} in steady running, and the pump has to purge it.",
            f"{faster}.",
        )
    else:
        found.add(
            "fail",
            f"Air gathers {_spans(case, gathering)} in steady running, and no chamber and pump remove it.",
            f"{faster}; or add an air_chamber and priming.",
        )


def high_points(points: Sequence[Sequence[float]]) -> list[int]:
    """The index of each summit; of a level one, its first point."""
    steps = [next(run) for _, run in groupby(range(len(points)), key=lambda i: points[i][1])]
    return [
        here
        for before, here, after in zip(steps, steps[1:], steps[2:], strict=False)
        if points[before][1] < points[here][1] > points[after][1]
    ]


def _falls(points: Sequence[Sequence[float]], flow_m3_s: float) -> list[Fall]:
    falls = []
    risen = False  # until the pipe has risen, air goes back out of the intake
    for (x0, z0, _, diameter), (x1, z1, *_) in pairwise(points):
        risen = risen or z1 > z0
        if risen and z1 < z0:
            sine = (z0 - z1) / max(x1 - x0, z0 - z1)
            number = formulas.flow_number(flow_m3_s, diameter)
            falls.append(
                Fall(x0, x1, z0 - z1, math.degrees(math.asin(sine)), number, formulas.pocket_limit(sine))
            )
    return falls


def _releasable_air_m3_s(case: Case) -> float:
    vacuum_pa = case.pipe.apex_vacuum(case.level_m, case.flow_m3_s) * case.model.pascals_per_metre
    excess = formulas.dissolved_air(
        case.site.reservoir.water_temperature, min(vacuum_pa, case.model.air_pressure_pa)
    )
    return excess * case.flow_m3_s


def _span(case: Case, from_m: float, to_m: float) -> str:
    return f"from {case.distance(from_m)} to {case.distance(to_m)}"


def _spans(case: Case, falls: list[Fall]) -> str:
    joined: list[tuple[float, float]] = []
    for fall in falls:
        start = joined.pop()[0] if joined and joined[-1][1] == fall.from_m else fall.from_m
        joined.append((start, fall.to_m))
    more = f" and in {len(joined) - 4} more places" if len(joined) > 4 else ""
    return " and ".join(_span(case, start, end) for start, end in joined[:4]) + more
