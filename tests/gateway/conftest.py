import pytest

from tests.records import DAY_S, falling, store


@pytest.fixture(scope="session")
def archive(tmp_path_factory, mill_pond):
    return store(tmp_path_factory.mktemp("data"), mill_pond, falling(0, 2 * DAY_S, step_s=30))
