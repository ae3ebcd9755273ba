"""The table of a site that sets up the gateway's web page."""

from pathlib import Path
from typing import Annotated, Self

from pydantic import AfterValidator, ValidationInfo, field_validator, model_validator

from gateway.site.quantities import Table


def _beside_the_file(path: Path, info: ValidationInfo) -> Path:
    return Path((info.context or {}).get("folder", "."), path.expanduser())


NearbyPath = Annotated[Path, AfterValidator(_beside_the_file)]


def split_address(listen: str) -> tuple[str, int]:
    """The host and the port of "HOST:PORT". Raises ValueError, saying how to mend it."""
    host, _, port = listen.strip().rpartition(":")
    if not host or not (port.isascii() and port.isdigit()) or int(port) > 65535:
        raise ValueError('is not HOST:PORT. Write "127.0.0.1:8750", or "0.0.0.0:8750" for every network.')
    return host.removeprefix("[").removesuffix("]"), int(port)


class Web(Table):
    enabled: bool = True
    listen: str = "127.0.0.1:8750"
    password_env: str | None = None
    password_file: NearbyPath | None = None
    cert_file: NearbyPath | None = None  # with it, the page is served over TLS
    key_file: NearbyPath | None = None

    @field_validator("listen")
    @classmethod
    def _is_an_address(cls, listen: str) -> str:
        split_address(listen)
        return listen

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.password_env and self.password_file:
            raise ValueError("has both password_env and password_file. Keep one.")
        if self.key_file and not self.cert_file:
            raise ValueError("has a key_file without its certificate. Add cert_file.")
        return self
