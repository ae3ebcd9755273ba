"""Each check of the pipe and its flow, on both sides of its limits."""

import math

import pytest
from pytest import approx

from gateway import design
from gateway.design.checks.air import high_points
from gateway.design.checks.priming import vacuum_time
from gateway.site.hydraulics import SiphonModel
from shared_model.pipe import area
from shared_model.water import G
from tests.gateway.design.cases import MILL_POND, checked, minimal_site, profile
from tests.sites import make_site

FREE = {"level": "1190 m", "erosion_protection": True}
BARE = {"air_chamber": None, "priming": None}


def test_lift_fails_past_the_limit_and_says_how_much_lower():
    assert checked("lift", level=1199.81).status == "pass"
    found = checked("lift", level=1199.3)
    assert (found.status, found.value) == ("fail", approx(5.4))
    assert "notch in the crest, 0.50 m lower" in found.mend


def test_altitude_replaces_the_elevation_in_lift_and_vapour():
    assert checked("lift", altitude="3000 m").limit == approx(3.096)
    assert checked("vapour", altitude="0 m").limit == approx(10.17, abs=0.005)


def test_vapour_counts_the_chamber():
    assert checked("vapour").value == approx(6.894 + 0.075 + 0.6, abs=0.002)
    assert checked("vapour", {"air_chamber": None}).value == approx(7.02, abs=0.002)


def test_the_largest_safe_opening_is_just_inside_the_margin():
    found = checked("vapour")
    opening = found.details["largest_safe_opening_pct"]
    assert found.status == "warn"
    assert f"{opening:g}%" in found.message
    assert checked("vapour", opening=opening).status == "pass"
    assert checked("vapour", opening=opening + 0.1).status == "warn"


def test_vapour_fails_where_the_water_boils():
    found = checked("vapour", {"profile": profile(*MILL_POND[:4], (60, 1185))}, outlet={"level": "1186 m"})
    assert found.status == "fail"
    assert found.details["boils"][0]["from_m"] < 21 < found.details["boils"][0]["to_m"]


def test_a_chamber_that_boils_alone_fails():
    found = checked("vapour", {"air_chamber": {"height": "2 m", "diameter": "200 mm"}})
    assert (found.status, found.details["boils"]) == ("fail", [])
    assert "boils in the chamber" in found.message


def test_more_than_pfras_seven_metres_is_a_warning_outside_the_margin():
    found = checked("vapour", altitude="0 m")
    assert found.status == "warn"
    assert "PFRA" in found.message


def test_vapour_says_when_no_opening_helps():
    assert "No opening is small enough" in checked("vapour", limits={"vapour_margin": "4.5 m"}).mend


@pytest.mark.parametrize(
    ("siphon", "status", "limit_m"),
    [
        ({}, "pass", 27.0),
        ({"dimension_ratio": 30}, "fail", 1.1),
        ({"dimension_ratio": 17}, "fail", 6.59),
        ({"dimension_ratio": 17, "load_duration": "100 h"}, "pass", 9.05),
        ({"ovality": "10 %"}, "pass", 14.53),
        ({"material": "pvc", "dimension_ratio": 32, "load_duration": "10 min"}, "pass", 9.97),
        ({"material": "pvc", "dimension_ratio": 32}, "fail", 4.99),
        ({"material": "steel", "dimension_ratio": 100}, "pass", 19.32),
        ({"material": "aluminium", "dimension_ratio": 120}, "fail", 3.92),
        ({"material": "corrugated-pe", "dimension_ratio": None, "pipe_stiffness": "400 kPa"}, "pass", 8.74),
        ({"dimension_ratio": 30, "buried": {"depth": "1 m"}}, "fail", 3.19),
        ({"joints": "fused"}, "pass", 27.0),
        ({"joints": "gasketed"}, "pass", 7.76),
        ({"joints": "ring-lock", "material": "aluminium"}, "fail", 0),
        ({"joints": "split-ring", "material": "corrugated-pe", "dimension_ratio": None}, "fail", 0),
        ({"joints": "threaded", "material": "corrugated-pe", "dimension_ratio": None}, "fail", 0),
        ({"joints": "threaded", "material": "steel", "dimension_ratio": 100}, "pass", 19.32),
    ],
)
def test_collapse(siphon, status, limit_m):
    found = checked("collapse", siphon)
    assert (found.status, found.limit) == (status, approx(limit_m, abs=0.01))
    assert bool(found.mend) == (status == "fail")


def test_the_wall_that_collapse_asks_for_is_the_thinnest_that_passes():
    assert "DR 16 or less" in checked("collapse", {"dimension_ratio": 30}).mend
    assert checked("collapse", {"dimension_ratio": 16}).status == "pass"


@pytest.mark.parametrize(
    ("level", "opening", "intake", "status"),
    [
        (1200.5, 20, {}, "pass"),
        (1200.5, 100, {}, "warn"),  # meets ANSI/HI alone
        (1199.6, 100, {}, "fail"),
        (1199.6, 100, {"type": "tee"}, "warn"),
        (1199.6, 100, {"type": "perforated"}, "warn"),
        (1199.6, 100, {"vortex_suppressor": True}, "warn"),
        (1199.4, 10, {"vortex_suppressor": True}, "fail"),  # under 2 ft
        (1198.0, 100, {}, "fail"),  # in the air
    ],
)
def test_submergence(level, opening, intake, status):
    assert checked("submergence", {"intake": intake}, level, opening).status == status


def test_the_largest_safe_opening_passes_submergence():
    site = make_site(limits={"vapour_margin": "0 m"})
    opening = design.check(site, 1199.6).siphons[0].largest_safe_opening_pct
    statuses = [
        design.check(site, 1199.6, at).siphons[0]["submergence"].status for at in (opening, opening + 0.1)
    ]
    assert statuses == ["warn", "fail"]


@pytest.mark.parametrize(
    ("opening", "siphon", "status"),
    [
        (100, BARE, "pass"),
        (33, BARE, "warn"),  # between the limits for bubbles and for pockets
        (25, BARE, "fail"),
        (25, {"priming": None}, "fail"),
        (25, {}, "warn"),
    ],
)
def test_air_clearing(opening, siphon, status):
    assert checked("air_clearing", siphon, opening=opening).status == status


def test_air_clearing_names_every_high_point_without_a_chamber():
    humps = profile((0, 1198.8), (20, 1204.7), (40, 1200), (55, 1201), (70, 1197), (85, 1198), (110, 1194.5))
    found = checked("air_clearing", {"profile": humps})
    assert found.status == "warn"
    assert "high points at 55 m, 85 m" in found.message
    assert [reach["from_m"] for reach in found.details["reaches"]] == [20, 55, 85]
    assert "at 20 m, 55 m, 85 m" in checked("air_clearing", {"profile": humps, **BARE}).message


def test_a_level_summit_is_one_high_point_and_a_shelf_is_none():
    assert high_points([(i, z) for i, z in enumerate([0, 1, 1, 3, 3, 3, 2, 2, 0])]) == [3]


def test_air_is_judged_in_each_reachs_own_bore():
    points = profile(*MILL_POND)
    points[2]["diameter"], points[3]["diameter"] = "600 mm", "150 mm"
    assert "from 21 m to 24 m" in checked("air_clearing", {"profile": points}).message


@pytest.mark.parametrize("tailwater", ["1200.5 m", "1201 m", "1210 m"])
def test_no_head_is_a_failed_check(tailwater):
    result = design.check(make_site(outlet={"level": tailwater}))
    assert (result.ok, result.flow_m3_s, result.siphons[0]["outlet"].status) == (False, 0, "fail")


def test_a_free_outlet_above_the_target_fails_there_and_warns_higher_up():
    high = {"profile": profile(*MILL_POND[:4], (60, 1201))}
    assert checked("outlet", high, outlet=FREE).status == "fail"
    assert "short of the target" in checked("outlet", high, level=1203, outlet=FREE).message


def test_a_free_outlet_needs_armour_and_air_release():
    assert checked("outlet", outlet=FREE).status == "pass"
    assert "erode" in checked("outlet", outlet={"level": "1190 m"}).message
    assert "air release" in checked("outlet", BARE, outlet=FREE).message


def test_a_free_outlet_must_run_full():
    sluggish = {"diameter": "600 mm", "profile": profile(*MILL_POND[:4], (200, 1200.3))}
    assert checked("outlet", sluggish, outlet=FREE).status == "fail"
    assert checked("outlet", sluggish, opening=30, outlet=FREE).status == "pass"  # the valve holds it full


def test_a_short_outlet_leg_is_a_warning_unless_it_is_narrower():
    points = profile((0, 1198.8), (40, 1204.7), (60, 1194.5))
    assert checked("outlet", {"profile": points}).status == "warn"
    points[1]["diameter"] = "100 mm"
    assert checked("outlet", {"profile": points}).status == "pass"


def valve(seconds):
    return {"discharge_valve": {"travel_time": f"{seconds} s"}}


def test_a_sudden_closure_gives_joukowskys_surge_and_fails():
    found = checked("surge", valve(0.1))
    assert found.status == "fail"
    assert found.details["rise_m"] == approx(found.details["wave_speed_m_s"] * 3.66 / G, rel=0.01)
    advised = int(found.mend.split(" s or more")[0].split()[-1])
    assert checked("surge", valve(advised)).details["rebound_vacuum_m"] < found.limit


def test_a_slow_closure_passes_at_any_opening():
    assert {checked("surge", opening=opening).status for opening in (0, 0.5, 10, 100)} == {"pass"}


def test_opening_fast_deepens_the_vacuum():
    steady_m = checked("vapour").value
    assert checked("surge", valve(60)).details["opening_vacuum_m"] == approx(steady_m, abs=0.02)
    long_inlet = {"profile": profile((0, 1198.8), (100, 1204.7), (130, 1194.5)), "entrance_loss": 0}
    instant = checked("surge", long_inlet | valve(0.01), opening=30)
    assert instant.details["opening_vacuum_m"] == approx(4.875 + 5.5 * 100 / 130, abs=0.1)


def water_hammer(model, level_m, wave_speed, travel_s, reaches=10):
    """The method of characteristics: (rise at the valve over still water, greatest drop at each node)."""
    pipe, head_m = model.pipe, level_m - model.site.outlet.level
    flow = model.flow(level_m, model.site.outlet.level)
    step_s = pipe.length_m / reaches / wave_speed
    b, r = wave_speed / (G * area(0.15)), pipe.resistance(flow) / reaches
    heads, flows = [head_m - r * flow**2 * i for i in range(reaches + 1)], [flow] * (reaches + 1)
    rise_m, drops = 0.0, [0.0] * (reaches + 1)
    for n in range(1, int(travel_s / step_s) + 8 * reaches):
        down = [h + b * q - r * q * abs(q) for h, q in zip(heads, flows, strict=True)]
        up = [h - b * q + r * q * abs(q) for h, q in zip(heads, flows, strict=True)]
        k = model.valve_loss(100 * (1 - n * step_s / travel_s)) * pipe.outlet_velocity_head
        last = 0.0 if math.isinf(k) else 2 * down[-2] / (b + math.sqrt(b * b + 4 * k * down[-2]))
        pairs = list(zip(down, up[2:], strict=False))
        heads = [head_m, *((p + m) / 2 for p, m in pairs), down[-2] - b * last]
        flows = [(head_m - up[1]) / b, *((p - m) / (2 * b) for p, m in pairs), last]
        rise_m = max(rise_m, heads[-1] - head_m)
        if math.isinf(k):
            drops = [max(drop, head_m - h) for drop, h in zip(drops, heads, strict=True)]
    return rise_m, drops


@pytest.mark.parametrize("travel_s", [1, 3, 10, 30])
def test_the_surge_estimate_bounds_the_method_of_characteristics(travel_s):
    site = make_site(valve(travel_s) | BARE | {"profile": profile((0, 1198.8), (24, 1204.7), (60, 1194.5))})
    found = design.check(site).siphons[0]["surge"].details
    rise_m, drops = water_hammer(
        SiphonModel(site, site.siphons[0]), 1200.5, found["wave_speed_m_s"], travel_s
    )
    assert rise_m <= found["rise_m"] < 4 * rise_m
    assert 4.2 + drops[4] <= found["rebound_vacuum_m"]


@pytest.mark.parametrize(("travel_s", "status"), [(1, "fail"), (3, "fail"), (10, "warn"), (30, "pass")])
def test_a_closure_slower_than_the_round_trip_fails_where_it_surely_parts_the_column(travel_s, status):
    gate = {"discharge_valve": {"type": "gate", "travel_time": f"{travel_s} s"}}
    site = make_site(gate | BARE | {"profile": profile((0, 1198.8), (24, 1204.7), (60, 1194.5))})
    found = design.check(site).siphons[0]["surge"]
    model = SiphonModel(site, site.siphons[0])
    _, drops = water_hammer(model, 1200.5, found.details["wave_speed_m_s"], travel_s)
    assert found.status == status
    assert (4.2 + drops[4] > found.limit) == (status == "fail")


def test_priming_gives_the_volume_and_both_times():
    found = checked("priming").details
    assert found["volume_m3"] == approx(area(0.15) * 60 + area(0.2) * 0.6)
    assert found["air_volume_m3"] == approx(found["volume_m3"] - area(0.15) * 18 * 1.7 / 5.7)
    assert found["fill_time_s"] == approx(found["air_volume_m3"] / (0.1 / 60))
    assert found["fill_time_s"] < found["vacuum_time_s"] < 2 * found["fill_time_s"]


def test_an_ideal_pump_takes_the_closed_volumes_time_and_then_sweeps_it():
    upright = profile((0, 1200.5), (4, 1204.5), (2000, 1194.5))  # the inlet leg holds next to nothing
    site = minimal_site({"profile": upright})
    model = SiphonModel(site, site.siphons[0])
    ratio = model.air_pressure_pa / (model.air_pressure_pa - 3.925 * model.pascals_per_metre)
    assert vacuum_time(model, 1200.5, 0.01) == approx(
        model.volume_m3 / 0.01 * (math.log(ratio) + 1), rel=0.005
    )


@pytest.mark.parametrize(
    ("pump", "intake", "status"),
    [
        ({"capacity": "100 L/min", "ultimate_vacuum": "60 kPa"}, None, "pass"),
        ({"capacity": "100 L/min", "ultimate_vacuum": "50 kPa"}, None, "warn"),
        (
            {"capacity": "100 L/min", "ultimate_vacuum": "45 kPa"},
            None,
            "fail",
        ),  # the crest, but not the chamber
        ({"ultimate_vacuum": "45 kPa"}, None, "fail"),
        ({"capacity": "100 L/min"}, None, "warn"),
        ({"capacity": "100 L/min", "ultimate_vacuum": "78 kPa", "longest_run": "5 min"}, None, "warn"),
        ({"method": "fill", "capacity": "5 L/s"}, {"valve": "foot"}, "pass"),
        ({"method": "fill", "capacity": "5 L/s"}, None, "warn"),
        ({"method": "fill", "capacity": "5 L/s"}, {"valve": "none"}, "fail"),
        ({"method": "fill", "capacity": "150 L/s"}, {"valve": "none"}, "pass"),
    ],
)
def test_priming(pump, intake, status):
    assert checked("priming", {"priming": pump, "intake": intake}).status == status
