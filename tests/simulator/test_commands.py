import json

import pytest

from gateway.site import EXAMPLE_SITE
from simulator.cli import main


@pytest.fixture
def siphonsim(capsys, tmp_path):
    def call(command, scenario, *options):
        (tmp_path / "scenario.toml").write_text(scenario)
        with pytest.raises(SystemExit) as end:
            main(
                [
                    command,
                    str(EXAMPLE_SITE),
                    str(tmp_path / "scenario.toml"),
                    "--runtime",
                    "cpython",
                    *options,
                ]
            )
        return end.value.code, *capsys.readouterr()

    return call


def test_run_tells_the_runtime_the_alarms_and_the_verdict(siphonsim, tmp_path):
    scenario = 'duration = "20 min"\nevent = [{ at = "18 min", fault = "prime_break" }]'
    status, out, _ = siphonsim("run", scenario, "--log", str(tmp_path / "log.csv"), "--log-interval", "1")
    assert status == 0
    assert out.startswith("runtime: cpython\n") and "ALARM  loss_of_prime" in out and "PASS" in out
    assert len((tmp_path / "log.csv").read_text().splitlines()) == 1201


def test_run_exits_1_on_a_broken_limit_and_json_says_which(siphonsim):
    choked = 'duration = "20 min"\nevent = [{ at = "18 min", fault = "intake_blockage", loss = 1e6 }]'
    status, out, _ = siphonsim("run", choked, "--json")
    document = json.loads(out)
    assert (status, document["ok"], document["runtime"]) == (1, False, "cpython")
    assert [limit["name"] for limit in document["limits"] if not limit["ok"]] == ["boiling"]


@pytest.mark.parametrize(
    ("command", "scenario", "options", "words"),
    [
        ("run", "duration = 12", [], "no unit"),
        ("run", 'duration = "1 s"', ["--log", "{}/no/log.csv"], "cannot write the log"),
        ("run", 'duration = "1 s"', ["--log", "{}/scenario.toml"], "would overwrite"),
        ("serve", 'duration = "1 s"', ["--speed", "0"], "--speed 0"),
        ("serve", 'duration = "1 s"', ["--speed", "nan"], "--speed nan"),
    ],
)
def test_bad_input_exits_2(siphonsim, tmp_path, command, scenario, options, words):
    status, out, error = siphonsim(command, scenario, *(option.format(tmp_path) for option in options))
    assert (status, out) == (2, "")
    assert words in error


def test_serve_says_where_it_listens_and_ends_with_the_scenario(siphonsim):
    status, out, _ = siphonsim("serve", 'duration = "1 min"', "--listen", "127.0.0.1:0", "--speed", "1000")
    assert status == 0
    assert 'siphon a: listening, port = "socket://127.0.0.1:' in out and "PASS" in out
