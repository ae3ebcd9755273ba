from contextlib import ExitStack

import pytest

from gateway.web import WebServer
from tests.records import DAY_S, StagedOperator, falling, store
from tests.sites import make_site


@pytest.fixture(scope="session")
def archive(tmp_path_factory, mill_pond):
    return store(tmp_path_factory.mktemp("data"), mill_pond, falling(0, 2 * DAY_S, step_s=30))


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
