"""The simulated plant: a pond, its siphons and their instruments, with dynamics of its own."""

import heapq
import math
from bisect import bisect_right
from collections.abc import Sequence
from itertools import count
from typing import Any

import numpy as np

from gateway.board.wiring import channels
from gateway.errors import InputError
from gateway.site import Site
from gateway.site.pipework import DischargeValve
from simulator.plant.chance import Dice
from simulator.plant.conditions import conditions_at, grown, is_growing
from simulator.plant.draws import becalmed, draw
from simulator.plant.instruments import Instruments
from simulator.plant.sensor_errors import SensorErrors
from simulator.plant.siphon import REVIEW_S, TrueSiphon
from simulator.plant.vessel import Vessel
from simulator.plant.wear import Wear
from simulator.plant.weather import Weather
from simulator.scenario import Event, Scenario, event_from_dict, misfit
from simulator.terminals import Drive, Signals

__all__ = ["Plant", "TrueSiphon"]

OUTLET_POOL_LAG_S = 300.0
# A pond with no storage table gets upright sides, and an area that the open siphons would lower this fast.
ASSUMED_FALL_M_S = 0.6 / 86400


class Plant:
    """Call `signals` for each siphon, then `step`, once for every second.

    The attributes are the truth, for judging a run: nothing in them may reach a board or the gateway.
    """

    def __init__(self, site: Site, scenario: Scenario) -> None:
        scenario.require_fit(site)
        self.site = site
        self.scenario = scenario
        self.time_s = 0
        self.level_m = site.reservoir.level  # the mean over the pond
        self.sway_m = 0.0  # how far wind set-up and seiche lift the water at the intake
        self.tailwater_m = site.outlet.level
        self.inflow_m3_s = 0.0  # less evaporation
        self.flow_m3_s = 0.0  # of all the siphons, at their outlets
        self.inflow_m3 = self.moved_m3 = 0.0  # since the start
        self.notes: list[str] = []  # what had to be assumed
        self.begun: list[Event] = []  # commands and resets that have come due, for the caller to drain

        given, severity = scenario.plant, scenario.severity
        streams = [
            (np.random.default_rng([scenario.seed, i]), Dice(scenario.seed, i, severity))
            for i in range(len(site.siphons))
        ]
        self.siphons: list[TrueSiphon] = []
        for siphon, (random, dice) in zip(site.siphons, streams, strict=True):
            wear = Wear(given, dice, siphon.discharge_valve or DischargeValve(), siphon.diameter)
            self.siphons.append(TrueSiphon(site, siphon, draw(given, random, dice), wear, scenario.primed))
        self.pond = Vessel(self._storage(Dice(scenario.seed, None, severity)))
        self.volume_m3 = self.pond.volume(self.level_m)
        self.weather = weather = Weather(scenario, self.pond.surface(self.volume_m3), self.usual_flow_m3_s())
        self._sway = weather.sway_m() if weather.setup_m or weather.seiche_m else None
        self._wears = any(true.wear.changes for true in self.siphons)

        self.instruments: list[Instruments] = []
        for siphon, true, (random, dice) in zip(site.siphons, self.siphons, streams, strict=True):
            true.expose(weather)
            if weather.calm:
                true.draws = becalmed(true.draws, given)
            errors = SensorErrors(given, dice, weather, true.draws, channels(site, siphon))
            self.instruments.append(Instruments(site, siphon, true, random, errors, weather))

        self._order = count()
        self._waiting = sorted((event.at, next(self._order), event) for event in scenario.events)
        self.in_force: list[Event] = []
        self._inflow_times = [time_s for time_s, _ in scenario.inflow]
        self._pool_m = 0.0
        self._growing = False
        self._reviewed_s = self._next_review_s = 0
        self._review()
        for instruments in self.instruments:
            instruments.read(self.level_m, self.tailwater_m)

    def _storage(self, dice: Dice) -> list[tuple[float, float]]:
        if not self.site.reservoir.storage:
            return self._assumed_storage()
        size = 1 + dice.size("storage", self.scenario.plant.storage, -0.25, 0.25)
        return [(level_m, size * volume_m3) for level_m, volume_m3 in self.site.reservoir.storage]

    def usual_flow_m3_s(self) -> float:
        """What the siphons are meant to pass together, with no inflow."""
        site = self.site
        return min(
            sum(siphon.free_flow_m3_s for siphon in self.siphons),
            (site.reservoir.max_drawdown_rate or math.inf) * self.pond.surface(self.volume_m3),
            site.limits.max_flow or math.inf,
        )

    def _assumed_storage(self) -> list[tuple[float, float]]:
        area_m2 = max(sum(siphon.free_flow_m3_s for siphon in self.siphons) / ASSUMED_FALL_M_S, 10.0)
        self.notes.append(
            f"The site file has no storage table: assuming a pond of {area_m2:,.0f} m² with upright sides."
        )
        return [(self.level_m - 10, 0.0), (self.level_m, 10 * area_m2)]

    def signals(self, index: int) -> Signals:
        """What the wiring brings to this siphon's board now. The next step overwrites it."""
        return self.instruments[index].signals

    def step(self, drives: Sequence[Drive]) -> None:
        level_m, tailwater_m = self.level_m + self.sway_m, self.tailwater_m
        gain_m3, flow_m3_s = self.inflow_m3_s, 0.0
        for i, siphon in enumerate(self.siphons):
            gain_m3 -= siphon.step(drives[i], level_m, tailwater_m)
            flow_m3_s += siphon.column.outflow_m3_s
        self.flow_m3_s = flow_m3_s
        self.moved_m3 += flow_m3_s
        self.inflow_m3 += self.inflow_m3_s
        self.volume_m3 += gain_m3
        self.level_m = level_m = self.pond.level(self.volume_m3)
        self.time_s += 1
        if self.time_s >= self._next_review_s:
            self._review()
        if self._sway is not None:
            self.sway_m = next(self._sway)
            level_m += self.sway_m
        for instruments in self.instruments:
            instruments.read(level_m, self.tailwater_m)

    def inject(self, event: Event | dict[str, Any]) -> None:
        """Add an event, whose `at` and `until` count from now. Raises InputError."""
        if isinstance(event, dict):
            event = event_from_dict(event)
        if problem := misfit(event, self.site):
            raise InputError(f"event: {problem}")
        until = None if event.until is None else self.time_s + event.until
        event = event.model_copy(update={"at": self.time_s + event.at, "until": until})
        heapq.heappush(self._waiting, (event.at, next(self._order), event))
        self._review()

    def mend(self, fault: str | None = None) -> None:
        """End the faults of this name that are in force, or all of them."""
        self.in_force = [event for event in self.in_force if fault not in (None, event.fault)]
        self._growing = True
        self._review()

    def _review(self) -> None:
        now_s = self.time_s
        seconds, self._reviewed_s = now_s - self._reviewed_s, now_s
        if self._turn_events() or self._growing:
            self._growing = any(is_growing(event, now_s) for event in self.in_force)
            for siphon in self.siphons:
                own = [event for event in self.in_force if event.siphon in (None, siphon.id)]
                siphon.set_conditions(conditions_at(now_s, own, self.site.reservoir.water_temperature))
        for siphon, instruments in zip(self.siphons, self.instruments, strict=True):
            instruments.review(now_s)
            if self._wears:
                siphon.age(now_s, seconds, self.level_m - max(self.tailwater_m, siphon.pipe.outlet_m))
            siphon.review(self.level_m, seconds)

        if self.weather.pool:
            settled_m = self.weather.pool_m(self.flow_m3_s)
            self._pool_m += (settled_m - self._pool_m) * seconds / OUTLET_POOL_LAG_S
        self.inflow_m3_s = self.natural_gain_m3_s(now_s + REVIEW_S / 2, self.volume_m3)
        self.tailwater_m = self.site.outlet.level + self._pool_m
        due_s = min(now_s + REVIEW_S, self._waiting[0][0]) if self._waiting else now_s + REVIEW_S
        for event in self.in_force:
            if event.fault == "storm":
                self.inflow_m3_s += (event.rate or 0) * grown(event, now_s)
            elif event.fault == "tailwater_rise":
                self.tailwater_m += (event.height or 0) * grown(event, now_s)
            due_s = min(due_s, event.until or due_s)
        self._next_review_s = math.ceil(due_s)

    def _turn_events(self) -> bool:
        """End and begin the events that are due. Returns whether any did."""
        now_s, changed = self.time_s, False
        if self.in_force:
            lasting = [event for event in self.in_force if event.until is None or event.until > now_s]
            self.in_force, changed = lasting, len(lasting) < len(self.in_force)
        while self._waiting and self._waiting[0][0] <= now_s:
            event, changed = heapq.heappop(self._waiting)[2], True
            if event.command or event.fault == "board_reset":
                self.begun.append(event)
            elif event.fault != "prime_break" or event.until is not None:
                self.in_force.append(event)
            if event.fault == "prime_break":
                for siphon in self.siphons:
                    if event.siphon in (None, siphon.id):
                        siphon.break_prime()
        return changed

    def natural_gain_m3_s(self, time_s: float, volume_m3: float) -> float:
        """What the stream and the weather bring to the pond when it holds this much, events aside."""
        stream_m3_s = self._stream_m3_s(time_s)
        if not self.weather.changes_inflow:
            return stream_m3_s
        return self.weather.gain_m3_s(time_s, stream_m3_s, self.pond.surface(volume_m3))

    def _stream_m3_s(self, time_s: float) -> float:
        """The scenario's inflow, linear between its rows and level beyond them."""
        rows = self.scenario.inflow
        i = bisect_right(self._inflow_times, time_s)
        if i in (0, len(rows)):
            return rows[max(i - 1, 0)][1]
        (before_s, before), (after_s, after) = rows[i - 1], rows[i]
        return before + (after - before) * (time_s - before_s) / (after_s - before_s)
