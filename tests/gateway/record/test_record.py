import csv
import io
import json
import re
from itertools import chain

import pytest

from gateway.cli import main
from gateway.record.report import Report
from gateway.service.gateway import Gateway
from gateway.store.archive import FOREVER_S, Archive
from gateway.store.records import Entry
from gateway.tables import LOG_COLUMNS, read_log
from tests.brokers import wait_until
from tests.gateways import Panel, alarm_of, heard_from, write_site
from tests.records import DAY_S, START_S, falling, store
from tests.sites import make_site, site_document

HOUR_S = 3600
TEXT = "<script>6 in & more</script>"
JOURNAL = [
    Entry(START_S + 10, "a", "action", "start", "Started", who=TEXT),
    Entry(START_S + 600, "a", "alarm", "air_leak", TEXT),
    Entry(START_S + 700, "a", "action", "ack", "Acknowledged air_leak", who="Ann"),
    Entry(START_S + 800, "a", "board", "purged", "Air purged"),
    Entry(START_S + 900, "a", "alarm", "air_leak", "Over", ok=False),
    Entry(START_S + 950, "a", "alarm", "high_level", "High"),
]


def report_of(folder, rows, **changes):
    site = make_site(**changes)
    return Report(site, store(folder, site, rows, JOURNAL), 0, FOREVER_S)


def days(report, key):
    return [day[key] for day in report.document()["days"]]


@pytest.fixture
def siphonctl(tmp_path, capsys, monkeypatch):
    """Runs a command on a site with an hour of readings."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path))
    changes = {"timezone": "Europe/Berlin", "siphon": {"sensors": {"supply_voltage": {}}}, "count": 2}
    write_site(site_document(**changes), tmp_path / "pond.toml")
    rows = chain(falling(0, HOUR_S, supply_v=12.5), falling(0, 60, siphon="b", outlet_level_m=None, pump=1))
    store(tmp_path / "pond-data", make_site(**changes), rows, JOURNAL)

    def run(command, *options):
        with pytest.raises(SystemExit) as end:
            main([command, "pond.toml", *options])
        printed = capsys.readouterr()
        return end.value.code, printed.out or printed.err

    run.site = make_site(**changes)
    return run


def test_a_steady_day_has_its_level_rate_and_volume(tmp_path):
    report = report_of(tmp_path, falling(0, DAY_S))
    (day,) = report.document()["days"]
    assert day["level_m"] == pytest.approx(1202.75, abs=0.002)
    assert day["rate_m_s"] * DAY_S == pytest.approx(0.25, abs=0.001)
    assert (day["volume_m3"], day["volume_uncertainty_m3"]) == pytest.approx((3456, 172.8))
    assert (day["over_limit"], day["recorded_fraction"]) == (False, pytest.approx(1))
    assert report.document()["storage_drop_m3"] == pytest.approx(3000, rel=0.02)
    assert "keep to the rate limit of 0.30 m/day" in report.html()
    assert "not complete" not in report.html()


def test_a_burst_of_drawdown_is_found_though_the_days_mean_is_allowed(tmp_path):
    rows = chain(
        falling(0, 3 * HOUR_S, m_a_day=1.1, step_s=15),  # 0.1 m more than the limit allows
        falling(3 * HOUR_S, 3 * DAY_S, m_a_day=0.1, from_m=1202.8625, step_s=15),
    )
    report = report_of(tmp_path, rows)
    assert days(report, "rate_m_s")[0] * DAY_S < 0.3
    assert days(report, "excess_m")[0] == pytest.approx(0.1, abs=0.01)
    assert days(report, "over_limit") == [True, False, False]
    assert "was exceeded" in report.html()


def test_a_slight_excess_adds_up_over_days_and_a_passed_target_is_named(tmp_path):
    report = report_of(tmp_path, falling(0, 3 * DAY_S, m_a_day=0.31, from_m=1201.3, step_s=15))
    assert days(report, "over_limit") == [False] * 3
    assert report.document()["excess_m"] == pytest.approx(0.03, abs=0.001)
    assert "was exceeded" in report.html()
    assert "below the target</strong> of 1,200.50 m, to 1,200.37 m" in report.html()


def test_a_gap_is_listed_and_nothing_is_made_up_for_it(tmp_path):
    rows = chain(falling(0, HOUR_S), falling(2 * DAY_S, 2 * DAY_S + HOUR_S, from_m=1202.0))
    report = report_of(tmp_path, rows)
    assert report.document()["gaps"] == [
        {
            "from": "2026-05-01T01:00:00Z",
            "to": "2026-05-03T00:00:00Z",
            "fall_m": pytest.approx(0.99, abs=0.005),
        }
    ]
    assert days(report, "volume_m3") == [pytest.approx(144), None, pytest.approx(144)]
    assert days(report, "level_m")[1] is None
    assert days(report, "rate_m_s") == [None] * 3
    assert report.document()["excess_m"] == pytest.approx(0.4, abs=0.01)
    assert "Readings cover 4% of the time" in report.html()


def test_siphons_add_their_volumes_in_the_sites_own_days_and_units(tmp_path):
    rows = chain(*(falling(5 * HOUR_S, 8 * HOUR_S, siphon=siphon) for siphon in "ab"))
    report = report_of(tmp_path, rows, count=2, timezone="America/Denver", units="us")
    assert days(report, "date") == ["2026-04-30", "2026-05-01"]
    assert days(report, "volume_m3") == pytest.approx([288, 576])
    assert "0.70 acre-ft" in report.html()


def test_without_a_level_or_a_flow_nothing_is_vouched_for(tmp_path):
    report = report_of(tmp_path, falling(0, 600, reservoir_level_m=None, flow_m3_s=None))
    assert (report.document()["fall_m"], report.document()["volume_m3"]) == (None, None)
    assert "too few level readings" in report.html()


def test_bench_readings_never_pass_for_the_reservoirs(tmp_path):
    assert "not a record of a reservoir" in report_of(tmp_path / "all", falling(0, 600, bench=1)).html()
    mixed = report_of(tmp_path / "some", chain(falling(0, 600, from_m=1204, bench=1), falling(600, 1200)))
    assert mixed.document()["volume_m3"] == pytest.approx(24)
    assert days(mixed, "over_limit") == [False]
    assert "Simulated readings left out" in mixed.html()


def test_the_report_is_one_file_with_alarms_and_actions_as_text(siphonctl, tmp_path):
    status, printed = siphonctl("report", "--json")
    document, html = json.loads(printed), (tmp_path / "mill-pond-report.html").read_text(encoding="utf-8")
    assert status == 0
    assert [(a["code"], a["cleared"], a["acknowledged_by"]) for a in document["alarms"]] == [
        ("air_leak", "2026-05-01T00:15:00Z", "Ann"),
        ("high_level", None, None),
    ]
    assert [action["name"] for action in document["actions"]] == ["start", "ack"]
    assert html.count("&lt;script&gt;6 in &amp; more") == 2
    assert not re.search(r"<script|<link|<img|url\(|https?:", html)


def test_a_real_gateways_journal_gives_who_acknowledged(tmp_path):
    with Panel() as panel, Gateway(panel.site, tmp_path) as gateway:
        heard_from(gateway)
        panel.unheard("prime_lost")
        wait_until(lambda: alarm_of(gateway, "loss_of_prime"))
        gateway.operator.acknowledge(None, None, "Ann")
    first = Report(panel.site, Archive(tmp_path, panel.site.id), 0, FOREVER_S).document()["alarms"][0]
    assert (first["code"], first["acknowledged_by"]) == ("loss_of_prime", "Ann")


def test_an_alarm_from_before_the_period_is_in_it_while_it_lasts(siphonctl):
    document = json.loads(siphonctl("report", "--json", "--from", "2026-05-01T02:30")[1])
    assert [alarm["code"] for alarm in document["alarms"]] == ["high_level"]
    assert document["volume_m3"] == pytest.approx(72)


def test_the_export_is_a_log_that_reads_back_as_it_was(siphonctl, tmp_path):
    assert siphonctl("export", "-o", "log.csv") == (0, "3660 rows written to log.csv.\n")
    assert (tmp_path / "log.csv").read_text().startswith(",".join(LOG_COLUMNS))
    log = read_log(tmp_path / "log.csv", siphonctl.site)
    samples = list(log)
    assert (log.start.timestamp(), len(samples)) == (START_S, 3660)
    assert "water_temperature" not in log.present
    (_, a), (_, b) = samples[:2]
    assert (a.reservoir_level_m, a.apex_vacuum_kpa, a.supply_v) == pytest.approx((1202.99, 40, 12.5))
    assert (b.outlet_level_m, b.pump, b.discharge_valve_pct) == (None, True, 50)


def test_the_export_takes_a_period_on_the_sites_clock_and_a_siphon(siphonctl):
    options = ("--from", "2026-05-01T02:00:58", "--to", "2026-05-01", "--siphon", "b")
    times = ["2026-05-01T00:00:58Z", "2026-05-01T00:00:59Z"]
    assert [row["time"] for row in csv.DictReader(io.StringIO(siphonctl("export", *options)[1]))] == times
    assert [row["time"] for row in json.loads(siphonctl("export", "--json", *options)[1])["rows"]] == times


@pytest.mark.parametrize("command", ["export", "report"])
def test_bad_options_are_refused_and_nothing_is_lost(siphonctl, command):
    for options, complaint in {
        ("--from", "1/2/2026"): "Write 2026-05-01",
        ("--from", "2026-06-01", "--to", "2026-05-01"): "Swap",
        ("--data", "nowhere"): "no stored data",
        ("-o", "nowhere/out"): "cannot be written",
        ("-o", "pond.toml"): "overwrite",
        ("-o", "pond-data/history.sqlite"): "overwrite",
    }.items():
        status, printed = siphonctl(command, *options)
        assert (status, complaint in printed) == (2, True), printed
    assert siphonctl(command)[0] == 0


def test_a_report_of_a_time_without_readings_says_what_there_is(siphonctl):
    status, printed = siphonctl("report", "--from", "2027-01-01")
    assert (status, "It holds 2026-05-01T00:00:00Z" in printed) == (1, True)
