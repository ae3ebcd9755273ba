import json
import os
import signal
import subprocess
import sys
from contextlib import ExitStack, contextmanager

import httpx
import psutil
import pytest

from gateway.errors import Refused
from simulator.board import default_runtime
from simulator.demo import stage, story
from tests.brokers import wait_until

# At full speed: the pace is only for the reader.
DEMO = "from simulator.demo import stage; stage.SPEED = 1e6; from simulator.cli import main; main()"


@contextmanager
def demo(folder, *options):
    """Checks at the end that it has left no process and no temporary file."""
    (folder / "tmp").mkdir()
    with (folder / "out").open("w") as out, (folder / "err").open("w") as err:
        process = subprocess.Popen(
            [sys.executable, "-c", DEMO, "demo", *options],
            cwd=folder,
            env=os.environ | {"TMPDIR": str(folder / "tmp"), "COLUMNS": "1000"},
            stdin=subprocess.PIPE,
            stdout=out,
            stderr=err,
        )
    try:
        yield process
    finally:
        process.kill()
        process.communicate()
    assert not list((folder / "tmp").iterdir())
    assert not [each for each in psutil.process_iter(["cwd"]) if str(folder) in (each.info["cwd"] or "")]


def test_the_story_is_told_and_then_stays_up_for_faults(tmp_path):
    def told(text):
        wait_until(lambda: process.poll() is not None or text in (tmp_path / "err").read_text(), 200)
        assert text in (tmp_path / "err").read_text()
        return (tmp_path / "err").read_text()

    with demo(tmp_path, "--keep", "--json") as process:
        lines = told("Inject a fault").splitlines()
        url = next(line.split()[1] for line in lines if line.startswith("page: "))
        with httpx.Client(base_url=url, headers={"x-siphonctl": "1"}, trust_env=False, timeout=60) as page:
            assert page.post("act", json={"do": "drill", "code": "Break the prime"}).json()["ok"]
            wait_until(lambda: "Loss of prime" in page.get("live").json()["verdict"])
        process.stdin.write(b"sensor\n")
        process.stdin.flush()
        told("ALARM sensor_fault")
        process.send_signal(signal.SIGTERM)
        assert process.wait() == 0

    assert lines[0] == f"runtime: {default_runtime()}"
    assert lines[2].startswith("Conditions are ordinary")
    chapters = [line.split()[1] for line in lines if line[:1].isdigit() and " MQTT " not in line]
    assert " ".join(dict.fromkeys(chapters)) == "priming drawdown leak break recovery target judged"
    alarms = json.loads((tmp_path / "out").read_text())["alarms"]
    assert [alarm["code"] for alarm in alarms if alarm["active"]] == ["air_leak", "loss_of_prime"]
    assert [alarm["seq"] for alarm in alarms] == list(range(1, len(alarms) + 1))
    assert (tmp_path / "siphon-demo.html").read_text(encoding="utf-8").count("<svg") == 3


def test_an_interrupted_demo_stops_all_that_it_started(tmp_path):
    with demo(tmp_path) as process:
        wait_until(lambda: "priming" in (tmp_path / "out").read_text())
        children = psutil.Process(process.pid).children(recursive=True)
        process.send_signal(signal.SIGTERM)
        assert process.wait() != 0
    assert not [child for child in children if child.is_running()]
    assert "Traceback" not in (tmp_path / "err").read_text()


def test_it_fails_if_the_story_does_not_happen(monkeypatch):
    monkeypatch.setattr(stage, "SPEED", 1e6)
    monkeypatch.setattr(story, "LEAK", {"fault": "air_leak", "rate": "0 L/min"})
    told = story.Story(lambda line: None)
    with ExitStack() as cleanup, pytest.raises(Refused, match="No air_leak"):
        told.play(stage.Stage(cleanup, "cpython", "si", story.TARGET, told.hear))


def test_the_plant_is_as_ordinary_as_the_introduction_says():
    with ExitStack() as cleanup:
        plant = stage.Stage(cleanup, "cpython", "si", story.TARGET, lambda event: None).plant.bench.plant
    assert plant.siphons[0].motor.habits.delay_ms > 0
    assert plant.instruments[0].ordinary.levels_wander
    assert not plant.weather.calm
