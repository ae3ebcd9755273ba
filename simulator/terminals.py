"""All that crosses between the plant and a board, once a second. True values stay on the plant's side."""

from dataclasses import dataclass, field
from typing import Literal, Protocol

from shared_model.messages import SENSORS

LOWEST_MA, HIGHEST_MA = 3.8, 20.5  # a healthy transmitter saturates here


def saturated(current_ma: float) -> float:
    return min(max(current_ma, LOWEST_MA), HIGHEST_MA)


@dataclass(slots=True)
class Signals:
    """What the field wiring brings to the board."""

    loops_ma: list[float] = field(default_factory=lambda: [0.0] * len(SENSORS))  # in the order of SENSORS
    off_switch: bool = False
    chamber_wet: bool = False
    low_float: bool = False


@dataclass(slots=True)
class Drive:
    """What the board's relays did during one second. The defaults are a board with its relays at rest."""

    pump: bool = False
    air_valve: bool = False
    breaker_open: bool = False
    intake_shut: bool = False
    valve_open_ms: int = 0
    valve_shut_ms: int = 0
    valve_setpoint_pct: float | None = None  # to a 4-20 mA actuator; None without a signal
    valve_still_driven: bool = False  # one of the valve's two relays is still closed at the second's end


@dataclass(frozen=True, slots=True)
class BoardFaults:
    """What is wrong with a board's own parts. The defaults are a sound board.

    usb:          "listening" is a host that reads, and sends a keep-alive in each second without other bytes.
                  A "silent" one leaves keep-alives to the caller. One that is "not_reading" still sends.
                  "gone" is a pulled cable, on a board that has its own supply.
    micropython:  whose USB code the board has. With the host gone, a write that does not fit never returns
                  on "1.25" (1.24.0 to 1.26.0), and spins for up to a second on "1.28" (1.26.1 and later).
    converter:    "12-bit" is an ADS1015 sold as an ADS1115, and "slow" a copy that takes 38% longer.
    hum_ma:       the peak of the mains hum on each of SENSORS, or empty for none.
    hum_hz:       real mains is a little off 50 or 60 Hz, which is what makes the false level drift.
    """

    usb: Literal["listening", "silent", "not_reading", "gone"] = "listening"
    micropython: Literal["1.25", "1.28"] = "1.25"
    converter: Literal["genuine", "12-bit", "slow"] = "genuine"
    hum_ma: tuple[float, ...] = ()
    hum_hz: float = 60.002


class Board(Protocol):
    def cycle(self, signals: Signals, serial_in: bytes) -> tuple[Drive, bytes]:
        """Run for one second, and return what the relays did and what went out on the link."""

    def set_power(self, on: bool) -> None:
        """Without power `cycle` does nothing. With it back, the board boots from its flash."""

    def reset(self) -> None:
        """Reset as the watchdog would."""

    def set_faults(self, faults: BoardFaults) -> None:
        """From the next second on, and through resets, in place of those set before."""

    def close(self) -> None: ...
