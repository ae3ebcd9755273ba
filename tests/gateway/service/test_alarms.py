from contextlib import closing

import pytest

from gateway.alarms.codes import AlarmChange
from gateway.service.alarms import AlarmBook
from gateway.service.clock import Clock
from gateway.service.journal import Journal
from gateway.store.archive import Archive
from gateway.store.events import EventStore
from tests.sites import make_site


@pytest.fixture
def store(tmp_path):
    with closing(EventStore(tmp_path, "mill-pond")) as store:
        yield store


def open_book(store, clock=None, site=None):
    clock = clock or Clock()
    return AlarmBook(site or make_site(count=2), store, Journal(store, lambda: clock.now_s), clock)


def change(book, active, code="air_leak", siphon="a"):
    book.change(AlarmChange(1, siphon, code, active, "text"), 1000.0)


@pytest.mark.parametrize(
    ("steps", "state"),
    [
        ("on", "unacknowledged"),
        ("on ack", "acknowledged"),
        ("on off", "returned"),
        ("on off ack", "normal"),
        ("on ack off", "normal"),
        ("on ack off on", "unacknowledged"),
        ("ack on", "unacknowledged"),
        ("shelve on off on", "shelved"),
        ("on ack shelve wait", "unacknowledged"),
        ("shelve on off wait", "normal"),
        ("on shelve unshelve", "unacknowledged"),
    ],
)
def test_the_life_of_an_alarm(store, steps, state):
    clock = Clock()
    book = open_book(store, clock)
    for step in steps.split():
        if step in ("on", "off"):
            change(book, step == "on")
        elif step == "ack":
            book.acknowledge(None, None, "ann")
        elif step == "wait":
            clock.running_s += 60
        else:
            book.shelve("a", "air_leak", 60 * (step == "shelve"), "ann")
        book.tick()
    store.commit()
    assert book.get("a", "air_leak").state == state
    assert len(store.outbox) == sum(step in ("on", "off") for step in steps.split())


def test_the_journal_says_who_acknowledged_what(store, tmp_path):
    book = open_book(store)
    for siphon, code in (("a", "air_leak"), ("b", "air_leak"), ("a", "high_level")):
        change(book, True, code, siphon)
    book.acknowledge("a", "air_leak", "ann\x1b[2J")
    store.commit()
    (action,) = [entry for entry in Archive(tmp_path, "mill-pond").journal() if entry.kind == "action"]
    assert (action.siphon, action.text, action.who) == ("a", "Acknowledged air_leak", "ann [2J")
    assert [(it.siphon, it.code) for it in book.open_alarms()] == [
        ("a", "high_level"),
        ("a", "air_leak"),  # where it was
        ("b", "air_leak"),
    ]


def test_the_site_sets_a_priority(store):
    book = open_book(store, site=make_site(alarms={"air_leak": {"priority": "critical"}}))
    change(book, True)
    assert book.open_alarms()[0].priority == "critical"


@pytest.mark.parametrize("seconds", [-1, 8 * 86400, float("nan")])
def test_no_alarm_is_shelved_for_ever(store, seconds):
    assert not open_book(store).shelve("a", "air_leak", seconds, "ann").ok


def test_a_shelf_goes_on_through_a_restart(store):
    open_book(store, Clock(wall=lambda: 1000)).shelve("a", "air_leak", 600, "ann")
    clock = Clock(wall=lambda: 1500)
    book = open_book(store, clock)
    for running_s, shelved in ((99, True), (100, False)):
        clock.running_s = running_s
        book.tick()
        assert book.get("a", "air_leak").shelved == shelved


def test_the_alarms_of_a_siphon_that_left_the_site_file_are_cleared(store):
    change(open_book(store), True, siphon="b")
    book = open_book(store, site=make_site())
    store.commit()
    assert book.open_alarms() == [] and len(store.outbox) == 2
