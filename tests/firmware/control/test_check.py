"""The reference check: what it does, when it comes, and when it waits."""

from itertools import groupby

import pytest

from firmware.control import check
from tests.firmware.control.pond import FILL, Pond, fault
from tests.sites import make_site

FLOWING_M3_S = 0.02
SHALLOW = {"storage": [["1198 m", "0 m^3"], ["1204 m", "12000 m^3"]]}  # 2,000 m^2


def running(site, *events, **scenario):
    pond = Pond(site, *events, primed=True, **scenario).run(minutes=12)
    assert pond.true.flow_m3_s > FLOWING_M3_S
    return pond


def least_flow(pond, minutes):
    flows = []
    pond.run(minutes=minutes, each=lambda pond: flows.append(pond.true.flow_m3_s))
    return min(flows)


@pytest.fixture
def routine_every_20_minutes(monkeypatch):
    monkeypatch.setattr(check, "ROUTINE_S", 1200)


def test_it_purges_shuts_purges_at_rest_waits_and_opens_again(mill_pond):
    pond, seconds = running(mill_pond), []
    before_m3_s = pond.true.flow_m3_s
    assert pond.controller.command("check", []) == ""

    def note(pond):
        doing = "purge" if pond.true.pump_on else "idle"
        seconds.append((doing, "open" if pond.true.valve.position_pct else "shut", pond.controller.limit))

    pond.run(minutes=15, each=note)
    steps = [(step, len(list(run))) for step, run in groupby(second[:2] for second in seconds)]
    assert [" ".join(step) for step, _ in steps] == [
        "idle open",
        "purge open",
        "idle open",
        "idle shut",
        "purge shut",
        "idle shut",
        "idle open",
    ]
    assert 120 <= steps[5][1] < 240
    assert {limit for doing, _, limit in seconds if doing == "purge"} == {"check"}
    assert len(pond.named("checked")) == len(pond.named("primed")) == 1
    assert pond.true.flow_m3_s == pytest.approx(before_m3_s, rel=0.25)


def test_it_comes_twice_a_day(mill_pond):
    pond = running(mill_pond).run(hours=24.5)
    assert [time_s / 3600 for time_s, _ in pond.named("checked")] == pytest.approx([12.2, 24.3], abs=0.2)


def test_it_waits_for_the_frost_to_end():
    site = make_site({"sensors": {"water_temperature": {}}})
    pond = running(site, fault("cold", at="0 s", until="30 min"))
    assert pond.controller.command("check", []) == ""
    assert least_flow(pond, 18) > FLOWING_M3_S
    assert len(pond.run(minutes=12).named("checked")) == 1


def test_it_waits_until_the_pond_is_under_its_high_level():
    site = make_site(reservoir={"high_level": "1203.02 m", "max_drawdown_rate": "2 m/day"} | SHALLOW)
    pond = running(site, fault("storm", at="0 s", until="10 min", rate="250 L/s"))
    assert pond.controller.command("check", []) == ""
    levels_m = []
    pond.run(
        hours=1, each=lambda pond: pond.controller.limit == "check" and levels_m.append(pond.plant.level_m)
    )
    assert levels_m[0] == pytest.approx(1203.02, abs=0.01)
    assert len(pond.named("checked")) == 1


@pytest.mark.usefixtures("routine_every_20_minutes")
@pytest.mark.parametrize(
    ("fills", "routine", "checks"), [(False, None, 1), (False, False, 0), (True, None, 0), (True, True, 1)]
)
def test_routine_checks_are_off_on_fill_sites_unless_the_site_file_says_otherwise(fills, routine, checks):
    siphon = {"priming": FILL, "intake": {"valve": "foot"}} if fills else {}
    pond = running(make_site(siphon, control={"routine_checks": routine})).run(minutes=23)
    assert len(pond.named("checked")) == checks


def test_a_check_is_refused_before_the_siphon_runs_and_where_the_site_forbids_it():
    site = make_site(control={"requested_checks": False})
    assert Pond(site).controller.command("check", []) == "not_running"
    pond = running(site)
    assert pond.controller.command("check", []) == "no_checks"
    assert least_flow(pond, 10) > FLOWING_M3_S


@pytest.mark.parametrize("shift_pa", [-2500, 2500])
def test_it_finds_the_gauges_zero(mill_pond, shift_pa):
    drift = fault("sensor_drift", at="12 min", over="10 min", sensor="apex_vacuum", offset=f"{shift_pa} Pa")
    pond = running(mill_pond, drift, plant={"vacuum_offset": "0 kPa"}).run(minutes=11)
    pond.controller.command("check", [])
    ((_, zero_pa),) = pond.run(minutes=10).named("checked")
    assert zero_pa == pytest.approx(shift_pa, abs=300)
