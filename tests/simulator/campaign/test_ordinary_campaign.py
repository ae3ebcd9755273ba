"""Ordinary and harsh conditions: what is drawn, which faults matter, and how naming them is scored."""

import json
import re
from dataclasses import asdict, replace
from types import SimpleNamespace

import pytest

from gateway.alarms.codes import AlarmChange
from gateway.diagnosis.estimates import Estimate, Estimates
from gateway.site import site_from_dict
from simulator.campaign import runner
from simulator.campaign.case import CAUSES, INFERRED, Case
from simulator.campaign.cases import WIDE_ROTA, draw_case
from simulator.campaign.coverage import Coverage
from simulator.campaign.naming import Inquest, Naming
from simulator.campaign.plot import PANELS, render_plot
from simulator.campaign.survey import Survey
from simulator.campaign.table import tabulate
from simulator.campaign.trial import Examiner, Score, result_of, try_baseline
from simulator.campaign.witness import Witness
from simulator.judge import Judge
from simulator.plant import Plant
from simulator.scenario import scenario_from_dict
from simulator.terminals import Drive
from tests.simulator.campaign.test_campaign import siphonsim
from tests.simulator.plants import REST, flowing
from tests.sites import make_site

AT_S = 200
SOME_AIR = {"dissolved_air": "0.2 %"}


def test_every_kind_is_drawn_and_those_that_need_inference_have_a_size():
    assert set(INFERRED) == set(PANELS) <= set(WIDE_ROTA) & set(CAUSES)
    for kind in set(WIDE_ROTA):
        case = draw_case(f"ordinary-fault-{WIDE_ROTA.index(kind)}")
        scenario = scenario_from_dict(case.scenario)
        scenario.require_fit(site_from_dict(case.site))
        assert (case.kind, scenario.conditions, case.twin) == (kind, "ordinary", None)
        assert (case.size is not None) == (kind in INFERRED)


def test_a_harsh_run_is_the_ordinary_one_with_conditions_half_as_large_again():
    cases = [draw_case(f"{conditions}-fault-1") for conditions in ("ordinary", "harsh")]
    assert len({(str(case.site), case.at_s, case.size) for case in cases}) == 1

    def sizes(case):
        plant = Plant(site_from_dict(case.site), scenario_from_dict(case.scenario))
        true, errors = plant.siphons[0], plant.instruments[0].ordinary
        air, stroke = true.draws.dissolved_air, true.draws.travel_time - 1
        return [true.wear.leaves, air, stroke, errors.gauge_wander_m, plant.weather.evaporation_m_s * 1e9]

    assert sizes(cases[1]) == pytest.approx([1.5 * size for size in sizes(cases[0])])
    assert all(sizes(cases[0]))


def examine(kind, event, alarms=None, drive=REST, opening_s=30, seconds=400, site=None):
    """`alarms` is {second: code}."""
    plant, changes = flowing(site, opening_s, plant=SOME_AIR, events=[{"at": f"{AT_S} s", **event}]), []
    examiner = Examiner(Case("fault-0", kind, {}, {}, 0, at_s=AT_S), plant, Judge(plant), changes)
    while plant.time_s < seconds:
        plant.step([drive if plant.time_s >= 300 else REST])
        if code := (alarms or {}).get(plant.time_s):
            changes.append(AlarmChange(plant.time_s, "a", code, True, ""))
        examiner.step()
    return examiner.score()


@pytest.mark.parametrize(
    ("kind", "keys", "matters_s", "words"),
    [
        ("intake_blockage", {"loss": 0.1}, None, ""),
        ("intake_blockage", {"loss": 6, "over": "100 s"}, 251, "twice the loss that leaves cause"),
        ("outlet_blockage", {"loss": 1}, None, ""),
        ("outlet_blockage", {"loss": 500}, 201, "cannot pass the planned flow"),
        ("sensor_drift", {"sensor": "reservoir_level", "offset": "0.5 m"}, None, ""),
        ("sensor_drift", {"sensor": "apex_vacuum", "offset": "-9.8 kPa", "over": "1000 s"}, 800, "0.6 m off"),
    ],
)
def test_the_truth_decides_whether_a_fault_matters(kind, keys, matters_s, words):
    naming = examine(kind, {"fault": kind, **keys}).naming
    assert naming.matters_s == matters_s and words in naming.consequence


@pytest.mark.parametrize(("times", "due_s"), [(9, None), (11, 201 + 1800)])
def test_a_leak_matters_from_ten_times_the_usual_air_and_naming_less_is_no_false_alarm(times, due_s):
    plant = flowing(None, 0, plant=SOME_AIR)
    rate = f"{times * Survey(plant.site, plant.scenario, 0).usual_air_m3_s * 1000:.6g} L/s"
    score = examine("air_leak", {"fault": "air_leak", "rate": rate}, {250: "air_leak"})
    assert (score.naming.due_s, score.naming.named_s, score.unjustified) == (due_s, 250, [])


def test_a_dead_pump_is_timed_from_its_first_purge_and_prime_failed_needs_a_lost_prime():
    alarms = {100: "air_leak", 320: "prime_failed", 350: "pump_fault", 360: "air_leak"}
    naming = examine("pump_dies", {"fault": "pump_failure"}, alarms, Drive(True, True)).naming
    assert naming == Naming(301, "a purge fails", 301 + 7200, 350, "prime_failed on a at 320 s")
    vented = examine("pump_dies", {"fault": "pump_failure"}, {390: "prime_failed"}, Drive(air_valve=True))
    assert vented.naming.named_s == 390


def test_a_stuck_valve_is_due_after_the_first_whole_check_and_the_run_ends_once_it_is_named():
    plant = flowing(None, 30)
    inquest = Inquest(Case("fault-0", "valve_stuck", {}, {}, 0, at_s=AT_S), plant)
    for time_s, checking in ((191, True), (201, True), (301, False), (901, True), (1201, False)):
        plant.time_s = time_s
        inquest.step()
        inquest.note_check(checking)
    assert inquest.naming.due_s == 1201 + 300
    inquest.note_right()
    for plant.time_s, over in ((3000, False), (3001, True)):
        assert inquest.is_over() == over


def test_a_storm_truly_raises_high_level_on_a_site_that_sets_none():
    site = make_site(reservoir={"storage": [["1198 m", "0 m^3"], ["1204 m", "6000 m^3"]]})
    alarms = {220: "high_level", 390: "high_level"}
    score = examine("healthy", {"fault": "storm", "rate": "2 m^3/s"}, alarms, site=site)
    assert (score.unjustified, score.justified) == (
        ["high_level on a at 220 s"],
        ["high_level on a at 390 s"],
    )


def test_intervals_are_held_against_the_truth():
    plant = flowing(None, 30)

    def estimates():
        true = plant.siphons[0]
        full_m = true.vacuum_m + true.air_m3 / true.pipe.chamber_m2
        return Estimates(
            flow_m3_s=Estimate(1.2 * plant.flow_m3_s, 0.1 * plant.flow_m3_s),
            level_m=Estimate(plant.level_m + 0.01, 0.02),
            predicted_vacuum_kpa=Estimate(9.8 * full_m, 0.05),
            target_in_s=Estimate(600, 100),
        )

    monitor = SimpleNamespace(
        sessions={"a": SimpleNamespace(latest=None)}, diagnoses={"a": SimpleNamespace(estimates=estimates)}
    )
    coverage = Coverage(SimpleNamespace(plant=plant, monitor=monitor), {"a": Witness(plant, Judge(plant), 0)})
    while plant.time_s < 1800:
        plant.step([REST])
        coverage.step()
    assert coverage.counts() == {
        "flow_m3_s": [0, 3],
        "level_m": [3, 3],
        "predicted_vacuum_kpa": [3, 3],
        "target_in_s": [0, 1],
    }


def result(name, kind, size=None, **score):
    case = Case(name, kind, {}, {"conditions": "ordinary"}, 0, size=size)
    return result_of(case, Score(**score), Score(**score))


def rows(*results):
    return {row.name: row for row in tabulate(results)}


@pytest.mark.parametrize(
    ("codes", "met"), [(["air_leak"] * 4, True), (["air_leak"] * 5, False), (["drawdown_rate"], False)]
)
def test_a_year_may_have_four_false_alarms_and_none_critical(codes, met):
    year = result(
        "a", "healthy", duration_s=365 * 86400, unjustified=[f"{code} on a at 9 s" for code in codes]
    )
    figure = rows(year)["false_alarms"].product
    assert (figure.met, figure.values[f"false_{codes[0]}"]) == (met, len(codes))


RUNS = [
    result("prompt", "air_leak", 100, naming=Naming(0, "air", 1800, 1800)),
    result("late", "air_leak", 20, naming=Naming(0, "air", 1800, 1801)),
    result("small", "air_leak", 2),
    result("misnamed", "sensor_drift", 1, naming=Naming(900, "off", 900, 800, "air_leak on a at 5 s")),
    result("reset", "board_reset", naming=Naming(named_s=1), covered={"level_m": [89, 100]}),
]


def test_inference_is_scored_apart_and_the_baseline_only_on_alarms_that_it_has():
    table = rows(*RUNS)
    assert table["inferred_cause"].product.values == {"passed": 2, "of": 3, "without_consequence": 1}
    assert table["inferred_cause"].baseline.values["of"] == 2
    assert (table["direct_cause"].product.met, table["direct_cause"].baseline.met) == (True, None)
    assert table["leak"].product.misses == {"late": "named at 1801 s, due at 1800 s (air)"}
    assert table["drift"].product.misses == {"misnamed": "first air_leak on a at 5 s"}
    assert table["interval_level_m"].product.misses == {"reset": "89 of 100"}


@pytest.mark.parametrize(("kind", "met"), [("sensor_frozen", False), ("storm", True)])
def test_a_false_alarm_that_already_stood_names_no_fault(kind, met):
    assert rows(result("a", kind, cause_delay_s=0))["direct_cause"].product.met == met


def test_the_plot_marks_each_run():
    page = render_plot(RUNS, "ordinary")
    marks = re.findall(r'<title>(\w+)</title>.*?class="(?:line )?(found|missed|harmless)"', page)
    assert dict(marks) == {"prompt": "found", "late": "missed", "small": "harmless", "misnamed": "missed"}
    assert page.count("<svg") == 2


def test_the_command_plots_and_runs_again_only_what_lacks_its_baseline(capsys, tmp_path, monkeypatch):
    tried, page = [], tmp_path / "plot.html"

    def try_both(name, _, with_baseline):
        tried.append((name, with_baseline))
        return RUNS[0] | {"name": name, "baseline": asdict(Score()) if with_baseline else None}

    monkeypatch.setattr(runner, "try_both", try_both)
    monkeypatch.setattr(runner, "source_fingerprint", lambda: "0")
    options = ["--conditions", "harsh", "--runs", 1, "--results", tmp_path / "runs.jsonl", "--json"]
    status, out, _ = siphonsim(capsys, *options, "--no-baseline", "--plot", page)
    assert (status, json.loads(out)["conditions"], json.loads(out)["runs"]) == (0, "harsh", 1)
    assert "harsh-fault-0" in page.read_text()
    for more in ([], ["--no-baseline"]):
        siphonsim(capsys, *options, *more)
    assert tried == [("harsh-fault-0", False), ("harsh-fault-0", True)]
    assert siphonsim(capsys, "--plot", page)[0] == 2  # the ideal plant's faults have no range of sizes
    assert siphonsim(capsys, *options, "--plot", tmp_path / "plot.svg")[0] == 2


def test_the_baseline_purges_by_its_float_and_tells_of_a_pump_that_starts_too_often():
    case = draw_case("ordinary-fault-11")  # thirty times the usual air
    event = case.events[0] | {"at": "1800 s", "over": "10 s"}
    score = try_baseline(
        replace(case, at_s=1800, scenario=case.scenario | {"duration": "3 h", "event": [event]})
    )
    assert score.naming.named_s is not None
    assert (score.emptied_unflagged, score.loss_delays_s, score.unjustified) == (False, [], [])
