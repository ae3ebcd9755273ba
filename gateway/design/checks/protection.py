"""Whether the water still stops when the level sensor lies, the discharge valve jams or the power fails."""

from gateway.design.case import Case
from gateway.design.results import Check

USUAL_FLOAT_M = 0.05  # under the target
NEAREST_FLOAT_M = 0.03  # the 2 cm by which the controller may overshoot, and a level sensor's error
FURTHEST_FLOAT_M = 0.15  # half a day's fall at the usual limit of a foot a day
_ROUNDING_M = 1e-6


def protection(case: Case) -> Check:
    found = Check("protection", source="siphonctl's own rule")
    target_m, length = case.site.reservoir.target, case.length
    breaker, float_m = case.siphon.vacuum_breaker, case.siphon.sensors.low_level_float
    ends_m = max(case.pipe.intake_m, case.pipe.outlet_m, case.tailwater_m)
    found.details = {
        "float_m": float_m,
        "normally_open_breaker": bool(breaker and breaker.normally_open),
        "stops_by_itself_m": ends_m,
    }
    found.working = [f"Left alone, the flow ends at the intake or for lack of head, at {length(ends_m)}"]
    stops_itself = ends_m >= target_m - FURTHEST_FLOAT_M
    if stops_itself:
        found.add("pass", f"Whatever fails, the siphon cannot draw the water under {length(ends_m)}.")
    if float_m is not None:
        _float_height(case, found, target_m - float_m, stops_itself)
    elif not stops_itself:
        found.add(
            "warn",
            "Only the level sensor stops the siphon at the target, and a slow drift in it cannot be seen.",
            f"Hang a float switch in a stilling tube, and write {_float_line(case)} in [siphon.sensors].",
        )
    if not stops_itself:
        _means_to_stop(case, found)
    return found


def _float_line(case: Case) -> str:
    return f'low_level_float = "{case.length(case.site.reservoir.target - USUAL_FLOAT_M)}"'


def _float_height(case: Case, found: Check, under_m: float, stops_itself: bool) -> None:
    found.value, found.limit = under_m, FURTHEST_FLOAT_M
    where = (
        f"The low float drops {case.length(abs(under_m))} {'above' if under_m < 0 else 'under'} the target"
    )
    move = f"Move the float, and write {_float_line(case)}."
    if under_m < 0:
        found.add("warn", f"{where}, so it will break the siphon before the target is reached.", move)
    elif under_m < NEAREST_FLOAT_M - _ROUNDING_M:
        found.add("warn", f"{where}, so near that an ordinary stop may trip it.", move)
    elif under_m > FURTHEST_FLOAT_M + _ROUNDING_M and not stops_itself:
        found.add("warn", f"{where}, and the level can fall that far if its sensor drifts.", move)
    else:
        found.add("pass", f"{where}.")


def _means_to_stop(case: Case, found: Check) -> None:
    breaker, valve, crest_m = case.siphon.vacuum_breaker, case.siphon.discharge_valve, case.model.invert_m
    fit = (
        "Fit a normally open breaker at the apex, and write normally_open = true in [siphon.vacuum_breaker]."
    )
    if crest_m < case.site.reservoir.target - FURTHEST_FLOAT_M:
        found.add(
            "warn",
            f"Air cannot stop the flow, because water spills over the crest down to {case.length(crest_m)}.",
            "Raise the crest or the intake to the target.",
        )
    elif breaker and breaker.normally_open:
        found.add("pass", "The vacuum breaker stops the flow without the discharge valve and without power.")
    elif breaker:
        found.add("warn", "The vacuum breaker needs power to open.", fit)
    elif valve and valve.spring_return:
        found.add("warn", "Without power only the discharge valve stops the flow, and it can jam.", fit)
    else:
        found.add("warn", "Nothing stops the flow without power.", fit)
