"""Templates, in which every value is escaped, and times as the site's people read them."""

from datetime import datetime, tzinfo
from functools import cache
from pathlib import Path

from jinja2 import ChoiceLoader, Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup

from gateway.errors import InputError

STATIC = Path(__file__).parent / "static"
UNKNOWN = "–"


@cache
def templates(*folders: Path) -> Environment:
    """`document.html` is the frame of a file that stands alone; `folders` hold the templates that fill it."""
    environment = Environment(
        loader=ChoiceLoader([FileSystemLoader(folder) for folder in (*folders, STATIC)]),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
    )
    environment.globals["stylesheet"] = stylesheet
    return environment


def stylesheet(*names: str) -> Markup:
    return Markup("".join((STATIC / f"{name}.css").read_text(encoding="utf-8") for name in names))


def save(path: Path, html: str) -> None:
    try:
        path.write_text(html, encoding="utf-8")
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}. Check the folder.") from error


def day(time_s: float, zone: tzinfo) -> str:
    moment = datetime.fromtimestamp(time_s, zone)
    return f"{moment.day} {moment:%b}"


def time_of_day(time_s: float, zone: tzinfo) -> str:
    return f"{datetime.fromtimestamp(time_s, zone):%H:%M}"


def day_and_time(time_s: float, zone: tzinfo) -> str:
    return f"{day(time_s, zone)} {time_of_day(time_s, zone)}"
