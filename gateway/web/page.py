"""The page's parts, as HTML. The browser only fetches them and puts them in place."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

from markupsafe import Markup

from gateway.drawing.chart import Line
from gateway.drawing.pages import day_and_time, templates
from gateway.drawing.plots import level_chart, vacuum_chart
from gateway.drawing.profile import draw_profile
from gateway.service.operator import Operator, SiphonView
from gateway.service.plan_view import PlanView
from gateway.site import Site
from gateway.site.hydraulics import SiphonModel
from gateway.web import overview
from gateway.web.overview import Overview

SPANS_S = {"1 h": 3600, "24 h": 86400, "7 d": 7 * 86400, "All": 0}
_TEMPLATES = Path(__file__).parent / "templates"
_JOURNAL_LINES = 12
_PIXELS_A_POINT = 2


class Page:
    """`siphon` is the id of the one shown in full. Widths are in the browser's pixels."""

    def __init__(self, site: Site, operator: Operator, drills: Sequence[str]) -> None:
        self._site, self._operator, self._drills = site, operator, drills
        self._models = {siphon.id: SiphonModel(site, siphon) for siphon in site.siphons}
        self._plan = PlanView(site)

    def _now(self) -> Overview:
        return Overview(self._site, self._operator.snapshot(), self._plan)

    def whole(self, siphon: str) -> str:
        now = self._now()
        page = templates(_TEMPLATES).get_template("page.html")
        parts = self._live_parts(now, siphon)
        return page.render(
            site=self._site,
            siphon=siphon,
            parts=parts,
            spans=SPANS_S,
            drills=self._drills,
            units=now.display.units,
        )

    def live(self, siphon: str, width: int) -> dict[str, Markup]:
        now = self._now()
        view = _view(now, siphon)
        height = max(230, min(width * 3 // 5, 320))
        drawn = draw_profile(
            self._models[siphon], now.water(view, self._models[siphon]), now.display, width, height
        )
        return self._live_parts(now, siphon) | {"profile": _parts().aged(view, drawn)}

    def _live_parts(self, now: Overview, siphon: str) -> dict[str, Markup]:
        parts, view, when = _parts(), _view(now, siphon), partial(day_and_time, zone=now.zone)
        return {
            "clock": parts.clock(now, when),
            "verdict": parts.verdict(now),
            "alarms": parts.alarms(now, when),
            "figures": parts.aged(now.gauge, parts.figures(now.site_figures())),
            "plan": parts.plan(now),
            "tabs": parts.tabs(now, siphon),
            "activity": parts.activity(view),
            "readings": parts.aged(view, parts.figures(now.siphon_figures(view))),
            "journal": parts.journal(self._operator.journal(_JOURNAL_LINES, routine=False), when),
        }

    def chart(self, name: str, siphon: str, span_s: int, width: int) -> Markup:
        """The "level" or the "vacuum" over the last `span_s`; 0 is all that is stored."""
        now = self._now()
        end_s = now.snapshot.time_s
        source = now.gauge.id if name == "level" else siphon
        points = self._operator.history(
            source, end_s - span_s if span_s else 0, end_s, width // _PIXELS_A_POINT
        )
        start_s = max(end_s - span_s if span_s else 0, points[0].time_s if points else 0)
        if name == "level":
            chart = level_chart(self._site, points, start_s, end_s, whole=not span_s)
            if not span_s and points and (ahead := now.course_ahead()):
                chart.end_s = ahead[-1][0]
                chart.lines.append(Line("Forecast", "forecast", ahead))
        else:
            chart = vacuum_chart(self._models[siphon], points, start_s, end_s)
        return chart.draw(now.display, now.zone, width, 200 if width < 420 else 215)


def _view(now: Overview, siphon: str) -> SiphonView:
    return next(view for view in now.snapshot.siphons if view.id == siphon)


def _parts() -> Any:
    return templates(_TEMPLATES).get_template("parts.html").make_module({"words": overview})
