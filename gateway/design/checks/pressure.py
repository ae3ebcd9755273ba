"""The checks on vacuum: lift, vapour and collapse."""

from itertools import pairwise

from gateway.design import formulas
from gateway.design.case import Case
from gateway.design.results import Check
from gateway.quantities.display import duration
from gateway.site import materials
from gateway.site.hydraulics import altitude
from shared_model import limits, water

PFRA_VACUUM_M = 7.0  # the most that PFRA designs for
PFRA_POLYETHYLENE_RATIO = 15.0  # the thinnest wall that it advises
LOWER_ROUTE = "Take the pipe through the spillway or a notch in the crest"


def lift(case: Case) -> Check:
    length = case.length
    altitude_m = case.level_m if case.site.altitude is None else case.site.altitude
    lift_m, limit_m = case.pipe.apex_m - case.level_m, formulas.lift_limit(altitude_m)
    found = Check("lift", value=lift_m, limit=limit_m, source="Simple Steps to Siphoning")
    found.details = {"lift_m": lift_m, "greatest_lift_m": limit_m, "altitude_m": altitude_m}
    found.working = [
        f"Lift = apex − level = {length(case.pipe.apex_m)} − {length(case.level_m)} = {length(lift_m)}",
        f"Limit = {length(formulas.lift_limit(0))} − altitude / 1000 = {length(limit_m)}",
    ]
    sentence = (
        f"The apex is {length(abs(lift_m))} {'above' if lift_m >= 0 else 'below'} the water; "
        f"the limit on lift at this altitude is {length(limit_m)}."
    )
    if lift_m > limit_m:
        lowest = length(case.pipe.apex_m - limit_m)
        found.add("fail", sentence, f"{LOWER_ROUTE}, {length(lift_m - limit_m)} lower, or stop at {lowest}.")
    else:
        found.add("pass", sentence)
    return found


def vapour(case: Case) -> Check:
    model, length, show = case.model, case.length, case.show
    vacuum_m, boiling_m = model.deepest_vacuum(case.level_m, case.flow_m3_s), model.boiling_vacuum_m
    margin_m, wanted_m = boiling_m - vacuum_m, case.site.limits.vapour_margin
    in_chamber = vacuum_m > case.lowest_vacuum_m
    place = "in the top of the chamber" if in_chamber else f"at {case.distance(case.lowest_at_m)}"
    safe_flow = _flow_within(case, boiling_m - wanted_m, chamber=True)
    stretches = _boiling_stretches(case)
    temperature_c = case.site.reservoir.water_temperature

    found = Check("vapour", value=vacuum_m, limit=boiling_m, source="Energy balance; PFRA")
    found.details = {
        "vacuum_m": vacuum_m,
        "boiling_vacuum_m": boiling_m,
        "margin_m": margin_m,
        "in_chamber": in_chamber,
        "largest_safe_flow_m3_s": safe_flow,
        "largest_safe_opening_pct": case.throttle.opening_for(case.level_m, safe_flow),
        "boils": [{"from_m": start, "to_m": end} for start, end in stretches],
    }
    found.working = [
        f"Air pressure at {length(altitude(case.site))}: "
        f"{length(model.air_pressure_pa / model.pascals_per_metre)} of water",
        f"Vapour pressure at {show('temperature', temperature_c)}: "
        f"{length(water.vapour_pressure(temperature_c) / model.pascals_per_metre)} of water",
        f"Vacuum = elevation − level + (1 + K′ + f L′/D) V²/2g = {length(vacuum_m)} {place}",
        f"Margin = {length(boiling_m)} − {length(vacuum_m)} = {length(margin_m)}",
    ]
    found.add(
        "pass", f"The deepest vacuum is {length(vacuum_m)}, {place}; water boils at {length(boiling_m)}."
    )
    if margin_m <= 0:
        where = " and ".join(f"from {case.distance(a)} to {case.distance(b)}" for a, b in stretches[:5])
        found.add(
            "fail",
            f"It boils {where or 'in the chamber'}, so the flow shown will not be reached.",
            _vapour_mend(case, safe_flow, boiling_m - wanted_m),
        )
    elif margin_m < wanted_m:
        found.add(
            "warn",
            f"That leaves {length(margin_m)} of the {length(wanted_m)} margin.",
            _vapour_mend(case, safe_flow, boiling_m - wanted_m),
        )
    elif vacuum_m > PFRA_VACUUM_M:
        found.add(
            "warn",
            f"PFRA designs for at most {length(PFRA_VACUUM_M)}.",
            _vapour_mend(case, _flow_within(case, PFRA_VACUUM_M, chamber=True), PFRA_VACUUM_M),
        )
    opening = found.details["largest_safe_opening_pct"]
    if margin_m < wanted_m and opening:
        found.add("warn", f"The largest safe opening is {opening:g}%.")
    return found


def _flow_within(case: Case, vacuum_m: float, chamber: bool) -> float:
    return case.throttle.flow_within_vacuum(case.level_m, vacuum_m, case.open_flow_m3_s, chamber)


def _vapour_mend(case: Case, flow_m3_s: float, vacuum_m: float) -> str:
    excess_m = case.model.deepest_vacuum(case.level_m, 0.0) - vacuum_m
    if excess_m >= 0 or flow_m3_s <= 0:
        return f"No opening is small enough. {LOWER_ROUTE}, more than {case.length(max(excess_m, 0))} lower."
    return f"{case.throttle_to(flow_m3_s)} Or narrow the last reach, or throttle a wider pipe at its end."


def _boiling_stretches(case: Case) -> list[tuple[float, float]]:
    """(from, to) along the pipe, wherever the vacuum on the axis is past boiling."""
    boiling_m = case.model.boiling_vacuum_m
    excess = [
        (x, z - grade - boiling_m) for x, z, grade in case.pipe.grade_line(case.level_m, case.flow_m3_s)
    ]
    stretches: list[tuple[float, float]] = []
    for (x0, e0), (x1, e1) in pairwise(excess):
        if e0 < 0 and e1 < 0:
            continue
        start = x0 if e0 >= 0 else x0 + (x1 - x0) * e0 / (e0 - e1)
        end = x1 if e1 >= 0 else x0 + (x1 - x0) * e0 / (e0 - e1)
        if stretches and stretches[-1][1] >= start:
            start = stretches.pop()[0]
        stretches.append((start, end))
    return stretches


def collapse(case: Case) -> Check:
    siphon, length, per_metre = case.siphon, case.length, case.model.pascals_per_metre
    wall, joint_pa = materials.wall_strength(siphon), materials.joint_limit_pa(siphon)
    vacuum_m = max(case.lowest_vacuum_m, 0.0)
    wall_m = None if wall is None else wall.limit_pa / per_metre
    joint_m = None if joint_pa is None else joint_pa / per_metre
    source = "Ring buckling as in PFRA" + ("; Meyerhof and Baike" if siphon.buried else "")
    found = Check("collapse", value=vacuum_m, limit=case.model.collapse_vacuum_m, source=source)
    found.details = {"vacuum_m": vacuum_m, "wall_limit_m": wall_m, "joint_limit_m": joint_m}
    found.add("pass", f"The deepest vacuum in the pipe is {length(vacuum_m)}.")

    if wall is None or wall_m is None:
        key = "pipe_stiffness" if siphon.material == "corrugated-pe" else "dimension_ratio"
        found.add(
            "warn",
            f"The wall was not checked: the site file has no {key}. Vacuum can crush light tubing.",
            f"Add {key} to the siphon.",
        )
    else:
        found.working = _wall_working(case, wall)
        if vacuum_m > wall_m or wall.limit_pa <= 0:
            found.add("fail", f"The wall stands only {length(wall_m)}.", _wall_mend(case, vacuum_m, wall_m))
        elif wall_m > case.model.boiling_vacuum_m:
            found.add("pass", f"The wall stands {length(wall_m)}, more than any vacuum.")
        else:
            found.add("pass", f"The wall stands {length(wall_m)}, with a safety factor of 2.")
        if siphon.material == "hdpe" and (siphon.dimension_ratio or 0) > PFRA_POLYETHYLENE_RATIO:
            found.add("pass", f"PFRA advises DR {PFRA_POLYETHYLENE_RATIO:g} or less for polyethylene.")

    if joint_m is not None:
        holds = f"hold {length(joint_m)}" if joint_m else "hold no vacuum"
        sentence = f"{str(siphon.joints).capitalize()} joints {holds}."
        if vacuum_m > joint_m:
            throttle = case.throttle_to(_flow_within(case, joint_m, chamber=False))
            found.add("fail", sentence, f"Use fused, welded or glued joints. {throttle}".strip())
        else:
            found.add("pass", sentence)
    elif siphon.joints is None:
        found.working.append("The site file names no joints: they are taken to be as strong as the pipe")
    return found


def _wall_working(case: Case, wall: materials.WallStrength) -> list[str]:
    siphon = case.siphon

    def pressure(pascals: float) -> str:
        return case.show("pressure", pascals)

    if wall.modulus_pa is None:
        lines = [f"Pu = 0.447 PS / (1 − ν²) = {pressure(wall.round_pa)}"]
    else:
        lines = [
            f"E = {pressure(wall.modulus_pa)} after {duration(materials.load_duration_s(siphon))} under load",
            f"Pu = 2 E / ((1 − ν²) (DR − 1)³) = {pressure(wall.round_pa)} at DR {siphon.dimension_ratio:g}",
        ]
    lines.append(
        f"Out of round by q = {wall.ovality:.1%}: × ((1 − q) / (1 + q)²)³ = {pressure(wall.oval_pa)}"
    )
    if siphon.buried:
        lines.append(f"Buried: the greater of that and 2 √(E′ Pu / 3) = {pressure(wall.supported_pa)}")
    soil = f", less {pressure(wall.soil_pa)} of soil" if siphon.buried else ""
    lines.append(
        f"Over a safety factor of {limits.COLLAPSE_SAFETY_FACTOR:g}{soil}: {pressure(wall.limit_pa)}"
    )
    return lines


def _wall_mend(case: Case, vacuum_m: float, wall_m: float) -> str:
    siphon, needed_pa = case.siphon, max(vacuum_m * case.model.pascals_per_metre, 1.0)
    stronger = "Use a stiffer pipe"
    if siphon.material != "corrugated-pe":
        for ratio in range(min(int(siphon.dimension_ratio or 0), 300), 4, -1):
            if (
                materials.wall_limit_pa(siphon.model_copy(update={"dimension_ratio": ratio})) or 0
            ) >= needed_pa:
                stronger = f"Use a wall of DR {ratio} or less"
                break
    throttle = case.throttle_to(_flow_within(case, wall_m, chamber=False))
    breaker = "A vacuum breaker on the outlet leg, below the lowest level, also limits the vacuum."
    return f"{stronger}. {throttle} {breaker}" if throttle else f"{stronger}: throttling is not enough."
