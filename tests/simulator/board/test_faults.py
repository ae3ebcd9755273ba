"""The virtual Pico's faults, against MicroPython's source and the converters' data sheets."""

import math
from dataclasses import asdict

import numpy as np
import pytest

from simulator.board import panel_for
from simulator.micropython.pico import PWRON_RESET, Pico
from simulator.micropython.usb import POLLOUT, Poll
from simulator.terminals import BoardFaults

FASTEST, SLOWEST = b"\xc3\xe3", b"\xc3\x03"  # input 0, at 860 and at 8 conversions a second
COUNTS_PER_MA = 1200


@pytest.fixture
def pico(mill_pond):
    pico = Pico(panel_for(mill_pond, mill_pond.siphons[0]), PWRON_RESET, asdict(BoardFaults()))
    pico.bus.stuck = False
    return pico


def spoil(pico, **faults):
    pico.set_faults(asdict(BoardFaults(**faults)))


def is_writable(pico):
    poll = Poll()
    poll.register(pico.port, POLLOUT)
    return bool(poll.poll(0))


def convert(pico, config):
    """The counts, and the microseconds that they took."""
    start_us = pico.now_us
    pico.bus.writeto_mem(0x48, 1, config)
    while pico.bus.readfrom_mem(0x48, 1, 2) != config:
        pico.sleep_us(5)
    return int.from_bytes(pico.bus.readfrom_mem(0x48, 0, 2)), pico.now_us - start_us


def test_with_the_host_gone_the_old_loop_hangs_once_the_buffer_is_full(pico):
    spoil(pico, usb="gone", micropython="1.25")
    assert (pico.port.write(bytes(256)), pico.now_us, is_writable(pico)) == (256, 0, True)
    pico.port.write(b"x")
    assert pico.hung and pico.port.sent == b""


def test_with_the_host_gone_the_new_loop_spins_at_every_write_and_holds_back_the_timer(pico):
    spoil(pico, usb="gone", micropython="1.28")
    pico.timer_due_us = 100_000
    assert (pico.port.write(bytes(300)), pico.now_us) == (256, 1_000_000)
    assert (pico.port.write(bytes(70)), pico.now_us, pico.timer_due_us) == (0, 1_500_000, 1_500_000)
    spoil(pico)
    assert pico.port.sent == b""


def test_a_port_that_no_host_has_opened_takes_anything(mill_pond):
    pico = Pico(panel_for(mill_pond, mill_pond.siphons[0]), PWRON_RESET, asdict(BoardFaults(usb="gone")))
    assert (pico.port.write(bytes(1000)), pico.now_us) == (1000, 0)


@pytest.mark.parametrize(("micropython", "stall_ms"), [("1.25", 1500), ("1.28", 1000)])
def test_a_host_that_does_not_read_stalls_one_write_while_the_timer_runs(pico, micropython, stall_ms):
    spoil(pico, usb="not_reading", micropython=micropython)
    called_at = []
    pico.timer_due_us, pico.on_timer = 100_000, lambda: called_at.append(pico.now_us)
    assert [pico.port.write(bytes(100)) for _ in range(3)] == [100, 100, 56]
    assert (pico.now_us, called_at, is_writable(pico)) == (stall_ms * 1000, [100_000], False)
    spoil(pico)
    assert len(pico.port.sent) == 256 and is_writable(pico)


@pytest.mark.parametrize(
    ("kind", "counts", "microseconds"),
    [("genuine", 12_007, 1320), ("slow", 12_007, 1625), ("12-bit", 12_000, 365)],
)
def test_each_kind_of_converter_has_its_own_steps_and_pace(pico, kind, counts, microseconds):
    spoil(pico, converter=kind)
    pico.loops_ma[0] = 12_007 / COUNTS_PER_MA
    assert convert(pico, FASTEST) == (counts, pytest.approx(microseconds, abs=5))


@pytest.mark.parametrize("hz", [50, 60])
@pytest.mark.parametrize("config", [FASTEST, SLOWEST])
def test_hum_is_averaged_over_the_conversion(pico, hz, config):
    spoil(pico, hum_ma=(2.0,) * 8, hum_hz=hz)
    pico.loops_ma[0], pico.now_us = 10.0, 3000
    counts, microseconds = convert(pico, config)
    times_s = np.linspace(3000, 3000 + microseconds - 25, 100_001) / 1e6
    mean_ma = np.mean(10 + 2 * np.sin(2 * math.pi * hz * times_s))
    assert counts == pytest.approx(mean_ma * COUNTS_PER_MA, abs=2)
