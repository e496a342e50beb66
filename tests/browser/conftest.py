import pytest
from playwright.sync_api import expect, sync_playwright

from tests.installation import PATIENCE
from tests.support import program

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--no-first-run"]


@pytest.fixture
def page():
    """Fails the test on a script error, or on a request that leaves loopback."""
    chromium, faults = program("chromium"), []
    expect.set_options(timeout=PATIENCE * 500)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=QUIET)
        page = browser.new_page(viewport={"width": 1366, "height": 900})
        page.set_default_timeout(PATIENCE * 500)
        page.on("pageerror", faults.append)
        page.on(
            "request",
            lambda sent: sent.url.startswith(("http://127.0.0.1:", "data:")) or faults.append(sent.url),
        )
        yield page
        browser.close()
    assert not faults
