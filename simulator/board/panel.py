"""How a virtual board is really wired, which need not be what its settings say."""

from functools import lru_cache
from typing import Any

from gateway.board.wiring import wiring_settings
from gateway.site import Siphon, Site
from shared_model.messages import CHAMBER_WET, LOW_FLOAT, OFF_SWITCH, SENSORS
from simulator.micropython.pico import AIR_VALVE, BREAKER_OPEN, INTAKE_SHUT, PUMP, VALVE_DRIVEN
from simulator.terminals import Drive, Signals

_FULL_DUTY = 65535
_CLOSED_AT = {
    "off_switch": (OFF_SWITCH, 0),
    "chamber_switch": (CHAMBER_WET, CHAMBER_WET),
    "low_level_float": (LOW_FLOAT, 0),
}


def panel_for(site: Site, siphon: Siphon) -> dict[str, Any]:
    """The panel as the site file describes it. To miswire a board, change this before opening it.

    inputs:      for each of the 8 channels, the index in SENSORS of what is wired there, or None
    converters:  how many ADS1115 are on the bus
    shunt_ohms:  as soldered
    relays:      name -> (pin, the level that energises it)
    contacts:    pin as text -> (flag, the value of that flag at which the contact is closed to ground)
    """
    wiring = wiring_settings(site, siphon)
    sensors = {loop[0]: SENSORS.index(name) for name, loop in wiring["loops"].items()}
    return {
        "inputs": [sensors.get(channel) for channel in range(8)],
        "converters": max(sensors) // 4 + 1,
        "shunt_ohms": wiring["shunt_ohms"],
        "scl": wiring["i2c"][2],
        "relays": {name: (pin, wiring["active_level"]) for name, pin in wiring["relays"].items()},
        "contacts": {str(pin): _CLOSED_AT[name] for name, pin in wiring["contacts"].items()},
        "breaker_normally_open": wiring["breaker_normally_open"],
        "valve_signal": wiring["valve_signal"],
    }


def contact_flags(signals: Signals) -> int:
    return (
        (OFF_SWITCH if signals.off_switch else 0)
        | (CHAMBER_WET if signals.chamber_wet else 0)
        | (LOW_FLOAT if signals.low_float else 0)
    )


@lru_cache
def drive_from(flags: int, open_ms: int, shut_ms: int, duty: int | None) -> Drive:
    """Most seconds are like the last, so the result is shared: copy it to change it."""
    return Drive(
        flags & PUMP != 0,
        flags & AIR_VALVE != 0,
        flags & BREAKER_OPEN != 0,
        flags & INTAKE_SHUT != 0,
        open_ms,
        shut_ms,
        None if duty is None else duty * 100 / _FULL_DUTY,
        flags & VALVE_DRIVEN != 0,
    )


def unpowered(panel: dict[str, Any]) -> Drive:
    return Drive(breaker_open=panel["breaker_normally_open"])
