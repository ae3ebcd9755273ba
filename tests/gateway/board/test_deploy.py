"""`siphonctl deploy`, with the real mpremote against MicroPython behind a pseudo-terminal."""

import json
from contextlib import closing

import pytest

from gateway.board import deploy, prompt, transfer
from gateway.board.image import build_image
from gateway.board.settings import board_settings, fingerprint
from gateway.cli import main
from gateway.errors import Refused
from gateway.site import EXAMPLE_SITE
from simulator.board import panel_for
from simulator.board.process import MicroPythonBoard
from simulator.terminals import Drive
from tests.boards import Desk, UsbCable, needs_micropython, still_signals
from tests.sites import make_site

GREATEST_BYTECODE_BYTES = 80_000


@pytest.fixture(autouse=True)
def ask_often(monkeypatch):
    monkeypatch.setattr(prompt, "_ASK_EVERY_S", 0.2)
    monkeypatch.setattr(deploy, "_FIRST_HELLO_S", 0.5)


def siphonctl(*arguments):
    with pytest.raises(SystemExit) as ended:
        main(["deploy", *map(str, arguments)])
    return ended.value.code


def image_of(site, bench=False):
    return build_image(board_settings(site, site.siphons[0], bench))


def board_with(site, files):
    return closing(MicroPythonBoard(files, panel_for(site, site.siphons[0])))


def files_in(folder):
    return {
        path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*") if path.is_file()
    }


def changed_example(tmp_path, old, new):
    text = EXAMPLE_SITE.read_text(encoding="utf-8")
    assert old in text
    path = tmp_path / "pond.toml"
    path.write_text(text.replace(old, new), encoding="utf-8")
    return path


def test_output_is_the_image_and_under_80_kb_of_bytecode(mill_pond, tmp_path, capsys):
    assert siphonctl(EXAMPLE_SITE, "--output", tmp_path / "image", "--json") == 0
    report = json.loads(capsys.readouterr().out)
    files = files_in(tmp_path / "image")
    assert files == image_of(mill_pond)
    assert {"main.py", "settings.json", "firmware/app.mpy", "shared_model/frames.mpy"} <= set(files)
    assert report["bytecode_bytes"] == sum(len(data) for name, data in files.items() if name.endswith(".mpy"))
    assert report["bytecode_bytes"] < GREATEST_BYTECODE_BYTES
    assert report["fingerprint"] == json.loads(files["settings.json"])["content"]["fingerprint"]


def test_output_replaces_an_earlier_image_but_no_other_work(tmp_path, capsys):
    assert siphonctl(EXAMPLE_SITE, "--output", tmp_path / "image") == 0
    (tmp_path / "image/firmware/dropped.mpy").touch()
    assert siphonctl(EXAMPLE_SITE, "--output", tmp_path / "image") == 0
    assert not (tmp_path / "image/firmware/dropped.mpy").exists()

    (tmp_path / "main.py").write_text("mine")
    assert siphonctl(EXAMPLE_SITE, "--output", tmp_path) == 2
    assert (tmp_path / "main.py").read_text() == "mine"
    assert siphonctl(EXAMPLE_SITE, "--output", tmp_path / "main.py") == 2
    assert "cannot be written" in capsys.readouterr().err


def test_says_which_ranges_are_defaults_and_when_it_is_bench_mode(tmp_path, capsys):
    ranged = (
        '[siphon.sensors]\noutlet_level = { at_4ma = "1194 m", at_20ma = "1199 m" }\n[siphon.discharge_valve]'
    )
    site_file = changed_example(tmp_path, "[siphon.discharge_valve]", ranged)
    assert siphonctl(site_file, "--output", tmp_path / "image") == 0
    text = capsys.readouterr().out
    assert "reservoir_level, channel 0: 1198.50 m at 4 mA, 1206.00 m at 20 mA" in text
    assert "outlet_level" not in text and "BENCH" not in text
    assert siphonctl(site_file, "--output", tmp_path / "image", "--bench") == 0
    assert "BENCH MODE" in capsys.readouterr().out


def test_a_design_that_cannot_work_needs_force(tmp_path):
    site_file = changed_example(tmp_path, 'elevation = "1204.7 m"', 'elevation = "1214.0 m"')
    site_file.write_text(site_file.read_text().replace('"1204.5 m"', '"1213.0 m"'))
    assert siphonctl(site_file, "--output", tmp_path / "image") == 1
    assert not (tmp_path / "image").exists()
    assert siphonctl(site_file, "--output", tmp_path / "image", "--force") == 0


def test_bad_input_names_the_file_and_the_mend(tmp_path, capsys):
    assert siphonctl(EXAMPLE_SITE, "--siphon", "z", "--output", tmp_path) == 2
    assert 'mill-pond.toml: there is no siphon "z". Give --siphon with one of: a' in capsys.readouterr().err
    assert siphonctl(EXAMPLE_SITE, "--port", tmp_path / "unplugged") == 2
    assert "Is the board plugged in" in capsys.readouterr().err
    assert siphonctl(changed_example(tmp_path, 'port = "socket', '# "socket')) == 2
    assert 'pond.toml: siphon "a" has no port' in capsys.readouterr().err


@needs_micropython
def test_a_new_pico_gets_the_image_and_keeps_its_owners_files(mill_pond, tmp_path, capsys):
    """Its own program runs a watchdog, which would end the copy half way."""
    program = (
        b"import machine, time\nw = machine.WDT(timeout=8000)\nwhile 1:\n w.feed()\n time.sleep_ms(99)\n"
    )
    files = {"main.py": program, "notes.txt": b"mine", "firmware/app.py": b"stale"}
    with board_with(mill_pond, files) as board:
        with UsbCable(board, still_signals(mill_pond), tmp_path / "usb") as cable:
            assert siphonctl(EXAMPLE_SITE, "--port", cable.path) == 0
        on_board = files_in(board.flash)
    assert "kept there as main.old" in capsys.readouterr().out
    assert on_board.pop("state.json")
    assert {**on_board, "deployed": b""} == {**image_of(mill_pond), "main.old": program, "notes.txt": b"mine"}
    assert all(not drive.pump for drive in cable.drives)


@needs_micropython
def test_a_running_board_is_stopped_shut_and_comes_back_stopped(mill_pond, tmp_path):
    old_site = make_site(reservoir={"max_drawdown_rate": "0.2 m/day"})
    with board_with(old_site, image_of(old_site)) as board:
        desk = Desk(old_site, board=board)
        desk.start_pump()
        with UsbCable(board, desk.signals, tmp_path / "usb") as cable:
            assert siphonctl(EXAMPLE_SITE, "--port", cable.path) == 0
        desk.command("hello")
    pump_off = next(i for i, drive in enumerate(cable.drives) if not drive.pump)
    assert not any(drive.pump or drive.air_valve for drive in cable.drives[pump_off:])
    assert sum(drive.valve_shut_ms for drive in cable.drives[pump_off : pump_off + 60]) >= 30_000
    assert desk.last("H")[4] == fingerprint(mill_pond, mill_pond.siphons[0])
    assert (desk.reading["state"], desk.enabled, desk.reset_cause) == ("stopped", False, "wanted")


@needs_micropython
def test_a_changed_target_does_not_move_the_range_of_a_sensor_in_use(tmp_path, capsys):
    old_site = make_site(reservoir={"target": "1201 m"})
    with board_with(old_site, image_of(old_site)) as board:
        with UsbCable(board, still_signals(old_site), tmp_path / "usb") as cable:
            assert siphonctl(EXAMPLE_SITE, "--port", cable.path) == 1
        assert files_in(board.flash)["settings.json"] == image_of(old_site)["settings.json"]
    assert "reservoir_level = { at_4ma" in capsys.readouterr().err


def test_the_lines_that_a_refused_deploy_prints_keep_the_range(tmp_path, capsys):
    def loops():
        return json.loads((tmp_path / "image/settings.json").read_text())["content"]["wiring"]["loops"]

    assert siphonctl(EXAMPLE_SITE, "--output", tmp_path / "image") == 0
    before = loops()["reservoir_level"]
    lower = changed_example(tmp_path, 'target = "1200.5 m"', 'target = "1200.0 m"')
    assert siphonctl(lower, "--output", tmp_path / "image") == 1
    lines = [line for line in capsys.readouterr().err.splitlines() if "at_4ma" in line]
    lower.write_text(lower.read_text().replace("[mqtt]", "\n".join(["[siphon.sensors]", *lines, "[mqtt]"])))
    assert siphonctl(lower, "--output", tmp_path / "image") == 0
    assert loops()["reservoir_level"][1:] == pytest.approx([end_m + 0.5 for end_m in before[1:]], abs=1e-3)


@needs_micropython
def test_a_damaged_copy_is_found_and_leaves_a_board_that_runs_nothing(mill_pond, tmp_path):
    image = {"firmware/a.mpy": b"AAAA", "main.py": b"raise SystemExit"}
    with board_with(mill_pond, {}) as board:
        with UsbCable(board, still_signals(mill_pond), tmp_path / "usb") as cable:
            cable.on_the_way = lambda data: data.replace(b"AAAA", b"AABA")
            with pytest.raises(Refused, match=r"a\.mpy reads back differently(.|\n)*relays are off"):
                transfer.install(str(cable.path), image, print)
        assert "main.py" not in files_in(board.flash)


@needs_micropython
def test_a_deploy_cut_off_at_any_step_leaves_the_relays_at_rest(mill_pond, tmp_path, monkeypatch):
    """The flash is copied after each thing that mpremote has the board do, and every such state is booted."""
    states = {}
    with board_with(mill_pond, image_of(mill_pond)) as board:
        execute = transfer.SerialTransport.exec

        def execute_and_copy(transport, *arguments, **options):
            result = execute(transport, *arguments, **options)
            files = files_in(board.flash)
            states.setdefault(frozenset((name, len(data)) for name, data in files.items()), files)
            return result

        monkeypatch.setattr(transfer.SerialTransport, "exec", execute_and_copy)
        desk = Desk(mill_pond, board=board)
        desk.start_pump()
        with UsbCable(board, desk.signals, tmp_path / "usb") as cable:
            transfer.install(str(cable.path), image_of(mill_pond), print)

    whole = [files for files in states.values() if "main.py" in files]
    partial = [files for files in states.values() if "main.py" not in files]
    assert len(whole) == 2 and len(partial) > 50  # the old image and the new one
    for files in whole + partial[:: len(partial) // 4]:
        with board_with(mill_pond, files) as board:
            desk = Desk(mill_pond, board=board)
            desk.run(100)
        assert not any(drive.pump or drive.air_valve or drive.valve_open_ms for drive in desk.drives)
        assert not desk.enabled if "main.py" in files else desk.drives == [Drive()] * 100


@needs_micropython
def test_another_siphons_board_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(deploy, "_FIRST_HELLO_S", 60)
    site = make_site(count=2)
    with board_with(site, image_of(site)) as board:
        cable = UsbCable(board, still_signals(site), tmp_path / "usb")
        with cable, pytest.raises(Refused, match='belongs to siphon "a", not "b"'):
            deploy.to_board(deploy.prepare(site, site.siphons[1], False), str(cable.path), False, print)
        assert board.boots == 1


def test_a_port_with_no_micropython_behind_it_is_given_up(monkeypatch):
    monkeypatch.setattr(prompt, "PATIENCE_S", 0.2)
    monkeypatch.setattr(prompt, "_ASK_EVERY_S", 1.0)
    with pytest.raises(Refused, match="BOOTSEL"):
        prompt.reach_prompt("loop://", print)
