import json
import sqlite3
from contextlib import closing

import pytest

from gateway.errors import InputError
from gateway.store import events
from gateway.store.archive import Archive
from gateway.store.events import EventStore
from gateway.store.fallback import SequenceMark
from gateway.store.records import Alarm, Entry


def add(store, count=1, text="text"):
    for _ in range(count):
        store.note(Entry(1.0, "a", "alarm", "air_leak", text), {"message": text})
    store.commit()


def numbers(store):
    return [event.seq for event in store.outbox]


def refuse_writes(store, refuse=True):
    store._database.execute(f"PRAGMA query_only = {refuse}")


@pytest.fixture
def store(tmp_path):
    with closing(EventStore(tmp_path, "pond")) as store:
        yield store


def reopened(store, tmp_path):
    store.close()
    return closing(EventStore(tmp_path, "pond"))


def test_an_event_cannot_be_sent_before_it_is_written(store):
    store.note(Entry(1.0, "a", "alarm", "air_leak", "text"), {})
    assert not store.outbox
    store.commit()
    assert numbers(store) == [1] and store.stored_seq == 1


def test_only_confirmed_events_leave_the_outbox_and_seq_goes_on(store, tmp_path):
    store.put_alarm(Alarm("a", "air_leak", "high", active=True))
    store.put_siphon("a", {"learned": 1})
    assert store.is_new_command("x")
    add(store, 3)
    store.confirm()
    store.commit()
    with reopened(store, tmp_path) as later:
        add(later)
        assert numbers(later) == [2, 3, 4] and later.store_id == store.store_id
        assert later.alarms["a", "air_leak"].active and later.siphons == {"a": {"learned": 1}}
        assert not later.is_new_command("x")


def test_a_seq_sent_from_memory_is_not_used_again_after_a_crash(store, tmp_path):
    add(store)
    refuse_writes(store)
    add(store, 2)
    assert store.fault and numbers(store) == [1, 2, 3] and store.stored_seq == 1
    with reopened(store, tmp_path) as later:
        add(later)
        assert numbers(later) == [1, 4]


def test_what_was_held_in_memory_is_written_when_the_disk_recovers(store, tmp_path):
    refuse_writes(store)
    add(store, 2)
    store.confirm()
    refuse_writes(store, False)
    store.commit()
    assert not store.fault
    assert [entry.seq for entry in Archive(tmp_path, "pond").journal()] == [1, 2]
    with reopened(store, tmp_path) as later:
        assert numbers(later) == [2]


def test_with_no_way_to_note_a_seq_none_is_given_out(store, monkeypatch):
    add(store)
    refuse_writes(store)
    with monkeypatch.context() as patch:
        patch.setattr(SequenceMark, "move", lambda *_, sync: False)
        add(store, 2)
    refuse_writes(store, False)
    add(store)
    assert numbers(store) == [1, None, None, 2]


def test_a_full_disk_takes_events_into_the_space_set_aside(store, tmp_path, monkeypatch):
    database, release = store._database, store._reserve.release
    database.execute("PRAGMA max_page_count = 1")  # as large as it is now
    monkeypatch.setattr(
        store._reserve, "release", lambda: release() and database.execute("PRAGMA max_page_count=999")
    )
    assert (tmp_path / "reserve").stat().st_blocks * 512 >= 4e6
    add(store, 20, "long " * 300)
    assert not store.fault and store.stored_seq == 20 and not (tmp_path / "reserve").exists()
    store.tidy()
    assert (tmp_path / "reserve").exists()


def test_a_damaged_file_is_kept_and_seq_goes_on(store, tmp_path):
    add(store, 5)
    store.close()
    (tmp_path / "events.sqlite").write_bytes(b"rubbish" * 999)
    with reopened(store, tmp_path) as later:
        add(later)
        assert later.set_aside.read_bytes().startswith(b"rubbish")
        assert numbers(later) == [6] and later.stored_seq == 6 and later.store_id == store.store_id


def test_a_flood_of_one_kind_does_not_push_alarms_out_of_the_journal(store, tmp_path, monkeypatch):
    monkeypatch.setattr(events, "JOURNAL_ROWS", 5)
    add(store)
    for number in range(20):
        store.note(Entry(1.0, "a", "action", "start", str(number)))
    store.commit()
    store.tidy()
    assert [entry.text for entry in Archive(tmp_path, "pond").journal()] == [
        "text",
        "15",
        "16",
        "17",
        "18",
        "19",
    ]


def test_another_site_s_data_and_a_newer_format_are_refused_untouched(store, tmp_path):
    add(store)
    store.close()
    with pytest.raises(InputError, match='site "pond", not "lake"'):
        EventStore(tmp_path, "lake")
    with closing(sqlite3.connect(tmp_path / "events.sqlite")) as database:
        database.execute("PRAGMA user_version = 3")
        for opening in (EventStore, lambda *place: Archive(*place).journal()):
            with pytest.raises(InputError, match="newer siphonctl"):
                opening(tmp_path, "pond")
        assert json.loads(database.execute("SELECT payload FROM outbox").fetchone()[0]) == {"message": "text"}
