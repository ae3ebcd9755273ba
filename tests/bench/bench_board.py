"""The board's limits: bytecode, heap over a week, 32-bit floats, and the time of a cycle on a Pico."""

import statistics
import sys

from gateway.board.deploy import prepare
from simulator.board import open_board, panel_for
from simulator.board.process import MicroPythonBoard
from simulator.loop import Bench, Loop, run
from simulator.scenario import scenario_from_dict
from simulator.terminals import BoardFaults
from tests.bench.pico_time import TimedBoard
from tests.boards import EVERY_PART
from tests.single_precision import single_boards
from tests.sites import make_site

GREATEST_BYTECODE_KB = 80
HEAP = "224K"
GREATEST_GROWTH_BYTES = 512  # a float or two, a pump run and an event come and go
GREATEST_CYCLE_MS, GREATEST_COMPUTING_MS = 600, 50
GREATEST_LEVEL_DIFFERENCE_MM = 5


def verdict(name, met, figures):
    print(f"{'ok  ' if met else 'MISS'}  {name}: {figures}", flush=True)
    return met


def daily_faults(day):
    def fault(name, hour, hours=None, **keys):
        until = {"until": f"{24 * day + hour + hours} h"} if hours else {}
        return {"at": f"{24 * day + hour} h", "fault": name, **until, **keys}

    return [
        fault("air_leak", 1, 8, rate="1 L/min"),
        fault("link_loss", 2, 10),  # long enough to fill the board's journal
        fault("prime_break", 10),
        fault("sensor_open", 13, 0.1, sensor="outlet_level"),
    ]


def week():
    site = make_site(EVERY_PART)
    deployment = prepare(site, site.siphons[0], bench=False)
    size_kb = deployment.bytecode_bytes / 1000
    small = verdict(
        "bytecode", size_kb < GREATEST_BYTECODE_KB, f"{size_kb:.1f} kB (under {GREATEST_BYTECODE_KB})"
    )

    board = MicroPythonBoard(deployment.image, panel_for(site, site.siphons[0]), heap=HEAP)
    events = [event for day in range(7) for event in daily_faults(day)]
    scenario = scenario_from_dict({"duration": "7 days", "seed": 100_001, "event": events})
    hourly = []
    with Bench(site, scenario, "micropython", {"a": board}) as bench:
        loop = Loop(bench)
        while not bench.finished and board.boots <= 1:
            loop.step()
            if bench.plant.time_s % 3600 == 0:
                hourly.append(board.heap_in_use())
    if board.boots > 1:
        return verdict(f"a week in {HEAP} of heap", False, f"reset after {bench.plant.time_s} s")
    # The least of each day's last hours, when the faults are over and the journal is empty.
    daily = [min(hourly[24 * day + 16 : 24 * day + 24]) for day in range(7)]
    growth = daily[-1] - daily[0]
    return small & verdict(
        f"a week in {HEAP} of heap",
        growth <= GREATEST_GROWTH_BYTES and loop.outcome.events["a"]["prime_lost"] == 7,
        f"no reset, {loop.outcome.events['a']['prime_lost']} of 7 breaks told; bytes in use by day {daily}, "
        f"at most {max(hourly)}; growth {growth} (at most {GREATEST_GROWTH_BYTES})",
    )


def single_precision(name, site, hours):
    scenario = scenario_from_dict({"duration": f"{hours} h", "seed": 100_002})
    single = run(site, scenario, "cpython", boards=single_boards(site))
    double = run(site, scenario, "cpython")
    fall_mm = 1000 * (site.reservoir.level - single.bench.plant.level_m)
    difference_mm = 1000 * abs(single.bench.plant.level_m - double.bench.plant.level_m)
    return verdict(
        f"32-bit floats, {name}",
        single.ok and difference_mm < GREATEST_LEVEL_DIFFERENCE_MM,
        f"{len(single.bench.judge.broken)} limits broken in {hours} h; the level fell {fall_mm:.0f} mm, "
        f"{difference_mm:.1f} mm from the 64-bit run (under {GREATEST_LEVEL_DIFFERENCE_MM})",
    )


def cycle_time(name, site, converter="genuine"):
    board = TimedBoard(open_board(site, site.siphons[0], "cpython"))
    board.set_faults(BoardFaults(converter=converter))
    events = [
        {"at": "20 min", "fault": "air_leak", "rate": "1 L/min"},
        {"at": "50 min", "fault": "prime_break"},
    ]
    run(
        site,
        scenario_from_dict({"duration": "2 h", "seed": 100_003, "event": events}),
        "cpython",
        boards={"a": board},
    )
    times_ms = sorted(board.computing_ms[1:])  # the first is the boot
    usual_ms, rare_ms = statistics.median(times_ms), times_ms[len(times_ms) * 99 // 100]
    done_ms = max(board.done_ms[1:])
    return verdict(
        f"cycle on a Pico, {name} (estimated)",
        done_ms < GREATEST_CYCLE_MS and times_ms[-1] < GREATEST_COMPUTING_MS,
        f"done within {done_ms:.0f} ms (under {GREATEST_CYCLE_MS}); computing: median {usual_ms:.1f} ms, "
        f"99th percentile {rare_ms:.1f}, worst {times_ms[-1]:.1f} (under {GREATEST_COMPUTING_MS})",
    )


def deep_and_slow():
    """A level 20 m over the datum, which falls by less than a float's last place in a second."""
    profile = [("0 m", "1179 m"), ("70 m", "1204.5 m"), ("160 m", "1175 m")]
    return make_site(
        {"profile": [{"distance": distance, "elevation": elevation} for distance, elevation in profile]},
        reservoir={
            "target": "1183 m",
            "max_drawdown_rate": "0.05 m/day",
            "storage": [["1178 m", "0 m^3"], ["1204 m", "1500000 m^3"]],
        },
        outlet={"level": "1176 m"},
    )


def main():
    results = [
        cycle_time("three sensors", make_site()),
        cycle_time("every part", make_site(EVERY_PART)),
        cycle_time("every part, slow converters", make_site(EVERY_PART), "slow"),
        single_precision("Mill Pond", make_site(), 12),
        single_precision("a deep, slow site", deep_and_slow(), 12),
        week(),
    ]
    return 0 if all(results) else 1


if __name__ == "__main__":
    sys.exit(main())
