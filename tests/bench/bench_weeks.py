"""Weeks on drawn sites in ordinary conditions, with no fault, beside a perfect operator. All simulated.

python -m tests.bench.bench_weeks [FIRST_SEED [COUNT [PROCESSES]]]
python -m tests.bench.bench_weeks --trace week-310003
"""

import json
import sys
from dataclasses import dataclass
from random import Random
from statistics import median

from gateway.site import site_from_dict
from simulator.campaign.sites import DAY_S, Wish, draw_site, litres_a_second, metres
from simulator.loop import Bench
from simulator.scenario import scenario_from_dict
from tests.bench.runs import FLOAT_UNDER_M, each_result, parser, run_loop, verdict
from tests.simulator.perfect_operator import operate

FIRST_SEED, WEEKS, DAYS = 310_000, 40, 7
ONE_IN = 4  # of the sites reaches its target within the week


@dataclass
class Week:
    name: str
    features: str
    bound_by: str
    moved: float  # of the perfect operator's
    vents: int
    failed: bool
    lead_m: float
    under_m: float
    broken: list
    starts: list  # of each siphon, by day

    def __str__(self):
        return (
            f"{self.name}  moved {100 * self.moved:5.1f}%  lead {100 * self.lead_m:4.1f} cm  "
            f"under {100 * self.under_m:4.1f} cm  vents {self.vents}{'  FAILED' * self.failed}"
            f"{''.join(f'  BROKE {name}' for name in self.broken)}  "
            f"starts {' | '.join(' '.join(map(str, days)) for days in self.starts)}  "
            f"[{self.bound_by}]  {self.features}"
        )


def draw_week(seed):
    """The first of the seed's sites that reaches its target, or does not, as is this seed's turn."""
    random = Random(f"week {seed}")
    for number in range(1000 * seed, 1000 * (seed + 1)):
        document = draw_site(number, Wish())
        target_m = site_from_dict(document).reservoir.target
        fitted = random.random() < 0.5
        for siphon in document["siphon"]:
            if fitted or "low_level_float" in siphon.get("sensors", {}):
                siphon["sensors"] = siphon.get("sensors", {}) | {
                    "low_level_float": metres(target_m - FLOAT_UNDER_M)
                }
        site, keys = site_from_dict(document), {"seed": seed, "conditions": "ordinary"}
        first_hour = operate(site, scenario_from_dict({"duration": "1 h", "seed": seed}))
        keys["inflow"] = litres_a_second(max(random.uniform(-0.1, 0.3), 0) * first_hour.moved_m3 / 3600)
        best = operate(site, scenario_from_dict({**keys, "duration": f"{DAYS} days"}))
        if (best.bound_s["target"] > 0) == (seed % ONE_IN == 0):
            return document, keys
    raise AssertionError(f"no site suits the seed {seed}")


def features(site, plant):
    siphon, weather = site.siphons[0], plant.weather
    marks = {
        f"{len(site.siphons)} x {1000 * siphon.diameter:.0f} mm {siphon.discharge_valve.type}": True,
        f"{siphon.discharge_valve.travel_time:.0f} s": True,
        f"{plant.pond.surface(plant.volume_m3) / 1e4:.2g} ha": True,
        "fill": siphon.priming.method == "fill",
        "4-20mA": siphon.discharge_valve.actuator == "4-20mA",
        "feedback": siphon.sensors.valve_position is not None,
        "weir": siphon.sensors.weir_head is not None,
        "float": siphon.sensors.low_level_float is not None,
        "free outlet": plant.siphons[0].pipe.outlet_m > site.outlet.level,
        "calm": weather.calm,
        f"seiche {100 * weather.seiche_m:.1f} cm of {weather.seiche_period_s:.0f} s": not weather.calm,
    }
    return ", ".join(mark for mark, present in marks.items() if present)


def attempt(name, options):
    document, keys = draw_week(int(name.removeprefix("week-")))
    keys["duration"] = f"{options.days} days"
    site, scenario = site_from_dict(document), scenario_from_dict(keys)
    best, starts, failed = operate(site, scenario), [[] for _ in site.siphons], set()
    if options.trace:
        print(json.dumps(document), json.dumps(keys), sep="\n")
        print("The perfect operator's L/s by day:", *(f"{m3 / 86.4:.1f}" for m3 in best.moved_by_day_m3))

    def observe(loop):
        if loop.plant.time_s % 600 == 0:
            failed.update(i for i in range(len(starts)) if loop.bench.boards.state(i) == "failed")
            if loop.plant.time_s % DAY_S == 0:
                for days, true in zip(starts, loop.plant.siphons, strict=True):
                    days.append(true.motor.starts - sum(days))

    with Bench(site, scenario, "cpython") as bench:
        run_loop(bench, options, observe)
    plant, judge = bench.plant, bench.judge
    return Week(
        name,
        features(site, plant),
        ", ".join(
            f"{limit} {seconds / scenario.duration:.0%}" for limit, seconds in best.bound_s.most_common(2)
        ),
        plant.moved_m3 / best.moved_m3,
        sum(true.vents for true in plant.siphons),
        bool(failed),
        judge.rate.worst,
        judge.target.worst,
        [limit.name for limit in judge.broken],
        starts,
    )


def summarise(weeks):
    moved = [100 * week.moved for week in weeks]
    starts = [number for week in weeks for days in week.starts for number in days]
    stopped = sum(week.failed or week.vents > 0 for week in weeks)
    lead_cm, under_cm = (100 * max(getattr(week, key) for week in weeks) for key in ("lead_m", "under_m"))
    others = sum(bool(set(week.broken) - {"rate", "target"}) for week in weeks)
    rows = [
        ("Water moved, least", f"{min(moved):.1f}%", "93%", min(moved) >= 93),
        ("Water moved, median", f"{median(moved):.1f}%", "97%", median(moved) >= 97),
        ("Runs that failed or vented", stopped, 0, not stopped),
        ("Ahead of the rate, beyond the allowance", f"{lead_cm:.1f} cm", "2 cm", lead_cm <= 2),
        ("Under the target, beyond the allowance", f"{under_cm:.1f} cm", "2 cm", under_cm <= 2),
        ("Runs that broke another limit", others, 0, not others),
        ("Motor starts in a day, most", max(starts), 100, max(starts) <= 100),
        ("Motor starts in a day, median", median(starts), 40, median(starts) <= 40),
    ]
    print(f"\n{len(weeks)} runs:")
    return sum(not verdict(*row) for row in rows)


def main():
    arguments = parser(__doc__, FIRST_SEED, WEEKS)
    arguments.add_argument("--days", type=int, default=DAYS, help="run only the first days of each week")
    options = arguments.parse_args()
    seeds = range(options.first_seed, options.first_seed + options.count)
    weeks = []
    for week in each_result(
        attempt, [options.trace] if options.trace else [f"week-{n}" for n in seeds], options
    ):
        print(week, flush=True)
        weeks.append(week)
    return summarise(weeks) > 0


if __name__ == "__main__":
    sys.exit(main())
