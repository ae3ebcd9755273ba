"""Water, air and pipe friction, by other formulas than the shared model's, so that its errors can show."""

import math

import numpy as np

G = 9.80665
_CELSIUS = (0, 5, 10, 15, 20, 25, 30, 40, 50)
_DENSITY = (999.84, 999.97, 999.70, 999.10, 998.21, 997.05, 995.65, 992.22, 988.04)
_VISCOSITY_MM2_S = (1.792, 1.518, 1.306, 1.139, 1.003, 0.893, 0.801, 0.658, 0.553)
_SOLUBILITY = ((0, 10, 20, 30, 50), (0.0292, 0.0228, 0.0187, 0.0157, 0.0130))  # m^3 of air in one of water


class Fluid:
    """Water at one temperature under the air of one altitude. Heads are in metres of that water."""

    def __init__(self, temperature_c: float, altitude_m: float) -> None:
        self.temperature_c = temperature_c
        self.pascals_per_metre = G * float(np.interp(temperature_c, _CELSIUS, _DENSITY))
        self.viscosity_m2_s = 1e-6 * float(np.interp(temperature_c, _CELSIUS, _VISCOSITY_MM2_S))
        self.solubility = float(np.interp(temperature_c, *_SOLUBILITY))
        self.air_pressure_pa = 101325 * math.pow(1 - 0.0065 * altitude_m / 288.15, 5.2559)
        self.atmosphere_m = self.air_pressure_pa / self.pascals_per_metre
        vapour_pa = 610.94 * math.exp(17.625 * temperature_c / (temperature_c + 243.04))  # Magnus
        self.boiling_m = self.atmosphere_m - vapour_pa / self.pascals_per_metre


def circle(diameter_m: float) -> float:
    return math.pi / 4 * diameter_m**2


def velocity_head(diameter_m: float) -> float:
    """V^2/2g over the flow squared."""
    return 1 / (2 * G * circle(diameter_m) ** 2)


def friction_slope(
    method: str, coefficient: float, diameter_m: float, flow: float, viscosity: float
) -> float:
    """Head lost in a metre of pipe, over the flow squared. `coefficient` is the roughness, C or n."""
    if method == "hazen-williams":
        return 10.67 / (math.pow(coefficient, 1.852) * math.pow(diameter_m, 4.871) * math.pow(flow, 0.148))
    if method == "manning":
        return 10.294 * coefficient**2 / math.pow(diameter_m, 16 / 3)
    # Churchill's one expression for laminar, transitional and turbulent flow has no step to hunt across.
    reynolds = flow / circle(diameter_m) * diameter_m / viscosity
    roughness = coefficient / diameter_m if method == "colebrook" else 0.0
    turbulent = (2.457 * math.log(math.pow(7 / reynolds, 0.9) + 0.27 * roughness)) ** 16
    blend = math.pow(turbulent + (37530 / reynolds) ** 16, -1.5)
    return 8 * math.pow((8 / reynolds) ** 12 + blend, 1 / 12) / diameter_m * velocity_head(diameter_m)


def orifice_speed(head_m: float) -> float:
    """Free air in m^3/s through each m^2 of a hole with this head of water across it. It has the head's sign.

    sqrt(2 g h rho_water / rho_air) with a discharge coefficient of 0.6, made linear through zero
    and choked at about 200 m/s.
    """
    return min(77 * head_m / math.sqrt(abs(head_m) + 0.01), 120.0)
