"""Every alarm code, and the record of one changing."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

Priority = Literal["low", "medium", "high", "critical"]


class AlarmKind(NamedTuple):
    title: str
    priority: Priority  # unless the site file sets another


ALARMS: dict[str, AlarmKind] = {
    "loss_of_prime": AlarmKind("Loss of prime", "high"),
    "air_accumulation": AlarmKind("Air collecting", "medium"),
    "air_leak": AlarmKind("Air leak", "medium"),
    "vapour_limit": AlarmKind("Near boiling", "high"),
    "vapour_limit_forecast": AlarmKind("Vapour limit ahead", "low"),
    "collapse_risk": AlarmKind("Pipe may collapse", "critical"),
    "intake_blocked": AlarmKind("Intake blocked", "high"),
    "outlet_restricted": AlarmKind("Outlet restricted", "medium"),
    "low_submergence": AlarmKind("Too little water over the intake", "medium"),
    "prime_failed": AlarmKind("Priming failed", "high"),
    "pump_fault": AlarmKind("Purges draw no air", "high"),
    "valve_fault": AlarmKind("Discharge valve fault", "high"),
    "sensor_fault": AlarmKind("Sensor fault", "high"),
    "drawdown_rate": AlarmKind("Level falling too fast", "critical"),
    "below_target": AlarmKind("Level under the target", "high"),
    "no_progress": AlarmKind("Little or no flow", "medium"),
    "high_level": AlarmKind("Reservoir high", "high"),
    "freeze_risk": AlarmKind("Risk of freezing", "medium"),
    "low_supply": AlarmKind("Supply voltage low", "medium"),
    "link_lost": AlarmKind("No word from the controller", "high"),
    "controller_reset": AlarmKind("Controller restarted", "low"),
    "switched_off": AlarmKind("Off switch is on", "medium"),
    "settings_differ": AlarmKind("Board and site file differ", "medium"),
    "storage_fault": AlarmKind("Gateway cannot store", "high"),
}


def title_of(code: str) -> str:
    return ALARMS[code].title if code in ALARMS else code


@dataclass(frozen=True, slots=True)
class AlarmChange:
    """An alarm's condition came or went, its on or off delay having passed."""

    elapsed_s: float
    siphon: str
    code: str
    active: bool
    message: str
