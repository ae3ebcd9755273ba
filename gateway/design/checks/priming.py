"""Whether the pump can prime the siphon, and how long it takes."""

import math
from itertools import pairwise

from gateway.design import formulas
from gateway.design.case import Case
from gateway.design.results import Check
from gateway.quantities.display import duration
from gateway.site.hydraulics import SiphonModel
from shared_model.pipe import area

STEPS = 20  # of the rise to the crest
ADVISED_TIME_S = 600.0  # the time for which a pump is suggested where the site file has none
PUMP_RESERVE = 0.9  # of its ultimate vacuum; beyond this a pump a little off its rating never gets there


def priming(case: Case) -> Check:
    model, pump, show = case.model, case.siphon.priming, case.show
    volume_m3 = model.volume_m3 + model.chamber_m3
    air_m3 = air_volume(model, case.level_m)
    needed_m = max(model.top_m - case.level_m, 0.0)
    found = Check("priming", source="Pump-down of the air in the pipe; filling by volume")
    found.details = {
        "volume_m3": volume_m3,
        "air_volume_m3": air_m3,
        "vacuum_needed_m": needed_m,
        "vacuum_time_s": None,
        "fill_time_s": None,
    }
    found.working = [
        f"Pipe and chamber hold {show('small_volume', volume_m3)}; with the discharge shut, "
        f"{show('small_volume', air_m3)} of that is air"
    ]
    if needed_m == 0:
        found.add("pass", "The reservoir stands above the whole pipe, which fills when it is vented.")
        return found
    found.add(
        "pass",
        f"Priming replaces {show('small_volume', air_m3)} of air, by filling or by a vacuum of "
        f"{show('vacuum', needed_m * model.pascals_per_metre)}.",
    )
    if pump is None or pump.capacity is None:
        lacking = "priming pump" if pump is None else "capacity for the pump"
        found.add(
            "warn",
            f"The time is not known: the site file has no {lacking}.",
            f"Add priming with its capacity. Filling in {duration(ADVISED_TIME_S)} takes "
            f"{show('air_flow', air_m3 / ADVISED_TIME_S)}.",
        )
    else:
        found.details["fill_time_s"] = air_m3 / pump.capacity
        found.details["vacuum_time_s"] = vacuum_time(model, case.level_m, pump.capacity, pump.ultimate_vacuum)
    if pump is not None and pump.method == "vacuum":
        _by_vacuum(case, found, needed_m)
    elif pump is not None and pump.capacity is not None:
        _by_filling(case, found, pump.capacity)
    if (
        pump is not None
        and case.siphon.discharge_valve is None
        and (case.free_outlet or pump.method == "fill")
    ):
        found.add(
            "warn", "Nothing shuts the outlet meanwhile.", "Add a discharge_valve, or cap the end by hand."
        )
    return found


def _by_vacuum(case: Case, found: Check, needed_m: float) -> None:
    model, show, pump = case.model, case.show, case.siphon.priming
    assert pump is not None
    needed_pa = needed_m * model.pascals_per_metre
    reach_m = min((pump.ultimate_vacuum or math.inf) / model.pascals_per_metre, model.boiling_vacuum_m)
    found.value, found.limit = needed_m, reach_m
    stronger = f"Use a pump that reaches {show('vacuum', needed_pa / PUMP_RESERVE)}, or prime by filling."
    if needed_m >= model.boiling_vacuum_m:
        found.add("fail", "The water boils before it gets there.", "Lower the apex.")
        return
    if needed_m >= reach_m:
        found.add("fail", f"The pump reaches only {show('vacuum', pump.ultimate_vacuum or 0)}.", stronger)
        return
    if pump.capacity is not None:
        time_s = found.details["vacuum_time_s"]
        ideal_s = formulas.pump_down_time(
            found.details["air_volume_m3"],
            pump.capacity,
            model.air_pressure_pa,
            model.air_pressure_pa - needed_pa,
        )
        found.details["pump_down_time_s"] = ideal_s
        found.working += [
            f"Pumping that air down as a closed volume: (V/S) ln(p₀/p₁) = {duration(ideal_s)}",
            f"With water taking its place, and the pump slowing as the vacuum deepens: {duration(time_s)}",
        ]
        found.add(
            "pass",
            f"The vacuum pump takes about {duration(time_s)}; a water pump of its capacity would take "
            f"{duration(found.details['fill_time_s'])}.",
        )
        _longest_run(case, found, time_s)
    if pump.ultimate_vacuum is None:
        found.add(
            "warn",
            "The site file has no ultimate_vacuum, so the pump was taken as ideal.",
            "Add ultimate_vacuum to priming.",
        )
    elif needed_m > PUMP_RESERVE * reach_m:
        found.add(
            "warn", f"That is close to the {show('vacuum', pump.ultimate_vacuum)} it can reach.", stronger
        )
    elif model.gauge_vacuum(case.level_m, case.flow_m3_s) >= reach_m:
        found.add("pass", "It cannot pull against the running vacuum, so a purge has to throttle first.")


def _by_filling(case: Case, found: Check, capacity_m3_s: float) -> None:
    show, intake = case.show, case.siphon.intake
    time_s = found.details["fill_time_s"]
    found.value, found.unit = capacity_m3_s, "m3/s"
    found.working.append(f"Filling: volume / capacity = {duration(time_s)}")
    if intake.valve != "none":
        found.add("pass", f"Filling against the intake valve takes {duration(time_s)}.")
        _longest_run(case, found, time_s)
        return
    found.limit = found.details["drain_back_m3_s"] = back = drain_back(case.model, case.level_m)
    found.working.append(f"With the pipe full, {show('flow', back)} runs back down the inlet leg")
    mend = 'Fit a foot valve and write intake = { valve = "foot" }, or prime by vacuum.'
    outrun = f"{show('flow', back)} drains back, against the pump's {show('flow', capacity_m3_s)}"
    if capacity_m3_s > back:
        found.details["fill_time_s"] = time_s = found.details["air_volume_m3"] / (capacity_m3_s - back)
        found.add("pass", f"With no intake valve {outrun}, so filling takes up to {duration(time_s)}.")
        _longest_run(case, found, time_s)
    elif "valve" in intake.model_fields_set:
        found.details["fill_time_s"] = None
        found.add("fail", f"With no intake valve {outrun}: the pipe never fills.", mend)
    else:
        found.add(
            "warn",
            f"Filling takes {duration(time_s)} if the intake can be shut, which the site file does not say. "
            f"If not, {outrun} and the pipe never fills.",
            mend,
        )


def _longest_run(case: Case, found: Check, time_s: float) -> None:
    longest_s = case.siphon.priming.longest_run if case.siphon.priming else None
    if longest_s is not None and time_s > longest_s:
        found.add(
            "warn",
            f"That is more than the pump's longest run of {duration(longest_s)}.",
            "Use a larger pump, or one that may run for longer.",
        )


def air_volume(model: SiphonModel, water_m: float) -> float:
    """The air in the pipe with the discharge shut and the water at this elevation in the inlet leg."""
    flooded = 0.0
    for (x0, z0, _, diameter), (x1, z1, *_) in pairwise(model.points[: model.pipe.apex + 1]):
        wet = 1.0 if z1 <= water_m else max(water_m - z0, 0.0) / (z1 - z0) if z1 > z0 else 0.0
        flooded += wet * (x1 - x0) * area(diameter)
        if wet < 1:
            break
    return model.volume_m3 + model.chamber_m3 - flooded


def vacuum_time(
    model: SiphonModel, level_m: float, capacity_m3_s: float, ultimate_pa: float | None = None
) -> float | None:
    """Seconds to prime by vacuum; None if the pump cannot.

    The free air that it moves falls in a straight line from its capacity to nothing at its ultimate vacuum.
    """
    air_pa, per_metre = model.air_pressure_pa, model.pascals_per_metre
    ultimate_pa = min(ultimate_pa or air_pa, air_pa)
    if model.top_m - level_m >= min(ultimate_pa / per_metre, model.boiling_vacuum_m):
        return None
    crest_m = max(model.invert_m - level_m, 0.0)
    # (vacuum in metres, air left): up the inlet leg, over the crest into the outlet leg, then up the chamber.
    path = [(crest_m * i / STEPS, air_volume(model, level_m + crest_m * i / STEPS)) for i in range(STEPS + 1)]
    path.append((crest_m, model.chamber_m3))
    crown_m = max(model.crown_m - level_m, 0.0)
    path += [(crown_m, model.chamber_m3), (max(model.top_m - level_m, 0.0), 0.0)]
    time_s = 0.0
    for (h0, v0), (h1, v1) in pairwise(path):
        free_air_m3 = ((air_pa - h0 * per_metre) * v0 - (air_pa - h1 * per_metre) * v1) / air_pa
        time_s += free_air_m3 / (capacity_m3_s * (1 - (h0 + h1) / 2 * per_metre / ultimate_pa))
    return time_s


def drain_back(model: SiphonModel, level_m: float) -> float:
    """The flow back down the inlet leg of a full pipe that is vented at the top."""
    head_m, flow = max(model.top_m - level_m, 0.0), area(model.points[0][3])
    for _ in range(8):
        flow = math.sqrt(head_m / model.pipe.apex_resistance(flow))
    return flow
