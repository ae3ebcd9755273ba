"""The arguments of the design functions: a site or its path, and quantities as SI numbers or text."""

import math
from pathlib import Path

from gateway.design.case import Case
from gateway.design.throttle import Throttle
from gateway.errors import InputError
from gateway.site import Siphon, Site, load_site
from gateway.site.hydraulics import SiphonModel
from gateway.site.quantities import NoUnit, parse_quantity

SiteOrPath = Site | str | Path
Quantity = float | str
LARGEST = 1e6  # in metres or m^3/s: far beyond any site, and far short of overflow


def as_site(site: SiteOrPath, inflow: Quantity | None = None) -> Site:
    loaded = site if isinstance(site, Site) else load_site(site)
    if inflow is None:
        return loaded
    inflow_m3_s = quantity("inflow", "flow", inflow)
    if inflow_m3_s < 0:
        raise InputError(f"inflow = {inflow} is negative. Give the flow into the reservoir.")
    return loaded.model_copy(
        update={"reservoir": loaded.reservoir.model_copy(update={"inflow": inflow_m3_s})}
    )


def quantity(name: str, kind: str, given: Quantity) -> float:
    try:
        value = parse_quantity(kind, given) if isinstance(given, str) else float(given)
    except ValueError as error:
        if isinstance(error, NoUnit) and name == "level":
            raise InputError(f'level = {given} has no unit. Write "{given} m" or "{given} ft".') from error
        raise InputError(f"{name} = {given} {error}") from error
    if not (math.isfinite(value) and abs(value) <= LARGEST):
        raise InputError(f"{name} = {given} is beyond any real site. Check the number and its unit.")
    return value


def require_opening(opening_pct: float, shut: bool = True) -> float:
    if not (1e-3 <= opening_pct <= 100 or (shut and opening_pct == 0)):
        span = "from 0 to 100" if shut else "above 0 and up to 100"
        raise InputError(f"opening = {opening_pct:g} is not an opening to work with. Give per cent, {span}.")
    return opening_pct


def cases_at(site: Site, level: Quantity | None, opening: float) -> list[Case]:
    level_m = site.reservoir.target if level is None else quantity("level", "length", level)
    require_opening(opening)
    return [Case(Throttle(SiphonModel(site, siphon)), level_m, opening) for siphon in site.siphons]


def plain(text: str) -> str:
    """Users' text on one line, with nothing that a terminal or a file format would act on."""
    return "".join(character if character.isprintable() else " " for character in text)


def chosen_siphon(site: Site, siphon_id: str | None) -> Siphon:
    """The siphon of that id; the first where none is named."""
    for siphon in site.siphons:
        if siphon_id in (None, siphon.id):
            return siphon
    ids = ", ".join(siphon.id for siphon in site.siphons)
    raise InputError(f'{site.id} has no siphon "{siphon_id}". Choose one of: {ids}.')
