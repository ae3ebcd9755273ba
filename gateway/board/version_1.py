"""The settings that firmware 0.1.0 was given, by which a board that still runs it is recognised.

They are a part of today's. Whoever changes the formula of one of these keys must keep the old one here,
or every such board would seem to have other settings. The tests pin fingerprints that 0.1.0 wrote.
"""

from typing import Any

from gateway.site import Siphon, Site

_WIRING = """
    loops shunt_ohms i2c contacts relays active_level breaker_normally_open valve_signal
"""
_CONTROL = """
    pipe peaks valve_curve full_flow_m3_s share top_m invert_m chamber_m intake_area_m2 vortex_suppressor
    breaker intake_ms air_pressure_pa temperature_c vapour_margin_m collapse_vacuum_m max_flow_m3_s
    weir_rating tailwater_m max_tailwater_m tailwater_band_m low_supply_v freezing_c rate_m_s surfaces
    fastest_fall_m_s level_time_s restart_above_m on_sensor_loss on_freeze blind_s travel_ms stroke_ms
    open_stroke_ms settle_s fill clear_rise ultimate_m prime_levels_m prime_times_s prime_ms
    stall_fraction steady_s pump_run_ms pump_rest_ms
"""
# Keys of the site file that have come since.
LATER_VALVE_KEYS = frozenset(("closing_time", "start_delay", "shortest_pulse", "reversal_pause"))
LATER_CONTROL_KEYS = frozenset(("routine_checks", "requested_checks", "max_correction"))
LATER_LIMITS = frozenset(("min_flow", "catchment", "max_flow_change_per_hour"))


def reduced(settings: dict[str, Any]) -> dict[str, Any]:
    """Today's settings as version 1 had them, without the fingerprint and what it does not cover."""
    return {
        "version": 1,
        **{key: settings[key] for key in ("site", "siphon", "datum_mm")},
        "wiring": {key: settings["wiring"][key] for key in _WIRING.split()},
        "control": {key: settings["control"][key] for key in _CONTROL.split()},
    }


def cannot_honour(site: Site, siphon: Siphon) -> bool:
    """Whether the site file asks for something that 0.1.0 does not do. To forbid checks asks for nothing."""
    valve, control = siphon.discharge_valve, site.control
    if site.stages or LATER_LIMITS & site.limits.model_fields_set:
        return True
    if valve is not None and LATER_VALVE_KEYS & valve.model_fields_set:
        return True
    return any(getattr(control, key) for key in LATER_CONTROL_KEYS & control.model_fields_set)
