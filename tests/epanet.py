"""EPANET as an independent reference, and random siphons to hold against it."""

import math

from gateway.site import site_from_dict

FRICTIONS = {
    "colebrook": lambda rng: {"roughness": f"{10 ** rng.uniform(-3, 0):.4f} mm"},
    "hazen-williams": lambda rng: {"c": rng.uniform(100, 150)},
    "manning": lambda rng: {"n": rng.uniform(0.009, 0.015)},
    "blasius": lambda rng: {},
}


def solve(path):
    """EPANET's own reading of an input file: {link: flow} and {node: head}, in the file's units."""
    from wntr.epanet.toolkit import ENepanet
    from wntr.epanet.util import EN

    engine = ENepanet()
    engine.ENopen(str(path), str(path.with_suffix(".rpt")), "")
    try:
        engine.ENopenH()
        engine.ENinitH(0)
        engine.ENrunH()
        lines = path.read_text(encoding="utf-8").split("[PIPES]")[1].split("[OPTIONS]")[0].splitlines()
        rows = [line.split() for line in lines if line and line[0] not in ";["]
        flows = {row[0]: engine.ENgetlinkvalue(engine.ENgetlinkindex(row[0]), EN.FLOW) for row in rows}
        heads = {row[2]: engine.ENgetnodevalue(engine.ENgetnodeindex(row[2]), EN.HEAD) for row in rows}
        engine.ENcloseH()
    finally:
        engine.ENclose()
    return flows, heads


def random_siphon(rng, method, name="a"):
    """Over a crest near 103 m to an outlet near 93 m, with fittings and now and then a change of bore."""
    bore_m = 10 ** rng.uniform(-1.4, -0.2)
    rising = sorted(rng.uniform(98, 103) for _ in range(rng.randint(0, 3)))
    falling = [rng.uniform(94, 103) for _ in range(rng.randint(0, 5))]
    elevations = [97.0, *rising, 103.5, *falling, rng.uniform(92, 94)]
    profile, distance_m = [], 0.0
    for before, elevation_m in zip([97.0, *elevations], elevations, strict=False):
        distance_m += math.hypot(elevation_m - before, 10 ** rng.uniform(0, 2)) if profile else 0.0
        point = {"distance": f"{distance_m:.4f} m", "elevation": f"{elevation_m:.4f} m"}
        if rng.random() < 0.4:
            point["loss"] = rng.uniform(0, 1.5)
        if profile and rng.random() < 0.25:
            point["diameter"] = f"{bore_m * rng.uniform(0.7, 1.3):.4f} m"
        profile.append(point)
    siphon = {
        "id": name,
        "material": "hdpe",
        "diameter": f"{bore_m:.4f} m",
        "friction": {"method": method, **FRICTIONS[method](rng)},
        "entrance_loss": rng.uniform(0, 1.5),
        "profile": profile,
    }
    if rng.random() < 0.6:
        siphon["discharge_valve"] = {"type": rng.choice(["gate", "butterfly"])}
    return siphon


def random_site(rng, *methods, units="si"):
    """About half have a free outlet."""
    return site_from_dict(
        {
            "format": 1,
            "id": "random",
            "units": units,
            "reservoir": {
                "level": "102 m",
                "target": "100 m",
                "water_temperature": f"{rng.uniform(2, 35):.1f} degC",
            },
            "outlet": {"level": f"{rng.uniform(91, 95):.3f} m"},
            "siphon": [random_siphon(rng, method, "abcdefgh"[i]) for i, method in enumerate(methods)],
        }
    )
