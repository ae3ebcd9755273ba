"""The gateway's web page."""

from gateway.web.server import WebServer

__all__ = ["WebServer"]
