"""The numbers that a board's controller needs, worked out from the site file. Levels are over the datum."""

import math
from itertools import pairwise
from typing import Any

from gateway.board.wiring import datum, level_range
from gateway.errors import InputError
from gateway.plan.rows import millimetres, stage_rows
from gateway.site import Siphon, Site
from gateway.site.hydraulics import SiphonModel, Storage
from gateway.site.pipework import DischargeValve
from shared_model.pipe import area
from shared_model.water import G
from shared_model.weir import weir_flow

MOST_SURFACES = 32  # rows of the storage table that a board keeps
MOST_PEAKS = 8
GAUGE_ERROR_M = 0.12  # its offset, noise and waves
SHUTTING_SURGE_M = 5.0  # of head at the valve
OPENING_SURGE_M = 0.3  # of extra vacuum at the apex: the width of the band that the throttle works in
ACTIVE_STROKE = 0.4  # the part of a valve's stroke in which most of the flow changes
SLOWEST_WAVE_M_S = 200.0  # polyethylene; stiffer pipe reflects sooner
# Only firmware 0.1.0 read level_time_s, tailwater_band_m and prime_ms. They are a part of its fingerprint.
OBSERVER_FALL_M = 0.008
UNKNOWN_FALL_M_S = 2e-5  # assumed at full flow where the site has no storage table and no rate limit


def control_settings(site: Site, siphon: Siphon) -> dict[str, Any]:
    """Plain JSON values. Raises InputError for a siphon that the firmware could not run."""
    _require_controllable(site, siphon)
    assert siphon.discharge_valve and siphon.priming
    model = SiphonModel(site, siphon)
    zero = datum(site)
    flows = full_flows(site)
    full_flow = flows[siphon.id]
    surfaces = _surfaces(site, sum(flows.values()))
    fastest_fall = sum(flows.values()) / min(surface for _, surface in surfaces)
    outlet, weir = site.outlet, siphon.sensors.weir_head
    routine = site.control.routine_checks
    for_a_stream = site.limits.min_flow or site.limits.max_flow_change_per_hour
    settings = {
        "pipe": [
            [[x, z - zero, loss, bore] for x, z, loss, bore in _essential_points(model)],
            model.pipe.method,
            model.pipe.coefficient,
            siphon.entrance_loss,
            siphon.exit_loss,
            site.reservoir.water_temperature,
        ],
        "peaks": _peaks(model, full_flow),
        "valve_curve": [list(point) for point in model.valve_points],
        "full_flow_m3_s": full_flow,
        "share": full_flow / sum(flows.values()),
        "top_m": model.top_m - zero,
        "invert_m": model.invert_m - zero,
        "chamber_m": model.chamber_height_m,
        "intake_area_m2": model.intake_area_m2,
        "vortex_suppressor": siphon.intake.vortex_suppressor,
        "breaker": siphon.vacuum_breaker is not None,
        "intake_ms": round(siphon.intake.travel_time * 1000) if siphon.intake.valve == "motorised" else 0,
        "air_pressure_pa": model.air_pressure_pa,
        "temperature_c": site.reservoir.water_temperature,
        "vapour_margin_m": site.limits.vapour_margin,
        "collapse_vacuum_m": model.collapse_vacuum_m,
        "max_flow_m3_s": site.limits.max_flow,
        "weir_rating": weir_flow(1.0, weir.angle) if weir else 0,
        "tailwater_m": outlet.level - zero,
        "max_tailwater_m": None if outlet.max_level is None else outlet.max_level - zero,
        "tailwater_band_m": min(0.2, max(0.03, ((outlet.max_level or 0) - outlet.level) / 3)),
        "low_supply_v": site.limits.low_supply,
        "freezing_c": site.limits.freezing,
        "rate_m_s": site.reservoir.max_drawdown_rate,
        "surfaces": surfaces,
        "fastest_fall_m_s": fastest_fall,
        "level_time_s": min(1200.0, max(240.0, OBSERVER_FALL_M / fastest_fall)),
        "restart_above_m": site.control.restart_above,
        "on_sensor_loss": site.control.on_sensor_loss,
        "on_freeze": site.control.on_freeze,
        "blind_s": round(site.control.blind_time),
        **_strokes(model, full_flow, siphon.discharge_valve.travel_time),
        **_motor(siphon.discharge_valve),
        **_pump(model, zero),
        "foot_valve": siphon.intake.valve == "foot",
        "high_level_m": None if site.reservoir.high_level is None else site.reservoir.high_level - zero,
        "routine_checks": not (siphon.priming.method == "fill" or for_a_stream)
        if routine is None
        else routine,
        "requested_checks": site.control.requested_checks,
        "min_flow_m3_s": site.limits.min_flow,
        "ramp_m3_s": site.limits.max_flow_change_per_hour,
        "most_correction_m": site.control.max_correction,
        "datum_mm": millimetres(zero),
        "start_mm": millimetres(site.reservoir.level),
        "storage": site.reservoir.storage is not None,
        "sensor": level_range(site, siphon),
        "stages": stage_rows(site),
    }
    return {key: _rounded(value) for key, value in settings.items()}


def full_flows(site: Site) -> dict[str, float]:
    """Each siphon's flow when wide open at the start, by which they share the site's limits."""
    level = site.reservoir.level
    flows = {}
    for siphon in site.siphons:
        model = SiphonModel(site, siphon)
        head = max(0.2, model.pipe.head(level, site.outlet.level))
        flows[siphon.id] = model.flow(model.pipe.outlet_m + head, model.pipe.outlet_m)
    return flows


def _require_controllable(site: Site, siphon: Siphon) -> None:
    place, priming = f'{site.source}: siphon "{siphon.id}"', siphon.priming
    faults = []
    if siphon.discharge_valve is None:
        faults.append(
            f"{place} has no discharge valve for the controller to drive. "
            'Add [siphon.discharge_valve] with type = "butterfly" and travel_time = "30 s".'
        )
    if not priming or not priming.capacity or (priming.method == "vacuum" and not priming.ultimate_vacuum):
        faults.append(
            f"{place} does not describe its pump. Write priming = "
            '{ method = "vacuum", capacity = "100 L/min", ultimate_vacuum = "78 kPa" } '
            'or { method = "fill", capacity = "5 L/s" }.'
        )
    needs = {
        "a max_drawdown_rate": site.reservoir.max_drawdown_rate,
        "stages to follow": site.stages,
        "a max_flow_change_per_hour to keep": site.limits.max_flow_change_per_hour,
    }
    if (need := next(filter(needs.get, needs), None)) and not site.reservoir.storage:
        faults.append(
            f"{site.source}: [reservoir] has {need} but no storage, so no flow can be worked "
            'out for it. Two rough rows will do: storage = [["100 m", "0 m^3"], ["104 m", "40000 m^3"]].'
        )
    if faults:
        raise InputError("\n".join(faults))


def _rounded(value: Any) -> Any:
    """To the digits that a board keeps, so that a settings fingerprint is the same on every host."""
    if isinstance(value, float):
        return float(f"{value:.6g}")
    return [_rounded(item) for item in value] if isinstance(value, list) else value


def _essential_points(model: SiphonModel) -> list[list[float]]:
    """The ends, the apex and each change of diameter, with the losses between: the same flow and gauge."""
    kept: list[list[float]] = []
    for i, point in enumerate(model.points):
        if i in (0, model.pipe.apex, len(model.points) - 1) or point[3] != kept[-1][3]:
            kept.append(list(point))
        else:
            kept[-1][2] += point[2]
    return kept


def _peaks(model: SiphonModel, flow_m3_s: float) -> list[list[float]]:
    """[depth below the gauge, resistance beyond the gauge's] of each place where the vacuum can peak."""
    at_gauge = model.pipe.apex_resistance(flow_m3_s)
    places = [(0.0, 0.0)] + [(model.top_m - z, r - at_gauge) for _, z, r in model.pipe.stations(flow_m3_s)]
    # True flows may be well over the model's.
    squares = (1.8 * flow_m3_s**2 * step / 40 for step in range(41))
    deepest = {max(places, key=lambda place: place[1] * squared - place[0]) for squared in squares}
    peaks = [list(place) for place in sorted(deepest, key=lambda place: place[1])]
    while len(peaks) > MOST_PEAKS:  # merge the nearest pair into a place that is worse than both
        i = min(range(1, len(peaks) - 1), key=lambda i: peaks[i + 1][0] - peaks[i][0])
        peaks[i][1] = peaks.pop(i + 1)[1]
    return peaks


def _surfaces(site: Site, flow_m3_s: float) -> list[list[float]]:
    """[lowest level, surface area] of each band of the reservoir, from the top down."""
    if not site.reservoir.storage:
        return [[0.0, flow_m3_s / UNKNOWN_FALL_M_S]]
    storage, target = Storage(site.reservoir.storage), site.reservoir.target
    top = site.reservoir.level + 1
    edges = [target, *(level for level in storage.levels_m if target < level < top), top]
    if len(edges) > MOST_SURFACES + 1:
        edges = [target + (top - target) * i / MOST_SURFACES for i in range(MOST_SURFACES + 1)]
    return [
        [low - datum(site), max(1.0, (storage.volume_m3(high) - storage.volume_m3(low)) / (high - low))]
        for low, high in reversed(list(pairwise(edges)))
    ]


def _strokes(model: SiphonModel, flow_m3_s: float, travel_s: float) -> dict[str, int]:
    """The shortest strokes that keep the column's inertia, L/g dV/dt, within bounds."""
    inertias = [(b[0] - a[0]) / area(a[3]) * flow_m3_s / G for a, b in pairwise(model.points)]  # m s
    shut_s = max(
        travel_s,
        sum(inertias) / (ACTIVE_STROKE * SHUTTING_SURGE_M),
        2 * model.pipe.length_m / SLOWEST_WAVE_M_S / ACTIVE_STROKE * 2,
    )
    open_s = max(shut_s, sum(inertias[: model.pipe.apex]) / (ACTIVE_STROKE * OPENING_SURGE_M))
    head_m = max(0.3, model.pipe.head(model.site.reservoir.target, model.site.outlet.level))
    return {
        "travel_ms": round(travel_s * 1000),
        "stroke_ms": round(shut_s * 1000),
        "open_stroke_ms": round(open_s * 1000),
        "settle_s": math.ceil(
            min(120, 3 + 2 * sum(inertias) / head_m)
        ),  # four of the column's time constants
    }


def _motor(valve: DischargeValve) -> dict[str, Any]:
    return {
        "closing_ms": round(1000 * (valve.closing_time or valve.travel_time)),
        "start_delay_ms": round(1000 * valve.start_delay),
        "shortest_pulse_ms": round(1000 * valve.shortest_pulse),
        "reversal_ms": round(1000 * valve.reversal_pause),
        "positioner": valve.actuator == "4-20mA",
    }


def _pump(model: SiphonModel, zero: float) -> dict[str, Any]:
    priming, reservoir = model.siphon.priming, model.site.reservoir
    assert priming and priming.capacity
    fill = priming.method == "fill"
    ultimate_m = (priming.ultimate_vacuum or 0) / model.pascals_per_metre
    atmosphere_m = model.air_pressure_pa / model.pascals_per_metre
    volume_m3 = model.volume_m3 + model.chamber_m3
    levels = [reservoir.target + (reservoir.level - reservoir.target) * i / 3 for i in range(4)]
    if fill:
        times = [volume_m3 / priming.capacity] * len(levels)
        slowest_m3_s = priming.capacity
    else:
        # The pump slows toward its ultimate vacuum. It thins the air, then sweeps the volume at that vacuum.
        lifts = [min(max(0.0, model.top_m - level), 0.9 * atmosphere_m) for level in levels]
        speeds = [priming.capacity * max(0.15, 1 - lift / ultimate_m) for lift in lifts]
        times = [
            volume_m3 / speed * (1 + 0.6 * math.log(atmosphere_m / (atmosphere_m - lift)))
            for lift, speed in zip(lifts, speeds, strict=True)
        ]
        slowest_m3_s = 0.15 * priming.capacity
    surface_m2 = model.chamber_m3 / model.chamber_height_m if model.chamber_m3 else area(model.points[0][3])
    # On the way up, the vacuum stands still while a reach that does not rise fills.
    legs = pairwise(model.points[: model.pipe.apex + 1])
    level_m3 = sum(area(a[3]) * (b[0] - a[0]) for a, b in legs if b[1] - a[1] < 0.01 * (b[0] - a[0]))
    # The water that the pump draws over the crest adds its own losses to the plateau.
    drawn_m3_s = 1.5 * priming.capacity
    plateau_m = model.pipe.apex_resistance(drawn_m3_s) * drawn_m3_s**2
    return {
        "fill": fill,
        "clear_rise": model.chamber_height_m / 2 > plateau_m + GAUGE_ERROR_M,
        "ultimate_m": ultimate_m,
        "prime_levels_m": [level - zero for level in levels],
        "prime_times_s": times,
        "prime_ms": round(times[-1] * 1000),
        "stall_fraction": 0.1 + 3 * level_m3 / volume_m3,
        "steady_s": math.ceil(min(90, max(8, 0.05 * surface_m2 / slowest_m3_s))),
        "pump_run_ms": round(1000 * (priming.longest_run or 2 * times[0] + 120)),
        "pump_rest_ms": round(1000 * priming.shortest_rest),
    }
