"""The shared model against EPANET on random profiles. The network is built here, not by our exporter."""

import random
from itertools import pairwise

import pytest
from pytest import approx

from gateway.site.hydraulics import SiphonModel
from shared_model.pipe import area
from shared_model.water import G
from tests.epanet import random_site, solve

FLOW_TOLERANCE = 0.015
VACUUM_TOLERANCE_M = 0.1
FORMULAS = {"colebrook": ("D-W", 1000), "hazen-williams": ("H-W", 1), "manning": ("C-M", 1)}


def differences(rng, method, path):
    """For one random siphon: the relative difference in flow, and the greatest one in vacuum."""
    site = random_site(rng, method)
    model = SiphonModel(site, site.siphons[0])
    pipe, points = model.pipe, model.points
    level_m, valve_loss = rng.uniform(98, 103), model.valve_loss(rng.uniform(20, 100))
    formula, scale = FORMULAS[method]
    last = len(points) - 1
    rows = []
    for i, (a, b) in enumerate(pairwise(points)):
        loss = a[2] + (pipe.entrance_loss if i == 0 else 0)
        rows.append(f"p{i} n{i} n{i + 1} {b[0] - a[0]} {a[3] * 1000} {pipe.coefficient * scale} {loss}")
    end_loss = points[-1][2] + valve_loss + pipe.exit_loss
    rows.append(f"end n{last} out 0.001 {points[-1][3] * 1000} {pipe.coefficient * scale} {end_loss}")
    lines = [
        "[JUNCTIONS]",
        *(f"n{i} {points[i][1]}" for i in range(1, last + 1)),
        f"[RESERVOIRS]\nn0 {level_m}\nout {max(site.outlet.level, points[-1][1])}\n[PIPES]",
        *rows,
        f"[OPTIONS]\nUNITS LPS\nHEADLOSS {formula}\nVISCOSITY {pipe.viscosity_m2_s / 1.0219e-6}",
        "ACCURACY 1e-5",
    ]
    path.write_text("\n".join(lines) + "\n[END]\n")
    flows, heads = solve(path)

    theirs, ours = flows["p0"] / 1000, pipe.flow(level_m, site.outlet.level, valve_loss)
    arriving = {x: z - grade for x, z, grade in reversed(pipe.grade_line(level_m, ours))}
    vacuums = [
        arriving[b[0]] - (b[1] - heads[f"n{i + 1}"] + (theirs / area(a[3])) ** 2 / (2 * G))
        for i, (a, b) in enumerate(pairwise(points))
    ]
    return ours / theirs - 1, max(map(abs, vacuums))


@pytest.mark.parametrize("method", FORMULAS)
def test_flow_and_vacuum_agree_with_epanet(method, tmp_path):
    rng = random.Random(1)
    for _ in range(100):
        flow, vacuum_m = differences(rng, method, tmp_path / "siphon.inp")
        assert flow == approx(0, abs=FLOW_TOLERANCE)
        assert vacuum_m < VACUUM_TOLERANCE_M
