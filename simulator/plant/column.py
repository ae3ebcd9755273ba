"""The water and the air in one pipe, a second at a time.

Two rigid columns of water, one in each leg, hang from one isothermal pocket of air and vapour. Every
step is implicit, so it is stable on any pipe. The step is one second, so a flow is also a volume.
Air is counted as its volume times its own pressure in metres of water.
"""

from collections.abc import Callable
from math import inf, sqrt

from simulator.plant.physics import Fluid, G, orifice_speed
from simulator.plant.pipework import Pipework

SHUT = 1e30  # the resistance of a shut valve
FILL_PUMP_HEAD_M = 3.0  # the pressure in the chamber at which a fill pump delivers nothing
# Air that a plunging flow takes down the leg, by volume of water, for each multiple of the bubble flow
# number beyond the first, and at most. Assumed: no general law is known.
SWEEP_RATIO, MOST_SWEPT = 0.002, 0.02
GLUG_HEAD = 0.25  # diameters of head at a free outlet, below which air runs up it: a Froude number of 0.7


class Column:
    def __init__(
        self, pipe: Pipework, fluid: Fluid, level_m: float, tailwater_m: float, primed: bool
    ) -> None:
        self.pipe = pipe
        self.fluid = fluid

        # What the equipment sets.
        self.intake_resistance = 0.0  # beyond the pipe's own
        self.outlet_resistance = SHUT
        self.outlet_open = False  # to air: a seat that weeps is wet, and lets none in
        self.trapped_m = 0.0  # the head that air at a second high point costs
        self.foot_valve = False
        self.air_inflow_m3_s = 0.0  # free air, while there is a vacuum to draw it
        self.vent_m2 = 0.0  # holes from the chamber to the open air
        self.pump_m3_s = 0.0  # the vacuum pump, at no vacuum
        self.ultimate_m = fluid.boiling_m
        self.fill_m3_s = 0.0
        self.sealed = True  # no vent, no pump and no shut intake

        # The state.
        self.inflow_m3_s = self.outflow_m3_s = 0.0
        if primed:
            self.inlet_water_m3, self.air_m3 = pipe.inlet_m3, pipe.float_m3
            self.rest_water_m3 = pipe.rest_m3 - pipe.float_m3
            self.vacuum_m = min(pipe.rest.level(self.rest_water_m3) - level_m, fluid.boiling_m - 0.1)
        else:
            self.inlet_water_m3 = min(max(pipe.inlet.volume(level_m), 0.0), pipe.inlet_m3)
            self.rest_water_m3 = min(max(pipe.rest.volume(tailwater_m), 0.0), pipe.crest_m3)
            self.air_m3 = pipe.inlet_m3 + pipe.rest_m3 - self.inlet_water_m3 - self.rest_water_m3
            self.vacuum_m = 0.0
        self.max_vacuum_m = self.vacuum_m
        self.air = (fluid.boiling_m - self.vacuum_m) * self.air_m3
        self.air_in = self.air_out = 0.0  # since the start
        self._slope = -1.0  # of the last search, to start the next

    def step(self, level_m: float, tailwater_m: float) -> float:
        """One second. Returns the water taken from the reservoir; `outflow_m3_s` left by the outlet."""
        pipe = self.pipe
        before = self.inflow_m3_s
        if not pipe.tuned_from <= abs(before) <= pipe.tuned_to:
            pipe.tune(abs(before))
        if not self.sealed or self.air_m3 > pipe.chamber_m3 or level_m < pipe.intake_m:
            return self.step_apart(level_m, tailwater_m)

        # Nearly all of a run is spent here: one column, under a pocket that stays in the chamber.
        valve = self.outlet_resistance
        squared = before * before
        if (
            abs(before - self.outflow_m3_s) > 1e-3 * pipe.bore_m2
            or (self.foot_valve and before < 0.05 * pipe.bore_m2)
            or (
                tailwater_m < pipe.outlet_m
                and self.outlet_open
                and (valve + pipe.outlet_head) * squared < GLUG_HEAD * pipe.outlet_diameter_m
            )
        ):
            return self.step_apart(level_m, tailwater_m)
        inertia = pipe.inlet_inertia + pipe.outlet_inertia
        push = inertia * before + level_m - (tailwater_m if tailwater_m > pipe.outlet_m else pipe.outlet_m)
        push -= self.trapped_m
        resistance = pipe.to_end + self.intake_resistance + valve
        flow = 2 * push / (inertia + sqrt(inertia * inertia + 4 * resistance * abs(push)))
        squared = flow * abs(flow)
        # The vacuum at any height in the crest is that height plus this.
        suction_m = (pipe.to_apex + self.intake_resistance) * squared - level_m
        suction_m += pipe.inlet_inertia * (flow - before)
        fluid = self.fluid
        gained = self.air_inflow_m3_s * fluid.atmosphere_m
        if self.vacuum_m < 1:
            gained *= max(self.vacuum_m, 0.0)
        air = self.air + gained
        at_top_m = fluid.boiling_m - suction_m - pipe.top_m  # the air's pressure, were the chamber full
        air_m3 = 2 * air / (at_top_m + sqrt(at_top_m * at_top_m + 4 * air / pipe.chamber_m2))
        if air_m3 > pipe.chamber_m3:
            return self.step_apart(level_m, tailwater_m)

        displaced_m3 = air_m3 - self.air_m3
        self.air, self.air_m3 = air, air_m3
        self.air_in += gained
        self.rest_water_m3 -= displaced_m3
        self.inflow_m3_s = self.outflow_m3_s = flow
        self.vacuum_m = vacuum_m = fluid.boiling_m - air / air_m3
        peak_m = suction_m + pipe.peak_m + pipe.apex_to_peak * squared
        self.max_vacuum_m = peak_m if peak_m > vacuum_m else vacuum_m
        return flow - displaced_m3

    def step_apart(self, level_m: float, tailwater_m: float) -> float:
        """The general step: find the vacuum at which both columns leave the air just the room it needs."""
        pipe, boiling_m = self.pipe, self.fluid.boiling_m
        surface_m = pipe.rest.level(self.rest_water_m3)
        # Water crosses the crest at about critical depth. The legs are one where the surface is above that.
        spill = max(self.inflow_m3_s, 1e-4 * pipe.bore_m2)
        depth_m = min(sqrt(spill / sqrt(G * pipe.apex_diameter_m)), pipe.apex_diameter_m)
        joined = surface_m >= pipe.invert_m + depth_m
        water = self._water_law(level_m, tailwater_m, surface_m, depth_m / spill, joined)
        air = self._air_law(level_m, tailwater_m, surface_m)
        tried = (0.0,) * 6

        def surplus(trial_m: float) -> float:
            nonlocal tried
            inflow, filled, outflow = water(trial_m)
            gain_m3 = inflow + filled - outflow
            if joined:  # the trial was for the old surface, and the vacuum moves with the new one
                trial_m += max(pipe.rest.level(self.rest_water_m3 + gain_m3), pipe.invert_m) - surface_m
            gained, lost = air(trial_m)
            tried = (inflow, filled, outflow, trial_m, gained, lost)
            return max(boiling_m - trial_m, 0.0) * (self.air_m3 - gain_m3) - (self.air + gained - lost)

        self._slope = _find_zero(surplus, self.vacuum_m, self._slope, 1e-7 * self.air)
        inflow, filled, outflow, self.vacuum_m, gained, lost = tried
        self.air += gained - lost
        self.air_in += gained
        self.air_out += lost
        self.inflow_m3_s, self.outflow_m3_s = inflow, outflow
        self._move_water(inflow + filled, outflow)
        self.max_vacuum_m = self.vacuum_m
        if joined:
            above_m = pipe.peak_m - pipe.rest.level(self.rest_water_m3)
            self.max_vacuum_m += max(above_m + pipe.apex_to_peak * inflow * outflow, 0.0)
        return inflow + filled

    def _move_water(self, entered_m3: float, left_m3: float) -> None:
        pipe = self.pipe
        inlet_m3, rest_m3 = self.inlet_water_m3 + entered_m3, self.rest_water_m3 - left_m3
        # Water over the crest goes to whichever side has room for it.
        crossing_m3 = max(inlet_m3 - pipe.inlet_m3, -max(rest_m3 - pipe.crest_m3, 0.0))
        self.inlet_water_m3, self.rest_water_m3 = inlet_m3 - crossing_m3, rest_m3 + crossing_m3
        self.air_m3 += left_m3 - entered_m3

    def _water_law(
        self, level_m: float, tailwater_m: float, surface_m: float, depth_per_flow: float, joined: bool
    ) -> Callable[[float], tuple[float, float, float]]:
        """From a vacuum to the flows under it: (at the intake, from a fill pump, at the outlet)."""
        pipe = self.pipe
        inlet_inertia, outlet_inertia = pipe.inlet_inertia, pipe.outlet_inertia
        inlet_resistance = pipe.to_apex + self.intake_resistance
        outlet_resistance = pipe.to_end - pipe.to_apex + pipe.apex_head + self.outlet_resistance
        regained_m = pipe.apex_head * max(min(self.inflow_m3_s, self.outflow_m3_s), 0.0) ** 2
        inlet_push = inlet_inertia * self.inflow_m3_s + level_m
        outlet_push = outlet_inertia * self.outflow_m3_s + surface_m + regained_m
        outlet_push -= max(tailwater_m, pipe.outlet_m) + self.trapped_m
        least_inflow = 0.0 if self.foot_valve else -self.inlet_water_m3
        most_inflow = inf if level_m >= pipe.intake_m else 0.0
        least_outflow = -inf if tailwater_m >= pipe.outlet_m else 0.0
        fill_m3_s, held_m3 = self.fill_m3_s, self.rest_water_m3
        room_m3 = pipe.inlet_m3 - self.inlet_water_m3
        inlet_surface_m = inlet_give = outlet_give = 0.0
        if not joined:
            # How far a surface rises for each m^3. Overstating it on a flat reach only damps the sloshing.
            inlet_give = 1 / min(
                max(pipe.inlet.surface(self.inlet_water_m3), pipe.float_m3), 4 * pipe.bore_m2
            )
            outlet_give = 1 / min(max(pipe.rest.surface(held_m3), pipe.float_m3), 4 * pipe.bore_m2)
            inlet_surface_m = min(pipe.inlet.level(self.inlet_water_m3), pipe.invert_m)

        def flows(vacuum_m: float) -> tuple[float, float, float]:
            filled = fill_m3_s and fill_m3_s * min(max(1 + vacuum_m / FILL_PUMP_HEAD_M, 0.0), 1.0)
            push = inlet_push + vacuum_m
            if joined:
                inflow = _flow(push - surface_m, inlet_inertia, inlet_resistance)
            else:
                lift_m = inlet_surface_m + filled * inlet_give
                inflow = _flow(push - lift_m, inlet_inertia + inlet_give, inlet_resistance)
                if inflow + filled > room_m3:
                    over = _flow(push - pipe.invert_m, inlet_inertia + depth_per_flow, inlet_resistance)
                    inflow = max(over, room_m3 - filled)
            inflow = min(max(inflow, least_inflow), most_inflow)
            spilled = max(inflow + filled - room_m3, 0.0)
            push = outlet_push - vacuum_m + spilled * outlet_give
            outflow = _flow(push, outlet_inertia + outlet_give, outlet_resistance)
            return inflow, filled, min(max(outflow, least_outflow), held_m3 + spilled)

        return flows

    def _air_law(
        self, level_m: float, tailwater_m: float, surface_m: float
    ) -> Callable[[float], tuple[float, float]]:
        """From a vacuum to the air that would come and go under it."""
        pipe = self.pipe
        atmosphere_m, boiling_m = self.fluid.atmosphere_m, self.fluid.boiling_m
        drawn_m3_s, pump_m3_s, ultimate_m = self.air_inflow_m3_s, self.pump_m3_s, self.ultimate_m
        vent_m2, mouth_m2, glugged_m3_s = self.vent_m2, 0.0, 0.0
        if level_m < pipe.intake_m and self.intake_resistance < SHUT:
            vent_m2 += _opening(pipe.intake_head + self.intake_resistance)
        standing_m = surface_m - pipe.outlet_m
        if tailwater_m < pipe.outlet_m and self.outlet_open:
            mouth_m2 = _opening(pipe.outlet_head + self.outlet_resistance)
            if standing_m < pipe.outlet_diameter_m / 2:
                vent_m2, mouth_m2 = vent_m2 + mouth_m2, 0.0
            friction_m = (pipe.to_end - pipe.to_apex - pipe.outlet_head) * self.outflow_m3_s**2
            friction_m += self.trapped_m
            slack = 1 - (standing_m - self.vacuum_m - friction_m) / (GLUG_HEAD * pipe.outlet_diameter_m)
            glugged_m3_s = 0.2 * mouth_m2 * sqrt(G * pipe.outlet_diameter_m) * min(max(slack, 0.0), 1.0)

        swept = 0.0
        exposed_m3 = self.air_m3 - pipe.chamber_m3  # the flow cannot reach what is in the chamber
        through = min(self.inflow_m3_s, self.outflow_m3_s)
        if exposed_m3 > 0 and through > pipe.bubble_flow_m3_s:
            ratio = min(SWEEP_RATIO * ((through / pipe.bubble_flow_m3_s) ** 2 - 1), MOST_SWEPT)
            swept = min(ratio * through, 0.2 * exposed_m3) / self.air_m3 * self.air
        kept = self.air - swept

        def exchange(vacuum_m: float) -> tuple[float, float]:
            entering = glugged_m3_s + drawn_m3_s * min(max(vacuum_m, 0.0), 1.0)
            leaving = pump_m3_s and pump_m3_s * max(1 - vacuum_m / ultimate_m, 0.0)
            if vent_m2:
                vented = vent_m2 * orifice_speed(vacuum_m)
                entering, leaving = entering + max(vented, 0.0), leaving - min(vented, 0.0)
            if mouth_m2 and vacuum_m > standing_m:
                entering += mouth_m2 * orifice_speed(vacuum_m - standing_m)
            gained = entering * atmosphere_m
            if not leaving:
                return gained, swept
            until_the_float_shuts = kept + gained - max(boiling_m - vacuum_m, 0.01) * pipe.float_m3
            return gained, swept + min(leaving * atmosphere_m, max(until_the_float_shuts, 0.0))

        return exchange


def _flow(push_m: float, inertia: float, resistance: float) -> float:
    """The root of inertia Q + resistance Q |Q| = push."""
    return 2 * push_m / (inertia + sqrt(inertia * inertia + 4 * resistance * abs(push_m)))


def _opening(resistance: float) -> float:
    """The area of the hole that has this resistance."""
    return 1 / sqrt(2 * G * resistance)


def _find_zero(falling: Callable[[float], float], x: float, slope: float, tolerance: float) -> float:
    """Secant steps kept inside a bracket. The last call is at the zero; returns the slope there."""
    low, high, reach = -inf, inf, 0.25
    y = falling(x)
    for attempt in range(200):
        if abs(y) <= tolerance or high - low < 1e-12:
            break
        low, high = (x, high) if y > 0 else (low, x)
        guess = x - y / slope
        if high - low == inf:
            guess = x + (reach if y > 0 else -reach) if attempt > 5 else min(max(guess, x - reach), x + reach)
            reach *= 2
        elif not low < guess < high or (attempt > 5 and attempt % 2):
            guess = (low + high) / 2
        if guess == x:
            break
        answer = falling(guess)
        if (answer - y) * (guess - x) < 0:
            slope = (answer - y) / (guess - x)
        x, y = guess, answer
    return slope
