"""The shared model against published and worked values.

MicroPython runs this file too (test_micropython.py), so it uses plain asserts and no pytest.
"""

import math

from shared_model import friction, limits, valve, water
from shared_model.pipe import Pipe, area
from shared_model.weir import weir_flow
from tests.muir import RUNS

FOOT_M = 0.3048
MILL_POND = (
    (0, 1198.8, 0, 0.15),
    (18, 1204.5, 0.2, 0.15),
    (21, 1204.7, 0, 0.15),
    (24, 1204.5, 0.2, 0.15),
    (60, 1194.5, 0, 0.15),
)
RIDGE = ((0, -1.7), (220, 4.5), (400, 4), (440, 0.5), (480, -2), (600, -15))


def near(value, expected, fraction):
    assert abs(value - expected) <= fraction * abs(expected), (value, expected)


def straight(length_m, diameter_m, *rest):
    return Pipe(((0, -1, 0, diameter_m), (length_m, -99, 0, diameter_m)), *rest)


def mill_pond():
    return Pipe(MILL_POND, "colebrook", 7e-6, 0.8)


def test_air_pressure_is_the_standard_atmospheres():
    for altitude_m, pascals in ((0, 101325), (1000, 89876), (2000, 79501), (3000, 70121)):
        near(water.air_pressure(altitude_m), pascals, 2e-5)


def test_vapour_pressure():
    for celsius, pascals in ((5, 873), (15, 1706), (25, 3170), (40, 7384)):
        near(water.vapour_pressure(celsius), pascals, 1e-3)


def test_density_and_viscosity():
    near(water.density(20), 998.21, 1e-4)
    near(water.viscosity(20), 1.0034e-6, 3e-3)


def test_colebrook_satisfies_its_own_equation():
    for reynolds in (2000, 1e4, 1e6, 1e8):
        for roughness in (0, 1e-5, 1e-3, 0.05):
            root = math.sqrt(friction.colebrook(reynolds, roughness))
            near(1 / root, -2 * math.log(roughness / 3.7 + 2.51 / (reynolds * root)) / math.log(10), 1e-5)


def test_flow_below_reynolds_2000_is_laminar():
    near(friction.colebrook(1999, 0.01), 64 / 1999, 1e-6)
    near(friction.blasius(1000), 0.064, 1e-6)
    poiseuille = math.pi * 0.004**4 * water.G * 0.1 / (128 * water.viscosity(15) * 5)
    near(straight(5, 0.004, "colebrook", 0, 0, 0).flow(0, -0.1), poiseuille, 1e-4)


def test_a_head_inside_the_step_at_reynolds_2000_holds_the_flow_there():
    pipe = straight(5, 0.01, "colebrook", 0, 0, 0)
    critical = 2000 * water.viscosity(15) / 0.01 * area(0.01)
    flows = [pipe.flow(0, -millimetres / 1000) for millimetres in range(30, 90, 2)]
    assert all(later >= earlier * 0.999 for earlier, later in zip(flows, flows[1:]))  # noqa: B905, RUF007
    near(pipe.flow(0, -0.055), critical, 1e-3)


def test_an_unknown_friction_method_is_refused():
    try:
        friction.darcy_factor("chezy", 1, 1, 1, 1e-6)
    except ValueError as error:
        message = str(error)
    assert "chezy" in message


def test_pfra_feedlot_gives_1_96_litres_a_second_in_50_mm():
    near(straight(600, 0.05, "hazen-williams", 137, 0, 0).flow(0, -15), 1.96e-3, 3e-3)


def test_pfra_ridge_in_two_diameters_gives_1_84_litres_a_second():
    pipe = Pipe([(x, z, 0, 0.075 if x < 440 else 0.038) for x, z in RIDGE], "hazen-williams", 137, 0, 0)
    near(pipe.flow(0, -15), 1.84e-3, 3e-3)


def test_the_lowest_pressure_can_lie_far_down_the_falling_leg():
    pipe = Pipe([(x, z, 0, 0.05) for x, z in RIDGE], "hazen-williams", 137, 0, 0)
    flow = pipe.flow(0, -15)
    distance_m, vacuum_m = pipe.lowest_pressure(0, flow)
    assert distance_m == 400
    near(vacuum_m, 4 + 15 * 400 / 600 + 0.05, 1e-3)
    near(pipe.apex_vacuum(0, flow), 4.5 + 15 * 220 / 600 + 0.05, 1e-3)


def test_pfra_canal_heads():
    for count, diameter_m, head_m in ((2, 0.61, 2.0), (3, 0.533, 1.6)):
        flow = 2.5 / count
        near(straight(30, diameter_m, "hazen-williams", 137, 0.5).resistance(flow) * flow**2, head_m, 0.01)


def test_manning_gives_simple_steps_flow():
    pipe = straight(200 * FOOT_M, 0.1524, "manning", 0.009, 2)
    near(pipe.flow(0, -20 * FOOT_M) / FOOT_M**3, 2.164, 5e-3)


def test_bos_gives_muirs_own_figures_and_is_8_per_cent_over_what_he_measured():
    pipe = straight(4, 0.055, "blasius", 0, 0.9)
    excess = 0
    for head_m, measured, his in RUNS:
        near(
            1000 * math.sqrt(head_m / pipe.resistance(measured / 1000)), his, 4e-3
        )  # he took f at the measured flow
        near(1000 * pipe.flow(0, -head_m), his, 0.01)
        excess += (1000 * pipe.flow(0, -head_m) / measured - 1) / len(RUNS)
    assert 0.075 < excess < 0.09


def test_one_fitted_loss_meets_muirs_runs():
    pipe = straight(4, 0.055, "blasius", 0, 1.48)
    errors = [abs(1000 * pipe.flow(0, -head_m) / measured - 1) for head_m, measured, _ in RUNS]
    assert sum(errors) / len(errors) < 0.035


def test_mill_pond():
    pipe = mill_pond()
    flow = pipe.flow(1200.5, 1195, 0.3)
    near(flow, 0.0647, 1e-3)
    near(pipe.apex_vacuum(1200.5, flow), 6.89, 1e-3)
    distance_m, vacuum_m = pipe.lowest_pressure(1200.5, flow)
    assert distance_m == 24
    near(vacuum_m, 7.02, 1e-3)


def test_the_grade_line_ends_at_the_tailwater():
    pipe = mill_pond()
    near(pipe.grade_line(1200.5, pipe.flow(1200.5, 1195))[-1][2] - 1190, 5, 1e-3)


def test_a_free_outlet_takes_its_head_from_its_own_axis():
    pipe = mill_pond()
    assert pipe.flow(1200.5, 1100) == pipe.flow(1200.5, 1194.5) > pipe.flow(1200.5, 1195)


def test_nothing_flows_without_head_or_through_a_shut_valve():
    pipe = mill_pond()
    assert pipe.flow(1200, 1200) == pipe.flow(1200, 1201) == pipe.flow(1200, 1195, float("inf")) == 0
    near(pipe.apex_vacuum(1200.5, 0), 4.2, 1e-4)


def test_the_valve_loss_for_a_flow_gives_that_flow():
    pipe = mill_pond()
    near(pipe.flow(1202, 1195, pipe.valve_loss_for(0.02, 1202, 1195)), 0.02, 1e-4)
    assert pipe.valve_loss_for(0.1, 1202, 1195) < 0
    assert math.isinf(pipe.valve_loss_for(0, 1202, 1195))


def test_the_valve_curve_is_linear_in_log_k_and_can_be_read_backwards():
    near(valve.ValveCurve(((100, 1), (50, 100))).loss(75), 10, 1e-5)
    for points in (valve.BUTTERFLY, valve.GATE):
        curve = valve.ValveCurve(points)
        for opening_pct in range(1, 101):
            near(curve.opening(curve.loss(opening_pct)), opening_pct, 1e-4)
        assert curve.opening(curve.loss(0)) == 0
        assert curve.opening(-1) == 100


def test_weir():
    near(weir_flow(0.1414, 90), 10.31e-3, 2e-3)
    near(weir_flow(0.1449, 30), 2.93e-3, 2e-3)
    assert weir_flow(-0.01, 90) == 0


def test_collapse_comes_near_pfras_charts():
    def allowed_m(modulus_pa, poisson, ratio):
        pascals = limits.buckling_pressure(modulus_pa, poisson, ratio) * limits.ovality_factor(0.03)
        return pascals / limits.COLLAPSE_SAFETY_FACTOR / water.pascals_per_metre(15)

    near(allowed_m(3200e6, 0.4, 32), 10, 0.02)
    near(allowed_m(276e6, 0.45, 30), 1.1, 0.02)
    near(limits.corrugated_buckling_pressure(320e3, 0.45), 179.4e3, 1e-3)
    near(limits.buried_buckling_pressure(19.6e3, 0.35e6), 95.6e3, 1e-3)


def test_submergence():
    near(limits.ansi_submergence(3.66, 0.15), 1.191, 1e-3)
    near(limits.froude_submergence(2.3, 0.6), 1.5, 0.01)  # PFRA's canal: 2.3 and 1.0 m/s under 1.5 m
    near(limits.froude_submergence(0.96, 0.25), 1.5, 0.01)


def test_the_greatest_intake_speed_meets_the_easier_rule():
    near(limits.ansi_submergence(limits.greatest_intake_speed(1.7, 0.15), 0.15), 1.7, 1e-5)
    near(limits.greatest_intake_speed(1.5, 0.61), 2.30, 2e-3)
    assert limits.greatest_intake_speed(0.6, 0.05) == 0
