"""The whole drawdown as the controller would run it, and what happens without the controller."""

from collections.abc import Sequence
from itertools import pairwise

from gateway.design.formulas import lift_limit
from gateway.design.results import Drawdown, DrawdownStep, PowerCut
from gateway.design.throttle import Throttle
from gateway.quantities.display import Display, duration
from gateway.site import Site
from gateway.site.hydraulics import SiphonModel, Storage, altitude

DAY_S = 86400.0
STEPS = 50
CAUSES = {
    "open": "fully open",
    "rate": "the rate limit",
    "max_flow": "the greatest flow",
    "vapour": "the vapour margin",
    "collapse": "the collapse limit",
    "submergence": "the submergence limit",
    "head": "the outlet's level",
    "inflow": "the inflow",
    "empty": "the bottom of the storage table",
}


class Forecast:
    """There is a throttle for each siphon, and each is laid `copies` times."""

    def __init__(self, site: Site, throttles: Sequence[Throttle], copies: int = 1) -> None:
        self.site = site
        self.throttles = throttles
        self.copies = copies
        self.inflow_m3_s = site.reservoir.inflow
        self.storage = Storage(site.reservoir.storage) if site.reservoir.storage else None

    def capacity(self, level_m: float) -> DrawdownStep:
        """The flow that every limit but the rate allows."""
        open_flow = flow = 0.0
        cause, most_held = "open", -1.0
        for throttle in self.throttles:
            wide_open = throttle.model.flow(level_m, self.site.outlet.level)
            safe, why = throttle.safe_flow(level_m, wide_open)
            open_flow += wide_open * self.copies
            flow += safe * self.copies
            if why != "open" and wide_open - safe > most_held:
                cause, most_held = why, wide_open - safe
        greatest = self.site.limits.max_flow
        if greatest is not None and flow > greatest:
            flow, cause = greatest, "max_flow"
        return DrawdownStep(level_m, open_flow, flow, cause, None)

    def steps(self, count: int = STEPS) -> list[DrawdownStep]:
        """Evenly spaced levels from the start to the target, with the time at which each is passed."""
        start_m, target_m = self.site.reservoir.level, self.site.reservoir.target
        count = count if start_m > target_m else 0
        levels = [start_m + (target_m - start_m) * i / count for i in range(count)] + [target_m]
        capacities = [self.capacity(level) for level in levels]
        elapsed_s: list[float | None] = [0.0 if self.storage else None]
        for upper, lower in pairwise(capacities):
            before, taken = elapsed_s[-1], self._time_between(upper, lower)
            elapsed_s.append(None if before is None or taken is None else before + taken)
        return [self._at_the_rate(step, time_s) for step, time_s in zip(capacities, elapsed_s, strict=True)]

    def days(self, count: int = STEPS) -> float | None:
        """None if the target is not reached."""
        time_s = self.steps(count)[-1].elapsed_s
        return None if time_s is None else time_s / DAY_S

    def _at_the_rate(self, step: DrawdownStep, elapsed_s: float | None) -> DrawdownStep:
        flow, cause, rate = step.flow_m3_s, step.limited_by, self.site.reservoir.max_drawdown_rate
        if rate is not None and self.storage is not None:
            # At a row of the table the surface that counts is the one below it.
            allowed = rate * self.storage.surface_m2(step.level_m - 1e-9) + self.inflow_m3_s
            if flow > allowed:
                flow, cause = allowed, "rate"
        return DrawdownStep(step.level_m, step.open_flow_m3_s, flow, cause, elapsed_s)

    def _time_between(self, upper: DrawdownStep, lower: DrawdownStep) -> float | None:
        net_upper, net_lower = upper.flow_m3_s - self.inflow_m3_s, lower.flow_m3_s - self.inflow_m3_s
        if self.storage is None or min(net_upper, net_lower) <= 0:
            return None
        rate, fall_m = self.site.reservoir.max_drawdown_rate, upper.level_m - lower.level_m
        rows = [level for level in self.storage.levels_m if lower.level_m < level < upper.level_m]
        time_s = 0.0
        for low_m, high_m in pairwise([lower.level_m, *rows, upper.level_m]):
            # The mean of the flows at the ends is exact for a flow that goes with the root of the head.
            net = net_lower + (net_upper - net_lower) * ((low_m + high_m) / 2 - lower.level_m) / fall_m
            volume_m3 = self.storage.volume_m3(high_m) - self.storage.volume_m3(low_m)
            time_s += max(volume_m3 / net, (high_m - low_m) / rate if rate else 0.0)
        return time_s

    def lowest_level(self) -> tuple[float | None, str]:
        """The level at which the safe flow no longer beats the inflow, and what ends it."""

        def falls(level_m: float) -> bool:
            return self.capacity(level_m).flow_m3_s > self.inflow_m3_s

        high_m = self.site.reservoir.level
        low_m = min(throttle.model.pipe.intake_m for throttle in self.throttles)
        if not falls(high_m):
            return None, self._ended_by(high_m)
        while high_m - low_m > 1e-4:
            middle_m = (low_m + high_m) / 2
            low_m, high_m = (low_m, middle_m) if falls(middle_m) else (middle_m, high_m)
        if self.storage and self.storage.volumes_m3[0] == 0 and high_m < self.storage.levels_m[0]:
            return self.storage.levels_m[0], "empty"
        return high_m, self._ended_by(low_m)

    def _ended_by(self, level_m: float) -> str:
        step = self.capacity(level_m)
        return "inflow" if step.flow_m3_s > 0 else step.limited_by


def drawdown(site: Site, throttles: Sequence[Throttle]) -> Drawdown:
    forecast, reservoir, show = Forecast(site, throttles), site.reservoir, Display(site.units)
    steps = forecast.steps()
    lowest_m, cause = forecast.lowest_level()
    reaches = forecast.capacity(reservoir.target).flow_m3_s > reservoir.inflow
    time_s, storage = steps[-1].elapsed_s if reaches else None, forecast.storage
    volume_m3 = storage.volume_m3(reservoir.level) - storage.volume_m3(reservoir.target) if storage else None

    target = show("length", reservoir.target)
    inflow = f"an inflow of {show('flow', reservoir.inflow)}" if reservoir.inflow else "no inflow"
    if not reaches:
        message = f"The target of {target} is not reached, with {inflow}."
    elif len(steps) == 1:
        message = "The reservoir starts at its target."
    elif time_s is None:
        message = f"The target of {target} can be reached. The time needs storage under [reservoir]."
    else:
        message = f"Reaching {target} takes {duration(time_s)}, with {inflow}."
    if lowest_m is None:
        message += f" The level cannot be lowered at all, because of {CAUSES[cause]}."
    else:
        message += (
            f" The lowest level that can be reached is {show('length', lowest_m)}, set by {CAUSES[cause]}."
        )
        lift_m = max(throttle.model.pipe.apex_m for throttle in throttles) - lift_limit(altitude(site))
        if lift_m > lowest_m:
            message += f" Below {show('length', lift_m)} the lift is past its limit."
    days = None if time_s is None else time_s / DAY_S
    return Drawdown(reaches, days, lowest_m, cause, reservoir.inflow, volume_m3, message, steps)


def power_cut(model: SiphonModel) -> PowerCut:
    """A siphon needs no power to run: where the level ends if nothing shuts it and nothing flows in."""
    site, siphon, pipe, show = model.site, model.siphon, model.pipe, Display(model.site.units)
    if siphon.discharge_valve and siphon.discharge_valve.spring_return:
        return PowerCut("pass", None, "In a power cut the spring shuts the discharge valve.")
    if siphon.vacuum_breaker and siphon.vacuum_breaker.normally_open:
        if site.reservoir.target <= model.invert_m:
            return PowerCut("pass", None, "In a power cut the vacuum breaker opens and stops the siphon.")
        ends = [(model.invert_m, "the water no longer spills over the apex")]
    else:
        ends = [(pipe.apex_m - model.boiling_vacuum_m, "the water boils at the apex")]
    ends += [
        (pipe.intake_m, "the intake draws air"),
        (max(site.outlet.level, pipe.outlet_m), "no head is left"),
    ]
    if site.reservoir.storage and site.reservoir.storage[0][1] == 0:
        ends.append((site.reservoir.storage[0][0], "the reservoir is empty"))
    level_m, cause = max(ends)
    below_m = site.reservoir.target - level_m
    sentence = f"In a power cut the siphon runs on until {cause}, at {show('length', level_m)}"
    if below_m <= 0:
        return PowerCut("pass", level_m, f"{sentence}, which is not below the target.")
    return PowerCut(
        "warn",
        level_m,
        f"{sentence}: {show('length', below_m)} below the target. "
        "A spring-return valve or a normally open vacuum breaker would stop it.",
    )
