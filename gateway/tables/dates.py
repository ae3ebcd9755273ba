"""Dates and times of day, as they are written in Europe, in America and by loggers."""

import re
from collections.abc import Iterable
from datetime import date
from functools import lru_cache
from typing import NamedTuple

from gateway.tables.options import DateOrder

DAY_S = 86400
ORDERS: tuple[DateOrder, ...] = ("dmy", "mdy", "ymd")
YEARS = range(1850, 2200)  # the oldest stream gauges' records begin about then
CENTURY_PIVOT = 69  # POSIX's: 69 is 1969, and 68 is 2068
_EPOCH_DAY = date(1970, 1, 1).toordinal()
_MONTHS = {
    name: number
    for number, names in enumerate(
        (
            "jan january", "feb february", "mar march mär mrz", "apr april", "may mai", "jun june",
            "jul july", "aug august", "sep sept september", "oct october okt", "nov november",
            "dec december dez",
        ),
        1,
    )
    for name in names.split()
}  # fmt: skip
_STAMP = re.compile(
    r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
    r"(\d{1,4}[-/.] ?\d{1,2}[-/.] ?\d{1,4}|\d{8}"
    r"|\d{1,4}(?:st|nd|rd|th|\.)?[-/ ]?[a-zä]{3,9}[.,]?[-/ ]?\d{1,4}"
    r"|[a-z]{3,9}\.?[-/ ]\d{1,2}(?:st|nd|rd|th)?,?[-/ ]\d{2,4})"
    r"(?:(?:,? +|[t_]| - | at )(\d{1,2})(?:([:.h]?)(\d\d)(?:\3(\d\d(?:[.,]\d+)?))?)? ?(?:([ap])\.? ?m\.?)?"
    r" ?(z|[a-z]{2,5}|(?:utc|gmt)? ?[-+−]\d{1,2}(?::?\d\d)?)?)?",
    re.IGNORECASE | re.ASCII,
)
_NEEDS_ORDER = re.compile(r"\d{1,2}[-/.][-/. \d]+")


class Stamp(NamedTuple):
    date: str
    seconds: float  # from midnight
    zone: str


def split_stamp(text: str) -> Stamp | None:
    """
    >>> split_stamp("5/1/26 12:30 AM")
    Stamp(date='5/1/26', seconds=1800.0, zone='')
    """
    match = _STAMP.fullmatch(text) or _STAMP.fullmatch(" ".join(text.split()))
    if not match:
        return None
    day, hours, _, minutes, seconds, half, zone = match.groups()
    if hours is None:
        return Stamp(day, 0.0, "")
    if minutes is None and half is None:
        return None  # a time cut off after its hour
    hour, minute, second = int(hours), int(minutes or 0), float(seconds.replace(",", ".")) if seconds else 0.0
    if half and hour <= 12:
        hour = hour % 12 + (12 if half in "pP" else 0)
    elif half and half in "aA":
        return None
    total = hour * 3600 + minute * 60 + second
    return Stamp(day, total, zone or "") if minute < 60 and second < 61 and total <= DAY_S else None


@lru_cache(maxsize=512)
def midnights(text: str) -> dict[DateOrder, int]:
    """When a date begins, in seconds from 1970, by each order in which it is a date."""
    parts = re.findall(r"[0-9]+|[^\W\d_]{3,}", text.lower())
    if len(parts) == 1:
        parts = [text[:4], text[4:6], text[6:]]
    if len(parts) != 3:
        return {}
    first, second, third = parts
    if len(first) == 4 and first.isdigit():
        readings = dict.fromkeys(ORDERS, (first, second, third))
    elif not first.isdigit():
        readings = dict.fromkeys(ORDERS, (third, first, second))
    elif not second.isdigit():
        readings = dict.fromkeys(ORDERS, (third, second, first))
    else:
        readings = {
            "dmy": (third, second, first),
            "mdy": (third, first, second),
            "ymd": (first, second, third),
        }
    return {order: start for order, fields in readings.items() if (start := _midnight(*fields)) is not None}


def _midnight(year_text: str, month: str, day: str) -> int | None:
    try:
        year = int(year_text)
        if len(year_text) == 2:
            year += 1900 if year >= CENTURY_PIVOT else 2000
        days = date(year, _MONTHS.get(month) or int(month), int(day)).toordinal() - _EPOCH_DAY
    except ValueError:
        return None
    return days * DAY_S if year in YEARS else None


def possible_orders(stamps: Iterable[tuple[int, Stamp]]) -> tuple[list[DateOrder], tuple[int, str] | None]:
    """The orders that the dates leave open, with a line and date on which they differ, if any does.

    A day over 12 settles it. So does passing midnight: in the wrong order, a month goes by between two rows.
    """
    orders = list(ORDERS)
    doubt = None
    last: Stamp | None = None
    for line, stamp in stamps:
        if last is None or stamp.date != last.date:
            starts = midnights(stamp.date)
            if not starts.keys() & orders:
                continue
            if not _NEEDS_ORDER.fullmatch(stamp.date):
                return orders, None  # the year comes first, or the month has a name
            orders = [order for order in orders if order in starts]
            if stamp.date.count(".") == 2 and "dmy" in orders:
                return ["dmy"], None  # nobody puts the month first with stops
            if last is not None:
                before = midnights(last.date)
                steps = {o: abs(starts[o] + stamp.seconds - before[o] - last.seconds) for o in orders}
                orders = [order for order in orders if steps[order] < DAY_S / 2] or orders
                if min(steps.values()) <= DAY_S:  # daily rows could be monthly ones, but hardly yearly
                    orders = [order for order in orders if steps[order] < 365 * DAY_S]
            if len(orders) == 1:
                return orders, None
            if len({starts[order] for order in orders}) > 1:
                doubt = doubt or (line, stamp.date)
        last = stamp
    return orders, doubt
