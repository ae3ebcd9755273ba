"""PFRA's three worked examples, from the site files that ship."""

from pytest import approx

from gateway import design
from gateway.design.sizing.layout import Layout, PipeSize, Route
from gateway.design.sizing.prices import read_prices
from gateway.site import load_site
from tests.gateway.design.cases import EXAMPLES


def relaid(name, diameter_m, **changes):
    site = load_site(EXAMPLES / name)
    siphon = Route(site.siphons[0]).laid(Layout(1, PipeSize(diameter_m))).model_copy(update=changes)
    return site.model_copy(update={"siphons": [siphon]})


def test_feedlot():
    found = design.check(EXAMPLES / "pfra-feedlot.toml").siphons[0]
    assert found.ok
    assert found.flow_m3_s == approx(1.96e-3, rel=0.005)
    assert found.lowest_pressure.vacuum_m == approx(5, abs=0.15)
    assert found["submergence"].details["pfra_any_approach_m"] == approx(1.7, abs=0.1)
    assert design.size(EXAMPLES / "pfra-feedlot.toml", "2 L/s").long_pipe_diameter_m == approx(
        0.0507, abs=5e-5
    )


def test_the_ridge_boils_in_50_mm():
    found = design.check(relaid("pfra-ridge.toml", 0.05)).siphons[0]["vapour"]
    assert found.status == "fail"
    assert found.details["boils"] == [{"from_m": approx(220, abs=6), "to_m": approx(480, abs=6)}]


def test_a_narrow_last_reach_cures_the_ridge():
    found = design.check(EXAMPLES / "pfra-ridge.toml").siphons[0]
    assert (found.ok, found["vapour"].status, found["air_clearing"].status) == (True, "pass", "warn")
    assert found.flow_m3_s == approx(1.84e-3, rel=0.006)
    assert found["air_clearing"].value * (0.002 / found.flow_m3_s) ** 2 == approx(0.17, abs=0.005)


def test_size_finds_pfras_line_over_the_ridge():
    for flow, wide_m in (("1.83 L/s", 440), ("2 L/s", 468)):
        best = design.size(EXAMPLES / "pfra-ridge.toml", flow, sizes=[0.038, 0.05, 0.075]).options[0]
        assert [reach.diameter_m for reach in best.reaches] == [0.075, 0.038]
        assert best.reaches[0].length_m == approx(wide_m, abs=2)


def test_the_canal_needs_2_metres_in_two_pipes_and_1_6_in_three():
    assert design.check(EXAMPLES / "pfra-canal.toml").ok
    for count, diameter_m, head_m, speed in ((2, 0.61, 2.0, 2.13), (3, 0.533, 1.6, 1.87)):
        found = design.check(relaid("pfra-canal.toml", diameter_m), level=head_m - 2.5).siphons[0]
        assert count * found.flow_m3_s == approx(2.5, rel=0.005)
        assert found["submergence"].details["intake_speed_m_s"] == approx(speed, abs=0.015)


def test_two_pipes_of_610_mm_need_vortex_suppression():
    site = load_site(EXAMPLES / "pfra-canal.toml")
    bare = site.siphons[0].intake.model_copy(update={"vortex_suppressor": False})
    assert (
        design.check(relaid("pfra-canal.toml", 0.61, intake=bare)).siphons[0]["submergence"].status == "fail"
    )


def test_the_cheapest_canal_turnout_is_four_of_457_mm_and_two_of_610_within_pfras_table():
    prices = read_prices(EXAMPLES / "pfra-canal-prices.csv")
    options = design.size(EXAMPLES / "pfra-canal.toml", 2.5, sizes=prices).options
    singles = [
        (o.count, round(o.diameter_m * 1000), round(o.cost_per_m)) for o in options if len(o.reaches) == 1
    ]
    assert options[0].cost_per_m == approx(152)
    assert singles[:3] == [(4, 457, 152), (2, 610, 166), (3, 533, 189)]
