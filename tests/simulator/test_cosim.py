import re
from dataclasses import asdict
from pathlib import Path

import numpy as np
import pytest

from gateway.board.wiring import channels
from gateway.errors import InputError
from gateway.site import EXAMPLE_SITE
from shared_model.messages import SENSORS
from simulator.board import micropython_command
from simulator.cosim import ControlSystem, Drive
from simulator.loop import run
from simulator.plant import Plant
from simulator.scenario import scenario_from_dict
from tests.sites import make_site

PAGE = Path(__file__).parents[2] / "docs" / "simulator.md"
RUNTIMES = [
    "cpython",
    pytest.param("micropython", marks=pytest.mark.skipif(not micropython_command(), reason="no MicroPython")),
]
STILL = {"reservoir_level": 13.6, "outlet_level": 6.9, "apex_vacuum": 14.0}


class Coupled:
    """Our own plant, coupled as an outside one would be."""

    def __init__(self, system, site, **keys):
        self.system, self.site = system, site
        self.plant = Plant(site, scenario_from_dict({"duration": "1 h", **keys}))
        self.drives = {siphon.id: Drive() for siphon in site.siphons}

    def run(self, seconds, contacts=None):
        for _ in range(seconds):
            self.plant.step(list(self.drives.values()))
            currents = {
                siphon.id: {
                    name: self.plant.signals(i).loops_ma[SENSORS.index(name)]
                    for name in channels(self.site, siphon)
                }
                for i, siphon in enumerate(self.site.siphons)
            }
            self.drives = self.system.step(currents, contacts)
        return self.drives["a"]


def test_the_example_in_the_docs_runs(tmp_path, monkeypatch, capsys):
    (example,) = (
        code for code in re.findall(r"```python\n(.*?)```", PAGE.read_text(), re.S) if "cosim" in code
    )
    (tmp_path / "pond.toml").write_text(EXAMPLE_SITE.read_text())
    monkeypatch.chdir(tmp_path)
    exec(example, {})
    assert capsys.readouterr().out.strip() == example.rpartition("# ")[2].strip()


def test_it_does_just_what_siphonsim_run_does():
    site, keys = make_site(count=2), {"seed": 5, "event": [{"at": "18 min", "fault": "prime_break"}]}
    outcome = run(site, scenario_from_dict({"duration": "20 min", **keys}), "cpython")
    with ControlSystem(site, "cpython") as system:
        coupled = Coupled(system, site, **keys)
        coupled.run(1200)
        assert system.alarms == outcome.document()["alarms"] != []
        assert coupled.plant.moved_m3 == outcome.bench.plant.moved_m3 > 0


@pytest.mark.parametrize("runtime", RUNTIMES)
def test_commands_contacts_resets_power_and_link(runtime):
    site = make_site({"vacuum_breaker": {"normally_open": True}, "discharge_valve": {"actuator": "4-20mA"}})
    with ControlSystem(site, runtime) as system:
        coupled, alarms = Coupled(system, site, primed=True), system.alarms
        assert system.state("a") is None
        drive = coupled.run(900)
        assert (system.state("a"), system.limit("a"), system.elapsed_s) == ("running", "rate", 900)
        assert drive.valve_setpoint_pct > 10 and not drive.breaker_open
        assert system.estimates("a")["level_m"]["value"] == pytest.approx(1203, abs=0.03)

        system.set_link("a", False)
        coupled.run(20)
        assert system.state("a") == "running" and alarms[-1]["code"] == "link_lost"
        system.set_link("a", True)
        coupled.run(10)
        system.reset("a")
        coupled.run(300)
        assert "controller_reset" in [alarm["code"] for alarm in alarms]

        coupled.run(60, {"a": {"off_switch": True}})
        system.command("a", "start")
        coupled.run(3, {"a": {"off_switch": True}})
        assert system.state("a") in ("breaking", "stopped") and coupled.plant.flow_m3_s < 1e-3
        assert [refusal["command"] for refusal in system.refused_commands] == ["start"]

        system.set_power("a", False)
        assert asdict(coupled.run(1)) == asdict(Drive(breaker_open=True))
        assert system.state("a") is None


def test_the_low_float_is_well_unless_it_is_said_to_have_dropped():
    site = make_site({"sensors": {"low_level_float": "1200.45 m"}})
    with ControlSystem(site, "cpython") as system:
        coupled = Coupled(system, site)
        assert coupled.run(200).pump
        assert not coupled.run(60, {"a": {"low_level_float": np.True_}}).pump


def test_values_become_the_currents_of_the_site_files_transmitters(mill_pond):
    with ControlSystem(mill_pond, "cpython") as system:
        assert system.current_ma("a", "apex_vacuum", 0) == pytest.approx(14)
        assert system.current_ma("a", "reservoir_level", np.float32(1198.5)) == pytest.approx(4)
        assert system.current_ma("a", "reservoir_level", 0) == 3.8


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda system: system.step({"b": STILL}), ["no siphon 'b'", '"a"']),
        (lambda system: system.step(STILL), ["no siphon 'reservoir_level'"]),
        (lambda system: system.step([STILL]), ["as a dict"]),
        (lambda system: system.step({}), ['siphon "a"', "no current for reservoir_level"]),
        (
            lambda system: system.step({"a": {**STILL, "weir_head": 5}}),
            ["no sensor 'weir_head'", "apex_vacuum"],
        ),
        (lambda system: system.step({"a": {**STILL, "apex_vacuum": np.nan}}), ["apex_vacuum", "finite"]),
        (lambda system: system.step({"a": {**STILL, "apex_vacuum": "14"}}), ["apex_vacuum", "finite"]),
        (lambda system: system.step({"a": {**STILL, "apex_vacuum": 34000}}), ["apex_vacuum", "in mA"]),
        (lambda system: system.step({"a": STILL}, {"a": {"low_level_float": True}}), ["no contact"]),
        (lambda system: system.step({"a": STILL}, {"a": {"off_switch": "off"}}), ["True or False"]),
        (lambda system: system.command("a", "open"), ["'open'", '"purge"']),
        (lambda system: system.state("b"), ["no siphon 'b'"]),
        (lambda system: system.close() or system.step({"a": STILL}), ["closed"]),
        (lambda system: ControlSystem("pond.toml"), ["load_site"]),
        (lambda system: ControlSystem(make_site(), "pypy"), ["cpython"]),
    ],
)
def test_bad_input_is_named_and_takes_no_time(mill_pond, call, words):
    with ControlSystem(mill_pond, "cpython") as system:
        with pytest.raises(InputError) as refusal:
            call(system)
        assert [word for word in words if word not in str(refusal.value)] == []
        assert system.elapsed_s == 0
