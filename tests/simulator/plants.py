"""Plants worked by hand, with no board."""

import math

from gateway.site import site_from_dict
from simulator.plant import Plant
from simulator.scenario import scenario_from_dict
from simulator.terminals import Drive
from tests.sites import make_site

REST = Drive()
PUMP = Drive(pump=True, air_valve=True)
OPEN = Drive(valve_open_ms=1000)
SHUT = Drive(valve_shut_ms=1000)
FILL = {"priming": {"method": "fill", "capacity": "5 L/s"}}
QUIET = {"vacuum_noise": "0 kPa", "level_noise": "0 mm", "waves": "0 mm"}


def make_plant(site=None, events=(), plant=None, **keys):
    """Just as the site file says, with no dissolved air, unless `plant` says otherwise."""
    settings = {"ideal": True, "dissolved_air": "0 %", **(plant or {})}
    scenario = {"duration": "1 day", "plant": settings, "event": list(events), **keys}
    return Plant(site or make_site(), scenario_from_dict(scenario))


def flowing(site=None, opening_s=30, **keys):
    plant = make_plant(site, primed=True, **keys)
    hold(plant, OPEN, opening_s)
    hold(plant, REST, 60)
    return plant


def hold(plant, drive, seconds, watch=lambda siphon: None):
    """What `watch` makes of the first siphon in each second."""
    seen = []
    for _ in range(seconds):
        plant.step([drive] * len(plant.siphons))
        seen.append(watch(plant.siphons[0]))
    return seen


def random_site(random, **siphon):
    """From 40 to 600 mm and 10 to 600 m, in up to three diameters, under a pond of any size."""

    def spread(low, high):
        return math.exp(random.uniform(math.log(low), math.log(high)))

    diameter, length = spread(0.04, 0.6), spread(10, 600)
    lift, head = random.uniform(0.5, 3), min(random.uniform(1, 5), length / 8)
    elevations = (-min(3.5, length / 8), lift * 0.8, lift, lift * 0.7, -head + random.choice([-1, 0]))
    points = zip((0, 0.3, 0.4, 0.5, 1), elevations, (1, 1, 1, random.choice([1, 1.2]), 1), strict=True)
    profile = [
        {"distance": f"{part * length} m", "elevation": f"{100 + z} m", "loss": 0.2 * (0 < part < 1)}
        | ({"diameter": f"{size * diameter} m"} if part < 1 else {})
        for part, z, size in points
    ]
    profile[0]["diameter"] = f"{diameter * random.choice([1, 1.25])} m"
    area = diameter**2 * spread(1e4, 1e9)
    pipe = {
        "id": "a",
        "material": "hdpe",
        "diameter": f"{diameter} m",
        "profile": profile,
        "air_chamber": {
            "height": f"{random.uniform(0.2, 1)} m",
            "diameter": f"{diameter * spread(0.5, 2)} m",
        },
        "priming": {"capacity": f"{diameter**2 * length / spread(100, 600)} m^3/s"},
        "discharge_valve": {"type": random.choice(["gate", "butterfly"]), "travel_time": "20 s"},
    }
    storage = [["90 m", "0 m^3"], ["110 m", f"{20 * area} m^3"]]
    return site_from_dict(
        {
            "format": 1,
            "id": "random",
            "reservoir": {"level": "100 m", "target": "99.5 m", "storage": storage},
            "outlet": {"level": f"{100 - head - 0.2} m"},
            "siphon": [{key: value for key, value in (pipe | siphon).items() if value is not None}],
        }
    )
