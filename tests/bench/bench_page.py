"""The web page, the report and the export on 90 days of history.

The history is as a gateway has it once thinning has begun: a reading every 10 s, and the last day whole.
The page is open when its profile and both charts are drawn, in a new browser profile with nothing cached.
"""

import statistics
import subprocess
import sys
import tempfile
import time
from itertools import chain
from pathlib import Path

import psutil

from gateway.store.records import Entry
from tests.brokers import wait_until
from tests.browsers import chromium
from tests.gateways import GatewayProcess, Panel
from tests.processes import SIPHONCTL
from tests.records import DAY_S, START_S, falling, store

DAYS, OPENINGS, TARGET_S = 90, 5, 1.0
POOR_LINK = {"offline": False, "latency": 300, "downloadThroughput": 32_000, "uploadThroughput": 32_000}
DRAWN = """async () => {
    while (document.querySelectorAll("svg").length < 3 && performance.now() < 60000) {
        await new Promise(requestAnimationFrame);
    }
    return performance.now();
}"""


def fill(folder, site):
    end_s = int(time.time()) - START_S
    start_s, whole_s = end_s - DAYS * DAY_S, end_s - DAY_S
    rows = chain(falling(start_s, whole_s, 0.025, step_s=10), falling(whole_s, end_s, 0.025, 1200.775))
    purges = (Entry(START_S + t, "a", "board", "purged", "Air purged") for t in range(start_s, end_s, 3600))
    store(folder, site, rows, purges)


def open_page(browser, url, link=None):
    """Seconds, and kilobytes."""
    with browser.new_context(viewport={"width": 1200, "height": 900}) as context:
        page = context.new_page()
        if link:
            session = context.new_cdp_session(page)
            session.send("Network.enable")
            session.send("Network.emulateNetworkConditions", link)
        page.goto(url, wait_until="commit")
        drawn_ms = page.evaluate(DRAWN)
        sizes = page.evaluate("performance.getEntries().map(entry => entry.transferSize ?? 0)")
    return drawn_ms / 1000, sum(sizes) / 1000


def run_command(*arguments):
    """Seconds, and the greatest megabytes seen."""
    began, megabytes = time.monotonic(), 0
    process = psutil.Popen([*SIPHONCTL, *arguments], stdout=subprocess.DEVNULL)
    while process.poll() is None:
        megabytes = max(megabytes, process.memory_info().rss / 1e6)
        time.sleep(0.02)
    assert process.returncode == 0
    return time.monotonic() - began, megabytes


def main():
    with tempfile.TemporaryDirectory() as name, Panel(period_s=1, web={"listen": "127.0.0.1:0"}) as panel:
        gateway = GatewayProcess(panel.document, Path(name))
        fill(gateway.data, panel.site)
        with gateway, chromium() as browser:
            url = wait_until(lambda: gateway.log.read_text().partition("page is at ")[2]).split()[0]
            openings = [open_page(browser, url) for _ in range(OPENINGS)]
            poor_s, kilobytes = open_page(browser, url, POOR_LINK)
        times_s = [seconds for seconds, _ in openings]
        print(
            f"page on {DAYS} days: median {statistics.median(times_s):.2f} s, first {times_s[0]:.2f} s, "
            f"slowest {max(times_s):.2f} s (target {TARGET_S:.0f} s)"
        )
        print(f"page at 256 kbit/s and 300 ms: {poor_s:.2f} s, {kilobytes:.0f} kB")
        where = (gateway.site_file, "--data", gateway.data)
        print(
            "report: {:.1f} s, {:.0f} MB".format(*run_command("report", *where, "-o", Path(name, "r.html")))
        )
        rows = (DAYS - 1) * DAY_S // 10 + DAY_S
        export_s, megabytes = run_command("export", *where)
        print(f"export of {rows:,} rows: {rows / export_s:,.0f} a second, {megabytes:.0f} MB")
    return int(max(times_s) > TARGET_S)


if __name__ == "__main__":
    sys.exit(main())
