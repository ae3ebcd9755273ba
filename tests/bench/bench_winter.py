"""The example's winter drawdown, in ordinary conditions with a lost link and resets. All simulated.

python -m tests.bench.bench_winter [FIRST_SEED [COUNT [PROCESSES]]]
"""

import sys
from datetime import timedelta
from pathlib import Path
from statistics import median

from gateway.plan.rows import stage_rows
from gateway.site import EXAMPLE_SITE, load_site
from shared_model import stages
from simulator.loop import Bench
from simulator.scenario import load_scenario
from tests.bench.runs import each_result, parser, run_loop, verdict

SITE = EXAMPLE_SITE.with_name("winter-drawdown.toml")
SCENARIO = Path(__file__).parents[2] / "simulator/examples/winter.toml"
HELD_M = 0.03
DAY_S = 86400


def attempt(name, options):
    site = load_site(SITE)
    scenario = load_scenario(SCENARIO).model_copy(update={"seed": int(name.removeprefix("winter-"))})
    rows, begun_s, errors_m = stage_rows(site), {}, []
    usual_m3_s, storm_s = scenario.inflow[0][1], [-DAY_S]

    latest = [None]  # the board's own word, which a lost link does not stop

    def observe(loop):
        plant = loop.plant
        said = latest[0] = loop.bench.boards.standing(0) or latest[0]
        if said and said.phase != stages.WAITING:
            begun_s.setdefault(said.stage, plant.time_s)
        if plant.time_s % 60 or not said:
            return
        # A storm lasts until the siphon has taken its water off again.
        over = plant.time_s - storm_s[0] <= 60 and plant.level_m > said.aim_m + HELD_M
        if plant.inflow_m3_s > 2 * usual_m3_s or over:
            storm_s[0] = plant.time_s
        elif said.phase == stages.REACHED:
            errors_m.append(abs(plant.level_m - said.aim_m))

    with Bench(site, scenario, "cpython") as bench:
        outcome = run_loop(bench, options, observe)
    start_s = scenario.start.timestamp()
    due_s = [
        60 * max(row[stages.NOT_BEFORE], before[stages.HOLD_UNTIL]) - start_s
        for before, row in zip([[0] * 5, *rows], rows, strict=False)
    ]
    late = [begun_s.get(number, scenario.duration) - time_s for number, time_s in enumerate(due_s, 1)]
    limits = [f"{it.name} {it.worst:.3f} of {it.allowed:.3f}" for it in bench.judge.limits]
    alarms = [f"{it.code} on day {it.elapsed_s / DAY_S:.1f}" for it in outcome.alarms if it.active]
    print(f"{name}: stages begun after their dates by {', '.join(str(timedelta(seconds=s)) for s in late)}")
    print(f"  limits: {', '.join(limits)}\n  alarms: {', '.join(alarms)}")
    print(f"  motor starts a day: {bench.plant.siphons[0].motor.starts * DAY_S / scenario.duration:.0f}")
    print(f"  level at the end: {bench.plant.level_m - site.stages[-1].to:+.3f} m from the refill's")
    return [limit.name for limit in bench.judge.broken], sum(time_s < 0 for time_s in late), errors_m


def main():
    options = parser(__doc__, 330_000, 2).parse_args()
    names = [f"winter-{options.first_seed + n}" for n in range(options.count)]
    results = each_result(attempt, [options.trace] if options.trace else names, options)
    broken, early, errors = zip(*results, strict=True)
    errors_m = [error_m for each in errors for error_m in each]
    within = sum(error_m <= HELD_M for error_m in errors_m) / len(errors_m)
    held = (
        f"{within:.1%} of the time; median {100 * median(errors_m):.1f} cm, most {100 * max(errors_m):.1f} cm"
    )
    rows = [
        ("Limits broken", [name for each in broken for name in each] or "none", "none", not any(broken)),
        ("Stages begun early", sum(early), 0, not any(early)),
        ("Held within 3 cm outside storms", held, "all", within == 1),
    ]
    return sum(not verdict(*row) for row in rows) > 0


if __name__ == "__main__":
    sys.exit(main())
