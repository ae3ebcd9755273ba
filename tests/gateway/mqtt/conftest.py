import pytest

from gateway.mqtt import link
from tests.brokers import Listener


@pytest.fixture(autouse=True)
def quick_retries(monkeypatch):
    for name in ("LONGEST_RETRY_S", "LONGEST_RETRY_AFTER_REFUSAL_S"):
        monkeypatch.setattr(link, name, 0.25)


@pytest.fixture
def listener(broker):
    with Listener(broker.port, session="listener") as listener:
        yield listener
