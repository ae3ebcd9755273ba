import json
import re

import pytest

from gateway.board.control_settings import control_settings
from gateway.cli import main
from gateway.site import load_site


def siphonctl(*arguments):
    with pytest.raises(SystemExit) as stop:
        main([*map(str, arguments)])
    return stop.value.code


@pytest.mark.parametrize("units", ["si", "us"])
def test_the_new_site_passes_its_check_and_can_be_controlled(tmp_path, capsys, units):
    path = tmp_path / "Étang du moulin.toml"
    assert siphonctl("init", path, "--units", units) == 0
    site = load_site(path)
    assert (site.id, site.name, site.units) == ("etang-du-moulin", "Étang Du Moulin", units)
    assert control_settings(site, site.siphons[0])
    capsys.readouterr()
    assert siphonctl("check", path, "--json") == 0
    result = json.loads(capsys.readouterr().out)
    statuses = {check["name"]: check["status"] for check in result["siphons"][0]["checks"]}
    assert result["ok"] and statuses["protection"] == "pass"


@pytest.mark.parametrize("units", ["si", "us"])
def test_the_lines_that_are_commented_out_work_too(tmp_path, units):
    path = tmp_path / "pond.toml"
    siphonctl("init", path, "--units", units)
    path.write_text(re.sub(r"(?m)^# (?=\w+ = |\[)", "", path.read_text()))
    site = load_site(path)
    assert site.mqtt.username == "pond"
    assert site.siphons[0].sensors.apex_vacuum.at_4ma > 0


def test_nothing_is_overwritten(tmp_path, capsys):
    path = tmp_path / "pond.toml"
    path.write_text("mine")
    assert siphonctl("init", path) == 2
    assert path.read_text() == "mine"
    assert "exists already" in capsys.readouterr().err
    assert siphonctl("init", tmp_path / "absent" / "pond.toml") == 2
