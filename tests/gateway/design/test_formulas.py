import math

from pytest import approx

from gateway.design import formulas
from gateway.design.formulas import FOOT_M, INCH_M


def test_lift_limit_at_mill_pond():
    assert formulas.lift_limit(1200.5) == approx(4.90, abs=0.005)
    assert formulas.lift_limit(5000 * FOOT_M) == approx(15 * FOOT_M)


def test_long_pipe_forms():
    diameter_m = formulas.long_pipe_diameter(0.002, 15, 600, 137)
    assert diameter_m == approx(0.0507, abs=5e-5)
    assert formulas.long_pipe_flow(diameter_m, 15, 600, 137) == approx(0.002 * 0.99, rel=0.015)
    assert formulas.long_pipe_flow(0.05, 15, 600, 137) == approx(1.96e-3 * 0.98, rel=0.005)


def test_simple_steps_formula():
    flow = formulas.simple_steps_flow(6 * INCH_M, 20 * FOOT_M, 200 * FOOT_M, 2, 0.009)
    assert flow / FOOT_M**3 == approx(2.164, abs=5e-4)


def test_muirs_sensitivity():
    friction = 0.02 * 4 / 0.07
    changes = formulas.sensitivity(friction / (friction + 1.9))
    assert [changes[name] for name in ("fittings", "head", "diameter")] == approx(
        [-0.070, 0.118, 0.625], abs=5e-4
    )


def test_pocket_limit_passes_through_pfras_two_points_and_is_bounded():
    limits = [formulas.pocket_limit(math.sin(math.radians(degrees))) for degrees in (0, 5, 18, 90)]
    assert limits == approx([0.1, 0.17, 0.75, 1.2])


def test_flow_numbers_of_pfras_examples():
    assert formulas.flow_number(0.002, 0.075) == approx(0.17, abs=0.005)
    assert formulas.flow_number(2.5, 0.9) > 0.75 > formulas.flow_number(2.5, 1.0)


def test_dissolved_air_goes_with_pressure():
    assert [1000 * formulas.dissolved_air(t) for t in (0, 10, 20, 30)] == approx([29.2, 22.8, 18.7, 15.7])
    assert formulas.dissolved_air(20, 101325 / 2) == approx(0.0187 / 2)


def test_pump_down_to_half_takes_ln_2_volumes():
    assert formulas.pump_down_time(1.0, 0.01, 100e3, 50e3) == approx(69.3, abs=0.05)


def test_wave_speed_and_surge_in_dr_17_polyethylene():
    assert formulas.wave_speed(1030e6, 17) == approx(260, rel=0.02)
    assert formulas.joukowsky_head(260, 1.0) == approx(26.5, abs=0.05)
