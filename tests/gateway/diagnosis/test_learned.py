"""What diagnosis keeps through a restart. The stored version 1 was written by release 0.1.0."""

import json
import math
from pathlib import Path

import pytest

from gateway.diagnosis import Diagnosis
from gateway.errors import InputError
from tests.logs import HOUR, Fault, Outcome, Pond, Story
from tests.sites import make_site

VERSION_1 = json.loads(Path(__file__).with_name("learned-version-1.json").read_text())


def restarted(site, story, at_s, learned=lambda kept: kept):
    """The changes after a restart, and the diagnosis that made them."""
    diagnosis, after = Diagnosis(site, site.siphons[0]), None
    for sample in Pond(site, story):
        if after is None and sample.elapsed_s >= at_s:
            kept, active = json.loads(json.dumps(diagnosis.learned(), allow_nan=False)), diagnosis.active
            diagnosis, after = Diagnosis(site, site.siphons[0], learned(kept)), []
            diagnosis.resume(active)
        changes = diagnosis.step(sample)
        if after is not None:
            after += changes
    return after, diagnosis


def test_what_was_learned_finds_air_that_came_before_a_restart(roomy):
    story = Story(2, 3, faults=[Fault("leak", 1.5 * HOUR, 0.1, until=2.8 * HOUR)])
    assert "air_accumulation" in restarted(roomy, story, 2.2 * HOUR)[1].active
    assert "air_accumulation" not in restarted(roomy, story, 2.2 * HOUR, lambda kept: None)[1].active


@pytest.mark.parametrize(
    ("fault", "code"),
    [
        (Fault("intake", 1.5 * HOUR, 6, until=2.6 * HOUR), "intake_blocked"),
        (Fault("stuck", 1.5 * HOUR, until=2.6 * HOUR), "valve_fault"),
        (Fault("frozen", 1.5 * HOUR, until=2.6 * HOUR), "sensor_fault"),
        (Fault("missing", 1.5 * HOUR, until=2.6 * HOUR), "sensor_fault"),
    ],
)
def test_an_alarm_outlasts_a_restart_and_clears_on_evidence(roomy, fault, code):
    after, _ = restarted(roomy, Story(3, 3, moves={1.7 * HOUR: 40}, faults=[fault]), 2 * HOUR)
    assert [(change.code, change.active) for change in after] == [(code, False)]
    assert after[0].elapsed_s > fault.until


def test_a_later_format_is_refused(roomy):
    with pytest.raises(InputError, match="Upgrade siphonctl"):
        Diagnosis(roomy, roomy.siphons[0], {"version": 3})


@pytest.mark.parametrize(
    "key", ["version", "panel", "level", "ledger", "air", "valve", "pump", "blockage", "zero"]
)
@pytest.mark.parametrize("junk", ["x", [1], None])
def test_damaged_learning_is_begun_again(roomy, key, junk):
    learned = Outcome(roomy, Story(1, 0.1)).diagnosis.learned()
    fresh = Diagnosis(roomy, roomy.siphons[0]).learned()
    assert Diagnosis(roomy, roomy.siphons[0], {**learned, key: junk}).learned() == fresh


def test_learning_is_dropped_when_the_site_files_line_changes(roomy):
    learned = Outcome(roomy, Story(1, 0.1)).diagnosis.learned()
    wider = make_site({"diameter": "200 mm"})
    assert Diagnosis(roomy, roomy.siphons[0], learned).estimates().learned
    assert not Diagnosis(wider, wider.siphons[0], learned).estimates().learned


@pytest.mark.parametrize("junk", [math.nan, math.inf, "x", [1], 0, -1])
def test_so_is_an_impossible_number(roomy, junk):
    learned = Outcome(roomy, Story(1, 0.1)).diagnosis.learned()
    learned["ledger"]["blockage"] = junk
    assert not Diagnosis(roomy, roomy.siphons[0], learned).estimates().learned


def test_version_1_gives_its_zero_its_usual_air_and_its_starting_level(roomy):
    learned = Diagnosis(roomy, roomy.siphons[0], VERSION_1).learned()
    assert learned["version"] == 2
    assert learned["ledger"]["zero_m"] == pytest.approx(0.0096, abs=1e-4)
    assert learned["air"]["usual_m_s"] * HOUR == pytest.approx(0.09, abs=0.001)
    assert learned["level"]["start_m"] == pytest.approx(1203.005, abs=1e-3)


def test_a_blockage_that_version_1_found_stands_until_it_goes(roomy):
    diagnosis = Diagnosis(roomy, roomy.siphons[0], VERSION_1)
    diagnosis.resume({"intake_blocked": "blocked"})
    story = Story(2, 1.5, faults=[Fault("intake", 0, 6, until=HOUR)])
    (change,) = (change for sample in Pond(roomy, story) for change in diagnosis.step(sample))
    assert (change.code, change.active) == ("intake_blocked", False)
    assert change.elapsed_s > HOUR


def test_version_1_of_another_line_gives_only_the_starting_level():
    wider = make_site({"diameter": "200 mm"})
    learned = Diagnosis(wider, wider.siphons[0], VERSION_1).learned()
    assert (learned["ledger"]["blockage"], learned["level"]["start_m"]) == (1, VERSION_1["start_level_m"])


def test_a_level_that_was_found_to_lie_is_not_acquitted_by_a_restart(roomy):
    story = Story(1, 3, faults=[Fault("drift", HOUR, -0.22, 600, sensor="reservoir_level")])
    after, diagnosis = restarted(roomy, story, 2 * HOUR)
    assert (after, list(diagnosis.active)) == ([], ["sensor_fault"])


def test_a_leak_that_version_1_found_still_stands(roomy):
    diagnosis = Diagnosis(roomy, roomy.siphons[0], VERSION_1 | {"air": VERSION_1["air"] | {"leaking": True}})
    diagnosis.resume({"air_leak": "leaks"})
    story = Story(2, 1, purge_every_s=600, faults=[Fault("leak", 0, 0.5)])
    assert [
        change
        for sample in Pond(roomy, story)
        for change in diagnosis.step(sample)
        if change.code == "air_leak"
    ] == []
