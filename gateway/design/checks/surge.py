"""What moving the discharge valve does to the pressure."""

import math
from itertools import pairwise

from gateway.design import formulas
from gateway.design.case import Case
from gateway.design.results import Check
from gateway.site import materials
from shared_model.pipe import area
from shared_model.valve import interpolate
from shared_model.water import G

STEPS = 100  # of a stroke; twice as many move the result by about 1%
SURGE_DURATION_S = 1.0
LEAST_SHARE = 0.25  # of our surge: a method of characteristics gives more than this in the tests
USUAL_RATIOS = {"hdpe": 17.0, "corrugated-pe": 17.0, "pvc": 26.0, "steel": 40.0, "aluminium": 80.0}


class Stroke:
    """The water as one rigid column, while the valve moves at a steady rate.

    The surge at a point is Joukowsky's for the change of speed during one round trip of the wave from
    there to the reservoir. That is a dV/g for a sudden closure and 2 L V / (g T) for a slow, even one.
    """

    def __init__(self, case: Case, wave_speed_m_s: float) -> None:
        self.case = case
        self.wave_speed_m_s = wave_speed_m_s
        self.points = case.throttle.outline
        self.distances = [point[0] for point in self.points]
        self.inertias = [0.0]  # head per unit of dQ/dt, from the intake to each point
        for a, b in pairwise(self.points):
            self.inertias.append(self.inertias[-1] + (b[0] - a[0]) / (G * area(a[3])))
        self.mean_area_m2 = case.pipe.length_m / (G * self.inertias[-1])

    def flows(self, from_pct: float, to_pct: float, duration_s: float) -> list[float]:
        """The flow at each step of the stroke, by backward Euler."""
        case = self.case
        inertia = self.inertias[-1] * STEPS / duration_s
        resistance = case.pipe.resistance(case.flow_m3_s)
        flows = [case.flow_m3_s if from_pct else 0.0]
        for step in range(1, STEPS + 1):
            loss = case.model.valve_loss(from_pct + (to_pct - from_pct) * (step / STEPS))
            push = case.head_m + inertia * flows[-1]
            total = resistance + loss * case.pipe.outlet_velocity_head
            flows.append(2 * push / (inertia + math.sqrt(inertia * inertia + 4 * total * push)))
        return flows

    def closing(self, duration_s: float, share: float = 1.0) -> tuple[float, float]:
        """(the greatest rise at the valve, the deepest vacuum anywhere on a rebound of `share` of it)."""
        case = self.case
        flows = self.flows(case.opening_pct, 0.0, duration_s)
        times = [duration_s * step / STEPS for step in range(STEPS + 1)]

        def surge(at_m: float, step: int) -> float:
            round_trip_s = 2 * (at_m - self.distances[0]) / self.wave_speed_m_s
            change = interpolate(times, flows, times[step] - round_trip_s) - flows[step]
            return formulas.joukowsky_head(self.wave_speed_m_s, change / self.mean_area_m2)

        rise_m = max(surge(self.distances[-1], step) for step in range(STEPS, 0, -4))
        places = [(x, z) for x, z, *_ in self.points]
        places.append((case.model.points[case.pipe.apex][0], case.model.top_m))
        return rise_m, max(z - case.level_m + share * surge(x, STEPS) for x, z in places)

    def opening(self, duration_s: float) -> float:
        """The deepest vacuum at the apex while the column gathers speed."""
        case = self.case
        flows = self.flows(0.0, case.opening_pct, duration_s)
        inertia = interpolate(self.distances, self.inertias, case.model.points[case.pipe.apex][0])
        resistance = case.pipe.apex_resistance(case.flow_m3_s)
        moving = max(resistance * b * b + inertia * (b - a) * STEPS / duration_s for a, b in pairwise(flows))
        top_m = case.model.top_m if case.siphon.air_chamber else case.pipe.apex_m
        return top_m - case.level_m + moving


def surge(case: Case) -> Check:
    siphon, length, valve = case.siphon, case.length, case.siphon.discharge_valve
    ratio = siphon.dimension_ratio or USUAL_RATIOS[siphon.material]
    modulus_pa = materials.modulus(siphon.material, SURGE_DURATION_S)
    wave_speed = formulas.wave_speed(modulus_pa, ratio, case.site.reservoir.water_temperature)
    round_trip_s = 2 * case.pipe.length_m / wave_speed
    stroke = Stroke(case, wave_speed)
    sudden_m = formulas.joukowsky_head(wave_speed, case.flow_m3_s / stroke.mean_area_m2)
    found = Check("surge", source="Joukowsky; rigid water column")
    found.details = {"wave_speed_m_s": wave_speed, "round_trip_s": round_trip_s, "sudden_closure_m": sudden_m}
    found.working = [
        f"Wave speed a = {case.show('speed', wave_speed)} at DR {ratio:g}; 2L/a = {round_trip_s:.2f} s",
        f"A sudden closure: a V / g = {length(sudden_m)}",
    ]
    if valve is None:
        found.add(
            "warn",
            f"Not checked: the site file has no discharge_valve. Shutting the pipe in under "
            f"{round_trip_s:.2g} s would raise the pressure by {length(sudden_m)}.",
            "Add the discharge_valve with its travel_time.",
        )
    elif case.flow_m3_s <= 0:
        found.add("pass", "Nothing flows, so there is no surge.")
    else:
        _judge(case, found, stroke, valve.travel_time, round_trip_s)
        if siphon.dimension_ratio is None and siphon.material != "corrugated-pe":
            found.add(
                "warn",
                f"The site file has no dimension_ratio; DR {ratio:g} was assumed.",
                "Add dimension_ratio to the siphon.",
            )
    return found


def _judge(case: Case, found: Check, stroke: Stroke, travel_s: float, round_trip_s: float) -> None:
    model, length = case.model, case.length
    share = case.opening_pct / 100
    rise_m, rebound_m = stroke.closing(travel_s * share)
    opening_m = stroke.opening(travel_s * share)
    wall_pa = materials.wall_limit_pa(case.siphon.model_copy(update={"load_duration": SURGE_DURATION_S}))
    limit_m = min(model.boiling_vacuum_m, math.inf if wall_pa is None else wall_pa / model.pascals_per_metre)
    harm = "part the water column" if limit_m == model.boiling_vacuum_m else "buckle the pipe"
    found.value, found.limit = rebound_m, limit_m
    found.details |= {"rise_m": rise_m, "rebound_vacuum_m": rebound_m, "opening_vacuum_m": opening_m}
    found.working += [
        f"Closing in {travel_s * share:.3g} s: a ΔV / g = {length(rise_m)}, for the most speed lost in 2L/a",
        f"Deepest vacuum on the rebound {length(rebound_m)}; at the apex while opening {length(opening_m)}",
    ]
    found.add(
        "pass",
        f"Closing in {travel_s * share:.3g} s raises the pressure by up to {length(rise_m)}, "
        f"and the rebound draws a vacuum of up to {length(max(rebound_m, 0))}.",
    )
    sudden = travel_s <= round_trip_s
    if rebound_m >= limit_m or sudden:
        slower = _slow_enough(stroke, max(travel_s, round_trip_s) * share, limit_m)
        mend = f"Use a valve with a travel time of {math.ceil(slower / share)} s or more." if slower else ""
        if sudden:
            found.add("warn", f"That is within the wave's round trip of {round_trip_s:.2g} s.", mend)
        if rebound_m >= limit_m:
            # For a slow closure the estimate is an upper bound, so a design fails only on a part of it.
            certain = stroke.closing(travel_s * share, LEAST_SHARE)[1] >= limit_m > model.top_m - case.level_m
            found.add(
                "fail" if sudden or certain else "warn",
                f"At {length(limit_m)} it can {harm}.",
                mend or "No closing time is slow enough: mend the vacuum at rest first.",
            )
    if opening_m >= limit_m > model.deepest_vacuum(case.level_m, case.flow_m3_s):
        found.add(
            "warn",
            f"Opening as fast draws {length(opening_m)} for a moment, which can {harm}.",
            "Open the valve more slowly.",
        )


def _slow_enough(stroke: Stroke, duration_s: float, limit_m: float) -> float | None:
    if stroke.case.model.top_m - stroke.case.level_m >= limit_m:
        return None
    for _ in range(40):
        duration_s *= 1.3
        if stroke.closing(duration_s)[1] < limit_m:
            return duration_s
    return None
