"""How a siphon's sensors and relays are wired: the site file's word, or else the default."""

from typing import Any, NamedTuple

from gateway.errors import InputError
from gateway.quantities.display import Display
from gateway.site import Siphon, Site
from gateway.site.ranges import usual_ranges
from shared_model.messages import CONTACTS, RELAYS, SENSORS


class Channel(NamedTuple):
    """A fitted transmitter. Its range is in the units of SENSORS, with levels as elevations."""

    channel: int
    at_4ma: float
    at_20ma: float


def datum(site: Site) -> float:
    """The elevation that the board's levels are measured from, since its floats have only 32 bits."""
    return site.reservoir.target


def channels(site: Site, siphon: Siphon) -> dict[str, Channel]:
    """Every fitted transmitter, by its name in SENSORS. Raises InputError where two clash."""
    defaults = usual_ranges(site)
    found: dict[str, Channel] = {}
    for index, name in enumerate(SENSORS):
        loop = getattr(siphon.sensors, name)
        if loop is None and index >= 3:
            continue
        default = (index, *defaults[name])
        given = (loop.channel, loop.at_4ma, loop.at_20ma) if loop else default
        channel, low, high = (
            usual if value is None else value for value, usual in zip(given, default, strict=True)
        )
        scale = 100 if name == "valve_position" else 1
        place = f'{site.source}: siphon "{siphon.id}", sensors.{name}'
        if low == high:
            raise InputError(f"{place}: at_4ma and at_20ma are the same. Give the transmitter's range.")
        for other, taken in found.items():
            if taken.channel == channel:
                raise InputError(
                    f"{place}: channel {channel} is also that of {other}. "
                    "Give each sensor a channel of its own, from 0 to 7."
                )
        found[name] = Channel(int(channel), low * scale, high * scale)
    return found


def level_range(site: Site, siphon: Siphon) -> str:
    """Names the level sensor's range. A correction, and a run of readings, hold only while it stays."""
    loop, (low_m, high_m) = siphon.sensors.reservoir_level, usual_ranges(site)["reservoir_level"]
    given = (loop.at_4ma, loop.at_20ma) if loop else (None, None)
    return " ".join(
        f"{usual if end is None else end:.3f}" for end, usual in zip(given, (low_m, high_m), strict=True)
    )


def default_ranges(site: Site, siphon: Siphon) -> list[str]:
    """The fitted transmitters whose range the site file does not give in full."""
    loops = {name: getattr(siphon.sensors, name) for name in channels(site, siphon)}
    return [name for name, loop in loops.items() if not loop or None in (loop.at_4ma, loop.at_20ma)]


def describe_reading(site: Site, sensor: str, value: float) -> str:
    """A value in the units of a `Channel`, as people at the site read it."""
    if sensor in ("valve_position", "supply_voltage"):
        return f"{value:g} {'%' if sensor == 'valve_position' else 'V'}"
    kinds = {"apex_vacuum": "vacuum", "barometer": "vacuum", "water_temperature": "temperature"}
    return Display(site.units)(kinds.get(sensor, "length"), value)


def pins(siphon: Siphon) -> dict[str, int]:
    """The GP number of every fitted part. Raises InputError where two clash."""
    modulating = siphon.discharge_valve is not None and siphon.discharge_valve.actuator == "4-20mA"
    fitted = {
        "valve_open": not modulating,
        "valve_shut": not modulating,
        "valve_signal": modulating,
        "vacuum_breaker": siphon.vacuum_breaker is not None,
        "intake_valve": siphon.intake.valve == "motorised",
        "chamber_switch": siphon.sensors.chamber_switch,
        "low_level_float": siphon.sensors.low_level_float is not None,
    }
    place = f'siphon "{siphon.id}", board.pins'
    users: dict[int, str] = {}
    for name, pin in siphon.board.pins:
        if fitted.get(name, True) and users.setdefault(pin, name) != name:
            raise InputError(f"{place}: {users[pin]} and {name} are both on GP{pin}. Move one of them.")
    sda, scl = siphon.board.pins.sda, siphon.board.pins.scl
    if sda % 2 or scl % 4 != sda % 4 + 1:
        raise InputError(
            f"{place}: sda = {sda} and scl = {scl} are not on one of the Pico's I2C buses. "
            "Take an even GP number for sda and the next one for scl, such as 4 and 5."
        )
    return {name: pin for pin, name in users.items()}


def wiring_settings(site: Site, siphon: Siphon) -> dict[str, Any]:
    """What the firmware's drivers need to know, as plain JSON."""
    try:
        used = pins(siphon)
    except InputError as error:
        raise InputError(f"{site.source}: {error}") from error
    loops = {}
    for name, (channel, at_4ma, at_20ma) in channels(site, siphon).items():
        zero = datum(site) if name in ("reservoir_level", "outlet_level") else 0.0
        loops[name] = [channel, at_4ma - zero, at_20ma - zero]
    return {
        "loops": loops,
        "shunt_ohms": siphon.board.shunt_ohms,
        "i2c": [used["sda"] // 2 % 2, used["sda"], used["scl"]],
        "contacts": {name: used[name] for name in CONTACTS if name in used},
        "relays": {name: used[name] for name in RELAYS if name in used},
        "active_level": int(siphon.board.relays == "active-high"),
        "breaker_normally_open": bool(siphon.vacuum_breaker and siphon.vacuum_breaker.normally_open),
        "valve_signal": used.get("valve_signal"),
    }
