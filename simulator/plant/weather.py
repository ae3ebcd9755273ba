"""The weather over the pond: sun, wind, storms and evaporation. All sizes are assumptions."""

import math
from collections.abc import Iterator

import numpy as np

from simulator.plant.chance import DAY_S, HOUR_S, Dice, Spell, Spells, Timetable, Wander, blocks
from simulator.scenario import OutletPool, Scenario

CALM_RUNS = 0.2
POND_M2, LAKE_M2 = 2e4, 1e6  # between these surfaces, the wind's effects grow with the logarithm
SETUP_M, SEICHE_M = (0.01, 0.05), (0.02, 0.05)  # the most on a pond, and on a lake
SEICHE_PERIODS_S = (30.0, 1200.0)
GALE_GAP_S, GALE_LENGTHS_S = 1.5 * DAY_S, (3 * HOUR_S, 14 * HOUR_S)
STORM_GAP_S, STORM_LENGTHS_S = 4 * DAY_S, (8 * HOUR_S, 36 * HOUR_S)
STORM_PEAKS_AT = 0.12  # of its length
HIGHEST_POOL_M = 0.8  # here the stream spreads over its banks
WARMEST_HOUR = 15


class Weather:
    """`usual_m3_s` is the flow that the siphons are meant to pass. It sizes storms and the tailwater."""

    def __init__(self, scenario: Scenario, surface_m2: float, usual_m3_s: float) -> None:
        given, start = scenario.plant, scenario.start
        dice = Dice(scenario.seed, None, scenario.severity)
        self._start_s = 3600 * start.hour + 60 * start.minute + start.second
        calm = dice.ordinary and dice.stream("calm").uniform(0, 1) < CALM_RUNS
        self.calm = calm if given.calm is None else given.calm
        exposure = float(np.interp(math.log(surface_m2), np.log((POND_M2, LAKE_M2)), (0, 1)))

        def windy(name: str, size: float | None, least: float, pond_m: float, lake_m: float) -> float:
            most = pond_m + exposure * (lake_m - pond_m)
            return dice.size(name, size, *((0, 0) if self.calm else (least, most)))

        self.setup_m = windy("setup", given.wind_setup, 0, *SETUP_M)
        self.seiche_m = windy("seiche", given.seiche, 0, *SEICHE_M)
        self.storm_waves_m = windy("storm waves", given.storm_waves, 0.04, 0.12, 0.12)
        drawn_s = math.exp(dice.stream("seiche period").uniform(*np.log(SEICHE_PERIODS_S)))
        self.seiche_period_s = given.seiche_period or drawn_s
        self.inflow_swing = dice.size("inflow swing", given.inflow_swing, 0, 0.6)
        self.storm_m3_s = dice.size("storms", given.storms, 0.5, 3) * usual_m3_s
        self.evaporation_m_s = dice.size("evaporation", given.evaporation, 0, 0.008 / DAY_S)
        self.pool, self._highest_pool_m = given.outlet_pool, math.inf
        if self.pool is None and dice.ordinary and usual_m3_s > 0:
            rise_m = dice.size("tailwater", None, 0, HIGHEST_POOL_M)
            self.pool = OutletPool.model_construct(rise=rise_m, flow=usual_m3_s)
            self._highest_pool_m = dice.severity * HIGHEST_POOL_M

        self._gales = Spells(dice.stream("gales"), GALE_GAP_S, GALE_LENGTHS_S)
        self._storms = Spells(dice.stream("storm times"), STORM_GAP_S, STORM_LENGTHS_S)
        self._breeze = Wander(dice.stream("breeze"), 3 * HOUR_S, 12 * HOUR_S)
        self._season = Wander(dice.stream("season"), 3 * DAY_S, 9 * DAY_S)
        self.pressure = Wander(dice.stream("pressure"), 8 * HOUR_S, 3 * DAY_S)
        self._inflow_hour = dice.stream("inflow's hour").uniform(0, 24)
        self._water = Timetable(self._water_columns)
        self.changes_inflow = bool(self.inflow_swing or self.storm_m3_s or self.evaporation_m_s)

    def daily(self, times_s: np.ndarray, peak_hour: float) -> np.ndarray:
        """From -1 to 1. The sun keeps the time of the scenario's `start`."""
        course: np.ndarray = np.cos(math.tau * (times_s + self._start_s - peak_hour * HOUR_S) / DAY_S)
        return course

    def sun(self, times_s: np.ndarray) -> np.ndarray:
        """Nothing at night, and 1 at noon."""
        return np.asarray(self.daily(times_s, 12).clip(min=0))

    def warmth(self, times_s: np.ndarray) -> np.ndarray:
        """From -1 on the coldest night to 1 on the warmest afternoon."""
        return np.asarray(0.7 * self.daily(times_s, WARMEST_HOUR) + 0.3 * self._season(times_s))

    def wind(self, times_s: np.ndarray) -> np.ndarray:
        """Up to 1 in a gale that blows toward the intake, and down to -1 in one that blows away."""
        return self._gales.trace(times_s, _gale)

    def sway_m(self) -> Iterator[float]:
        """For each second, how far set-up and seiche lift the water at the intake."""
        for times_s in blocks():
            wind = self.wind(times_s)
            swell = np.maximum(0.75 + 0.25 * self._breeze(times_s), np.abs(wind))
            seiche_m = self.seiche_m * swell * np.sin(math.tau * times_s / self.seiche_period_s)
            yield from (self.setup_m * wind + seiche_m).tolist()

    def gain_m3_s(self, time_s: float, stream_m3_s: float, surface_m2: float) -> float:
        """The scenario's inflow with its daily swing and the storms, less evaporation."""
        swing, storm_m3_s, evaporation_m_s = self._water.at(time_s)
        return stream_m3_s * swing + storm_m3_s - evaporation_m_s * surface_m2

    def _water_columns(self, times_s: np.ndarray) -> list[np.ndarray]:
        return [
            1 + self.inflow_swing * self.daily(times_s, self._inflow_hour),
            self.storm_m3_s * self._storms.trace(times_s, _hydrograph),
            self.evaporation_m_s * math.pi * self.sun(times_s),  # the sun's mean over a day is 1/pi
        ]

    def pool_m(self, flow_m3_s: float) -> float:
        """How far a steady flow raises the tailwater, as over a weir."""
        if self.pool is None:
            return 0.0
        return min(
            self.pool.rise * math.pow(max(flow_m3_s, 0.0) / self.pool.flow, 2 / 3), self._highest_pool_m
        )


def _gale(part: np.ndarray, spell: Spell) -> np.ndarray:
    peak = 1 if spell.pick < 0.5 else -1
    return np.asarray(np.interp(part, (0, 0.25, 0.75, 1), (0, peak, peak, 0)))


def _hydrograph(part: np.ndarray, _: Spell) -> np.ndarray:
    """A quick rise to 1, and a long recession."""
    age = part / STORM_PEAKS_AT
    flow: np.ndarray = (age * np.exp(1 - age)) ** 2
    return flow
