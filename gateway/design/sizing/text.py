"""The result of sizing as text for a terminal."""

from gateway.design.inputs import plain
from gateway.design.sizing.results import Option, Sizing
from gateway.design.text import table, wrapped
from gateway.quantities.display import Display
from gateway.site import Site

REJECTED_SHOWN = 3


def size_text(site: Site, result: Sizing) -> str:
    show = Display(site.units)
    if result.flow_m3_s is None:
        duty = f"reach {show('length', site.reservoir.target)} in {result.days:g} days"
    else:
        duty = f"give {show('flow', result.flow_m3_s)} at {show('length', result.level_m)}"
    lines = [f"{plain(site.title)}: pipes on the route of siphon {result.siphon} that {duty}"]
    if result.least_diameter_m and result.long_pipe_diameter_m:
        lines.append(
            wrapped(
                f"One open pipe needs a bore of {_bore(result.least_diameter_m, show)}. PFRA's long-pipe "
                f"formula, which leaves out fittings, gives {_bore(result.long_pipe_diameter_m, show)}."
            )
        )
    if result.options:
        lines += ["", *_option_table(result.options, "Warnings", show)]
    if result.rejected:
        lines += [
            "",
            "Large enough, but failing a check:",
            *_option_table(result.rejected[:REJECTED_SHOWN], "Fails", show),
        ]
    return "\n".join(
        [*lines, "", wrapped(result.message or "Bores are typical ones: ask the supplier for the true bore.")]
    )


def _bore(diameter_m: float, show: Display) -> str:
    unit = show.units["diameter"]
    return f"{diameter_m / unit.size:.{max(unit.decimals, 1)}f} {unit.symbol}"


def _option_table(options: list[Option], last: str, show: Display) -> list[str]:
    per = show.units["length"]
    rows = [["Pipes", "Size", "Bore", "Length", "Flow", "Valve", "Days", "Cost", f"Per {per.symbol}", last]]
    for option in options:
        sizes = [
            [reach.size, _bore(reach.diameter_m, show), show("length", reach.length_m)]
            for reach in option.reaches
        ]
        figures = [
            show("flow", option.flow_m3_s),
            f"{option.opening_pct:.0f}%" if option.opening_pct < 100 else "open",
            "" if option.days is None else f"{option.days:.1f}",
            "" if option.cost is None else f"{option.cost:,.0f}",
            "" if option.cost_per_m is None else f"{option.cost_per_m * per.size:,.2f}",
            ", ".join(option.failures or option.warnings),
        ]
        rows.append([str(option.count), *sizes[0], *figures])
        rows += [["then", *size, *[""] * len(figures)] for size in sizes[1:]]
    used = [i for i in range(len(rows[0])) if any(row[i] for row in rows[1:])]
    left = [place for place, i in enumerate(used) if i in (1, len(rows[0]) - 1)]
    return table([[row[i] for i in used] for row in rows], left)
