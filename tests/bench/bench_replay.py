"""Replay's speed and memory, reader included, and its verdicts on logs from the tests' second plant.

Given the path of a checkout of 0.1.0, it also times that one.
"""

import math
import os
import random
import subprocess
import sys
import tempfile
import time
import tracemalloc
from pathlib import Path

from gateway.diagnosis.replay import replay
from gateway.tables import read_log
from tests.logs import FIELDS, HOUR, Fault, Outcome, Pond, Story, drawn_story, write_log
from tests.sites import make_site

ROWS_A_SECOND = 20_000
GROWTH_KB = 300  # from a log to one five times as long
RIGHT_CAUSE = 0.95
FIRST_SEED = 300_000  # tuning used lower ones
HEALTHY_DAYS, RUNS_OF_A_KIND = 90, 20
SITE = make_site(reservoir={"max_drawdown_rate": None}, limits={"vapour_margin": "0.3 m"})
AIR = {"air_leak", "air_accumulation"}
TIMED = """import sys, time
from tests.bench.bench_replay import SITE, replay
start = time.process_time()
replay(SITE, sys.argv[1])
print(time.process_time() - start)"""


def _log(folder, rows, row_s):
    """Forty trims a day and a purge every half hour, in a pond that its inflow keeps full."""
    hours = rows * row_s / HOUR
    moves = {at_s: 50 + at_s // 2160 * 7 % 5 for at_s in range(2160, int(hours * HOUR), 2160)}
    story = Story(1, hours, row_s, moves=moves, purge_every_s=1800, released=0.002, mismatch=0, inflow=0.042)
    return write_log(Path(folder) / f"{rows}-{row_s}.csv", Pond(SITE, story))


def speed(folder):
    met = True
    for row_s, rows in ((1, 100_000), (10, 60_000), (60, 30_000)):
        path = _log(folder, rows, row_s)
        start = time.process_time()
        count = sum(1 for _ in read_log(path, SITE))
        read = time.process_time()
        replay(SITE, path)
        seconds = time.process_time() - read
        print(
            f"rows {row_s:2} s apart: {count / seconds:7,.0f} a second (target {ROWS_A_SECOND:,}), "
            f"{seconds / (read - start):.1f} times the reader alone"
        )
        met &= count / seconds >= ROWS_A_SECOND
    return met


def beside(folder, checkout):
    """Rows 1 s apart, by turns with a checkout of 0.1.0. Each takes its best of five."""
    path, here = _log(folder, 100_000, 1), Path(__file__).parents[2]
    best_s = {here: math.inf, checkout: math.inf}
    for at in [here, checkout] * 5:
        command, environment = [sys.executable, "-c", TIMED, path], os.environ | {"PYTHONPATH": str(at)}
        seconds = float(subprocess.check_output(command, cwd=at, env=environment))
        best_s[at] = min(best_s[at], seconds)
    print(f"rows  1 s apart: {best_s[checkout] / best_s[here]:.2f} of 0.1.0's speed (target 1)")
    return best_s[here] <= best_s[checkout]


def memory(folder):
    peaks_kb = []
    for rows in (15_000, 75_000):
        path = _log(folder, rows, 10)
        tracemalloc.start()
        replay(SITE, path)
        peaks_kb.append(tracemalloc.get_traced_memory()[1] / 1000)
        tracemalloc.stop()
    print(f"peak memory: {peaks_kb[0]:,.0f} kB, and {peaks_kb[1]:,.0f} kB for five times the rows")
    return peaks_kb[1] - peaks_kb[0] < GROWTH_KB


def healthy():
    alarms, errors, held = 0, [], 0
    for seed in range(FIRST_SEED, FIRST_SEED + HEALTHY_DAYS // 2):
        story = drawn_story(seed, hours=48)
        story.row_s = max(story.row_s, 10)
        outcome = Outcome(SITE, story)
        alarms += len(outcome.raised)
        if flow := outcome.diagnosis.estimates().flow_m3_s:
            errors.append(abs(flow.value / outcome.pond.flow_m3_s - 1))
            held += abs(flow.value - outcome.pond.flow_m3_s) <= flow.uncertainty
    print(f"false alarms in {HEALTHY_DAYS} healthy days: {alarms} (target 0)")
    print(
        f"flow at their ends: within 5% in {sum(error <= 0.05 for error in errors)} of {len(errors)}, "
        f"{max(errors):.1%} off at worst, inside its stated interval in {held}"
    )
    return alarms == 0


def _faulted(kind, seed):
    """(story, the fault's time, the alarms that name it). The valve is far enough open for it to show."""
    draw = random.Random(f"{kind} {seed}")
    at_s = draw.uniform(1.1, 3) * HOUR
    story = drawn_story(seed, 17 if kind == "slow leak" else at_s / HOUR + 1.5)
    story.gaps, story.row_s = [], max(story.row_s, 10 if kind == "slow leak" else 2)
    story.moves = {time_s: max(pct, 40) for time_s, pct in story.moves.items()}
    fault, codes = {
        "prime break": (Fault("break", at_s), {"loss_of_prime"}),
        "leak": (Fault("leak", at_s, draw.choice((0.2, 0.5, 1, 2))), AIR),
        "slow leak": (Fault("leak", at_s, 0.015), AIR),
        "blocked intake": (
            Fault("intake", at_s, draw.uniform(3, 15), draw.choice((0, 600))),
            {"intake_blocked"},
        ),
        "blocked outlet": (Fault("outlet", at_s, draw.uniform(50, 200)), {"outlet_restricted"}),
        "stuck valve": (Fault("stuck", at_s), {"valve_fault"}),
        "frozen sensor": (Fault("frozen", at_s, sensor=draw.choice(list(FIELDS))), {"sensor_fault"}),
        "missing sensor": (Fault("missing", at_s, sensor=draw.choice(list(FIELDS))), {"sensor_fault"}),
    }[kind]
    story.faults = [fault]
    if kind == "slow leak":
        story.purge_every_s, story.released = math.inf, 0.0
    if kind == "stuck valve":
        story.moves = {at_s + 60: story.opening + draw.choice((-15, 15))}
    return story, at_s, codes


def causes():
    kinds = ("prime break", "leak", "slow leak", "blocked intake", "blocked outlet", "stuck valve")
    kinds += ("frozen sensor", "missing sensor")
    right = 0
    for kind in kinds:
        delays_s = []
        for seed in range(FIRST_SEED, FIRST_SEED + RUNS_OF_A_KIND):
            story, at_s, codes = _faulted(kind, seed)
            outcome = Outcome(SITE, story)
            first = next((change for change in outcome.changes if change.active), None)
            if first and first.code in codes and at_s - 10 <= first.elapsed_s < outcome.pond.emptied_s:
                delays_s.append(first.elapsed_s - at_s)
        right += len(delays_s)
        slowest_s = max(delays_s, default=math.nan)
        print(f"  {kind}: named first in {len(delays_s)} of {RUNS_OF_A_KIND}, within {slowest_s:,.0f} s")
    share = right / (len(kinds) * RUNS_OF_A_KIND)
    print(f"right cause: {share:.1%} (target {RIGHT_CAUSE:.0%})")
    return share >= RIGHT_CAUSE


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        met = [beside(scratch, Path(path).resolve()) for path in sys.argv[1:]]
        sys.exit(not all([*met, speed(scratch), memory(scratch), healthy(), causes()]))
