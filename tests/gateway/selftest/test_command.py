import io
import json
import os
import signal
import socket
import threading
from contextlib import contextmanager, suppress

import pytest

from gateway.cli import main
from gateway.errors import InputError
from gateway.selftest.questions import ask_staff, confirm
from gateway.selftest.trial import Staff
from gateway.site import EXAMPLE_SITE
from tests.gateway.selftest.panel import Dam, swap_inputs

STAFF = ["--level", "1203 m", "--outlet-level", "3920.6 ft"]


@contextmanager
def served(dam):
    """On loopback, a second for each thing that the client says."""

    def serve():
        with suppress(OSError), listener.accept()[0] as client:
            while data := client.recv(4096):
                client.sendall(dam.exchange(data))

    with socket.create_server(("127.0.0.1", 0)) as listener:
        thread = threading.Thread(target=serve, daemon=True)
        thread.start()
        yield f"socket://127.0.0.1:{listener.getsockname()[1]}"
        thread.join()


def selftest(*options):
    with pytest.raises(SystemExit) as exit:
        main(["selftest", str(EXAMPLE_SITE), *options])
    return exit.value.code


def test_typed_staff_readings_and_one_json_document(mill_pond, capsys, monkeypatch):
    monkeypatch.setattr("sys.stdin", io.StringIO("1203.01 m\n3920.6 ft\n"))
    with served(Dam(mill_pond)) as url:
        assert selftest("--port", url, "--json") == 0
    document = json.loads(capsys.readouterr().out)
    checks = {check["name"]: check for check in document["siphons"][0]["checks"]}
    assert document["ok"] and {check["status"] for check in checks.values()} == {"pass"}
    assert checks["reservoir_level"]["expected_m"] == 1203.01
    assert checks["outlet_level"]["expected_m"] == pytest.approx(1195.0, abs=0.005)
    assert checks["vacuum_hold"]["leak_m3_s"] < 2e-6


def test_a_fault_exits_1_and_is_named_in_words(mill_pond, capsys):
    with served(Dam(mill_pond, swap_inputs(1, 2))) as url:
        assert selftest("--port", url, *STAFF) == 1
    lines = capsys.readouterr().out.splitlines()
    assert any(line.startswith("  FAIL     apex_vacuum: Swapped channels") for line in lines)
    assert lines[-1].startswith("FAIL: outlet_level, apex_vacuum.")


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_leaves_the_pump_off_and_the_pipe_vented(mill_pond, capsys, number):
    dam = Dam(mill_pond)

    def interrupt():
        if dam.true.vacuum_m > 0.2:
            dam.each_second = None
            os.kill(os.getpid(), number)

    dam.each_second = interrupt
    with served(dam) as url:
        assert selftest("--port", url, *STAFF) == 130
    assert "pass     left_safe" in capsys.readouterr().out
    assert not dam.drive.pump and dam.true.vacuum_m < 0.05


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--level", "1203"], "is not a length with its unit. Give the water's elevation"),
        (["--level", "2.4 m"], "far from this site's levels"),
        (["--hold", "1 s"], "out of range"),
        (["--siphon", "z"], 'no siphon "z"'),
        (["--port", "nonsense://"], "not a serial port"),
    ],
)
def test_bad_input_exits_2(options, words, capsys):
    assert selftest(*options) == 2
    assert words in capsys.readouterr().err


class Terminal(io.StringIO):
    def isatty(self):
        return True


def test_a_person_is_asked_again_and_a_script_is_not(mill_pond, monkeypatch):
    monkeypatch.setattr("sys.stdin", Terminal("1203\n1203 m\n\n"))
    assert ask_staff(mill_pond, Staff()) == Staff(1203.0, None)
    monkeypatch.setattr("sys.stdin", io.StringIO("1203\n1195 m\n"))
    with pytest.raises(InputError):
        ask_staff(mill_pond, Staff())


@pytest.mark.parametrize(("answer", "agreed"), [("y\n", True), ("\n", False), ("", False)])
def test_only_a_yes_lets_the_water_run(monkeypatch, answer, agreed):
    monkeypatch.setattr("sys.stdin", Terminal(answer))
    assert confirm() is agreed
