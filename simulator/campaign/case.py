"""One run of a campaign, and the alarms that would name its fault."""

from dataclasses import dataclass, field
from typing import Any

HOUR_S = 3600
MARK_S = 600  # water moved is noted this often, and faults begin on these marks

# The alarm that names each cause. Neither a rising tailwater nor a stop has one.
CAUSES = {
    "intake_blockage": "intake_blocked",
    "sensor_frozen": "sensor_fault",
    "pump_failure": "prime_failed",
    "pump_dies": "pump_fault",
    "sensor_open": "sensor_fault",
    "growing_leak": "air_leak",
    "valve_stuck": "valve_fault",
    "outlet_blockage": "outlet_restricted",
    "vortex": "low_submergence",
    "storm": "high_level",
    "sensor_drift": "sensor_fault",
    "cold": "freeze_risk",
    "low_supply": "low_supply",
    "prime_break": "loss_of_prime",
    "air_leak": "air_leak",
    "power_loss": "controller_reset",
    "link_loss": "link_lost",
    "board_reset": "controller_reset",
    "sensor_outage": "sensor_fault",
}
# No sensor reads these out. Every other cause is a direct readout, such as an open loop or a reset.
INFERRED = (
    "intake_blockage",
    "outlet_blockage",
    "air_leak",
    "growing_leak",
    "vortex",
    "sensor_drift",
    "pump_dies",
    "valve_stuck",
)
THREE_SENSORS = ("apex_vacuum", "reservoir_level", "outlet_level")


@dataclass
class Case:
    name: str
    kind: str  # of its fault, or "healthy"
    site: dict[str, Any]
    scenario: dict[str, Any]
    drawn_m: float  # how far the pond had been lowered before the run: the baseline's switches allow for it
    siphon: str = "a"  # which the fault befalls
    sensor: str | None = None
    at_s: int = 0
    noticeable_s: int = 0  # when the clock for flagging it starts
    unpowered_s: tuple[int, int] = (0, 0)
    twin: str | None = None  # the run that is the same but for the fault
    events: list[dict[str, Any]] = field(default_factory=list)
    size: float | None = None  # of a fault drawn over a wide range, in the unit that its plot names

    @property
    def ideal(self) -> bool:
        return "conditions" not in self.scenario
