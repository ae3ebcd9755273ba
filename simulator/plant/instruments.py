"""One siphon's transmitters and contacts: true values in, loop currents out."""

import math
from collections.abc import Iterator

import numpy as np

from gateway.board.wiring import channels
from gateway.site import Siphon, Site
from shared_model.messages import SENSORS
from simulator.plant.chance import BLOCK_S, Timetable, blocks
from simulator.plant.physics import G
from simulator.plant.sensor_errors import SensorErrors
from simulator.plant.siphon import TrueSiphon
from simulator.plant.weather import Weather
from simulator.terminals import HIGHEST_MA, LOWEST_MA, Signals, saturated

# (shortest period in s, longest, part of the crest): chop, swell, and the pond's own slopping.
WAVES = ((2.3, 5.0, 0.55), (5.0, 12.0, 0.3), (30.0, 90.0, 0.15))
VORTEX_NOISE_PA = 2500.0  # with the flow twice that at which the vortex forms
JOLT_LEFT = 0.7  # of a purge's jolt, after each second
CHAMBER_SWITCH_AT = 0.15  # the part of the chamber that is above it
WEIR_COEFFICIENT = 0.585
CLAMP_OHMS = 22e3  # between each shunt and its clamp, in docs/hardware.md
OPTIONAL_NOISE = {
    "valve_position": 0.1,
    "water_temperature": 0.05,
    "barometer": 20.0,
    "supply_voltage": 0.02,
    "weir_head": 0.001,
}


class Instruments:
    def __init__(
        self,
        site: Site,
        siphon: Siphon,
        true: TrueSiphon,
        random: np.random.Generator,
        errors: SensorErrors,
        weather: Weather,
    ) -> None:
        self.signals = Signals()
        self._true = true
        self._random = random
        self.ordinary, self._weather = errors, weather
        self._shaken = bool(errors.pulsation or errors.jolt_pa)
        self._purging, self._jolt_pa = False, 0.0
        fitted = channels(site, siphon)
        self._per_unit = {name: 16 / (loop.at_20ma - loop.at_4ma) for name, loop in fitted.items()}
        self._at_zero = {name: 4 - loop.at_4ma * self._per_unit[name] for name, loop in fitted.items()}
        self._gains = [self._per_unit[name] for name in SENSORS[:3]]
        self._optional = [name for name in SENSORS[3:] if name in fitted]
        self._waves = [
            [
                (math.tau / random.uniform(low, high), random.uniform(0, math.tau), part)
                for low, high, part in WAVES
            ]
            for _ in range(2)
        ]
        self._errors = self._draw_errors()
        self._chamber_switch = siphon.sensors.chamber_switch
        self._float_m = siphon.sensors.low_level_float
        self._has_extras = bool(self._optional or self._chamber_switch or self._float_m is not None)
        angle_deg = siphon.sensors.weir_head.angle if siphon.sensors.weir_head else 90
        self._weir = WEIR_COEFFICIENT * 8 / 15 * math.sqrt(2 * G) * math.tan(math.radians(angle_deg / 2))
        self._frozen_ma: dict[str, float] = {}
        self._shunt_ohms = siphon.board.shunt_ohms
        # A diode's leakage doubles with every 10 °C, and the panel is taken to swing so far either way.
        self._leakage = Timetable(lambda times_s: [2 ** weather.warmth(times_s)])
        self.panel_errors_ma: dict[int, float] = {}  # by index in SENSORS

    def _draw_errors(self) -> Iterator[list[float]]:
        """For each second: three loops' currents at a true value of zero, then unit noise for the rest."""
        draws, weather = self._true.draws, self._weather
        for times in blocks():
            block = self._random.standard_normal((BLOCK_S, 4 + len(self._optional)))
            for i, offset_m in enumerate((draws.level_offset_m, draws.outlet_offset_m)):
                waves = sum(part * np.sin(speed * times + phase) for speed, phase, part in self._waves[i])
                crest_m = np.full(BLOCK_S, draws.waves_m)
                if i == 0 and weather.storm_waves_m:
                    crest_m = np.maximum(crest_m, weather.storm_waves_m * np.abs(weather.wind(times)))
                block[:, i] = block[:, i] * draws.level_noise_m + offset_m + crest_m * waves
            block[:, 2] = block[:, 2] * draws.vacuum_noise_pa + draws.vacuum_offset_pa
            if self.ordinary.present:
                self.ordinary.add_to(block, times)
            block[:, :3] = block[:, :3] * self._gains + [self._at_zero[name] for name in SENSORS[:3]]
            yield from block.tolist()

    def review(self, time_s: int) -> None:
        """Bring up to date what the panel adds to each loop's reading."""
        now = self._true.conditions
        self.panel_errors_ma = {}
        if now.clamp_leaks_ma or now.ground_v:
            (warm,) = self._leakage.at(time_s)
            for name in self._per_unit:
                error_mv = 1000 * now.ground_v - warm * now.clamp_leaks_ma.get(name, 0.0) * CLAMP_OHMS
                self.panel_errors_ma[SENSORS.index(name)] = error_mv / self._shunt_ohms

    def read(self, level_m: float, tailwater_m: float) -> None:
        """Bring `signals` up to date. Call once a second."""
        true, signals = self._true, self.signals
        errors = next(self._errors)
        level_gain, outlet_gain, vacuum_gain = self._gains
        vacuum_pa = true.column.vacuum_m * true.fluid.pascals_per_metre
        if true.vortex:
            vacuum_pa += errors[3] * VORTEX_NOISE_PA * min(true.vortex, 1.0)
        if self._shaken:
            vacuum_pa += self._shaking_pa(errors[3])
        level = errors[0] + level_m * level_gain
        outlet = errors[1] + tailwater_m * outlet_gain
        vacuum = errors[2] + vacuum_pa * vacuum_gain
        loops = signals.loops_ma
        now = true.conditions
        signals.off_switch = now.off_switch
        if now.loops_ma or self._frozen_ma:
            self._hold_frozen()
        loops[0] = level if LOWEST_MA < level < HIGHEST_MA else saturated(level)
        loops[1] = outlet if LOWEST_MA < outlet < HIGHEST_MA else saturated(outlet)
        loops[2] = vacuum if LOWEST_MA < vacuum < HIGHEST_MA else saturated(vacuum)
        if self._has_extras:
            self._read_extras(level_m, errors[4:])
        if now.loops_ma or now.drifts or self.panel_errors_ma:
            self._spoil()

    def _shaking_pa(self, noise: float) -> float:
        """The flow's pulsation, and a purge: a kick at each end of it, and the pump's strokes between."""
        true, ordinary = self._true, self.ordinary
        flow = true.column.inflow_m3_s
        shake_pa = ordinary.pulsation * true.pipe.apex_head * flow * flow * true.fluid.pascals_per_metre
        purging = true.pump_on and true.air_valve_open
        self._jolt_pa *= JOLT_LEFT
        if purging != self._purging:
            self._purging, self._jolt_pa = purging, ordinary.jolt_pa if purging else -ordinary.jolt_pa
        if purging:
            shake_pa = math.hypot(shake_pa, ordinary.jolt_pa / 2)
        return self._jolt_pa + noise * shake_pa

    def _read_extras(self, level_m: float, noises: list[float]) -> None:
        true, signals = self._true, self.signals
        signals.chamber_wet = self._chamber_switch and true.air_fraction < CHAMBER_SWITCH_AT
        signals.low_float = self._float_m is not None and level_m < self._float_m
        for name, noise in zip(self._optional, noises, strict=True):
            value = self._optional_value(name) + noise * OPTIONAL_NOISE[name]
            signals.loops_ma[SENSORS.index(name)] = saturated(
                self._at_zero[name] + value * self._per_unit[name]
            )

    def _optional_value(self, name: str) -> float:
        true = self._true
        if name == "valve_position":
            return true.valve.shaft_pct
        if name == "water_temperature":
            return true.conditions.temperature_c
        if name == "barometer":
            return true.fluid.air_pressure_pa
        if name == "supply_voltage":
            return true.conditions.supply_v
        return math.pow(max(true.flow_m3_s, 0.0) / self._weir, 0.4)

    def _hold_frozen(self) -> None:
        """Keep the last current of each frozen loop. One that never gave any freezes on its first."""
        self._frozen_ma = {
            name: held_ma
            for name, failed_ma in self._true.conditions.loops_ma.items()
            if failed_ma is None
            and (held_ma := self._frozen_ma.get(name) or self._last_ma(SENSORS.index(name)))
        }

    def _last_ma(self, i: int) -> float:
        """The transmitter's own, without what the panel added."""
        current_ma = self.signals.loops_ma[i]
        return current_ma and current_ma - self.panel_errors_ma.get(i, 0.0)

    def _spoil(self) -> None:
        loops, now = self.signals.loops_ma, self._true.conditions
        for name, drift in now.drifts.items():
            if name in self._per_unit:
                i = SENSORS.index(name)
                loops[i] = saturated(loops[i] + drift * self._per_unit[name])
        for name, failed_ma in now.loops_ma.items():
            if name in self._per_unit:
                i = SENSORS.index(name)
                loops[i] = self._frozen_ma.get(name, loops[i]) if failed_ma is None else failed_ma
        for i, error_ma in self.panel_errors_ma.items():
            loops[i] += error_ma
