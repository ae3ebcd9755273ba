"""The plant's steady state against EPANET's, through wntr."""

import math
from itertools import pairwise
from random import Random

import pytest
import wntr

from gateway.site.hydraulics import profile_points
from tests.simulator.plants import REST, hold, make_plant, random_site

FLOW_TOLERANCE, VACUUM_TOLERANCE_M = 0.015, 0.1
VALVE_LOSS = 12.0
FRICTIONS = [
    ("D-W", {"roughness": "0.05 mm"}, 0.05e-3),
    ("H-W", {"method": "hazen-williams", "c": 130}, 130),
    ("C-M", {"method": "manning", "n": 0.01}, 0.01),
]


def solve(site, level_m, formula, roughness, folder):
    """The flow, and the vacuum on the axis just before each point between the ends."""
    siphon = site.siphons[0]
    points = profile_points(siphon)
    last = len(points) - 1
    network = wntr.network.WaterNetworkModel()
    network.options.hydraulic.headloss = formula
    network.options.hydraulic.viscosity = 1.139 / 1.0219  # at 15 C, over EPANET's own 1.1e-5 ft^2/s
    network.add_reservoir("n0", level_m)
    network.add_reservoir(f"n{last}", max(site.outlet.level, points[-1][1]))
    for i in range(1, last):
        network.add_junction(f"n{i}", elevation=points[i][1])
    for i, (a, b) in enumerate(pairwise(points)):
        loss = a[2] + (i == 0) * siphon.entrance_loss + (i == last - 1) * (siphon.exit_loss + VALVE_LOSS)
        network.add_pipe(f"p{i}", f"n{i}", f"n{i + 1}", b[0] - a[0], a[3], roughness, loss)
    results = wntr.sim.EpanetSimulator(network).run_sim(str(folder / "siphon"))
    flow = float(results.link["flowrate"]["p0"].iloc[0])
    speed_heads = [(flow / (math.pi / 4 * point[3] ** 2)) ** 2 / (2 * 9.81) for point in points]
    heads = results.node["head"].iloc[0]
    return flow, [points[i][1] - heads[f"n{i}"] + speed_heads[i - 1] for i in range(1, last)]


@pytest.mark.filterwarnings("ignore:Changing the headloss formula")
@pytest.mark.parametrize("seed", range(12))
def test_steady_flow_and_vacuum_agree_with_epanet(seed, tmp_path):
    formula, friction, roughness = FRICTIONS[seed % 3]
    valve = {"travel_time": "20 s", "loss_curve": [[100, VALVE_LOSS], [20, 900]]}
    site = random_site(
        Random(seed),
        friction=friction,
        discharge_valve=valve,
        intake={"type": "tee", "vortex_suppressor": True},
    )
    plant = make_plant(site, primed=True)
    true = plant.siphons[0]
    true.valve.place(100)
    hold(plant, REST, 300)

    flow, vacuums = solve(site, plant.level_m, formula, roughness, tmp_path)
    assert true.flow_m3_s == pytest.approx(flow, rel=FLOW_TOLERANCE)
    water_over_axis_m = true.pipe.rest.level(true.column.rest_water_m3) - site.siphons[0].profile[2].elevation
    assert true.vacuum_m - water_over_axis_m == pytest.approx(vacuums[1], abs=VACUUM_TOLERANCE_M)
    assert true.max_vacuum_m == pytest.approx(max(*vacuums, true.vacuum_m), abs=VACUUM_TOLERANCE_M)
