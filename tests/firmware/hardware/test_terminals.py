"""Signals in and relays out, for each way that a site can be wired."""

from contextlib import closing
from itertools import pairwise

import pytest

from firmware.signals import Outputs
from gateway.samples import sample_from_reading
from shared_model import messages
from shared_model.frames import encode
from simulator.board import panel_for
from simulator.terminals import BoardFaults, Drive, Signals
from tests.boards import RUNTIMES, Desk, still_signals
from tests.sites import make_site

ALL_EIGHT = {
    "reservoir_level": {"channel": 7, "at_4ma": "1210 m", "at_20ma": "1190 m"},
    "weir_head": {"channel": 0},
    **{name: {} for name in ("valve_position", "water_temperature", "barometer", "supply_voltage")},
}


def scripted(site, monkeypatch, pulses):
    """A desk whose controller asks for these valve pulses, one a cycle."""
    desk = Desk(site)
    desk.run(60)
    script = iter(pulses)

    def step(*_):
        outputs = Outputs()
        outputs.valve_ms = next(script, 0)
        return outputs

    monkeypatch.setattr(desk.board.imports.load("firmware.cycle").Controller, "step", step)
    desk.board.pico.trace = []
    desk.drives.clear()
    return desk


@pytest.mark.parametrize("runtime", RUNTIMES)
def test_eight_sensors_on_two_converters_reach_the_gateway(runtime):
    board = {"shunt_ohms": 100, "pins": {"sda": 26, "scl": 27}}
    site = make_site({"sensors": ALL_EIGHT, "board": board})
    desk = Desk(site, runtime)
    values = (1202.345, 1195.5, 41_000, 37.5, 4.2, 88_000, 12.6, 0.1414)
    desk.signals = still_signals(site, **dict(zip(messages.SENSORS, values, strict=True)))
    with closing(desk.board):
        desk.run()
    sample = sample_from_reading(desk.last(messages.READING), site.reservoir.target, 0)
    assert (sample.reservoir_level_m, sample.outlet_level_m) == pytest.approx(values[:2], abs=0.0015)
    assert (sample.apex_vacuum_kpa, sample.barometer_kpa) == pytest.approx((41, 88), abs=0.01)
    assert (sample.valve_position_pct, sample.water_temperature_c) == (37.5, 4.2)
    assert (sample.supply_v, sample.weir_head_m) == (12.6, 0.1414)


@pytest.mark.parametrize("pulse_ms", [1, 20, 333, 599, 600, 950, 999, -1, -750])
def test_a_pulse_is_timed_to_the_millisecond(mill_pond, monkeypatch, pulse_ms):
    desk = scripted(mill_pond, monkeypatch, [pulse_ms])
    desk.run(3)
    (on_us, name, _), (off_us, _, _) = desk.board.pico.trace
    assert (name, off_us - on_us) == ("valve_open" if pulse_ms > 0 else "valve_shut", abs(pulse_ms) * 1000)
    assert sum(drive.valve_open_ms - drive.valve_shut_ms for drive in desk.drives) == pulse_ms


@pytest.mark.parametrize("last_ms", [0, 5, 300])
@pytest.mark.parametrize("converters", [("genuine", "slow"), ("slow", "genuine")])
def test_a_long_move_is_one_closing_of_the_relay_however_long_the_conversions_take(
    mill_pond, monkeypatch, converters, last_ms
):
    desk = scripted(mill_pond, monkeypatch, [1000] * 3 + [last_ms])
    for kind in converters * 3:
        desk.board.set_faults(BoardFaults(converter=kind))
        desk.run()
    (on_us, _, _), (off_us, _, _) = desk.board.pico.trace
    assert off_us - on_us == (3000 + last_ms) * 1000


def test_a_stalled_cycle_does_not_leave_the_relay_closed(mill_pond, monkeypatch):
    desk = scripted(mill_pond, monkeypatch, [1000, 1000])
    desk.run()
    desk.board.pico.sleep_ms(3000)
    (on_us, _, _), (off_us, _, _) = desk.board.pico.trace
    assert off_us - on_us == 1_100_000


def test_two_pulses_keep_the_pause_between_them(mill_pond, monkeypatch):
    desk = scripted(mill_pond, monkeypatch, [950, 950])
    desk.run(4)
    edges_us = [time_us for time_us, _, _ in desk.board.pico.trace]
    assert [after - before for before, after in pairwise(edges_us)] == [950_000, 50_000, 950_000]


def test_the_two_valve_relays_are_never_on_together(mill_pond, monkeypatch):
    desk = scripted(mill_pond, monkeypatch, [1000, -1000, 1000, -300, 1000, -1000])
    desk.run(8)
    trace = desk.board.pico.trace
    assert [energised for _, _, energised in trace] == [True, False] * 6
    assert all(after[0] - before[0] >= 20_000 for before, after in pairwise(trace))


@pytest.mark.parametrize("pulse_ms", [100, 700])
def test_a_stalled_link_does_not_lengthen_a_pulse(mill_pond, monkeypatch, pulse_ms):
    desk = scripted(mill_pond, monkeypatch, [pulse_ms] * 10)
    desk.board.set_faults(BoardFaults(usb="not_reading"))
    desk.run(14)
    assert sum(drive.valve_open_ms for drive in desk.drives) == pytest.approx(10 * pulse_ms, abs=2)


def test_the_air_valve_shuts_before_the_pump_stops(mill_pond):
    desk = Desk(mill_pond)
    desk.start_pump()
    trace = desk.board.pico.trace = []
    desk.signals.off_switch = True
    desk.run(5)
    assert [edge[1:] for edge in trace[:2]] == [("air_valve", False), ("pump", False)]


@pytest.mark.parametrize("normally_open", [False, True])
def test_either_kind_of_breaker_is_shut_until_asked_and_rests_without_power(normally_open):
    desk = Desk(make_site({"vacuum_breaker": {"normally_open": normally_open}}))
    desk.run(60)
    assert not desk.drive.breaker_open
    desk.command(f"test,{messages.BREAKER_OPEN},0")
    assert desk.drive.breaker_open
    desk.board.set_power(False)
    desk.run()
    assert desk.drive.breaker_open == normally_open


def test_raw_shows_what_is_really_on_each_channel(mill_pond):
    panel = {**panel_for(mill_pond, mill_pond.siphons[0]), "inputs": [1, 0, None, 2, None, None, None, None]}
    desk = Desk(mill_pond, panel=panel)
    desk.signals.loops_ma[:3] = [5.0, 6.0, 7.0]
    desk.run(5)
    desk.command("raw")
    assert desk.last(messages.RAW)[2:] == ["0--", "00--01", "6000", "5000", "0", "7000", "", "", "", ""]
    assert desk.reading["qualities"] == "ggl-----"


def injection(signals, contacts=0):
    return encode(
        messages.INJECT,
        9,
        ",".join(str(round(n)) for n in [contacts, *(1000 * ma for ma in signals.loops_ma)]),
    )


@pytest.mark.parametrize("runtime", RUNTIMES)
def test_bench_mode_runs_on_injected_readings_with_the_real_outputs_off(mill_pond, runtime):
    desk = Desk(mill_pond, runtime, bench=True)
    frame, desk.signals = injection(desk.signals), Signals(off_switch=True)
    with closing(desk.board):
        desk.run(send=frame + encode(messages.COMMAND, 1, "start"))
        for _ in range(60):
            desk.run(send=frame)
        _, sequence, _, flags, opened_ms, shut_ms, _ = desk.last(messages.OUTPUTS)
        assert desk.reading["reservoir_level"] == "2500"
        desk.run(messages.INJECT_LEASE_S)
    assert (sequence, opened_ms) == ("9", "0") and int(shut_ms) > 30_000 and int(flags) & messages.PUMP
    assert desk.reading["qualities"] == "nnn-----"
    assert all(drive == Drive() for drive in desk.drives)
    assert all(int(frame[6]) & messages.BENCH for frame in desk.frames if frame[0] == messages.READING)


def test_a_board_in_the_field_ignores_injected_readings(mill_pond):
    desk = Desk(mill_pond)
    desk.run(send=injection(still_signals(mill_pond, reservoir_level=1201.0), messages.OFF_SWITCH))
    assert (desk.reading["reservoir_level"], desk.reading["flags"]) == ("2500", "0")
    assert desk.last(messages.OUTPUTS) is None
