"""One siphon under test: what should be true of it, and holding its outputs while watching."""

from collections.abc import Callable, Sequence
from statistics import fmean
from typing import NamedTuple

import numpy as np

from gateway.board.control_settings import control_settings
from gateway.board.wiring import channels
from gateway.quantities.display import Display
from gateway.samples import Sample
from gateway.selftest.link import OUTPUT_FLAGS, Interrupted, Link, Second
from gateway.site import Siphon, Site
from gateway.site.hydraulics import SiphonModel
from shared_model import messages

GRANT_S = 20  # beyond the pump's rest and the valves' travel, for the board to do what it is asked
STILL_VALVE_S = 8  # a slow stroke saves up its pulses over a few cycles
MEAN_S = 5


class HeldBack(Interrupted):
    """An interlock does not allow what the test asked for."""


class Staff(NamedTuple):
    """Elevations read from the staff gauges. None where none was read."""

    reservoir_m: float | None = None
    outlet_m: float | None = None


Until = Callable[[list[Second]], bool]


class Trial:
    def __init__(self, link: Link, site: Site, siphon: Siphon, staff: Staff, greatest_pct: int) -> None:
        self.link, self.site, self.siphon, self.staff = link, site, siphon, staff
        self.model = SiphonModel(site, siphon)
        self.loops = channels(site, siphon)
        self.show = Display(site.units)
        self.greatest_pct = greatest_pct
        self.level_m = site.reservoir.level if staff.reservoir_m is None else staff.reservoir_m
        self.tailwater_m = site.outlet.level if staff.outlet_m is None else staff.outlet_m
        self.zero_m = 0.0  # what the gauge reads with the pipe vented
        self.latest: Sample | None = None
        self._settings = settings = control_settings(site, siphon)
        self.fills: bool = settings["fill"]
        self.settle_s: int = settings["settle_s"]
        self.intake_s: int = settings["intake_ms"] // 1000
        self.stroke_s: int = settings["open_stroke_ms"] * 3 // 2000  # with the drive onto the seat

    @property
    def prime_s(self) -> float:
        """How long priming should take at this level. The estimate errs on the long side."""
        settings = self._settings
        over_target_m = self.level_m - self.site.reservoir.target
        return float(np.interp(over_target_m, settings["prime_levels_m"], settings["prime_times_s"]))

    @property
    def crest_m(self) -> float:
        """The vacuum at which water spills over the crest."""
        return self.model.invert_m - self.level_m

    @property
    def full_m(self) -> float:
        """The vacuum over a full chamber, with no flow."""
        return self.model.top_m - self.level_m

    def flow_vacuum_m(self, opening_pct: float) -> float:
        """What the flow at this opening should add to the gauge."""
        flow = self.model.flow(self.level_m, self.tailwater_m, opening_pct)
        return self.model.gauge_vacuum(self.level_m, flow) - self.full_m

    def vacuum_text(self, vacuum_m: float) -> str:
        return self.show("vacuum", vacuum_m * self.model.pascals_per_metre)

    def vacuums_m(self, seconds: Sequence[Second]) -> list[float]:
        readings = (second.sample.apex_vacuum_kpa for second in seconds)
        per_metre = self.model.pascals_per_metre / 1000
        found = [kpa / per_metre - self.zero_m for kpa in readings if kpa is not None]
        if not found:
            raise Interrupted("the vacuum gauge's reading was lost")
        return found

    def vacuum_m(self, seconds: Sequence[Second], mean_s: int = MEAN_S) -> float:
        """At the end of `seconds`."""
        return fmean(self.vacuums_m(seconds[-mean_s:]))

    def hold(self, flags: int, valve_pct: int, longest_s: float, until: Until | None = None) -> list[Second]:
        """The seconds for which the board held these outputs. The pump's rests are not among them."""
        held: list[Second] = []
        patience_s = self._settings["pump_rest_ms"] // 1000 + self.stroke_s + GRANT_S
        waited_s = 0
        while len(held) < longest_s and not (until and len(held) >= MEAN_S and until(held)):
            second = self.link.second(flags, valve_pct)
            self.latest = sample = second.sample
            if sample.state == messages.TESTING and sample.flags & OUTPUT_FLAGS == flags:
                held.append(second)
                waited_s = 0
            elif (waited_s := waited_s + 1) > patience_s:
                raise HeldBack(f"the controller does not allow it, because {self.why_held_back()}")
        return held

    def settle(self, valve_pct: int) -> list[Second]:
        """Some seconds at this opening, after the water column has come to its speed."""
        return self.hold(0, valve_pct, self.settle_s + 2 * MEAN_S)[-2 * MEAN_S :]

    def move_valve(self, valve_pct: int, flags: int = 0) -> float:
        """Returns the opening reached, which the interlocks may keep below the one asked."""

        def arrived(held: list[Second]) -> bool:
            openings = {second.sample.discharge_valve_pct for second in held[-STILL_VALVE_S:]}
            least_s = STILL_VALVE_S + (self.intake_s if openings == {0} and valve_pct else 0)
            return len(held) > least_s and len(openings) == 1

        held = self.hold(flags, valve_pct, 2 * self.stroke_s + self.intake_s + GRANT_S, arrived)
        if valve_pct == 0:  # the last of the stroke, onto the seat, does not show in the readings
            self.hold(flags, 0, self.stroke_s // 8)
        return held[-1].sample.discharge_valve_pct or 0.0

    def why_held_back(self) -> str:
        sample, show = self.latest, self.show
        assert sample is not None
        level_m, outlet_m = sample.reservoir_level_m, sample.outlet_level_m
        if level_m is None:
            return "it has no good reading of the reservoir"
        if level_m <= self.site.reservoir.target + self.site.control.restart_above:
            return f"the reservoir reads {show('length', level_m)}, which is not above the target"
        if sample.flags & messages.LOW_FLOAT:
            return "the low-level float reads low"
        if outlet_m is not None and level_m - outlet_m < 0.2:
            return f"the tailwater reads {show('length', outlet_m)}, which is not below the reservoir"
        return "a margin is used up: vapour, collapse, submergence or tailwater. Run `siphonctl check`"
