"""Stored records with known answers, and an operator whose site is as a test says."""

from contextlib import closing
from dataclasses import replace
from datetime import UTC, datetime
from itertools import islice

from gateway.diagnosis.estimates import Estimate, Estimates
from gateway.samples import Sample
from gateway.service.operator import Outcome, SiphonView, Snapshot
from gateway.store.archive import Archive
from gateway.store.events import EventStore
from gateway.store.history import History
from gateway.store.records import Row
from shared_model import messages

DAY_S = 86400
START_S = int(datetime(2026, 5, 1, tzinfo=UTC).timestamp())


def falling(start_s, end_s, m_a_day=0.25, from_m=1203.0, siphon="a", step_s=1, **changes):
    """A steady drawdown at 40 L/s, under waves of a centimetre. Times count from START_S."""
    for time_s in range(start_s, end_s, step_s):
        plan_m = from_m - m_a_day * (time_s - start_s) / DAY_S
        level_m = plan_m + (0.01 if time_s // step_s % 2 else -0.01)
        row = Row(START_S + time_s, siphon, level_m, 1195.0, 40.0, 50.0, 0, 0, plan_m, 40.2, 0.04, 0.002)
        yield row._replace(**changes) if changes else row


def store(folder, site, rows=(), entries=()):
    folder.mkdir(exist_ok=True)
    rows = iter(rows)
    with closing(History(folder, site.id, site.history.max_megabytes * 10**6)) as history:
        while batch := list(islice(rows, 20000)):
            history.add(batch)
    with closing(EventStore(folder, site.id)) as events:
        for entry in entries:
            events.note(entry)
        events.commit()
    return Archive(folder, site.id)


RUNNING = Sample(100, 1202.5, 1195.0, 40.0, 50.0, False, False, messages.RUNNING, "rate")
RUNNING.flags = messages.ENABLED | messages.PRIMED
HEALTHY = Estimates(
    learned=True,
    flow_m3_s=Estimate(0.04, 0.002),
    predicted_vacuum_kpa=Estimate(40.2, 0.3),
    air_fraction=Estimate(0.1, 0.03),
    vapour_margin_m=Estimate(4.5, 0.2),
    level_m=Estimate(1202.5, 0.004),
    drawdown_rate_m_s=Estimate(0.25 / DAY_S, 0.01 / DAY_S),
    target_in_s=Estimate(8 * DAY_S, DAY_S / 2),
)


class StagedOperator:
    """Two days into a healthy drawdown, until a test changes `now` or a view."""

    def __init__(self, site, archive):
        now_s = START_S + 2 * DAY_S
        views = tuple(SiphonView(s.id, RUNNING, now_s, 0.5, HEALTHY, None, False, ()) for s in site.siphons)
        self.now = Snapshot(now_s, views, (), True, 0, ())
        self.history, self.done, self.outcome = archive.chart, [], Outcome(True)
        self.journal = lambda limit, routine: archive.journal(limit=limit)
        self.archive = lambda: archive

    def change(self, index=0, **changes):
        views = [replace(view, **changes) if i == index else view for i, view in enumerate(self.now.siphons)]
        self.now = replace(self.now, siphons=tuple(views))

    def snapshot(self):
        return self.now

    def command(self, *arguments):
        self.done.append(arguments)
        return self.outcome

    acknowledge = shelve = plan = gauge = command
