"""Faults that hide one another, or that a reset could make the controller forget."""

from itertools import pairwise

import pytest

from gateway.site import site_from_dict
from shared_model import messages
from simulator.campaign.cases import draw_case
from simulator.loop import run
from simulator.scenario import scenario_from_dict
from tests.firmware.control.pond import TARGET_M, JudgedPond, Pond, fault, small
from tests.sites import make_site

CALM = {"waves": "0 cm", "level_noise": "0.3 mm"}


def with_gateway(site, duration, *events, primed=True):
    """The outcome, and the codes of the alarms that stand at the end."""
    scenario = scenario_from_dict({"duration": duration, "seed": 2, "primed": primed, "event": list(events)})
    outcome = run(site, scenario, "cpython")
    active = {change.code: change.active for change in outcome.alarms}
    return outcome, {code for code in active if active[code]}


@pytest.mark.parametrize("resets", [False, True])
def test_a_level_that_freezes_in_calm_water_breaks_no_limit_even_if_the_board_resets(resets):
    frozen = fault("sensor_frozen", at="25 min", sensor="reservoir_level")
    pond = JudgedPond(small("1200.75 m"), frozen, primed=True, plant=CALM).run(minutes=45)
    assert [name for _, name in pond.named("sensor_lost")] == ["reservoir_level"]
    if resets:
        assert pond.reset().run(minutes=1).controller.safety.sensor.fault == messages.FROZEN
    assert pond.run(hours=1.25).plant.flow_m3_s == pytest.approx(0, abs=1e-4)
    assert pond.broken == [] and not pond.named("sensor_back")


def test_the_float_vents_a_jammed_siphon_whose_gauge_reads_low_and_an_alarm_stands():
    """The float hangs above the target, and the rate has room, so that nothing else acts first."""
    parts = {"sensors": {"low_level_float": "1200.7 m"}, "vacuum_breaker": {}}
    reads_low = fault("sensor_drift", at="21 min", sensor="apex_vacuum", offset="-30 kPa")
    outcome, standing = with_gateway(
        small("1200.82 m", siphon=parts), "70 min", fault("valve_stuck", at="20 min"), reads_low
    )
    plant = outcome.bench.plant
    assert plant.siphons[0].vents and plant.flow_m3_s == pytest.approx(0, abs=1e-4)
    assert outcome.bench.judge.lowest_level_m > 1200.69
    assert standing


def test_resets_do_not_let_a_generous_valve_outrun_the_rate():
    pond = JudgedPond(small(), primed=True, plant={"valve": "-40 %", "storage": "-20 %"})
    for _ in range(8):
        pond.run(minutes=15).reset()
    assert pond.broken == []
    assert 1203 - pond.plant.level_m > 0.5 * 5 * 2 / 24


def test_a_siphon_that_has_failed_waits_for_start_through_a_reset(mill_pond):
    pond = Pond(mill_pond, fault("pump_failure", at="0 s")).run(hours=10, until="failed")
    pond.plant.mend()
    pumped_s = pond.run(minutes=1).true.pump_s
    pond.reset().run(minutes=30)
    assert (pond.controller.state, pond.true.pump_s) == ("failed", pumped_s)
    assert pond.controller.command("start", []) == ""
    assert pond.run(minutes=15).controller.flags & messages.PRIMED


def test_a_flat_battery_in_frost_leaves_the_pipe_drained():
    sensors = {"water_temperature": {}, "supply_voltage": {}}
    events = fault("cold", at="10 min", freezes_in="1 h"), fault("low_supply", at="20 min", voltage="10 V")
    site = make_site({"sensors": sensors}, control={"on_freeze": "drain"})
    pond = Pond(site, *events, primed=True).run(minutes=19)
    assert pond.true.flow_m3_s > 0.02
    pond.run(minutes=40)
    assert [why for _, why in pond.named("siphon_broken")] == ["freeze"]
    assert abs(pond.true.vacuum_m) < 0.15 and pond.true.ice < 0.1


def test_storm_waves_move_the_valve_no_more_than_calm_water(mill_pond):
    calm, rough = (JudgedPond(mill_pond, plant={"waves": waves}).run(hours=3) for waves in ("0 cm", "12 cm"))
    assert rough.valve_moves <= calm.valve_moves + 3
    assert rough.plant.moved_m3 == pytest.approx(calm.plant.moved_m3, rel=0.1)
    assert rough.broken == []


def test_a_pool_that_answers_the_flow_gets_a_steady_flow_near_its_limit():
    pool = {"outlet_pool": {"rise": "0.6 m", "flow": "40 L/s"}}
    site = make_site(outlet={"max_level": "1195.25 m"})
    pond = JudgedPond(site, primed=True, plant=pool).run(hours=1.5)
    moves, tailwaters_m = pond.valve_moves, []
    pond.run(hours=2, each=lambda pond: tailwaters_m.append(pond.plant.tailwater_m))
    assert pond.valve_moves - moves <= 4
    assert 1195.2 < min(tailwaters_m) <= max(tailwaters_m) < 1195.27
    assert pond.broken == []


def test_an_intake_too_shallow_to_prime_is_reported_and_the_run_says_that_nothing_moved():
    site = make_site(reservoir={"level": "1199.3 m", "target": "1199 m"})
    outcome, standing = with_gateway(site, "65 min", primed=False)
    assert standing == {"no_progress"}
    assert outcome.nothing_moved


def level_drift():
    return fault("sensor_drift", at="15 min", over="1 h", sensor="reservoir_level", offset="6 cm")


def test_a_level_that_drifts_is_not_blamed_on_the_valve():
    outcome, _ = with_gateway(small("1200.75 m"), "105 min", level_drift())
    assert outcome.bench.boards.state(0) == "at_target" and not outcome.bench.plant.siphons[0].vents
    assert {change.code for change in outcome.alarms} <= {"sensor_fault", "below_target"}


def test_a_low_float_catches_a_level_that_drifts():
    float_m = TARGET_M - 0.02
    site = small("1200.75 m", siphon={"sensors": {"low_level_float": f"{float_m} m"}})
    pond = Pond(site, level_drift(), primed=True).run(hours=1.75)
    assert [why for _, why in pond.named("siphon_broken")] == ["float"]
    assert pond.lowest_m == pytest.approx(float_m, abs=0.02)


def test_a_float_and_a_level_that_reads_high_do_not_prime_and_vent_by_turns():
    site = small("1200.6 m", siphon={"sensors": {"low_level_float": f"{TARGET_M - 0.05} m"}})
    high = fault("sensor_drift", at="0 s", sensor="reservoir_level", offset="0.2 m")
    pond = Pond(site, high, inflow="1 L/s", primed=True).run(hours=3)
    assert not pond._readings.low_float
    assert [why for _, why in pond.named("siphon_broken")] == ["float"]


def test_reaching_the_target_in_frost_vents_with_the_valve_still_open():
    site = small("1200.6 m", siphon={"sensors": {"water_temperature": {}}}, control={"on_freeze": "drain"})
    pond = Pond(site, fault("cold", at="0 s"), primed=True).run(hours=2, until="breaking").run(minutes=2)
    assert [why for _, why in pond.named("siphon_broken")] == ["freeze"]
    assert pond.true.valve.position_pct > 10
    assert pond.plant.level_m > TARGET_M - 0.01


def test_a_valve_that_shuts_behind_a_blocked_outlet_is_not_called_stuck():
    pond = Pond(make_site(), fault("outlet_blockage", at="30 min", loss=250), primed=True).run(minutes=33)
    assert pond.controller.command("check", []) == ""
    pond.run(minutes=8)
    assert pond.named("checked")
    assert not pond.controller.flags & messages.VALVE_STUCK


def test_the_board_says_when_it_drives_the_valve():
    pond, flagged = Pond(make_site(), primed=True), []
    pond.run(minutes=10, each=lambda pond: flagged.append(pond.controller.flags & messages.VALVE_DRIVEN != 0))
    assert any(flagged) and not flagged[-1]
    assert sum(now and not before for before, now in pairwise([False, *flagged])) == pond.valve_moves


def test_the_surge_of_a_quick_valve_is_no_lost_prime():
    """This site's valve shuts in six seconds, and the vacuum dips by 2 m. The gauge's step brings a check."""
    case = draw_case("ordinary-healthy-20")
    events = [fault("sensor_drift", at="15 min", sensor="apex_vacuum", offset="4 kPa")]
    outcome = run(
        site_from_dict(case.site),
        scenario_from_dict(case.scenario | {"duration": "25 min", "event": events}),
        "cpython",
    )
    assert outcome.events["a"]["checked"] == 1
    assert "prime_lost" not in outcome.events["a"]
    assert "loss_of_prime" not in [change.code for change in outcome.alarms]


def test_a_fills_pressure_that_bleeds_slowly_through_a_small_opening_is_no_failed_prime():
    case = draw_case("ordinary-fault-240")
    scenario = scenario_from_dict(case.scenario | {"duration": "15 min", "event": []})
    outcome = run(site_from_dict(case.site), scenario, "cpython")
    assert (outcome.events["a"]["primed"], outcome.alarms) == (1, [])
