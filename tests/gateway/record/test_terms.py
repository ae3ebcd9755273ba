"""Each moment of the record is judged by the limits that were in force then."""

import sqlite3
from contextlib import closing
from itertools import chain

from pytest import approx

from gateway.record.export import rows_to_export, write_csv
from gateway.record.report import Report
from gateway.store.archive import FOREVER_S
from gateway.store.database import EVENTS_FILE
from gateway.store.events import EventStore
from gateway.store.records import Entry, StaffReading, Terms
from gateway.tables import read_log
from tests.records import DAY_S, START_S, falling, store
from tests.sites import make_site


def terms(time_s, m_a_day, **more):
    return Terms(START_S + time_s, "a", 1200.5, 0.5 / DAY_S, m_a_day / DAY_S, **more)


def report_of(folder, rows, *facts, **changes):
    site = make_site(**changes)
    archive = store(folder, site, rows)
    with closing(EventStore(folder, site.id)) as events:
        for fact in facts:
            events.keep(fact)
        events.commit()
    return Report(site, archive, 0, FOREVER_S)


def two_days(first, second, step_m=0.0, **changes):
    return chain(
        falling(0, DAY_S, first, step_s=30),
        falling(DAY_S, 2 * DAY_S, second, 1203 - first + step_m, step_s=30, **changes),
    )


def over(report):
    return [day["over_limit"] for day in report.document()["days"]]


def test_a_slower_rate_does_not_turn_yesterday_red(tmp_path):
    facts = terms(0, 0.3), terms(DAY_S, 0.15)
    report = report_of(tmp_path, two_days(0.3, 0.15), *facts, reservoir={"max_drawdown_rate": "0.15 m/day"})
    assert over(report) == [False, False] and "exceeded" not in report.html()


def test_a_faster_rate_does_not_hide_yesterdays_excess(tmp_path):
    facts = terms(0, 0.2), terms(DAY_S, 0.5)
    report = report_of(tmp_path, two_days(0.3, 0.3), *facts, reservoir={"max_drawdown_rate": "0.5 m/day"})
    assert over(report) == [True, False] and report.document()["excess_m"] == approx(0.1, abs=0.005)


def test_a_correction_is_no_fall_and_hides_none(tmp_path):
    def corrected(name, second, by_m):
        staff = StaffReading(START_S + DAY_S, "a", 1202.7 + by_m, 1202.7, True, "Ann")
        facts = terms(0, 0.3), terms(DAY_S, 0.3, correction_m=by_m), staff
        return report_of(tmp_path / name, two_days(0.3, second, by_m), *facts)

    down = corrected("down", 0.3, -0.1)
    assert over(down) == [False, False] and down.document()["fall_m"] == approx(0.6, abs=0.01)
    assert [it["who"] for it in down.document()["staff_readings"]] == ["Ann"]
    assert over(corrected("up", 0.4, 0.1)) == [False, True]


def test_a_stage_that_begins_in_a_gap_hides_no_excess(tmp_path):
    rows = chain(falling(0, 3600, 0.05, step_s=30), falling(DAY_S, DAY_S + 3600, 0.05, 1202.7, step_s=30))
    report = report_of(tmp_path, rows, terms(0, 0.05, stage=1), terms(DAY_S, 0.1, stage=2))
    assert report.document()["excess_m"] == approx(0.2, abs=0.01)


def test_a_fall_during_a_hold_is_named(tmp_path):
    for phase, named in (("m", False), ("r", True)):
        held = terms(0, 0.3, stage=1, phase=phase, aim_m=1203.0)
        report = report_of(tmp_path / phase, falling(0, DAY_S, 0.2, step_s=30), held)
        assert (report.document()["below_held_level"], "to be held" in report.html()) == (named, named)


def test_each_day_has_its_least_and_greatest_release_and_a_short_one_is_named(tmp_path):
    facts = [terms(0, 0.3, min_flow_m3_s=0.02, ramp_m3_s=0.01)]
    document = report_of(tmp_path, two_days(0.2, 0.1, flow_m3_s=0.01), *facts).document()
    assert [day["least_flow_m3_s"] for day in document["days"]] == approx([0.04, 0.01])
    assert (document["hours_under_min_flow"], document["hours_over_max_flow_change"]) == (24, 1)


def test_a_folder_of_format_1_opens_whole_and_the_report_says_what_it_assumed(tmp_path, mill_pond):
    entry = Entry(START_S + 10, "a", "action", "start", "Started", who="Ann")
    archive = store(tmp_path, mill_pond, two_days(0.3, 0.2), [entry])
    with closing(sqlite3.connect(tmp_path / EVENTS_FILE)) as database:
        database.executescript("DROP TABLE facts; PRAGMA user_version = 1;")
    report = Report(mill_pond, archive, 0, FOREVER_S)
    assert [it["assumed"] for it in report.document()["limits"]] == [True] and "assumed" in report.html()
    later = report_of(tmp_path, [], terms(DAY_S, 0.2))
    assert [it["assumed"] for it in later.document()["limits"]] == [True, False]
    assert (over(later), archive.journal()) == ([False, False], [entry])


def test_an_export_in_feet_reads_back_as_the_same_log(tmp_path, mill_pond):
    archive = store(tmp_path, mill_pond, falling(0, 60))
    logs = []
    for units in ("si", "us"):
        write_csv(mill_pond, rows_to_export(archive, 0, FOREVER_S), tmp_path / f"{units}.csv", units)
        logs.append(
            [
                (it.reservoir_level_m, it.apex_vacuum_kpa)
                for _, it in read_log(tmp_path / f"{units}.csv", mill_pond)
            ]
        )
    assert "_ft" in (tmp_path / "us.csv").read_text().partition("\n")[0]
    assert len(logs[1]) == 60 and logs[1] == [approx(row, abs=0.002) for row in logs[0]]
