"""The controller meets each fault with no gateway. Every assertion is on the plant's true values."""

import pytest

from shared_model import messages
from tests.firmware.control.pond import FILL, SMALL, TARGET_M, Pond, fault, small
from tests.sites import make_site


def test_it_primes_follows_the_rate_and_stops_at_the_target():
    pond = Pond(small("1201.2 m")).run(hours=4.2)
    assert pond.controller.state == "at_target"
    assert pond.plant.level_m == pytest.approx(TARGET_M, abs=0.015)
    assert pond.named("target_reached")[0][0] < 0.7 / 5 * 86400 + 1800
    assert pond.greatest_lead_m < 0.012
    assert pond.valve_moves <= 15
    assert pond.most_air < 0.45


def test_the_plateau_is_not_taken_for_prime(mill_pond):
    pond = Pond(mill_pond).run(hours=1, until="running")
    assert pond.true.air_fraction < 0.1


@pytest.mark.parametrize("minutes", [14, 30])
def test_a_break_is_met_at_once_and_not_caught_up(minutes):
    pond = Pond(small(), fault("prime_break", at=f"{minutes} min")).run(minutes=minutes + 0.1)
    assert pond.named("prime_lost")[0][0] <= 60 * minutes + 5
    assert pond.controller.flags & messages.PUMP
    assert pond.run(hours=1).controller.flags & messages.PRIMED
    assert pond.greatest_lead_m < 0.012


def test_tries_to_prime_are_bounded_until_the_next_start(mill_pond):
    pond = Pond(mill_pond, fault("pump_failure", at="0 s", until="9 h")).run(hours=10)
    assert (pond.controller.state, len(pond.named("prime_failed"))) == ("failed", 8)
    assert pond.true.pump_s < 1200
    assert pond.controller.command("start", []) == ""
    assert pond.run(minutes=20).controller.flags & messages.PRIMED


def test_a_small_leak_is_purged_without_losing_flow(mill_pond):
    pond = Pond(mill_pond, fault("air_leak", rate="1 L/min")).run(hours=2)
    assert not pond.named("prime_lost")
    assert pond.most_air < 0.45
    assert pond.plant.moved_m3 > 0.97 * Pond(mill_pond).run(hours=2).plant.moved_m3


def test_a_leak_that_overworks_the_pump_is_not_purged_for_ever(mill_pond):
    pond = Pond(mill_pond, fault("air_leak", rate="25 L/min")).run(hours=3)
    assert pond.named("leak")
    assert pond.true.pump_s < 0.6 * 3 * 3600


def test_the_fifth_defeat_by_a_leak_is_final(mill_pond):
    pond = Pond(mill_pond, fault("air_leak", rate="25 L/min"))
    pond.controller.safety.tries.leaks = 4
    assert pond.run(hours=2, until="failed").controller.state == "failed"
    assert pond.reset().run(minutes=5).controller.state == "failed"


def test_a_weak_pump_gets_the_discharge_throttled_for_its_purge():
    pump = {"method": "vacuum", "capacity": "200 L/min", "ultimate_vacuum": "50 kPa"}
    site = make_site(siphon={"priming": pump}, reservoir={"max_drawdown_rate": None})
    pond = Pond(site).run(hours=2)
    assert pond.deepest_vacuum_m > 5.5
    assert pond.valve_moves < 14  # and not two for each purge
    assert pond.most_air < 0.6
    assert len(pond.named("purged")) > 3


@pytest.mark.parametrize("loss", [15, 2000])
def test_a_blocked_intake_is_throttled_back_to_the_vapour_margin(loss):
    site = make_site(reservoir={"max_drawdown_rate": None})
    pond = Pond(site, fault("intake_blockage", loss=loss)).run(minutes=40)
    moves, pond.deepest_vacuum_m = pond.valve_moves, 0
    pond.run(minutes=30)
    assert 5.5 < pond.deepest_vacuum_m < pond.true.fluid.boiling_m - 1.8
    assert pond.valve_moves - moves < 6


def test_it_shuts_where_the_bare_lift_reaches_the_vapour_margin():
    pond = Pond(small("1201.6 m", altitude="3800 m")).run(hours=6)
    assert (pond.controller.state, pond.controller.limit) == ("holding", "vapour")
    # The pump's pull on the standing column adds some centimetres for a second.
    assert 1.9 < pond.true.fluid.boiling_m - pond.deepest_vacuum_m < 2.15


def test_a_thin_wall_is_kept_under_its_collapse_limit():
    pond = Pond(make_site(siphon={"dimension_ratio": 19}, reservoir={"max_drawdown_rate": None})).run(hours=1)
    assert pond.controller.limit == "collapse"
    assert 4 < pond.deepest_vacuum_m < pond.settings[0]["collapse_vacuum_m"]


def test_it_stops_before_the_intake_draws_air():
    pond = Pond(make_site(reservoir={**SMALL, "level": "1199.7 m", "target": "1199 m"})).run(hours=4)
    assert (pond.controller.state, pond.controller.limit) == ("holding", "submergence")
    assert 0.6096 < pond.lowest_m - 1198.8 < 0.65


def test_a_vortex_is_calmed_by_throttling(mill_pond):
    pond = Pond(mill_pond, fault("vortex")).run(hours=1)
    assert (pond.controller.limit, pond.true.vortex) == ("submergence", 0)
    assert not pond.named("prime_lost")


def test_the_greatest_flow_holds_with_the_least_losses():
    loose = {"friction": "-30 %", "fittings": "-30 %", "valve": "-40 %"}
    pond = Pond(make_site(limits={"max_flow": "30 L/s"}), plant=loose).run(hours=1)
    assert 0.026 < pond.greatest_flow_m3_s <= 0.030


def test_a_weir_lets_the_flow_come_close_to_its_limit():
    site = make_site(limits={"max_flow": "30 L/s"}, siphon={"sensors": {"weir_head": {}}})
    pond = Pond(site, plant={"valve": "40 %"}).run(hours=1)
    assert 0.025 < pond.plant.flow_m3_s <= pond.greatest_flow_m3_s <= 0.030


def test_the_tailwater_is_kept_under_its_limit():
    pool = {"outlet_pool": {"rise": "0.8 m", "flow": "40 L/s"}}
    pond = Pond(make_site(outlet={"max_level": "1195.5 m"}), plant=pool).run(hours=3)
    assert 1195.3 < pond.plant.tailwater_m <= pond.highest_tailwater_m <= 1195.51


@pytest.mark.parametrize("breaker", [None, {}])
def test_a_stuck_valve_gets_the_siphon_broken_at_the_target(breaker):
    site = small("1200.8 m", siphon={"vacuum_breaker": breaker})
    pond = Pond(site, fault("valve_stuck", at="40 min")).run(hours=3)
    assert pond.named("siphon_broken")
    assert pond.controller.flags & messages.VALVE_STUCK
    assert pond.plant.flow_m3_s == pytest.approx(0, abs=1e-4)
    assert pond.lowest_m > TARGET_M - 0.015
    assert pond.greatest_lead_m < 0.02


def test_a_stop_that_the_valve_ignores_breaks_the_siphon(mill_pond):
    pond = Pond(mill_pond, fault("valve_stuck")).run(minutes=31)
    pond.controller.command("stop", [])
    pond.run(minutes=5)
    assert [why for _, why in pond.named("siphon_broken")] == ["stop"]
    assert pond.plant.flow_m3_s == pytest.approx(0, abs=1e-4)


def test_a_stop_keeps_the_prime_and_a_start_tops_it_up(mill_pond):
    pond = Pond(mill_pond).run(minutes=30)
    pond.controller.command("stop", [])
    assert pond.run(minutes=10).plant.flow_m3_s == pytest.approx(0, abs=1e-6)
    pond.controller.command("start", [])
    assert pond.run(minutes=3).plant.flow_m3_s > 0.03
    assert pond.named("primed")[1][1] < 60


@pytest.mark.parametrize("sensor", ["reservoir_level", "outlet_level", "apex_vacuum"])
def test_a_lost_sensor_holds_the_flow_or_stops_it_as_the_site_chooses(sensor):
    for choice, flows in (("hold", True), ("stop", False)):
        site = make_site(control={"on_sensor_loss": choice})
        pond = Pond(site, fault("sensor_open", sensor=sensor)).run(hours=1)
        assert (pond.plant.flow_m3_s > 0.03) == flows
        assert not pond.named("prime_lost")


def test_without_a_level_reading_it_stops_short_of_the_target():
    pond = Pond(small("1200.9 m"), fault("sensor_open", at="50 min", sensor="reservoir_level")).run(hours=3)
    assert pond.plant.flow_m3_s == pytest.approx(0, abs=1e-6)
    assert TARGET_M < pond.lowest_m < TARGET_M + 0.15


def test_holding_without_a_level_reading_has_an_end():
    site = make_site(control={"blind_time": "20 min"})
    pond = Pond(site, fault("sensor_open", sensor="reservoir_level")).run(minutes=55)
    assert (pond.controller.state, pond.controller.limit) == ("holding", "sensor")


@pytest.mark.parametrize("offset", ["1 m", "-1 m"])
def test_a_glitch_of_the_level_sensor_moves_nothing(mill_pond, offset):
    glitch = fault("sensor_drift", at="2400 s", until="2408 s", sensor="reservoir_level", offset=offset)
    pond = Pond(mill_pond, glitch).run(minutes=39)
    moves = pond.valve_moves
    assert pond.run(minutes=5).valve_moves == moves


def test_a_power_cut_is_not_caught_up():
    site = small(siphon={"discharge_valve": {"spring_return": True}})
    pond = Pond(site, fault("power_loss", until="1 h")).run(hours=2)
    assert pond.plant.flow_m3_s > 0.02
    assert pond.greatest_lead_m < 0.012


@pytest.mark.parametrize(
    "storm", [{"rate": "100 L/s", "until": "1 h"}, {"rate": "800 L/s", "until": "35 min"}]
)
def test_the_sudden_end_of_a_storm_breaks_neither_the_rate_nor_the_siphon(storm):
    pond = Pond(small("1202 m"), fault("storm", **storm)).run(hours=2)
    assert pond.greatest_lead_m < 0.02
    assert not pond.named("siphon_broken") + pond.named("prime_lost")


def test_it_starts_again_when_the_level_returns():
    pond = Pond(small("1200.55 m"), fault("storm", at="1 h", until="70 min", rate="100 L/s")).run(hours=2.5)
    assert len(pond.named("target_reached")) == 2
    assert pond.plant.level_m == pytest.approx(TARGET_M, abs=0.015)


def test_the_low_float_stops_it_whatever_the_level_reads():
    pond = Pond(small(siphon={"sensors": {"low_level_float": "1202.9 m"}})).run(hours=1.5)
    assert pond.controller.state == "at_target"
    assert pond.lowest_m > 1202.89


def test_a_flat_battery_shuts_the_valve_while_it_can():
    site = make_site(siphon={"sensors": {"supply_voltage": {}}})
    pond = Pond(site, fault("low_supply", voltage="10 V")).run(minutes=35)
    assert pond.controller.limit == "supply"
    assert pond.true.valve.position_pct == 0


def test_a_site_that_drains_against_ice_is_vented_when_it_stops():
    site = small("1200.6 m", siphon={"sensors": {"water_temperature": {}}}, control={"on_freeze": "drain"})
    pond = Pond(site, fault("cold", at="0 s")).run(hours=1.5)
    assert [why for _, why in pond.named("siphon_broken")] == ["freeze"]
    assert abs(pond.true.vacuum_m) < 0.15


@pytest.mark.parametrize("valve", ["foot", "motorised"])
def test_a_fill_site_removes_air_by_refilling(valve):
    site = make_site(siphon={"priming": FILL, "intake": {"valve": valve}})
    pond = Pond(site, fault("air_leak", rate="0.3 L/min")).run(hours=1.5)
    assert len(pond.named("primed")) > 3
    assert not pond.named("prime_lost") + pond.named("prime_failed")
    assert pond.plant.moved_m3 > 0.78 * 1.5 * 150  # each refill stops the flow for three minutes


def test_siphons_with_no_gateway_share_one_rate_limit():
    pond = Pond(small(count=3), fault("prime_break", at="1 h", siphon="b")).run(hours=2.5)
    assert pond.greatest_lead_m < 0.015
    assert 1203 - pond.plant.level_m > 0.85 * 5 * 2.5 / 24


def test_a_lent_share_lapses():
    pond = Pond(make_site(count=2, limits={"max_flow": "30 L/s"})).run(minutes=25)
    own_m3_s = pond.true.flow_m3_s
    assert pond.controller.command("share", ["1000", "300"]) == ""
    assert pond.run(minutes=4).true.flow_m3_s > 1.6 * own_m3_s
    assert pond.run(minutes=3).true.flow_m3_s < 0.015


def test_commands_are_refused_with_a_reason(mill_pond):
    pond = Pond(mill_pond, fault("off_switch", at="10 s"))
    asked = (("purge",), ("test", "1", "0"), ("share", "1001", "5"), ("share", "5"), ("fly",))
    refusals = [pond.controller.command(name, arguments) for name, *arguments in asked]
    assert refusals == ["not_running", "not_stopped", "malformed", "malformed", "unknown"]
    assert pond.run(minutes=2).controller.command("start", []) == "off_switch"
    assert pond.true.pump_s == 0


@pytest.mark.parametrize("seed", [1, 2, 4])
def test_a_narrow_pipes_high_plateau_is_not_taken_for_prime(seed):
    pond = Pond(make_site(siphon={"diameter": "2 in"}), seed=seed).run(minutes=15)
    assert len(pond.named("primed")) == 1
    assert pond.true.flow_m3_s > 0.001


def test_priming_goes_on_after_each_rest_of_a_short_run_pump():
    pump = {"capacity": "100 L/min", "ultimate_vacuum": "78 kPa", "longest_run": "80 s"}
    pond = Pond(make_site(siphon={"priming": pump})).run(minutes=20)
    assert pond.named("primed") and not pond.named("prime_failed")


def test_the_rate_is_kept_while_a_purge_waits_for_the_pump():
    pump = {"capacity": "100 L/min", "ultimate_vacuum": "78 kPa", "shortest_rest": "20 min"}
    events = fault("storm", at="0 s", until="55 min", rate="30 L/s"), fault("air_leak", rate="0.5 L/min")
    assert Pond(small(siphon={"priming": pump}), *events).run(hours=1.5).greatest_lead_m < 0.02


def test_a_stuck_valve_and_no_level_do_not_drain_the_pond():
    blind = fault("sensor_open", at="35 min", sensor="reservoir_level")
    pond = Pond(
        small("1201 m"), fault("valve_stuck"), blind, fault("power_loss", at="40 min", until="41 min")
    )
    assert pond.run(hours=3).lowest_m > TARGET_M


def test_a_gauge_that_reads_high_does_not_keep_it_venting():
    offset = fault("sensor_drift", at="0 s", sensor="apex_vacuum", offset="2.5 kPa")
    pond = Pond(make_site(), offset, fault("tailwater_rise", height="8.5 m", until="50 min")).run(hours=2.5)
    assert pond.true.flow_m3_s > 0.02


def test_the_off_switch_stops_a_flow_too_small_for_the_gauge():
    site = make_site(reservoir={"max_drawdown_rate": "0.05 m/day"})
    pond = Pond(site, fault("valve_stuck"), fault("off_switch", at="40 min")).run(minutes=45)
    assert pond.true.flow_m3_s == pytest.approx(0, abs=1e-4)


def test_primes_that_the_rate_interrupts_do_not_use_up_the_tries():
    storm = fault("storm", at="0 s", until="60 min", rate="60 L/s")
    pond = Pond(small(), fault("valve_stuck", at="50 min", until="4 h"), storm).run(hours=5.5)
    assert pond.controller.flags & messages.PRIMED


def test_the_intake_does_not_shut_against_a_stuck_discharge():
    site = make_site(siphon={"priming": FILL, "intake": {"valve": "motorised"}})
    pond = Pond(site, fault("valve_stuck", at="10 min"), fault("air_leak", at="10 min", rate="0.5 L/min"))
    assert pond.run(hours=1).deepest_vacuum_m < 5
    assert pond.named("siphon_broken")[0][1] == "stuck"


def test_a_noisy_gauge_is_not_a_vortex(mill_pond):
    assert Pond(mill_pond, plant={"vacuum_noise": "0.6 kPa"}).run(hours=1.5).true.flow_m3_s > 0.035


def test_a_pipe_past_its_collapse_limit_is_vented_without_waiting_for_the_valve():
    valve = {"travel_time": "120 s"}
    site = make_site(siphon={"dimension_ratio": 21, "vacuum_breaker": {}, "discharge_valve": valve})
    pond = Pond(site, fault("valve_stuck"), fault("intake_blockage", at="35 min", loss=100, over="30 min"))
    assert pond.run(hours=1).deepest_vacuum_m < pond.settings[0]["collapse_vacuum_m"] + 0.1


def test_a_free_outlet_is_kept_full_behind_a_blocked_intake():
    site = make_site(outlet={"level": "1193 m"}, reservoir={"max_drawdown_rate": None, "level": "1204 m"})
    pond = Pond(site, fault("intake_blockage", loss=6), plant={"ideal": True}).run(hours=1)
    assert 40 < pond.true.valve.position_pct < 70


def test_a_leak_during_a_reference_check_is_not_taken_for_a_weak_pump(mill_pond):
    pond = Pond(mill_pond, fault("air_leak", rate="4 L/min"), primed=True).run(minutes=30)
    flow_m3_s, reach_m = pond.true.flow_m3_s, pond.controller._running._purges.reach_m
    pond.controller.command("check", [])
    pond.run(minutes=30)
    assert pond.named("checked")
    assert pond.controller._running._purges.reach_m == reach_m
    assert pond.true.flow_m3_s > 0.8 * flow_m3_s


def test_a_fill_site_does_not_refill_for_ever_against_a_leak_that_empties_it():
    site = make_site(siphon={"priming": FILL, "intake": {"valve": "foot"}})
    pond = Pond(site, fault("air_leak", at="20 min", rate="10 L/min", doubles_every="10 min")).run(hours=2)
    assert pond.controller.state == "resting"
    assert pond.controller.safety.tries.count >= 3


def test_a_blockage_that_grows_does_not_hide_the_air():
    site = make_site(reservoir={"max_drawdown_rate": None, "level": "1204 m"}, limits={"max_flow": "45 L/s"})
    pond = Pond(site, fault("intake_blockage", at="20 min", loss=12, over="10 min"), primed=True).run(
        minutes=20
    )
    purges = len(pond.named("purged"))
    assert len(pond.run(minutes=10).named("purged")) > purges
