import json

import pytest

from gateway.cli import main
from gateway.commands import replay as command
from gateway.diagnosis.replay import replay
from gateway.site import EXAMPLE_SITE
from gateway.tables import LogWriter
from tests.logs import Fault, Pond, Story, write_log
from tests.sites import make_site

BROKEN = Story(1, 2, faults=[Fault("break", 5395)])


def run(capsys, *arguments):
    with pytest.raises(SystemExit) as exit_info:
        main(["replay", str(EXAMPLE_SITE), *map(str, arguments)])
    return exit_info.value.code, *capsys.readouterr()


@pytest.fixture
def log(tmp_path, mill_pond):
    return write_log(tmp_path / "log.csv", Pond(mill_pond, BROKEN))


def test_json_lists_every_change_and_the_exit_status_is_nil(capsys, log):
    status, out, _ = run(capsys, log, "--json")
    (alarm,) = json.loads(out)["alarms"]
    assert status == 0
    assert alarm.pop("message").startswith("Mill Pond, siphon a: the prime is lost")
    assert alarm == {
        "time": "2026-05-01T09:30:00Z",
        "elapsed_s": 5400,
        "siphon": "a",
        "code": "loss_of_prime",
        "active": True,
    }


def test_text_gives_the_alarms_and_the_estimates(capsys, log):
    _, out, _ = run(capsys, log)
    assert "2026-05-01T09:30:00Z  ALARM  loss_of_prime" in out
    assert "with loss_of_prime still active" in out
    assert "0.0 L/s" in out


def test_a_long_log_shows_progress_beside_clean_json(capsys, log, monkeypatch):
    monkeypatch.setattr(command, "LONG_LOG_BYTES", 0)
    _, out, err = run(capsys, log, "--json")
    assert json.loads(out)["rows"] == 721
    assert err.endswith("Replaying: 100%\n")


def test_a_missing_log_is_bad_input(capsys, tmp_path):
    status, out, err = run(capsys, tmp_path / "none.csv")
    assert (status, out) == (2, "")
    assert "none.csv" in err


def test_levels_alone_give_the_rate_and_no_sensor_fault(tmp_path, mill_pond):
    pond, path = Pond(mill_pond, Story(2, 12, 60, opening=42)), tmp_path / "levels.csv"
    rows = [
        f"2026-05-01 {s.elapsed_s // 3600:02.0f}:{s.elapsed_s // 60 % 60:02.0f},{s.reservoir_level_m:.3f}"
        for s in pond
    ]
    path.write_text("\n".join(["time,reservoir_level_m", *rows, ""]))
    result = replay(mill_pond, path)
    assert result.alarms == []
    assert result.estimates["a"].drawdown_rate_m_s.value == pytest.approx(pond.flow_m3_s / 12000, rel=0.15)
    assert result.estimates["a"].flow_m3_s is None


def test_a_column_that_stays_empty_is_a_sensor_fault(tmp_path, mill_pond):
    path = write_log(tmp_path / "log.csv", Pond(mill_pond, Story(3, 0.2, faults=[Fault("missing", 0)])))
    assert [change.code for change in replay(mill_pond, path).alarms] == ["sensor_fault"]


def test_each_siphon_of_a_log_is_judged_by_itself(tmp_path):
    site = make_site(count=2)
    with LogWriter(tmp_path / "log.csv") as out:
        for healthy, broken in zip(Pond(site, Story(2, 2)), Pond(site, BROKEN), strict=True):
            out.write(1_777_622_400 + healthy.elapsed_s, "a", healthy)
            out.write(1_777_622_400 + broken.elapsed_s, "b", broken)
    alarms = replay(site, tmp_path / "log.csv").alarms
    assert [(change.siphon, change.code) for change in alarms] == [("b", "loss_of_prime")]
