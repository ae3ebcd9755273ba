"""How one siphon's healthy sensors err in ordinary service. All sizes are assumptions."""

import math
from collections.abc import Mapping

import numpy as np

from gateway.board.wiring import Channel
from shared_model.messages import SENSORS
from simulator.plant.chance import DAY_S, HOUR_S, Dice, Spell, Spells, Timetable
from simulator.plant.draws import Draws
from simulator.plant.weather import Weather
from simulator.scenario import PlantSettings

CONDENSATE_GAP_S, CONDENSATE_LENGTHS_S = DAY_S, (2 * HOUR_S, 24 * HOUR_S)
BAD_READING_GAP_S = 3 * HOUR_S
BAD_READINGS_LOW = 0.85
WATER_PA_M = 9800.0


class SensorErrors:
    def __init__(
        self, given: PlantSettings, dice: Dice, weather: Weather, draws: Draws, fitted: Mapping[str, Channel]
    ) -> None:
        self._weather, self._draws = weather, draws
        *level_spans_m, gauge_span_pa = (
            abs(fitted[name].at_20ma - fitted[name].at_4ma) for name in SENSORS[:3]
        )
        self._warmth_m = [
            span_m * dice.size(f"temperature {i}", given.level_temperature, -0.0025, 0.0025)
            for i, span_m in enumerate(level_spans_m)
        ]
        self._vent_m = [dice.size(f"vent {i}", given.vent_lag, 0, 0.02) for i in range(2)]
        sun = dice.size("sun", given.gauge_sun, 0.005, 0.015)
        self._sun_pa = gauge_span_pa * sun * (dice.sign("sun") if given.gauge_sun is None else 1)
        self._condensate_pa = WATER_PA_M * dice.size("condensate", given.condensate, 0, 0.2)
        self._bad_m = dice.size("bad readings", given.bad_readings, 0.1, 0.4)
        self.pulsation = dice.size("pulsation", given.pulsation, 0, 0.15)  # of the velocity head, rms
        self.jolt_pa = WATER_PA_M * dice.size("jolt", given.purge_jolt, 0.15, 0.25)
        self._condensate = Spells(dice.stream("condensate times"), CONDENSATE_GAP_S, CONDENSATE_LENGTHS_S)
        self._bad_readings = Spells(dice.stream("bad reading times"), BAD_READING_GAP_S, (1, 1))

        # The most by which these can put the gauge and the reservoir's reading off, for minutes on end.
        self.gauge_wander_m = (abs(self._sun_pa) + self._condensate_pa) / WATER_PA_M
        self.level_wander_m = abs(self._warmth_m[0]) + self._vent_m[0] + weather.setup_m + weather.seiche_m
        self.levels_wander = any((*self._warmth_m, *self._vent_m, weather.setup_m))
        self.present = self.levels_wander or any((self._sun_pa, self._condensate_pa, self._bad_m))
        # How far the reservoir's and the outlet's readings are above the mean levels, waves and seiche aside.
        self.slow_m = Timetable(self._slow_columns)

    def add_to(self, block: np.ndarray, times_s: np.ndarray) -> None:
        """The first three columns are the errors of the two levels in metres, and of the gauge in pascals."""
        for i, drift_m in enumerate(self._drifts_m(times_s)):
            block[:, i] += drift_m
        block[:, 0] += self._bad_m * self._bad_readings.trace(times_s, _mostly_low)
        block[:, 2] += self._sun_pa * self._weather.sun(times_s)
        block[:, 2] += self._condensate_pa * self._condensate.trace(times_s, _either_way)

    def _drifts_m(self, times_s: np.ndarray) -> list[np.ndarray]:
        warmth, pressure = self._weather.warmth(times_s), self._weather.pressure(times_s)
        return [self._warmth_m[i] * warmth + self._vent_m[i] * pressure for i in range(2)]

    def _slow_columns(self, times_s: np.ndarray) -> list[np.ndarray]:
        level_m, outlet_m = self._drifts_m(times_s)
        setup_m = self._weather.setup_m * self._weather.wind(times_s)
        return [level_m + self._draws.level_offset_m + setup_m, outlet_m + self._draws.outlet_offset_m]


def _either_way(_: np.ndarray, spell: Spell) -> float:
    return math.copysign(1, spell.pick - 0.5)


def _mostly_low(_: np.ndarray, spell: Spell) -> float:
    return math.copysign(1, spell.pick - BAD_READINGS_LOW)
