"""One siphon under test: what should be true of it, and holding its outputs while watching."""

import math
from collections.abc import Callable, Sequence
from statistics import fmean
from typing import NamedTuple

import numpy as np

from gateway.board.control_settings import control_settings
from gateway.board.wiring import channels
from gateway.design.throttle import Throttle
from gateway.quantities.display import Display
from gateway.samples import Sample
from gateway.selftest.link import OUTPUT_FLAGS, Interrupted, Link, Second
from gateway.site import Siphon, Site
from gateway.site.hydraulics import SiphonModel
from shared_model import messages

GRANT_S = 20  # beyond the pump's rest and the valves' travel, for the board to do what it is asked
STILL_VALVE_S = 8  # beyond the pause to reverse, and those that keep the surge down
PAUSE_ROUNDING_S = 2  # a pulse and its pause each take whole cycles
MEAN_S = 5
UNTIMED_VALVE = 0.8  # of a safe opening, since a stroke may take a fifth less than its label says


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
        valve = siphon.discharge_valve
        assert valve is not None
        self.has_positioner = valve.actuator == "4-20mA"
        strokes_s = (valve.travel_time, valve.closing_time or valve.travel_time)
        # The controller may pause in a closing, and drives on for half a stroke at an end stop.
        paused_s = max(0.0, settings["stroke_ms"] / 1000 - strokes_s[1])
        pulse_part = max(0.1, 2 * valve.shortest_pulse / strokes_s[1])
        pause_s = paused_s and pulse_part * paused_s + PAUSE_ROUNDING_S
        self.stroke_s = math.ceil(1.5 * (max(strokes_s) + pause_s / pulse_part)) + STILL_VALVE_S
        self._still_s = math.ceil(pause_s + valve.reversal_pause) + STILL_VALVE_S
        # In whole per cent, as the board takes it.
        self.least_move_pct = int(100 * max(valve.shortest_pulse - valve.start_delay, 0) / min(strokes_s)) + 1

    @property
    def prime_s(self) -> float:
        """How long priming should take at this level. The estimate errs on the long side."""
        settings = self._settings
        over_target_m = self.level_m - self.site.reservoir.target
        return float(np.interp(over_target_m, settings["prime_levels_m"], settings["prime_times_s"]))

    @property
    def flowing_pct(self) -> int:
        """The greatest opening while water flows: within the design's limits, at this level."""
        throttle = Throttle(self.model)
        safe_m3_s, _ = throttle.safe_flow(self.level_m, self.model.flow(self.level_m, self.site.outlet.level))
        safe_pct = throttle.opening_for(self.level_m, safe_m3_s) or 0.0
        if safe_pct < 100:
            safe_pct = max(safe_pct * UNTIMED_VALVE, 2 * self.least_move_pct)
        return min(self.greatest_pct, int(safe_pct))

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

    def watch(self, longest_s: int, until: Callable[[Sample], bool] | None = None) -> list[Second]:
        """Seconds with nothing asked for, whatever the board does in them."""
        seen: list[Second] = []
        while len(seen) < longest_s and not (until and seen and until(seen[-1].sample)):
            seen.append(self.link.second(0, 0))
            self.latest = seen[-1].sample
        return seen

    def settle(self, valve_pct: int) -> list[Second]:
        """Some seconds at this opening, after the water column has come to its speed."""
        return self.hold(0, valve_pct, self.settle_s + 2 * MEAN_S)[-2 * MEAN_S :]

    def move_valve(self, valve_pct: int, flags: int = 0) -> float:
        """Returns the opening reached, which the interlocks may keep below the one asked."""
        return self.stroke(valve_pct, flags)[-1]

    def stroke(self, valve_pct: int, flags: int) -> list[float]:
        """Move the valve. Returns the board's count of its position before, and in each second since."""
        counts = [(self.latest and self.latest.discharge_valve_pct) or 0.0]

        def arrived(held: list[Second]) -> bool:
            openings = [second.sample.discharge_valve_pct or 0.0 for second in held]
            if all(abs(opening - valve_pct) < 0.15 for opening in openings[-2:]):
                return True
            still_s = self._still_s + (self.intake_s if openings[-1] == 0 else 0)
            return len(held) > still_s and len(set(openings[-still_s:])) == 1

        held = self.hold(flags, valve_pct, 2 * self.stroke_s + self.intake_s + GRANT_S, arrived)
        counts += [second.sample.discharge_valve_pct or 0.0 for second in held]
        if counts[-1] in (0, 100) and counts[-1] != counts[0]:  # the drive on to the end stop does not show
            self.hold(flags, valve_pct, self.stroke_s - len(held))
        elif self.has_positioner:  # its signal is there at once, and the valve follows
            self.hold(flags, valve_pct, abs(counts[-1] - counts[0]) / 100 * self.stroke_s - len(held))
        return counts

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
        if sample.state == messages.BREAKING:
            return "it is letting air in to stop the siphon. The journal will say why"
        if outlet_m is not None and level_m - outlet_m < 0.2:
            return f"the tailwater reads {show('length', outlet_m)}, which is not below the reservoir"
        return "a margin is used up: vapour, collapse, submergence or tailwater. Run `siphonctl check`"
