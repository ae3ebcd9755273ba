"""The file that the demo leaves behind."""

from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

from gateway.display import Display
from gateway.hydraulics import SiphonModel
from gateway.web.chart import Chart, Line, Span
from gateway.web.plots import level_chart, trace, vacuum_chart
from gateway.web.rendering import templates
from simulator.demo.stage import Stage
from simulator.demo.story import Story

_WIDTH_PX, _HEIGHT_PX = 760, 200
_LEAST_FLOW_RANGE_M3_S = 0.01


def render_chart(stage: Stage, story: Story, runtime: str) -> str:
    site, end_s = stage.site, stage.view.time_s or 0.0
    start_s = end_s - stage.elapsed_s
    points = stage.gateway.operator.history(stage.view.id, start_s, end_s, _WIDTH_PX)
    flow = Chart(
        "Flow, as the gateway estimates it", "flow", start_s, end_s, _LEAST_FLOW_RANGE_M3_S, from_zero=True
    )
    flow.lines.append(Line("Estimated", "measured", trace(points, lambda point: point.flow_m3_s)))
    vacuum = vacuum_chart(SiphonModel(site, site.siphons[0]), points, start_s, end_s)
    charts = [level_chart(site, points, start_s, end_s), vacuum, flow]
    for chart in charts:
        chart.spans = _alarm_spans(story.events, start_s, end_s)
    display, zone = Display(site.units), ZoneInfo(site.timezone)
    drawn = {chart.title: chart.draw(display, zone, _WIDTH_PX, _HEIGHT_PX) for chart in charts}
    template = templates(Path(__file__).parent).get_template("demo.html")
    return template.render(site=site, runtime=runtime, charts=drawn, lines=story.lines)


def _alarm_spans(events: list[dict[str, Any]], start_s: float, end_s: float) -> list[Span]:
    spans = []
    for i, event in enumerate(events):
        if event["active"]:
            ends = (
                start_s + later["elapsed_s"] for later in events[i + 1 :] if later["code"] == event["code"]
            )
            style = "alarmed" if event["priority"] in ("high", "critical") else "warned"
            spans.append(Span(event["code"], style, start_s + event["elapsed_s"], next(ends, end_s)))
    return spans
