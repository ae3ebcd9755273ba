"""Mill Pond's whole 2.5 m, and a very different site, in ordinary conditions under MicroPython.

All simulated. Alarms are listed, and do not count toward the exit status.

python -m tests.bench.bench_drawdown [SEED] [--part 0.05]
"""

import argparse
import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial

from simulator.campaign.sites import DAY_S
from tests.bench.runs import verdict
from tests.simulator.drawdown import ENDS_WITHIN_M, draw_down, ranch_tank
from tests.simulator.perfect_operator import operate
from tests.sites import make_site

SEED = 200_001  # not one that the product was tuned on
LEAST_MOVED, MOST_STARTS = 0.93, 100  # as for any one run of bench_weeks


def site_for(name, part):
    """With only the last `part` of its drawdown before it."""
    if name == "mill-pond":
        return make_site(reservoir={"level": f"{1200.5 + 2.5 * part} m"})
    return ranch_tank(5 * part)


def measure(name, options):
    """A heading, the rows for `verdict`, and a line on the alarms."""
    site = site_for(name, options.part)
    outcome, course, faults = draw_down(site, options.seed, "micropython", "ordinary")
    bench, reservoir = outcome.bench, site.reservoir
    judge, (true,) = bench.judge, bench.plant.siphons
    best = operate(site, bench.scenario.model_copy(update={"duration": course.least_s}))
    moved, starts = course.moved_m3 / best.moved_m3, true.motor.starts * DAY_S / bench.plant.time_s
    over_m = judge.lowest_level_m - reservoir.target
    unexcused_m = max(0.0, over_m - course.read_low_m) if over_m > 0 else judge.target.worst

    took = "not reached" if course.reached_s is None else f"reached in {course.reached_s / DAY_S:.2f} days"
    heading = (
        f"{name}, {reservoir.level - reservoir.target:.2f} m: the target was {took}, "
        f"where the rate takes {course.least_s / DAY_S:.2f}"
    )
    rows = [
        (
            "Water moved in the rate's time, of a perfect operator's",
            f"{moved:.1%}",
            f"{LEAST_MOVED:.0%}",
            moved >= LEAST_MOVED,
        ),
        (
            "Ahead of the rate, at worst",
            f"{100 * judge.rate.without_allowance:.2f} cm, {100 * judge.rate.worst:.2f} beyond the allowance",
            f"{100 * judge.rate.allowed:.0f} cm beyond",
            judge.rate not in judge.broken,
        ),
        (
            "End, against the target",
            f"{100 * over_m:+.2f} cm, {100 * unexcused_m:.2f} beyond the allowance",
            f"{100 * ENDS_WITHIN_M:.0f} cm beyond",
            unexcused_m <= ENDS_WITHIN_M,
        ),
        ("Motor starts a day", f"{starts:.1f}", MOST_STARTS, starts <= MOST_STARTS),
        ("Vents", true.vents, 0, not true.vents),
        ("Shortfalls of any kind", "; ".join(faults) or "none", "none", not faults),
    ]
    alarms = Counter(change.code for change in outcome.alarms if change.active)
    codes = ", ".join(f"{count} {code}" for code, count in alarms.most_common())
    return heading, rows, f"Alarms: {alarms.total()}{f' ({codes})' if codes else ''}"


def main():
    arguments = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    arguments.add_argument("seed", nargs="?", type=int, default=SEED)
    arguments.add_argument("--part", type=float, default=1.0, help="run only this last part of each drawdown")
    options, missed = arguments.parse_args(), 0
    with ProcessPoolExecutor(2) as pool:
        for heading, rows, alarms in pool.map(partial(measure, options=options), ["mill-pond", "ranch-tank"]):
            print(heading)
            missed += sum(not verdict(*row) for row in rows)
            print(f"{'':8}{alarms}", flush=True)
    return missed > 0


if __name__ == "__main__":
    sys.exit(main())
