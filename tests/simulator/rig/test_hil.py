import csv
import json
import os
import signal
from functools import partial
from statistics import fmean

import pytest

from gateway.errors import InputError, Refused
from gateway.site import EXAMPLE_SITE
from shared_model import messages
from simulator.cli import main
from simulator.loop import run as run_virtual
from simulator.rig import desk as pacing
from simulator.rig.hil import Rig, run
from simulator.scenario import scenario_from_dict
from simulator.terminals import Drive
from tests.boards import needs_micropython
from tests.simulator.rig.desk import BenchDesk, WiredDesk
from tests.sites import make_site

pytestmark = needs_micropython
DESKS = [BenchDesk, WiredDesk]
QUICK_PUMP = {"priming": {"method": "vacuum", "capacity": "500 L/min", "ultimate_vacuum": "78 kPa"}}
EVERY_PART = {
    **QUICK_PUMP,
    "vacuum_breaker": {"normally_open": True},
    "intake": {"valve": "motorised"},
    "discharge_valve": {"actuator": "4-20mA"},
    "board": {"relays": "active-low"},
    "sensors": {"supply_voltage": {}, "chamber_switch": True, "low_level_float": "1200 m"},
}


@pytest.fixture(autouse=True)
def short_seconds(monkeypatch):
    """While a board is unplugged, the host's clock paces the plant."""
    monkeypatch.setattr(pacing, "SECOND_S", 0.02)


@pytest.fixture(scope="module")
def site():
    return make_site(QUICK_PUMP)


def scenario(duration="8 min", *events, **more):
    return scenario_from_dict({"duration": duration, "seed": 3, "event": list(events), **more})


def hil(site, desk, played=None, siphon=0):
    rig = Rig(site.siphons[siphon], desk.port, desk.plant_port, web=False)
    with desk:
        return run(site, played or scenario(), rig, lambda line: None)


def failed(result):
    return {check.name: check.message for check in result.checks if not check.ok}


def raised(result):
    return {alarm.code for alarm in result.outcome.alarms if alarm.active}


def running(desk):
    return [sample for sample in desk.readings if sample.state == messages.RUNNING]


def true_siphon(result):
    return result.outcome.bench.plant.siphons[0]


@pytest.mark.parametrize("Desk", DESKS)
def test_through_noise_and_dropped_bytes_it_runs_as_the_virtual_board_does(site, tmp_path, Desk):
    desk = Desk(site, tmp_path, noise=0.05)
    result = hil(site, desk)
    virtual = run_virtual(site, scenario(), "cpython").bench.plant.siphons[0]
    assert result.ok and not raised(result)
    assert result.damaged_frames > 10
    assert true_siphon(result).flow_m3_s == pytest.approx(virtual.flow_m3_s, rel=0.25)
    believed_pct = running(desk)[-1].discharge_valve_pct  # so no valve pulse was lost with its frame
    assert true_siphon(result).valve.position_pct == pytest.approx(believed_pct, abs=1)
    assert true_siphon(result).pump_s == pytest.approx(virtual.pump_s, abs=10)
    assert not desk.readings[-1].flags & messages.ENABLED


def test_bench_mode_moves_no_real_relay_and_the_gateway_sees_a_break(site, tmp_path):
    desk = BenchDesk(site, tmp_path)
    result = hil(site, desk, scenario("12 min", {"at": "6 min", "fault": "prime_break"}))
    assert result.ok and true_siphon(result).primed
    assert "loss_of_prime" in raised(result)
    assert all(drive == Drive() for drive in desk.drives)


def test_wired_carries_every_optional_part_and_trims_the_dac(tmp_path):
    site = make_site(EVERY_PART)
    desk = WiredDesk(site, tmp_path)
    result = hil(site, desk, scenario("7 min", plant={"ideal": True, "waves": "0 m"}))
    assert result.ok and true_siphon(result).flow_m3_s > 0.02
    level_m = fmean(sample.reservoir_level_m for sample in running(desk))
    assert level_m == pytest.approx(site.reservoir.level, abs=0.005)  # untrimmed, it would read 16 cm high
    assert true_siphon(result).valve.position_pct == pytest.approx(
        running(desk)[-1].discharge_valve_pct, abs=1
    )


@pytest.mark.parametrize("Desk", DESKS)
def test_the_plant_goes_on_while_the_controller_is_unplugged(site, tmp_path, Desk):
    desk = Desk(site, tmp_path)
    desk.script[330] = partial(desk.unplug_for, 2.5)
    result = hil(site, desk, scenario("11 min"))
    assert result.ok and true_siphon(result).flow_m3_s > 0.02
    assert result.unheard_s > 0
    assert "controller_reset" in raised(result)


def test_without_its_plant_pico_the_controller_finds_its_off_switch_on(site, tmp_path):
    desk, flags = WiredDesk(site, tmp_path), []
    desk.script[330] = lambda: (desk.unplug_plant_for(2.5), flags.append(desk.readings[-1].flags))
    result = hil(site, desk, scenario("12 min"))
    assert flags[0] & messages.OFF_SWITCH
    assert result.ok and result.unheard_s > 0 and true_siphon(result).flow_m3_s > 0.02


def test_a_board_that_never_comes_back_fails_though_no_limit_is_broken(site, tmp_path):
    desk = BenchDesk(site, tmp_path)
    desk.script[50] = desk.usb.unplug
    result = hil(site, desk, scenario("1 min"))
    assert result.outcome.ok and not result.ok
    assert "may still be started" in failed(result)["link"]


def test_a_scenarios_power_loss_restarts_the_board(site, tmp_path):
    desk = BenchDesk(site, tmp_path)
    result = hil(site, desk, scenario("7 min", {"at": "1 min", "until": "2 min", "fault": "power_loss"}))
    assert result.ok and true_siphon(result).primed
    assert desk.board.boots == 3  # plugged in, for the run, and after the outage


def test_a_broken_limit_fails_the_run(tmp_path):
    small = {"storage": [["1198 m", "0 m^3"], ["1204 m", "1000 m^3"]], "max_drawdown_rate": "20 m/day"}
    site = make_site(QUICK_PUMP, reservoir={**small, "level": "1200.6 m"})
    played = scenario("20 min", {"at": "6 min", "fault": "power_loss"}, primed=True)
    result = hil(site, BenchDesk(site, tmp_path), played)
    assert not result.ok and not failed(result)
    verdict = list(result.summary())[-1]
    assert verdict.startswith("FAIL: limits broken:") and verdict.endswith("target.")


def test_the_other_siphons_get_virtual_boards(tmp_path):
    site = make_site(QUICK_PUMP, count=2)
    result = hil(site, BenchDesk(site, tmp_path, siphon=1), scenario("4 min", primed=True), siphon=1)
    assert result.ok
    assert all(siphon.flow_m3_s > 0.005 for siphon in result.outcome.bench.plant.siphons)


def test_a_cut_relay_wire_is_named(site, tmp_path):
    desk = WiredDesk(site, tmp_path)
    del desk.wires["pump"]
    assert set(failures := failed(hil(site, desk))) == {"outputs", "siphoned"}
    assert "pins of pump do not" in failures["outputs"]


def test_exchanged_valve_wires_are_named(site, tmp_path):
    desk = WiredDesk(site, tmp_path)
    desk.wires["valve_open"], desk.wires["valve_shut"] = desk.wires["valve_shut"], desk.wires["valve_open"]
    assert "valve_open" in failed(hil(site, desk, scenario("90 s")))["outputs"]


def swap_outputs(desk):
    desk.outputs[:2] = 1, 0


@pytest.mark.parametrize(
    ("Desk", "change", "complaint"),
    [
        (partial(BenchDesk, bench=False), None, "not in bench mode.*--bench"),
        (partial(WiredDesk, bench=True), None, "is in bench mode"),
        (partial(WiredDesk, dacs=0), None, "MCP4728 for channels 0 to 3"),
        (WiredDesk, swap_outputs, r"Channel 0 \(reservoir_level\) gets .* channel 1"),
        (WiredDesk, lambda desk: setattr(desk, "DAC_GAIN", 0.5), "take out its shunt"),
        (WiredDesk, lambda desk: desk.wires.pop("off_switch"), "off_switch input does not follow"),
        (WiredDesk, lambda desk: setattr(desk.plant_pico, "cycle", lambda *_: b""), "siphonsim plant-pico"),
    ],
)
def test_a_rig_that_is_not_ready_is_refused_before_anything_starts(site, tmp_path, Desk, change, complaint):
    desk = Desk(site, tmp_path)
    if change:
        change(desk)
    with pytest.raises(Refused, match=complaint):
        hil(site, desk)
    assert not any(drive.pump for drive in desk.drives)


def test_a_board_with_other_settings_is_refused(site, mill_pond, tmp_path):
    with pytest.raises(Refused, match=r"other settings.*siphonctl deploy"):
        hil(site, BenchDesk(mill_pond, tmp_path))


def test_a_missing_port_is_bad_input(site, tmp_path):
    with pytest.raises(InputError, match="cannot be opened"):
        run(site, scenario(), Rig(site.siphons[0], str(tmp_path / "none")), print)


def test_a_fault_inside_the_board_is_refused_before_any_port_is_opened(site, tmp_path):
    played = scenario_from_dict({"duration": "1 h", "event": [{"at": "30 min", "fault": "usb_host_gone"}]})
    with pytest.raises(InputError, match=r"event 1.*usb_host_gone"):
        run(site, played, Rig(site.siphons[0], str(tmp_path / "none")), print)


def command(desk, tmp_path, duration, *options):
    file = tmp_path / "scenario.toml"
    file.write_text(f'duration = "{duration}"\nprimed = true\n')
    with desk, pytest.raises(SystemExit) as exit:
        main(["hil", str(EXAMPLE_SITE), str(file), "--port", desk.port, "--no-web", *options])
    return exit.value.code


def test_the_command_prints_one_document_and_writes_a_log(mill_pond, tmp_path, capsys):
    log = tmp_path / "run.csv"
    assert command(BenchDesk(mill_pond, tmp_path), tmp_path, "4 min", "--json", "--log", str(log)) == 0
    printed = capsys.readouterr()
    document = json.loads(printed.out)
    assert (document["ok"], document["mode"], document["runtime"]) == (True, "bench", "micropython")
    assert "BENCH MODE" in printed.err
    last = list(csv.DictReader(log.read_text("utf-8-sig").splitlines()))[-1]
    assert float(last["true_flow_m3_s"]) > 0.01


def test_ctrl_c_stops_the_board_and_is_no_pass(mill_pond, tmp_path, capsys):
    desk = BenchDesk(mill_pond, tmp_path)
    desk.script[200] = partial(os.kill, os.getpid(), signal.SIGINT)
    assert command(desk, tmp_path, "30 days") == 1
    assert capsys.readouterr().out.endswith("FAIL: finished.\n")
    assert not desk.readings[-1].flags & messages.ENABLED
