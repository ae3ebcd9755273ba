"""The stretch of time that --from and --to name."""

import re
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

from gateway.errors import InputError
from gateway.site import Site
from gateway.store.archive import FOREVER_S


def parse_period(
    site: Site, first: str | None, last: str | None, names: tuple[str, str] = ("--from", "--to")
) -> tuple[float, float]:
    """Unix seconds, both ends included. A date alone is that whole day on the site's clock."""
    start_s = 0.0 if first is None else _moment(site, names[0], first).timestamp()
    end_s = float(FOREVER_S)
    if last is not None:
        whole_day = re.fullmatch(r"\d{4}-?\d\d-?\d\d", last.strip())
        end_s = (_moment(site, names[1], last) + timedelta(seconds=86399 if whole_day else 0)).timestamp()
    if end_s < start_s:
        raise InputError(f"{names[1]} {last} is before {names[0]} {first}. Swap them.")
    return start_s, end_s


def _moment(site: Site, option: str, text: str) -> datetime:
    try:
        moment = datetime.fromisoformat(text.strip())
    except ValueError:
        moment = None
    if moment is None or not 1970 <= moment.year <= 9000:
        raise InputError(f"{option} {text!r} is not a date since 1970. Write 2026-05-01 or 2026-05-01T14:30.")
    return moment if moment.tzinfo else moment.replace(tzinfo=ZoneInfo(site.timezone))
