"""`siphonctl deploy`."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from gateway.commands.support.options import JsonOption, SiteArgument, print_json
from gateway.errors import InputError

if TYPE_CHECKING:
    from gateway.site import Siphon, Site

app = typer.Typer()


@app.command()
def deploy(
    site_file: SiteArgument,
    siphon_id: Annotated[
        str | None, typer.Option("--siphon", metavar="ID", help="Which siphon, where there are several.")
    ] = None,
    output: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write the image to this folder, not to the board.")
    ] = None,
    port: Annotated[str | None, typer.Option(help="The board's port, in place of the site file's.")] = None,
    bench: Annotated[
        bool, typer.Option("--bench", help="For `siphonsim hil`: readings come over USB, relays stay off.")
    ] = False,
    force: Annotated[
        bool, typer.Option("--force", help="Go on though the design fails, or the board is another siphon's.")
    ] = False,
    as_json: JsonOption = False,
) -> None:
    """Put the firmware and a siphon's settings on its board. The siphon stays stopped until `start`."""
    from gateway.board import deploy as steps
    from gateway.design import require_workable
    from gateway.site import load_site

    site = load_site(site_file)
    siphon = steps.choose_siphon(site, siphon_id)
    deployment = steps.prepare(site, siphon, bench)
    if not force:
        require_workable(site)

    port = None if output else port or siphon.port
    if output:
        steps.to_folder(deployment, output)
    elif port:
        steps.to_board(deployment, port, force, lambda text: print(f"{text}...", file=sys.stderr))
    else:
        raise InputError(
            f'{site_file}: siphon "{siphon.id}" has no port. Write port = "/dev/serial/by-id/..." '
            "(`mpremote devs` lists the boards), or give --port or --output."
        )

    if as_json:
        print_json(
            {
                "site": site.id,
                "siphon": siphon.id,
                "port": port,
                "output": output and str(output),
                "bench": bench,
                "fingerprint": deployment.settings["fingerprint"],
                "files": list(deployment.image),
                "bytecode_bytes": deployment.bytecode_bytes,
                "default_ranges": deployment.default_ranges,
                "remarks": deployment.remarks,
            }
        )
        return
    place = f"written to {output}" if output else f"verified on {port}"
    print(
        f"{site.title}, siphon {siphon.id}: {len(deployment.image)} files {place}, with "
        f"{deployment.bytecode_bytes / 1000:.1f} kB of bytecode."
    )
    for remark in deployment.remarks:
        print(remark)
    if bench:
        print("BENCH MODE: readings come from `siphonsim hil`, and the real outputs stay off.")
    elif deployment.default_ranges:
        _print_ranges(site, siphon, deployment.default_ranges)
    print("The board stays stopped until `siphonctl start`.")


def _print_ranges(site: "Site", siphon: "Siphon", names: list[str]) -> None:
    from gateway.board.wiring import channels, describe_reading

    print("The site file gives no range for these transmitters, so the board assumes:")
    for name in names:
        loop = channels(site, siphon)[name]
        low, high = (describe_reading(site, name, value) for value in (loop.at_4ma, loop.at_20ma))
        print(f"  {name}, channel {loop.channel}: {low} at 4 mA, {high} at 20 mA")
    print("With another range every reading is wrong. Give at_4ma and at_20ma under [siphon.sensors].")
