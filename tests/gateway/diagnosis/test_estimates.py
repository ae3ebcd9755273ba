import dataclasses
import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gateway.diagnosis import Diagnosis
from gateway.diagnosis.estimates import Estimates
from gateway.samples import Sample
from shared_model import messages
from tests.logs import HOUR, KPA_PER_M, Fault, Outcome, Story
from tests.sites import make_site


def holds(estimate, truth):
    return abs(estimate.value - truth) <= estimate.uncertainty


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
        assert estimates.flow_m3_s.uncertainty < 0.3 * pond.flow_m3_s
    assert sum(held) >= 0.9 * len(held)


def test_a_weir_measures_the_flow():
    site = make_site({"sensors": {"weir_head": {}}})
    diagnosis = Diagnosis(site, site.siphons[0])
    diagnosis.step(Sample(0, 1203, 1195, 35, 50, False, False, weir_head_m=0.1414))
    assert diagnosis.estimates().flow_m3_s.value == pytest.approx(0.01031, rel=0.002)


def test_the_next_purge_is_foreseen(roomy):
    outcome = Outcome(roomy, Story(1, 0.7, 5, faults=[Fault("leak", 0, 0.05)]))
    pond, estimates = outcome.pond, outcome.diagnosis.estimates()
    assert holds(estimates.air_inflow_m3_s, 0.05 / 60000)
    assert holds(estimates.next_purge_s, pond.time_s * (0.25 * pond.height_m / pond.air_m - 1))


def test_flow_is_nil_without_a_prime_and_unknown_without_a_gauge(roomy):
    assert Outcome(roomy, Story(1, 1, faults=[Fault("break", 1800)])).diagnosis.estimates().flow_m3_s == (
        0,
        0,
    )
    assert (
        Outcome(roomy, Story(1, 1, faults=[Fault("missing", 1800)])).diagnosis.estimates().flow_m3_s is None
    )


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


def test_the_predicted_vacuum_is_that_of_a_clear_line(roomy):
    clear, blocked = (
        Outcome(roomy, Story(1, 1.2, faults=faults)) for faults in ([], [Fault("intake", HOUR, 8)])
    )
    assert holds(blocked.diagnosis.estimates().predicted_vacuum_kpa, clear.pond.vacuum_m * KPA_PER_M)
    assert blocked.pond.vacuum_m > clear.pond.vacuum_m + 0.8
