"""The tables of a site that set up the gateway's broker and history."""

from pydantic import Field

from gateway.site.quantities import Table


class Mqtt(Table):
    host: str
    port: int | None = Field(default=None, ge=1, le=65535)
    tls: bool = True


class History(Table):
    max_megabytes: int = Field(default=500, ge=1)
