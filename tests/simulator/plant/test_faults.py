import pytest

from gateway.errors import InputError
from simulator.terminals import Drive
from tests.simulator.plants import OPEN, PUMP, REST, SHUT, flowing, hold, make_plant
from tests.sites import make_site


def after(seconds, event, drive=REST, site=None, opening_s=15):
    plant = flowing(site, opening_s)
    plant.inject(event)
    hold(plant, drive, seconds)
    return plant


@pytest.fixture(scope="module")
def healthy():
    return flowing(opening_s=15).siphons[0]


def test_a_break_vents_the_pipe_once_and_it_can_be_primed_again():
    plant = after(2, {"fault": "prime_break"})
    assert plant.siphons[0].vacuum_m < 0.5
    hold(plant, SHUT, 60)
    assert not plant.siphons[0].primed
    hold(plant, PUMP, 800)
    assert plant.siphons[0].air_fraction < 0.03


def test_a_break_with_an_end_stays_open_until_then():
    plant = after(600, {"fault": "prime_break", "until": "10 min"}, Drive(True, True, valve_shut_ms=1000))
    assert plant.siphons[0].vacuum_m < 0.01
    assert hold(plant, PUMP, 60, lambda true: true.vacuum_m)[-1] > 0.3


def test_a_blocked_intake_deepens_the_vacuum_and_a_blocked_outlet_eases_it(healthy):
    intake, outlet = (
        after(60, {"fault": f"{end}_blockage", "loss": 10}).siphons[0] for end in ("intake", "outlet")
    )
    assert intake.flow_m3_s == pytest.approx(outlet.flow_m3_s)
    assert intake.flow_m3_s < 0.9 * healthy.flow_m3_s
    assert outlet.vacuum_m + 0.1 < healthy.vacuum_m < intake.vacuum_m - 1


def test_a_choked_intake_takes_the_crest_to_boiling_and_no_further():
    true = after(120, {"fault": "intake_blockage", "loss": 1e4}).siphons[0]
    assert true.fluid.boiling_m - 0.1 < true.max_vacuum_m <= true.fluid.boiling_m


@pytest.mark.parametrize(
    ("growth", "rates"), [({"doubles_every": "5 min"}, [2, 4]), ({"over": "10 min"}, [0.5, 1])]
)
def test_a_leak_grows(growth, rates):
    plant = make_plant(events=[{"fault": "air_leak", "rate": "1 L/min", **growth}])
    seen = hold(plant, REST, 600, lambda true: true.conditions.leak_m3_s * 60e3)
    assert [seen[299], seen[599]] == pytest.approx(rates)


@pytest.mark.parametrize("cause", ["event", "shallow intake"])
def test_a_vortex_draws_air_and_throttling_calms_it(cause):
    if cause == "event":
        plant = after(1, {"fault": "vortex"}, opening_s=30)
    else:
        plant = flowing(make_site(reservoir={"level": "1199.2 m", "target": "1199 m"}), opening_s=15)
    true = plant.siphons[0]
    before = true.column.air_in
    gauge_ma = hold(plant, REST, 30, lambda _: plant.signals(0).loops_ma[2])
    assert (true.column.air_in - before) / true.fluid.atmosphere_m > 0.0005
    assert max(gauge_ma) - min(gauge_ma) > 0.15  # 1.5 kPa, where a calm gauge spans under 1
    hold(plant, SHUT, 6 if cause == "shallow intake" else 16)
    hold(plant, REST, 20)
    assert true.vortex == 0
    assert true.flow_m3_s > 0.005


def test_a_siphon_left_to_itself_breaks_near_its_intake():
    storage = [["1198 m", "0 m^3"], ["1204 m", "100 m^3"]]
    plant = flowing(make_site(reservoir={"storage": storage}))
    hold(plant, REST, 3000)
    assert 1198.7 < plant.level_m < 1199.2
    assert abs(plant.flow_m3_s) < 1e-3


def test_a_failed_pump_pulls_nothing():
    assert (
        max(hold(make_plant(events=[{"fault": "pump_failure"}]), PUMP, 60, lambda true: true.vacuum_m))
        < 0.001
    )


def test_a_stuck_valve_moves_again_when_the_fault_ends():
    plant = after(60, {"fault": "valve_stuck", "until": "1 min"}, SHUT)
    assert plant.siphons[0].valve.position_pct == pytest.approx(50)
    hold(plant, SHUT, 16)
    assert plant.siphons[0].valve.position_pct == 0


@pytest.mark.parametrize("cut", [{"fault": "power_loss"}, {"fault": "low_supply", "voltage": "6 V"}])
@pytest.mark.parametrize(
    ("parts", "flows", "primed"),
    [
        ({}, True, True),
        ({"vacuum_breaker": {}}, True, True),
        ({"vacuum_breaker": {"normally_open": True}}, False, False),
        ({"discharge_valve": {"spring_return": True}}, False, True),
    ],
)
def test_without_power_only_a_spring_or_a_normally_open_breaker_stops_the_water(cut, parts, flows, primed):
    true = after(200, cut, SHUT, make_site(parts)).siphons[0]
    assert (true.flow_m3_s > 0.001, true.primed) == (flows, primed)


def test_a_storm_raises_the_pond():
    plant = make_plant(events=[{"fault": "storm", "rate": "2 m^3/s", "until": "10 min"}], inflow="10 L/s")
    hold(plant, REST, 1200)
    assert (plant.level_m - 1203) * 12000 == pytest.approx(1212, rel=1e-4)


def test_a_rising_tailwater_takes_head_away(healthy):
    plant = after(400, {"fault": "tailwater_rise", "height": "6 m", "over": "5 min"})
    assert plant.tailwater_m == 1201
    assert plant.flow_m3_s == pytest.approx(healthy.flow_m3_s / 2, rel=0.03)


@pytest.mark.parametrize(("drive", "freezes"), [(SHUT, True), (REST, False)])
def test_a_stopped_siphon_freezes_and_a_flowing_one_does_not(drive, freezes):
    plant = after(900, {"fault": "cold", "freezes_in": "10 min"}, drive)
    hold(plant, OPEN, 60)
    assert (plant.flow_m3_s < 1e-6) == freezes


def test_an_event_befalls_only_the_siphon_that_it_names():
    plant = after(60, {"fault": "prime_break", "siphon": "b"}, site=make_site(count=2))
    assert [true.primed for true in plant.siphons] == [True, False]


def test_mending_ends_a_fault(healthy):
    plant = after(30, {"fault": "outlet_blockage", "loss": 100})
    plant.mend("outlet_blockage")
    hold(plant, REST, 30)
    assert plant.flow_m3_s == pytest.approx(healthy.flow_m3_s, rel=1e-3)


def test_an_injected_event_is_checked():
    with pytest.raises(InputError, match='siphon = "z" is not in the site file'):
        make_plant().inject({"fault": "prime_break", "siphon": "z"})
