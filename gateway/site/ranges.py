"""The transmitters' ranges: the site file's word, or else the default."""

from gateway.site import Siphon, Site


def usual_ranges(site: Site) -> dict[str, tuple[float, float]]:
    return {
        "reservoir_level": (site.reservoir.target - 2, site.reservoir.level + 3),
        "outlet_level": (site.outlet.level - 2, max(site.outlet.level + 3, site.reservoir.level + 1)),
        "apex_vacuum": (100e3, -60e3),  # a -1 to 0.6 bar gauge, which also shows a fill pump's pressure
        "valve_position": (0.0, 1.0),
        "water_temperature": (-10.0, 50.0),
        "barometer": (50e3, 110e3),
        "supply_voltage": (0.0, 32.0),
        "weir_head": (-0.1, 0.9),
    }


def span(site: Site, siphon: Siphon, name: str) -> float:
    """Of one transmitter's range."""
    loop, (low, high) = getattr(siphon.sensors, name), usual_ranges(site)[name]
    if loop:
        low = low if loop.at_4ma is None else loop.at_4ma
        high = high if loop.at_20ma is None else loop.at_20ma
    return abs(high - low)
