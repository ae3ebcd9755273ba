import pytest

from gateway.link.session import BoardEvent
from gateway.link.wording import LIMIT_NAMES, event_text
from gateway.quantities.display import Display
from shared_model import messages


def text(name, value):
    return event_text(BoardEvent(0, "a", name, value, False), Display("si"))


def test_every_limit_and_event_has_words():
    assert set(messages.LIMITS) <= LIMIT_NAMES.keys()
    assert [name for name in messages.EVENTS if text(name, "1") == f"{name} 1"] == []


@pytest.mark.parametrize(
    ("name", "value", "words"),
    [
        ("checked", "-1200", "zero is off by -1.2 kPa"),
        ("siphon_broken", "float", "because the low float dropped"),
        ("siphon_broken", "vapour", "because of the vapour margin"),
        ("siphon_broken", "later_reason", "(later reason)"),
        ("later_event", "7", "later_event 7"),
    ],
)
def test_an_event_in_words(name, value, words):
    assert words in text(name, value)
