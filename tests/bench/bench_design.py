"""How long `check` and `size` take as commands, and how close the model comes to EPANET and to Muir."""

import math
import random
import re
import subprocess
import sys
import tempfile
import time
import tomllib
from pathlib import Path

from gateway import design
from gateway.site import EXAMPLE_SITE, site_from_dict
from gateway.tables.limits import MAX_PROFILE_POINTS
from tests import muir
from tests.epanet import FRICTIONS, random_site, solve
from tests.shared_model import test_against_epanet as against

REPEATS = 3
PROFILES = 500
SEED = 100_001  # not one that the tests use
SURVEY_POINTS = 1000


def surveyed_site(folder, points):
    """Mill Pond with no rate limit, on a rough survey of so many points."""
    rng = random.Random(SEED)
    rows = []
    for i in range(points):
        x = 600 * i / (points - 1)
        z = 1204.5 - 5.7 * ((100 - x) / 100) ** 2 if x < 100 else 1204.5 - 14 * ((x - 100) / 500) ** 1.05
        rows.append(f"{x:.3f},{z + rng.uniform(-0.01, 0.01):.3f}")
    (folder / f"{points}.csv").write_text("distance_m,elevation_m\n" + "\n".join(rows) + "\n")
    text = re.sub(r"(?ms)^profile = \[.*?^\]", f'profile = "{points}.csv"', EXAMPLE_SITE.read_text())
    (folder / f"{points}.toml").write_text(re.sub(r"(?m)^max_drawdown_rate.*", "", text))
    return folder / f"{points}.toml"


def seconds(*arguments):
    """The best wall time of the whole command, start-up included."""
    best = math.inf
    for _ in range(REPEATS):
        start = time.perf_counter()
        program = [sys.executable, "-c", "from gateway.cli import main; main()", *map(str, arguments)]
        done = subprocess.run(program, capture_output=True, text=True, check=False)
        best = min(best, time.perf_counter() - start)
        assert done.returncode in (0, 1) and done.stdout, done.stderr
    return best


def timings(folder):
    survey, largest = surveyed_site(folder, SURVEY_POINTS), surveyed_site(folder, MAX_PROFILE_POINTS)
    files = ["--report", folder / "check.html", "--epanet", folder / "site.inp"]
    yield "check, Mill Pond", seconds("check", EXAMPLE_SITE), 1, "s"
    yield "check with report and EPANET file", seconds("check", EXAMPLE_SITE, *files), 1, "s"
    yield f"check, {SURVEY_POINTS:,} points", seconds("check", survey), 1, "s"
    yield f"check, {MAX_PROFILE_POINTS:,} points (the limit)", seconds("check", largest), 1, "s"
    yield "size --flow, Mill Pond", seconds("size", EXAMPLE_SITE, "--flow", "150 L/s"), 5, "s"
    yield "size --days, Mill Pond", seconds("size", EXAMPLE_SITE, "--days", 9), 5, "s"
    yield f"size --days, {SURVEY_POINTS:,} points", seconds("size", survey, "--days", 9), 5, "s"
    yield (
        f"size --days, {MAX_PROFILE_POINTS:,} points (the limit)",
        seconds("size", largest, "--days", 9),
        5,
        "s",
    )


def accuracy(folder):
    rng, path = random.Random(SEED), folder / "site.inp"
    found = [against.differences(rng, method, path) for method in against.FORMULAS for _ in range(PROFILES)]
    yield f"model against EPANET, {len(found)} profiles: flow", 100 * max(abs(f) for f, _ in found), 1.5, "%"
    yield f"model against EPANET, {len(found)} profiles: vacuum", max(v for _, v in found), 0.1, "m"
    worst = 0.0
    for method in [*FRICTIONS] * (PROFILES // 4):
        site = random_site(rng, method)
        path.write_text(design.epanet_input(site))
        worst = max(worst, abs(solve(path)[0]["a.end"] / 1000 / design.check(site).flow_m3_s - 1))
    yield f"exported file solved by EPANET, {PROFILES} profiles: flow", 100 * worst, 1.5, "%"
    fit = design.calibrate(site_from_dict(tomllib.loads(muir.SITE)), [(h, q / 1000) for h, q, _ in muir.RUNS])
    yield "calibrate, Muir's runs left out: mean error", fit.held_out_error.mean_pct, 4, "%"


def main():
    missed = False
    with tempfile.TemporaryDirectory() as folder:
        for measure in (timings, accuracy):
            for name, value, target, unit in measure(Path(folder)):
                missed |= value >= target
                print(
                    f"{name:56}{value:7.3f} {unit:2} target under {target:g}{'  MISSED' * (value >= target)}"
                )
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
