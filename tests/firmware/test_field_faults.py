"""What has gone wrong with boards in the field, each tried on the firmware in a virtual Pico."""

import random
from contextlib import closing

import pytest

from gateway.board.settings import board_settings
from shared_model import messages
from simulator.board import panel_for
from simulator.micropython.pico import TICKS_AT_BOOT, TICKS_PERIOD
from simulator.terminals import Drive
from tests.boards import RUNTIMES, Desk, needs_micropython
from tests.sites import make_site


@pytest.fixture
def desk(mill_pond):
    return Desk(mill_pond)


def break_controller(desk, monkeypatch, error):
    def step(*_):
        raise error

    monkeypatch.setattr(desk.board.imports.load("firmware.cycle").Controller, "step", step)


@pytest.mark.parametrize(
    "error", [ZeroDivisionError("a, b*$\n"), MemoryError(), KeyboardInterrupt(), SystemExit()]
)
def test_an_exception_stops_the_pump_shuts_the_valve_and_resets(desk, monkeypatch, error):
    desk.start_pump()
    break_controller(desk, monkeypatch, error)
    desk.drives.clear()
    desk.run(10)
    monkeypatch.undo()
    desk.until(lambda: desk.reading["boot"] == "2")
    assert not any(drive.pump or drive.air_valve or drive.valve_open_ms for drive in desk.drives)
    assert sum(drive.valve_shut_ms for drive in desk.drives[:-1]) > 30_000
    assert desk.enabled
    boot, crash = desk.events()[-2:]
    assert boot == ("boot", "crash")
    assert crash[0] == "crash" and crash[1].startswith(type(error).__name__)


@needs_micropython
def test_a_damaged_file_ends_with_the_valve_shut_and_ever_longer_rests(mill_pond):
    desk = Desk(mill_pond, "micropython")
    with closing(desk.board):
        (desk.board.flash / "firmware/control/controller.mpy").write_bytes(b"rubbish")
        desk.run(600)
        assert 3 < desk.board.boots < 9
        assert not any(drive.pump or drive.valve_open_ms for drive in desk.drives)
        assert sum(drive.valve_shut_ms for drive in desk.drives[:40]) > 30_000
        assert desk.command("maintenance") == ["1"]


def test_after_a_crash_the_valve_shuts_no_faster_than_surge_allows(monkeypatch):
    site = make_site({"discharge_valve": {"travel_time": "5 s"}})
    control = board_settings(site, site.siphons[0])["control"]
    assert control["stroke_ms"] > 2 * control["travel_ms"]
    desk = Desk(site)
    desk.run(60)
    break_controller(desk, monkeypatch, ValueError())
    desk.drives.clear()
    desk.run(int(2 * control["stroke_ms"] / 1000))
    pulses = [drive.valve_shut_ms for drive in desk.drives]
    assert sum(pulses[: control["stroke_ms"] // 1000]) <= control["travel_ms"]
    assert sum(pulses) >= 1.35 * control["travel_ms"]


def test_after_a_crash_a_4_20_ma_valve_is_told_to_shut(monkeypatch):
    desk = Desk(make_site({"discharge_valve": {"actuator": "4-20mA"}}))
    desk.until(lambda: desk.command("test,0,50") and desk.drive.valve_setpoint_pct > 49.9)
    break_controller(desk, monkeypatch, ValueError())
    desk.run(20)
    assert [drive.valve_setpoint_pct for drive in desk.drives[-17:]] == [0] * 17


def test_a_stop_is_heard_while_a_crash_shuts_the_valve(desk, monkeypatch):
    desk.start_pump()
    break_controller(desk, monkeypatch, ValueError())
    desk.run(2)
    monkeypatch.undo()
    assert desk.command("start") is None
    assert desk.command("stop") == ["1"]
    desk.until(lambda: desk.reading["boot"] == "2")
    assert not desk.enabled


def test_a_cycle_that_hangs_is_ended_by_the_watchdog(desk):
    desk.start_pump()
    desk.board.pico.now_us += 3600 * 10**6
    desk.run(5)
    assert not desk.drive.pump and not desk.drive.air_valve
    desk.run()
    assert (desk.reading["boot"], desk.reset_cause) == ("2", "watchdog")


@pytest.mark.parametrize("runtime", RUNTIMES)
def test_each_kind_of_reset_is_told_from_the_others_and_keeps_the_start(mill_pond, runtime):
    desk = Desk(mill_pond, runtime)
    with closing(desk.board):
        desk.command("start")
        assert desk.command("reset") == ["1"]
        desk.run(2)
        desk.board.reset()
        desk.run()
        desk.board.set_power(False)
        assert (desk.run(), desk.drive) == ([], Drive())
        desk.board.set_power(True)
        desk.run()
    hellos = [frame[6:8] for frame in desk.frames if frame[0] == messages.HELLO]
    assert hellos == [["1", "power"], ["2", "wanted"], ["3", "watchdog"], ["4", "power"]]
    assert desk.enabled


def test_maintenance_has_no_watchdog_and_ends_by_itself_stopped(desk):
    desk.start_pump()
    assert desk.command("maintenance") == ["1"]
    assert not desk.drive.pump
    assert desk.run(100) == []
    assert desk.board.pico.port.interrupt_character == 3
    desk.until(lambda: desk.reading["boot"] != "1")
    assert (desk.reading["boot"], desk.reset_cause, desk.enabled) == ("2", "wanted", False)
    assert desk.board.pico.port.interrupt_character == -1


@pytest.mark.parametrize("polarity", ["active-high", "active-low"])
def test_no_relay_pulses_at_boot(polarity):
    parts = {"board": {"relays": polarity}, "vacuum_breaker": {}, "intake": {"valve": "motorised"}}
    desk = Desk(make_site(parts))
    trace = desk.board.pico.trace = []
    desk.run(3)
    assert {name for _, name, _ in trace} == set(messages.RELAYS)
    assert {name for _, name, energised in trace if energised} == {"valve_shut"}  # the valve goes home


@pytest.mark.parametrize("runtime", RUNTIMES)
def test_time_runs_on_through_the_wrap_of_the_ticks(mill_pond, runtime):
    assert TICKS_PERIOD - TICKS_AT_BOOT < 30_000
    desk = Desk(mill_pond, runtime)
    with closing(desk.board):
        readings = [frame for frame in desk.run(60) if frame[0] == messages.READING]
    assert [(frame[2], int(frame[3])) for frame in readings] == [("1", second) for second in range(60)]


@pytest.mark.parametrize("runtime", RUNTIMES)
def test_ctrl_c_and_noise_on_the_link_interrupt_nothing(mill_pond, runtime):
    desk = Desk(mill_pond, runtime)
    with closing(desk.board):
        desk.start_pump()
        desk.run(2, send=b"\x03\x04\x03" + random.Random(1).randbytes(200))
        assert desk.command("hello") == ["1"]
    assert desk.drive.pump and desk.reading["boot"] == "1"


@pytest.mark.parametrize("seconds_before", [0, 5])
def test_a_wedged_bus_is_clocked_free_without_losing_a_reading(desk, seconds_before):
    desk.run(seconds_before)
    desk.board.pico.bus.wedge(clocks=9)
    desk.run()
    assert desk.reading["qualities"] == "ggg-----"


def test_a_bus_that_stays_dead_costs_no_cycle_and_is_said_once(desk):
    desk.run()
    desk.board.pico.bus.wedge(clocks=10**9)
    desk.run(100)
    assert (desk.reading["qualities"], desk.reading["uptime_s"]) == ("nnn-----", "100")
    assert desk.events()[1:] == [("sensor_lost", name) for name in messages.SENSORS[:3]]


def test_a_dead_sensor_shows_no_old_value_and_comes_back_once(desk):
    desk.run()
    good_ma = desk.signals.loops_ma[messages.VACUUM]
    for second in range(60):
        desk.signals.loops_ma[messages.VACUUM] = good_ma if second % 3 else 0.0
        desk.run()
        assert (desk.reading["qualities"], desk.reading["apex_vacuum"]) == ("ggl-----", "")
    assert desk.events()[1:] == [("sensor_lost", "apex_vacuum"), ("sensor_back", "apex_vacuum")]


def test_contacts_are_pulled_up_and_a_cut_wire_reads_as_the_safe_side():
    site = make_site({"sensors": {"chamber_switch": True, "low_level_float": "1200 m"}})
    contacts = messages.OFF_SWITCH | messages.CHAMBER_WET | messages.LOW_FLOAT
    wired, cut = Desk(site), Desk(site, panel={**panel_for(site, site.siphons[0]), "contacts": {}})
    for desk, expected in ((wired, messages.CHAMBER_WET), (cut, messages.OFF_SWITCH | messages.LOW_FLOAT)):
        desk.signals.chamber_wet = True
        desk.run()
        assert int(desk.reading["flags"]) & contacts == expected
    assert cut.command("start") == ["0", "off_switch"]


@needs_micropython
def test_the_valve_is_shut_even_when_the_heap_has_really_run_out(mill_pond):
    leak = b"""
kept = None
class Controller:
    def __init__(self, settings, enabled, memory, plan):
        pass
    def step(self, readings, elapsed_ms):
        global kept
        while True:
            kept = (kept,)
"""
    desk = Desk(mill_pond, "micropython")
    with closing(desk.board):
        (desk.board.flash / "firmware/control/controller.py").write_bytes(leak)
        desk.run(42)
        assert desk.board.boots == 1
        assert sum(drive.valve_shut_ms for drive in desk.drives) > 30_000
        assert b"MemoryError" in (desk.board.flash / "state.json").read_bytes()
