import dataclasses
import json
import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gateway.diagnosis import Diagnosis
from gateway.diagnosis.estimates import Estimates
from gateway.errors import InputError
from gateway.samples import Sample
from shared_model import messages
from tests.logs import HOUR, KPA_PER_M, Fault, Outcome, Pond, Story
from tests.sites import make_site


def holds(estimate, truth):
    return abs(estimate.value - truth) <= estimate.uncertainty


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


def test_nothing_is_known_before_a_sample(roomy):
    assert Diagnosis(roomy, roomy.siphons[0]).estimates() == Estimates()


def test_the_intervals_hold_the_truth(roomy):
    held = []
    for seed in range(10):
        story = Story(seed, 5.4, 30, purge_every_s=2 * HOUR, released=0.001, inflow=0.002 * (seed % 4))
        outcome = Outcome(roomy, story)
        pond, estimates = outcome.pond, outcome.diagnosis.estimates()
        rate_m_s = (pond.flow_m3_s - story.inflow) / 12000
        held += [
            holds(estimates.flow_m3_s, pond.flow_m3_s),
            holds(estimates.level_m, pond.level_m),
            holds(estimates.drawdown_rate_m_s, rate_m_s),
            holds(estimates.air_fraction, pond.air_m / pond.height_m),
            holds(estimates.predicted_vacuum_kpa, (pond.vacuum_m + pond.air_m) * KPA_PER_M),
            holds(estimates.target_in_s, (pond.level_m - roomy.reservoir.target) / rate_m_s),
        ]
        assert estimates.learned
        assert estimates.flow_m3_s.uncertainty < 0.2 * pond.flow_m3_s
    assert sum(held) >= 0.9 * len(held)


@pytest.mark.parametrize("seed", range(3))
def test_a_change_of_flow_separates_it_from_an_unknown_inflow(roomy, seed):
    outcome = Outcome(roomy, Story(seed, 16, 30, opening=62, moves={8 * HOUR: 36}, inflow=0.02))
    assert outcome.diagnosis.estimates().flow_m3_s.value == pytest.approx(outcome.pond.flow_m3_s, rel=0.05)


def test_a_weir_measures_the_flow():
    site = make_site({"sensors": {"weir_head": {}}})
    diagnosis = Diagnosis(site, site.siphons[0])
    diagnosis.step(Sample(0, 1203, 1195, 35, 50, False, False, weir_head_m=0.1414))
    assert diagnosis.estimates().flow_m3_s.value == pytest.approx(0.01031, rel=0.002)


def test_the_next_purge_is_foreseen(roomy):
    outcome = Outcome(roomy, Story(1, 1.2, 5, faults=[Fault("leak", 0, 0.02)]))
    pond, estimates = outcome.pond, outcome.diagnosis.estimates()
    assert estimates.air_inflow_m3_s.value == pytest.approx(0.02 / 60000, rel=0.2)
    assert holds(estimates.next_purge_s, pond.time_s * (0.25 * pond.height_m / pond.air_m - 1))


def test_flow_is_nil_without_a_prime_and_unknown_without_a_gauge(roomy):
    assert Outcome(roomy, Story(1, 1, faults=[Fault("break", 1800)])).diagnosis.estimates().flow_m3_s == (
        0,
        0,
    )
    assert (
        Outcome(roomy, Story(1, 1, faults=[Fault("missing", 1800)])).diagnosis.estimates().flow_m3_s is None
    )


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
        Diagnosis(roomy, roomy.siphons[0], {"version": 2})


@pytest.mark.parametrize("key", ["version", "boot", "losses", "tracker", "air", "valve", "balance"])
@pytest.mark.parametrize("junk", ["x", [1], {"state": [math.nan]}])
def test_damaged_learning_is_begun_again(roomy, key, junk):
    learned = Outcome(roomy, Story(1, 0.1)).diagnosis.learned()
    fresh = Diagnosis(roomy, roomy.siphons[0]).learned()
    assert Diagnosis(roomy, roomy.siphons[0], {**learned, key: junk}).learned() == fresh


def test_learning_is_dropped_when_the_site_files_line_changes(roomy):
    learned = Outcome(roomy, Story(1, 0.1)).diagnosis.learned()
    wider = make_site({"diameter": "200 mm"})
    assert Diagnosis(roomy, roomy.siphons[0], learned).estimates().learned
    assert not Diagnosis(wider, wider.siphons[0], learned).estimates().learned


def _reading(usual):
    return st.one_of(
        st.just(usual), st.just(usual), st.none(), st.floats(usual - 12, usual + 12), st.floats(-1e9, 1e9)
    )


SPELLS = st.tuples(
    st.sampled_from([0, 0.5, 1, 60, 1e6]),
    st.integers(1, 60),
    st.tuples(
        _reading(1203.0), _reading(1195.0), _reading(35.0), _reading(50.0), st.booleans(), st.booleans()
    ),
    st.sampled_from([None, *messages.STATES]),
)


@settings(max_examples=150)
@given(st.lists(SPELLS, max_size=12))
def test_no_readings_break_it(spells):
    site = make_site()
    diagnosis, time_s, active = Diagnosis(site, site.siphons[0]), 0.0, set()
    for step_s, count, readings, state in spells:
        for i in range(count):
            time_s += step_s
            noisy = [value and value + 0.004 * (i * 7 % 5) for value in readings[:3]]
            for change in diagnosis.step(Sample(time_s, *noisy, *readings[3:], state)):
                assert change.active != (change.code in active)
                active ^= {change.code}
        json.dumps([dataclasses.asdict(diagnosis.estimates()), diagnosis.learned()], allow_nan=False)
    assert active == set(diagnosis.active)
