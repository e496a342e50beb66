import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.installation import PATIENCE
from tests.support import program

LOCAL = ("http://127.0.0.1:", "data:", "blob:http://127.0.0.1:")
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--no-first-run"]


@pytest.fixture
def foreseen():
    """Parts of the console's errors that a test causes on purpose, as by going offline."""
    return []


@pytest.fixture
def page(foreseen, installation):
    """Fails the test on an error in any tab's console, or on a request that leaves loopback.

    It asks for the installation so that it closes first: an open page would go on polling a stopped server.
    """
    chromium, faults = shutil.which("chromium-headless-shell") or program("chromium"), []
    expect.set_options(timeout=PATIENCE * 500)

    def logged(message):
        if message.type == "error" and not any(part in message.text for part in foreseen):
            faults.append(f"{message.text} {message.location['url']}")

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=QUIET)
        context = browser.new_context(viewport={"width": 1366, "height": 900})
        context.set_default_timeout(PATIENCE * 500)
        context.on("weberror", lambda raised: faults.append(raised.error))
        context.on("console", logged)
        context.on("request", lambda sent: sent.url.startswith(LOCAL) or faults.append(sent.url))
        yield context.new_page()
        browser.close()
    assert not faults
