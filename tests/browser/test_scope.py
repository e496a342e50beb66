from playwright.sync_api import expect

from tests.browser.steps import fill, log_in, press

SCHEDULE = "Function\tRange\tFrequency\tCMC\nAC voltage\t10 V to 20 V\t1 kHz\t20 µV/V + 5 µV\n"
ANSWERS = {"Accreditation": "Test Body", "Valid from": "2020-01-15"}


def test_a_claim_is_imported_found_wanting_and_replaced(installation, with_demo, page):
    address = installation.serve()
    log_in(page, address, "quality", with_demo["quality"])
    press(page, "Scope")
    press(page, "Import")
    fill(page, {"Or paste the cells": SCHEDULE})
    press(page, "Preview")
    fill(page, ANSWERS)
    page.get_by_label("For calibrating", exact=True).select_option("meters")
    press(page, "Update the preview")
    press(page, "Import")
    press(page, "Today")
    page.get_by_role("link", name="AC voltage, 10 V to 20 V, 1 kHz, for meters").click()
    expect(page.get_by_role("heading", name="Capability on")).to_contain_text("not met")
    press(page, "Plot for meters")
    expect(page.get_by_role("status")).to_have_count(0)
    expect(page.locator("svg g.outside", has_text="20 V, 1 kHz")).to_have_count(1)

    page.go_back()
    press(page, "Replace")
    fill(page, {"CMC, relative part": "0.01 %", "Reason": "As assessed"})
    press(page, "Save")
    expect(page.get_by_role("status")).to_have_count(0)
    expect(page.get_by_role("heading", name="Capability on").locator(".state")).to_have_text("met")
