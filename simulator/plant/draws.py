"""How one true siphon differs from its site file: the scenario's word, or else drawn from the seed."""

from dataclasses import dataclass, replace

import numpy as np

from simulator.plant.chance import Dice
from simulator.scenario import PlantSettings

QUIET_TRANSMITTER_M = 0.0003


@dataclass(frozen=True, slots=True)
class Draws:
    """Factors multiply the site file's values. Noise is a standard deviation; `waves_m` is the crest."""

    friction: float
    fittings: float
    valve_nearly_shut: float
    valve_part_open: float
    travel_time: float
    pump: float
    pump_vacuum: float
    dissolved_air: float
    vacuum_noise_pa: float
    vacuum_offset_pa: float
    level_noise_m: float
    level_offset_m: float
    outlet_offset_m: float
    waves_m: float


def draw(settings: PlantSettings, random: np.random.Generator, dice: Dice) -> Draws:
    """Every value takes its turn at the generator, so that setting one leaves the others as they were."""

    def between(given: float | None, low: float, high: float) -> float:
        drawn = float(random.uniform(low, high))
        return drawn if given is None else given

    def error(given: float | None, greatest: float) -> float:
        return between(given, 0, 0) if settings.ideal else between(given, -greatest, greatest)

    dissolved = (0.0005 * dice.severity, 0.01 * dice.severity) if dice.ordinary else (0.0005, 0.005)
    return Draws(
        friction=1 + error(settings.friction, 0.3),
        fittings=1 + error(settings.fittings, 0.3),
        valve_nearly_shut=1 + error(settings.valve, 0.4),
        valve_part_open=1 + error(settings.valve, 0.4),
        travel_time=1 + dice.size("travel time", settings.travel_time, -0.2, 0.2),
        pump=1 + error(settings.pump, 0.2),
        pump_vacuum=1 + error(settings.pump_vacuum, 0.05),
        dissolved_air=between(settings.dissolved_air, *dissolved),
        vacuum_noise_pa=between(settings.vacuum_noise, 100, 200),
        vacuum_offset_pa=error(settings.vacuum_offset, 500),
        level_noise_m=0.003 if settings.level_noise is None else settings.level_noise,
        level_offset_m=error(settings.level_offset, 0.005),
        outlet_offset_m=error(settings.outlet_offset, 0.005),
        waves_m=between(settings.waves, 0.01, 0.03),
    )


def becalmed(draws: Draws, settings: PlantSettings) -> Draws:
    """With no waves and a quiet transmitter, unless the scenario gives them."""
    noise_m = QUIET_TRANSMITTER_M if settings.level_noise is None else settings.level_noise
    return replace(draws, level_noise_m=noise_m, waves_m=settings.waves or 0.0)
