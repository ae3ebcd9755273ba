"""Puts what the checks know into Estimates, each with an interval meant to hold 95 times in 100."""

import math

from gateway.diagnosis import numbers as n
from gateway.diagnosis.estimates import Estimate
from gateway.diagnosis.level import LevelCheck
from gateway.diagnosis.margins import MarginCheck
from gateway.diagnosis.reading import Reading
from gateway.site.hydraulics import SiphonModel
from shared_model.weir import weir_flow

Fields = dict[str, Estimate | None]


def estimate(value: float, error: float) -> Estimate:
    return Estimate(value, n.INTERVAL_SIGMAS * error)


def time_to_cover(distance: float, distance_error: float, rate: float, rate_error: float) -> Estimate | None:
    """None unless the rate is clearly towards it."""
    if distance <= 0:
        return Estimate(0.0, 0.0)
    if rate <= n.INTERVAL_SIGMAS * rate_error or distance > rate * n.LONGEST_FORECAST_S:
        return None
    latest_s = (distance + n.INTERVAL_SIGMAS * distance_error) / (rate - n.INTERVAL_SIGMAS * rate_error)
    return Estimate(distance / rate, latest_s - distance / rate)


def of_level(model: SiphonModel, level: LevelCheck, now_s: float) -> Fields:
    trend = level.trend
    level_m, error_m = trend.at(now_s), math.hypot(trend.error_at(now_s), level.sensor_error_m)
    rate_m_s, rate_error_m_s = -trend.rate, math.sqrt(trend.rate_variance)
    to_go_m = level_m - model.site.reservoir.target
    return {
        "level_m": estimate(level_m, error_m),
        "drawdown_rate_m_s": estimate(rate_m_s, rate_error_m_s),
        "target_in_s": time_to_cover(
            to_go_m, error_m, rate_m_s, math.hypot(rate_error_m_s, n.RATE_DOUBT * rate_m_s)
        ),
    }


def of_weir(head_m: float, angle_deg: float) -> Estimate:
    flow_m3_s, higher_m3_s = (weir_flow(max(head_m, 0.0) + by, angle_deg) for by in (0, n.WEIR_LEVEL_ERROR_M))
    return estimate(flow_m3_s, math.hypot(higher_m3_s - flow_m3_s, n.WEIR_ERROR * flow_m3_s))


def of_pipe(model: SiphonModel, reading: Reading, sinking: tuple[float, float] | None) -> Fields:
    """`sinking` is the rate at which the chamber's surface sinks, and its error."""
    kpa_per_m, full_m = model.pascals_per_metre / 1000, model.top_m - reading.level_m + reading.clear_m
    flow_error = 0.5 if reading.air_fraction > 1 else reading.flow_error
    fields: Fields = {
        "flow_m3_s": estimate(reading.flow_m3_s, flow_error * reading.flow_m3_s),
        "predicted_vacuum_kpa": estimate(
            full_m * kpa_per_m, math.hypot(reading.added_error_m, n.OFFSET_M / 2) * kpa_per_m
        ),
    }
    if not model.chamber_m3:
        return fields
    height_m, area_m2 = reading.chamber_height_m, reading.chamber_m2
    depth_m = min(reading.air_m, height_m)
    fields["air_m3"] = estimate(depth_m * area_m2, reading.air_error_m * area_m2)
    fields["air_fraction"] = estimate(depth_m / height_m, reading.air_error_m / height_m)
    if sinking:
        free_m2 = area_m2 * reading.pressure_ratio
        fields["air_inflow_m3_s"] = estimate(sinking[0] * free_m2, sinking[1] * free_m2)
        fields["next_purge_s"] = time_to_cover(n.PURGE_AT * height_m - depth_m, reading.air_error_m, *sinking)
    return fields


def of_margins(
    model: SiphonModel, reading: Reading, margins: MarginCheck, level: LevelCheck, has_barometer: bool
) -> Fields:
    error_m = math.hypot(reading.vacuum_error_m, 2 * reading.flow_error * margins.beyond_apex_m)
    vapour_error_m = error_m if has_barometer else math.hypot(error_m, n.WEATHER_ERROR_M)
    fields: Fields = {"vapour_margin_m": estimate(margins.boiling_m - margins.deepest_m, vapour_error_m)}
    fall_m = margins.fall_to_margin_m()
    if fall_m <= max(reading.level_m - model.site.reservoir.target, 0.0):
        rate_error_m_s = math.sqrt(level.trend.rate_variance)
        fields["vapour_limit_in_s"] = time_to_cover(fall_m, vapour_error_m, -level.trend.rate, rate_error_m_s)
    if model.collapse_vacuum_m is not None:
        axis_error_m = math.hypot(error_m, reading.air_error_m)  # the gauge is over the axis, through the air
        fields["collapse_margin_m"] = estimate(model.collapse_vacuum_m - margins.on_axis_m, axis_error_m)
    return fields
