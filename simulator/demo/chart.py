"""The file that the demo leaves behind."""

from datetime import UTC
from pathlib import Path
from typing import Any

from gateway.drawing.chart import Chart, Line, Span
from gateway.drawing.pages import templates
from gateway.drawing.plots import level_chart, trace, vacuum_chart
from gateway.quantities.display import Display
from gateway.site.hydraulics import SiphonModel
from simulator.demo.stage import Stage
from simulator.demo.story import Story

_WIDTH_PX, _HEIGHT_PX = 760, 200
_POINTS = 300
_LEAST_FLOW_RANGE_M3_S = 0.01


def render_chart(stage: Stage, story: Story, runtime: str) -> str:
    site, end_s = stage.site, stage.elapsed_s
    began_s = int((stage.view.time_s or 0.0) - end_s)
    history = stage.gateway.operator.history(stage.view.id, began_s, began_s + end_s, _POINTS)
    # Counted from midnight, the charts' clock is the story's. From 1 s, so that no date is shown.
    points = [point._replace(time_s=point.time_s - began_s) for point in history]
    flow = Chart(
        "Flow, as the gateway estimates it", "flow", 1, end_s, _LEAST_FLOW_RANGE_M3_S, from_zero=True
    )
    flow.lines.append(Line("Estimated", "measured", trace(points, lambda point: point.flow_m3_s)))
    vacuum = vacuum_chart(SiphonModel(site, site.siphons[0]), points, 1, end_s)
    charts = [level_chart(site, points, 1, end_s), vacuum, flow]
    for chart in charts:
        chart.spans = _alarm_spans(story.events, end_s)
    display = Display(site.units)
    drawn = {chart.title: chart.draw(display, UTC, _WIDTH_PX, _HEIGHT_PX) for chart in charts}
    template = templates(Path(__file__).parent).get_template("demo.html")
    return template.render(site=site, runtime=runtime, charts=drawn, lines=story.lines)


def _alarm_spans(events: list[dict[str, Any]], end_s: float) -> list[Span]:
    spans = []
    for i, event in enumerate(events):
        if event["active"]:
            ends = (later["elapsed_s"] for later in events[i + 1 :] if later["code"] == event["code"])
            style = "alarmed" if event["priority"] in ("high", "critical") else "warned"
            spans.append(Span(event["code"], style, event["elapsed_s"], next(ends, end_s)))
    return spans
