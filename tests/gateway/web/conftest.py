from contextlib import ExitStack

import pytest

from gateway.web import WebServer
from tests.records import StagedOperator
from tests.sites import make_site


@pytest.fixture
def serve(archive):
    """Starts a page of Mill Pond with changes. Gives the server and its operator."""
    with ExitStack() as cleanup:

        def serve(web=None, drills=None, **changes):
            site = make_site(web={"listen": "127.0.0.1:0", **(web or {})}, **changes)
            operator = StagedOperator(site, archive)
            server = WebServer(site, operator, drills)
            server.start()
            cleanup.callback(server.stop)
            return server, operator

        yield serve
