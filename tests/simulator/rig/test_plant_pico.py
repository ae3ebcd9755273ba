import pytest

from gateway.errors import InputError, Refused
from shared_model import messages
from shared_model.frames import KEEP_ALIVE, Decoder, encode
from simulator.board import open_board, panel_for
from simulator.board.process import MicroPythonBoard
from simulator.micropython.rig import protocol
from simulator.rig import plant_pico
from tests.boards import UsbCable, needs_micropython, still_signals
from tests.simulator.rig.desk import PlantPico, plant_image

pytestmark = needs_micropython
MILLIVOLTS = [600, 3000, 1234, 0, 1, 2048, 2999, 777]
SET = encode(protocol.SET, 1, ",".join(map(str, [1 << 16 | 1 << 18, 1, *MILLIVOLTS])))


@pytest.fixture
def pico(tmp_path):
    pico = PlantPico(tmp_path)
    yield pico
    pico.close()


def test_it_boots_with_dead_loops_and_open_contacts(pico):
    pico.cycle()
    assert (pico.millivolts, pico.closed) == ([0] * 8, [])


def test_it_plays_what_it_is_sent_until_the_host_falls_silent(pico):
    pico.cycle(serial=b"\x03noise" + SET)
    assert (pico.millivolts, sorted(pico.closed)) == (MILLIVOLTS, [16, 18])
    for _ in range(protocol.SET_LEASE_S + 1):
        pico.cycle()
    assert (pico.millivolts, pico.closed) == ([0] * 8, [])


@pytest.mark.parametrize(
    "frame", [SET.replace(b"600", b"900"), encode("S", 1, "0,0,5"), encode("S", 1, "x," * 10)]
)
def test_a_damaged_or_senseless_frame_sets_nothing(pico, frame):
    pico.cycle(serial=frame)
    assert pico.millivolts == [0] * 8 and not pico.at_prompt


def test_it_times_valve_pulses_to_the_millisecond_across_the_tick_wrap(pico):
    for _ in range(20):
        sent = pico.cycle({10: 1000, 12: 50, 13: 333}, KEEP_ALIVE)
    uptime_s, high, total_ms, open_ms, shut_ms = map(int, Decoder().feed(sent)[0][2:7])
    assert (uptime_s, high, total_ms, open_ms, shut_ms) == (20, 1 << 10, 20_000, 20 * 50, 20 * 333)


@pytest.mark.parametrize("duty", [0.0, 0.004, 0.375, 1.0])
def test_it_measures_the_valve_signal(pico, duty):
    sent = pico.cycle({protocol.VALVE_SIGNAL_PIN: 1000 * round(duty)}, SET, duty)
    assert int(Decoder().feed(sent)[0][7]) == 1000 * duty


def test_maintenance_leaves_it_at_the_prompt_with_the_controller_switched_off(pico):
    pico.cycle(serial=SET)
    sent = pico.cycle(serial=encode(messages.COMMAND, 9, "maintenance"))
    assert Decoder().feed(sent) == [[messages.ACK, "9", "1"]]
    assert pico.at_prompt and pico.closed == []


def test_mpremote_puts_every_file_on_a_new_pico(mill_pond, tmp_path):
    board = MicroPythonBoard({}, panel_for(mill_pond, mill_pond.siphons[0]))
    with UsbCable(board, still_signals(mill_pond), tmp_path / "pico") as cable:
        plant_pico.to_board(plant_image(), str(cable.path), True, print)
    files = {path.relative_to(board.flash).as_posix(): path for path in board.flash.rglob("*.*")}
    assert {name: path.read_bytes() for name, path in files.items()} == plant_image()
    board.close()


def test_a_controller_is_not_overwritten_by_mistake(mill_pond, tmp_path):
    board = open_board(mill_pond, mill_pond.siphons[0], "micropython")
    cable = UsbCable(board, still_signals(mill_pond), tmp_path / "pico")
    with cable, pytest.raises(Refused, match='controller of siphon "a"'):
        plant_pico.to_board(plant_image(), str(cable.path), False, print)
    board.close()


def test_a_folder_is_written_only_if_it_is_empty_or_ours(tmp_path):
    plant_pico.to_folder(plant_image(), tmp_path / "new")
    plant_pico.to_folder(plant_image(), tmp_path / "new")
    assert (tmp_path / "new" / "main.py").read_bytes() == plant_image()["main.py"]
    with pytest.raises(InputError, match="other files"):
        plant_pico.to_folder(plant_image(), tmp_path)
