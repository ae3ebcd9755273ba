"""Commands that come by MQTT. Anybody with access to the topic may have sent anything, at any time."""

import json
from collections.abc import Callable
from datetime import datetime
from functools import partial
from typing import Annotated, Literal
from zoneinfo import ZoneInfo

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from gateway.plan.rows import Change
from gateway.service.core import Core
from gateway.service.desk import Desk
from gateway.service.operator import Outcome
from gateway.service.plan_desk import PlanDesk, as_one
from gateway.site.quantities import parse_quantity
from gateway.site.services import Mqtt
from gateway.store.records import iso_time

MAX_COMMAND_BYTES = 4096
LONGEST_ID = 128
_MEND = {
    "id": f"id must be text of 1 to {LONGEST_ID} characters",
    "command": "command must be start, stop, purge, plan, gauge, ack or shelve",
    "expires": 'expires must be an ISO 8601 time, as "2026-05-01T09:12:04Z"',
    "code": "code must be an alarm code",
    "seconds": "seconds must be a number",
    "to": 'to must be an elevation, as "101.5 m" or a number of metres',
    "rate": 'rate must be a speed, as "0.2 m/day" or a number of m/s',
    "level": 'level must be an elevation, as "101.5 m" or a number of metres',
    "hold": "hold must be true or false",
    "resume": "resume must be true or false",
    "stage": "stage must be a whole number",
    "by": "by must be text of at most 64 characters",
}


def _in_si(kind: str, given: object) -> object:
    return parse_quantity(kind, given) if isinstance(given, str) else given


class Command(BaseModel):
    model_config = ConfigDict(strict=True, allow_inf_nan=False)

    id: Annotated[str, Field(min_length=1, max_length=LONGEST_ID)] | int
    command: Literal["start", "stop", "purge", "plan", "gauge", "ack", "shelve"]
    expires: str
    code: str | None = None
    seconds: float | None = None
    by: str | None = Field(default=None, max_length=64)
    to: Annotated[float, BeforeValidator(partial(_in_si, "length"))] | None = None
    rate: Annotated[float, BeforeValidator(partial(_in_si, "speed"))] | None = None
    level: Annotated[float, BeforeValidator(partial(_in_si, "length"))] | None = None
    hold: bool = False
    resume: bool = False
    stage: int | None = None

    @property
    def change(self) -> Change:
        return Change(self.to, self.rate, self.hold, self.resume, self.stage)


def read_command(payload: bytes, timezone: str) -> tuple[Command, float]:
    """The command and the Unix time at which it expires. Raises ValueError, saying how to mend it."""
    if len(payload) > MAX_COMMAND_BYTES:
        raise ValueError(f"it is longer than {MAX_COMMAND_BYTES} bytes")
    try:
        command = Command.model_validate_json(payload)
    except ValidationError as error:
        mends = (
            _MEND[str(item["loc"][0])] if item["loc"] else "send one JSON object" for item in error.errors()
        )
        raise ValueError("; ".join(dict.fromkeys(mends))) from None
    try:
        expires = datetime.fromisoformat(command.expires)
        expires_s = (expires if expires.tzinfo else expires.replace(tzinfo=ZoneInfo(timezone))).timestamp()
    except (ValueError, OverflowError):
        raise ValueError(_MEND["expires"]) from None
    if command.command == "shelve" and (command.code is None or command.seconds is None):
        raise ValueError("shelve needs a code and seconds")
    if command.command == "gauge" and command.level is None:
        raise ValueError("gauge needs a level")
    if command.command == "plan" and (fault := command.change.fault()):
        raise ValueError(fault)
    return command, expires_s


def take_command(
    core: Core,
    desk: Desk,
    settings: Mqtt,
    siphon: str,
    payload: bytes,
    retained: bool,
    reply: Callable[[str | int | None, Outcome], None],
) -> None:
    try:
        command, expires_s = read_command(payload, core.site.timezone)
    except ValueError as error:
        desk.refuse(siphon, "command", f"malformed: {error}", "MQTT", partial(reply, _id_in(payload)))
        return
    who = f"{command.by} by MQTT" if command.by else "MQTT"
    done = partial(reply, command.id)
    refuse = partial(desk.refuse, siphon, command.command, who=who, done=done)
    if not settings.remote_commands:
        refuse("remote commands are turned off at this site")
    elif retained:
        refuse("a retained command is never carried out. Clear it, and send it without retain")
    elif expires_s <= (now_s := core.clock.now_s - core.clock.behind_s * (command.command == "stop")):
        refuse(f"the command has expired: the gateway's clock says {iso_time(now_s)}")
    elif not core.store.is_new_command(f"{siphon}/{command.id}"):
        refuse("repeated: a command with this id has come before")
    elif command.command == "ack":
        desk.acknowledge(siphon, command.code, who, done)
    elif command.command == "shelve":
        desk.shelve(siphon, command.code or "", command.seconds or 0, who, done)
    elif siphon in core.stations and command.command == "plan":
        PlanDesk(core, desk).change(command.change, who, lambda outcomes: done(as_one(outcomes)))
    elif siphon in core.stations and command.level is not None and command.command == "gauge":
        PlanDesk(core, desk).gauge(command.level, who, lambda outcomes: done(as_one(outcomes)))
    elif command.command in ("plan", "gauge"):
        refuse(f"the site has no such siphon; it has {', '.join(core.stations)}")
    else:
        desk.command(siphon, command.command, who, done)


def _id_in(payload: bytes) -> str | int | None:
    """The id of a malformed command, if it has one, so that its sender can tell the reply."""
    try:
        found = json.loads(payload[:MAX_COMMAND_BYTES]).get("id")
    except (ValueError, AttributeError, RecursionError):
        return None
    return found if type(found) in (str, int) and len(str(found)) <= LONGEST_ID else None
