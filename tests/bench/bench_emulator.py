"""The deployed image on a real MicroPython build, in the RP2040 emulator: deploy, run, pull the cable.

    python -m tests.bench.bench_emulator FILE.uf2 FOLDER

FILE is MicroPython for an RP2040 board, and FOLDER holds the emulator. docs/board.md says how to get both.
"""

import shutil
import statistics
import sys
import tempfile
from bisect import bisect
from pathlib import Path

from gateway.board.deploy import prepare, to_board
from simulator.board import panel_for
from simulator.loop import Bench, Loop, run
from simulator.scenario import scenario_from_dict
from simulator.terminals import BoardFaults
from tests.bench.bench_board import GREATEST_COMPUTING_MS, GREATEST_CYCLE_MS, verdict
from tests.bench.emulated_pico import NEEDED, EmulatedBoard
from tests.boards import EVERY_PART, UsbCable, still_signals
from tests.sites import make_site

SITE = make_site(EVERY_PART)
SCENARIO = scenario_from_dict({"duration": "20 min", "seed": 100_004})
# While the valve goes home, in priming, and every 127 s after that, so at any point between two hellos.
PULLS_S, PULLED_S = range(10, 1100, 127), 40
LONGEST_RETURN_S = 3
MOST_VOLUME_DIFFERENCE = 0.1  # the two boards' seconds do not line up, so their readings differ
# The emulator has no flash cache to miss: it scores 1,733 on pystone where a real Pico scores 1,457.
REAL_OVER_EMULATED = 1.2
BUS_PAUSE_US = 300_000  # between two cycles' conversions
LONGEST_STAGGER_MS = 18


def deploy(board, name):
    deployment = prepare(SITE, SITE.siphons[0], bench=False)
    with (
        tempfile.TemporaryDirectory() as folder,
        UsbCable(board, still_signals(SITE), Path(folder, "ttyACM0")) as cable,
    ):
        to_board(deployment, str(cable.path), False, lambda text: None)
    board.set_faults(BoardFaults())
    return verdict(name, True, f"{len(deployment.image)} files verified, and the new settings reported")


class Timing:
    def __init__(self):
        self.computing_ms, self._starts_us, self._heard_us = [], [], []
        self._converted_us = 0

    def add(self, second):
        self.computing_ms.append(REAL_OVER_EMULATED * second["busy_ms"])
        self._heard_us += second["heard_us"]
        for time_us in second["conversions_us"]:
            if time_us - self._converted_us > BUS_PAUSE_US:
                self._starts_us.append(time_us)
            self._converted_us = time_us

    def done_ms(self):
        """For each cycle, from before its first conversion until the last byte of its report had left."""
        done_ms = {}
        for time_us in self._heard_us:
            if cycle := bisect(self._starts_us, time_us):
                done_ms[cycle] = LONGEST_STAGGER_MS + (time_us - self._starts_us[cycle - 1]) / 1000
        return list(done_ms.values())


def run_and_pull(board):
    boots, timing, returns_s = board.boots, Timing(), []
    with Bench(SITE, SCENARIO, "micropython", {"a": board}) as bench:
        loop = Loop(bench)
        session = loop.monitor.sessions["a"]
        back_s = None
        while not bench.finished:
            now_s = bench.plant.time_s
            if now_s in PULLS_S:
                board.set_faults(BoardFaults(usb="gone"))
            elif now_s - PULLED_S in PULLS_S:
                board.set_faults(BoardFaults())
                back_s = now_s
            loop.step()
            timing.add(board.last)
            if back_s is not None and session.heard_s > back_s:
                returns_s.append(session.heard_s - back_s)
                back_s = None
    moved_m3, virtual_m3 = bench.plant.moved_m3, run(SITE, SCENARIO, "cpython").bench.plant.moved_m3
    resets, computing_ms, done_ms = board.boots - boots, timing.computing_ms, timing.done_ms()
    return [
        verdict(
            "the loop",
            loop.outcome.ok and abs(moved_m3 / virtual_m3 - 1) < MOST_VOLUME_DIFFERENCE,
            f"{len(bench.judge.broken)} limits broken; {moved_m3:.1f} m3 moved, and {virtual_m3:.1f} by the "
            f"virtual board; ends {session.latest.state}",
        ),
        verdict(
            f"the cable pulled {len(PULLS_S)} times for {PULLED_S} s",
            not resets and len(returns_s) == len(PULLS_S) and max(returns_s) <= LONGEST_RETURN_S,
            f"{resets} resets; readings again within {max(returns_s, default='no')} s",
        ),
        verdict(
            "a cycle with eight sensors",
            max(done_ms) < GREATEST_CYCLE_MS and max(computing_ms) < GREATEST_COMPUTING_MS,
            f"done, with flash writes: median {statistics.median(done_ms):.0f} ms, worst {max(done_ms):.0f} "
            f"(under {GREATEST_CYCLE_MS}); computing, with collections: "
            f"median {statistics.median(computing_ms):.1f} ms, worst {max(computing_ms):.1f} "
            f"(under {GREATEST_COMPUTING_MS})",
        ),
    ]


def main(arguments):
    if not arguments:
        print(f"Skipped, as no .uf2 file was given.\n{__doc__}")
        return 0
    if len(arguments) != 2:
        sys.exit(__doc__)
    uf2, folder = map(Path, arguments)
    needed = [uf2, *(folder / part for part in NEEDED.values())]
    if missing := [str(path) for path in needed if not path.exists()] + ["node"] * (not shutil.which("node")):
        sys.exit(f"Missing: {', '.join(missing)}.\n{__doc__}")
    board = EmulatedBoard(uf2, folder, panel_for(SITE, SITE.siphons[0]))
    try:
        results = [deploy(board, "deploy to an empty board")]
        results += run_and_pull(board)
        results.append(deploy(board, "deploy to the running board"))
    finally:
        board.end()
    return 0 if all(results) else 1


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
