"""What a scenario's events add up to, for one siphon at one moment."""

import math
from dataclasses import dataclass, field, replace

from shared_model.messages import SENSORS
from simulator.scenario import Event
from simulator.terminals import BoardFaults

SUPPLY_V = 12.8  # a lead-acid battery on charge
LOW_SUPPLY_V = 11.0
BROWN_OUT_V = 8.0  # relays drop out and the loops starve
FREEZES_IN_S = 6 * 3600.0
FAILED_LOOP_MA = {"sensor_open": 0.0, "sensor_short": 24.0}


@dataclass(slots=True)
class Conditions:
    temperature_c: float
    leak_m3_s: float = 0.0
    vented: bool = False
    intake_loss: float = 0.0
    outlet_loss: float = 0.0
    vortex: Event | None = None
    pump_remaining: float = 1.0
    valve_stuck: bool = False
    powered: bool = True
    supply_v: float = SUPPLY_V
    linked: bool = True
    off_switch: bool = False
    freezes_in_s: float = math.inf
    loops_ma: dict[str, float | None] = field(default_factory=dict)  # by sensor; None is frozen
    drifts: dict[str, float] = field(default_factory=dict)
    clamp_leaks_ma: dict[str, float] = field(default_factory=dict)  # by sensor, at the usual temperature
    ground_v: float = 0.0
    board: BoardFaults = field(default_factory=BoardFaults)


def grown(event: Event, time_s: float) -> float:
    """The part of its stated size that an event has reached."""
    age_s = time_s - event.at
    part = min(age_s / event.over, 1.0) if event.over else 1.0
    return part * math.pow(2, min(age_s / event.doubles_every, 40)) if event.doubles_every else part


def is_growing(event: Event, time_s: float) -> bool:
    return event.doubles_every is not None or time_s < event.at + (event.over or 0)


def conditions_at(time_s: float, events: list[Event], temperature_c: float) -> Conditions:
    """`events` are those in force on this siphon, and `temperature_c` is the site file's."""
    now = Conditions(temperature_c)
    for event in events:
        part, sensor = grown(event, time_s), event.sensor or ""
        match event.fault:
            case "air_leak":
                now.leak_m3_s += part * (event.rate or 0)
            case "prime_break":
                now.vented = now.vented or event.until is not None
            case "intake_blockage":
                now.intake_loss += part * (event.loss or 0)
            case "outlet_blockage":
                now.outlet_loss += part * (event.loss or 0)
            case "vortex":
                now.vortex = event
            case "sensor_open" | "sensor_short" | "sensor_frozen":
                now.loops_ma[sensor] = FAILED_LOOP_MA.get(event.fault)
            case "sensor_drift":
                now.drifts[sensor] = now.drifts.get(sensor, 0.0) + part * (event.offset or 0)
            case "pump_failure":
                now.pump_remaining *= event.remaining or 0
            case "valve_stuck":
                now.valve_stuck = True
            case "power_loss":
                now.powered = False
            case "low_supply":
                now.supply_v += part * (
                    (LOW_SUPPLY_V if event.voltage is None else event.voltage) - now.supply_v
                )
            case "link_loss":
                now.linked = False
            case "off_switch":
                now.off_switch = True
            case "cold":
                now.temperature_c += part * ((event.temperature or 0) - now.temperature_c)
                if now.temperature_c < 0.5:
                    now.freezes_in_s = event.freezes_in or FREEZES_IN_S
            case "clamp_leakage":
                now.clamp_leaks_ma[sensor] = now.clamp_leaks_ma.get(sensor, 0.0) + (event.current or 0)
            case "ground_offset":
                now.ground_v += event.voltage or 0
            case _:
                now.board = _with_fault(now.board, event)
    now.powered = now.powered and now.supply_v > BROWN_OUT_V
    return now


def _with_fault(board: BoardFaults, event: Event) -> BoardFaults:
    match event.fault:
        case "usb_host_gone":
            return replace(board, usb="gone", micropython=event.micropython or board.micropython)
        case "usb_host_stalled" if board.usb != "gone":
            return replace(board, usb="not_reading", micropython=event.micropython or board.micropython)
        case "converter_12_bit":
            return replace(board, converter="12-bit")
        case "converter_slow":
            return replace(board, converter="slow")
        case "mains_hum":
            hum_ma = list(board.hum_ma or [0.0] * len(SENSORS))
            hum_ma[SENSORS.index(event.sensor or "")] += event.current or 0
            return replace(board, hum_ma=tuple(hum_ma), hum_hz=event.mains_hz or board.hum_hz)
    return board
