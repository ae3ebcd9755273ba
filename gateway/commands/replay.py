"""`siphonctl replay`"""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer

from gateway.commands.support.options import JsonOption, SiteArgument, print_json
from gateway.commands.support.table_options import with_table_options
from gateway.tables import TableOptions

app = typer.Typer()

LONG_LOG_BYTES = 2_000_000  # about a second's work


@app.command()
@with_table_options
def replay(
    site_path: SiteArgument,
    log: Annotated[
        Path, typer.Argument(metavar="LOG", help="The log, or a logger's download.", show_default=False)
    ],
    *,
    options: TableOptions,
    json: JsonOption = False,
) -> None:
    """Run the diagnosis over a recorded log, and list its alarms."""
    from gateway.diagnosis.replay import replay as run
    from gateway.quantities.display import Display
    from gateway.site import load_site

    site = load_site(site_path)
    with _progress(log) as progress:
        result = run(site, log, options, progress)
    if json:
        print_json(result.document())
    else:
        print(result.summary(Display(site.units)))


@contextmanager
def _progress(log: Path) -> Iterator[Callable[[float], None] | None]:
    """On standard error: one line rewritten in a terminal, and a line for each tenth in a file."""
    if not log.is_file() or log.stat().st_size < LONG_LOG_BYTES:
        yield None
        return
    terminal = sys.stderr.isatty()
    step, shown = 1 if terminal else 10, -1

    def show(fraction: float) -> None:
        nonlocal shown
        percent = int(fraction * 100) // step * step
        if percent > shown:
            shown = percent
            print(f"Replaying: {percent}%", end="\r" if terminal else "\n", file=sys.stderr, flush=True)

    try:
        yield show
    finally:
        if terminal:
            print(" " * 16, end="\r", file=sys.stderr)
