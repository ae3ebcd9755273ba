"""The tables of a siphon that describe its pipe, valves and pump."""

from typing import Literal

from pydantic import Field

from gateway.site.quantities import Duration, Flow, Length, Pressure, Table

Material = Literal["hdpe", "pvc", "steel", "aluminium", "corrugated-pe"]
Joints = Literal["fused", "welded", "glued", "flanged", "gasketed", "split-ring", "threaded", "ring-lock"]


class Friction(Table):
    """A coefficient that is left out is the material's."""

    method: Literal["colebrook", "blasius", "hazen-williams", "manning"] = "colebrook"
    roughness: Length | None = Field(default=None, ge=0)
    c: float | None = Field(default=None, gt=0)
    n: float | None = Field(default=None, gt=0)


class ProfilePoint(Table):
    distance: Length
    elevation: Length
    loss: float = Field(default=0.0, ge=0)
    diameter: Length | None = Field(default=None, gt=0)


class AirChamber(Table):
    height: Length = Field(gt=0)
    diameter: Length = Field(gt=0)


class Priming(Table):
    method: Literal["vacuum", "fill"] = "vacuum"
    capacity: Flow | None = Field(default=None, gt=0)
    ultimate_vacuum: Pressure | None = Field(default=None, gt=0)
    longest_run: Duration | None = Field(
        default=None, gt=0
    )  # by default, from the time that priming should take
    shortest_rest: Duration = Field(default=20.0, gt=0)


class DischargeValve(Table):
    type: Literal["butterfly", "gate"] = "butterfly"
    travel_time: Duration = Field(default=30.0, gt=0)
    loss_curve: list[tuple[float, float]] | None = None
    actuator: Literal["open-close", "4-20mA"] = "open-close"
    spring_return: bool = False  # it shuts without power


class Intake(Table):
    type: Literal["plain", "tee", "perforated"] = "plain"
    vortex_suppressor: bool = False
    valve: Literal["none", "foot", "motorised"] = "none"  # a motorised one is open while its relay rests
    travel_time: Duration = Field(default=30.0, gt=0)


class VacuumBreaker(Table):
    """A valve at the apex that lets air in to stop the siphon."""

    normally_open: bool = False  # it opens without power


class Burial(Table):
    depth: Length = Field(gt=0)
    soil_modulus: Pressure = Field(default=0.35e6, gt=0)  # dumped clay
