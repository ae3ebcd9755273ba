from dataclasses import replace

import pytest

from gateway.alarms.codes import AlarmChange
from gateway.alarms.delays import Alarms
from gateway.diagnosis.no_progress import NoProgress
from gateway.quantities.display import Display
from gateway.samples import Sample
from gateway.site.hydraulics import SiphonModel
from shared_model import messages
from simulator.loop import run
from simulator.scenario import scenario_from_dict
from tests.sites import make_site

HOUR_S = 3600
SITE = make_site({"sensors": {"weir_head": {}}})
WIDE_OPEN = Sample(0, 1203.0, 1195.0, 50.0, 100.0, False, False, messages.RUNNING, flags=messages.ENABLED)


def held(limit, state=messages.HOLDING):
    return {"state": state, "limit": limit, "discharge_valve_pct": 0.0}


def throttled(limit, opening_pct=25.0):
    """A quarter open, Mill Pond passes 9 L/s, where the rate allows 42."""
    return {"limit": limit, "discharge_valve_pct": opening_pct}


def changes(*spells, other=(), site=SITE) -> list[AlarmChange]:
    """Each spell is its hours, and how its samples differ from a siphon that runs wide open."""
    alarms = Alarms("Pond", "a", {}, lambda: "")
    check = NoProgress(SiphonModel(site, site.siphons[0]), alarms, Display("si"))
    alarms.active.update(dict.fromkeys(other, ""))
    for hours, fields in spells:
        for _ in range(round(hours * 60)):
            if fields is not None:
                check.step(replace(WIDE_OPEN, elapsed_s=alarms.now_s, **fields))
            alarms.now_s += 60
    return alarms.changes


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        (held("submergence"), "too little water over the intake"),
        (held("vapour"), "boiling"),
        (held("collapse"), "collapse"),
        (held("tailwater"), "tailwater"),
        (held("sensor"), "sensors"),
        (held("supply"), "battery"),
        (held("", messages.PRIMING), "still priming"),
        (held("", messages.RESTING), "resting"),
        (held("", messages.FAILED), "given up"),
    ],
)
def test_an_hour_shut_raises_it_and_names_the_cause(fields, words):
    raised, cleared = changes((1.2, fields), (0.5, {}))
    assert (raised.elapsed_s, raised.active, cleared.active) == (HOUR_S, True, False)
    assert "passed no water for 60 min" in raised.message and words in raised.message


@pytest.mark.parametrize(
    "fields",
    [
        held("rate"),
        held("share"),
        held("check"),
        held("", messages.AT_TARGET),
        held("off_switch", messages.STOPPED),
        held("", messages.STOPPED) | {"flags": 0},
        throttled("rate"),
        throttled("max_flow"),
        {},
        {"outlet_level_m": 1202.9},  # wide open on hardly any head
        {"outlet_level_m": 1203.5},
        throttled("submergence", 36.0),  # over half, if the storage table is a quarter too large
    ],
)
def test_a_plan_or_a_pipe_that_does_all_it_can_never_raises_it(fields):
    assert changes((8, fields)) == []


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        (throttled("tailwater"), "tailwater is too high"),
        ({"valve_position_pct": 25.0}, "No limit holds it"),
        ({"weir_head_m": 0.13}, "No limit holds it"),
    ],
)
def test_six_hours_under_half_raises_it(fields, words):
    (raised,) = changes((2, {}), (7, fields))
    assert raised.elapsed_s == 8 * HOUR_S and words in raised.message and "31.2 L/s is due" in raised.message


def test_short_spurts_between_holds_raise_it_once_by_their_mean():
    (raised,) = changes(*[(0.8, held("tailwater")), (0.2, {})] * 10)
    assert raised.elapsed_s == 6 * HOUR_S


def test_a_mean_over_half_does_not():
    assert changes(*[(0.4, held("tailwater")), (0.6, {})] * 10) == []


def test_a_reference_check_or_a_lost_link_neither_counts_nor_starts_the_hour_again():
    for pause in (held("check"), None):
        (raised,) = changes((0.5, held("supply")), (2, pause), (0.6, held("supply")))
        assert raised.elapsed_s == 3 * HOUR_S


@pytest.mark.parametrize(
    ("other", "explains"),
    [("low_submergence", True), ("sensor_fault", True), ("high_level", False), ("freeze_risk", False)],
)
def test_another_alarm_keeps_it_away_only_if_it_could_explain_it(other, explains):
    assert bool(changes((2, held("submergence")), other=[other])) != explains


def test_a_stop_ends_it_at_once():
    _, cleared = changes((2, held("supply")), (0.1, held("", messages.STOPPED)))
    assert cleared.elapsed_s == 2 * HOUR_S


def test_one_of_several_siphons_is_due_only_its_share():
    assert changes((8, throttled("submergence")), site=make_site(count=2)) == []


def test_a_controller_that_will_not_prime_over_a_shallow_intake_is_reported():
    site = make_site(reservoir={"level": "1198.95 m", "target": "1198.5 m"})
    outcome = run(site, scenario_from_dict({"duration": "70 min"}), "cpython")
    (alarm,) = outcome.document()["alarms"]
    assert alarm["code"] == "no_progress" and "too little water over the intake" in alarm["message"]
