"""The page in Chromium."""

import io
import threading
from dataclasses import replace
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import expect

from gateway.service.gateway import Gateway
from gateway.service.operator import Outcome
from gateway.store.records import Alarm
from gateway.web import WebServer
from tests.browsers import CHROMIUM, chromium
from tests.gateways import Panel, alarm_of, heard_from
from tests.records import START_S

pytestmark = pytest.mark.skipif(CHROMIUM is None, reason="Chromium is not installed")
expect.set_options(timeout=60_000)
LOST = Alarm("a", "loss_of_prime", "high", True, False, "The vacuum fell.", START_S)


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture
def page(browser):
    errors = []
    with browser.new_context(viewport={"width": 360, "height": 740}) as context:
        page = context.new_page()
        page.on("pageerror", lambda error: errors.append(error))
        yield page
    assert not errors


def visit(page, url):
    page.goto(url)
    expect(page.locator("svg")).to_have_count(3)


def press(page, name, confirm=False):
    page.locator("main").get_by_role("button", name=name).click()
    if confirm:
        page.locator("dialog").get_by_role("button", name=name).click()


def coloured_share(page):
    pixels = np.asarray(Image.open(io.BytesIO(page.screenshot(full_page=True))).convert("RGB"), dtype=int)
    return (np.ptp(pixels, axis=2) > 40).mean()


def test_a_healthy_site_is_grey_fits_a_phone_and_needs_no_other_host(serve, page):
    server, operator = serve()
    asked = []
    page.on("request", lambda request: asked.append(request.url))
    visit(page, server.url)
    text = page.inner_text("main")
    for shown in (
        "All is well",
        "1202.50 m",
        "0.25 m/day",
        "40.0 L/s",
        "11 May",
        "predicted 40.2 kPa",
        "10% air",
    ):
        assert shown in text
    for shown in ("grade line", "Plan", "Forecast", "target 1200.50 m", "vapour limit"):
        assert shown in text
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    assert all(url.startswith(server.url) for url in asked)
    assert coloured_share(page) == 0

    operator.now = replace(operator.now, alarms=(LOST,))
    expect(page).to_have_title("Loss of prime · Mill Pond")
    assert coloured_share(page) > 0.02


def test_us_units_and_the_sites_clock_are_used_throughout(serve, page):
    visit(page, serve(units="us", timezone="America/Denver")[0].url)
    text = page.inner_text("body")
    for shown in ("3945.21 ft", "0.82 ft/day", "1.413 cfs", "11.8 inHg", "2 May 18:00"):
        assert shown in text
    assert not {"m", "kPa", "L/s", "m/day"} & set(text.split())


def test_the_buttons_work_a_real_gateway(page, tmp_path):
    with Panel(web={"listen": "127.0.0.1:0"}) as panel, Gateway(panel.site, tmp_path) as gateway:
        server = WebServer(panel.site, gateway.operator)
        server.start()
        try:
            heard_from(gateway)
            page.goto(server.url)
            press(page, "Stop")
            page.get_by_role("button", name="Cancel").click()
            for name in ("Start", "Purge", "Stop"):
                press(page, name, confirm=name != "Purge")
                expect(page.locator("#answer")).to_contain_text(f"{name}: done")
            assert panel.board.obeyed == ["start", "purge", "stop"]
            panel.board.refusal = "off_switch"
            press(page, "Start", confirm=True)
            expect(page.locator("#answer")).to_contain_text("not done: the local off switch is on")

            panel.unheard("prime_lost")
            press(page, "Acknowledge")
            expect(page.locator("#journal")).to_contain_text(
                "Acknowledged loss_of_prime · siphon a · by web page"
            )
            press(page, "Shelve", confirm=True)
            expect(page.locator("#alarms")).to_contain_text("shelved until")
            assert alarm_of(gateway, "loss_of_prime", "shelved")
        finally:
            server.stop()


def test_old_readings_and_a_lost_gateway_are_shown_as_such(serve, page):
    server, operator = serve()
    page.clock.install()
    visit(page, server.url)
    level = page.locator("#figures dd").first
    expect(level).to_have_css("text-decoration-line", "none")
    operator.change(age_s=300)
    page.clock.fast_forward(3000)
    expect(page.locator("#verdict h2")).to_have_text("No fresh readings")
    expect(page.locator("#figures")).to_contain_text("Stale: read 5 min ago")
    expect(level).to_have_css("text-decoration-line", "line-through")

    operator.change(age_s=1)
    page.clock.fast_forward(3000)
    expect(page.locator("#verdict h2")).to_have_text("All is well")
    server.stop()
    page.clock.fast_forward(20_000)
    expect(page.get_by_text("No answer from the gateway")).to_be_visible()
    expect(page.get_by_text("All is well")).to_be_hidden()
    expect(level).to_have_css("text-decoration-line", "line-through")


def test_users_text_stays_text_and_bench_mode_shows(serve, page):
    text = '<i id="made">"Mill" & {{ 1 }}</i>'
    server, operator = serve(name=text)
    alarm = replace(LOST, message=text, acknowledged=True, acknowledged_by=text)
    operator.now, operator.outcome = (
        replace(operator.now, alarms=(alarm,), notices=(text,)),
        Outcome(False, text),
    )
    operator.change(bench=True)
    visit(page, server.url)
    press(page, "Purge")
    expect(page.locator("#answer")).to_contain_text(text)
    assert page.inner_text("body").count(text) == 5
    assert page.locator("#made").count() == 0
    expect(page.get_by_text("Bench mode.")).to_be_visible()


def test_each_siphon_has_its_own_buttons_behind_a_password(serve, browser, monkeypatch):
    monkeypatch.setenv("PAGE_PASSWORD", "twelve herons")
    server, operator = serve({"password_env": "PAGE_PASSWORD"}, count=2)
    with browser.new_context(http_credentials={"username": "Ann", "password": "twelve herons"}) as context:
        page = context.new_page()
        visit(page, server.url)
        expect(page.locator("#figures")).to_contain_text("80.0 L/s")
        page.get_by_role("button", name="1 h").first.click()
        expect(page.locator("#level")).to_contain_text("23:30")
        page.get_by_role("link", name="b").click()
        expect(page.locator("#vacuum")).to_contain_text("No readings")
        press(page, "Purge")
        expect(page.locator("#answer")).to_contain_text("done")
    assert operator.done == [("b", "purge", "Ann (web page)")]


class OtherSite(BaseHTTPRequestHandler):
    def do_GET(self):
        self.send_response(200)
        self.send_header("content-type", "text/html")
        self.end_headers()
        self.wfile.write(f'<iframe src="{self.server.framed}"></iframe>'.encode())

    def log_message(self, *_):
        pass


def test_another_site_can_neither_frame_it_nor_make_it_act(serve, page):
    server, operator = serve()
    with ThreadingHTTPServer(("127.0.0.1", 0), OtherSite) as other:
        other.framed = server.url
        threading.Thread(target=other.serve_forever, args=(0.02,), daemon=True).start()
        page.goto(f"http://other-site.test:{other.server_port}/")
        other.shutdown()
    assert "Mill Pond" not in page.frames[1].content()
    post = """(url) => Promise.allSettled([
        {mode: "no-cors"}, {headers: {"Content-Type": "application/json", "X-Siphonctl": "1"}},
    ].map((more) => fetch(url, {method: "POST", body: '{"do": "stop", "siphon": "a"}', ...more})))"""
    page.evaluate(post, f"{server.url}act")
    assert page.goto(server.url.replace("127.0.0.1", "other-site.test")).status == 403
    page.evaluate(post, "act")
    assert not operator.done
    page.goto(server.url)
    page.evaluate(post, "act")
    assert len(operator.done) == 1
