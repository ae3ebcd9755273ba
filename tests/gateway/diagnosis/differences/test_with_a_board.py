"""The same jump of the gauge has two causes, and the reference check that it asks for tells them apart."""

import pytest

from gateway.diagnosis.differences.siphon import ByDifferences
from gateway.service import monitor
from simulator.loop import run
from simulator.scenario import scenario_from_dict
from tests.sites import make_site


@pytest.mark.parametrize(
    ("fault", "raised"),
    [
        ({"fault": "intake_blockage", "loss": 5}, ["intake_blocked"]),
        ({"fault": "outlet_blockage", "loss": 80}, ["outlet_restricted"]),
        ({"fault": "sensor_drift", "sensor": "apex_vacuum", "offset": "7 kPa"}, ["sensor_fault"]),
        ({"fault": "sensor_drift", "sensor": "apex_vacuum", "offset": "-7 kPa"}, ["sensor_fault"]),
    ],
)
def test_it_suspects_tests_and_then_names(monkeypatch, fault, raised):
    monkeypatch.setattr(monitor, "Diagnosis", ByDifferences)
    events = [{"at": "20 min", **fault}]
    scenario = {"duration": "40 min", "seed": 1, "conditions": "ordinary", "primed": True, "event": events}
    outcome = run(make_site(), scenario_from_dict(scenario), "cpython")
    alarms = [change for change in outcome.alarms if change.active]
    assert [change.code for change in alarms] == raised
    assert outcome.events["a"]["checked"] == 1
    assert "no reading at rest" not in alarms[0].message
