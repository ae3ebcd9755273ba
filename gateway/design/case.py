"""One siphon at one level and opening: what every check starts from."""

from gateway.design.throttle import Throttle
from gateway.quantities.display import Display


class Case:
    def __init__(self, throttle: Throttle, level_m: float, opening_pct: float) -> None:
        self.model = model = throttle.model
        self.site = model.site
        self.siphon = model.siphon
        self.pipe = model.pipe
        self.throttle = throttle
        self.show = Display(model.site.units)
        self.level_m = level_m
        self.opening_pct = opening_pct
        self.tailwater_m = model.site.outlet.level
        self.head_m = self.pipe.head(level_m, self.tailwater_m)
        self.open_flow_m3_s = model.flow(level_m, self.tailwater_m)
        self.flow_m3_s = model.flow(level_m, self.tailwater_m, opening_pct)
        self.lowest_at_m, self.lowest_vacuum_m = self.pipe.lowest_pressure(level_m, self.flow_m3_s)
        self.free_outlet = self.pipe.outlet_m > self.tailwater_m

    def length(self, metres: float) -> str:
        return self.show("length", metres)

    def distance(self, metres: float) -> str:
        """A place along the pipe, without decimals that say nothing."""
        number, symbol = self.length(metres).split()
        return f"{float(number):z.1f}".removesuffix(".0") + f" {symbol}"

    def throttle_to(self, flow_m3_s: float) -> str:
        """The sentence that says how to get down to this flow; empty where no flow is small enough."""
        if flow_m3_s <= 0:
            return ""
        opening = self.throttle.opening_for(self.level_m, flow_m3_s)
        flow = self.show("flow", flow_m3_s)
        if opening is None:
            return f"Fit a discharge valve and throttle to {flow}."
        return f"Open the valve no further than {opening:g}% ({flow})."
