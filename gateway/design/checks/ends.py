"""The checks on the two ends of the pipe: submergence and outlet."""

import math

from gateway.design.case import Case
from gateway.design.results import Check
from shared_model import limits
from shared_model.pipe import area
from shared_model.water import G

# A long bubble works its way into a level pipe at 0.54 sqrt(g D) (Bendiksen): slower water lets it in.
FULL_BORE_FROUDE = 0.54


def submergence(case: Case) -> Check:
    model, intake, length = case.model, case.siphon.intake, case.length
    depth_m, diameter_m = case.level_m - case.pipe.intake_m, model.points[0][3]
    speed = case.flow_m3_s / model.intake_area_m2
    ansi_m = limits.ansi_submergence(speed, diameter_m)
    uniform_m = limits.froude_submergence(speed, limits.UNIFORM_APPROACH_FROUDE)
    any_m = limits.froude_submergence(speed, limits.ANY_APPROACH_FROUDE)
    least_m = max(limits.LEAST_SUBMERGENCE_M, min(ansi_m, uniform_m))
    found = Check(
        "submergence",
        value=depth_m,
        limit=limits.LEAST_SUBMERGENCE_M if intake.vortex_suppressor else least_m,
        source="Simple Steps to Siphoning; ANSI/HI 9.8; PFRA",
    )
    found.details = {
        "submergence_m": depth_m,
        "intake_speed_m_s": speed,
        "ansi_m": ansi_m,
        "pfra_uniform_approach_m": uniform_m,
        "pfra_any_approach_m": any_m,
    }
    found.working = [
        f"V = {case.show('speed', speed)} at the intake"
        + ("" if intake.type == "plain" else f", halved by the {intake.type} end"),
        f"Simple Steps: at least {length(limits.LEAST_SUBMERGENCE_M)}",
        f"ANSI/HI 9.8: D (1 + 2.3 V / √(g D)) = {length(ansi_m)}",
        f"PFRA: V / √(g h) under 0.6 with a uniform approach, h = {length(uniform_m)}; "
        f"under 0.25 with any, h = {length(any_m)}",
    ]
    deeper = f"Lower the intake by {length(least_m - depth_m)}."
    if depth_m <= 0:
        found.add("fail", f"The intake is {length(-depth_m)} above the water.", deeper)
        return found
    found.add(
        "pass", f"The intake is {length(depth_m)} under water and draws at {case.show('speed', speed)}."
    )
    if depth_m < limits.LEAST_SUBMERGENCE_M - 1e-9:
        found.add("fail", f"It needs {length(limits.LEAST_SUBMERGENCE_M)} at any flow.", deeper)
        return found

    rules = (("ANSI/HI", ansi_m), ("PFRA with a uniform approach", uniform_m), ("PFRA with any", any_m))
    missed = [f"{length(needed_m)} by {rule}" for rule, needed_m in rules if depth_m < needed_m]
    if not missed:
        found.add("pass", "That meets ANSI/HI and PFRA.")
        return found
    wants = "It wants " + ", ".join(missed).replace("with any", "with any approach") + "."
    fittings = [] if intake.vortex_suppressor else ["a raft, baffle or cruciform insert against vortices"]
    if intake.type == "plain":
        fittings.insert(0, "a tee or a perforated end to halve the speed")
    fit = f"Fit {', or '.join(fittings)}." if fittings else "Set the intake deeper, or use more pipes."
    if depth_m >= min(ansi_m, uniform_m):
        found.add("warn", f"That is enough by one rule but not by all. {wants}", fit)
    elif intake.vortex_suppressor:
        found.add("warn", f"{wants} It depends on the vortex suppressor.", deeper)
    else:
        throttle = case.throttle_to(case.throttle.flow_within_submergence(case.level_m))
        found.add("fail", f"A vortex will draw air. {wants}", f"Do one of these. {deeper} {throttle} {fit}")
    return found


def outlet(case: Case) -> Check:
    pipe, length, target_m = case.pipe, case.length, case.site.reservoir.target
    end_m = max(case.tailwater_m, pipe.outlet_m)
    end = "free outlet" if case.free_outlet else "tailwater"
    found = Check("outlet", value=case.head_m, limit=0.0, source="Simple Steps to Siphoning")
    found.details = {"head_m": case.head_m, "submerged": not case.free_outlet}
    found.working = [
        f"Head = level − {end} = {length(case.level_m)} − {length(end_m)} = {length(case.head_m)}"
    ]
    lower = (
        f"Carry the pipe on to a place where it discharges well below {length(min(target_m, case.level_m))}."
    )
    if case.head_m <= 0:
        found.add(
            "fail",
            f"Nothing flows: the {end} is at {length(end_m)} and the reservoir at {length(case.level_m)}.",
            lower,
        )
        return found
    found.add("pass", f"The {end} is {length(case.head_m)} below the reservoir.")
    if end_m >= target_m:
        found.add("warn", f"The flow ends at {length(end_m)}, short of the target.", lower)
    if case.free_outlet:
        _free_outlet(case, found)
    elif case.tailwater_m > pipe.outlet_m:
        found.add("pass", f"The pipe ends {length(case.tailwater_m - pipe.outlet_m)} under it.")

    points = case.model.points
    inlet_m = points[pipe.apex][0] - points[0][0]
    outlet_m = pipe.length_m - inlet_m
    found.working.append(f"Inlet leg {length(inlet_m)}, outlet leg {length(outlet_m)}")
    if outlet_m <= inlet_m and min(point[3] for point in points[pipe.apex :]) >= points[0][3]:
        found.add(
            "warn",
            "The outlet leg is neither longer nor narrower than the inlet leg.",
            "Lengthen the outlet leg or narrow its end, so that it stays full.",
        )
    return found


def _free_outlet(case: Case, found: Check) -> None:
    diameter_m = case.model.points[-1][3]
    if case.flow_m3_s > 0:
        # A throttled valve at the end holds the pipe full: what counts is the speed of its jet.
        jet = case.flow_m3_s / area(diameter_m) * math.sqrt(1 + case.model.valve_loss(case.opening_pct))
        least = FULL_BORE_FROUDE * math.sqrt(G * diameter_m)
        found.details |= {"jet_speed_m_s": jet, "full_bore_speed_m_s": least}
        found.working.append(
            f"The jet leaves at {case.show('speed', jet)}; a full bore needs 0.54 √(g D) = "
            f"{case.show('speed', least)}"
        )
        if jet < least:
            found.add(
                "fail",
                "The outlet will not run full, and air will climb the pipe.",
                "Submerge the outlet or narrow its end.",
            )
    if case.siphon.air_chamber is None and case.siphon.priming is None:
        found.add(
            "warn", "A free outlet needs air release at the apex.", "Submerge the outlet, or fit a chamber."
        )
    if not case.site.outlet.erosion_protection:
        found.add(
            "warn",
            "Its jet can erode the dam's toe.",
            "Armour the ground or keep away from the toe, and write erosion_protection = true in [outlet].",
        )
