from binascii import crc32

import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from firmware.journal import CAPACITY, Journal
from gateway.site import site_from_dict
from shared_model import messages
from shared_model.frames import Decoder, encode
from tests.boards import Desk
from tests.sites import site_document

START = encode(messages.COMMAND, 7, "start")


@pytest.fixture
def desk(mill_pond):
    return Desk(mill_pond)


@pytest.fixture(scope="module")
def shared_desk(mill_pond):
    return Desk(mill_pond)


def answers(frames):
    return [frame[1:] for frame in frames if frame[0] == messages.ACK]


@given(
    st.lists(st.tuples(st.integers(0, len(START) - 2), st.integers(0, 3), st.binary(max_size=3)), min_size=1)
)
def test_no_damaged_frame_is_acted_on(shared_desk, splices):
    line = bytearray(START)
    for at, cut, added in splices[:4]:
        line[at : at + cut] = added
    assume(START.strip() not in line)
    assert answers(shared_desk.run(send=bytes(line) + b"\n")) == []
    assert not shared_desk.enabled and shared_desk.reading["boot"] == "1"


def test_no_frame_with_one_bit_wrong_is_acted_on(desk):
    for bit in range(8 * len(START)):
        line = (int.from_bytes(START) ^ 1 << bit).to_bytes(len(START))
        assert answers(desk.run(send=line + b"x\n")) == []
    assert answers(desk.run(send=START)) == [["7", "1"]]


FIELDS = st.sampled_from(["", "0", "1", "-1", "1e9", "9" * 40, "²", "٣", "nan"]) | st.text(
    "aé 0.", max_size=4
)


@given(
    st.sampled_from("CCCIREA?"),
    st.sampled_from(["7", "0", "99999999999", "²", "-1"]),
    st.sampled_from(["seen", "share", "test", "purge", "hello", "raw", "", "0"]),
    st.lists(FIELDS, max_size=3),
)
def test_no_sound_frame_crashes_the_board(shared_desk, kind, sequence, name, fields):
    body = ",".join(["1", kind, sequence, name, *fields]).encode()
    frames = shared_desk.run(2, send=b"$%s*%08x\n" % (body, crc32(body)))
    assert [frame[2] for frame in frames if frame[0] == messages.READING] == ["1", "1"]


def test_a_frame_may_arrive_in_pieces(desk):
    assert answers(desk.run(send=START[:9])) == []
    assert answers(desk.run(send=START[9:])) == [["7", "1"]]


def test_a_frame_of_another_version_is_not_acted_on(desk):
    assert answers(desk.run(send=encode(messages.COMMAND, 7, "start", version=2))) == []


def test_a_repeat_is_answered_again_but_not_done_again(desk):
    desk.signals.off_switch = True
    desk.run()
    assert answers(desk.run(send=START)) == [["7", "0", "off_switch"]]
    desk.signals.off_switch = False
    desk.run()
    assert answers(desk.run(send=START)) == [["7", "0", "off_switch"]]
    desk.run(31)
    assert answers(desk.run(send=START)) == [["7", "1"]]


def test_another_command_under_the_same_number_is_done(desk):
    desk.run(send=START)
    desk.run(send=encode(messages.COMMAND, 7, "stop"))
    assert not desk.enabled


@pytest.mark.parametrize(
    ("text", "refusal"), [("dance", "unknown"), ("seen,1", "malformed"), ("seen,a,b", "malformed")]
)
def test_a_bad_command_is_refused(desk, text, refusal):
    assert desk.command(text) == ["0", refusal]


def test_a_flood_is_read_a_little_in_each_cycle(desk):
    desk.run(send=b"x" * 1000 + START)
    assert not desk.enabled
    assert answers(desk.run(6)) == [["7", "1"]]


def test_readings_hellos_and_plans_are_numbered_without_a_gap(desk):
    counted = [
        frame for frame in desk.run(125) if frame[0] in (messages.READING, messages.HELLO, messages.PLAN)
    ]
    assert [int(frame[1]) for frame in counted] == list(range(len(counted)))
    assert [sum(frame[0] == kind for frame in counted) for kind in "RH"] == [125, 3]


def test_events_wait_in_order_until_they_are_seen(desk):
    desk.command("start")
    desk.command("stop")
    sent = [frame[1:] for frame in desk.run(100) if frame[0] == messages.EVENT]
    assert sent == [["1", "1", "0", "boot", "power"]] * 20
    desk.command("seen,2,1")  # of another boot
    assert [name for name, _ in desk.events()] == ["boot", "started", "stopped"]
    assert not any(frame[0] == messages.EVENT for frame in desk.run(20))


def test_important_events_outlive_routine_ones():
    journal = Journal(boot=1)
    journal.add(0, "prime_lost", 100)
    for second in range(1000):
        journal.add(second, "purged", 5)
    journal.add(1000, "gave_up", 3)
    names = [entry[2] for entry in journal.waiting]
    assert names == ["prime_lost", *["purged"] * (CAPACITY - 2), "gave_up"]
    assert journal.dropped == 1002 - CAPACITY
    assert Decoder().feed(journal.due(1000)) == [["E", "1", "1", "0", "prime_lost", "100"]]


def test_a_journal_full_of_important_events_keeps_the_newest():
    journal = Journal(boot=1)
    for second in range(100):
        journal.add(second, "prime_lost", 0)
    assert [entry[1] for entry in journal.waiting] == list(range(100 - CAPACITY, 100))


def test_the_longest_ids_fit_in_a_frame():
    document = site_document(id="a" * 48)
    document["siphon"][0]["id"] = "b" * 48
    desk = Desk(site_from_dict(document))
    desk.run()
    assert desk.last(messages.HELLO)[2:4] == ["a" * 48, "b" * 48]
