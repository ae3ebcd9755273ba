"""What a board says of itself, in words for people."""

from gateway.link.session import BoardEvent, Identity
from gateway.quantities.display import Display, duration
from gateway.site import Site
from gateway.version import VERSION, is_older
from shared_model import frames

BENCH_NOTICE = (
    "Bench mode: the readings are simulated and the real outputs are off. Deploy again for the field."
)
SIMULATED_NOTICE = "Simulated site: these readings are not of a real reservoir."

LIMIT_NAMES = {
    "rate": "the drawdown rate",
    "vapour": "the vapour margin",
    "collapse": "the pipe's strength",
    "submergence": "the water over the intake",
    "max_flow": "the greatest flow",
    "tailwater": "the tailwater",
    "sensor": "a lost sensor",
    "supply": "the supply voltage",
    "share": "its share of the flow",
    "purge": "a purge",
    "check": "a reference check",
    "off_switch": "the local off switch",
    "hold": "the level to hold",
    "min_flow": "the least release",
    "ramp": "the greatest change of flow",
}
ROUTINE_EVENTS = ("purged", "checked")

_BROKEN_FOR = {
    "target": "the target was reached",
    "stop": "the siphon was stopped",
    "freeze": "the water is near freezing",
    "stuck": "the discharge valve did not stop the flow",
    "float": "the low float dropped",
    **{limit: f"of {name}" for limit, name in LIMIT_NAMES.items()},
}
_EVENTS = {
    "boot": "The controller started ({value})",
    "started": "The siphon was started",
    "stopped": "The siphon was stopped",
    "primed": "Primed after {time} of pumping",
    "prime_lost": "Prime lost, at a vacuum of {vacuum}",
    "prime_failed": "A try at priming failed; the vacuum reached {vacuum}",
    "gave_up": "The controller gave up priming after {value} tries",
    "leak": "The pump cannot keep up with the air; it runs {value}% of the time",
    "purged": "Air purged, which restored {vacuum}",
    "checked": "A reference check was made; the gauge's zero is off by {vacuum}",
    "target_reached": "The target level was reached",
    "stage_begun": "Stage {value} began",
    "stage_reached": "The level of stage {value} was reached",
    "siphon_broken": "The controller let air in to break the siphon ({value})",
    "sensor_lost": "The {value} reading was lost",
    "sensor_back": "The {value} reading came back",
    "flash_fault": "The controller could not write to its flash ({value})",
    "crash": "The controller had crashed: {value}",
    "events_dropped": "The controller had no room to keep {value} events",
}
_MISSED = {
    "prime_lost": "prime was lost while the gateway had no readings. Look for a leak or a vortex.",
    "gave_up": "priming failed {value} times while the gateway had no readings. "
    "Look for an open joint or a discharge valve that does not seal, then start the siphon again.",
    "sensor_lost": "the {value} reading was lost while the gateway had no readings. Check its wiring.",
    "leak": "the pump could not keep up with the air while the gateway had no readings. Look for a leak.",
    "primed": "the controller primed the siphon again.",
    "sensor_back": "the {value} reading came back.",
}


def event_text(event: BoardEvent, display: Display) -> str:
    """A line for the journal. An event of a later firmware is given as it came."""
    if event.name == "off_switch":
        return f"The local off switch was turned {'on' if event.value == '1' else 'off'}"
    if event.name == "siphon_broken" and event.value in _BROKEN_FOR:
        return f"The controller let air in to break the siphon, because {_BROKEN_FOR[event.value]}"
    try:
        number = int(event.value)
    except ValueError:
        number = 0
    template = _EVENTS.get(event.name, "{name} {value}")
    value = event.value if event.name == "crash" else event.value.replace("_", " ")
    return template.format(
        name=event.name, value=value, time=duration(number), vacuum=display("vacuum", number)
    )


def missed_event_alarm(event: BoardEvent) -> str:
    return _MISSED[event.name].format(value=event.value.replace("_", " "))


def firmware_remark(identity: Identity) -> str:
    """That newer firmware is to be had, for a board that is otherwise in order. It is no fault."""
    if identity.trouble or not is_older(identity.firmware):
        return ""
    return (
        f"The board runs firmware {identity.firmware}, which works with this gateway. When it suits you, "
        f"`siphonctl deploy SITE --siphon {identity.siphon}` would bring {VERSION}."
    )


def identity_advice(site: Site, identity: Identity) -> str:
    """What is wrong with the board and what to do, or nothing."""
    deploy = f"`siphonctl deploy SITE --siphon {identity.siphon}`"
    if identity.trouble == "other_version":
        return (
            f"The board speaks protocol version {identity.protocol}, and this gateway {frames.VERSION}. "
            f"It goes on by itself, and only `stop` reaches it. Stop the gateway and run {deploy}."
        )
    if identity.trouble == "other_board":
        where = "" if identity.board_site == site.id else f' of site "{identity.board_site}"'
        return (
            f'The board on this port was deployed for siphon "{identity.board_siphon}"{where}. '
            f"Only `stop` reaches it. Check the cables and `port` in the site file, or run {deploy}."
        )
    if identity.trouble == "no_settings":
        return (
            "The board cannot read its settings, so it controls nothing and the valves stay as they are. "
            f"Stop the gateway and run {deploy}."
        )
    if identity.trouble == "other_settings":
        return (
            "The board has other settings than the site file, and keeps to its own target and limits. "
            f"`start` is refused. Stop the gateway and run {deploy}, or put the site file back as it was."
        )
    return ""
