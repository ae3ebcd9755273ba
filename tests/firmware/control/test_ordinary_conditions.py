"""What every real site has, and the controller must not take for a fault."""

import pytest

from tests.firmware.control.pond import FILL, JudgedPond, fault, small
from tests.sites import make_site

NO_RATE = {"max_drawdown_rate": None}
SLUGGISH = {"motor_delay": "0.5 s", "motor_coast": "0 s", "travel_time": "20 %", "dead_travel": "10 %"}


def ordinary(site, *events, **plant):
    return JudgedPond(site, *events, conditions="ordinary", primed=True, plant=plant)


def allowed_m3(pond, seconds):
    plant = pond.plant
    return pond.site.reservoir.max_drawdown_rate * plant.pond.surface(plant.volume_m3) * seconds


def test_a_seiche_is_not_taken_for_overdraw(mill_pond):
    pond = ordinary(mill_pond, calm=False, seiche="4 cm", seiche_period="90 s").run(hours=1)
    before_m3, sways_m = pond.plant.moved_m3, []
    pond.run(hours=2, each=lambda pond: sways_m.append(pond.plant.sway_m))
    assert max(sways_m) - min(sways_m) > 0.04
    assert pond.plant.moved_m3 - before_m3 > 0.85 * allowed_m3(pond, 7200)
    assert (pond.true.vents, pond.broken) == (0, [])


def test_the_valve_is_not_closed_on_each_ebb_of_a_slow_seiche(mill_pond):
    pond = ordinary(mill_pond, calm=False, seiche="4 cm", seiche_period="15 min").run(minutes=30)
    before_pct, openings_pct = pond.true.valve.shaft_pct, []
    pond.run(hours=2, each=lambda pond: openings_pct.append(pond.true.valve.shaft_pct))
    assert min(openings_pct) >= before_pct > 30
    assert (pond.true.vents, pond.broken) == (0, [])


@pytest.mark.parametrize("leaks", [[], [fault("air_leak", rate="1 L/min")]], ids=["tight", "leaking"])
def test_pulsation_is_not_taken_for_a_vortex(leaks):
    pond, limits = ordinary(make_site(reservoir=NO_RATE), *leaks, pulsation="15 %"), set()
    pond.run(hours=1.5, each=lambda pond: limits.add(pond.controller.limit))
    assert "submergence" not in limits
    assert pond.true.flow_m3_s > 0.9 * pond.greatest_flow_m3_s > 0.06


def test_a_vortex_is_calmed_in_spite_of_pulsation(mill_pond):
    pond = ordinary(mill_pond, fault("vortex"), pulsation="15 %").run(minutes=31)
    before_m3_s = pond.true.flow_m3_s
    assert pond.true.vortex > 0
    assert (pond.run(minutes=25).controller.limit, pond.true.vortex) == ("submergence", 0)
    assert pond.true.flow_m3_s > 0.4 * before_m3_s
    assert not pond.named("prime_lost")


def test_a_flood_and_its_end_cause_no_vent():
    flood = fault("storm", rate="300 L/s", over="20 min", until="70 min")
    pond = ordinary(small("1202 m"), flood).run(minutes=70)
    highest_m = pond.plant.level_m
    pond.run(hours=1)
    assert highest_m > 1202.4
    assert highest_m - pond.plant.level_m > 0.85 * 5 / 24
    assert (pond.true.vents, pond.broken) == (0, [])


@pytest.mark.parametrize("travel_time", ["8 s", "30 s"])
def test_a_late_and_slow_motor_is_brought_wide_open_and_onto_its_seat(travel_time):
    site = make_site(
        {"discharge_valve": {"travel_time": travel_time}}, reservoir=NO_RATE | {"level": "1204 m"}
    )
    pond = ordinary(site, **SLUGGISH).run(minutes=40)
    assert pond.true.valve.shaft_pct > 95
    pond.controller.command("stop", [])
    assert (pond.run(minutes=5).true.valve.shaft_pct, pond.true.vents) == (0, 0)


def test_position_feedback_keeps_the_reported_position_true():
    def error_pct(sensors):
        pond = ordinary(make_site({"sensors": sensors}), **SLUGGISH).run(minutes=30)
        assert pond.true.flow_m3_s > 0.02
        return abs(pond.controller.safety.outputs.valve_pct - pond.true.valve.shaft_pct)

    assert error_pct({"valve_position": {}}) < 1
    assert error_pct({}) > 8


def test_after_a_refill_the_valve_goes_back_to_where_it_stood_in_one_move():
    pond = ordinary(
        make_site({"priming": FILL, "intake": {"valve": "foot"}}, reservoir=NO_RATE), **SLUGGISH
    ).run(minutes=30)
    flow_m3_s, moves = pond.true.flow_m3_s, pond.valve_moves
    assert pond.controller.command("purge", []) == ""
    pond.run(minutes=1, until="priming").run(minutes=15, until="running")
    shut_moves = pond.valve_moves
    pond.run(minutes=3)
    assert shut_moves > moves
    assert pond.valve_moves - shut_moves <= 2
    assert 0.85 < pond.true.flow_m3_s / flow_m3_s < 1.05
