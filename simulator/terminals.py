"""All that crosses between the plant and a board, once a second. True values stay on the plant's side."""

from dataclasses import dataclass, field
from typing import Protocol

from shared_model.messages import SENSORS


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


class Board(Protocol):
    def cycle(self, signals: Signals, serial_in: bytes) -> tuple[Drive, bytes]:
        """Run for one second, and return what the relays did and what went out on the link."""

    def set_power(self, on: bool) -> None:
        """Without power `cycle` does nothing. With it back, the board boots from its flash."""

    def reset(self) -> None:
        """Reset as the watchdog would."""

    def close(self) -> None: ...
