"""Profiles, calibration runs and inflow."""

import pytest
from pytest import approx

from gateway.errors import InputError
from gateway.tables import LOG_COLUMNS, Run, TableOptions, is_log, read_inflow, read_profile, read_runs

CFS = 0.028316846592


def test_profile_with_losses_and_diameters(save):
    path = save(
        "Point,Distance (m),Ground (m),Pipe elevation (m),K,Diameter (mm)\nA,0,1,-1.5,,\nB,10,5,4,0.2,100\n"
    )
    assert [row[1:] for row in read_profile(path).rows] == [(0, -1.5, 0, None), (10, 4, 0.2, 0.1)]


def test_stations_and_horizontal_distances(save):
    path = save("Station (ft),Elev (ft)\n0+00,100\n1+20.0,150\n")
    profile = read_profile(path)
    assert profile.rows[1].distance_m == approx(120 * 0.3048)
    assert "horizontal_distance" in profile.notes[0]
    across = read_profile(save("Distance (horizontal) (m),z_m\n0,0\n4,3\n", name="across.csv"))
    assert across.rows[1].distance_m == 5
    level = TableOptions(columns={"horizontal_distance": "Station"})
    assert read_profile(path, level).rows[1].distance_m == approx(130 * 0.3048)


@pytest.mark.parametrize("row", ["5,", "5", "5,NAN", ",7", "5,-9999", "#N/A,7", "#REF!,7"])
def test_a_profile_point_is_never_skipped(save, row):
    with pytest.raises(InputError, match=r"line 3: .* has no number"):
        read_profile(save(f"distance_m,elevation_m\n0,1\n{row}\n9,0\n"))


@pytest.mark.parametrize(
    ("text", "run"),
    [
        ("head_m,flow_l_s,bos_flow_l_s\n0.5,2,3\n", Run(2, 0.5, 0.002, None, None, None, None)),
        ("Q (cfs);Head (cm);Opening (%)\n1;50;56\n", Run(2, 0.5, CFS, None, None, None, 56)),
        ("reservoir_level_m,outlet_level_m,weir_head_mm\n12,10,125\n", Run(2, 2, None, 0.125, 12, 10, None)),
        ("date,level_m,discharge_m3_s\n2026-05-01,12,0.5\n", Run(2, None, 0.5, None, 12, None, None)),
    ],
)
def test_runs(save, text, run):
    assert read_runs(save(text)).rows == [approx(run)]
    assert not is_log(save(text))


def test_a_run_without_its_reading_is_skipped_and_a_negative_one_refused(save):
    runs = read_runs(save("head_m,flow_l_s,valve_pct\n1,2,50\n2,,50\n3,4,\n"))
    assert [run.line for run in runs.rows] == [2]
    assert runs.notes == ["Runs that lack a reading, skipped: 2, the first on line 3."]
    with pytest.raises(InputError, match="line 2: has a head or a flow below zero"):
        read_runs(save("head_m,flow_l_s\n-1,2\n"))


def test_a_log_is_told_from_runs(save):
    assert is_log(save(",".join(LOG_COLUMNS) + ",true_flow_m3_s\n2026-05-01,a,1,1,1,1,0,0,1\n"))
    assert is_log(save("Date,Time,LEVEL\n2026-05-01,09:00,1\n"))


RDB = (
    "# U.S. Geological "
    "Survey\n#\nagency_cd\tsite_no\tdatetime\t01_00060_00003\t01_00060_00003_cd\n5s\t15s\t20d\t14n\t10s\n"
    "USGS\t01234567\t2026-01-01\t100\tA\nUSGS\t01234567\t2026-01-02\tIce\tP\nUSGS\t01234567\t2026-01-03\t1470\tP\n"
)


def test_usgs_daily_flow(save, caplog):
    assert read_inflow(save(RDB)) == [(0, approx(100 * CFS)), (2 * 86400, approx(1470 * CFS))]
    assert 'marked as missing: 1, on line 6 ("Ice")' in caplog.text


def test_two_gauges_in_one_record_are_refused(save):
    with pytest.raises(InputError, match="line 8: gives a second flow"):
        read_inflow(save(RDB + "USGS\t07654321\t2026-01-01\t5\tA\n"))


def test_inflow_by_elapsed_time_keeps_its_start(save):
    assert read_inflow(save("hours,inflow (L/s)\n2,50\n1,5")) == [(3600, 0.005), (7200, 0.05)]


def test_nines_are_a_marker_on_a_creek_and_a_flow_on_a_river(save):
    assert len(read_inflow(save("day,flow_cfs\n0,3\n1,9999\n2,4\n"))) == 2
    assert len(read_inflow(save("day,flow_cfs\n0,8000\n1,9999\n2,9000\n"))) == 3
