"""A Pico's floats have 32 bits."""

import random

import pytest

from shared_model.pipe import Pipe
from shared_model.valve import ValveCurve
from simulator.loop import run
from simulator.scenario import scenario_from_dict
from tests.single_precision import in_single_precision, single_boards, single_module, singles
from tests.sites import make_site

FLOW_TOLERANCE = 1e-4
VACUUM_TOLERANCE_M = 1e-3


@pytest.mark.parametrize(
    ("source", "expected"),
    [
        ("x = 16777216.0\nx += 1", 16777216.0),  # how a clock kept in a float stops
        ("x = (16777216.0 + 1) - 16777216.0", 0.0),
        ("x = 16777217 * 1.0", 16777216.0),
        ("x = 16777217 + 1", 16777218),
        ("import math\nx = math.sqrt(2)", 1.4142135381698608),
        ("x = 1e30 * 1e30", float("inf")),
    ],
)
def test_every_operation_is_rounded(source, expected):
    names = {}
    exec(in_single_precision(source), names)
    assert names["x"] == expected


@pytest.mark.parametrize(
    ("method", "coefficient"),
    [("colebrook", 7e-6), ("blasius", 0), ("hazen-williams", 140), ("manning", 0.01)],
)
def test_the_model_gives_the_same_flow_and_vacuum(method, coefficient):
    single_pipe = single_module("shared_model.pipe").Pipe
    draw = random.Random(1).uniform
    differences = []
    for _ in range(40):
        bore, length, level, tailwater = draw(0.025, 1.0), draw(10, 800), draw(0, 6), draw(-30, -0.05)
        points = [[0.0, -2.0, 0.0, bore], [length / 3, 7.0, draw(0, 2), bore], [length, -31.0, 0.0, bore]]
        arguments, valve_loss = [points, method, coefficient, 0.8], 10 ** draw(-1, 4)
        double, single = Pipe(*arguments), single_pipe(*singles(arguments))
        flow = double.flow(level, tailwater, valve_loss)
        single_flow = single.flow(*singles([level, tailwater, valve_loss]))
        differences.append(abs(single_flow / flow - 1))
        assert single.lowest_pressure(singles(level), single_flow)[1] == pytest.approx(
            double.lowest_pressure(level, flow)[1], abs=VACUUM_TOLERANCE_M
        )
    assert 0 < max(differences) < FLOW_TOLERANCE


def test_the_valve_curve_gives_the_same_opening():
    points = [[100, 0.3], [78, 1.54], [56, 10.8], [33, 118.0], [22, 750.0]]
    curve = single_module("shared_model.valve").ValveCurve(singles(points))
    for opening in (1.0, 10.0, 22.0, 50.0, 99.0):
        assert curve.opening(singles(ValveCurve(points).loss(opening))) == pytest.approx(opening, abs=1e-3)


def test_the_controller_primes_recovers_and_stops_at_the_target():
    site = make_site(reservoir={"level": "1200.53 m"})
    scenario = scenario_from_dict(
        {"duration": "3.5 h", "seed": 5, "event": [{"at": "1 h", "fault": "prime_break"}]}
    )
    outcome = run(site, scenario, "cpython", boards=single_boards(site))
    assert outcome.ok
    assert outcome.events["a"]["primed"] >= 2
    assert outcome.events["a"]["target_reached"] == 1
    assert outcome.bench.plant.level_m == pytest.approx(site.reservoir.target, abs=0.02)
