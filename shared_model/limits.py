"""What bounds a siphon: boiling, collapse, and a vortex at the intake."""

import math

from shared_model.water import G, pascals_per_metre, vapour_pressure

LEAST_SUBMERGENCE_M = 0.6096  # 2 ft, from Simple Steps to Siphoning
UNIFORM_APPROACH_FROUDE = 0.6  # PFRA's limits on V / sqrt(g h)
ANY_APPROACH_FROUDE = 0.25
COLLAPSE_SAFETY_FACTOR = 2.0


def boiling_vacuum(air_pressure_pa: float, temperature_c: float) -> float:
    """The vacuum, in metres of water, at which water boils.

    >>> round(boiling_vacuum(101325, 15), 2)
    10.17
    """
    return (air_pressure_pa - vapour_pressure(temperature_c)) / pascals_per_metre(temperature_c)


def buckling_pressure(modulus_pa: float, poisson: float, dimension_ratio: float) -> float:
    """Pu = 2 E / ((1 - nu^2) (DR - 1)^3) in Pa, for a round pipe with no support."""
    return 2 * modulus_pa / ((1 - poisson * poisson) * (dimension_ratio - 1) ** 3)


def corrugated_buckling_pressure(pipe_stiffness_pa: float, poisson: float) -> float:
    """Pu = 0.447 PS / (1 - nu^2) in Pa."""
    return 0.447 * pipe_stiffness_pa / (1 - poisson * poisson)


def ovality_factor(ovality: float) -> float:
    """((1 - q) / (1 + q)^2)^3: what is left of Pu when the bore is out of round by the fraction q.

    >>> round(ovality_factor(0.03), 2)
    0.76
    """
    return ((1 - ovality) / (1 + ovality) ** 2) ** 3


def buried_buckling_pressure(unsupported_pa: float, soil_modulus_pa: float) -> float:
    """2 sqrt(E' Pu / 3) in Pa (Meyerhof and Baike). The soil's own weight counts against it."""
    return 2 * math.sqrt(soil_modulus_pa * unsupported_pa / 3)


def ansi_submergence(speed_m_s: float, diameter_m: float) -> float:
    """Depth in metres over the intake that ANSI/HI 9.8 asks: D (1 + 2.3 V / sqrt(g D))."""
    return diameter_m * (1 + 2.3 * speed_m_s / math.sqrt(G * diameter_m))


def froude_submergence(speed_m_s: float, froude: float) -> float:
    """Depth in metres at which V / sqrt(g h) equals `froude` (PFRA)."""
    return (speed_m_s / froude) ** 2 / G


def greatest_intake_speed(submergence_m: float, diameter_m: float) -> float:
    """The speed in m/s that still meets ANSI/HI or PFRA's 0.6; nothing under 2 ft of water."""
    if submergence_m < LEAST_SUBMERGENCE_M:
        return 0.0
    ansi = (submergence_m / diameter_m - 1) * math.sqrt(G * diameter_m) / 2.3
    return max(ansi, UNIFORM_APPROACH_FROUDE * math.sqrt(G * submergence_m))
