"""The USB host goes away, or stops reading, while the board has its own supply."""

from contextlib import closing

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gateway.board.image import compile_text, firmware_sources
from gateway.board.inlining import inlined
from gateway.site import site_from_dict
from shared_model import messages
from shared_model.frames import KEEP_ALIVE, encode
from simulator.terminals import BoardFaults
from tests.boards import EVERY_PART, RUNTIMES, Desk
from tests.sites import site_document

VERSIONS = ["1.25", "1.28"]


@pytest.fixture(scope="module")
def wordy_site():
    """With the longest frames that a board sends."""
    document = site_document(id="a" * 48)
    document["siphon"][0] |= {**EVERY_PART, "id": "b" * 48}
    return site_from_dict(document)


def uptimes(frames):
    return [int(frame[3]) for frame in frames if frame[0] == messages.READING]


@pytest.mark.parametrize("runtime", RUNTIMES)
@pytest.mark.parametrize("version", VERSIONS)
@pytest.mark.parametrize("usb", ["gone", "not_reading"])
def test_the_board_carries_on_counts_its_losses_and_is_heard_again_at_once(mill_pond, runtime, version, usb):
    desk = Desk(mill_pond, runtime)
    with closing(desk.board):
        desk.start_pump()
        left_s = int(desk.reading["uptime_s"])
        desk.board.set_faults(BoardFaults(usb, version))
        assert desk.run(20) == [] and all(drive.pump for drive in desk.drives[-20:])
        desk.board.set_faults(BoardFaults())
        assert uptimes(desk.run(3))[-1] == left_s + 23
        desk.command("hello")
    assert desk.reading["boot"] == "1" and int(desk.last(messages.HELLO)[9]) > 10


@settings(max_examples=40, deadline=None)
@given(
    st.lists(st.sampled_from(["hello", "raw", ""]), max_size=6),
    st.sampled_from(VERSIONS),
    st.booleans(),
)
def test_no_write_waits_whenever_the_cable_is_pulled(wordy_site, commands, version, in_mid_cycle):
    desk = Desk(wordy_site)
    desk.run()
    for command in commands:
        desk.command(command) if command else desk.run()
    pico, gone = desk.board.pico, BoardFaults("gone", version)
    waits = []
    pico.spin_ms = waits.append
    if in_mid_cycle:  # after the board has listened, and just after one more keep-alive
        convert = pico.bus.writeto_mem

        def pull(*arguments):
            pico.port.deliver(KEEP_ALIVE)
            desk.board.set_faults(gone)
            convert(*arguments)

        pico.bus.writeto_mem = pull
        desk.command("hello")
    desk.board.set_faults(gone)
    desk.run(70)
    assert waits == [] and desk.board.pico is pico


@pytest.mark.parametrize("runtime", RUNTIMES)
def test_a_firmware_that_writes_regardless_is_reset_by_the_watchdog(mill_pond, runtime, monkeypatch):
    desk = Desk(mill_pond, runtime)
    with closing(desk.board):
        if runtime == "cpython":
            desk.run()
            monkeypatch.setattr(desk.board.imports.load("firmware.hardware.link"), "SEND_BUFFER_BYTES", 9999)
        else:
            source = firmware_sources()
            name = "firmware.hardware.link"
            source[name] = source[name].replace("SEND_BUFFER_BYTES = 256", "SEND_BUFFER_BYTES = 9999")
            compiled = compile_text(inlined(source)[name], "link.py")
            (desk.board.flash / "firmware/hardware/link.mpy").write_bytes(compiled)
        desk.run()
        desk.board.set_faults(BoardFaults(usb="gone"))
        desk.run(60)
        desk.board.set_faults(BoardFaults())
        desk.command("hello")
    assert (desk.reading["boot"], desk.reset_cause) == ("2", "watchdog")


def test_a_board_that_hears_nothing_falls_silent_until_a_keep_alive(mill_pond):
    desk = Desk(mill_pond)
    desk.board.set_faults(BoardFaults(usb="silent"))
    desk.run(5)
    assert desk.run(100) == []
    assert uptimes(desk.run(send=KEEP_ALIVE)) == [105]


def test_frames_that_do_not_fit_one_cycle_follow_in_the_next(wordy_site):
    desk = Desk(wordy_site)
    desk.run(3)
    frames = desk.run(4, send=encode(messages.COMMAND, 1, "hello") + encode(messages.COMMAND, 2, "raw"))
    assert uptimes(frames) == [3, 4, 5, 6]
    assert {messages.HELLO, messages.RAW} <= {frame[0] for frame in frames}


def test_a_keep_alive_that_misses_a_cycle_costs_no_reading(wordy_site):
    desk = Desk(wordy_site)
    desk.board.set_faults(BoardFaults(usb="silent"))
    for _ in range(65):
        desk.run(2, send=KEEP_ALIVE)
    assert uptimes(desk.frames)[:125] == list(range(125))
