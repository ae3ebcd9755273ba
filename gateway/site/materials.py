"""Pipe materials, and the vacuum that a pipe of each can stand."""

import math
from typing import NamedTuple

from gateway.site import Siphon
from shared_model import limits
from shared_model.valve import interpolate

HOUR_S = 3600.0
YEAR_S = 8766 * HOUR_S
SOIL_WEIGHT_N_M3 = 19e3
GASKET_VACUUM_PA = 76e3  # 7.75 m of water: one maker's test of gasketed PVC


class Properties(NamedTuple):
    roughness_m: float
    manning_n: float
    poisson: float
    ovality: float
    moduli: tuple[tuple[float, float], ...]  # (time under load in s, E in Pa); the first holds for a surge


_PE4710 = ((1.0, 1030e6), (HOUR_S / 2, 565e6), (100 * HOUR_S, 379e6), (YEAR_S, 276e6), (50 * YEAR_S, 200e6))
# Roughness and n are for new, clean pipe; docs/methods.md has their sources.
MATERIALS = {
    "hdpe": Properties(7e-6, 0.009, 0.45, 0.03, _PE4710),
    "corrugated-pe": Properties(1e-4, 0.012, 0.45, 0.03, _PE4710),  # with a smooth liner
    "pvc": Properties(1.5e-6, 0.009, 0.4, 0.03, ((HOUR_S / 2, 3200e6), (YEAR_S, 1600e6))),
    "steel": Properties(4.5e-5, 0.012, 0.30, 0.02, ((1.0, 200e9),)),
    "aluminium": Properties(1.5e-5, 0.010, 0.33, 0.02, ((1.0, 69e9),)),
}


def modulus(material: str, duration_s: float) -> float:
    """E in Pa after so long under load, linear in the logarithm of time."""
    times, moduli = zip(*MATERIALS[material].moduli, strict=True)
    return interpolate([math.log(time) for time in times], moduli, math.log(duration_s))


def load_duration_s(siphon: Siphon) -> float:
    return siphon.load_duration or YEAR_S  # a drawdown lasts weeks, and is often done again


class WallStrength(NamedTuple):
    """The steps from a round pipe's buckling pressure to the vacuum that is allowed."""

    modulus_pa: float | None  # None for corrugated pipe, which is rated by its stiffness
    round_pa: float
    ovality: float
    oval_pa: float
    supported_pa: float
    soil_pa: float

    @property
    def limit_pa(self) -> float:
        return max(0.0, self.supported_pa / limits.COLLAPSE_SAFETY_FACTOR - self.soil_pa)


def wall_strength(siphon: Siphon) -> WallStrength | None:
    """None where the site file lacks the data."""
    material = MATERIALS[siphon.material]
    modulus_pa = None
    if siphon.material == "corrugated-pe":
        if siphon.pipe_stiffness is None:
            return None
        round_pa = limits.corrugated_buckling_pressure(siphon.pipe_stiffness, material.poisson)
    elif siphon.dimension_ratio is None:
        return None
    else:
        modulus_pa = modulus(siphon.material, load_duration_s(siphon))
        round_pa = limits.buckling_pressure(modulus_pa, material.poisson, siphon.dimension_ratio)
    ovality = material.ovality if siphon.ovality is None else siphon.ovality
    supported_pa = oval_pa = round_pa * limits.ovality_factor(ovality)
    soil_pa = 0.0
    if siphon.buried is not None:
        supported_pa = max(oval_pa, limits.buried_buckling_pressure(oval_pa, siphon.buried.soil_modulus))
        soil_pa = SOIL_WEIGHT_N_M3 * siphon.buried.depth
    return WallStrength(modulus_pa, round_pa, ovality, oval_pa, supported_pa, soil_pa)


def wall_limit_pa(siphon: Siphon) -> float | None:
    """The vacuum that the wall stands with its safety factor; None where the site file lacks the data."""
    wall = wall_strength(siphon)
    return None if wall is None else wall.limit_pa


def joint_limit_pa(siphon: Siphon) -> float | None:
    """The vacuum that the joints hold; None where they equal the pipe."""
    if siphon.joints == "gasketed":
        return GASKET_VACUUM_PA
    if siphon.joints == "threaded":  # a cut thread seals; a coupler screwed over corrugations does not
        return 0.0 if siphon.material == "corrugated-pe" else None
    return 0.0 if siphon.joints in ("split-ring", "ring-lock") else None
