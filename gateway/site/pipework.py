"""The tables of a siphon that describe its pipe, valves and pump."""

from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from gateway.site.quantities import Duration, Flow, Length, Pressure, Table, Vacuum, as_listed

Material = Literal["hdpe", "pvc", "steel", "aluminium", "corrugated-pe"]
Joints = Literal["fused", "welded", "glued", "flanged", "gasketed", "split-ring", "threaded", "ring-lock"]

ENTRANCE_LOSSES = {"bellmouth": 0.04, "conical": 0.18, "flush": 0.5, "re-entrant": 1.0}  # as Muir lists them
COEFFICIENT_KEYS = {"colebrook": "roughness", "hazen-williams": "c", "manning": "n"}


def _entrance_loss(given: Any) -> Any:
    if not isinstance(given, str):
        return given
    given = as_listed(given, ENTRANCE_LOSSES)
    if given not in ENTRANCE_LOSSES:
        shapes = ", ".join(f'"{shape}"' for shape in ENTRANCE_LOSSES)
        raise ValueError(f"is not a known shape. Write a number without quotes, or one of {shapes}.")
    return ENTRANCE_LOSSES[given]


EntranceLoss = Annotated[float, Field(ge=0, le=1e6), BeforeValidator(_entrance_loss)]


class Friction(Table):
    """A coefficient that is left out is the material's."""

    method: Literal["colebrook", "blasius", "hazen-williams", "manning"] = "colebrook"
    roughness: Length | None = Field(default=None, ge=0, le=0.05)
    c: float | None = Field(default=None, ge=10, le=250)
    n: float | None = Field(default=None, ge=0.001, le=0.2)

    @model_validator(mode="after")
    def _coefficient_is_the_methods(self) -> Self:
        for method, key in COEFFICIENT_KEYS.items():
            # Blasius is the smooth case of Colebrook: a roughness left beside it misleads nobody.
            unused = method != self.method and (self.method, key) != ("blasius", "roughness")
            if unused and getattr(self, key) is not None:
                raise ValueError(
                    f'has {key}, which "{self.method}" does not use. Remove it, or write method = "{method}".'
                )
        return self


class ProfilePoint(Table):
    distance: Length
    elevation: Length
    loss: float = Field(default=0.0, ge=0, le=1e6)
    diameter: Length | None = Field(default=None, gt=0)


class AirChamber(Table):
    height: Length = Field(ge=0.001, le=20)
    diameter: Length = Field(ge=0.001, le=20)


class Priming(Table):
    method: Literal["vacuum", "fill"] = "vacuum"
    capacity: Flow | None = Field(default=None, ge=1e-9, le=100)
    ultimate_vacuum: Vacuum | None = Field(default=None, gt=0, le=110e3)  # below the atmosphere
    longest_run: Duration | None = Field(default=None, ge=10)  # by default, from the time to prime
    shortest_rest: Duration = Field(default=20.0, gt=0)


class DischargeValve(Table):
    type: Literal["butterfly", "gate"] = "butterfly"
    travel_time: Duration = Field(default=30.0, ge=0.001, le=86400)
    closing_time: Duration | None = Field(default=None, ge=0.001, le=86400)  # by default, the travel time
    start_delay: Duration = Field(default=0.0, ge=0, le=5)  # of each pulse, less the motor's coasting
    shortest_pulse: Duration = Field(default=1.0, ge=0.05, le=30)
    reversal_pause: Duration = Field(default=1.5, ge=0, le=30)
    loss_curve: list[tuple[float, float]] | None = None
    actuator: Literal["open-close", "4-20mA"] = "open-close"
    spring_return: bool = False  # it shuts without power

    @field_validator("loss_curve")
    @classmethod
    def _loss_falls_as_it_opens(
        cls, curve: list[tuple[float, float]] | None
    ) -> list[tuple[float, float]] | None:
        if curve is None:
            return None
        example = "Write pairs of per cent open and K, such as [[100, 0.3], [56, 10.8], [22, 750]]."
        if len(curve) < 2:
            raise ValueError(f"needs at least two points. {example}")
        for opening, loss in curve:
            if not (0 < opening <= 100 and 0 < loss <= 1e12):
                raise ValueError(
                    f"has [{opening:g}, {loss:g}]: an opening lies above 0 and up to 100, "
                    f"and K above 0. {example}"
                )
        if max(curve)[0] <= 1:
            raise ValueError(f"has no opening above 1%. {example}")
        for (less, more_loss), (more, less_loss) in pairwise(sorted(curve)):
            if less == more or less_loss > more_loss:
                raise ValueError(
                    f"has K = {more_loss:g} at {less:g}% and {less_loss:g} at {more:g}%, "
                    f"but K falls as the valve opens. {example}"
                )
        return curve


class Intake(Table):
    type: Literal["plain", "tee", "perforated"] = "plain"
    vortex_suppressor: bool = False
    valve: Literal["none", "foot", "motorised"] = "none"  # a motorised one is open while its relay rests
    travel_time: Duration = Field(default=30.0, ge=0.001, le=86400)


class VacuumBreaker(Table):
    """A valve at the apex that lets air in to stop the siphon."""

    normally_open: bool = False  # it opens without power


class Burial(Table):
    depth: Length = Field(gt=0, le=100)
    soil_modulus: Pressure = Field(default=0.35e6, gt=0)  # dumped clay
