"""The tables of a siphon that describe its sensors and the board that they are wired to."""

from typing import Generic, Literal, TypeVar

from pydantic import Field

from gateway.site.quantities import Angle, Fraction, Length, Pressure, Table, Temperature, Voltage

Measured = TypeVar("Measured")


class Loop(Table, Generic[Measured]):
    """A 4-20 mA transmitter. What is left out has the default of `gateway.board.wiring`."""

    channel: int | None = Field(default=None, ge=0, le=7)  # 0 to 3 on the first ADS1115, 4 to 7 on the second
    at_4ma: Measured | None = None
    at_20ma: Measured | None = None


class WeirLoop(Loop[Length]):
    angle: Angle = Field(default=90.0, gt=0, lt=180)


class Sensors(Table):
    """The first three are always there. Naming another says that it is fitted."""

    reservoir_level: Loop[Length] | None = None
    outlet_level: Loop[Length] | None = None
    apex_vacuum: Loop[Pressure] | None = None
    valve_position: Loop[Fraction] | None = None
    water_temperature: Loop[Temperature] | None = None
    barometer: Loop[Pressure] | None = None
    supply_voltage: Loop[Voltage] | None = None
    weir_head: WeirLoop | None = None
    chamber_switch: bool = False  # wet when the chamber is full
    low_level_float: Length | None = None  # the elevation at which it drops


class Board(Table):
    relays: Literal["active-high", "active-low"] = "active-high"
