"""`siphonsim hil` and `siphonsim plant-pico`."""

import signal
import sys
from contextlib import ExitStack
from pathlib import Path
from typing import Annotated

import typer

from gateway.commands.support.options import JsonOption, SiteArgument, print_json
from gateway.errors import InputError, Refused
from simulator.options import ScenarioArgument

app = typer.Typer()


@app.command()
def hil(
    site_file: SiteArgument,
    scenario_file: ScenarioArgument,
    port: Annotated[str, typer.Option(help="The controller's serial port.", show_default=False)],
    plant_port: Annotated[
        str | None, typer.Option(help="The plant Pico's, for a wired run. Without it: bench mode.")
    ] = None,
    siphon_id: Annotated[
        str | None,
        typer.Option("--siphon", metavar="ID", help="Whose board it is. The other siphons get virtual ones."),
    ] = None,
    log: Annotated[
        Path | None,
        typer.Option(metavar="FILE.csv", help="Write the readings, with the plant's true values."),
    ] = None,
    web: Annotated[bool, typer.Option(help="Serve the gateway's page.")] = True,
    publish: Annotated[
        bool, typer.Option("--publish", help="Send the simulated alarms to the site's real MQTT broker.")
    ] = False,
    as_json: JsonOption = False,
) -> None:
    """Run the plant in real time against a board on the desk, with a gateway attached. Exits 1 on a fail."""
    if sys.platform == "win32":
        raise Refused("The gateway needs Linux or macOS. On Windows, run this under WSL.")
    from gateway.board.deploy import choose_siphon
    from gateway.site import load_site
    from simulator.log import open_log
    from simulator.rig.hil import Rig, run
    from simulator.scenario import load_scenario

    site, scenario = load_site(site_file), load_scenario(scenario_file)
    try:
        rig = Rig(choose_siphon(site, siphon_id), port, plant_port, publish, web)
    except InputError as error:
        raise InputError(f"{site_file}: {error}") from None

    def say(line: str) -> None:
        print(line, file=sys.stderr if as_json else sys.stdout, flush=True)

    say(f"runtime: micropython, on {port}")
    say("Wired: the board's real drivers run." if plant_port else "BENCH MODE: the real outputs stay off.")
    with ExitStack() as stack:
        stack.callback(
            signal.signal, signal.SIGTERM, signal.signal(signal.SIGTERM, signal.default_int_handler)
        )
        file = stack.enter_context(open_log(log, site_file, scenario_file)) if log else None
        result = run(site, scenario, rig, say, file)
    if as_json:
        print_json(result.document())
    else:
        print(*result.outcome.bench.plant.notes, *result.summary(), sep="\n")
    raise typer.Exit(0 if result.ok else 1)


@app.command()
def plant_pico(
    port: Annotated[str | None, typer.Option(help="The second Pico's serial port.")] = None,
    output: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write the files to this folder instead.")
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Overwrite a board that is a controller.")] = False,
    as_json: JsonOption = False,
) -> None:
    """Put the firmware on a second Pico that plays the plant for `hil --plant-port`. It suits every site."""
    from simulator.rig import plant_pico as steps

    if bool(port) == bool(output):
        raise InputError("Give either --port, for the Pico, or --output, for a folder.")
    image, remarks = steps.build_image(), []
    if output:
        steps.to_folder(image, output)
    elif port:
        remarks = steps.to_board(image, port, force, lambda text: print(f"{text}...", file=sys.stderr))
    if as_json:
        print_json({"port": port, "output": output and str(output), "files": list(image), "remarks": remarks})
    else:
        print(
            f"{len(image)} files {f'written to {output}' if output else f'verified on {port}'}.",
            *remarks,
            sep="\n",
        )
