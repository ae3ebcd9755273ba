"""Mill Pond's whole 2.5 m, and a very different site, under MicroPython. All simulated."""

import sys
from concurrent.futures import ProcessPoolExecutor

from gateway.site import EXAMPLE_SITE, load_site
from tests.simulator.drawdown import draw_down, ranch_tank

SEED = 200_001  # not one that the product was tuned on


def report(name):
    site = load_site(EXAMPLE_SITE) if name == "mill-pond" else ranch_tank(5)
    outcome, reached_s, faults = draw_down(site, SEED, "micropython")
    plant, judge, reservoir = outcome.bench.plant, outcome.bench.judge, site.reservoir
    depth_m, days = reservoir.level - reservoir.target, plant.time_s / 86400
    end_cm = (plant.level_m - reservoir.target) * 100
    alarms = sum(change.active for change in outcome.alarms)
    reached_days = (reached_s or float("nan")) / 86400
    lines = [
        f"{name}: {depth_m:.2f} m; within 2 cm of the target in {reached_days:.2f} days, "
        f"where the rate takes {(depth_m - 0.02) / reservoir.max_drawdown_rate / 86400:.2f}",
        f"  ahead of the rate, at worst  {judge.rate.worst * 100:5.2f} cm   (target: at most 2)",
        f"  end against the target       {end_cm:+5.2f} cm   (target: within 2)",
        f"  alarms                       {alarms:5d}      (target: 0)",
        f"  valve moves a day            {plant.siphons[0].motor.starts / days:5.1f}",
        *(f"  MISSED: {fault}" for fault in faults),
    ]
    return "\n".join(lines), bool(faults)


def main():
    with ProcessPoolExecutor(2) as pool:
        texts, missed = zip(*pool.map(report, ["mill-pond", "ranch-tank"]), strict=True)
    print(*texts, sep="\n")
    return any(missed)


if __name__ == "__main__":
    sys.exit(main())
