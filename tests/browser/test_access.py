"""A second factor, the status page and the check of the records, as an administrator meets them."""

import pyotp
from playwright.sync_api import expect

from tests.browser.steps import barriers, fill, log_in, press


def test_an_administrator_sets_up_a_second_factor_and_checks_the_records(installation, with_register, page):
    address, main = installation.serve(), page.locator("main")
    log_in(page, address, "admin", with_register["admin"])
    press(page, "Second factor")
    app = pyotp.TOTP(page.locator("#key").inner_text().replace(" ", ""))
    assert not barriers(page)
    fill(page, {"Code": app.now(), "Your password": with_register["admin"]})
    press(page, "Set it up")
    recovery = page.locator("#codes code").first.inner_text()
    press(page, "Log out")

    page.goto(f"{address}/status/")
    fill(page, {"Username": "admin", "Password": with_register["admin"]})
    press(page, "Log in")
    expect(page.get_by_label("Code")).to_be_focused()
    page.keyboard.type(f"{recovery}\n")

    expect(page.get_by_role("row", name="Database")).to_contain_text("ok")
    assert not barriers(page)
    press(page, "Check the records")
    press(page, "Check now")
    expect(main).to_contain_text("The ledger's head is")
    expect(main).to_contain_text("intact")
    assert not barriers(page)
