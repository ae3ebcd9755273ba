"""What ordinary service does to one siphon's valve and pipe. All sizes are assumptions."""

import numpy as np

from gateway.site.pipework import DischargeValve
from simulator.plant.chance import DAY_S, HOUR_S, Dice, Spell, Spells, Timetable
from simulator.plant.motor import Habits
from simulator.plant.valve import POSITIONER_DEADBAND_PCT, Slack
from simulator.plant.weather import WARMEST_HOUR, Weather
from simulator.scenario import PlantSettings

SEEP_M2_S = 0.05e-3 / 60 / 0.1  # 0.05 L/min of free air for each 100 mm of bore
SLIME_GROWS_IN_S = 21 * DAY_S
LEAF_GAP_S, LEAF_LENGTHS_S = DAY_S, (4 * HOUR_S, 36 * HOUR_S)
SLUG_GAP_S = 6 * HOUR_S
MOST_LEAVES = 1.5  # their K, in ordinary conditions


class Wear:
    def __init__(self, given: PlantSettings, dice: Dice, fitted: DischargeValve, bore_m: float) -> None:
        def milliseconds(name: str, size: float | None, low: float, high: float, absent: float = 0.0) -> int:
            return round(1000 * dice.size(name, size, low, high, absent))

        deadband = dice.size("deadband", given.deadband, 0.005, 0.02)
        self.habits = Habits(
            delay_ms=milliseconds("delay", given.motor_delay, 0.1, 0.5, fitted.start_delay),
            coast_ms=milliseconds("coast", given.motor_coast, 0, 0.1),
            # These two are from Schischek's manual for its quarter-turn actuators.
            ignored_ms=milliseconds("ignored", given.ignored_pulse, 0.5, 0.5),
            reversal_ms=milliseconds("reversal", given.reversal_pause, 1, 1),
            deadband_pct=max(100 * deadband, POSITIONER_DEADBAND_PCT),
        )
        self.closing_time = 1 + dice.size("closing", given.closing_time, -0.1, 0.1)
        self.slack = Slack(
            backlash_pct=100 * dice.size("backlash", given.backlash, 0.01, 0.03),
            dead_pct=100 * dice.size("dead travel", given.dead_travel, 0.05, 0.1),
        )
        self.weep = dice.size("weep", given.weep, 0, 0.001)  # of the open siphon's flow
        self.seep_m3_s = dice.size("seep", given.seep, 0, SEEP_M2_S * bore_m)
        self.trapped_m = dice.size("trapped air", given.trapped_air, 0, 0.6)
        self.slug = dice.size("slugs", given.air_slugs, 0, 0.4)  # of the chamber
        self.outgassing_swing = min(dice.size("outgassing swing", given.outgassing_swing, 0.3, 0.8), 1.0)
        self.leaves = dice.size("leaves", given.leaves, 0, MOST_LEAVES)
        self.slime = dice.size("slime", given.slime, 0, 0.3)
        self._dice = dice

    @property
    def changes(self) -> bool:
        """Whether anything here depends on the time or the level."""
        return any((self.trapped_m, self.slug, self.outgassing_swing, self.leaves, self.slime))

    def timetable(self, weather: Weather) -> Timetable:
        """Rows of: the leaves' K, the factor on friction, and the factor on outgassing."""
        leaves = Spells(self._dice.stream("leaf times"), LEAF_GAP_S, LEAF_LENGTHS_S)
        return Timetable(
            lambda times_s: (
                self.leaves * leaves.trace(times_s, _drift_of_leaves),
                1 + self.slime * np.minimum(times_s / SLIME_GROWS_IN_S, 1),
                1 - self.outgassing_swing * (1 - weather.daily(times_s, WARMEST_HOUR)) / 2,
            )
        )

    def slugs(self) -> Spells:
        return Spells(self._dice.stream("slug times"), SLUG_GAP_S, (0, 0))


def _drift_of_leaves(part: np.ndarray, spell: Spell) -> np.ndarray:
    """They gather in minutes or in hours, and wash off quickly."""
    return np.asarray(np.interp(part, (0, 0.01 + 0.6 * spell.pick**2, 0.97, 1), (0, 1, 1, 0)))
