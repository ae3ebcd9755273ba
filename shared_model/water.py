"""Properties of water and of the air above it."""

import math

G = 9.80665  # m/s^2
SEA_LEVEL_PA = 101325.0


def density(temperature_c: float) -> float:
    """Density of fresh water in kg/m^3, from 0 to 50 C (McCutcheon, Martin and Barnwell).

    >>> round(density(15), 1)
    999.1
    """
    t = temperature_c
    return 1000.0 * (1 - (t + 288.9414) * (t - 3.9863) ** 2 / (508929.2 * (t + 68.12963)))


def viscosity(temperature_c: float) -> float:
    """Kinematic viscosity in m^2/s, from 0 to 50 C (a three-constant exponential fit).

    >>> round(viscosity(15) * 1e6, 2)
    1.14
    """
    return 2.939e-5 * math.exp(507.88 / (temperature_c + 123.85)) / density(temperature_c)


def vapour_pressure(temperature_c: float) -> float:
    """Absolute pressure in Pa at which water boils, from 0 to 50 C (a fit of Magnus's form).

    >>> round(vapour_pressure(15))
    1705
    """
    t = temperature_c
    return 611.21 * math.exp((18.678 - t / 234.5) * t / (257.14 + t))


def air_pressure(altitude_m: float) -> float:
    """Pressure in Pa of the standard atmosphere, up to 11 km.

    >>> round(air_pressure(2000))
    79501
    """
    geopotential_m = altitude_m / (1 + altitude_m / 6356766.0)
    return SEA_LEVEL_PA * math.pow(1 - 2.25577e-5 * geopotential_m, 5.25588)


def pascals_per_metre(temperature_c: float) -> float:
    """The pressure of one metre of water."""
    return density(temperature_c) * G
