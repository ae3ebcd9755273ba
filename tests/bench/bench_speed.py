"""The whole loop's speed on Mill Pond, beside WNTR's simulator and EPANET's toolkit, and its memory.

The two references step the bare siphon, a second at a time, with no firmware and no diagnosis.
"""

import gc
import sys
import tempfile
import time
import tracemalloc
import warnings
from itertools import pairwise
from pathlib import Path

import wntr
from wntr.epanet.toolkit import ENepanet

from gateway.site import EXAMPLE_SITE, load_site
from gateway.site.hydraulics import profile_points
from simulator.loop import Bench, Loop
from simulator.plant import Plant
from simulator.scenario import scenario_from_dict
from simulator.terminals import Drive

SITE = load_site(EXAMPLE_SITE)
SCENARIO = scenario_from_dict({"duration": "30 days", "seed": 200_002})
TARGETS = {"cpython": 3000, "micropython": 1000}
SECONDS, ROUNDS = 4 * 3600, 3
MOST_GROWTH_KB = 100  # in a simulated day


def times_real_time(step, seconds):
    start = time.perf_counter()
    for _ in range(seconds):
        step()
    return seconds / (time.perf_counter() - start)


def loop_speed(runtime):
    with Bench(SITE, SCENARIO, runtime) as bench:
        loop = Loop(bench)
        speed = times_real_time(loop.step, SECONDS)
    assert loop.plant.moved_m3 > 400 and loop.monitor.sessions["a"].latest.elapsed_s > SECONDS - 5
    return speed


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
        times_real_time(loop.step, 36 * 3600)  # diagnosis has filled its windows
        tracemalloc.start()
        for _ in range(2):
            times_real_time(loop.step, 21 * 2048)  # whole blocks of noise
            gc.collect()
            held.append(tracemalloc.get_traced_memory()[0])
        tracemalloc.stop()
    return (held[1] - held[0]) * 2 / 1000


def main():
    warnings.simplefilter("ignore")
    contenders = {
        "EPANET's toolkit, bare siphon": epanet_speed,
        "WNTR's simulator, bare siphon": wntr_speed,
        "our plant alone": plant_speed,
        "cpython": lambda: loop_speed("cpython"),
        "micropython": lambda: loop_speed("micropython"),
    }
    rounds = [{name: measure() for name, measure in contenders.items()} for _ in range(ROUNDS)]
    best = {name: max(speeds[name] for speeds in rounds) for name in contenders}
    epanet, wntr_own = list(best.values())[:2]
    print(f"Times real time, best of {ROUNDS}:")
    for name, speed in best.items():
        title, target = (
            (f"whole loop, {name}", f"(target {TARGETS[name]:,})") if name in TARGETS else (name, "")
        )
        print(
            f"  {title:30}{speed:9,.0f}  {1e6 / speed:6.1f} us a second  "
            f"{speed / epanet:5.3f} of EPANET  {speed / wntr_own:5.1f} of WNTR  {target}"
        )
    growth = growth_kb()
    print(f"Memory grows by {growth:.1f} kB in a simulated day (target: under {MOST_GROWTH_KB})")
    return growth > MOST_GROWTH_KB or any(best[name] < target for name, target in TARGETS.items())


if __name__ == "__main__":
    sys.exit(main())
