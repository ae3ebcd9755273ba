"""Home Assistant's device discovery: one retained message describes a siphon and all its entities."""

from typing import Any

from gateway.alarms.codes import ALARMS
from gateway.site import Site
from gateway.site.services import Mqtt
from gateway.version import VERSION

BIRTH_TOPIC = "homeassistant/status"
COMMAND_LIFE_S = 60
MISSED_TELEMETRY = 3  # then an entity is unavailable

# key in telemetry: name, device class, unit, factor, decimals. Home Assistant converts to its user's units.
_MEASUREMENTS = {
    "reservoir_level_m": ("Reservoir level", "distance", "m", 1, 2),
    "planned_level_m": ("Planned level", "distance", "m", 1, 2),
    "outlet_level_m": ("Outlet level", "distance", "m", 1, 2),
    "apex_vacuum_kpa": ("Vacuum", "pressure", "kPa", 1, 1),
    "discharge_valve_pct": ("Discharge valve", None, "%", 1, 0),
    "flow_m3_s": ("Flow", "volume_flow_rate", "m³/h", 3600, 1),
    "vapour_margin_m": ("Vapour margin", "distance", "m", 1, 2),
    "air_fraction": ("Air in the chamber", None, "%", 100, 0),
}
# key: name, device class, condition
_CONDITIONS = {
    "pump": ("Pump", "running", "value_json.pump"),
    "primed": ("Primed", None, "value_json.primed"),
    "bench": ("Bench mode", "problem", "value_json.bench"),
    "board": ("Board needs deploying", "problem", "value_json.board not in ('ok', none)"),
    "alarm": ("Any alarm", "problem", "value_json.alarms"),
    **{code: (kind.title, "problem", f"'{code}' in value_json.alarms") for code, kind in ALARMS.items()},
}


def topic(site: Site, siphon_id: str) -> str:
    return f"homeassistant/device/{site.id}/{siphon_id}/config"


def device_configs(
    site: Site, siphon_id: str, settings: Mqtt, commands: tuple[str, ...]
) -> list[dict[str, Any]]:
    """To send in turn. Home Assistant removes an entity when it is listed with its platform alone."""
    config = _config(site, siphon_id, settings, commands)
    if settings.remote_commands:
        return [config]
    gone = {name: {"platform": "button"} for name in (*commands, "ack")}
    return [config | {"components": config["components"] | gone}, config]


def _config(site: Site, siphon_id: str, settings: Mqtt, commands: tuple[str, ...]) -> dict[str, Any]:
    components = {
        "state": {"platform": "sensor", "name": "State", "value_template": "{{ value_json.state }}"}
    }
    components |= {key: _measurement(key, settings) for key in _MEASUREMENTS}
    for key, (name, device_class, condition) in _CONDITIONS.items():
        unknown = "'None' if value_json.stale else " * (key in ("pump", "primed"))
        template = f"{{{{ {unknown}'ON' if {condition} else 'OFF' }}}}"
        components[key] = {"platform": "binary_sensor", "name": name, "value_template": template}
        components[key] |= {"device_class": device_class} if device_class else {}
    if settings.remote_commands:
        root = f"siphon/{site.id}/{siphon_id}"
        components |= {name: _button(name, f"{root}/command") for name in (*commands, "ack")}
    device_id = f"siphonctl.{site.id}.{siphon_id}"  # no id has a dot, so no two siphons share this
    return {
        "device": {"identifiers": [device_id], "name": f"{site.title} siphon {siphon_id}", "model": "Siphon"},
        "origin": {"name": "siphonctl", "sw_version": VERSION},
        "availability_topic": f"siphon/{site.id}/status",
        "state_topic": f"siphon/{site.id}/{siphon_id}/telemetry",
        "components": {key: part | {"unique_id": f"{device_id}.{key}"} for key, part in components.items()},
    }


def _measurement(key: str, settings: Mqtt) -> dict[str, Any]:
    name, device_class, unit, factor, decimals = _MEASUREMENTS[key]
    value = f"value_json.{key}"
    scaled = value if factor == 1 else f"none if {value} is none else {value} * {factor}"
    return {
        "platform": "sensor",
        "name": name,
        "value_template": f"{{{{ {scaled} }}}}",
        "unit_of_measurement": unit,
        "state_class": "measurement",
        "suggested_display_precision": decimals,
        "expire_after": int(MISSED_TELEMETRY * settings.telemetry_interval) + 1,
    } | ({"device_class": device_class} if device_class else {})


def _button(command: str, command_topic: str) -> dict[str, Any]:
    template = (
        f'{{"id": "ha-{{{{ utcnow().timestamp() }}}}", "command": "{command}", "by": "Home Assistant", '
        f'"expires": "{{{{ (utcnow() + timedelta(seconds={COMMAND_LIFE_S})).isoformat() }}}}"}}'
    )
    name = "Acknowledge alarms" if command == "ack" else command.capitalize()
    return {"platform": "button", "name": name, "command_topic": command_topic, "command_template": template}
