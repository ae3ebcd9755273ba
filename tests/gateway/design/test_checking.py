"""The check of a whole site, and the gate that `run` and `deploy` pass."""

import json
import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from gateway import design
from gateway.design.text import check_text
from gateway.design.throttle import Throttle, outline
from gateway.errors import InputError, Refused
from gateway.site.hydraulics import SiphonModel
from tests.epanet import random_site
from tests.gateway.design.cases import MILL_POND, minimal_site, profile
from tests.sites import make_site

NAMES = [
    "lift",
    "vapour",
    "collapse",
    "submergence",
    "air_clearing",
    "outlet",
    "surge",
    "priming",
    "protection",
]
DEEP_OUTLET = {"profile": profile(*MILL_POND[:4], (60, 1185))}


def test_a_minimal_site_warns_of_what_it_lacks():
    result = design.check(minimal_site())
    assert result.ok
    for name, key in (("collapse", "dimension_ratio"), ("surge", "discharge_valve"), ("priming", "priming")):
        found = result.siphons[0][name]
        assert found.status == "warn"
        assert key in found.message
    assert result.drawdown.days is None


def test_a_siphon_without_a_valve_has_no_valve_loss_and_says_so():
    site = minimal_site()
    throttled = design.check(site, opening=30)
    assert throttled.flow_m3_s == design.check(site).flow_m3_s
    assert any("changes nothing" in warning for warning in throttled.warnings)


def test_a_level_above_the_apex_passes_and_needs_no_priming():
    found = design.check(make_site(), "1206 m").siphons[0]
    assert found.ok
    assert found["lift"].value == approx(-1.3)
    assert "fills when it is vented" in found["priming"].message


def test_several_siphons_add_up_and_one_failure_fails_the_site():
    site = make_site(count=2)
    weak = site.siphons[1].model_copy(update={"dimension_ratio": 30})
    result = design.check(site.model_copy(update={"siphons": [site.siphons[0], weak]}))
    assert [siphon.ok for siphon in result.siphons] == [True, False]
    assert (result.ok, result.flow_m3_s) == (False, approx(2 * 0.0647, rel=1e-3))


def test_every_published_method_is_given_beside_the_sites_own(mill_pond):
    found = design.check(mill_pond).siphons[0]
    flows = {method.method: method for method in found.methods}
    assert set(flows) == {
        "colebrook",
        "blasius",
        "hazen-williams",
        "manning",
        "bos",
        "simple-steps",
        "pfra-long-pipe",
    }
    assert flows["colebrook"].flow_m3_s == found.flow_m3_s
    assert flows["simple-steps"].flow_m3_s == approx(flows["manning"].flow_m3_s, rel=0.01)
    assert {name for name, method in flows.items() if method.note} == {"blasius", "bos", "pfra-long-pipe"}


def test_blasius_beyond_its_range_is_a_warning():
    warnings = design.check(make_site({"friction": {"method": "blasius"}})).warnings
    assert any("Blasius" in warning for warning in warnings)


@pytest.mark.parametrize(
    "arguments",
    [
        {"opening": -1},
        {"opening": 101},
        {"opening": float("nan")},
        {"level": "1201"},
        {"level": 1e300},
        {"inflow": "-1 L/s"},
    ],
)
def test_bad_arguments_are_input_errors(mill_pond, arguments):
    with pytest.raises(InputError, match=next(iter(arguments))):
        design.check(mill_pond, **arguments)


@settings(max_examples=80)
@given(
    rng=st.randoms(use_true_random=True),
    method=st.sampled_from(["colebrook", "blasius", "hazen-williams", "manning"]),
    units=st.sampled_from(["si", "us"]),
    level=st.floats(85, 110),
    opening=st.sampled_from([0, 0.001, 5, 50, 100]),
    parts=st.sets(st.sampled_from(["air_chamber", "priming", "dimension_ratio"])),
)
def test_any_site_gets_every_check_with_finite_numbers_and_a_mend_for_each_fault(
    mill_pond, rng, method, units, level, opening, parts
):
    site = random_site(rng, method, units=units)
    fitted = site.siphons[0].model_copy(update={part: getattr(mill_pond.siphons[0], part) for part in parts})
    site = site.model_copy(update={"siphons": [fitted]})
    result = design.check(site, level, opening)
    json.dumps(result.to_json(), allow_nan=False)
    assert [check.name for check in result.siphons[0].checks] == NAMES
    for check in result.siphons[0].checks:
        assert check.message and check.source
        assert bool(check.mend) == (check.status != "pass"), check
    text = check_text(site, result, working=True)
    assert units == "si" or not any(unit in text for unit in (" m ", " m.", " m,", "L/s", "kPa", " mm"))


def test_the_outline_of_a_survey_keeps_its_lowest_pressure():
    rng = random.Random(3)
    points = profile(*((x, round(1204 - abs(x - 60) / 15 + rng.uniform(-0.3, 0.3), 3)) for x in range(200)))
    points[90]["loss"], points[120]["diameter"] = 1.0, "120 mm"
    site = minimal_site({"profile": points})
    model = SiphonModel(site, site.siphons[0])
    assert len(outline(model.points)) < 50
    for vacuum_m in (4, 5, 7, 12):
        flow = Throttle(model).flow_within_vacuum(1200.5, vacuum_m, 1.0, chamber=False)
        assert model.pipe.lowest_pressure(1200.5, flow)[1] == approx(vacuum_m, abs=1e-4)


def test_a_design_that_passes_when_throttled_may_run():
    site = make_site(DEEP_OUTLET, outlet={"level": "1186 m"})
    result = design.check(site)
    assert not result.ok
    assert any("passes with the valve" in warning for warning in result.warnings)
    design.require_workable(site)


def test_a_narrow_window_between_collapse_and_air_is_found():
    site = make_site({"dimension_ratio": 19.24, "air_chamber": None})
    passing = [opening / 2 for opening in range(50, 80) if design.check(site, opening=opening / 2).ok]
    assert 0 < len(passing) < 8
    design.require_workable(site)


@pytest.mark.parametrize(
    ("site", "name"),
    [
        (make_site(outlet={"level": "1201 m"}), "outlet"),
        (make_site({"dimension_ratio": 30}), "collapse"),
        (make_site(reservoir={"target": "1199.5 m"}), "lift"),
        (make_site(DEEP_OUTLET | {"discharge_valve": None}, outlet={"level": "1186 m"}), "vapour"),
        (make_site({"dimension_ratio": 19.6, "air_chamber": None}), "air_clearing|collapse"),
    ],
)
def test_a_design_that_fails_at_every_opening_is_refused(site, name):
    with pytest.raises(Refused, match=f"siphon a, ({name}): (?s:.*)--force"):
        design.require_workable(site)
