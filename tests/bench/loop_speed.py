"""Times the whole loop on Mill Pond, for whichever checkout is on PYTHONPATH, a turn for each line of input.

It uses only what release 0.1.0 already had, so that bench_speed can run it on an earlier checkout.
"""

import sys
import time

from gateway.site import EXAMPLE_SITE, load_site
from simulator.loop import Bench, Loop
from simulator.scenario import scenario_from_dict

SITE = load_site(EXAMPLE_SITE)
SCENARIO = scenario_from_dict({"duration": "30 days", "seed": 200_002})
SECONDS, TURN_S = 4 * 3600, 240


def times_real_time(step, seconds):
    start = time.perf_counter()
    for _ in range(seconds):
        step()
    return seconds / (time.perf_counter() - start)


def main(runtime):
    with Bench(SITE, SCENARIO, runtime) as bench:
        loop = Loop(bench)
        print("ready", flush=True)
        for _ in sys.stdin:
            print(TURN_S / times_real_time(loop.step, TURN_S), flush=True)
    assert loop.plant.moved_m3 > 400 and loop.monitor.sessions["a"].latest.elapsed_s > SECONDS - 5


if __name__ == "__main__":
    main(sys.argv[1])
