import queue
from contextlib import closing

from gateway.link.port import Link
from shared_model import messages
from shared_model.frames import Decoder
from simulator.board import open_board
from tests.boards import UsbCable, needs_micropython, still_signals


@needs_micropython
def test_an_open_port_wakes_a_silent_board_and_keeps_it_talking(mill_pond, tmp_path):
    board = open_board(mill_pond, mill_pond.siphons[0], "micropython")
    cable, signals = UsbCable(board, still_signals(mill_pond), tmp_path / "port"), still_signals(mill_pond)
    assert [board.cycle(signals, b"")[1] for _ in range(10)][-1] == b""
    chunks, decoder, readings = queue.Queue(), Decoder(), 0
    link = Link(str(cable.path), chunks.put, lambda: None, lambda reason: None)
    with closing(board), cable:
        link.start()
        try:
            while readings < 20:  # several times what the board writes unheard
                readings += sum(
                    frame[0] == messages.READING for frame in decoder.feed(chunks.get(timeout=30))
                )
                link.taken()
        finally:
            link.stop()
            link.join()
    assert board.boots == 1
