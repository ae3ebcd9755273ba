"""Time to detection against the size of the fault, as a page that stands alone."""

import math
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

from markupsafe import Markup

from gateway.drawing.pages import templates
from gateway.drawing.svg import Scale, Tick, drawing, element, label, path
from simulator.campaign.naming import Naming

# kind: (its panel's title, what its size is)
PANELS = {
    "intake_blockage": ("Blocked intake", "Vacuum added at the planned flow, m"),
    "outlet_blockage": ("Blocked outlet", "Loss added, over the whole line's"),
    "air_leak": ("Air leak", "Air, over the usual air"),
    "growing_leak": ("Growing leak", "Doublings in an hour"),
    "vortex": ("Vortex", "Excess flow, over the flow at which it calms"),
    "sensor_drift": ("Drifting gauge or level sensor", "Speed, m/day"),
    "pump_dies": ("Dead pump", "Usual air, chambers a day"),
    "valve_stuck": ("Stuck valve", "Planned opening, %"),
}
_WIDTH_PX, _HEIGHT_PX = 368, 250
_LEFT_PX, _RIGHT_PX, _NEVER_PX, _TOP_PX, _BOTTOM_PX = 50, 18, 12, 34, 42
_TIMES = (
    Tick(10, "10 s"),
    Tick(60, "1 min"),
    Tick(600, "10 min"),
    Tick(3600, "1 h"),
    Tick(21600, "6 h"),
    Tick(86400, "1 day"),
    Tick(345600, "4 days"),
)
_MARK_PX = 4


class _Dot(NamedTuple):
    """Times count from the fault's beginning."""

    name: str
    size: float
    named_s: int | None
    due_s: int | None
    missed: bool


def render_plot(results: Iterable[dict[str, Any]], conditions: str) -> str:
    dots: dict[str, list[_Dot]] = {kind: [] for kind in PANELS}
    for result in results:
        if result["size"]:
            dots[result["kind"]].append(_dot(result))
    panels = {PANELS[kind][0]: _panel(*PANELS[kind], each) for kind, each in dots.items() if each}
    template = templates(Path(__file__).parent).get_template("plot.html")
    return template.render(conditions=conditions, runs=sum(map(len, dots.values())), panels=panels)


def _dot(result: dict[str, Any]) -> _Dot:
    naming = Naming(**result["product"]["naming"])
    named_s, due_s = (
        None if time_s is None else time_s - result["at_s"] for time_s in (naming.named_s, naming.due_s)
    )
    missed = due_s is not None and (not naming.in_time or bool(naming.wrong_first))
    return _Dot(result["name"], result["size"], named_s, due_s, missed)


def _panel(title: str, size_words: str, dots: list[_Dot]) -> Markup:
    low = math.floor(math.log10(min(dot.size for dot in dots)))
    high = max(math.ceil(math.log10(max(dot.size for dot in dots))), low + 1)
    x = Scale(low, high, _LEFT_PX, _WIDTH_PX - _RIGHT_PX)
    y = Scale(math.log10(_TIMES[0].value), math.log10(_TIMES[-1].value), _HEIGHT_PX - _BOTTOM_PX, _TOP_PX)
    rows = [(_height(y, tick.value), tick.text) for tick in _TIMES] + [(_NEVER_PX, "never")]
    powers = range(low, high + 1)
    parts = [
        path("line grid", *([(x.first, at), (x.last, at)] for at, _ in rows)),
        path("line grid", *([(x(power), y.first), (x(power), y.last)] for power in powers)),
        path("line frame", [(x.first, y.last), (x.first, y.first), (x.last, y.first)]),
        *(label("axis", x.first - 8, at + 4, text, "end") for at, text in rows),
        *(label("axis", x(power), y.first + 17, f"{10.0**power:g}", "middle") for power in powers),
        label("axis", (x.first + x.last) / 2, _HEIGHT_PX - 6, size_words, "middle"),
        *(_mark(dot, x(math.log10(dot.size)), y) for dot in dots),
    ]
    return drawing(_WIDTH_PX, _HEIGHT_PX, f"{title}: time to detection against size", parts)


def _height(y: Scale, time_s: float | None) -> float:
    return _NEVER_PX if time_s is None else y(min(math.log10(max(time_s, _TIMES[0].value)), y.high))


def _mark(dot: _Dot, across: float, y: Scale) -> Markup:
    down, r = _height(y, dot.named_s), _MARK_PX
    parts = [element("title", content=dot.name)]
    if dot.due_s is not None:
        due = _height(y, dot.due_s)
        parts.append(
            path("line frame", [(across - r, due), (across + r, due)], [(across, due), (across, down)])
        )
    if dot.missed:
        strokes = ([(across - r, down - lean), (across + r, down + lean)] for lean in (r, -r))
        parts.append(path("line missed", *strokes))
    else:
        parts.append(element("circle", "harmless" if dot.due_s is None else "found", cx=across, cy=down, r=r))
    return element("g", content=Markup().join(parts))
