"""Every pair of faults, and every fault with a reset or a short power cut, against the limits. All simulated.

python -m tests.bench.bench_faults [FIRST_SEED [COUNT [PROCESSES]]] [--conditions ordinary] [--only TEXT]
python -m tests.bench.bench_faults --trace 430000:float:valve_stuck+reset.during

Each seed runs every combination once, each on a site of its own. Only this is excused:

  no power     What the water does while the board has no power, and in the 3 minutes that it then has to act.
  float only   With a level sensor that drifts upward slowly, one that steps while the board has no power, or
               one that lies while the gauge lies too, only the float is left. Its level is then the limit.
  no gauge     The vacuum, when the intake blocks while the gauge is faulty.
  too sudden   The vacuum, when a sudden blockage takes it past the limit before the valve could move.
  no outlet    The tailwater, when it rises while its sensor is faulty, or when that sensor drifts slowly.
  panel        As much of the level as a leaking clamp or a ground offset adds to its reading.
"""

import json
import sys
from collections import Counter
from dataclasses import dataclass

from gateway.board.wiring import channels
from gateway.site import site_from_dict
from simulator.campaign.trial import RECOVERY_S
from simulator.loop import Bench
from simulator.scenario import scenario_from_dict
from tests.bench.fault_runs import draw_run, names
from tests.bench.runs import FLOAT_UNDER_M, each_result, parser, run_loop, verdict

FIRST_SEED = 430_000
# With every event past and no flow for so long, there is no more to see: at the target, and anywhere else.
SETTLED_S, HELD_S = 300, 1800
SUDDEN_S = 10  # and the valve's stroke
ROWS = {
    "float": "Pairs of faults, and faults with a reset or a cut, with a low float and a breaker",
    "plain": "Single faults, also with a reset, with three sensors",
}


@dataclass
class Result:
    name: str
    broken: list
    excused: list
    facts: str
    moved: bool

    def __str__(self):
        words = [*self.broken, *(f"excused: {text}" for text in self.excused)]
        return f"{'BROKE' if self.broken else 'held '} {self.name}  {self.facts}  {'; '.join(words)}".rstrip()


class Referee:
    """Applies the rules above to the judge. Call `step` after every second."""

    def __init__(self, bench, has_float):
        self._bench, self._events = bench, bench.scenario.events
        self._unpowered = [
            range(round(cut.at), round(cut.until) + RECOVERY_S) for cut in self._of("power_loss")
        ]
        self._float_only_s = self._only_the_float_from() if has_float else None
        self._last_event_s = max(event.until or event.at for event in self._events)
        if any(lie.over and lie.offset > 0 for lie in self._lies("reservoir_level")):
            self._last_event_s = bench.scenario.duration  # the reading may rise until the siphon starts again
        self._lead_m, self._flowed_s = 0.0, 0
        loop = channels(bench.site, bench.site.siphons[0])["reservoir_level"]
        self._level_m_ma = (loop.at_20ma - loop.at_4ma) / 16
        self._allowed_m, self._panel_m = (bench.judge.rate.allowed, bench.judge.target.allowed), 0.0

    def _of(self, fault, sensor=None):
        return [event for event in self._events if event.fault == fault and sensor in (None, event.sensor)]

    def _lies(self, sensor):
        return self._of("sensor_frozen", sensor) + self._of("sensor_drift", sensor)

    def _faulty(self, sensor):
        return self._lies(sensor) + self._of("sensor_open", sensor) + self._of("sensor_short", sensor)

    def _only_the_float_from(self):
        times_s = []
        for lie in self._lies("reservoir_level"):
            times_s += [max(lie.at, other.at) for other in self._lies("apex_vacuum")]
            if lie.over and lie.offset > 0:
                times_s.append(lie.at)
            if lie.offset and (rises_s := lie.at if lie.offset > 0 else lie.until):
                times_s += [rises_s for cut in self._of("power_loss") if cut.at <= rises_s <= cut.until]
        return min(times_s, default=None)

    def step(self, loop):
        """Returns whether there is no more to see."""
        plant, judge = loop.plant, self._bench.judge
        if any(plant.time_s in seconds for seconds in self._unpowered):
            judge.excuse(self._lead_m)
        self._lead_m = judge.ahead_m
        if plant.time_s % 10:
            return False
        panel_m = abs(plant.instruments[0].panel_errors_ma.get(0, 0.0)) * self._level_m_ma
        self._panel_m = max(self._panel_m, panel_m)
        judge.rate.allowed, judge.target.allowed = (size + self._panel_m for size in self._allowed_m)
        if self._float_only_s is not None and plant.time_s >= self._float_only_s:
            judge.target.allowed = self._allowed_m[1] + FLOAT_UNDER_M
        if plant.flow_m3_s > plant.siphons[0].free_flow_m3_s / 200 or plant.time_s < self._last_event_s:
            self._flowed_s = plant.time_s
        rested_s = plant.time_s - self._flowed_s
        return rested_s >= HELD_S or (rested_s >= SETTLED_S and self._bench.boards.state(0) == "at_target")

    def excuse_for(self, limit):
        """The rule that excuses a broken limit, if any does."""
        at_s = limit.broken_at_s

        def begun(events):
            return [event for event in events if event.at <= at_s]

        if limit.name in ("boiling", "collapse"):
            blockages = begun(self._of("intake_blockage"))
            stroke_s = self._bench.site.siphons[0].discharge_valve.travel_time
            if any(at_s in seconds for seconds in self._unpowered):
                return "no power"
            if blockages and begun(self._faulty("apex_vacuum")):
                return "no gauge"
            if any(not event.over and at_s <= event.at + SUDDEN_S + stroke_s for event in blockages):
                return "too sudden"
        if limit.name == "tailwater":
            faults = begun(self._faulty("outlet_level"))
            if (faults and begun(self._of("tailwater_rise"))) or any(event.over for event in faults):
                return "no outlet"
        if limit.name == "rate" and self._float_only_s is not None and at_s >= self._float_only_s:
            return "float only"
        return None


def attempt(name, options):
    run = draw_run(name, options.conditions)
    if options.trace:
        print(json.dumps(run.site), json.dumps(run.scenario), sep="\n")
    with Bench(site_from_dict(run.site), scenario_from_dict(run.scenario), "cpython") as bench:
        referee = Referee(bench, run.has_float)
        outcome = run_loop(bench, options, referee.step)
    judge, true = bench.judge, bench.plant.siphons[0]
    facts = (
        f"lead {100 * judge.rate.worst:.1f} cm, under {100 * judge.target.worst:.1f} cm, vents {true.vents}, "
        f"{bench.boards.state(0) or 'silent'} at {bench.plant.time_s} s"
    )
    result = Result(name, [], [], facts, not outcome.nothing_moved)
    for limit in judge.broken:
        text = (
            f"{limit.name} at {limit.broken_at_s} s ({limit.worst:.3g} of {limit.allowed:.3g} {limit.unit})"
        )
        if rule := referee.excuse_for(limit):
            result.excused.append(f"{text}, {rule}")
        else:
            result.broken.append(text)
    return result


def summarise(results):
    print()
    missed = 0
    for kind, title in ROWS.items():
        if own := [result for result in results if result.name.split(":")[1] == kind]:
            broke, excused = (sum(bool(getattr(each, key)) for each in own) for key in ("broken", "excused"))
            idle = sum(not result.moved for result in own)
            figure = (
                f"{broke} of {len(own)} runs broke a limit; {excused} were excused, and {idle} moved nothing"
            )
            missed += not verdict(title, figure, 0, not broke)
    blamed = Counter(
        part for result in results if result.broken for part in result.name.split(":")[2].split("+")
    )
    if blamed:
        print(
            "Most often in a run that broke one:",
            ", ".join(f"{name} {n}" for name, n in blamed.most_common(8)),
        )
    return missed


def main():
    arguments = parser(__doc__, FIRST_SEED, 1)
    arguments.add_argument("--conditions", choices=["ideal", "ordinary"], default="ideal")
    arguments.add_argument("--only", default="", metavar="TEXT", help="the runs whose names contain this")
    arguments.add_argument("--one-in", type=int, default=1, metavar="N", help="a sample: every Nth run")
    options = arguments.parse_args()
    seeds = range(options.first_seed, options.first_seed + options.count)
    chosen = [name for seed in seeds for name in names(seed) if options.only in name][:: options.one_in]
    if options.trace:
        seed = options.trace.partition(":")[0]
        chosen = [name for name in names(seed) if name == options.trace]
    if not chosen:
        arguments.error("no run has that name. Copy one from this benchmark's output.")
    results = []
    for result in each_result(attempt, chosen, options):
        print(result, flush=True)
        results.append(result)
    return summarise(results) > 0


if __name__ == "__main__":
    sys.exit(main())
