"""Profiles, calibration runs and inflow."""

import pytest
from pytest import approx

from gateway.errors import InputError
from gateway.tables import (
    LOG_COLUMNS,
    Run,
    TableOptions,
    is_log,
    read_inflow,
    read_profile,
    read_runs,
    read_storage,
)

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


@pytest.mark.parametrize(
    "header",
    [
        "Level (m),Volume (m3) (x 10³)",
        "Level (m),Volume (m3 x 1000)",
        "Level (m),Volume ('000 m3)",
        "Level (m),Volume (m3) (000s)",
        "Level,Volume\n(m),(m3)\n,x 1000",
    ],
)
def test_a_multiple_in_a_heading_is_never_dropped(save, header):
    assert read_storage(save(f"{header}\n100,0\n102,3\n")).rows[1].volume_m3 == 3000


@pytest.mark.parametrize(
    "header",
    [
        ",Incremental,Cumulative\nLevel,Volume,Volume",
        "Level,Incremental,Cumulative\n,Volume,Volume",
        "Level,Volume,Storage\n,Increment,Total",
    ],
)
def test_headings_on_two_rows(save, header):
    path = save(f"{header}\n(m),(m3),(m3)\n100,0,0\n102,3,3\n104,5,8\n")
    assert read_storage(path).rows[2].volume_m3 == 8


def test_a_number_in_a_heading_need_not_be_a_multiple(save):
    assert read_storage(save("Level (m) (pond 103),Volume (10³ m³)\n100,0\n102,3\n")).rows[1][1:] == (
        102,
        3000,
    )


def test_increments_are_not_taken_for_the_storage(save):
    with pytest.raises(InputError, match="no column is known as volume"):
        read_storage(save(",Incremental,Surface\nLevel,Volume,Area\n(m),(m3),(ha)\n100,0,1\n102,3,2\n"))


def test_a_comma_marks_thousands_only_in_american_units(save):
    rows = '\n100,0\n102,"12,000"\n'
    assert read_storage(save("Elev (ft),Storage (cu-ft)" + rows)).rows[1].volume_m3 == approx(12000 * CFS)
    with pytest.raises(InputError, match="could be 12000"):
        read_storage(save("Elev (ft),Storage (m3)" + rows))


def test_statistics_under_runs_are_not_runs(save):
    footer = "".join(f"{name},2,3\n" for name in ("Average", "St dev", "STDEV", "Max", "Minimum", "Median"))
    assert [run.line for run in read_runs(save("Run,head_m,flow_l_s\nS,1,2\n" + footer)).rows] == [2]


@pytest.mark.parametrize(
    ("read", "header", "mend"),
    [
        (read_runs, "head_m,flow_l_s,Butterfly (%)", "discharge_valve=Butterfly"),
        (read_runs, "level_m,flow_l_s,Creek (m)", "outlet_level=Creek"),
        (read_profile, "distance_m,z_m,Pipe size (in)", "diameter=Pipe size"),
        (read_profile, "distance_m,z_m,K elbow", "loss=K elbow"),
    ],
)
def test_a_column_that_may_matter_is_not_passed_over_in_silence(save, read, header, mend):
    assert mend in " ".join(read(save(f"{header}\n1,2,3\n4,5,6\n")).notes)


def test_the_day_of_the_month_is_not_days_elapsed(save):
    with pytest.raises(InputError, match="the date is spread over columns"):
        read_inflow(save("Year,Month,Day,Flow (cfs)\n2026,5,31,2\n2026,6,1,3\n"))
