"""Workable sites from a seed, as the documents that a site file would hold."""

import math
from dataclasses import dataclass
from random import Random
from typing import Any

from gateway.site import site_from_dict
from gateway.site.hydraulics import SiphonModel
from shared_model import limits, water
from shared_model.pipe import area

DAY_S = 86400
BORES_M = (0.05, 0.075, 0.1, 0.15, 0.15, 0.2, 0.25, 0.3, 0.4, 0.5)
WALLS = (("hdpe", 11), ("hdpe", 11), ("hdpe", 17), ("pvc", 21), ("aluminium", 40), ("steel", 60))
STATIC_ROOM_M = 1.2  # of vacuum that is left for the flow at the target, inside every limit
MOST_AIR = 0.005 * 0.025 * 0.6  # free air for each m^3 of water: the most that a plant draws, cold and high
SENSORS = ("valve_position", "water_temperature", "barometer", "supply_voltage")


@dataclass(frozen=True)
class Wish:
    """What a case needs of its site. `days` is how long the drawdown takes at the allowed rate."""

    days: float | None = None
    rate_m_day: float | None = None
    shallow: bool = False
    throttled: bool = False  # the rate limit sets the flow, and nothing else is near
    sensor: str | None = None


def spread(random: Random, low: float, high: float) -> float:
    """Even in the logarithm."""
    return math.exp(random.uniform(math.log(low), math.log(high)))


def metres(value: float) -> str:
    return f"{value:.3f} m"


def litres_a_second(value_m3_s: float) -> str:
    return f"{value_m3_s * 1000:.5g} L/s"


def draw_site(seed: int, wish: Wish) -> dict[str, Any]:
    random = Random(f"site {seed}")
    while True:
        rate_m_day = wish.rate_m_day or random.choice([0.15, 0.3, 0.3, 0.3, 0.5])
        depth_m = rate_m_day * wish.days if wish.days else random.uniform(0.8, 3)
        document = _pipe_over_a_dam(random, depth_m, wish)
        if (flow_m3_s := _safe_flow(document)) > 0:
            _size_the_pond(random, document, flow_m3_s, rate_m_day, wish)
            _fit_parts(random, document, flow_m3_s, wish)
            return {**document, "id": f"site-{seed}"}


def _pipe_over_a_dam(random: Random, depth_m: float, wish: Wish) -> dict[str, Any]:
    bore_m = random.choice(BORES_M)
    level_m = round(spread(random, 30, 2600), 1)
    target_m = level_m - depth_m
    apex_m = level_m + random.uniform(0.9, 2.6)
    shallow = wish.shallow or (not wish.throttled and random.random() < 0.12)
    intake_m = target_m - (random.uniform(0.7, 1.0) if shallow else random.uniform(1.2, 2.5) + 2 * bore_m)
    tailwater_m = target_m - random.uniform(1.5, 7)
    free = random.random() < 0.3
    end_m = tailwater_m + (random.uniform(0.2, 0.5) if free else -random.uniform(0.3, 0.8) - bore_m)
    rise_m = (apex_m - intake_m) * random.uniform(2.2, 4)
    crest_m = random.uniform(1.5, 4)
    long = random.random() < 0.2
    fall_m = (apex_m - end_m) * (random.uniform(10, 35) if long else random.uniform(2.5, 6))
    profile = [
        (0.0, intake_m, 0.0),
        (rise_m, apex_m - 0.15, 0.2),
        (rise_m + crest_m, apex_m, 0.0),
        (rise_m + 2 * crest_m, apex_m - 0.2, 0.2),
        (rise_m + 2 * crest_m + 0.6 * fall_m, end_m + 0.3 * (apex_m - end_m), 0.1),
        (rise_m + 2 * crest_m + fall_m, end_m, 0.0),
    ]
    points = [{"distance": metres(x), "elevation": metres(z), "loss": loss} for x, z, loss in profile]
    if random.random() < 0.2:
        points[4]["diameter"] = metres(0.8 * bore_m)
    material, ratio = WALLS[-1] if wish.throttled else random.choice(WALLS)
    siphon = {
        "id": "a",
        "material": material,
        "diameter": metres(bore_m),
        "dimension_ratio": ratio,
        "friction": {"method": random.choice(["colebrook"] * 4 + ["hazen-williams", "manning"])},
        "entrance_loss": random.choice([0.5, 0.8, 1.0, 1.5]),
        "profile": points,
        "intake": {"type": random.choice(["plain", "plain", "tee"])},
        "air_chamber": {"height": metres(random.uniform(0.4, 0.9)), "diameter": metres(bore_m)},
        "discharge_valve": {
            "type": "gate" if random.random() < 0.35 else "butterfly",
            "travel_time": f"{random.choice([20, 30, 45, 60, 90])} s",
        },
    }
    return {
        "format": 1,
        "id": "site",
        "units": random.choice(["si", "si", "us"]),
        "reservoir": {
            "level": metres(level_m),
            "target": metres(target_m),
            "water_temperature": f"{random.randint(5, 25)} degC",
        },
        "outlet": {"level": metres(tailwater_m)},
        "limits": {"vapour_margin": random.choice(["2 m", "2 m", "1.5 m"])},
        "siphon": [siphon],
    }


def _safe_flow(document: dict[str, Any]) -> float:
    """The greatest flow inside every limit at the start, by the site file. Zero if it would not work."""
    site = site_from_dict(document)
    model, reservoir = SiphonModel(site, site.siphons[0]), site.reservoir
    ceiling_m = min(model.boiling_vacuum_m - site.limits.vapour_margin, model.collapse_vacuum_m or math.inf)
    if model.top_m - reservoir.target > ceiling_m - STATIC_ROOM_M:
        return 0.0
    speed_m_s = limits.greatest_intake_speed(reservoir.level - model.pipe.intake_m, model.points[0][3])
    flow_m3_s = min(model.flow(reservoir.level, site.outlet.level), speed_m_s * model.intake_area_m2)
    while model.deepest_vacuum(reservoir.level, flow_m3_s) > ceiling_m:
        flow_m3_s *= 0.98
    return flow_m3_s


def _size_the_pond(
    random: Random, document: dict[str, Any], flow_m3_s: float, rate_m_day: float, wish: Wish
) -> None:
    """So that the allowed rate asks for between a third of the safe flow and a little more than all of it."""
    site = site_from_dict(document)
    count = random.choices([1, 2, 3], [0.85, 0.11, 0.04])[0]
    document["siphon"] *= count
    part = random.uniform(0.3, 0.6) if wish.throttled or wish.days else random.uniform(0.3, 1.2)
    surface_m2 = part * count * flow_m3_s * DAY_S / rate_m_day
    flare = random.uniform(0.02, 0.15)  # the surface shrinks by this part in each metre down
    rows, volume_m3 = [], 0.0
    for height_m in range(-8, 4):
        rows.append([metres(site.reservoir.level + height_m + 0.4), f"{volume_m3:.6g} m^3"])
        volume_m3 += surface_m2 * math.exp(flare * (height_m + 1))
    document["reservoir"]["storage"] = rows
    if wish.days or wish.throttled or random.random() < 0.9:
        document["reservoir"]["max_drawdown_rate"] = f"{rate_m_day:.3g} m/day"
    if not (wish.days or wish.throttled) and random.random() < 0.12:
        document["limits"]["max_flow"] = litres_a_second(random.uniform(0.5, 0.9) * count * flow_m3_s)
    if random.random() < 0.25:
        document["outlet"]["max_level"] = metres(site.outlet.level + random.uniform(0.4, 0.8))


def _fit_parts(random: Random, document: dict[str, Any], flow_m3_s: float, wish: Wish) -> None:
    site = site_from_dict({**document, "siphon": document["siphon"][:1]})
    model, siphon = SiphonModel(site, site.siphons[0]), document["siphon"][0]
    fills = random.random() < 0.15
    # A refill stops the flow, so a fill site has the larger chamber.
    lasts_s = spread(random, 3, 8) * 3600 if fills else spread(random, 0.7, 3) * 3600
    chamber_m3 = max(2 * MOST_AIR * flow_m3_s * lasts_s, area(0.1) * model.chamber_height_m)
    siphon["air_chamber"]["diameter"] = metres(math.sqrt(chamber_m3 / model.chamber_height_m / area(1)))
    volume_m3 = model.volume_m3 + chamber_m3
    if fills:
        siphon["priming"] = {
            "method": "fill",
            "capacity": litres_a_second(volume_m3 / random.uniform(120, 400)),
        }
        siphon["intake"]["valve"] = random.choice(["foot", "motorised"])
    else:
        capacity_m3_s = max(volume_m3 / random.uniform(240, 720), 100 * MOST_AIR * flow_m3_s)
        ultimate_pa = random.uniform(0.82, 0.92) * water.air_pressure(site.reservoir.target)
        siphon["priming"] = {
            "capacity": litres_a_second(capacity_m3_s),
            "ultimate_vacuum": f"{ultimate_pa / 1000:.0f} kPa",
        }
    if random.random() < 0.2:
        siphon["discharge_valve"]["actuator"] = "4-20mA"
    if random.random() < 0.15:
        siphon["discharge_valve"]["spring_return"] = True
    if random.random() < 0.3:
        siphon["vacuum_breaker"] = {"normally_open": random.random() < 0.4}
    if random.random() < 0.3 or wish.sensor:  # most sites have three sensors and no more
        sensors: dict[str, Any] = {
            name: {} for name in SENSORS if random.random() < 0.3 or name == wish.sensor
        }
        sensors["chamber_switch"] = random.random() < 0.3
        if random.random() < 0.3:
            sensors["low_level_float"] = metres(site.reservoir.target - 0.01)
        if random.random() < 0.3 and flow_m3_s < 0.4:
            sensors["weir_head"] = {}
        siphon["sensors"] = sensors
    document["siphon"] = [{**siphon, "id": name} for name in "abc"[: len(document["siphon"])]]
