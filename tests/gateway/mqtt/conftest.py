import pytest

from gateway.mqtt import link
from tests.brokers import MOSQUITTO, Listener, Mosquitto


@pytest.fixture(autouse=True)
def quick_retries(monkeypatch):
    for name in ("LONGEST_RETRY_S", "LONGEST_RETRY_AFTER_REFUSAL_S"):
        monkeypatch.setattr(link, name, 0.25)


@pytest.fixture
def broker(tmp_path):
    if MOSQUITTO is None:
        pytest.skip("Mosquitto is not installed")
    with Mosquitto(tmp_path) as broker:
        yield broker


@pytest.fixture
def listener(broker):
    with Listener(broker.port, session="listener") as listener:
        yield listener
