from contextlib import closing
from types import SimpleNamespace

import pytest

from gateway.service.recorder import Recorder
from gateway.store import archive, history
from gateway.store.archive import Archive
from gateway.store.history import History
from gateway.store.records import Row
from tests.records import falling

START_S = 1_800_000_000  # on a quarter hour


def row(second, siphon="a", vacuum=30.5):
    pump = int(second % 5000 == 7)
    return Row(START_S + second, siphon, 100 - second / 1e5, 90.1, vacuum, 40.5, pump, pump, flow_m3_s=0.05)


def fill(folder, seconds, max_bytes=10**9):
    with closing(History(folder, "pond", max_bytes)) as store:
        for first in range(0, seconds, 2000):
            store.add([row(second) for second in range(first, min(first + 2000, seconds))])
    return Archive(folder, "pond")


def test_means_and_volume_are_those_of_the_readings_across_batches(tmp_path):
    stored = fill(tmp_path, 2700)
    for step_s in (900, 60, 30):
        points = stored.series("a", step_s=step_s)
        assert len(points) == 2700 // step_s
        assert sum(point.flow_m3_s * point.covered_s for point in points) == pytest.approx(135)
        assert points[-1].reservoir_level_m == pytest.approx(100 - (2699.5 - step_s / 2) / 1e5)
        assert points[0].pump_s == 1 and points[0].planned_level_m is None


def test_a_missing_reading_is_left_out_of_the_mean_and_a_second_is_counted_once(tmp_path):
    with closing(History(tmp_path, "pond", 10**9)) as store:
        for batch in (
            [row(0, vacuum=None)],
            [row(1, vacuum=10.0)],
            [row(2, vacuum=30.0)],
            [row(2, vacuum=99.0)],
        ):
            store.add(batch)
    (point,) = Archive(tmp_path, "pond").series("a")
    assert (point.vacuum_min_kpa, point.apex_vacuum_kpa, point.vacuum_max_kpa, point.covered_s) == (
        10,
        20,
        30,
        3,
    )


def test_rows_come_in_order_across_pages(tmp_path, monkeypatch):
    monkeypatch.setattr(archive, "PAGE_ROWS", 3)
    rows = [row(second, siphon) for second in range(5) for siphon in "ab"]
    with closing(History(tmp_path, "pond", 10**9)) as store:
        store.add(rows[::-1])
        stored = Archive(tmp_path, "pond")
        assert list(stored.rows()) == rows
        assert list(stored.rows(START_S + 1, START_S + 2, "b")) == [rows[3], rows[5]]


def test_history_keeps_to_its_bound_by_thinning_the_oldest(tmp_path):
    stored = fill(tmp_path, 100_000, max_bytes=10**6)
    assert (tmp_path / "history.sqlite").stat().st_size < 1.1e6
    times = [each.time_s - START_S for each in stored.rows()]
    assert times[:4] == [0, 7, 60, 120]  # pumping is kept
    assert times[-1000:] == list(range(99_000, 100_000))
    assert sum(point.covered_s for point in stored.series("a")) == 100_000
    assert stored.chart("a", START_S, START_S + 600)


def test_on_a_disk_that_fills_history_stops_growing(tmp_path, monkeypatch):
    monkeypatch.setattr(history.shutil, "disk_usage", lambda _: SimpleNamespace(free=10**6))
    stored = fill(tmp_path, 40_000)
    assert (tmp_path / "history.sqlite").stat().st_size < 1.5e6
    assert stored.span() == (START_S, START_S + 39_999)


def test_a_chart_has_about_the_points_asked_for(tmp_path):
    stored = fill(tmp_path, 20_000)
    for span_s in (300, 3000, 20_000, 10**7):
        assert 100 <= len(stored.chart("a", START_S, START_S + span_s, 200)) <= 201
    assert stored.chart("a", 0, 1000) == stored.chart("b", 0, 2e9) == []


def test_an_empty_folder_reads_as_nothing(tmp_path):
    stored = Archive(tmp_path, "pond")
    assert (stored.span(), list(stored.rows()), stored.journal(), stored.chart("a", 0, 2e9)) == (
        None,
        [],
        [],
        [],
    )


def test_rows_that_come_after_a_move_are_written_when_the_recorder_stops(tmp_path, mill_pond):
    recorder = Recorder(tmp_path, mill_pond)
    (other := tmp_path / "other").mkdir()
    recorder.move_to(other)
    recorder.add(next(falling(0, 1)))
    recorder.stop()
    assert len(list(Archive(other, mill_pond.id).rows())) == 1
