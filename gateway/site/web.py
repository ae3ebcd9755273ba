"""The table of a site that sets up the gateway's web page."""

from gateway.site.quantities import Table


class Web(Table):
    listen: str = "127.0.0.1:8750"
