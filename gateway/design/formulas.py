"""The published formulas that only design needs. SI throughout; the sources are in docs/methods.md."""

import math

from gateway.quantities.display import FOOT_M
from shared_model.valve import interpolate
from shared_model.water import SEA_LEVEL_PA, G, density

INCH_M = 0.0254
WATER_BULK_MODULUS_PA = 2.15e9  # at 15 C
SENSITIVITY_STEP = 0.25  # Muir raises each input by a quarter

# PFRA's two readings of Falvey's chart: (sine of the fall, flow number that moves a pocket).
_GENTLE_FALL = (math.sin(math.radians(5)), 0.17)
_STEEP_FALL = (math.sin(math.radians(18)), 0.75)


def lift_limit(altitude_m: float) -> float:
    """The greatest lift by Simple Steps to Siphoning: 20 ft, less 1 ft for each 1,000 ft of altitude."""
    return 20 * FOOT_M - altitude_m / 1000


def long_pipe_diameter(flow_m3_s: float, head_m: float, length_m: float, c: float) -> float:
    """PFRA's D = 1.63 (L/H)^0.206 (Q/C)^0.380, for friction ten times the minor losses."""
    return 1.63 * math.pow(length_m / head_m, 0.206) * math.pow(flow_m3_s / c, 0.380)


def long_pipe_flow(diameter_m: float, head_m: float, length_m: float, c: float) -> float:
    """PFRA's Q = 0.274 C D^2.632 (H/L)^0.542. Its rounding leaves it about 2% under the exact inverse."""
    return 0.274 * c * math.pow(diameter_m, 2.632) * math.pow(head_m / length_m, 0.542)


def simple_steps_flow(diameter_m: float, head_m: float, length_m: float, loss: float, n: float) -> float:
    """Q = 0.0438 D^2.5 H^0.5 (12 f L + K D + D)^-0.5 with f = 425 n^2 / D^0.33, in cfs, inches and feet.

    The last D is the exit's velocity head, so `loss` should not hold the exit again.
    """
    inches = diameter_m / INCH_M
    factor = 425 * n * n / math.pow(inches, 0.33)
    resistance = 12 * factor * length_m / FOOT_M + (loss + 1) * inches
    return 0.0438 * math.pow(inches, 2.5) * math.sqrt(head_m / FOOT_M / resistance) * FOOT_M**3


def sensitivity(friction_share: float) -> dict[str, float]:
    """The fraction by which flow changes when one input rises by a quarter, the friction factor held.

    `friction_share` is the part of the head that friction takes.
    """
    raised, fittings = 1 + SENSITIVITY_STEP, 1 - friction_share
    return {
        "diameter": raised**2 / math.sqrt(fittings + friction_share / raised) - 1,
        "head": math.sqrt(raised) - 1,
        "fittings": 1 / math.sqrt(fittings * raised + friction_share) - 1,
        "friction": 1 / math.sqrt(fittings + friction_share * raised) - 1,
    }


def flow_number(flow_m3_s: float, diameter_m: float) -> float:
    """Q^2 / (g D^5), which says whether the water carries air down a slope."""
    return flow_m3_s**2 / (G * diameter_m**5)


def pocket_limit(fall_sine: float) -> float:
    """The flow number that sweeps a pocket of air down a slope. Bubbles move at half of it."""
    (x0, y0), (x1, y1) = _GENTLE_FALL, _STEEP_FALL
    return min(max(y0 + (y1 - y0) * (fall_sine - x0) / (x1 - x0), 0.1), 1.2)


def dissolved_air(temperature_c: float, pressure_pa: float = SEA_LEVEL_PA) -> float:
    """The volume of air, measured at one atmosphere, that a volume of saturated water holds."""
    at_sea_level = interpolate((0, 10, 20, 30), (0.0292, 0.0228, 0.0187, 0.0157), temperature_c)
    return at_sea_level * max(pressure_pa, 0.0) / SEA_LEVEL_PA


def pump_down_time(volume_m3: float, capacity_m3_s: float, from_pa: float, to_pa: float) -> float:
    """t = (V/S) ln(p0/p1) for a closed volume and an ideal pump. Pressures are absolute."""
    return volume_m3 / capacity_m3_s * math.log(from_pa / to_pa)


def wave_speed(modulus_pa: float, dimension_ratio: float, temperature_c: float = 15.0) -> float:
    """a = sqrt((K/rho) / (1 + (K/E) (DR - 2))) for a thin elastic wall."""
    stretch = 1 + WATER_BULK_MODULUS_PA / modulus_pa * (dimension_ratio - 2)
    return math.sqrt(WATER_BULK_MODULUS_PA / density(temperature_c) / stretch)


def joukowsky_head(wave_speed_m_s: float, speed_change_m_s: float) -> float:
    """a dV / g: the surge of a change of speed made before the wave returns."""
    return wave_speed_m_s * speed_change_m_s / G
