"""The system's Chromium, kept off the network."""

import shutil
from contextlib import contextmanager

from playwright.sync_api import sync_playwright

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
# Every name fails to resolve, but for those of another site, which lead to our own loopback server.
_ARGUMENTS = [
    "--disable-background-networking",
    "--disable-lcd-text",  # its fringes would count as colour
    "--disable-component-update",
    "--host-resolver-rules=MAP other-site.test 127.0.0.1, MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]


@contextmanager
def chromium():
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=_ARGUMENTS)
        try:
            yield browser
        finally:
            browser.close()
