"""A design check as one HTML file, with nothing to fetch and no script."""

from datetime import date
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup

from gateway.design.comparison import reynolds
from gateway.design.drawdown import DAY_S
from gateway.design.inputs import SiteOrPath, as_site
from gateway.design.results import Check, DesignCheck, Drawdown, SiphonCheck
from gateway.design.text import drawdown_rows, plan_basis, plan_rows, sensitivity_text, verdict
from gateway.design.throttle import outline
from gateway.drawing.line_chart import Line, Mark, chart
from gateway.quantities.display import Display, duration
from gateway.site import Site
from gateway.site.hydraulics import SiphonModel, altitude
from gateway.version import VERSION
from shared_model.friction import darcy_factor
from shared_model.pipe import area
from shared_model.water import G

MOST_STATIONS = 40  # rows; a longer survey shows only the points that can govern
METHODS = {
    "colebrook": "Colebrook-White",
    "blasius": "Blasius",
    "hazen-williams": "Hazen-Williams (PFRA)",
    "manning": "Manning",
    "bos": "Bos: Blasius, with 1.9 for entrance and exit (Muir)",
    "simple-steps": "Simple Steps to Siphoning's formula",
    "pfra-long-pipe": "PFRA's long-pipe formula",
}
MATERIALS = {"hdpe": "HDPE", "pvc": "PVC", "corrugated-pe": "corrugated polyethylene"}


def html_report(site: SiteOrPath, result: DesignCheck) -> str:
    """The page that `siphonctl check --report` writes, for a result of `check` on the same site."""
    site = as_site(site)
    show = Display(site.units)
    templates = Environment(
        loader=FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return templates.get_template("page.html").render(
        site=site,
        result=result,
        show=show,
        verdict=verdict(result),
        today=date.today().isoformat(),
        version=VERSION,
        methods=METHODS,
        site_rows=_site_rows(site, result, show),
        siphons=[
            _siphon_section(SiphonModel(site, siphon), found, result, show)
            for siphon, found in zip(site.siphons, result.siphons, strict=True)
        ],
        drawdown_rows=drawdown_rows(result.drawdown, show),
        plan_rows=result.plan and plan_rows(site, result.plan),
        plan_basis=result.plan and plan_basis(result.plan, show),
        drawdown_charts=_drawdown_charts(site, result.drawdown, show),
        figure=lambda value, unit: _figure(value, unit, show),
        bound=_bound,
        sensitivity=sensitivity_text,
    )


def _figure(value: float | None, unit: str, show: Display) -> str:
    if value is None:
        return "–"
    return show({"m": "length", "m3/s": "flow"}[unit], value) if unit else f"{value:.2f}"


def _bound(check: Check) -> str:
    """Which side of its limit the value should be on."""
    at_least = check.name in ("submergence", "air_clearing", "outlet") or check.unit == "m3/s"
    return "" if check.limit is None else "≥" if at_least else "≤"


def _site_rows(site: Site, result: DesignCheck, show: Display) -> list[tuple[str, str]]:
    reservoir, volume_m3 = site.reservoir, result.drawdown.volume_m3
    rate, greatest = reservoir.max_drawdown_rate, site.limits.max_flow
    return [
        ("Starting level", show("length", reservoir.level)),
        ("Target level", show("length", reservoir.target)),
        ("Tailwater", show("length", site.outlet.level)),
        ("Volume to release", "not given" if volume_m3 is None else show("volume", volume_m3)),
        ("Fastest drawdown", "no limit" if rate is None else show("rate", rate)),
        ("Greatest flow", "no limit" if greatest is None else show("flow", greatest)),
        ("Inflow assumed", show("flow", result.drawdown.inflow_m3_s)),
        ("Water temperature", show("temperature", reservoir.water_temperature)),
        ("Altitude", show("length", altitude(site))),
        ("Vapour margin", show("length", site.limits.vapour_margin)),
    ]


def _siphon_section(
    model: SiphonModel, found: SiphonCheck, result: DesignCheck, show: Display
) -> dict[str, Any]:
    stations = found.stations
    if len(stations) > MOST_STATIONS:
        governing = {model.points[i][0] for i in outline(model.points)}
        stations = [station for station in stations if station.distance_m in governing]
    return {
        "found": found,
        "rows": _siphon_rows(model, show),
        "profile": _profile_chart(model, found, result.level_m, show),
        "balance": _energy_balance(model, found.flow_m3_s, result.opening_pct, show),
        "stations": stations,
        "boiling_m": model.boiling_vacuum_m,
    }


def _siphon_rows(model: SiphonModel, show: Display) -> list[tuple[str, str]]:
    siphon, pipe = model.siphon, model.pipe
    chamber, pump, valve = siphon.air_chamber, siphon.priming, siphon.discharge_valve
    wall = f", DR {siphon.dimension_ratio:g}" if siphon.dimension_ratio else ""
    bores = dict.fromkeys(show("diameter", point[3]) for point in model.points)
    roughness = f"{show.convert('diameter', pipe.coefficient):.2g} {show.units['diameter'].symbol}"
    coefficient = {
        "colebrook": f", roughness {roughness}",
        "hazen-williams": f", C {pipe.coefficient:g}",
        "manning": f", n {pipe.coefficient:g}",
    }
    capacity = f", {show('air_flow', pump.capacity)}" if pump and pump.capacity else ""
    return [
        ("Pipe", MATERIALS.get(siphon.material, siphon.material) + wall),
        ("Inside diameter", ", then ".join(bores)),
        ("Length", show("length", pipe.length_m)),
        ("Friction", METHODS[pipe.method] + coefficient.get(pipe.method, "")),
        ("Joints", siphon.joints or "not given"),
        ("Cover", show("length", siphon.buried.depth) if siphon.buried else "none"),
        ("Intake", siphon.intake.type + (", vortex suppressor" if siphon.intake.vortex_suppressor else "")),
        (
            "Air chamber",
            f"{show('diameter', chamber.diameter)} by {show('length', chamber.height)}"
            if chamber
            else "none",
        ),
        ("Priming", pump.method + capacity if pump else "not given"),
        ("Discharge valve", f"{valve.type}, {duration(valve.travel_time)} stroke" if valve else "none"),
    ]


def _energy_balance(model: SiphonModel, flow: float, opening_pct: float, show: Display) -> list[list[str]]:
    """Rows of (what, K, speed, head lost), which add up to the head."""
    if flow <= 0:
        return []
    pipe, points = model.pipe, model.points
    lengths: dict[float, float] = {}
    fittings: dict[float, float] = {}
    for (x, _, loss, diameter), following in zip(points, [*points[1:], points[-1]], strict=True):
        lengths[diameter] = lengths.get(diameter, 0.0) + following[0] - x
        fittings[diameter] = fittings.get(diameter, 0.0) + loss
    losses = [("Entrance", pipe.entrance_loss, points[0][3])]
    for diameter, length_m in lengths.items():
        factor = darcy_factor(
            pipe.method, pipe.coefficient, flow / area(diameter), diameter, pipe.viscosity_m2_s
        )
        reach = f"{show('length', length_m)} of {show('diameter', diameter)}"
        friction = f"Friction, {reach}: Re {reynolds(pipe, flow, diameter):,.0f}, f {factor:.4f}"
        losses += [
            (friction, factor * length_m / diameter, diameter),
            ("Fittings", fittings[diameter], diameter),
        ]
    losses += [
        ("Discharge valve", model.valve_loss(opening_pct), points[-1][3]),
        ("Exit", pipe.exit_loss, points[-1][3]),
    ]
    return [
        [
            what,
            f"{loss:.2f}",
            show("speed", flow / area(bore)),
            show("length", loss * (flow / area(bore)) ** 2 / (2 * G)),
        ]
        for what, loss, bore in losses
        if loss > 0
    ]


def _profile_chart(model: SiphonModel, found: SiphonCheck, level_m: float, show: Display) -> Markup:
    def scaled(points: list[tuple[float, float]]) -> list[tuple[float, float]]:
        return [(show.convert("length", x), show.convert("length", z)) for x, z in points]

    axis = [(x, z) for x, z, *_ in model.points]
    start_m, apex_m, end_m = axis[0][0], axis[model.pipe.apex][0], axis[-1][0]
    tailwater_m, boiling_m = model.site.outlet.level, model.boiling_vacuum_m
    margin_m = model.site.limits.vapour_margin
    lines = [
        Line(
            "Water levels",
            "water",
            scaled([(start_m, level_m), (max(apex_m, start_m + 0.15 * (end_m - start_m)), level_m)]),
        ),
        Line(
            "Water levels",
            "water",
            scaled([(end_m - 0.2 * (end_m - start_m), tailwater_m), (end_m, tailwater_m)]),
        ),
        Line("Pipe axis", "pipe", scaled(axis)),
        Line("Grade line", "grade", scaled([(s.distance_m, s.grade_line_m) for s in found.stations])),
        Line("Vapour margin", "margin", scaled([(x, z - boiling_m + margin_m) for x, z in axis])),
        Line("Vapour line", "vapour", scaled([(x, z - boiling_m) for x, z in axis])),
    ]
    if model.chamber_height_m:
        lines.append(Line("Air chamber", "chamber", scaled([(apex_m, model.crown_m), (apex_m, model.top_m)])))
    deepest = max(found.stations, key=lambda station: station.vacuum_m)
    label = f"Deepest vacuum on the axis: {show('length', deepest.vacuum_m)}"
    mark = Mark(label, *scaled([(deepest.distance_m, deepest.elevation_m)])[0])
    unit = show.units["length"].symbol
    return chart(
        "Profile", f"Distance along the pipe ({unit})", f"Elevation ({unit})", lines, [mark], height=400
    )


def _drawdown_charts(site: Site, forecast: Drawdown, show: Display) -> list[tuple[str, Markup]]:
    if len(forecast.steps) < 2:
        return []
    level_label = f"Level ({show.units['length'].symbol})"
    levels = [show.convert("length", step.level_m) for step in forecast.steps]
    charts = []
    timed = [
        (s.elapsed_s / DAY_S, level)
        for s, level in zip(forecast.steps, levels, strict=True)
        if s.elapsed_s is not None
    ]
    if len(timed) > 1:
        lines = [
            Line("Level", "grade", timed),
            Line("Target", "margin", [(0.0, levels[-1]), (timed[-1][0], levels[-1])]),
        ]
        charts.append(
            ("The level against time.", chart("Drawdown curve", "Days", level_label, lines, height=260))
        )

    def by_level(flows: list[float]) -> list[tuple[float, float]]:
        return [(level, show.convert("flow", flow)) for level, flow in zip(levels, flows, strict=True)]

    lines = [
        Line("Fully open", "water", by_level([step.open_flow_m3_s for step in forecast.steps])),
        Line("Allowed", "grade", by_level([step.flow_m3_s for step in forecast.steps])),
        Line("Inflow", "margin", by_level([forecast.inflow_m3_s] * len(levels))),
    ]
    flow_label = f"Flow ({show.units['flow'].symbol})"
    caption = (
        "The flow of all siphons against the level."
        if len(site.siphons) > 1
        else "The flow against the level."
    )
    return [*charts, (caption, chart("Flow by level", level_label, flow_label, lines, height=260))]
