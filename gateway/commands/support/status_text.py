"""`siphonctl status` for people, from the same document that `--json` prints."""

from datetime import datetime
from typing import Any
from zoneinfo import ZoneInfo

from gateway.diagnosis.estimates import Estimate, pace
from gateway.link.wording import LIMIT_NAMES, SIMULATED_NOTICE
from gateway.quantities.display import Display, duration

_STATES = {
    "unacknowledged": "ACTIVE, not acknowledged",
    "acknowledged": "ACTIVE, acknowledged",
    "returned": "back to normal, not acknowledged",
}


def status_text(status: dict[str, Any]) -> str:
    display, zone = Display(status["units"]), ZoneInfo(status["timezone"])
    broker = {None: "no broker is set", True: "broker connected", False: "BROKER NOT CONNECTED"}
    waiting = f", {status['outbox']} events waiting" if status["outbox"] else ""
    lines = [
        f"{status['name']}, {_local(status['time'], zone)}: {broker[status['broker_connected']]}{waiting}"
    ]
    lines += [f"! {notice}" for notice in status["notices"]]
    lines += [f"! {SIMULATED_NOTICE}"] * any(siphon.get("simulated") for siphon in status["siphons"])
    lines += filter(None, [status.get("plan")])  # a gateway of 0.1.0 has neither
    for siphon in status["siphons"]:
        lines += ["", *_siphon_lines(siphon, status, display)]
    lines += ["", "Alarms" if status["alarms"] else "No alarms"]
    for alarm in status["alarms"]:
        state = _STATES.get(alarm["state"]) or f"shelved until {_local(alarm['shelved_until'], zone)}"
        lines.append(f"  {alarm['code']} on siphon {alarm['siphon']} ({alarm['priority']}): {state}")
        if alarm["message"]:
            lines.append(f"    {_local(alarm['time'], zone)}  {alarm['message']}")
    return "\n".join(lines)


def _siphon_lines(siphon: dict[str, Any], status: dict[str, Any], display: Display) -> list[str]:
    notices = [f"  ! {notice}" for notice in siphon["notices"]]
    notices += [f"  {remark}" for remark in siphon.get("remarks", ())]  # a gateway of 0.1.0 has none
    if siphon["stale"]:
        since = "yet" if siphon["age_s"] is None else f"for {duration(siphon['age_s'])}"
        return [f"Siphon {siphon['id']}: no reading {since}", *notices]

    def shown(key: str, kind: str, factor: float = 1) -> str:
        if siphon[key] is None:
            return "not known"
        uncertainty = siphon["uncertainty"].get(key)
        spread = "" if uncertainty is None else f" ± {display(kind, uncertainty * factor)}"
        return display(kind, siphon[key] * factor) + spread

    limit = f", limited by {LIMIT_NAMES.get(siphon['limit'], siphon['limit'])}" if siphon["limit"] else ""
    plan = siphon.get("plan") or {}
    direct = not (plan.get("stage") or plan.get("changed")) and siphon["state"] in ("running", "purging")
    finish = "" if not (siphon["target_in_s"] and direct) else f", in about {duration(siphon['target_in_s'])}"
    rows = {
        "reservoir": shown("reservoir_level_m", "length"),
        "target": display("length", status["target_level_m"]) + finish,
        "falling": _fall(siphon, plan.get("rate_m_s", status.get("max_drawdown_rate_m_s")), display),
        "outlet": shown("outlet_level_m", "length"),
        "flow": shown("flow_m3_s", "flow")
        + ("" if siphon["learned"] else " (site's losses not yet learned)"),
        "vacuum": shown("apex_vacuum_kpa", "vacuum", 1000),
        "predicted": shown("predicted_vacuum_kpa", "vacuum", 1000),
        "vapour margin": shown("vapour_margin_m", "length"),
        "air": "not known"
        if siphon["air_fraction"] is None
        else f"{siphon['air_fraction']:.0%} of the chamber",
        "valve": f"{siphon['discharge_valve_pct']:.0f}% open",
        "pump": "on" if siphon["pump"] else "off",
    }
    heading = f"Siphon {siphon['id']}: {siphon['state'].replace('_', ' ')}{limit}"
    return [heading, *notices, *(f"  {name:<14}{text}" for name, text in rows.items())]


def _fall(siphon: dict[str, Any], allowed_m_s: float | None, display: Display) -> str:
    if siphon["drawdown_rate_m_s"] is None:
        return "not known"
    fall = Estimate(siphon["drawdown_rate_m_s"], siphon["uncertainty"].get("drawdown_rate_m_s") or 0.0)
    measured = f"{display('rate', fall.value)} ± {display('rate', fall.uncertainty)}"
    if allowed_m_s is None:
        return measured
    limit = display("rate", allowed_m_s)
    low, high = (display("rate", fall.value + side * fall.uncertainty) for side in (-1, 1))
    return {
        "within": f"{measured} (limit {limit})",
        "near": f"near the limit of {limit} (between {low} and {high})",
        "unclear": f"not yet clear (limit {limit})",
        "over": f"{measured}, OVER the limit of {limit}",
    }[pace(fall, allowed_m_s)]


def _local(time: str, zone: ZoneInfo) -> str:
    return f"{datetime.fromisoformat(time).astimezone(zone):%Y-%m-%d %H:%M:%S %Z}"
