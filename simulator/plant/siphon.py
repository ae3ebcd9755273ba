"""One true siphon: its pipe, valves and pump, and what the weather and the faults do to them."""

import math

from gateway.site import Siphon, Site
from gateway.site.hydraulics import altitude, valve_points
from gateway.site.pipework import DischargeValve, Priming
from simulator.plant.column import SHUT, Column
from simulator.plant.conditions import Conditions
from simulator.plant.draws import Draws
from simulator.plant.motor import Motor
from simulator.plant.physics import Fluid, G, circle
from simulator.plant.pipework import Pipework
from simulator.plant.valve import INTAKE_CURVE, Valve
from simulator.plant.wear import Wear
from simulator.plant.weather import Weather
from simulator.terminals import Drive

# All of these are assumptions, listed in docs/simulator.md.
AIR_VALVE_BORE, BREAKER_BORE, BREAK_BORE = 0.1, 1 / 3, 0.5  # of the pipe's diameter
LEAST_AIR_VALVE_M = 0.01
FILL_VENT_M_S = 10.0  # a fill site's vent passes the pump's flow at this speed
LONGEST_BREAK_S = 120
PRIMING_TIME_S = 600.0  # a pump of no stated capacity displaces the pipe's volume in this time
ULTIMATE_OF_ATMOSPHERE = 0.85  # and one of no stated vacuum reaches this
STANDING_RELEASE = 0.1 / 86400  # of its excess air, that still water gives up in a second
VORTEX_ONSET = 1.15  # times the speed that design rules allow, since they hold a margin
SUPPRESSOR_GAIN = 2.0
VORTEX_CALMS_AT = 0.7  # of the flow at the time, for a vortex event that does not say
ICE_FREE_M_S = 0.1
THAWS_IN_S = 2 * 3600.0
FULL_PUMP_V = 12.0
REVIEW_S = 10  # how often inflow, tailwater, ice, wear and growing faults are brought up to date
SLUGS_MOVE_M_S = 0.1

_AT_REST = Drive()


class TrueSiphon:
    def __init__(self, site: Site, siphon: Siphon, draws: Draws, wear: Wear, primed: bool) -> None:
        self.id = siphon.id
        self.draws = draws
        self.wear = wear
        self._altitude_m = altitude(site)
        self.fluid = Fluid(site.reservoir.water_temperature, self._altitude_m)
        self.pipe = pipe = Pipework(siphon, draws, self.fluid.viscosity_m2_s)
        self.column = Column(pipe, self.fluid, site.reservoir.level, site.outlet.level, primed)
        self.column.foot_valve = siphon.intake.valve == "foot"
        self.conditions = Conditions(site.reservoir.water_temperature)
        self.free_flow_m3_s = pipe.free_flow(site.reservoir.level - max(site.outlet.level, pipe.outlet_m))
        self._fit_valves(siphon)
        self._fit_pump(siphon.priming or Priming(), siphon.priming is not None)
        self._intake_m2 = circle(pipe.intake_diameter_m) * (1 if siphon.intake.type == "plain" else 2)
        self._onset_gain = VORTEX_ONSET * (SUPPRESSOR_GAIN if siphon.intake.vortex_suppressor else 1)

        self.pump_on = self.air_valve_open = self.breaker_open = False
        self.pump_s = 0
        self.vents = 0  # how often the breaker or the air valve has let air into a primed siphon
        self.leaves = 0.0  # their K
        self._outgassing = 1.0
        self._venting = False
        self.ice = 0.0  # the part of the bore that it fills
        self.vortex = 0.0  # by how much the flow exceeds the one at which a vortex forms, as a fraction
        self._onset_m3_s = self._swirl_m3_s = math.inf
        self._release = self._standing_m3_s = self._leak_m3_s = 0.0
        self._break_s = 0
        self._idle = False  # the last second moved nothing
        self.set_conditions(self.conditions)

    def _fit_valves(self, siphon: Siphon) -> None:
        draws, pipe = self.draws, self.pipe
        fitted = siphon.discharge_valve or DischargeValve()
        opening_s = fitted.travel_time * draws.travel_time
        shutting_s = (fitted.closing_time or fitted.travel_time) * draws.travel_time * self.wear.closing_time
        self.motor = Motor(self.wear.habits)
        self._seat_resistance = SHUT
        if self.wear.weep and self.free_flow_m3_s:
            pipe.tune(self.free_flow_m3_s)
            self._seat_resistance = min(pipe.to_end / max(self.wear.weep, 1e-9) ** 2, SHUT)
            pipe.tune(0.0)
        self.valve = Valve(
            valve_points(siphon) or [(100.0, 0.0)],
            (opening_s, shutting_s),
            pipe.outlet_head,
            0.0 if siphon.discharge_valve else 100.0,
            (draws.valve_nearly_shut, draws.valve_part_open, draws.fittings),
            self.wear.slack,
        )
        self._has_valve, self._spring_return = siphon.discharge_valve is not None, fitted.spring_return
        self._positioner = fitted.actuator == "4-20mA"
        self.intake_valve = None
        if siphon.intake.valve == "motorised":
            self.intake_valve = Valve(INTAKE_CURVE, (siphon.intake.travel_time,) * 2, pipe.intake_head, 100.0)
        self._breaker = siphon.vacuum_breaker

    def _fit_pump(self, priming: Priming, fitted: bool) -> None:
        pipe, fluid = self.pipe, self.fluid
        self._fills = priming.method == "fill"
        capacity = priming.capacity or (pipe.inlet_m3 + pipe.rest_m3) / PRIMING_TIME_S
        self.capacity_m3_s = capacity * self.draws.pump if fitted else 0.0
        ultimate_pa = priming.ultimate_vacuum or ULTIMATE_OF_ATMOSPHERE * fluid.air_pressure_pa
        ultimate_m = ultimate_pa * self.draws.pump_vacuum / fluid.pascals_per_metre
        self.column.ultimate_m = min(ultimate_m, 0.98 * fluid.boiling_m)
        self._air_valve_m2 = circle(max(AIR_VALVE_BORE * pipe.apex_diameter_m, LEAST_AIR_VALVE_M))
        if self._fills:
            self._air_valve_m2 = max(self._air_valve_m2, capacity / FILL_VENT_M_S)

    @property
    def flow_m3_s(self) -> float:
        return self.column.outflow_m3_s

    @property
    def air_m3(self) -> float:
        """The room that air takes in the pipe and the chamber."""
        return self.column.air_m3

    @property
    def air_fraction(self) -> float:
        """Of the chamber. Above 1 the pocket is in the pipe."""
        return self.column.air_m3 / self.pipe.chamber_m3

    @property
    def vacuum_m(self) -> float:
        """In the chamber, where the gauge is."""
        return self.column.vacuum_m

    @property
    def max_vacuum_m(self) -> float:
        return min(self.column.max_vacuum_m, self.fluid.boiling_m)

    @property
    def primed(self) -> bool:
        """Water stands over the crest in both legs."""
        return self.column.rest_water_m3 > self.pipe.crest_m3

    @property
    def vortex_air_m3_s(self) -> float:
        """Free air: a little through a dimple, then much through an open core."""
        return abs(self.column.inflow_m3_s) * min(0.002 * self.vortex + 0.01 * self.vortex**3, 0.5)

    @property
    def broken_open(self) -> bool:
        """A `prime_break` holds the apex open to the air."""
        return self._break_s > 0 or self.conditions.vented

    def break_prime(self) -> None:
        """Open the apex to the air until the legs have drained."""
        self._break_s, self._idle = LONGEST_BREAK_S, False

    def set_conditions(self, now: Conditions) -> None:
        if now.vortex is None:
            self._swirl_m3_s = math.inf
        elif now.vortex is not self.conditions.vortex:
            usual_m3_s = max(self.flow_m3_s, self.free_flow_m3_s / 10)
            self._swirl_m3_s = (now.vortex.calms_at or VORTEX_CALMS_AT) * usual_m3_s
        if abs(now.temperature_c - self.fluid.temperature_c) > 0.01:
            self.fluid = self.column.fluid = Fluid(now.temperature_c, self._altitude_m)
            self.pipe.viscosity_m2_s = self.fluid.viscosity_m2_s
            self.pipe.tune(abs(self.flow_m3_s))
        self.conditions, self._idle = now, False
        self._leak_m3_s = self._steady_leak_m3_s()

    def _steady_leak_m3_s(self) -> float:
        widest_m3_s = 20 * self.pipe.bore_m2  # a hole half as wide as the pipe
        return min(self.conditions.leak_m3_s, widest_m3_s) + self.wear.seep_m3_s

    def expose(self, weather: Weather) -> None:
        """Call once, before `age`."""
        self._wearing, self._slugs = self.wear.timetable(weather), self.wear.slugs()

    def age(self, time_s: int, seconds: int, head_m: float) -> None:
        """Bring leaves, slime and ordinary air up to date. `head_m` drives the flow."""
        pipe, column, wear = self.pipe, self.column, self.wear
        leaves, slime, self._outgassing = self._wearing.at(time_s)
        if leaves != self.leaves:
            self.leaves, self._idle = leaves, False
        if abs(self.draws.friction * slime - pipe.friction) > 1e-3:
            pipe.friction = self.draws.friction * slime
            pipe.tune(abs(self.flow_m3_s))
        column.trapped_m = min(wear.trapped_m, max(head_m, 0.0) / 2) if self.primed else 0.0
        self._leak_m3_s = self._steady_leak_m3_s()
        if self.flow_m3_s > SLUGS_MOVE_M_S * pipe.bore_m2:
            for slug in self._slugs.during(time_s - seconds, time_s):
                density = (self.fluid.boiling_m - column.vacuum_m) / self.fluid.atmosphere_m
                self._leak_m3_s += slug.strength * wear.slug * pipe.chamber_m3 * density / REVIEW_S

    def review(self, level_m: float, seconds: float) -> None:
        """Bring up to date what changes slowly. `seconds` have passed since the last time."""
        pipe, fluid = self.pipe, self.fluid
        diameter_m = pipe.intake_diameter_m
        depth_m = max(level_m - pipe.intake_m, diameter_m / 100)
        allowed_m_s = max(
            (depth_m / diameter_m - 1) * math.sqrt(G * diameter_m) / 2.3, 0.6 * math.sqrt(G * depth_m)
        )
        onset_m3_s = self._onset_gain * allowed_m_s * self._intake_m2 * min(depth_m / diameter_m, 1.0)
        self._onset_m3_s = min(onset_m3_s, self._swirl_m3_s)

        excess = fluid.solubility / fluid.atmosphere_m  # for each metre of vacuum
        self._release = excess * self.draws.dissolved_air * self._outgassing
        water_m3 = self.column.inlet_water_m3 + self.column.rest_water_m3
        self._standing_m3_s = excess * STANDING_RELEASE * water_m3

        freezes_in_s = self.conditions.freezes_in_s
        if self.ice or freezes_in_s < math.inf:
            if freezes_in_s == math.inf or self.flow_m3_s > ICE_FREE_M_S * pipe.bore_m2:
                self.ice = max(self.ice - seconds / THAWS_IN_S, 0.0)
            elif self.column.rest_water_m3 > pipe.crest_m3 / 2:  # a drained pipe has nothing to freeze
                self.ice = min(self.ice + seconds / freezes_in_s, 1.0)
            self._idle = False

    def step(self, drive: Drive, level_m: float, tailwater_m: float) -> float:
        """One second. Returns the water taken from the reservoir."""
        column = self.column
        setpoint_pct = drive.valve_setpoint_pct
        if (
            not self._idle
            or drive.valve_open_ms
            or drive.valve_shut_ms
            or drive.pump
            or drive.air_valve
            or drive.breaker_open
            or drive.intake_shut
            or (
                self._positioner and (setpoint_pct is None or self.motor.would_seek(self.valve, setpoint_pct))
            )
        ):
            self._operate(drive if self.conditions.powered else _AT_REST)

        flow = abs(column.inflow_m3_s)
        air_m3_s = self._leak_m3_s + (self._release * flow + self._standing_m3_s) * abs(column.vacuum_m)
        if column.inflow_m3_s > self._onset_m3_s:
            self.vortex = flow / self._onset_m3_s - 1
            air_m3_s += self.vortex_air_m3_s
        else:
            self.vortex = 0.0
        column.air_inflow_m3_s = air_m3_s
        return column.step(level_m, tailwater_m)

    def _operate(self, drive: Drive) -> None:
        column, pipe, now = self.column, self.pipe, self.conditions
        moved = self.valve.drive(self._discharge_seconds(drive))
        column.intake_resistance = (now.intake_loss + self.leaves) * pipe.intake_head
        if intake := self.intake_valve:
            moved |= intake.drive((-1.0 if drive.intake_shut else 1.0) * now.powered)
            column.intake_resistance += intake.resistance
        valve_resistance = min(self.valve.resistance, self._seat_resistance)
        column.outlet_resistance = valve_resistance + now.outlet_loss * pipe.outlet_head
        column.outlet_open = self.valve.resistance < SHUT and self.ice < 1
        if self.ice >= 1:
            column.outlet_resistance = SHUT
        elif self.ice:
            column.outlet_resistance += (1 / (1 - self.ice) - 1) ** 2 * pipe.apex_head

        self.pump_on, self.air_valve_open = drive.pump, drive.air_valve
        self.pump_s += drive.pump
        capacity = self.capacity_m3_s * drive.pump * now.pump_remaining * min(now.supply_v / FULL_PUMP_V, 1)
        column.fill_m3_s = capacity if self._fills else 0.0
        column.pump_m3_s = capacity if drive.air_valve and not self._fills else 0.0
        column.vent_m2 = self._vents(drive)
        busy = drive.pump or drive.air_valve or column.vent_m2 > 0
        column.sealed = not busy and (intake is None or intake.position_pct == 100)
        self._idle = column.sealed and not moved and not self.motor.busy

    def _discharge_seconds(self, drive: Drive) -> float:
        if not self._has_valve:
            return 0.0
        if not self.conditions.powered or (self._positioner and drive.valve_setpoint_pct is None):
            self.motor.rest()
            seconds = -1.0 if self._spring_return else 0.0
        elif self._positioner:
            seconds = self.motor.seek(self.valve, drive.valve_setpoint_pct or 0.0)
        else:
            seconds = self.motor.pulse(drive)
        return 0.0 if self.conditions.valve_stuck or self.ice >= 1 else seconds

    def _vents(self, drive: Drive) -> float:
        """The area open to the air."""
        column, bore_m2, now = self.column, self.pipe.bore_m2, self.conditions
        # While the pump's relay is off, its unloader opens the line to the air.
        area_m2 = self._air_valve_m2 if drive.air_valve and (self._fills or not drive.pump) else 0.0
        if self._breaker:
            self.breaker_open = drive.breaker_open if now.powered else self._breaker.normally_open
            area_m2 += self.breaker_open * BREAKER_BORE**2 * bore_m2
        # A fill pump's vent is open while it works, and its pressure keeps the air out.
        venting = self.breaker_open or (drive.air_valve and not drive.pump)
        self.vents += venting and not self._venting and self.primed and column.vacuum_m > 0
        self._venting = venting
        if self.broken_open:
            area_m2 += BREAK_BORE**2 * bore_m2
            still = max(abs(column.inflow_m3_s), abs(column.outflow_m3_s)) < 0.1 * bore_m2
            self._break_s = 0 if still and abs(column.vacuum_m) < 0.02 else max(self._break_s - 1, 0)
        return area_m2
