"""Ordinary disturbances, and faults that look like them, with nobody to ask for a reference check."""

import pytest

from tests.logs import HOUR, Fault, Outcome, Story

AT = HOUR


def outcome(site, *faults, hours=2.0, row_s=10, **story):
    return Outcome(site, Story(1, hours, row_s, faults=list(faults), **story))


@pytest.mark.parametrize(
    "ordinary",
    [
        Fault("drift", AT, 0.2, until=1.5 * HOUR),
        Fault("drift", AT, -0.2, until=1.5 * HOUR),
        Fault("intake", AT, 1.5, over=600),
        Fault("leak", AT, 30, until=AT + 10),
        Fault("tailwater", AT, 3.0, over=HOUR),
    ],
    ids=["condensate up", "condensate down", "leaves", "a slug of air", "tailwater"],
)
def test_what_is_ordinary_raises_nothing(roomy, ordinary):
    assert outcome(roomy, ordinary, purge_every_s=1700).changes == []


@pytest.mark.parametrize("row_s", [10, 60])
@pytest.mark.parametrize(
    ("fault", "code", "also"),
    [
        (Fault("intake", AT, 4, until=AT + 1800), "intake_blocked", "a faulty gauge"),
        (Fault("outlet", AT, 40, until=AT + 1800), "outlet_restricted", "a gulp of air"),
    ],
)
def test_a_blockage_is_named_with_what_it_could_also_be_and_clears(roomy, row_s, fault, code, also):
    found = outcome(roomy, fault, row_s=row_s)
    assert found.raised == [code]
    assert also in found.first(code).message
    assert found.diagnosis.active == {}


def test_a_leak_that_purges_keep_up_with_is_named_and_clears_when_mended(roomy):
    leak = Fault("leak", 2 * HOUR, 0.5, until=3 * HOUR)
    found = outcome(roomy, leak, hours=4.5, purge_every_s=600, released=0.001)
    assert found.raised == ["air_leak"]
    assert found.first("air_leak").elapsed_s < 2 * HOUR + 4 * 600  # by the third purge, and the delay
    assert found.diagnosis.active == {}


def test_purges_that_leave_the_air_are_a_pump_fault(roomy):
    found = outcome(roomy, Fault("pump", 2 * HOUR), hours=4.5, purge_every_s=900, released=0.003)
    assert found.raised[0] == "pump_fault"
    assert found.first("pump_fault").elapsed_s < 4.25 * HOUR


def test_a_gauge_that_drifts_low_with_no_air_is_no_pump_fault(roomy):
    drift = Fault("drift", AT, -0.5, 24 * HOUR)
    assert (
        "pump_fault" not in outcome(roomy, drift, hours=20, row_s=60, purge_every_s=1800, purge_s=70).raised
    )


@pytest.mark.parametrize("size_m", [-1, 1])
def test_a_level_that_the_vacuum_does_not_follow_is_the_level_sensor(roomy, size_m):
    found = outcome(roomy, Fault("drift", AT, size_m, 3 * HOUR, sensor="reservoir_level"), hours=2.8)
    assert found.raised == ["sensor_fault"]
    assert "the reservoir level reading has moved" in found.first("sensor_fault").message


def test_an_unsteady_gauge_is_a_vortex_only_with_air(roomy):
    def raised(*faults):
        return outcome(roomy, Fault("vortex", 600), *faults, hours=0.4, row_s=1).raised

    assert (raised(), raised(Fault("leak", 600, 0.4))) == ([], ["low_submergence"])
