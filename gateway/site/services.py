"""The tables of a site that set up the gateway's broker and history."""

from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, ValidationInfo, field_validator, model_validator

from gateway.site.quantities import Duration, Table


def _beside_the_file(path: Path, info: ValidationInfo) -> Path:
    if "\0" in str(path):
        raise ValueError("is not a path.")
    return Path((info.context or {}).get("folder", ".")) / path.expanduser()


LocalPath = Annotated[Path, AfterValidator(_beside_the_file)]


class Broker(Table):
    """How to reach a broker. Secrets stay out of the file, which people mail to each other."""

    host: str
    port: int | None = Field(default=None, ge=1, le=65535)  # by default 8883, or 1883 without TLS
    tls: bool = True
    ca_file: LocalPath | None = None  # by default, the system's authorities
    certificate_file: LocalPath | None = None
    key_file: LocalPath | None = None
    username: str | None = Field(default=None, min_length=1, max_length=256)
    password_env: str | None = None  # by default SIPHONCTL_MQTT_PASSWORD
    password_file: LocalPath | None = None

    @model_validator(mode="before")
    @classmethod
    def _no_password(cls, table: Any) -> Any:
        if isinstance(table, dict) and "password" in table:
            table["password"] = "..."  # so that no message can quote it
            raise ValueError("holds a password. Put it in a file and name that as password_file.")
        return table

    @field_validator("host")
    @classmethod
    def _bare_host(cls, host: str) -> str:
        labels = host.rstrip(".").split(".")
        if host.count(":") == 1 or set(host) & set("/@ \0") or not all(0 < len(part) < 64 for part in labels):
            raise ValueError('is not a host. Write its name alone, as "broker.example.org", and set port.')
        return host

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if not self.tls and (self.ca_file or self.certificate_file):
            raise ValueError("names a certificate, but has tls = false. Remove one or the other.")
        if self.key_file and not self.certificate_file:
            raise ValueError("has a key_file. Name its certificate_file too.")
        if self.password_env and self.password_file:
            raise ValueError("has both password_env and password_file. Keep one.")
        if (self.password_env or self.password_file) and not self.username:
            raise ValueError("has a password without a user. Set username.")
        return self

    @property
    def address(self) -> tuple[str, int]:
        return self.host, self.port or (8883 if self.tls else 1883)


class Mqtt(Broker):
    protocol: Literal["auto", "5", "3.1.1"] = "auto"
    remote_commands: bool = True
    telemetry_interval: Duration = Field(default=30.0, ge=1, le=3600)
    home_assistant: bool = True


class History(Table):
    directory: LocalPath | None = None  # the data folder; by default beside the site file
    max_megabytes: int = Field(default=500, ge=1)
