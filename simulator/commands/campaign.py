"""`siphonsim campaign`."""

import os
from dataclasses import asdict
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from gateway.commands.support.options import JsonOption, print_json
from gateway.errors import InputError
from simulator.options import Runtime

if TYPE_CHECKING:
    from simulator.campaign.figures import Row

app = typer.Typer()
MISSES_SHOWN = 12


class Conditions(StrEnum):
    ideal = "ideal"
    ordinary = "ordinary"
    harsh = "harsh"


@app.command()
def campaign(
    runs: Annotated[
        int, typer.Option(min=0, max=100_000, help="Runs with a fault; 30 hold every kind.")
    ] = 30,
    healthy_days: Annotated[int, typer.Option(min=0, max=100_000, help="Days without one, at least.")] = 0,
    plans: Annotated[int, typer.Option(min=0, max=100_000, help="Runs of four days under a drawn plan.")] = 0,
    seed: Annotated[
        int, typer.Option(min=0, max=10**11, help="The first seed. Each run takes the next.")
    ] = 0,
    conditions: Annotated[
        Conditions, typer.Option(help="The plant's. Harsh is every ordinary condition half as large again.")
    ] = Conditions.ideal,
    baseline: Annotated[bool, typer.Option(help="Run the vacuum switches too.")] = True,
    only: Annotated[
        list[str] | None, typer.Option(metavar="KIND", help="Keep only runs of this kind.")
    ] = None,
    jobs: Annotated[
        int | None, typer.Option(min=1, max=256, help="Processes. By default, one a core.")
    ] = None,
    results: Annotated[
        Path | None,
        typer.Option(metavar="FILE.jsonl", help="Keep each run here, and go on from what is here."),
    ] = None,
    plot: Annotated[
        Path | None,
        typer.Option(metavar="FILE.html", help="Draw the time to detection against the fault's size."),
    ] = None,
    explain: Annotated[
        str | None,
        typer.Option(metavar="RUN", help="Repeat one run, such as ordinary-fault-17, and tell its story."),
    ] = None,
    save: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="With --explain: write its site, scenario and log here."),
    ] = None,
    runtime: Annotated[Runtime, typer.Option(help="What runs the firmware.")] = Runtime.cpython,
    as_json: JsonOption = False,
) -> None:
    """Score the product, and vacuum switches beside it, on seeded sites and faults. Exits 1 on a miss."""
    if plot is not None:
        _require_plottable(plot, conditions, explain)
    if explain is not None:
        raise typer.Exit(_explain(explain, runtime.value, save, as_json))
    if save is not None:
        raise InputError("--save needs a run to save. Add, for example, --explain fault-17.")

    from simulator.campaign.cases import rota
    from simulator.campaign.runner import plan
    from simulator.campaign.table import tabulate

    kinds = sorted(set(rota(conditions.value)))
    for kind in only or ():
        if kind not in kinds:
            raise InputError(
                f"--only {kind} is not a kind of {conditions} run. Write one of {', '.join(kinds)}."
            )
    names = plan(seed, runs, healthy_days, only or (), conditions.value, plans)
    if not names:
        raise InputError("That leaves no run. Raise --runs: each 30 seeds hold every kind.")
    done = _run(names, runtime.value, jobs or os.cpu_count() or 1, results, baseline)
    rows, faulted = tabulate(done), sum("fault" in name for name in names)
    ok = all(row.product.met is not False for row in rows)
    if as_json:
        table = [asdict(row) for row in rows]
        print_json(
            {
                "ok": ok,
                "runtime": runtime.value,
                "conditions": conditions.value,
                "seed": seed,
                "runs": faulted,
                "rows": table,
            }
        )
    else:
        print(f"runtime: {runtime.value}")
        print(f"Simulated: {faulted} runs with a fault and {len(names) - faulted} without, from seed {seed}.")
        print(f"Conditions: {conditions}.")
        _print_table(rows, {result["name"]: result["kind"] for result in done})
    if plot is not None:
        _plot(plot, done, conditions)
    raise typer.Exit(0 if ok else 1)


def _require_plottable(path: Path, conditions: Conditions, explain: str | None) -> None:
    """Before the runs, which may take hours."""
    if explain is not None:
        raise InputError("--plot draws a whole campaign. Leave out --explain.")
    if conditions == Conditions.ideal:
        raise InputError("--plot needs faults of many sizes. Add --conditions ordinary.")
    if path.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{path}: --plot writes a web page. Give it a name that ends in .html.")
    if not path.parent.is_dir():
        raise InputError(f"{path}: there is no such folder. Give --plot another path.")


def _plot(path: Path, results: list[dict[str, Any]], conditions: Conditions) -> None:
    from gateway.drawing.pages import save
    from simulator.campaign.plot import render_plot

    save(path, render_plot(results, conditions.value))


def _run(
    names: list[str], runtime: str, jobs: int, path: Path | None, baseline: bool
) -> list[dict[str, Any]]:
    from rich.console import Console
    from rich.progress import track

    from simulator.campaign.runner import ResultsFile, run_all

    file = ResultsFile(path, runtime) if path else None
    done = dict(file.results) if file else {}
    left = [
        name
        for name in names
        if name not in done or (baseline and "plan" not in name and not done[name]["baseline"])
    ]
    console = Console(stderr=True)
    ending = run_all(left, runtime, jobs, baseline)
    for result in track(
        ending, "Running", len(left), console=console, transient=True, disable=not console.is_terminal
    ):
        done[result["name"]] = result
        if file:
            file.add(result)
    return [done[name] if baseline else done[name] | {"baseline": None} for name in names]


def _print_table(rows: "list[Row]", kinds: dict[str, str]) -> None:
    from rich.console import Console
    from rich.table import Table

    table = Table("", "Target", "siphonctl", "Met", "Vacuum switches")
    for row in rows:
        met = {True: "yes", False: "NO", None: "-"}[row.product.met]
        table.add_row(row.title, row.target, row.product.text, met, row.baseline.text)
    Console(width=None if Console().is_terminal else 170).print(table)
    for row in rows:
        if misses := list(row.product.misses.items()):
            print(f"{row.title}:")
            for name, why in misses[:MISSES_SHOWN]:
                print(f"  {name} ({kinds[name]}): {why}")
            if len(misses) > MISSES_SHOWN:
                print(f"  and {len(misses) - MISSES_SHOWN} more, which --json lists")
    if any(row.product.misses for row in rows):
        print("To see one again: siphonsim campaign --explain RUN")


def _explain(name: str, runtime: str, folder: Path | None, as_json: bool) -> int:
    from simulator.campaign.explain import as_toml, explain

    story = explain(name, runtime, folder)
    if as_json:
        print_json(story)
        return bool(story["misses"])
    print(f"runtime: {runtime}\n{name}: {story['kind']}\n")
    print(as_toml(story["site"]), as_toml(story["scenario"]), sep="\n")
    for siphon, draws in story["draws"].items():
        print(f"True siphon {siphon}:", ", ".join(f"{key} {value:.3g}" for key, value in draws.items()))
    lines = [
        (
            step["elapsed_s"],
            f"{step['siphon']} {step['state']} {step['limit']}".ljust(26)
            + f"level {step['true_level_m']:.3f} m, flow {step['true_flow_m3_s'] * 1000:z.1f} L/s, "
            f"valve {step['true_valve_pct']:.0f}%, air {step['true_air_fraction']:.2f} of the chamber, "
            f"vacuum {step['true_max_vacuum_m']:z.2f} m",
        )
        for step in story["steps"]
    ] + [
        (alarm["elapsed_s"], f"{'ALARM' if alarm['active'] else 'clear'} {alarm['code']}: {alarm['message']}")
        for alarm in story["outcome"]["alarms"]
    ]
    if (naming := story["naming"])["matters_s"] is not None:
        lines.append((naming["matters_s"], f"MATTERS from here: {naming['consequence']}"))
    for elapsed_s, line in sorted(lines):
        print(f"{elapsed_s:7d} s  {line}")
    print(
        "\n".join(f"MISSED {title}: {why}" for title, why in story["misses"].items()) or "Nothing was missed."
    )
    return bool(story["misses"])
