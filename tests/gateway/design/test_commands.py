"""check, size and calibrate as a user runs them."""

import subprocess
import sys

import pytest
from pytest import approx

from gateway.site import EXAMPLE_SITE
from tests import muir
from tests.gateway.design.cases import EXAMPLES, command


def test_check_prints_the_documented_json(capsys):
    status, document, _ = command(capsys, "check", EXAMPLE_SITE, "--json")
    (siphon,) = document["siphons"]
    assert (status, document["ok"], siphon["id"]) == (0, True, "a")
    assert (siphon["flow_m3_s"], siphon["apex_vacuum_m"]) == approx((0.0647, 6.89), rel=1e-3)
    assert siphon["lowest_pressure"] == approx({"distance_m": 24.0, "vacuum_m": 7.02}, rel=1e-3)
    assert {check["name"] for check in siphon["checks"] if check["status"] != "pass"} == {
        "vapour",
        "submergence",
        "protection",
    }


def test_a_failed_check_exits_1_and_still_writes_its_files(capsys, tmp_path):
    files = ["--report", tmp_path / "check.html", "--epanet", tmp_path / "site.inp"]
    status, out, _ = command(capsys, "check", EXAMPLE_SITE, "--level", "3936 ft", "--opening", "50", *files)
    assert status == 1
    assert "at 1199.69 m, valve 50% open" in out
    assert "fails on lift" in out
    assert "fails on lift" in (tmp_path / "check.html").read_text(encoding="utf-8")
    assert "reservoir 1199.69" in (tmp_path / "site.inp").read_text()


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["check", "--level", "1201"], "unit"),
        (["check", "--opening", "120"], "opening"),
        (["check", "--report", "missing/check.html"], "cannot be written"),
        (["check", "--report", "site.toml"], "would replace"),
        (["check", "--report", "out", "--epanet", "out"], "would replace"),
        (["size"], "--flow"),
        (["size", "--flow", "1 m"], "flow"),
        (["size", "--flow", "1 L/s", "--prices", "missing.csv"], "missing.csv"),
        (["calibrate", "missing.csv"], "missing.csv"),
        (["calibrate", "runs.csv", "--rating", "runs.csv"], "would replace"),
    ],
)
def test_bad_input_exits_2_and_harms_nothing(capsys, tmp_path, monkeypatch, arguments, words):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "site.toml").write_bytes(EXAMPLE_SITE.read_bytes())
    status, out, err = command(capsys, arguments[0], "site.toml", *arguments[1:])
    assert (status, out) == (2, "")
    assert words in err
    assert (tmp_path / "site.toml").read_bytes() == EXAMPLE_SITE.read_bytes()


def test_size(capsys):
    arguments = ["size", EXAMPLES / "pfra-canal.toml", "--flow", "2.5 m^3/s"]
    status, out, _ = command(capsys, *arguments, "--prices", EXAMPLES / "pfra-canal-prices.csv")
    assert status == 0
    assert out.index("152.00") < out.index("166.00")
    _, document, _ = command(capsys, *arguments, "--pipe", "610 mm=83", "--json")
    assert (document["options"][0]["count"], document["options"][0]["cost"]) == (2, approx(4980))


def test_size_exits_1_when_nothing_will_do(capsys):
    status, out, _ = command(capsys, "size", EXAMPLE_SITE, "--days", "5")
    assert status == 1
    assert "8.33 days" in out


@pytest.mark.parametrize(
    ("units", "rating", "header"), [("si", "5.30", "head_m"), ("us", "0.103", "head_ft")]
)
def test_calibrate(capsys, tmp_path, units, rating, header):
    site, runs, table = tmp_path / "rig.toml", tmp_path / "runs.csv", tmp_path / "rating.csv"
    site.write_text(f'units = "{units}"\n{muir.SITE}')
    runs.write_text("head_m,flow_l_s,bos_flow_l_s\n" + "".join(f"{h},{q},{bos}\n" for h, q, bos in muir.RUNS))
    status, out, _ = command(capsys, "calibrate", site, runs, "--rating", table)
    assert status == 0
    assert "entrance_loss = 1.48" in out
    assert f" {rating} " in out
    assert table.read_text().startswith(header)
    assert command(capsys, "calibrate", site, runs, "--json")[1]["held_out_error"]["mean_pct"] < 4
    # The rating table is itself a table of runs, and gives the same fit back.
    assert "entrance_loss = 1.48" in command(capsys, "calibrate", site, table)[1]


def test_check_loads_nothing_heavy():
    program = (
        "import sys\nfrom gateway.cli import main\n"
        f"try: main(['check', {str(EXAMPLE_SITE)!r}])\n"
        "finally: print(*{'numpy', 'jinja2', 'fastapi'} & set(sys.modules), file=sys.stderr)"
    )
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=True)
    assert done.stderr.strip() == ""
