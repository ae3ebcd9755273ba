"""What the benchmarks of many named runs share: their options, their processes and a trace."""

import argparse
from concurrent.futures import ProcessPoolExecutor
from functools import partial

from simulator.loop import Loop
from simulator.outcome import alarm_line

FLOAT_UNDER_M = 0.05  # the target
COLUMNS = (
    "    time siphon state     limit        over target  read   lead  shaft  told    L/s  inflow"
    "  vacuum   air  tailwater  starts"
)


def parser(description, first_seed, count):
    options = argparse.ArgumentParser(description=description, formatter_class=argparse.RawTextHelpFormatter)
    options.add_argument("first_seed", nargs="?", type=int, default=first_seed)
    options.add_argument("count", nargs="?", type=int, default=count)
    options.add_argument("processes", nargs="?", type=int, default=2)
    options.add_argument("--trace", metavar="RUN", help="repeat the run of this name, and show its course")
    options.add_argument(
        "--every", type=int, default=600, metavar="S", help="seconds between a trace's lines"
    )
    options.add_argument("--no-diagnosis", action="store_true", help="leave the gateway's diagnosis out")
    return options


def each_result(attempt, names, options):
    """In order, as they come."""
    work = partial(attempt, options=options)
    if options.processes < 2 or len(names) < 2:
        yield from map(work, names)
        return
    with ProcessPoolExecutor(options.processes) as pool:
        yield from pool.map(work, names)


def run_loop(bench, options, observer):
    loop = Loop(bench)
    if options.no_diagnosis:  # the gateway still answers the boards, and shares the flow among them
        for diagnosis in loop.monitor.diagnoses.values():
            diagnosis.step = lambda sample: ()
    if not options.trace:
        return loop.run(observer)
    trace = _Trace(options.every)
    return loop.run(lambda loop: trace.step(loop) or observer(loop))


class _Trace:
    """A line at intervals, and at each change of state, limit or valve. Levels are in centimetres."""

    def __init__(self, every_s):
        self._every_s, self._alarms, self._last = every_s, 0, {}
        print(COLUMNS)

    def step(self, loop):
        plant, target_m = loop.plant, loop.plant.site.reservoir.target
        for change in loop.outcome.alarms[self._alarms :]:
            print(alarm_line(change))
        self._alarms = len(loop.outcome.alarms)
        for true in plant.siphons:
            said = loop.monitor.sessions[true.id].latest
            now = said and (said.state, said.limit, true.motor.starts)
            if not said or (now == self._last.get(true.id) and plant.time_s % self._every_s):
                continue
            self._last[true.id] = now
            read_m = float("nan") if said.reservoir_level_m is None else said.reservoir_level_m
            print(
                f"{plant.time_s:8d} {true.id:6} {said.state:9} {said.limit:12} "
                f"{100 * (plant.level_m - target_m):10.2f} {100 * (read_m - target_m):6.1f} "
                f"{100 * loop.bench.judge.ahead_m:6.2f} {true.valve.shaft_pct:6.1f} "
                f"{said.discharge_valve_pct:5.1f} {1000 * true.flow_m3_s:6.1f} "
                f"{1000 * plant.inflow_m3_s:7.1f} {true.vacuum_m:7.2f} {true.air_fraction:5.2f} "
                f"{100 * (plant.tailwater_m - plant.site.outlet.level):10.1f} {true.motor.starts:7d}"
            )


def verdict(name, figure, target, met):
    print(f"{'met   ' if met else 'MISSED'}  {name}: {figure} (target: {target})")
    return met
