import tracemalloc
from datetime import UTC, datetime, timedelta

import pytest
from pytest import approx

from gateway.errors import InputError
from gateway.samples import Sample
from gateway.tables import LOG_COLUMNS, TableOptions, read_log
from tests.sites import make_site

SITE = make_site()
PAIR = make_site(count=2)
START = datetime(2026, 5, 1, 9, tzinfo=UTC)
HEADER = ",".join(LOG_COLUMNS) + "\n"


def row(i, siphon="a"):
    moment = START + timedelta(seconds=10 * i)
    return f"{moment:%Y-%m-%dT%H:%M:%SZ},{siphon},{1203 - i / 1e5:.5f},1195.0,41.3,56,{i % 2},0\n"


ROWS = [row(i) for i in range(12)]
SAMPLES = [
    Sample(10.0 * i, round(1203 - i / 1e5, 5), 1195.0, 41.3, 56.0, i % 2 == 1, False) for i in range(12)
]


def read(path, site=SITE, **options):
    log = read_log(path, site, TableOptions(**options))
    return [sample for _, sample in log], "\n".join(log.notes)


def readings(save, header, *rows, **options):
    lines = (f"2026-05-01 09:{minute:02},{cells}\n" for minute, cells in enumerate(rows))
    return read(save(f"time,{header}\n" + "".join(lines)), **options)


def test_the_plain_log_needs_no_word(save):
    fractions = []
    log = read_log(save(HEADER + "".join(ROWS)), SITE, progress=fractions.append)
    assert (log.start, log.duration_s, log.rows, log.siphons) == (START, 110, 12, ["a"])
    assert list(log) == list(log) == [("a", sample) for sample in SAMPLES]
    assert log.notes == []
    assert fractions[0] < 1 == fractions[-1]


ARRANGED = {
    "newest first": (ROWS[::-1], "newest first"),
    "repeated rows": (ROWS[:5] + ROWS[4:], "Repeated rows, skipped: 1, on line 7"),
    "joined with overlap": ([*ROWS[:8], HEADER, *ROWS[5:]], "Repeated rows, skipped: 3"),
    "later download first": ([*ROWS[6:], "\ufeff" + HEADER, *ROWS[:6]], "out of order"),
    "cut in a number": ([*ROWS, row(12)[:27]], "cut off, skipped: 1, on line 14"),
    "cut in the time": ([*ROWS, row(12)[:16]], "cut off"),
    "cut before its last cell": ([*ROWS, row(12)[:-2]], "cut off"),
    "cut and padded with NULs": ([*ROWS, row(12)[:27], "\0" * 500], "cut off"),
    "cut, and begun again": ([*ROWS[:6], row(6)[:27] + "\n", *ROWS[6:]], "cut off"),
    "cut, and run together": ([*ROWS[:6], row(6)[:27] + row(6), *ROWS[6:]], "too many cells"),
    "cut inside quotes": ([*ROWS[:6], '"2026-05-01T09:\n', *ROWS[6:]], "cut off"),
    "a remark": ([*ROWS[:6], "battery changed\n", *ROWS[6:]], "Lines of text"),
    "another reading at one time": ([*ROWS, row(11).replace("41.3", "9")], "with other readings"),
    "no last line end": ([*ROWS[:-1], ROWS[-1].rstrip()], ""),
}


@pytest.mark.parametrize(("lines", "note"), ARRANGED.values(), ids=ARRANGED)
def test_downloads_read_as_the_clean_log(save, lines, note):
    samples, notes = read(save(HEADER + "".join(lines)))
    assert samples == SAMPLES
    assert note in notes


def test_a_last_number_that_lost_digits_is_not_a_reading(save):
    samples, _ = read(save("time,level_m\n2026-05-01 09:00,1203.41\n2026-05-01 09:01,120"))
    assert [sample.reservoir_level_m for sample in samples] == [1203.41]


def test_a_gap_is_said(save):
    assert (
        'Gaps of more than 50 s: 1, on line 14 ("2.7 h")' in read(save(HEADER + "".join(ROWS) + row(1000)))[1]
    )


@pytest.mark.parametrize(
    "marker",
    [
        "",
        "NAN",
        "nan",
        "-9999",
        "-9999.0",
        "-99999",
        "9999",
        "-6999",
        "-888.88",
        "Ice",
        "#N/A",
        "INF",
        "9.9e37",
        "--",
    ],
)
def test_markers_are_missing_readings(save, marker):
    samples, notes = readings(save, "level_m,vacuum_kpa", "1203,40", f"{marker},{marker}", "1203,40")
    assert (samples[1].reservoir_level_m, samples[1].apex_vacuum_kpa) == (None, None)
    assert ("marked as missing: 1" in notes) == bool(marker)


def test_own_markers_and_columns_that_stay_empty(save):
    samples, _ = readings(save, "level_m,vacuum_kpa", "1203,", "0,", "E-21,", missing=("0", "e-21"))
    assert [sample.reservoir_level_m for sample in samples] == [1203, None, None]
    assert "apex_vacuum" in read_log(save("time,level_m,vacuum_kpa\n2026-05-01,1203,\n"), SITE).present


def test_a_column_of_other_text_is_refused(save):
    with pytest.raises(InputError, match='holds text such as "12O3"'):
        readings(save, "level_m", "12O3", "12O2")


def test_a_late_change_of_decimal_mark_is_refused(save):
    lines = [line.replace(",", ";") for line in map(row, range(700))]
    with pytest.raises(InputError, match=r"line 701.*decimal point"):
        read(save(HEADER.replace(",", ";") + "".join(lines[:-1]) + lines[-1].replace(".", ",")))


def test_siphons_are_merged_by_time_or_chosen(save):
    path = save(HEADER + "".join(row(i, name) for name in ("a", "B", "z") for i in range(2)))
    log = read_log(path, PAIR)
    assert [(name, sample.elapsed_s) for name, sample in log] == [("a", 0), ("b", 0), ("a", 10), ("b", 10)]
    assert 'Rows of other siphons, skipped: 2, the first on line 6 ("z").' in log.notes
    assert {name for name, _ in read_log(path, PAIR, TableOptions(siphon="b"))} == {"b"}


def test_a_log_must_be_of_a_known_siphon(save):
    with pytest.raises(InputError, match=r'"north".*--column siphon=none'):
        read(save(HEADER + row(0, "north")))
    assert read(save(HEADER + row(0, "north")), columns={"siphon": "none"})[0] == SAMPLES[:1]
    with pytest.raises(InputError, match="--siphon ID"):
        read(save("time,level_m\n2026-05-01,1203\n"), PAIR)


def test_absent_columns_are_assumed_aloud(save):
    (sample,), notes = readings(save, "level_m,vacuum_kpa", "1203,40", opening_pct=60)
    assert sample == Sample(0, 1203, None, 40, 60, False, False)
    assert "60% open" in notes and "no pump column" in notes and "no outlet_level column" in notes


def test_optional_readings_and_words_for_on(save):
    header = "level_m,valve position (%),water_temp_degF,baro_hPa,supply_V,weir_head_mm,pump,air_valve"
    (sample,), _ = readings(save, header, "1203,40,59,880,12.6,141,ON,-1")
    assert (sample.valve_position_pct, sample.discharge_valve_pct, sample.pump, sample.air_valve) == (
        40,
        40,
        True,
        True,
    )
    found = (sample.water_temperature_c, sample.barometer_kpa, sample.supply_v, sample.weir_head_m)
    assert found == approx((15, 88, 12.6, 0.141))


def test_a_workbooks_per_cent_is_what_it_shows(save_workbook):
    path = save_workbook(
        {"C2": "0%"}, Log=[["time", "level_m", "valve_pct"], [datetime(2026, 5, 1), 1203, 0.56]]
    )
    assert read(path)[0][0].discharge_valve_pct == 56


@pytest.mark.parametrize(
    ("header", "cells", "options"),
    [
        ("Vacuum (inHg)", "11.812", {}),
        ("Vacuum head (m)", "4.0825", {}),
        ("vacuum_ftH2O", "13.382", {}),
        ("apex_pressure_psig", "-5.8015", {}),
        ("Crest pressure (bar)", "-0.4", {}),
        ("apex_pressure_kpa_abs", "47.68", {}),  # the standard atmosphere at 1200.5 m is 87.71 kPa
        ("apex_pressure_psia", "6.962", {"air_pressure_pa": 88e3}),
        ("Apex abs pressure (hPa),Barometer (hPa)", "500,900", {}),
        ("apex_pressure_kpa", "40", {"pressures": {"apex_vacuum": "vacuum"}}),
        ("vacuum_kpa", "-40", {"pressures": {"apex_vacuum": "gauge"}}),
        ("P1", "400", {"columns": {"apex_vacuum": "p1"}, "units": {"apex_vacuum": "mbar vacuum"}}),
    ],
)
def test_vacuum_in_any_form(save, header, cells, options):
    assert readings(save, header, cells, **options)[0][0].apex_vacuum_kpa == approx(40, abs=0.05)


@pytest.mark.parametrize(
    ("header", "cell", "expected"),
    [
        ("apex_pressure_kpa", "40", "--pressure absolute"),
        ("apex_vacuum_kpa", "-40", "named as vacuum, but has the other sign"),
        ("apex_pressure_psig", "6", "named as gauge, but has the other sign"),
        ("vacuum_kpa", "400", "Check its unit"),
    ],
)
def test_a_doubtful_vacuum_is_asked_about(save, header, cell, expected):
    with pytest.raises(InputError, match=expected):
        readings(save, header, cell)


def test_depth_over_a_sensor(save):
    with pytest.raises(InputError, match="--sensor-elevation"):
        readings(save, "level_ft,vacuum_kpa", "10,40")
    at = {"sensor_elevations_m": {"reservoir_level": 1199.0, "outlet_level": 1194.0}}
    (sample,), _ = readings(save, "level_ft,tailwater_depth_cm,vacuum_kpa", "10,90,40", **at)
    assert (sample.reservoir_level_m, sample.outlet_level_m) == approx((1202.048, 1194.9))


def test_a_depth_that_still_holds_the_airs_pressure_is_found_out(save):
    at = {"sensor_elevations_m": {"reservoir_level": 1199.0}}
    with pytest.raises(InputError, match="--pressure reservoir_level=absolute"):
        readings(save, "LEVEL (m)", "12.952", **at)
    (sample,), _ = readings(save, "LEVEL (m)", "12.952", pressures={"reservoir_level": "absolute"}, **at)
    assert sample.reservoir_level_m == approx(1203, abs=0.005)


def test_depth_down_to_the_water_is_not_read_upside_down(save):
    with pytest.raises(InputError, match="upside down"):
        readings(save, "Depth to water (m)", "2.5", columns={"reservoir_level": "2"})


def test_a_units_row_may_say_zero_or_one(save):
    (sample,), _ = read(save("Time,Level,Pump,Air valve\n(UTC),(m),0/1,0/1\n2026-05-01 09:00,1203,1,0\n"))
    assert (sample.reservoir_level_m, sample.pump) == (1203, True)


def test_feet_headed_as_metres_are_refused(save):
    with pytest.raises(InputError, match="check its unit"):
        readings(save, "reservoir_level_m", "3946.8")


SOLINST = (
    "Serial_number:\n1234567\nLocation:\nÉtang\nLEVEL\nUNIT: cm\nOffset: 0,000000 cm\nTEMPERATURE\nUNIT: °C\n"
    "Date;Time;ms;LEVEL;TEMPERATURE\n"
)


def test_solinst_with_levels_alone_gives_the_fall(save):
    text = (
        SOLINST + "2026/05/01;09:00:00;0;412,50;9,182\n" + SOLINST + "2026/05/01;10:00:00;500;411,25;9,182\n"
    )
    samples, notes = read(save(text, "latin-1"))
    assert [(s.elapsed_s, s.reservoir_level_m) for s in samples] == [(0, 1203), (3600.5, approx(1202.9875))]
    assert "taken for depth over a sensor" in notes
    with pytest.raises(InputError, match="second header has other columns, units"):
        read(save(text.replace("UNIT: cm", "UNIT: ft", 1), "latin-1"))


def test_campbell_toa5(save):
    path = save(
        '"TOA5","Dam","CR300","1234","CR300.Std.10","CPU:dam.CR300","555","Level"\r\n'
        '"TIMESTAMP","RECORD","Lvl_Min","Lvl_Avg","PT1_Avg"\r\n"TS","RN","feet","feet","psi"\r\n"","","Min","Avg","Avg"\r\n'
        '"2026-05-01 09:00:00",0,1,3946.85,-5.8\r\n"2026-05-01 09:01:00",1,1,"NAN",-5.8\r\n'
    )
    samples, _ = read(path, columns={"apex_vacuum": "PT1_Avg"})
    assert [sample.reservoir_level_m for sample in samples] == [approx(1203, abs=0.001), None]
    assert samples[0].apex_vacuum_kpa == approx(39.99, abs=0.01)


HOBO = (
    '\ufeff"Plot Title: Mill Pond"\n"#","Date Time, GMT-06:00","Abs Pres, kPa (LGR S/N: 1, SEN S/N: 1)",'
    '"Temp, °C (LGR S/N: 1, SEN S/N: 1)","Abs Pres Barom., kPa (LGR S/N: 2, SEN S/N: '
    '2)","End Of File (LGR S/N: 1)"\n'
    "1,05/14/26 11:45:00 PM,127.190,9.1,88.000\n2,05/15/26 12:00:00 AM,127.090,9.1,88.000\n3,05/15/26 "
    "12:03:10 AM,,,,Logged\n"
)


def test_hobo(save):
    with pytest.raises(InputError, match=r"Abs Pres, kPa.*--column reservoir_level=HEADING"):
        read(save(HOBO))
    options = TableOptions(
        columns={"reservoir_level": "Abs Pres"}, sensor_elevations_m={"reservoir_level": 1199}
    )
    log = read_log(save(HOBO), SITE, options)
    assert log.start == datetime(2026, 5, 15, 5, 45, tzinfo=UTC)
    # Its last row only marks the end of the file, and is no failed sensor.
    assert [sample.reservoir_level_m for _, sample in log] == approx([1203.0, 1202.99], abs=0.001)


def test_usgs_reservoir_record(save):
    path = save(
        "# a comment,\twith a "
        "tab\nagency_cd\tsite_no\tdatetime\ttz_cd\t1234_62614\t1234_62614_cd\n5s\t15s\t20d\t6s\t14n\t10s\n"
        "USGS\t01234567\t2026-11-01 01:45\tMDT\t3946.85\tP\nUSGS\t01234567\t2026-11-01 01:00\tMST\tEqp\tP\n"
    )
    found = [(sample.elapsed_s, sample.reservoir_level_m) for sample in read(path)[0]]
    assert found == [(0, approx(1203, abs=0.001)), (900, None)]


def test_rows_added_while_it_is_read_are_left_for_next_time(save):
    path = save(HEADER + "".join(ROWS))
    log = read_log(path, SITE)
    with path.open("a") as file:
        file.write(row(-5))
    assert [sample for _, sample in log] == SAMPLES


@pytest.mark.parametrize("order", [1, -1], ids=["oldest first", "newest first"])
def test_memory_does_not_grow_with_the_log(save, order):
    peaks = []
    for count in (4_000, 9_000):
        path = save(HEADER + "".join(map(row, range(count)[::order])))
        tracemalloc.start()
        assert sum(1 for _ in read_log(path, SITE)) == count
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < peaks[0] + 400_000  # holding the added rows would take three times this


def test_am_and_pm_in_a_column_of_their_own(save):
    samples, _ = read(save("Date,Time,AM/PM,level_m\n5/13/2026,11:00,AM,1202.5\n5/13/2026,1:00,PM,1202.4\n"))
    assert [(sample.elapsed_s, sample.reservoir_level_m) for sample in samples] == [
        (0, 1202.5),
        (7200, 1202.4),
    ]


@pytest.mark.parametrize("unit", ["in", "mm", "cm"])
def test_inches_of_vacuum_could_be_of_mercury(save, unit):
    with pytest.raises(InputError, match=f"apex_vacuum={unit}Hg or --unit apex_vacuum={unit}H2O"):
        readings(save, f"Vacuum ({unit})", "15")
    samples, _ = readings(save, f"Vacuum ({unit})", "15", units={"apex_vacuum": "inHg"})
    assert samples[0].apex_vacuum_kpa == approx(50.8, abs=0.01)


def test_a_valve_and_a_pump_logged_in_words(save):
    samples, _ = readings(save, "level_m,Valve,Pump", "1202,OPEN,N", "1202,Closed,Y")
    assert [(sample.discharge_valve_pct, sample.pump) for sample in samples] == [(100, False), (0, True)]
