"""The tables of a site that set up what the gateway serves: its web page, and Modbus."""

from typing import Annotated, Self

from pydantic import AfterValidator, model_validator

from gateway.site.quantities import Table
from gateway.site.services import LocalPath


def split_address(listen: str) -> tuple[str, int]:
    """The host and the port of "HOST:PORT". Raises ValueError, saying how to mend it."""
    host, _, port = listen.strip().rpartition(":")
    if not host or not (port.isascii() and port.isdigit()) or int(port) > 65535:
        raise ValueError('is not HOST:PORT. Write "127.0.0.1:8750", or "0.0.0.0:8750" for every network.')
    return host.removeprefix("[").removesuffix("]"), int(port)


def _is_an_address(listen: str) -> str:
    split_address(listen)
    return listen


Address = Annotated[str, AfterValidator(_is_an_address)]


class Modbus(Table):
    enabled: bool = False
    listen: Address = "127.0.0.1:5020"


class Web(Table):
    enabled: bool = True
    listen: Address = "127.0.0.1:8750"
    password_env: str | None = None
    password_file: LocalPath | None = None
    certificate_file: LocalPath | None = None  # with it, the page is served over TLS
    key_file: LocalPath | None = None

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.password_env and self.password_file:
            raise ValueError("has both password_env and password_file. Keep one.")
        if self.key_file and not self.certificate_file:
            raise ValueError("has a key_file without its certificate. Add certificate_file.")
        return self
