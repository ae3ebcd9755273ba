"""The shared model against fluids and iapws."""

import fluids
import pytest
from iapws import IAPWS97
from pytest import approx

from shared_model import friction, water


@pytest.mark.parametrize("celsius", [0.1, 4, 10, 20, 30, 40, 50])
def test_water_agrees_with_iapws(celsius):
    liquid = IAPWS97(T=273.15 + celsius, P=0.101325)
    assert water.density(celsius) == approx(liquid.rho, rel=1e-4)
    assert water.viscosity(celsius) == approx(liquid.nu, rel=0.01)
    assert water.vapour_pressure(celsius) == approx(IAPWS97(T=273.15 + celsius, x=0).P * 1e6, rel=1e-3)


def test_air_pressure_agrees_with_the_1976_atmosphere():
    for altitude_m in range(-500, 7001, 500):
        assert water.air_pressure(altitude_m) == approx(fluids.ATMOSPHERE_1976(altitude_m).P, rel=1e-5)


def test_colebrook_and_blasius_agree_with_fluids():
    for reynolds in (2000 * 1.5**step for step in range(28)):
        assert friction.blasius(reynolds) == approx(fluids.Blasius(reynolds), rel=1e-9)
        for roughness in (0, 1e-6, 1e-5, 1e-4, 1e-3, 1e-2, 0.05):
            assert friction.colebrook(reynolds, roughness) == approx(
                fluids.Colebrook(reynolds, roughness), rel=1e-6
            )


def test_manning_agrees_with_fluids():
    for diameter_m in (0.05, 0.3, 1.2):
        speed = fluids.V_Manning(diameter_m / 4, 0.02, 0.012)
        assert friction.manning(diameter_m, 0.012) / diameter_m * speed**2 / (2 * water.G) == approx(0.02)
