import math

import pytest
from pytest import approx

from gateway import design
from tests.gateway.design.cases import MILL_POND, profile
from tests.sites import make_site

TANK = {"storage": [["1190 m", "0 m^3"], ["1210 m", "200000 m^3"]], "max_drawdown_rate": None}
ROUGH = {"friction": {"method": "manning", "n": 0.012}}  # so that flow goes exactly with the root of the head


def test_the_rate_limit_sets_the_days(mill_pond):
    forecast = design.check(mill_pond).drawdown
    assert forecast.days == approx(2.5 / 0.3)
    assert "Below 1199.80 m the lift" in forecast.message
    assert forecast.volume_m3 == approx(25500)
    assert {step.limited_by for step in forecast.steps} == {"rate"}
    assert forecast.steps[0].flow_m3_s == approx(12000 * 0.3 / 86400)


@pytest.mark.parametrize(("count", "inflow"), [(1, 0), (1, 0.03), (3, 0.03)])
def test_an_open_siphon_empties_a_tank_in_the_exact_time(count, inflow):
    result = design.check(
        make_site(ROUGH, count, reservoir=TANK, limits={"vapour_margin": "0 m"}), inflow=inflow
    )
    r = result.flow_m3_s / math.sqrt(5.5)

    def seconds(head_m):  # the integral of A dH / (R sqrt(H) - inflow)
        net = r * math.sqrt(head_m) - inflow
        return 2 * 10000 / r**2 * (net + inflow * math.log(net))

    assert result.drawdown.days * 86400 == approx(seconds(8) - seconds(5.5), rel=1e-4)


def test_the_forecast_throttles_to_the_vapour_margin():
    site = make_site(reservoir=TANK)
    steps = design.check(site).drawdown.steps
    assert (steps[0].limited_by, steps[-1].limited_by) == ("open", "vapour")
    assert steps[-1].flow_m3_s == approx(
        design.check(site).siphons[0]["vapour"].details["largest_safe_flow_m3_s"]
    )


@pytest.mark.parametrize(
    ("siphon", "tables", "cause"),
    [
        ({"dimension_ratio": 18}, {}, "collapse"),
        ({"profile": profile((0, 1199.8), *MILL_POND[1:])}, {}, "submergence"),
        ({}, {"limits": {"max_flow": "20 L/s"}}, "max_flow"),
    ],
)
def test_the_forecast_keeps_every_limit(siphon, tables, cause):
    last = design.check(make_site(siphon, reservoir=TANK, **tables)).drawdown.steps[-1]
    assert last.limited_by == cause
    assert 0 < last.flow_m3_s < last.open_flow_m3_s


@pytest.mark.parametrize(
    ("siphon", "tables", "level_m", "cause"),
    [
        ({}, {}, 1198.8 + 0.6096, "submergence"),
        ({}, {"outlet": {"level": "1201 m"}}, 1201, "head"),
        ({}, {"limits": {"vapour_margin": "4.5 m"}}, 1205.375 - (8.778 - 4.5), "vapour"),
        ({"profile": profile((0, 1196), (18, 1201), (60, 1194))}, {}, 1198, "empty"),
    ],
)
def test_the_lowest_level(siphon, tables, level_m, cause):
    forecast = design.check(make_site(siphon, **tables)).drawdown
    assert (forecast.lowest_level_m, forecast.lowest_level_limited_by) == (approx(level_m, abs=0.003), cause)
    assert forecast.reaches_target == (level_m < 1200.5) == (forecast.days is not None)


def test_inflow_stops_the_fall_where_it_equals_the_flow(mill_pond):
    forecast = design.check(mill_pond, inflow="74 L/s").drawdown
    assert (forecast.reaches_target, forecast.lowest_level_limited_by) == (False, "inflow")
    assert design.check(mill_pond, forecast.lowest_level_m).flow_m3_s == approx(0.074, rel=1e-3)
    assert design.check(mill_pond, inflow="100 L/s").drawdown.lowest_level_m is None


@pytest.mark.parametrize(
    ("siphon", "tables", "status", "level_m"),
    [
        ({}, {}, "warn", 1198.8),
        ({"vacuum_breaker": {}}, {}, "warn", 1198.8),
        ({}, {"outlet": {"level": "1200 m"}}, "warn", 1200),
        ({"profile": profile((0, 1190), *MILL_POND[1:])}, {"reservoir": TANK}, "warn", 1204.7 - 8.778),
        ({"discharge_valve": {"spring_return": True}}, {}, "pass", None),
        ({"vacuum_breaker": {"normally_open": True}}, {}, "pass", None),
    ],
)
def test_a_power_cut(siphon, tables, status, level_m):
    result = design.check(make_site(siphon, **tables))
    cut = result.siphons[0].power_cut
    assert (cut.status, cut.level_m) == (status, level_m and approx(level_m, abs=0.003))
    assert any("power cut" in warning for warning in result.warnings) == (status == "warn")
