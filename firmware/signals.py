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


class Request:
    """What the controller asks of the safety layer."""

    def __init__(self) -> None:
        self.fresh = True  # set with each change, and cleared once that has been applied
        self.started = False
        self.share = 1.0  # this siphon's part of the site's flow
        self.pump = False  # with the air valve, unless `pump_only`
        self.pump_only = False
        self.vent = False  # the air valve with the pump off
        self.breaker_open = False
        self.intake_shut = False
        self.shut = True  # the discharge valve, onto its seat
        self.move_pct = 0.0  # or else a move to begin in this cycle, negative to close
