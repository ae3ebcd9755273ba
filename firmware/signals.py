"""What crosses between the hardware and the decisions, once a cycle."""

from shared_model.messages import SENSORS

CYCLE_MS = 1000


class Readings:
    def __init__(self) -> None:
        # In the order and units of SENSORS, levels over the datum. None unless the reading is good.
        self.values: list[float | None] = [None] * len(SENSORS)
        self.off_switch = False
        self.chamber_wet = False
        self.low_float = False


class Outputs:
    """All false and zero is the safe state."""

    def __init__(self) -> None:
        self.pump = False
        self.air_valve = False
        self.breaker_open = False
        self.intake_shut = False
        self.valve_ms = 0  # for an open/close actuator: drive so long in this cycle, negative to shut
        self.valve_pct = 0.0  # where that leaves the valve, and the setpoint of a 4-20 mA actuator
