"""One run of a campaign again, told in full."""

import json
from contextlib import ExitStack
from dataclasses import asdict
from pathlib import Path
from typing import Any

from gateway.errors import InputError
from simulator.campaign.case import Case
from simulator.campaign.cases import draw_case
from simulator.campaign.table import tabulate
from simulator.campaign.trial import result_of, try_both, try_product
from simulator.loop import Loop

MOST_STEPS = 400


def explain(name: str, runtime: str, folder: Path | None) -> dict[str, Any]:
    """What was drawn, what happened and what fell short. `folder` gets the site, the scenario and the log."""
    case = draw_case(name)
    steps: list[dict[str, Any]] = []
    states: dict[str, tuple[str | None, str]] = {}

    def follow(loop: Loop) -> None:
        for true in loop.plant.siphons:
            sample = loop.monitor.sessions[true.id].latest
            if sample is None or sample.state == "purging" or len(steps) >= MOST_STEPS:
                continue
            if states.get(true.id) != (sample.state, sample.limit):
                states[true.id] = (sample.state, sample.limit)
                steps.append(
                    {
                        "elapsed_s": loop.plant.time_s,
                        "siphon": true.id,
                        "state": sample.state,
                        "limit": sample.limit,
                        "true_level_m": loop.plant.level_m,
                        "true_flow_m3_s": true.flow_m3_s,
                        "true_valve_pct": true.valve.position_pct,
                        "true_air_fraction": true.air_fraction,
                        "true_max_vacuum_m": true.max_vacuum_m,
                    }
                )

    with ExitStack() as stack:
        log = stack.enter_context(_save(case, folder).open("w", newline="")) if folder else None
        score, outcome = try_product(case, runtime, log, follow)
    results = [result_of(case, score, None)]
    if case.twin:
        results.append(try_both(case.twin, runtime, with_baseline=False))
    rows = tabulate(results)
    misses = {row.title: row.product.misses[name] for row in rows if name in row.product.misses}
    return {
        "name": name,
        "kind": case.kind,
        "runtime": runtime,
        "site": case.site,
        "scenario": case.scenario,
        "draws": {true.id: asdict(true.draws) for true in outcome.bench.plant.siphons},
        "steps": steps,
        "outcome": outcome.document(),
        "naming": asdict(score.naming),
        "misses": misses,
    }


def _save(case: Case, folder: Path) -> Path:
    """Returns where the log goes."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for part, document in (("site", case.site), ("scenario", case.scenario)):
            (folder / f"{case.name}-{part}.toml").write_text(as_toml(document), encoding="utf-8")
    except OSError as error:
        raise InputError(f"{folder}: {error.strerror}. Give --save another folder.") from error
    return folder / f"{case.name}.csv"


def as_toml(document: dict[str, Any]) -> str:
    """Enough of TOML for what a campaign draws: bare keys, ASCII text, numbers, lists and tables."""
    plain, tables = [], []
    for key, value in document.items():
        if isinstance(value, dict):
            tables.append(f"\n[{key}]\n{_pairs(value)}")
        elif isinstance(value, list):
            tables += [f"\n[[{key}]]\n{_pairs(item)}" for item in value]
        else:
            plain.append(_pairs({key: value}))
    return "".join(plain + tables)


def _pairs(table: dict[str, Any]) -> str:
    return "".join(f"{key} = {_inline(value)}\n" for key, value in table.items())


def _inline(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {_inline(item)}" for key, item in value.items()) + " }"
    if isinstance(value, list):
        return "[" + ", ".join(map(_inline, value)) + "]"
    return json.dumps(value)
