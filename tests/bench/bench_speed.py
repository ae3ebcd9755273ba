"""The whole loop's speed on Mill Pond, beside WNTR's simulator and EPANET's toolkit, and its memory.

The two references step the bare siphon, a second at a time, with no firmware and no diagnosis. Given the
path of another checkout, it measures that one's loop by turns with ours, which must be no slower.
"""

import gc
import os
import statistics
import subprocess
import sys
import tempfile
import time
import tracemalloc
import warnings
from itertools import pairwise
from pathlib import Path

import wntr
from wntr.epanet.toolkit import ENepanet

from gateway.site.hydraulics import profile_points
from simulator.loop import Bench, Loop
from simulator.plant import Plant
from simulator.terminals import Drive
from tests.bench.loop_speed import SCENARIO, SECONDS, SITE, TURN_S, times_real_time

HERE = Path(__file__).resolve().parents[2]
TARGETS = {"cpython": 3000, "micropython": 1000}
ROUNDS = 5
MOST_GROWTH_KB = 100  # in a simulated day


def loop_speeds(checkouts, runtime):
    """Each in a process of its own. They take short turns, so a busy machine slows them all alike."""
    command = [sys.executable, HERE / "tests/bench/loop_speed.py", runtime]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    loops = [subprocess.Popen(command, env=os.environ | {"PYTHONPATH": str(at)}, **pipes) for at in checkouts]
    assert all(loop.stdout.readline() for loop in loops)
    taken_s = [0.0] * len(loops)
    for _ in range(SECONDS // TURN_S):
        for i, loop in enumerate(loops):
            print(file=loop.stdin, flush=True)
            taken_s[i] += float(loop.stdout.readline())
    for loop in loops:
        loop.communicate()
        assert loop.returncode == 0
    return [SECONDS / each for each in taken_s]


def one_round(others):
    speeds = {
        "EPANET's toolkit, bare siphon": epanet_speed(),
        "WNTR's simulator, bare siphon": wntr_speed(),
        "our plant alone": plant_speed(),
    }
    for runtime in TARGETS:
        names = [f"whole loop, {runtime}", *(f"{runtime} in {other}" for other in others)]
        speeds |= zip(names, loop_speeds([HERE, *others], runtime), strict=True)
    return speeds


def plant_speed():
    plant, drives = Plant(SITE, SCENARIO.model_copy(update={"primed": True})), [Drive()]
    plant.siphons[0].valve.place(30)
    return times_real_time(lambda: plant.step(drives), 3600)


def network(seconds):
    siphon = SITE.siphons[0]
    points = profile_points(siphon)
    last = len(points) - 1
    model = wntr.network.WaterNetworkModel()
    model.add_tank("n0", 1198, 5, 0, 6, diameter=120)
    model.add_reservoir(f"n{last}", SITE.outlet.level)
    for i in range(1, last):
        model.add_junction(f"n{i}", elevation=points[i][1])
    for i, (a, b) in enumerate(pairwise(points)):
        loss = a[2] + (i == 0) * siphon.entrance_loss + (i == last - 1) * siphon.exit_loss
        model.add_pipe(f"p{i}", f"n{i}", f"n{i + 1}", b[0] - a[0], a[3], 150, loss)
    times = model.options.time
    times.duration = seconds
    times.hydraulic_timestep = times.report_timestep = times.quality_timestep = 1
    return model


def wntr_speed(seconds=1800):
    model = network(seconds)
    start = time.perf_counter()
    flows = wntr.sim.WNTRSimulator(model).run_sim().link["flowrate"]["p0"]
    speed = seconds / (time.perf_counter() - start)
    assert len(flows) > seconds and flows.iloc[-1] > 0.05
    return speed


def epanet_speed():
    with tempfile.TemporaryDirectory() as folder:
        files = [str(Path(folder) / f"siphon.{kind}") for kind in ("inp", "rpt", "bin")]
        wntr.network.write_inpfile(network(SECONDS + 1), files[0], "LPS")
        toolkit = ENepanet()
        toolkit.ENopen(*files)
        toolkit.ENopenH()
        toolkit.ENinitH(0)

        def step():
            toolkit.ENrunH()
            assert toolkit.ENgetlinkvalue(1, 8) > 50  # the flow, in L/s
            assert toolkit.ENnextH() == 1

        speed = times_real_time(step, SECONDS)
        toolkit.ENcloseH()
        toolkit.ENclose()
    return speed


def growth_kb():
    """What the loop holds after a second simulated half day, against the first, as growth in a day."""
    with Bench(SITE, SCENARIO, "cpython") as bench:
        loop, held = Loop(bench), []
        times_real_time(loop.step, 78 * 3600)  # diagnosis has filled its windows
        tracemalloc.start()
        for _ in range(2):
            times_real_time(loop.step, 21 * 2048)  # whole blocks of noise
            gc.collect()
            held.append(tracemalloc.get_traced_memory()[0])
        tracemalloc.stop()
    return (held[1] - held[0]) * 2 / 1000


def main(others):
    for other in others:
        if not (other / "simulator/loop.py").is_file():
            sys.exit(f"{other} is not a checkout of siphonctl. `git worktree add FOLDER COMMIT` makes one.")
    warnings.simplefilter("ignore")
    rounds = [one_round(others) for _ in range(ROUNDS)]
    best = {name: max(speeds[name] for speeds in rounds) for name in rounds[0]}
    epanet, wntr_own = list(best.values())[:2]
    print(f"Times real time, best of {ROUNDS}:")
    for name, speed in best.items():
        print(
            f"  {name:30}{speed:9,.0f}  {1e6 / speed:6.1f} us a second  "
            f"{speed / epanet:5.3f} of EPANET  {speed / wntr_own:5.1f} of WNTR"
        )
    missed = False
    for runtime, target in TARGETS.items():
        name = f"whole loop, {runtime}"
        ours = best[name]
        ratios = {
            other: statistics.median(speeds[name] / speeds[f"{runtime} in {other}"] for speeds in rounds)
            for other in others
        }
        beside = "".join(f"; a median {ratio:.2f} of {other} (target 1)" for other, ratio in ratios.items())
        print(f"The loop under {runtime}: {ours:,.0f} (target {target:,}){beside}")
        missed |= ours < target or min(ratios.values(), default=1) < 1
    growth = growth_kb()
    print(f"Memory grows by {growth:.1f} kB in a simulated day (target: under {MOST_GROWTH_KB})")
    return missed or growth > MOST_GROWTH_KB


if __name__ == "__main__":
    sys.exit(main([Path(path).resolve() for path in sys.argv[1:]]))
