"""Time zones as files and people name them, and local times that happen twice or never."""

import re
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from functools import lru_cache

EPOCH = datetime(1970, 1, 1)
HOUR_S = 3600
# Hours from UTC. IST and the like, which several countries use, are left out; CST is the USGS's.
_ABBREVIATIONS = {
    "Z": 0, "UT": 0, "UTC": 0, "GMT": 0, "WET": 0, "WEST": 1, "BST": 1, "CET": 1, "CEST": 2, "MEZ": 1,
    "MESZ": 2, "EET": 2, "EEST": 3, "NST": -3.5, "NDT": -2.5, "AST": -4, "ADT": -3, "EST": -5, "EDT": -4,
    "CST": -6, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7, "AKST": -9, "AKDT": -8, "HST": -10,
    "SAST": 2, "JST": 9, "AWST": 8, "ACST": 9.5, "ACDT": 10.5, "AEST": 10, "AEDT": 11, "NZST": 12,
    "NZDT": 13,
}  # fmt: skip
_OFFSET = re.compile(r"(?:UTC|GMT)? ?([-+−]) ?([01]?[0-9])(?::?([0-5][0-9]))?", re.IGNORECASE)
_IN_HEADING = re.compile(
    r"(?:UTC|GMT) ?[-+−] ?[0-9]{1,2}(?::?[0-9]{2})?|[-+][0-9]{2}:?[0-9]{2}|(?<=[(\[])[A-Z][a-z]+/[A-Za-z_/]+"
    rf"|(?<![A-Za-z/])(?:{'|'.join(name for name in _ABBREVIATIONS if len(name) > 2)})(?![A-Za-z/])",
    re.IGNORECASE,
)


@lru_cache(maxsize=256)
def find_zone(name: str) -> tzinfo | None:
    """The zone called "America/Denver", "UTC-07:00" or "MST"; the last two keep no summer time."""
    name = name.strip()
    if name.upper() in _ABBREVIATIONS:
        hours = _ABBREVIATIONS[name.upper()]
        return timezone(timedelta(hours=hours)) if hours else UTC
    if match := _OFFSET.fullmatch(name):
        offset = timedelta(hours=int(match[2]), minutes=int(match[3] or 0))
        return timezone(offset if match[1] == "+" else -offset)
    return named_zone(name)


def named_zone(name: str) -> tzinfo | None:
    """A zone of the IANA database."""
    from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

    try:
        return ZoneInfo(name) if re.fullmatch(r"[A-Z][A-Za-z0-9_+/-]{1,63}", name) else None
    except (ZoneInfoNotFoundError, ValueError, OSError):
        return None


def zone_mend(name: str) -> str:
    import difflib
    from zoneinfo import available_timezones

    zones = {
        key.lower(): zone for zone in sorted(available_timezones()) for key in (zone, zone.split("/")[-1])
    }
    near = difflib.get_close_matches(name[:64].lower().replace(" ", "_"), zones, 1, 0.8)
    return f'Did you mean "{zones[near[0]]}"?' if near else 'Write one such as "America/Denver" or "UTC".'


def zone_in_heading(heading: str) -> tzinfo | None:
    """HOBO writes "Date Time, GMT-05:00" or "Date-Time (EDT)"."""
    return next((zone for text in _IN_HEADING.findall(heading) if (zone := find_zone(text))), None)


class NoSuchTime(ValueError):
    """The clocks went forward over it."""


class LocalClock:
    """Wall-clock seconds to UTC seconds. In the repeated hour, the order of the rows decides."""

    def __init__(self, zone: tzinfo, newest_first: bool) -> None:
        self.zone = zone
        self._direction = -1 if newest_first else 1
        self._minute = float("nan")
        self._offsets = (0.0, 0.0)
        self._last: dict[str, tuple[float, float]] = {}  # by series: its time, and the step that led there
        self.repeated_hour = False

    def utc(self, wall_s: float, series: str) -> float:
        if wall_s // 60 != self._minute:
            self._minute = wall_s // 60
            moment = (EPOCH + timedelta(minutes=self._minute)).replace(tzinfo=self.zone)
            before, after = moment.utcoffset(), moment.replace(fold=1).utcoffset()
            assert before is not None and after is not None
            self._offsets = (before.total_seconds(), after.total_seconds())
        before_s, after_s = self._offsets
        last, step = self._last.get(series, (None, 0.0))
        if before_s == after_s:
            time = wall_s - before_s
        elif before_s > after_s:
            self.repeated_hour = True
            first, second = (wall_s - before_s, wall_s - after_s)[:: self._direction]
            hour = before_s - after_s
            passed = -1.0 if last is None else (last - first) * self._direction
            # The same time again is a repeated row, unless the rows are an hour apart.
            time = second if 0 < passed < 2 * hour or (passed == 0 and step >= hour) else first
        elif wall_s % 86400 == 0:  # a date alone, where summer time begins at midnight
            time = wall_s - before_s
        else:
            raise NoSuchTime
        if time != last:
            self._last[series] = (time, 0.0 if last is None else abs(time - last))
        return time
