"""Which pipes would give a flow, or finish the drawdown in time, and pass the checks."""

import math
from collections.abc import Iterable, Mapping

from gateway.design.inputs import Quantity, SiteOrPath, as_site, chosen_siphon, quantity
from gateway.design.sizing.catalogue import PipeSize, standard_sizes
from gateway.design.sizing.results import Option, Sizing
from gateway.design.sizing.search import Search
from gateway.errors import InputError
from gateway.quantities.display import Display
from gateway.site import Site
from shared_model.pipe import area

MOST_PIPES = 20
MOST_SIZES = 100
BORES_M = (0.005, 5.0)

Sizes = Mapping[Quantity, float | None] | Iterable[Quantity | PipeSize]


def size(
    site: SiteOrPath,
    flow: Quantity | None = None,
    days: float | None = None,
    *,
    sizes: Sizes | None = None,
    siphon: str | None = None,
    level: Quantity | None = None,
    inflow: Quantity | None = None,
    max_pipes: int = 6,
) -> Sizing:
    """Find pipes that give `flow` in all at `level` (by default the target), or reach the target in `days`.

    The siphon named (by default the first) gives the route and everything but the diameter; the pipes
    found replace all of the site's. `sizes` lists inside diameters, or maps each to its price for a metre,
    in place of the material's standard sizes. With prices the cheapest comes first, without them the
    fewest pipes.
    """
    site = as_site(site, inflow)
    template = chosen_siphon(site, siphon)
    flow_m3_s = None if flow is None else quantity("flow", "flow", flow)
    level_m = site.reservoir.target if level is None else quantity("level", "length", level)
    _require_a_duty(site, flow_m3_s, days, max_pipes)
    search = Search(site, template, level_m, flow_m3_s, days)
    stock = standard_sizes(template, site.units) if sizes is None else _stock(sizes, Display(site.units))

    message = search.impossible()
    found = [] if message else list(search.options(stock, max_pipes))
    options = sorted((option for option in found if not option.failures), key=_rank)
    rejected = [option for option in found if option.failures]
    least_m, long_pipe_m = search.exact_diameters()
    return Sizing(
        ok=bool(options),
        site=site.id,
        siphon=template.id,
        level_m=level_m,
        flow_m3_s=flow_m3_s,
        days=days,
        least_diameter_m=least_m,
        long_pipe_diameter_m=long_pipe_m,
        options=options,
        rejected=rejected,
        message=message or ("" if options else search.why_none(stock[-1], rejected, max_pipes)),
    )


def _require_a_duty(site: Site, flow_m3_s: float | None, days: float | None, max_pipes: int) -> None:
    if (flow_m3_s is None) == (days is None):
        raise InputError('Give either a flow, such as --flow "60 L/s", or a time, such as --days 10.')
    if flow_m3_s is not None and flow_m3_s <= 0:
        raise InputError("The flow to size for must be above zero.")
    if days is not None and not 0 < days < math.inf:
        raise InputError(f"days = {days:g} is not a time to finish in. Give a number above zero.")
    if days is not None and not site.reservoir.storage:
        raise InputError(f"{site.id}: sizing for a number of days needs storage under [reservoir].")
    if days is not None and site.reservoir.level <= site.reservoir.target:
        raise InputError(f"{site.id}: the reservoir starts at its target. Size for a flow instead.")
    if not 1 <= max_pipes <= MOST_PIPES:
        raise InputError(f"The number of pipes to try runs from 1 to {MOST_PIPES}, not {max_pipes}.")


def _stock(sizes: Sizes, show: Display) -> list[PipeSize]:
    stock: dict[float, PipeSize] = {}
    for entry in sizes:
        if not isinstance(entry, PipeSize):
            entry = PipeSize(
                quantity("size", "length", entry), sizes[entry] if isinstance(sizes, Mapping) else None
            )
        name = entry.name or show("diameter", entry.diameter_m)
        if not BORES_M[0] <= entry.diameter_m <= BORES_M[1]:
            raise InputError(f"A bore of {name} is no siphon pipe. Check the number and its unit.")
        if entry.price_per_m is not None and not 0 <= entry.price_per_m < 1e12:
            raise InputError(f"The price of {name} is {entry.price_per_m:g}. Give a price of zero or more.")
        if stock.setdefault(entry.diameter_m, entry._replace(name=name)).price_per_m != entry.price_per_m:
            raise InputError(f"{name} is listed with two prices. Keep one.")
    if not 1 <= len(stock) <= MOST_SIZES:
        raise InputError(f"List from 1 to {MOST_SIZES} pipe sizes, not {len(stock)}.")
    unpriced = [entry.name for entry in stock.values() if entry.price_per_m is None]
    if 0 < len(unpriced) < len(stock):
        raise InputError(f"There is no price for {', '.join(unpriced)}. Price every size, or none.")
    return sorted(stock.values())


def _rank(option: Option) -> tuple[float, int, int, float]:
    volume_m3 = sum(area(reach.diameter_m) * reach.length_m for reach in option.reaches)
    return option.cost or 0.0, option.count, len(option.reaches), volume_m3
