"""Pipe friction. Every method is given as a Darcy factor f, so that head loss = f L/D V^2/2g."""

import math

from shared_model.water import G

LAMINAR_REYNOLDS = 2000.0
_LN10 = math.log(10)


def colebrook(reynolds: float, relative_roughness: float) -> float:
    """Colebrook-White: 1/sqrt(f) = -2 log10(e/3.7D + 2.51/(Re sqrt(f))). Laminar below Re 2000.

    >>> round(colebrook(1e5, 1e-4), 5)
    0.01851
    """
    if reynolds < LAMINAR_REYNOLDS:
        return 64.0 / reynolds
    a, b = relative_roughness / 3.7, 2.51 / reynolds
    x = 7.0
    for _ in range(3):  # Newton's method from mid-range: three steps leave under 1e-7
        inner = a + b * x
        x -= (x + 2 * math.log(inner) / _LN10) / (1 + 2 * b / (inner * _LN10))
    return 1 / (x * x)


def blasius(reynolds: float) -> float:
    """f = 0.3164 Re^-0.25, for smooth pipe up to Re 1e5. Laminar below Re 2000.

    >>> round(blasius(1e4), 5)
    0.03164
    """
    return 64.0 / reynolds if reynolds < LAMINAR_REYNOLDS else 0.3164 * math.pow(reynolds, -0.25)


def hazen_williams(speed_m_s: float, diameter_m: float, c: float) -> float:
    """The factor that gives PFRA's hf = 6.84 L (V/C)^1.85 / D^1.167."""
    slope = 6.84 * math.pow(speed_m_s / c, 1.85) / math.pow(diameter_m, 1.167)
    return slope * diameter_m * 2 * G / (speed_m_s * speed_m_s)


def manning(diameter_m: float, n: float) -> float:
    """f = 8 g n^2 / (D/4)^(1/3), for a pipe that runs full."""
    return 8 * G * n * n / math.pow(diameter_m / 4, 1 / 3)


def darcy_factor(
    method: str, coefficient: float, speed_m_s: float, diameter_m: float, viscosity_m2_s: float
) -> float:
    """The factor by the named method. `coefficient` is the roughness in metres, C or n."""
    if method == "colebrook":
        return colebrook(speed_m_s * diameter_m / viscosity_m2_s, coefficient / diameter_m)
    if method == "blasius":
        return blasius(speed_m_s * diameter_m / viscosity_m2_s)
    if method == "hazen-williams":
        return hazen_williams(speed_m_s, diameter_m, coefficient)
    if method == "manning":
        return manning(diameter_m, coefficient)
    raise ValueError("unknown friction method: " + method)
