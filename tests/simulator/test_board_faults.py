"""A scenario's faults of the board and the panel reach the board, and end when they should."""

import pytest

from gateway.errors import InputError
from simulator.board import open_board
from simulator.loop import run
from simulator.scenario import event_from_dict, scenario_from_dict
from simulator.terminals import BoardFaults
from tests.simulator.plants import QUIET, REST, hold, make_plant

LEVEL_M_MA = 7.5 / 16  # Mill Pond's level sensor
HUM = {"fault": "mains_hum", "sensor": "outlet_level", "current": "1 mA", "mains_hz": 50.01}


@pytest.mark.parametrize(
    ("event", "faults"),
    [
        ({"fault": "usb_host_gone", "micropython": "1.28"}, BoardFaults(usb="gone", micropython="1.28")),
        ({"fault": "usb_host_stalled"}, BoardFaults(usb="not_reading")),
        ({"fault": "converter_12_bit"}, BoardFaults(converter="12-bit")),
        ({"fault": "converter_slow"}, BoardFaults(converter="slow")),
        (HUM, BoardFaults(hum_ma=(0, 1, 0, 0, 0, 0, 0, 0), hum_hz=50.01)),
    ],
)
def test_the_board_is_given_its_fault_and_then_relieved_of_it(mill_pond, event, faults):
    board, given = open_board(mill_pond, mill_pond.siphons[0], "cpython"), []
    board.set_faults = given.append
    scenario = scenario_from_dict({"duration": "9 s", "event": [{"at": "3 s", "until": "6 s", **event}]})
    run(mill_pond, scenario, boards={"a": board})
    assert given == [faults, BoardFaults()]


def test_without_its_host_the_board_goes_on_and_the_gateway_misses_it(mill_pond):
    gone = {"at": "1 min", "until": "3 min", "fault": "usb_host_gone"}
    outcome = run(mill_pond, scenario_from_dict({"duration": "4 min", "event": [gone]}), "cpython")
    assert [(change.code, change.active) for change in outcome.alarms] == [
        ("link_lost", True),
        ("link_lost", False),
    ]
    assert outcome.events["a"]["boot"] == 1 and outcome.bench.plant.siphons[0].pump_s > 170


def level_errors_m(event, times_s):
    sound, faulty = (make_plant(events=events, plant=QUIET) for events in ([], [event]))
    for time_s in times_s:
        faulty.time_s = time_s
        for plant in (sound, faulty):
            hold(plant, REST, 11)
        yield (faulty.signals(0).loops_ma[0] - sound.signals(0).loops_ma[0]) * LEVEL_M_MA


def test_a_ground_offset_is_three_millimetres_a_millivolt():
    assert [*level_errors_m({"fault": "ground_offset", "voltage": "-2 mV"}, [0])] == pytest.approx([-0.00625])


def test_a_leaking_clamp_reads_low_and_lower_by_day():
    leak = {"fault": "clamp_leakage", "sensor": "reservoir_level", "current": "0.1 µA"}
    afternoon_m, night_m = level_errors_m(leak, [7 * 3600, 19 * 3600])
    assert -0.014 < afternoon_m < -0.007 < night_m < -0.0035


@pytest.mark.parametrize(
    ("event", "words"),
    [
        ({**HUM, "current": 1}, "1 mA"),
        ({**HUM, "current": "1 V"}, "1 mA"),
        ({"fault": "low_supply", "voltage": "-1 V"}, "11 V"),
    ],
)
def test_bad_sizes_are_refused(event, words):
    with pytest.raises(InputError, match=words):
        event_from_dict(event)
