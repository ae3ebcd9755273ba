import errno
import json
import subprocess
from pathlib import Path

import pytest

from gateway.board.image import package_folder
from shared_model import messages, records
from simulator.board import micropython_command
from simulator.terminals import Drive
from tests.boards import Desk, needs_micropython


@pytest.fixture
def desk(mill_pond):
    return Desk(mill_pond)


def reboot(desk):
    desk.board.reset()
    desk.frames.clear()
    desk.run()


def test_a_newly_deployed_board_is_stopped_though_the_last_was_started(desk):
    desk.run(120)
    assert not desk.enabled and not any(drive.pump or drive.valve_open_ms for drive in desk.drives)
    desk.command("start")
    desk.board.flash.files[records.DEPLOYED_FILE] = b""
    reboot(desk)
    assert (desk.enabled, desk.reading["boot"]) == (False, "2")


def test_a_start_and_a_stop_survive_a_reset_from_the_moment_of_their_answer(desk):
    for command in ("start", "stop"):
        assert desk.command(command) == ["1"]
        reboot(desk)
        assert desk.enabled == (command == "start")


def test_the_flash_is_written_only_when_what_must_be_kept_changes(desk, monkeypatch):
    renames = []
    rename = desk.board.flash.rename
    monkeypatch.setattr(desk.board.flash, "rename", lambda *names: renames.append(rename(*names)))
    desk.run()
    desk.command("start")
    desk.command("start")
    assert len(renames) == 2  # the boot and the start
    desk.run(3600)
    assert len(renames) < 10  # and each prime that failed


def test_state_of_version_1_opens(desk):
    desk.run()
    desk.board.flash.files["state.json"] = records.seal(
        '{"version": 1, "boot": 41, "enabled": true, "crash": "", "crashes": 0, "reset_for": ""}'
    )
    reboot(desk)
    assert (desk.reading["boot"], desk.enabled) == ("42", True)


@pytest.mark.parametrize(
    "damage",
    [
        lambda data: data.replace(b'"boot": 1', b'"boot": 7'),
        lambda data: data[:20],
        lambda data: b"",
        lambda data: records.seal(json.dumps({"version": 3, "enabled": True})),
    ],
    ids=["changed", "cut short", "empty", "of a later release"],
)
def test_state_that_cannot_be_trusted_means_stopped_and_is_reported(desk, damage):
    desk.command("start")
    desk.board.flash.files["state.json"] = damage(desk.board.flash.files["state.json"])
    reboot(desk)
    assert not desk.enabled
    assert ("flash_fault", "state.json") in desk.events()


def test_a_stop_that_cannot_be_written_still_survives_a_reset(desk, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC)

    desk.command("start")
    monkeypatch.setattr(desk.board.flash, "store", full)
    assert desk.command("stop") == ["1"]
    assert ("flash_fault", "state.json") in desk.events()
    reboot(desk)
    assert not desk.enabled


def test_damaged_settings_are_taken_from_their_copy(desk):
    files = desk.board.flash.files
    files["settings.json"] = files["settings.json"].replace(b'"pump": 10', b'"pump": 12')
    desk.start_pump()
    assert ("flash_fault", "settings.json") in desk.events()


def test_without_settings_no_pin_is_touched_and_the_board_says_so(desk):
    desk.board.flash.files.clear()
    trace = desk.board.pico.trace = []
    desk.run(30)
    assert trace == [] and desk.drives == [Drive()] * 30
    assert {(frame[0], frame[4]) for frame in desk.frames} == {(messages.HELLO, "")}


@needs_micropython
def test_a_power_cut_at_each_step_of_a_write_leaves_the_old_state_or_the_new():
    script = Path(__file__).with_name("power_cuts.py")
    command = [*micropython_command(), str(script), str(package_folder("firmware").parent)]
    found = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
    assert found["wrong"] == []
    assert found["old"] > 100 and found["new"] >= 40 and found["erases"] > 0
