"""`siphonsim run`."""

from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from gateway.commands.support.options import JsonOption, SiteArgument, print_json
from simulator.options import RuntimeOption, ScenarioArgument

if TYPE_CHECKING:
    from simulator.loop import Loop

app = typer.Typer()
PROGRESS_EVERY_S = 600  # simulated


@app.command()
def run(
    site_file: SiteArgument,
    scenario_file: ScenarioArgument,
    log: Annotated[
        Path | None,
        typer.Option(metavar="FILE.csv", help="Write the readings, with the plant's true values."),
    ] = None,
    log_interval: Annotated[int, typer.Option(min=1, max=10, help="Seconds between the log's rows.")] = 10,
    runtime: RuntimeOption = None,
    as_json: JsonOption = False,
) -> None:
    """Run plant, firmware and diagnosis through a scenario, as fast as they go. Exits 1 on a broken limit."""
    from gateway.site import load_site
    from simulator.log import open_log
    from simulator.loop import Bench, Loop
    from simulator.scenario import load_scenario

    site, scenario = load_site(site_file), load_scenario(scenario_file)
    with ExitStack() as stack:
        bench = stack.enter_context(Bench(site, scenario, runtime and runtime.value))
        file = stack.enter_context(open_log(log, site_file, scenario_file)) if log else None
        loop = Loop(bench, file, log_interval)
        if as_json:
            loop.run()
        else:
            print(f"runtime: {bench.runtime}", *bench.plant.notes, sep="\n", flush=True)
            _run_aloud(loop)
    if as_json:
        print_json(loop.outcome.document())
    else:
        print(*loop.outcome.summary(), sep="\n")
    raise typer.Exit(0 if loop.outcome.ok else 1)


def _run_aloud(loop: "Loop") -> None:
    """Print alarms as they come, over a progress bar if this is a terminal."""
    from rich.console import Console
    from rich.progress import Progress

    from simulator.outcome import alarm_line

    alarms, told = loop.outcome.alarms, 0
    console = Console()
    with Progress(console=console, transient=True, disable=not console.is_terminal) as progress:
        task = progress.add_task("Simulating", total=loop.bench.scenario.duration)

        def tell(_: "Loop") -> None:
            nonlocal told
            while told < len(alarms):
                console.out(alarm_line(alarms[told]), highlight=False)
                told += 1
            if loop.plant.time_s % PROGRESS_EVERY_S == 0:
                progress.update(task, completed=loop.plant.time_s)

        loop.run(tell)
    if not alarms:
        print("No alarms.")
