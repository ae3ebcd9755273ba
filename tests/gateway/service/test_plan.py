"""Changing the plan on a running gateway: from the terminal, MQTT and the page."""

import csv
from contextlib import contextmanager
from pathlib import Path
from types import SimpleNamespace

import pytest
from playwright.sync_api import expect
from pytest import approx

from gateway.plan.rows import Change
from gateway.service import core
from gateway.service.gateway import Gateway
from gateway.site import load_site
from gateway.store import location
from gateway.store.archive import Archive
from gateway.web import WebServer
from simulator.scenario import scenario_from_dict
from simulator.server import Server
from tests.brokers import Listener, wait_until
from tests.browsers import CHROMIUM, chromium
from tests.gateway.design.cases import command
from tests.gateway.mqtt import test_remote_commands as mqtt
from tests.gateways import Panel, alarm_of, heard_from, write_site
from tests.sites import make_site, site_document

DAY_S = 86400
STAGES = [{"to": "1202 m", "rate": "0.2 m/day", "hold": "2 days"}, {"to": "1201 m"}]


@contextmanager
def simulated(folder, **tables):
    """A gateway on virtual boards that run a hundred times as fast as the clock."""
    tables = {"mqtt": None, "stage": STAGES, "web": {"listen": "127.0.0.1:0"}} | tables
    document, scenario = site_document(**tables), scenario_from_dict({"duration": "9 days", "primed": True})
    with Server(make_site(**tables), scenario, speed=100, runtime="cpython") as server:
        for siphon in document["siphon"]:
            siphon["port"] = server.urls[siphon["id"]]
        path = write_site(document, folder / "site.toml")
        with Gateway(load_site(path), folder / "site-data") as gateway:
            location.remember(path, folder / "site-data")
            wait_until(lambda: all(it.standing and it.standing.date_s for it in views(gateway)))
            wait_until(lambda: server.bench.plant.flow_m3_s > 0.005)
            yield SimpleNamespace(
                gateway=gateway, plant=server.bench.plant, server=server, path=path, document=document
            )


def views(gateway):
    return gateway.operator.snapshot().siphons


def actions(gateway):
    return [(it.name, it.who, it.ok) for it in gateway.operator.journal(999) if it.kind == "action"]


@pytest.fixture(autouse=True)
def own_notes(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path / "state"))
    monkeypatch.setattr(core, "ON_DELAY_S", 0.3)
    monkeypatch.setattr(core, "COMPARE_EVERY_S", 0.1)


def test_the_terminal_changes_every_board_inside_the_deployed_limits(tmp_path, capsys):
    with simulated(tmp_path, count=2) as it:
        status, out, _ = command(capsys, "plan", it.path, "--rate", "0.1 m/day", "--by", "Ann")
        assert status == 0 and "lowering to 1202.00 m at 0.10 m/day" in out and "Simulated" in out
        assert [view.standing.rate_m_s * DAY_S for view in views(it.gateway)] == approx([0.1, 0.1])
        for option, value, limit in (("--rate", "0.4 m/day", "0.30 m/day"), ("--to", "1200 m", "1200.50 m")):
            status, out, err = command(capsys, "plan", it.path, option, value)
            assert status == 1 and limit in out + err
        assert "high level" in "".join(command(capsys, "plan", it.path, "--to", "12020 m")[1:])
        status, out, err = command(capsys, "gauge", it.path, "1204 m")
        assert status == 1 and "max_correction" in out + err
        assert actions(it.gateway)[0][1].startswith("Ann, as ")

        it.server.inject({"fault": "board_reset"})
        wait_until(lambda: alarm_of(it.gateway, "controller_reset"))
        plan = command(capsys, "plan", it.path, "--json")[1]
        assert (plan["rate_m_s"] * DAY_S, plan["changed"], len(plan["stages"])) == (approx(0.1), True, 2)


def test_an_edit_of_the_stages_is_an_alarm_until_one_command_sends_it(tmp_path, capsys):
    with simulated(tmp_path) as it:
        more = [{"to": f"{1202.5 - n / 10} m", "hold": "1 day"} for n in range(7)]
        write_site(it.document | {"stage": more}, it.path)
        assert "--resume" in wait_until(lambda: alarm_of(it.gateway, "settings_differ")).message
        assert command(capsys, "plan", it.path, "--resume", "--stage", "1")[0] == 0
        assert (views(it.gateway)[0].standing.stages, views(it.gateway)[0].standing.to_m) == (7, 1202.5)
        wait_until(lambda: not alarm_of(it.gateway, "settings_differ").active)
        assert it.plant.flow_m3_s > 0.005


def test_a_rehearsal_is_kept_out_of_the_real_record(tmp_path, capsys):
    with simulated(tmp_path) as it:
        pass
    assert list(Archive(tmp_path / "site-data", "mill-pond").rows()) == []
    status, report, error = command(capsys, "report", it.path, "--output", tmp_path / "r.html", "--json")
    assert (status, error) == (0, "") and report["simulated"]
    with Panel() as panel, Gateway(panel.site, tmp_path / "site-data") as gateway:
        heard_from(gateway)
    for option, marks in (([], {"0"}), (["--simulated"], {"1"})):
        rows = csv.DictReader(command(capsys, "export", it.path, *option)[1].splitlines())
        assert {row["simulated"] for row in rows} == marks


def test_mqtt_changes_the_plan_and_takes_a_staff_reading(tmp_path, broker):
    with Listener(broker.port) as listener, simulated(tmp_path, mqtt={"port": broker.port}) as it:
        listener.wait(mqtt.TELEMETRY, simulated=True)
        assert mqtt.ask(listener, mqtt.command("plan", "1", to="1201.5 m", by="Ann"))["ok"]
        assert mqtt.ask(listener, mqtt.command("gauge", "2", level=it.plant.level_m + 0.06))["ok"]
        assert "under the deployed" in mqtt.ask(listener, mqtt.command("plan", "3", to=1200))["reason"]
        assert not mqtt.ask(listener, mqtt.command("plan", "4", hold=True, resume=True))["ok"]
        standing = views(it.gateway)[0].standing
        assert (standing.to_m, standing.correction_m) == (1201.5, approx(0.06, abs=0.015))
        assert actions(it.gateway)[0] == ("plan", "Ann by MQTT", True)


def test_a_board_of_the_first_release_refuses_only_the_new_commands_and_says_why(tmp_path):
    with Panel() as panel, Gateway(panel.site, tmp_path) as gateway:
        heard_from(gateway)
        assert gateway.operator.command("a", "start", "Ann").ok
        panel.board.refusal = "unknown"
        for outcome in (gateway.operator.plan(Change(hold=True), "Ann"), gateway.operator.gauge(1203, "Ann")):
            assert not outcome.ok and "siphonctl deploy" in outcome.reason
        assert panel.board.obeyed == ["start"] and not alarm_of(gateway, "settings_differ")


@pytest.mark.skipif(CHROMIUM is None, reason="Chromium is not installed")
def test_in_a_browser_the_order_is_changed_and_the_report_accuses_nobody(tmp_path):
    with simulated(tmp_path) as it, chromium() as browser:
        server = WebServer(it.gateway.site, it.gateway.operator)
        server.start()
        try:
            page = browser.new_page(viewport={"width": 360, "height": 740})
            page.goto(server.url)

            def do(button, then, **typed):
                page.get_by_role("button", name=button, exact=True).first.click()
                expect(page.locator("#question")).to_contain_text("Mill Pond")
                for field, text in typed.items():
                    page.locator(f"[data-field={field}] input").fill(text)
                page.locator("#question .main").click()
                expect(page.locator("#plan")).to_contain_text(then, timeout=60_000)

            do("Change", "at 0.10 m/day", rate="0.1")
            do("Staff reading", "corrected by -0.", level=f"{it.plant.level_m - 0.1:.2f}")
            do("Hold", "paused")
            do("Resume", "at 0.20 m/day")
            with page.expect_download() as download:
                page.get_by_role("button", name="Report").click()
        finally:
            server.stop()
        name, report = download.value.suggested_filename, Path(download.value.path()).read_text("utf-8")
    assert name == "mill-pond-simulated-report.html"
    assert "exceeded" not in report and "keep to the rate limit" in report
    assert "Corrected the level" in report and "web page" in report and "no longer applies" in report
