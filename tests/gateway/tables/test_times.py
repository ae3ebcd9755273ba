from datetime import UTC, date, datetime, time, timedelta
from zoneinfo import ZoneInfo

import pytest

from gateway.errors import InputError
from gateway.tables import TableOptions, read_log
from tests.sites import make_site

SITE = make_site()
DENVER = make_site(timezone="America/Denver")


def table(stamps, header="time"):
    return f"{header};level_m\n" + "".join(
        f"{stamp};{1203 - i / 100:.2f}\n" for i, stamp in enumerate(stamps)
    )


def read(path, site=SITE, **options):
    log = read_log(path, site, TableOptions(**options))
    return [(log.time_at(sample.elapsed_s), sample.reservoir_level_m) for _, sample in log], " ".join(
        log.notes
    )


def times(path, site=SITE, **options):
    return [moment.replace(tzinfo=None).isoformat(" ") for moment, _ in read(path, site, **options)[0]]


@pytest.mark.parametrize(
    "stamp",
    [
        "2026-05-21T15:04:00Z",
        "2026-05-21 15:04",
        " 2026-05-21  15:04:00.000 ",
        "2026-05-21T09:04:00-06:00",
        "2026-05-21 17:04:00 +0200",
        "2026-05-21 11:04 EDT",
        "2026-05-21 15:04:00 UTC",
        "20260521T150400Z",
        "2026/05/21 15:04:00",
        "2026-05-21 03:04:00 PM",
        "5/21/2026 3:04 PM",
        "5/21/2026, 3:04:00\u202fp.m.",
        "05/21/26 03:04:00 pm",
        "21/05/2026 15:04",
        "21.05.2026 15.04.00",
        "21.05.26 15:04",
        "21-May-26 15:04",
        "21 May 2026 15h04",
        "May 21, 2026 3:04 PM",
        "Thu, 21 May 2026 15:04:00 GMT",
        "1779375840",
        "1779375840000",
    ],
)
def test_ways_to_write_one_time(save, stamp):
    assert times(save(table([stamp]))) == ["2026-05-21 15:04:00"]


def test_midnight_and_noon(save):
    stamps = ["5/21/2026 12:00 AM", "5/21/2026 12:30 PM", "5/21/2026 24:00"]
    assert times(save(table(stamps))) == ["2026-05-21 00:00:00", "2026-05-21 12:30:00", "2026-05-22 00:00:00"]


def test_date_and_time_apart(save):
    assert times(save(table(["3:04:00 pm;21/05/2026"], "Time;Date"))) == ["2026-05-21 15:04:00"]
    assert times(save(table(["2026-05-21;1899-12-30 15:04"], "Date;Time"))) == ["2026-05-21 15:04:00"]
    assert times(save(table(["2026-05-21;0"], "Date;Day"))) == ["2026-05-21 00:00:00"]


def test_workbook_dates(save_workbook):
    whole = [["time", "level_m"], [datetime(2026, 2, 1), 1203], [datetime(2026, 2, 1, 0, 0, 10), 1203]]
    apart = [
        ["date", "time", "level_m"],
        [date(2026, 2, 1), time(0), 1203],
        [date(2026, 2, 1), time(0, 0, 10), 1203],
    ]
    for rows in (whole, apart):
        assert times(save_workbook(Log=rows)) == ["2026-02-01 00:00:00", "2026-02-01 00:00:10"]


def test_an_ambiguous_date_is_asked_about(save):
    path = save(table(["01/02/2026 09:00", "01/02/2026 09:10"]))
    with pytest.raises(
        InputError, match=r"line 2.*dmy for 01 February 2026 or --date-order mdy for 02 January"
    ):
        times(path)
    assert times(path, date_order="dmy")[0] == "2026-02-01 09:00:00"
    assert times(path, date_order="mdy")[0] == "2026-01-02 09:00:00"


def test_daily_and_monthly_rows_look_alike_and_are_asked_about(save):
    with pytest.raises(InputError, match="ambiguous"):
        times(save(table([f"01/{number:02}/2026" for number in range(1, 13)])))


@pytest.mark.parametrize(
    ("stamps", "first"),
    [
        (["01/02/2026", "13/02/2026"], "2026-02-01 00:00:00"),
        (["01/02/2026", "01/13/2026"], "2026-01-02 00:00:00"),
        (["01/02/2026 23:50", "02/02/2026 00:00"], "2026-02-01 23:50:00"),
        (["01/02/26 11:50 PM", "01/03/26 12:00 AM"], "2026-01-02 23:50:00"),
        (["21/05/26", "22/05/26"], "2026-05-21 00:00:00"),
        (["05/05/2026 09:00"], "2026-05-05 09:00:00"),
    ],
)
def test_later_rows_settle_the_order(save, stamps, first):
    assert times(save(table(stamps)))[0] == first


def test_both_orders_in_one_file_are_refused(save):
    with pytest.raises(InputError, match="line 3: 01/14/2026 is no date when read day first"):
        times(save(table(["13/01/2026", "01/14/2026"])))


def test_whose_zone_counts(save):
    stamp = ["2026-07-01 12:00"]
    assert times(save(table(stamp)), DENVER) == ["2026-07-01 18:00:00"]
    hobo = save(table(stamp, "Date Time, GMT-07:00"))
    assert times(hobo, DENVER) == ["2026-07-01 19:00:00"]
    assert times(hobo, DENVER, timezone="Europe/Berlin") == ["2026-07-01 10:00:00"]
    assert times(save(table(stamp, "time_utc")), DENVER) == ["2026-07-01 12:00:00"]
    assert times(save(table(["2026-07-01 12:00Z"])), DENVER, timezone="MST") == ["2026-07-01 12:00:00"]
    assert times(save(table(["2026-07-01 12:00 CST"])), make_site(timezone="Asia/Shanghai")) == [
        "2026-07-01 04:00:00"
    ]
    with pytest.raises(InputError, match='Did you mean "America/Denver"'):
        times(hobo, timezone="Denver")


def autumn_night(step_min):
    start = datetime(2026, 11, 1, 5, tzinfo=UTC)
    moments = [start + timedelta(minutes=minutes) for minutes in range(0, 360, step_min)]
    lines = [
        f"{moment.astimezone(ZoneInfo('America/Denver')):%Y-%m-%d %H:%M},{1203 - i / 1000:.3f}\n"
        for i, moment in enumerate(moments)
    ]
    return [(moment, round(1203 - i / 1000, 3)) for i, moment in enumerate(moments)], lines


@pytest.mark.parametrize("step_min", [1, 15, 30, 60])
@pytest.mark.parametrize(
    "arrange", [list, reversed, lambda lines: lines + lines], ids=["plain", "newest first", "twice"]
)
def test_the_repeated_hour_follows_the_rows(save, step_min, arrange):
    expected, lines = autumn_night(step_min)
    assert read(save("time,level_m\n" + "".join(arrange(lines))), DENVER)[0] == expected


@pytest.mark.parametrize("step_min", [1, 30, 60])
def test_a_repeated_hour_at_a_site_without_a_zone_is_not_dropped(save, step_min):
    with pytest.raises(InputError, match=r"as clocks do in autumn.*--timezone"):
        read(save("time,level_m\n" + "".join(autumn_night(step_min)[1])))


def test_downloads_joined_in_that_hour_are_only_repeats(save):
    lines = [f"2026-11-01 01:{minute}0,1203.{minute}\n" for minute in range(6)]
    assert len(read(save("time,level_m\n" + "".join(lines + lines)))[0]) == 6


def test_a_logger_that_ignores_summer_time_is_found_out(save):
    path = save(table(["2026-03-08 01:30", "2026-03-08 02:30"]))
    with pytest.raises(InputError, match=r"line 3.*--timezone UTC-07:00"):
        times(path, DENVER)
    assert times(path, DENVER, timezone="UTC-07:00")[1] == "2026-03-08 09:30:00"


def test_times_that_are_numbers(save):
    assert times(save(table(["0", "1.5"], "elapsed_h"))) == ["1970-01-01 00:00:00", "1970-01-01 01:30:00"]
    path = save(table(["46143.375"]))
    with pytest.raises(InputError, match="--unit time=excel"):
        times(path)
    assert times(path, units={"time": "excel"}) == ["2026-05-01 09:00:00"]


def test_a_time_of_day_alone_is_refused(save):
    with pytest.raises(InputError, match='"09:00:00" is not a date and time'):
        times(save(table(["09:00:00"])))


def test_a_stretch_of_unreadable_times_is_refused(save):
    with pytest.raises(InputError, match="from line 3 on"):
        times(save(table(["2026-05-01 09:00", *["2026-05-01 9 o'clock"] * 100])))


def test_an_unreadable_time_costs_its_row_alone(save):
    rows, notes = read(save(table(["2026-05-01 09:00", "2026-05-41 09:01", "2026-05-01 09:02"])))
    assert [level for _, level in rows] == [1203, 1202.98]
    assert "without a readable time, skipped: 1, on line 3" in notes
