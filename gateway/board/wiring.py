"""How a siphon's sensors and relays are wired: the site file's word, or else the default."""

from typing import NamedTuple

from gateway.site import Siphon, Site
from shared_model.messages import SENSORS


class Channel(NamedTuple):
    """A fitted transmitter. Its range is in the units of SENSORS, with levels as elevations."""

    channel: int
    at_4ma: float
    at_20ma: float


def datum(site: Site) -> float:
    """The elevation that the board's levels are measured from, since its floats have only 32 bits."""
    return site.reservoir.target


def channels(site: Site, siphon: Siphon) -> dict[str, Channel]:
    """Every fitted transmitter, by its name in SENSORS."""
    defaults = {
        "reservoir_level": (site.reservoir.target - 2, site.reservoir.level + 3),
        "outlet_level": (site.outlet.level - 2, max(site.outlet.level + 3, site.reservoir.level + 1)),
        "apex_vacuum": (100e3, -60e3),  # a -1 to 0.6 bar gauge, which also shows a fill pump's pressure
        "valve_position": (0.0, 1.0),
        "water_temperature": (-10.0, 50.0),
        "barometer": (50e3, 110e3),
        "supply_voltage": (0.0, 32.0),
        "weir_head": (-0.1, 0.9),
    }
    found = {}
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
        found[name] = Channel(int(channel), low * scale, high * scale)
    return found
