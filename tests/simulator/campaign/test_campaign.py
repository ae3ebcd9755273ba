"""A small campaign, through the command."""

import json

import pytest

from gateway.errors import InputError
from simulator.campaign import runner
from simulator.cli import main


def siphonsim(capsys, *arguments):
    with pytest.raises(SystemExit) as end:
        main(["campaign", *map(str, arguments)])
    return end.value.code, *capsys.readouterr()


def test_a_small_campaign_meets_its_targets_and_goes_on_from_its_file(capsys, tmp_path, monkeypatch):
    path, source = tmp_path / "results.jsonl", runner.source_fingerprint()
    monkeypatch.setattr(runner, "source_fingerprint", lambda: source)  # whatever is edited meanwhile
    status, out, _ = siphonsim(capsys, "--runs", 4, "--jobs", 2, "--results", path, "--json")
    rows = {row["name"]: row["product"] for row in json.loads(out)["rows"]}
    assert {name: row["misses"] for name, row in rows.items() if row["misses"]} == {}
    assert status == 0
    for name in ("loss_of_prime", "blocked_intake", "frozen_sensor", "missing_reading", "cause", "limits"):
        assert rows[name]["met"] is True

    text, tried = path.read_text(), []
    last = json.loads(text.splitlines()[-1])
    path.write_text(text[:-20])  # killed in mid-line
    monkeypatch.setattr(runner, "try_both", lambda name, *_: tried.append(name) or last)
    assert siphonsim(capsys, "--runs", 4, "--results", path, "--json")[1] == out
    assert "Vacuum switches" in siphonsim(capsys, "--runs", 4, "--results", path)[1]
    assert tried == [last["name"]]


def test_one_run_is_explained_and_saved(capsys, tmp_path):
    _, out, _ = siphonsim(capsys, "--explain", "fault-15", "--save", tmp_path)
    assert 'fault = "low_supply"' in out and "ALARM low_supply" in out
    assert len(list(tmp_path.glob("fault-15*"))) == 3


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("time,level\n", "not a campaign's results file"),
        ('{"campaign_format": 2}', "newer"),
        ('{"campaign_format": 1, "runtime": "cpython", "source": "0"}', "other code"),
    ],
)
def test_a_foreign_results_file_is_refused_and_left_alone(tmp_path, text, words):
    path = tmp_path / "results.jsonl"
    path.write_text(text)
    with pytest.raises(InputError, match=words):
        runner.ResultsFile(path, "cpython")
    assert path.read_text() == text


@pytest.mark.parametrize(
    "arguments", [["--only", "flood"], ["--runs", 0], ["--save", "x"], ["--explain", "3"]]
)
def test_bad_options_exit_2(capsys, arguments):
    assert siphonsim(capsys, *arguments)[:2] == (2, "")
