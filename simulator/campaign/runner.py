"""Which runs a campaign has, running them on every core, and keeping each result as it comes."""

import hashlib
import json
import math
import multiprocessing
import signal
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from gateway.errors import InputError
from simulator.campaign.cases import HEALTHY_DAYS, kind_of, twin_seed
from simulator.campaign.trial import try_both

FORMAT = 1
PACKAGES = ("firmware", "gateway", "shared_model", "simulator")
Result = dict[str, Any]


def plan(
    first_seed: int,
    runs: int,
    healthy_days: int,
    only: Sequence[str] = (),
    conditions: str = "ideal",
    plans: int = 0,
) -> list[str]:
    """The names of the runs, the longest first. Each twin is a healthy day too."""
    seeds = [
        seed for seed in range(first_seed, first_seed + runs) if not only or kind_of(seed, conditions) in only
    ]
    twins = sorted({twin for seed in seeds if (twin := twin_seed(seed, conditions)) is not None})
    healthy = range(first_seed, first_seed + math.ceil((healthy_days - len(twins)) / HEALTHY_DAYS))
    seeds.sort(key=lambda seed: twin_seed(seed, conditions) is None)
    families = (
        ("plan", range(first_seed, first_seed + plans)),
        ("healthy", healthy),
        ("twin", twins),
        ("fault", seeds),
    )
    prefix = "" if conditions == "ideal" else f"{conditions}-"
    return [f"{prefix}{family}-{seed}" for family, members in families for seed in members]


def run_all(names: Sequence[str], runtime: str, jobs: int, with_baseline: bool = True) -> Iterator[Result]:
    """Each run's result, in the order in which they end."""
    work = partial(_try, runtime=runtime, with_baseline=with_baseline)
    if jobs == 1 or len(names) < 2:
        yield from map(work, names)
        return
    # Ctrl-C is the parent's to handle; leaving `with` ends the workers.
    context = multiprocessing.get_context("spawn")
    with context.Pool(min(jobs, len(names)), signal.signal, (signal.SIGINT, signal.SIG_IGN)) as pool:
        yield from pool.imap_unordered(work, names)


def _try(name: str, runtime: str, with_baseline: bool) -> Result:
    try:
        return try_both(name, runtime, with_baseline)
    except Exception as error:
        error.add_note(f"In the campaign's run {name}. `siphonsim campaign --explain {name}` repeats it.")
        raise


def source_fingerprint() -> str:
    digest, root = hashlib.sha256(), Path(__file__).parents[2]
    for path in sorted(path for package in PACKAGES for path in (root / package).rglob("*.py")):
        digest.update(path.read_bytes())
    return digest.hexdigest()[:16]


class ResultsFile:
    """JSON lines: a header, then one line a run. Results of other code, or another runtime, are refused."""

    def __init__(self, path: Path, runtime: str) -> None:
        self._path = path
        self.results: dict[str, Result] = {}
        header = {"campaign_format": FORMAT, "runtime": runtime, "source": source_fingerprint()}
        try:
            if path.exists() and path.stat().st_size:
                self._read(header)
            else:
                self._append(header)
        except OSError as error:
            raise InputError(f"{path}: {error.strerror}. Give --results another path.") from error

    def _read(self, header: dict[str, Any]) -> None:
        mend = "Give --results a new name"
        with self._path.open("rb") as file:
            found = _parsed(file.readline(1000))
            if type(found.get("campaign_format")) is not int:
                raise InputError(f"{self._path}: this is not a campaign's results file. {mend}.")
            if found["campaign_format"] > FORMAT:
                raise InputError(f"{self._path}: a newer siphonsim wrote this. {mend}, or upgrade.")
            if found != header:
                raise InputError(f"{self._path}: these results are of other code or another runtime. {mend}.")
            for line in file:
                if "name" in (result := _parsed(line)):  # a line cut off by a kill is run again
                    self.results[result["name"]] = result

    def add(self, result: Result) -> None:
        self.results[result["name"]] = result
        self._append(result, "\n")

    def _append(self, line: dict[str, Any], before: str = "") -> None:
        with self._path.open("a", encoding="utf-8") as file:
            file.write(before + json.dumps(line, separators=(",", ":")))


def _parsed(line: bytes) -> dict[str, Any]:
    try:
        value = json.loads(line)
    except (ValueError, RecursionError):
        return {}
    return value if isinstance(value, dict) else {}
