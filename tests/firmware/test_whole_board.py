"""What shows only with the converter, the flash and the controller together."""

from pathlib import Path

import pytest

from gateway.board import version_1
from gateway.board.settings import board_settings
from shared_model import messages, records
from simulator.bench import Bench
from simulator.board import panel_for
from simulator.board.cpython import CPythonBoard
from simulator.loop import Loop
from simulator.scenario import scenario_from_dict
from tests.boards import Desk
from tests.firmware.control.pond import fault
from tests.gateway.board.released import SITES, released_site

# The flash of a started board after its second boot, as release 0.1.0 wrote it for `released_site()`.
VERSION_1 = Path(__file__).with_name("version_1")


def loop_on(site, *events, board=None, **keys):
    scenario = scenario_from_dict(
        {"duration": "1 day", "seed": 1, "primed": True, "event": list(events), **keys}
    )
    return Loop(Bench(site, scenario, "cpython", board and {"a": board}))


def level_qualities(loop, minutes):
    """Runs so long, and returns each quality that the board gave the reservoir's level."""
    found = set()
    for _ in range(round(60 * minutes)):
        loop.step()
        if reading := loop.monitor.sessions["a"].latest:
            found.add(reading.qualities[messages.LEVEL])
    return found


def test_a_12_bit_converter_in_calm_water_moves_water(mill_pond):
    loop = loop_on(
        mill_pond, fault("converter_12_bit", at="0 s"), conditions="ordinary", plant={"calm": True}
    )
    assert level_qualities(loop, 120) == {messages.GOOD}
    assert loop.plant.moved_m3 > 0.85 * loop.plant.usual_flow_m3_s() * loop.plant.time_s
    assert loop.outcome.ok


def test_a_frozen_transmitter_is_still_frozen_after_a_reset_until_it_moves(mill_pond):
    frozen = fault("sensor_frozen", at="5 min", until="12 min", sensor="reservoir_level")
    loop = loop_on(mill_pond, frozen, fault("board_reset", at="8 min"))
    level_qualities(loop, 7)
    assert level_qualities(loop, 4.9) == {messages.FROZEN}
    assert loop.monitor.sessions["a"].latest.boot == 2
    level_qualities(loop, 1)
    assert level_qualities(loop, 1) == {messages.GOOD}


def test_the_flash_of_release_0_1_0_boots_started_and_moves_water():
    site = released_site()
    board = CPythonBoard({}, panel_for(site, site.siphons[0]))
    files = board.flash.files
    files.clear()
    files.update({path.name: path.read_bytes() for path in VERSION_1.glob("*.json")})
    assert [records.unseal(data, 1)["version"] for data in files.values()] == [1, 1]
    desk = Desk(site, board=board)
    assert [name for name, _ in desk.events()] == ["boot"]
    assert (desk.reading["boot"], desk.enabled) == ("3", True)

    loop = loop_on(site, board=board)
    level_qualities(loop, 20)
    assert loop.plant.flow_m3_s == pytest.approx(loop.plant.usual_flow_m3_s(), rel=0.3)


@pytest.mark.parametrize("name", ["every part", "filled steel"])
def test_other_kinds_of_siphon_run_and_stop_on_settings_of_version_1(name):
    site = released_site(**SITES[name])
    today = board_settings(site, site.siphons[0])
    board = CPythonBoard(today | version_1.reduced(today), panel_for(site, site.siphons[0]))
    loop = loop_on(site, {"at": "25 min", "command": "stop"}, board=board)
    level_qualities(loop, 24)
    assert loop.plant.flow_m3_s > 0.5 * loop.plant.usual_flow_m3_s()
    level_qualities(loop, 6)
    assert (loop.plant.siphons[0].valve.position_pct, loop.plant.siphons[0].vents) == (0, 0)
