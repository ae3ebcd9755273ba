"""The drawdown record, as one HTML file or one JSON document."""

import time
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

from markupsafe import Markup

from gateway.alarms.codes import title_of
from gateway.drawing.chart import Chart, Line, Span
from gateway.drawing.pages import UNKNOWN, templates
from gateway.drawing.plots import level_chart
from gateway.errors import Refused
from gateway.link.wording import ROUTINE_EVENTS
from gateway.quantities.display import Display, duration
from gateway.record.drawdown import ALLOWANCE_M, DAY_S, Drawdown
from gateway.record.order import periods
from gateway.record.terms import TermsInForce
from gateway.site import Site
from gateway.store.archive import Archive
from gateway.store.history import ROLLUP_STEPS_S
from gateway.store.records import Entry, StaffReading, Terms, iso_time
from gateway.version import VERSION

_WIDTH_PX = 760
_FINE_UP_TO_S = 12 * 3600  # a shorter record is worked in minutes, a longer one in quarter hours
_PASSING_S = 120
_LEAST_RATE_RANGE_M_S = 0.05 / DAY_S
_ROUTINE = (
    *ROUTINE_EVENTS,
    "broker",
    "identity",
    "record",
)  # counted or left out, unless something was wrong


@dataclass
class Episode:
    """An alarm from its raising to its clearing."""

    raised: Entry
    cleared: Entry | None = None
    acknowledged: Entry | None = None


def alarm_episodes(journal: list[Entry]) -> list[Episode]:
    episodes, latest = [], {}
    for entry in journal:
        if entry.kind == "alarm" and entry.ok:
            episodes.append(Episode(entry))
            latest[entry.siphon, entry.name] = episodes[-1]
        elif entry.kind == "alarm" and (episode := latest.get((entry.siphon, entry.name))):
            episode.cleared = episode.cleared or entry
        elif entry.name == "ack" and entry.ok:
            code = entry.text.split()[-1]
            if episode := latest.get((entry.siphon, code)):
                episode.acknowledged = episode.acknowledged or entry
    return episodes


class Report:
    """Raises Refused if the period holds no readings."""

    def __init__(self, site: Site, archive: Archive, start_s: float, end_s: float) -> None:
        self.site, self.display = site, Display(site.units)
        stored = archive.span()
        if stored is None or stored[0] > end_s or stored[1] < start_s:
            held = f" It holds {iso_time(stored[0])} to {iso_time(stored[1])}." if stored else ""
            raise Refused(f"{archive.folder}: there are no readings for that time.{held}")
        # The journal may go on after the last reading: a lost link is just what a reader wants to see.
        journal = archive.journal(0, end_s)
        self.entries = [entry for entry in journal if entry.time_s >= start_s]
        self.episodes = [e for e in alarm_episodes(journal) if not e.cleared or e.cleared.time_s >= start_s]
        first_s, last_s = max(start_s, stored[0]), min(end_s, stored[1])
        fine_s, self.step_s = ROLLUP_STEPS_S
        if last_s - first_s <= _FINE_UP_TO_S and all(
            archive.series(siphon.id, first_s, first_s + self.step_s, fine_s) for siphon in site.siphons
        ):
            self.step_s = fine_s
        series = {
            siphon.id: archive.series(siphon.id, first_s, last_s, self.step_s) for siphon in site.siphons
        }
        kinds = {point.bench for points in series.values() for point in points}
        self.bench, self.bench_left_out = kinds == {True}, len(kinds) == 2
        if self.bench_left_out:
            series = {name: [point for point in points if not point.bench] for name, points in series.items()}
            self.entries = [entry for entry in self.entries if not entry.bench]
            self.episodes = [episode for episode in self.episodes if not episode.raised.bench]
        terms = TermsInForce(site, archive.facts(Terms))
        self.drawdown = Drawdown(site, series, first_s, last_s + 1, terms)
        self.periods = periods(terms, first_s, last_s + 1, _PASSING_S)
        self.staff = [each for each in archive.facts(StaffReading) if start_s <= each.time_s <= end_s]

    @property
    def actions(self) -> list[Entry]:
        return [e for e in self.entries if e.kind != "alarm" and not (e.name in _ROUTINE and e.ok)]

    def document(self) -> dict[str, Any]:
        record = self.drawdown
        return {
            "site": self.site.id,
            "from": iso_time(record.start_s),
            "to": iso_time(record.end_s - 1),
            "bench": self.bench,
            "simulated": self.bench,
            "target_level_m": self.periods[-1].terms.target_m,
            "max_drawdown_rate_m_s": self.periods[-1].terms.max_rate_m_s,
            "limits": [period.document() for period in self.periods],
            "staff_readings": [each._asdict() | {"time": iso_time(each.time_s)} for each in self.staff],
            "below_target": record.deepest_under is not None,
            "below_held_level": record.under_held is not None,
            "hours_under_min_flow": sum(hour.short for hour in record.hours),
            "hours_over_max_flow_change": sum(hour.sudden for hour in record.hours),
            "fall_m": record.fall_m,
            "lowest_level_m": record.lowest and record.lowest.level_m,
            "excess_m": record.excess and record.excess.excess_m,
            "over_limit": record.over_limit,
            "volume_m3": record.volume_m3,
            "volume_uncertainty_m3": record.volume_uncertainty_m3,
            "storage_drop_m3": record.storage_drop_m3,
            "recorded_fraction": record.share("recorded"),
            "days": [
                {
                    "date": day.day.isoformat(),
                    "level_m": day.level_m,
                    "fall_m": day.fall_m,
                    "rate_m_s": day.rate_m_s,
                    "excess_m": day.excess_m,
                    "over_limit": day.over_limit,
                    "volume_m3": day.volume_m3,
                    "volume_uncertainty_m3": day.volume_uncertainty_m3,
                    "recorded_fraction": day.recorded,
                    "allowed_rate_m_s": day.allowed_m_s,
                    "least_flow_m3_s": day.least_flow_m3_s,
                    "greatest_flow_m3_s": day.greatest_flow_m3_s,
                }
                for day in record.days
            ],
            "gaps": [
                {"from": iso_time(gap.start_s), "to": iso_time(gap.end_s), "fall_m": gap.fall_m}
                for gap in record.gaps
            ],
            "alarms": [
                _entry_document(episode.raised, "code")
                | {
                    "cleared": episode.cleared and iso_time(episode.cleared.time_s),
                    "acknowledged": episode.acknowledged and iso_time(episode.acknowledged.time_s),
                    "acknowledged_by": episode.acknowledged and episode.acknowledged.who,
                }
                for episode in self.episodes
            ],
            "actions": [_entry_document(e, "name") | {"who": e.who, "ok": e.ok} for e in self.actions],
        }

    def html(self) -> str:
        template = templates(Path(__file__).parent).get_template("report.html")
        return template.render(
            report=self,
            record=self.drawdown,
            site=self.site,
            show=self.display,
            duration=duration,
            title_of=title_of,
            allowance_m=ALLOWANCE_M,
            written=self.when(time.time()),
            version=VERSION,
        )

    def when(self, time_s: float) -> str:
        return f"{datetime.fromtimestamp(time_s, self.drawdown.zone):%Y-%m-%d %H:%M}"

    def number(self, kind: str, value: float | None, more_decimals: int = 0) -> str:
        """For a column whose heading has the unit."""
        if value is None:
            return UNKNOWN
        return f"{self.display.convert(kind, value):z,.{self.display.units[kind].decimals + more_decimals}f}"

    def level_chart(self) -> Markup:
        record = self.drawdown
        chart = level_chart(self.site, record.points, record.start_s, record.end_s)
        chart.limits[0] = chart.limits[0]._replace(value=self.periods[-1].terms.target_m)
        chart.spans = [Span("No readings", "gap", gap.start_s, gap.end_s) for gap in record.gaps]
        return chart.draw(self.display, record.zone, _WIDTH_PX, 260)

    def rate_chart(self) -> Markup:
        record = self.drawdown
        chart = Chart(
            "Daily rate of fall", "rate", record.start_s, record.end_s, _LEAST_RATE_RANGE_M_S, from_zero=True
        )
        for day in record.days:
            if day.rate_m_s is not None:
                name, style = ("Limit exceeded", "over") if day.over_limit else ("Mean rate", "bar")
                chart.spans.append(Span(name, style, day.start_s, day.end_s, day.rate_m_s))
        ends_s = [*(period.start_s for period in self.periods[1:]), record.end_s]
        steps = zip(self.periods, ends_s, strict=True)
        limit = [
            (time_s, period.terms.rate_m_s) for period, end_s in steps for time_s in (period.start_s, end_s)
        ]
        chart.lines.append(Line("Limit in force", "limit", limit))
        return chart.draw(self.display, record.zone, _WIDTH_PX, 190)


def _entry_document(entry: Entry, name: str) -> dict[str, Any]:
    return {
        "time": iso_time(entry.time_s),
        "siphon": entry.siphon,
        name: entry.name,
        "message": entry.text,
        "bench": entry.bench,
        "simulated": entry.bench,
    }
