"""A design check as text for a terminal, in the site's units."""

import shutil
import textwrap
from collections.abc import Sequence

import typer

from gateway.design.drawdown import CAUSES, DAY_S
from gateway.design.inputs import plain
from gateway.design.results import DesignCheck, Drawdown, PlanCheck, SiphonCheck
from gateway.plan.table import stage_table
from gateway.quantities.display import Display
from gateway.site import Site

COLOURS = {"pass": "green", "warn": "yellow", "fail": "red"}
TABLE_ROWS = 10
WIDEST = 110


def wrapped(text: str, first: str = "", indent: int = 0) -> str:
    width = max(min(shutil.get_terminal_size((WIDEST, 24)).columns, WIDEST) - indent, 30)
    return first + ("\n" + " " * indent).join(textwrap.wrap(text, width, break_on_hyphens=False))


def table(rows: Sequence[Sequence[str]], left: Sequence[int] = ()) -> list[str]:
    """Aligned columns, to the right but for those in `left`. The first row is the header."""
    widths = [max(len(cell) for cell in column) for column in zip(*rows, strict=True)]
    return [
        "  "
        + "  ".join(
            cell.ljust(width) if i in left else cell.rjust(width)
            for i, (cell, width) in enumerate(zip(row, widths, strict=True))
        ).rstrip()
        for row in rows
    ]


def verdict(result: DesignCheck) -> str:
    def names(status: str) -> str:
        found = (check.name for siphon in result.siphons for check in siphon.checks if check.status == status)
        return ", ".join(dict.fromkeys(found))

    if not result.ok:
        failed = [names("fail"), "the plan" if result.plan and result.plan.failures else ""]
        return f"The design fails on {' and '.join(filter(None, failed))}."
    return f"The design passes, with warnings on {names('warn')}." if names("warn") else "The design passes."


def drawdown_rows(forecast: Drawdown, show: Display) -> list[list[str]]:
    rows = [["Level", "Fully open", "Allowed", "Day", "Held by"]]
    for step in forecast.steps[:: max(len(forecast.steps) // TABLE_ROWS, 1)]:
        rows.append(
            [
                show("length", step.level_m),
                show("flow", step.open_flow_m3_s),
                show("flow", step.flow_m3_s),
                "-" if step.elapsed_s is None else f"{step.elapsed_s / DAY_S:.1f}",
                "-" if step.limited_by == "open" else CAUSES[step.limited_by],
            ]
        )
    return rows


def plan_basis(plan: PlanCheck, show: Display) -> str:
    """What the plan's dates rest on."""
    text = f"with a steady inflow of {show('flow', plan.inflow_m3_s)} and the controller's reserves."
    if plan.min_flow_m3_s and plan.least_release_m3_s:
        least, owed = show("flow", plan.least_release_m3_s), show("flow", plan.min_flow_m3_s)
        text += f" It releases {least} to be sure of the least release, {owed}."
    return text


def plan_rows(site: Site, plan: PlanCheck) -> list[list[str]]:
    return stage_table([vars(stage) for stage in plan.stages], Display(site.units), site.timezone)


def check_text(site: Site, result: DesignCheck, working: bool = False) -> str:
    show = Display(site.units)
    lines = [f"{plain(site.title)} at {show('length', result.level_m)}, valve {result.opening_pct:g}% open"]
    for siphon in result.siphons:
        lines += ["", *_siphon_lines(siphon, show, working)]
    lines += [
        "",
        wrapped(f"Drawdown{' at the deployed limits' * bool(site.stages)}: {result.drawdown.message}"),
    ]
    lines += table(drawdown_rows(result.drawdown, show), left=[4])
    if plan := result.plan:
        lines += [
            "",
            wrapped(f"The plan, {plan_basis(plan, show)}"),
            *table(plan_rows(site, plan), left=range(6)),
        ]
        lines += [wrapped(failure, _status("fail") + "  ", 6) for failure in plan.failures]
    if result.warnings:
        lines += ["", *(wrapped(warning, _status("warn") + "  ", 6) for warning in result.warnings)]
    return "\n".join([*lines, "", verdict(result)])


def _siphon_lines(siphon: SiphonCheck, show: Display, working: bool) -> list[str]:
    lowest = siphon.lowest_pressure
    lines = [
        wrapped(
            f"Siphon {siphon.id}: {show('flow', siphon.flow_m3_s)} at {show('speed', siphon.speed_m_s)}. "
            f"Vacuum {show('length', siphon.apex_vacuum_m)} at the apex; "
            f"deepest {show('length', lowest.vacuum_m)}, {show('length', lowest.distance_m)} along the pipe."
        )
    ]
    for check in siphon.checks:
        lines.append(
            wrapped(f"{check.message} ({check.source})", f"  {_status(check.status)}  {check.name:14}", 22)
        )
        if check.mend:
            lines.append(wrapped(f"Mend: {check.mend}", " " * 22, 22))
        if working:
            lines += [wrapped(step, " " * 22 + "- ", 24) for step in check.working]
    if working and siphon.methods:
        rows = [[other.method, show("flow", other.flow_m3_s), other.note] for other in siphon.methods]
        lines += ["", *table([["By each method", "Flow", ""], *rows], left=[0, 2])]
        lines.append(wrapped(sensitivity_text(siphon.sensitivity_pct), "  ", 2))
    return lines


def sensitivity_text(changes_pct: dict[str, float]) -> str:
    changes = ", ".join(f"{name} {change:+.1f}%" for name, change in changes_pct.items())
    return f"The flow is most sensitive to the {next(iter(changes_pct))}. A quarter more of each: {changes}."


def _status(status: str) -> str:
    return typer.style(status, fg=COLOURS[status], bold=status == "fail")
