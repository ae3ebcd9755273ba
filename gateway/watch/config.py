"""The file that tells `watch` which broker to follow and whom to tell."""

import os
from datetime import time
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, PlainValidator, SecretStr, model_validator

from gateway.alarms.codes import Priority
from gateway.errors import InputError
from gateway.site.loading import read_toml, validate
from gateway.site.model import Id
from gateway.site.quantities import Duration, Table
from gateway.site.secrets import read_secret
from gateway.site.services import Broker, LocalPath
from gateway.watch.reports import zone_named

EXAMPLE = """\
format = 1

[mqtt]
host = "broker.example.org"
username = "watch"
password_file = "broker.password"

[[notify]]
name = "owner"
url_file = "owner.url"
"""


class _Addressed(Table):
    url: SecretStr | None = None
    url_env: str | None = None
    url_file: LocalPath | None = None

    @model_validator(mode="after")
    def _has_one_url(self) -> Self:
        if [self.url, self.url_env, self.url_file].count(None) != 2:
            raise ValueError("needs one of url_file, url_env and url. Give exactly one.")
        return self

    def read_url(self, whose: str) -> str:
        if self.url_file is not None:
            return read_secret(self.url_file, f"url_file of {whose}")
        url = self.url.get_secret_value() if self.url else os.environ.get(self.url_env or "")
        if not url:
            raise InputError(f"{whose}: url_env names a variable that is not set. Set it.")
        return url


def _time_of_day(given: Any) -> time:
    try:
        return (given if isinstance(given, time) else time.fromisoformat(given.zfill(5))).replace(tzinfo=None)
    except (ValueError, AttributeError):
        raise ValueError('is not a time of day. Write one such as "07:00".') from None


def _zone(name: str) -> str:
    if zone_named(name) is None:
        raise ValueError('is not a time zone. Write an IANA name such as "America/Denver".')
    return name


class Contact(_Addressed):
    name: str = Field(min_length=1, max_length=80)
    sites: list[Id] | None = None  # by default, all
    priority: Priority = "low"  # and above
    after: Duration = Field(default=0.0, ge=0)  # told only of what has gone unacknowledged this long
    summary_at: Annotated[time, PlainValidator(_time_of_day)] | None = None


class Heartbeat(_Addressed):
    every: Duration = Field(default=60.0, ge=1)


class WatchConfig(Table):
    format: Literal[1]
    mqtt: Broker
    contacts: list[Contact] = Field(default_factory=list, alias="notify")
    sites: list[Id] | None = Field(default=None, min_length=1)  # by default, all that the broker has
    repeat_every: Duration = Field(default=1800.0, ge=1)
    # Twenty of the gateway's default telemetry intervals: a cellular link often drops for a few minutes.
    silent_after: Duration = Field(default=600.0, ge=1)
    # After a last will, or without the broker: time for a gateway to restart or a modem to redial.
    offline_after: Duration = Field(default=120.0, ge=0)
    state: LocalPath | None = None
    heartbeat: Heartbeat | None = None
    timezone: Annotated[str, AfterValidator(_zone)] = "UTC"  # of `summary_at`

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        names = [contact.name for contact in self.contacts]
        if len(set(names)) < len(names):
            raise ValueError("has two [[notify]] tables of one name. Give each its own.")
        for contact in self.contacts:
            if self.sites and (unknown := set(contact.sites or ()) - set(self.sites)):
                raise ValueError(f'has notify "{contact.name}" for {min(unknown)}. Add that site to `sites`.')
        return self


def load_config(
    path: Path, host: str | None = None, port: int | None = None, tls: bool = True
) -> WatchConfig:
    """The file's settings. With `host`, the file may be absent: events are then only printed."""
    document: dict[str, Any] = {"format": 1}
    if path.exists():
        document = read_toml(path)
    elif host is None:
        raise InputError(f"{path}: there is no such file. Give --host, or write one like this:\n\n{EXAMPLE}")
    given = {"host": host, "port": port, "tls": None if tls else False}
    if isinstance(document.setdefault("mqtt", {}), dict):
        document["mqtt"].update({key: value for key, value in given.items() if value is not None})
    return validate(WatchConfig, document, path)
