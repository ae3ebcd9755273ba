import pytest

from tests.sites import make_site


@pytest.fixture(scope="session")
def roomy():
    """Mill Pond with no limit in reach, so that a test sees only the alarm that it is about."""
    return make_site(reservoir={"max_drawdown_rate": None}, limits={"vapour_margin": "0.3 m"})
