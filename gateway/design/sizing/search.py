"""The search through numbers and sizes of pipe."""

import math
from bisect import bisect_left
from collections import Counter
from collections.abc import Iterator

from gateway.design import formulas
from gateway.design.case import Case
from gateway.design.checks.every import run_checks
from gateway.design.comparison import coefficient_for
from gateway.design.drawdown import CAUSES, DAY_S, Forecast
from gateway.design.results import Check
from gateway.design.sizing.catalogue import PipeSize
from gateway.design.sizing.layout import Layout, Route
from gateway.design.sizing.results import Option, Reach
from gateway.design.throttle import Throttle
from gateway.quantities.display import FOOT_M, Display
from gateway.site import Siphon, Site
from gateway.site.hydraulics import SiphonModel
from shared_model.pipe import area

WIDER_TRIED = 3  # sizes from the smallest that would do: wider ones only clear air worse
NARROWER_TRIED = 3  # sizes below it, for the last reach of a two-diameter line
LEAST_NARROW_SHARE = 0.1  # of the length: a shorter reach does not pay for its reducer
SEARCH_STEPS = 10  # levels in a forecast while searching; what is found is forecast in full


class Search:
    def __init__(
        self, site: Site, siphon: Siphon, level_m: float, flow_m3_s: float | None, days: float | None
    ) -> None:
        self.site, self.level_m, self.flow_m3_s, self.days = site, level_m, flow_m3_s, days
        self.route, self.sketch = Route(siphon), Route(siphon, sketch=True)
        self.model = SiphonModel(site, siphon)
        self.show = Display(site.units)
        self.cut_m = 1.0 if site.units == "si" else 5 * FOOT_M  # a reach's length is a multiple of this

    def impossible(self) -> str:
        """Why no pipe at all can do it; empty if one might."""
        reservoir, greatest, show = self.site.reservoir, self.site.limits.max_flow, self.show
        if self.model.pipe.head(self.level_m, self.site.outlet.level) <= 0:
            return f"No pipe will do: the outlet is not below {show('length', self.level_m)}."
        if self.flow_m3_s is not None and greatest is not None and self.flow_m3_s > greatest:
            return f"No pipe will do: the site's max_flow is {show('flow', greatest)}."
        if self.days is not None and reservoir.max_drawdown_rate:
            least = (reservoir.level - reservoir.target) / reservoir.max_drawdown_rate / DAY_S
            if least > self.days * (1 + 1e-9):
                rate = show("rate", reservoir.max_drawdown_rate)
                return f"No pipe will do: at the allowed {rate} the drawdown takes {least:.2f} days."
        return ""

    def why_none(self, widest: PipeSize, rejected: list[Option], max_pipes: int) -> str:
        if rejected:
            name, _ = Counter(name for option in rejected for name in option.failures).most_common(1)[0]
            mend = next(option.mend for option in rejected if name in option.failures)
            return f"Every line that is large enough fails a check, most often {name}. {mend}"
        layout = Layout(max_pipes, widest)
        forecast = Forecast(self.site, [self._built(self.sketch, layout)], max_pipes)
        most, show = forecast.capacity(self.level_m), self.show
        if most.flow_m3_s <= 0:
            where = f"at {show('length', self.level_m)} no flow keeps within {CAUSES[most.limited_by]}"
            return f"No pipe will do: {where}. {self._option(layout).mend}"
        days = None if self.days is None else forecast.days()
        gives = show("flow", most.flow_m3_s) + ("" if days is None else f", which takes {days:.1f} days")
        if most.limited_by == "max_flow":
            return f"No pipe will do: the site's max_flow is {gives}."
        return f"Nothing is large enough: {max_pipes} of {widest.name} give {gives}. Allow more, or larger."

    def options(self, stock: list[PipeSize], max_pipes: int) -> Iterator[Option]:
        """For each number of pipes, the best of one diameter and the best of two."""
        for count in range(1, max_pipes + 1):
            first = bisect_left([Layout(count, pipe) for pipe in stock], True, key=self._enough)
            if first == len(stock):
                continue
            wides, narrows = stock[first : first + WIDER_TRIED], stock[max(first - NARROWER_TRIED, 0) : first]
            # A price list need not rise with size, so any wider pipe that is cheaper is tried too.
            price = stock[first].price_per_m or 0.0
            bargains = [pipe for pipe in stock[first + WIDER_TRIED :] if (pipe.price_per_m or 0.0) < price]
            singles = [Layout(count, pipe) for pipe in wides + bargains]
            single = self._best(singles)
            yield single or self._option(singles[0])
            lines = (self._shortest_wide(count, wide, narrow, single) for wide in wides for narrow in narrows)
            if double := self._best([line for line in lines if line]):
                yield double
            if first == 0 and single:
                return

    def _best(self, layouts: list[Layout]) -> Option | None:
        for layout in sorted(layouts, key=lambda layout: self._outlay(self.route.lengths(layout))):
            if not (option := self._option(layout)).failures and self._meets(option.flow_m3_s, option.days):
                return option
        return None

    def _outlay(self, lengths: list[tuple[PipeSize, float]]) -> float:
        """The price of one line; without prices its volume, which the weight of its wall follows."""
        return sum(
            (area(pipe.diameter_m) if pipe.price_per_m is None else pipe.price_per_m) * length_m
            for pipe, length_m in lengths
        )

    def _saves(self, line: Layout, single: Option) -> bool:
        lengths = self.route.lengths(line)
        total_m = self.model.pipe.length_m
        plain = area(single.diameter_m) * total_m if single.cost is None else single.cost / single.count
        return lengths[1][1] >= LEAST_NARROW_SHARE * total_m and self._outlay(lengths) < plain

    def _shortest_wide(
        self, count: int, wide: PipeSize, narrow: PipeSize, rival: Option | None
    ) -> Layout | None:
        """The least wide pipe that is still enough, and saves on the rival. It always runs past the apex."""
        start_m, end_m = self.route.distances[0], self.route.distances[-1]
        cuts = range(
            math.floor((self.route.apex_m - start_m) / self.cut_m) + 1,
            math.ceil((end_m - start_m) / self.cut_m - 1e-6),
        )

        def line(cut: int) -> Layout:
            return Layout(count, wide, narrow, start_m + cut * self.cut_m)

        if rival is not None:
            cuts = cuts[: bisect_left(cuts, True, key=lambda cut: not self._saves(line(cut), rival))]
        if not cuts or not self._enough(line(cuts[-1])):
            return None
        return line(cuts[bisect_left(cuts, True, key=lambda cut: self._enough(line(cut)))])

    def _meets(self, flow_m3_s: float, days: float | None) -> bool:
        if self.days is None:
            return flow_m3_s >= (self.flow_m3_s or 0.0)
        return days is not None and days <= self.days * (1 + 1e-9)

    def _built(self, route: Route, layout: Layout) -> Throttle:
        return Throttle(SiphonModel(self.site, route.laid(layout)))

    def _enough(self, layout: Layout) -> bool:
        throttle = self._built(self.sketch, layout)
        if self.days is not None:
            return self._meets(0.0, Forecast(self.site, [throttle], layout.count).days(SEARCH_STEPS))
        return self._meets(layout.count * self._as_run(throttle).flow_m3_s, None)

    def _as_run(self, throttle: Throttle) -> Case:
        """Opened as far as the controller would open it."""
        open_flow = throttle.model.flow(self.level_m, self.site.outlet.level)
        opening_pct = throttle.opening_for(self.level_m, throttle.safe_flow(self.level_m, open_flow)[0])
        return Case(throttle, self.level_m, 100.0 if opening_pct is None else opening_pct)

    def _option(self, layout: Layout) -> Option:
        case = self._as_run(self._built(self.route, layout))
        checks = run_checks(case)
        lengths = self.route.lengths(layout)
        cost = None if layout.wide.price_per_m is None else layout.count * self._outlay(lengths)
        failed = [check for check in checks if check.status == "fail"]
        return Option(
            count=layout.count,
            diameter_m=layout.wide.diameter_m,
            reaches=[Reach(pipe.name, pipe.diameter_m, length_m) for pipe, length_m in lengths],
            flow_m3_s=layout.count * case.flow_m3_s,
            opening_pct=case.opening_pct,
            days=Forecast(self.site, [case.throttle], layout.count).days(),
            cost=cost,
            cost_per_m=None if cost is None else cost / case.pipe.length_m,
            warnings=[check.name for check in checks if check.status == "warn"],
            failures=[check.name for check in failed],
            mend=_mends(
                failed
                if case.flow_m3_s
                else [c for c in checks if c.name in ("vapour", "collapse", "submergence")]
            ),
        )

    def exact_diameters(self) -> tuple[float | None, float | None]:
        """The bore of one open pipe that gives just the flow asked: solved, and by PFRA's long-pipe form."""
        head_m = self.model.pipe.head(self.level_m, self.site.outlet.level)
        if self.flow_m3_s is None or head_m <= 0:
            return None, None
        narrow_m, wide_m = 1e-3, 1e3
        for _ in range(30):
            middle_m = math.sqrt(narrow_m * wide_m)
            model = SiphonModel(self.site, self.sketch.laid(Layout(1, PipeSize(middle_m))))
            if model.flow(self.level_m, self.site.outlet.level) < self.flow_m3_s:
                narrow_m = middle_m
            else:
                wide_m = middle_m
        c = coefficient_for(model, "hazen-williams")
        return wide_m, formulas.long_pipe_diameter(self.flow_m3_s, head_m, model.pipe.length_m, c)


def _mends(checks: list[Check]) -> str:
    return " ".join(f"{check.message} {check.mend}" for check in checks if check.mend)
