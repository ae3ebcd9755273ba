"""The tables of a siphon that describe its sensors and the board that they are wired to."""

from typing import Annotated, Generic, Literal, TypeVar

from pydantic import AfterValidator, Field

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


def _on_the_header(pin: int) -> int:
    if not (0 <= pin <= 22 or 26 <= pin <= 28):
        raise ValueError("is not on a Pico's header. Give a GP number from 0 to 22, or from 26 to 28.")
    return pin


GpioNumber = Annotated[int, Field(strict=True), AfterValidator(_on_the_header)]


class Pins(Table):
    """GP numbers. The pin of a part that is not fitted is left alone, and is free for another."""

    sda: GpioNumber = 4
    scl: GpioNumber = 5
    pump: GpioNumber = 10
    air_valve: GpioNumber = 11
    valve_open: GpioNumber = 12
    valve_shut: GpioNumber = 13
    vacuum_breaker: GpioNumber = 14
    intake_valve: GpioNumber = 15
    off_switch: GpioNumber = 16
    chamber_switch: GpioNumber = 17
    low_level_float: GpioNumber = 18
    valve_signal: GpioNumber = 19  # PWM to a module that gives 4 mA at no duty and 20 mA at full duty


class Board(Table):
    relays: Literal["active-high", "active-low"] = "active-high"
    # Above 150 ohms a transmitter's 22 mA fault signal would pass the converter's 3.3 V supply.
    shunt_ohms: float = Field(default=150.0, ge=50, le=152)
    pins: Pins = Field(default_factory=Pins)
