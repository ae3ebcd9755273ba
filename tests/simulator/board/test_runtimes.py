from contextlib import closing

import psutil
import pytest

from gateway.board.image import build_image
from gateway.board.settings import board_settings
from gateway.errors import InputError
from gateway.plan.rows import Change, stage_rows
from shared_model.stages import MOST_STAGES
from simulator.board import open_board, panel_for, process
from simulator.board.process import MicroPythonBoard
from simulator.loop import Bench, Loop
from simulator.scenario import scenario_from_dict
from tests.boards import EVERY_PART, Desk, needs_micropython
from tests.sites import make_site

HEADROOM_BYTES = 13_000  # a week with a full journal ran out of memory with 12,900 free at this point
EVENTS = [
    {"at": "10 min", "fault": "air_leak", "rate": "2 L/min"},
    {"at": "25 min", "fault": "prime_break"},
]


@needs_micropython
def test_both_runtimes_drive_the_same_and_say_the_same(mill_pond):
    events = [*EVENTS, {"at": "40 min", "until": "41 min", "fault": "power_loss"}]
    scenario = scenario_from_dict({"duration": "1 h", "seed": 3, "event": events})
    with Bench(mill_pond, scenario, "cpython") as one, Bench(mill_pond, scenario, "micropython") as other:
        while not one.finished:
            assert one.step([b""]) == other.step([b""])
            assert one.drives == other.drives
        assert one.plant.moved_m3 > 10


@needs_micropython
def test_the_image_runs_in_224_kb_of_heap_without_growing():
    stages = [{"to": f"{1202 - i / 20} m", "hold": "3 days"} for i in range(MOST_STAGES)]
    site = make_site(EVERY_PART, stage=stages, limits={"min_flow": "3 L/s"})
    siphon = site.siphons[0]
    board = MicroPythonBoard(build_image(board_settings(site, siphon)), panel_for(site, siphon), "224K")
    scenario = scenario_from_dict({"duration": "3 h", "seed": 3, "event": EVENTS})
    heaps = []
    with Bench(site, scenario, "micropython", {"a": board}) as bench:
        loop = Loop(bench)
        while not bench.finished:
            loop.step()
            if bench.plant.time_s % 600 == 0:
                heaps.append(board.heap_in_use())
            if bench.plant.time_s == 3000:  # for a moment it then has two plans
                for command in Change(resume=True).commands(
                    [[row[0] + 1, *row[1:]] for row in stage_rows(site)]
                ):
                    bench.boards.command(0, command)
    assert board.boots == 1 and not bench.refusals and loop.outcome.events["a"]["purged"] > 3
    assert max(heaps) < 224 * 1024 - HEADROOM_BYTES
    assert 50_000 < min(heaps[-6:]) < min(heaps[3:9]) + 1000


def test_boards_in_one_process_share_nothing(mill_pond):
    first, second = Desk(mill_pond), Desk(mill_pond)
    second.run(3)
    first.start_pump()
    second.run()
    assert (second.enabled, second.drive.pump, second.reading["uptime_s"]) == (False, False, "3")


def test_a_runtime_that_cannot_be_had_is_an_error(mill_pond, monkeypatch):
    monkeypatch.setattr(process, "micropython_command", lambda: None)
    for runtime in ("micropython", "jython"):
        with pytest.raises(InputError, match=runtime):
            open_board(mill_pond, mill_pond.siphons[0], runtime)


@needs_micropython
def test_closing_ends_the_process_and_removes_its_flash(mill_pond):
    before = set(psutil.Process().children())
    desk = Desk(mill_pond, "micropython")
    with closing(desk.board):
        desk.run()
        (child,) = set(psutil.Process().children()) - before
    assert not child.is_running() and not desk.board.flash.exists()
