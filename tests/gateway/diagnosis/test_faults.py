import pytest

from gateway.diagnosis import Diagnosis
from tests.logs import HOUR, KPA_PER_M, Fault, Outcome, Pond, Story
from tests.sites import make_site

AT = 1.5 * HOUR
SENSORS = {
    "apex_vacuum": "vacuum gauge",
    "reservoir_level": "reservoir level",
    "outlet_level": "outlet level",
}
rows = pytest.mark.parametrize("row_s", [2, 10, 60])


def delay(outcome, code):
    return outcome.first(code).elapsed_s - AT


def test_a_lost_prime_is_flagged_within_five_seconds_and_clears_once_primed(roomy):
    outcome = Outcome(roomy, Story(1, 1.8, 1, faults=[Fault("break", AT, until=AT + 5)], reprimes=True))
    assert outcome.raised == ["loss_of_prime"]
    assert 0 <= delay(outcome, "loss_of_prime") <= 5
    assert outcome.first("loss_of_prime", False).elapsed_s > AT + 590


def test_a_lost_prime_is_flagged_on_its_first_row_when_rows_are_far_apart(roomy):
    outcome = Outcome(roomy, Story(1, 2, 60, faults=[Fault("break", AT - 30)], reprimes=True))
    assert delay(outcome, "loss_of_prime") == 0


def test_a_pump_that_cannot_prime_is_prime_failed(roomy):
    outcome = Outcome(roomy, Story(2, 3, faults=[Fault("break", AT), Fault("pump", AT)], reprimes=True))
    assert outcome.raised == ["loss_of_prime", "prime_failed"]
    assert "Look at the pump" in outcome.first("prime_failed").message


@rows
@pytest.mark.parametrize("litres_a_minute", [0.3, 2.0])
def test_a_leak_is_named_before_the_chamber_is_empty(roomy, row_s, litres_a_minute):
    outcome = Outcome(roomy, Story(3, 2.4, row_s, faults=[Fault("leak", AT, litres_a_minute)]))
    assert set(outcome.raised) == {"air_leak", "air_accumulation"}
    assert AT < outcome.first("air_accumulation").elapsed_s < outcome.pond.emptied_s


def test_a_leak_that_takes_half_a_day_is_not_learned_away(roomy):
    moves = {hour * HOUR: 45 + hour * 7 % 15 for hour in range(2, 14)}
    outcome = Outcome(roomy, Story(4, 16, 30, moves=moves, faults=[Fault("leak", AT, 0.0145)]))
    assert outcome.pond.emptied_s - AT > 11 * HOUR
    assert outcome.first("air_accumulation").elapsed_s < outcome.pond.emptied_s - 3 * HOUR
    assert set(outcome.raised) <= {"air_leak", "air_accumulation"}


def test_a_leak_that_purges_keep_up_with_is_still_a_leak_and_clears_when_mended(roomy):
    faults = [Fault("leak", 3 * HOUR, 0.3, until=6 * HOUR)]
    outcome = Outcome(roomy, Story(5, 10, purge_every_s=600, released=0.001, faults=faults))
    assert outcome.raised == ["air_leak"]
    assert 3 * HOUR < outcome.first("air_leak").elapsed_s < 4 * HOUR
    assert 6 * HOUR < outcome.first("air_leak", False).elapsed_s < 9 * HOUR


def test_a_purge_clears_air_accumulation(roomy):
    story = Story(
        6, 4.2, purge_every_s=4 * HOUR, purge_s=40, faults=[Fault("leak", AT, 0.3, until=AT + 1500)]
    )
    assert 4 * HOUR < Outcome(roomy, story).first("air_accumulation", False).elapsed_s < 4 * HOUR + 300


@pytest.mark.parametrize("leak", [[], [Fault("leak", AT, 0.2)]])
def test_air_that_a_dead_pump_leaves_is_a_pump_fault_and_still_air(roomy, leak):
    story = Story(7, 2.4 if leak else 5, purge_every_s=900, released=0.003, faults=[Fault("pump", AT), *leak])
    outcome = Outcome(roomy, story)
    assert set(outcome.raised) - {"air_leak"} == {"pump_fault", "air_accumulation"}
    assert "look at the pump" in outcome.first("air_accumulation").message


@rows
@pytest.mark.parametrize("over", [0, 900])
def test_a_blocked_intake_is_named_within_a_quarter_of_an_hour_and_clears(roomy, row_s, over):
    outcome = Outcome(roomy, Story(8, 2.6, row_s, faults=[Fault("intake", AT, 4, over, AT + 2400)]))
    assert outcome.raised == ["intake_blocked"]
    assert 0 < delay(outcome, "intake_blocked") < 900
    assert outcome.diagnosis.active == {}


def test_a_blocked_intake_stays_active_while_the_valve_is_throttled_and_shut(roomy):
    story = Story(9, 4, moves={2 * HOUR: 25, 2.5 * HOUR: 0, 3 * HOUR: 55}, faults=[Fault("intake", AT, 8)])
    assert [(change.code, change.active) for change in Outcome(roomy, story).changes] == [
        ("intake_blocked", True)
    ]


@rows
def test_a_sudden_fall_that_stays_is_a_restricted_outlet(roomy, row_s):
    outcome = Outcome(roomy, Story(10, 2.6, row_s, faults=[Fault("outlet", AT, 40, until=AT + 2400)]))
    assert outcome.raised == ["outlet_restricted"]
    assert outcome.diagnosis.active == {}


def test_a_slow_sink_is_air_until_a_purge_says_otherwise(roomy):
    story = Story(11, 3.3, purge_every_s=3 * HOUR, faults=[Fault("outlet", AT, 30, over=900)])
    outcome = Outcome(roomy, story)
    assert "outlet" in outcome.first("air_accumulation").message
    assert outcome.first("outlet_restricted").elapsed_s > 3 * HOUR
    assert "air_accumulation" not in outcome.diagnosis.active


@rows
def test_a_valve_that_ignores_a_move_is_a_valve_fault_until_it_follows(roomy, row_s):
    story = Story(12, 2.6, row_s, moves={AT + 60: 35}, faults=[Fault("stuck", AT, until=AT + 2400)])
    outcome = Outcome(roomy, story)
    assert outcome.raised == ["valve_fault"]
    assert "stuck near 50%" in outcome.first("valve_fault").message
    assert outcome.diagnosis.active == {}


def test_a_stuck_valve_shows_in_the_sum_of_small_trims(roomy):
    moves = {AT + 600 * i: 50 + i for i in range(1, 12)}
    assert Outcome(roomy, Story(13, 3.5, 2, moves=moves, faults=[Fault("stuck", AT)])).raised == [
        "valve_fault"
    ]


@rows
@pytest.mark.parametrize("sensor", SENSORS)
@pytest.mark.parametrize(("kind", "within_s"), [("missing", 60), ("frozen", 900)])
def test_a_dead_sensor_is_one_alarm_that_names_it(roomy, row_s, sensor, kind, within_s):
    story = Story(
        14, 2.1, row_s, moves={AT + 1000: 60}, faults=[Fault(kind, AT, until=AT + 1500, sensor=sensor)]
    )
    outcome = Outcome(roomy, story)
    assert outcome.raised == ["sensor_fault"]
    assert 0 < delay(outcome, "sensor_fault") <= within_s
    assert SENSORS[sensor] in outcome.first("sensor_fault").message
    assert outcome.diagnosis.active == {}


def test_a_noiseless_gauge_that_freezes_is_found(roomy):
    story = Story(15, 2.5, noise=0, vacuum_step=1e-4, faults=[Fault("frozen", AT)])
    assert 0 < delay(Outcome(roomy, story), "sensor_fault") < 900


def test_a_broken_loop_logged_as_a_number_is_no_lost_prime(roomy):
    assert Outcome(roomy, Story(16, 2, faults=[Fault("drift", AT, -6.0)])).raised == ["sensor_fault"]


@pytest.mark.parametrize("size_m", [-1, 1])
def test_a_gauge_that_drifts_past_sun_and_condensate_is_a_sensor_fault(roomy, size_m):
    story = Story(17, 20, 30, purge_every_s=1800, purge_s=40, faults=[Fault("drift", AT, size_m, 24 * HOUR)])
    outcome = Outcome(roomy, story)
    assert outcome.raised == ["sensor_fault"]
    assert 0.35 < delay(outcome, "sensor_fault") / (24 * HOUR) < 0.75  # metres, with no reading at rest


@pytest.mark.parametrize(("size_m", "over"), [(-1, 3 * HOUR), (1, 3 * HOUR), (0.2, 0), (-0.8, 0)])
def test_a_level_that_the_vacuum_does_not_follow_is_a_sensor_fault(size_m, over):
    story = Story(
        18, 3.5, opening=45, mismatch=0, faults=[Fault("drift", AT, size_m, over, sensor="reservoir_level")]
    )
    outcome = Outcome(make_site(), story)
    assert outcome.raised == ["sensor_fault"]
    assert "level" in outcome.first("sensor_fault").message


def test_an_unsteady_gauge_with_air_is_a_vortex_and_no_leak(roomy):
    outcome = Outcome(roomy, Story(19, 1.7, 1, faults=[Fault("vortex", AT), Fault("leak", AT, 0.4)]))
    assert outcome.raised == ["low_submergence"]


@pytest.mark.parametrize("purge_after_s", [2, 70])
def test_a_purge_soon_after_a_step_leaves_it_a_restricted_outlet(roomy, purge_after_s):
    story = Story(20, 1.7, 2, purge_every_s=AT + purge_after_s, faults=[Fault("outlet", AT, 40)])
    assert Outcome(roomy, story).raised == ["outlet_restricted"]


def test_a_leak_that_outruns_its_purges_is_not_learned_as_an_offset(roomy):
    story = Story(21, 3, 2, purge_every_s=90, purge_s=30, faults=[Fault("leak", AT, 5)])
    outcome = Outcome(roomy, story)
    assert set(outcome.raised) - {"air_accumulation"} == {"air_leak"}
    assert "air_leak" in outcome.diagnosis.active


@rows
def test_an_air_bound_siphon_has_lost_its_prime_though_the_gauge_shows_vacuum(roomy, row_s):
    pond, diagnosis = (
        Pond(roomy, Story(22, 3, row_s, faults=[Fault("leak", AT, 0.5)])),
        Diagnosis(roomy, roomy.siphons[0]),
    )
    bound_s, changes = 2.5 * HOUR, []
    for sample in pond:
        if sample.elapsed_s >= bound_s:
            sample.apex_vacuum_kpa -= (pond.vacuum_m - (1204.7 - pond.level_m)) * KPA_PER_M
        changes += diagnosis.step(sample)
    (lost,) = (change for change in changes if change.code == "loss_of_prime")
    assert bound_s <= lost.elapsed_s <= bound_s + 180
    assert "air-bound" in lost.message
    assert set(diagnosis.active) == {"air_leak", "loss_of_prime"}


def test_a_leak_does_not_clear_because_the_chamber_can_sink_no_further(roomy):
    outcome = Outcome(roomy, Story(23, 12, 60, faults=[Fault("leak", AT, 0.2)]))
    assert outcome.pond.emptied_s < 5 * HOUR
    assert all(change.active for change in outcome.changes)
    assert "air_leak" in outcome.diagnosis.active


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("leak", [[], [Fault("leak", AT, 0.8)]])
def test_air_that_is_purged_between_rows_is_no_vortex_and_no_blockage(roomy, seed, leak):
    story = Story(seed, 3, 60, purge_every_s=250, purge_s=15, released=0.002, faults=leak)
    assert set(Outcome(roomy, story).raised) <= ({"air_leak"} if leak else set())


def test_a_leak_that_is_purged_between_rows_stays_one_alarm_until_it_is_mended(roomy):
    story = Story(1, 9, 60, purge_every_s=610, purge_s=15, faults=[Fault("leak", AT, 0.45, until=6 * HOUR)])
    outcome = Outcome(roomy, story)
    assert outcome.raised == ["air_leak"]
    assert 6 * HOUR < outcome.first("air_leak", False).elapsed_s < 9 * HOUR


@pytest.mark.parametrize(("cleared", "standing"), [(True, set()), (False, {"intake_blocked"})])
def test_an_intake_that_is_cleared_with_the_siphon_stopped_is_seen_when_it_starts(roomy, cleared, standing):
    blockage = Fault("intake", AT, 8, until=2.2 * HOUR if cleared else 9 * HOUR)
    outcome = Outcome(roomy, Story(24, 3, moves={2 * HOUR: 0, 2.5 * HOUR: 50}, faults=[blockage]))
    assert outcome.raised == ["intake_blocked"]
    assert set(outcome.diagnosis.active) == standing


def test_a_fall_past_the_rate_that_the_vacuum_does_not_bear_out_is_the_sensor(mill_pond):
    drift = Fault("drift", AT, -0.3, 8 * HOUR, sensor="reservoir_level")
    outcome = Outcome(mill_pond, Story(25, 9, 30, opening=0, faults=[drift]))
    assert outcome.raised == ["sensor_fault"]
    assert "ahead of the allowed rate" in outcome.first("sensor_fault").message


def test_an_intake_that_blocks_again_soon_after_it_was_cleared_is_named_again(roomy):
    faults = [Fault("intake", HOUR, 8, until=2.2 * HOUR), Fault("intake", 2.8 * HOUR, 8)]
    outcome = Outcome(roomy, Story(1, 3.5, moves={2 * HOUR: 0, 2.5 * HOUR: 50}, faults=faults))
    assert outcome.raised == ["intake_blocked"] * 2


@pytest.mark.parametrize(("row_s", "after_s"), [(10, 15), (600, 900), (3600, 900)])
def test_a_blockage_that_comes_with_a_purge_is_still_a_blockage(roomy, row_s, after_s):
    blockage = Fault("intake", 2 * HOUR + after_s, 8)
    story = Story(1, 8, row_s, inflow=0.015, purge_every_s=1800, released=0.001, faults=[blockage])
    assert Outcome(roomy, story).raised == ["intake_blocked"]


def test_a_gauge_that_reads_low_does_not_hide_a_flood(roomy):
    faults = [Fault("drift", HOUR, -0.8, 10 * HOUR), Fault("storm", 12 * HOUR, 0.6)]
    story = Story(1, 20, 30, opening=35, purge_every_s=1800, purge_s=40, faults=faults)
    assert Outcome(roomy, story).raised == ["sensor_fault", "high_level"]


def test_a_leak_that_has_outrun_the_pump_is_not_taken_for_mended(roomy):
    story = Story(2, 12, 60, inflow=0.015, purge_every_s=1830, faults=[Fault("leak", 8.1 * HOUR, 0.5)])
    outcome = Outcome(roomy, story)
    assert "air_leak" in outcome.diagnosis.active and "outlet_restricted" not in outcome.raised
