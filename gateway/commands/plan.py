"""`siphonctl plan` and `gauge`"""

from typing import Annotated, Any

import typer

from gateway.commands.support.asking import ByOption, DataOption, act, ask
from gateway.commands.support.options import JsonOption, SiteArgument, print_json
from gateway.errors import InputError

app = typer.Typer()


@app.command()
def plan(
    site_file: SiteArgument,
    to: Annotated[str | None, typer.Option(metavar="Q", help="Another level for the present stage.")] = None,
    rate: Annotated[str | None, typer.Option(metavar="Q", help="Another rate for the present stage.")] = None,
    hold: Annotated[bool, typer.Option("--hold", help="Pause at the present level.")] = False,
    resume: Annotated[
        bool, typer.Option("--resume", help="Go back to the site file's plan, as the file has it now.")
    ] = False,
    stage: Annotated[
        int | None, typer.Option(metavar="N", help="With --resume: go on from this stage.")
    ] = None,
    data: DataOption = None,
    by: ByOption = None,
    as_json: JsonOption = False,
) -> None:
    """Show the plan and its dates, or change it inside the deployed limits. The flow does not stop."""
    from dataclasses import asdict

    from gateway.plan.rows import Change
    from gateway.site.quantities import quantity_option

    to_m = None if to is None else quantity_option("length", "--to", to)
    change = Change(
        to_m, None if rate is None else quantity_option("speed", "--rate", rate), hold, resume, stage
    )
    if change == Change():
        document = ask(site_file, data, as_json, {"do": "outlook"})
    elif fault := change.fault():
        raise InputError(f"The plan cannot be changed so: {fault}. See `siphonctl plan --help`.")
    else:
        document = act(site_file, data, by, as_json, {"do": "plan", "change": asdict(change)})["plan"]
    if not as_json:
        print(_text(document))
    elif change == Change():
        print_json(document)


@app.command()
def gauge(
    site_file: SiteArgument,
    level: Annotated[str, typer.Argument(metavar="LEVEL", help='As an elevation, such as "1202.41 m".')],
    data: DataOption = None,
    by: ByOption = None,
    as_json: JsonOption = False,
) -> None:
    """Record a reading of the staff gauge, taken just now, and correct the level by it."""
    from gateway.site.quantities import quantity_option

    act(site_file, data, by, as_json, {"do": "gauge", "level_m": quantity_option("length", "LEVEL", level)})


def _text(plan: dict[str, Any]) -> str:
    from gateway.design.text import table
    from gateway.link.wording import SIMULATED_NOTICE
    from gateway.plan.table import stage_table
    from gateway.quantities.display import Display

    show = Display(plan["units"])
    lines = [SIMULATED_NOTICE] * plan["simulated"] + [f"{plan['name']}. {plan['summary']}"]
    if plan["stages"]:
        lines += [
            "",
            *table(stage_table(plan["stages"], show, plan["timezone"], plan["time"]), left=range(6)),
        ]
        lines += ["", f"The dates assume a steady inflow of {show('flow', plan['inflow_m3_s'])}."]
    limits = [f"target {show('length', plan['target_level_m'])}"] + [
        f"{name} {show(kind, plan[key])}"
        for key, name, kind in (
            ("max_drawdown_rate_m_s", "greatest rate", "rate"),
            ("min_flow_m3_s", "least release", "flow"),
            ("max_flow_change_per_hour_m3_s", "greatest change in an hour", "flow"),
        )
        if plan[key]
    ]
    lines.append(f"Deployed limits: {', '.join(limits)}.")
    if len({board.get("stage") for board in plan["boards"]}) > 1:
        lines += [
            f"Siphon {board['id']} is in stage {board.get('stage') or 'unknown'}." for board in plan["boards"]
        ]
    return "\n".join([*lines, *(f"! {notice}" for notice in plan["notices"])])
