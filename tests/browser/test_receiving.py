from playwright.sync_api import expect

from tests.browser.steps import barriers, fill, log_in, press

CELLS = (
    "Function\tRange\tApplied\tTolerance\tResolution\n"
    "DCV\t6 V\t5 V\t0.05 % + 2 mV\t1 mV\nDCI\t60 mA\t50 mA\t\t10 uA"
)


def test_a_new_device_is_received_then_scanned_again_and_fetched_over_rest(installation, with_register, page):
    log_in(page, address := installation.serve(), "technician", with_register["technician"])
    main, keys = page.locator("main"), page.keyboard

    def field(label):
        return page.get_by_label(label, exact=True)

    press(page, "Receive a job")
    expect(field("Device")).to_be_focused()
    keys.type("X-778\n")
    expect(field("Model")).to_be_focused()
    keys.type("Acme 12B\n")
    expect(field("Kind")).to_be_focused()
    fill(page, {"Kind": "meter", "Description": "Handheld multimeter", "Customer": "invented"})
    expect(page.get_by_role("option", name="Invented Instruments")).to_be_visible()
    keys.press("ArrowDown")
    keys.press("Enter")
    expect(field("Contact")).to_have_value("Purchasing")
    fill(page, {"Condition on receipt": "Good", "Simple acceptance": True, "Specification": "Data sheet"})
    fill(page, {"A paste from a spreadsheet": True, "The cells, with their headers": CELLS})
    expect(main).to_contain_text("1 point has no tolerance: 50 mA DC")
    expect(page.locator("#plan tbody tr").first).to_contain_text("2 of 2")
    assert not barriers(page)
    press(page, "Take")
    expect(page.locator("#plan tr.chosen")).to_have_count(1)
    press(page, "Receive")
    expect(main).to_contain_text("is received with 2 points")

    page.goto(f"{address}/jobs/receive/")
    keys.type("x-778\n")
    expect(field("Condition on receipt")).to_be_focused()
    expect(main).to_contain_text("This device has an open job")
    expect(field("Simple acceptance")).to_be_checked()
    expect(page.get_by_label("The device's last job")).to_be_checked()
    expect(page.locator("#plan tr.chosen")).to_have_count(1)

    page.goto(f"{address}/api/v1/docs/")
    page.locator("#operations-tag-jobs").click()
    page.locator("#operations-jobs-jobs_list .opblock-summary-control").click()
    press(page, "Try it out")
    press(page, "Execute")
    expect(page.locator(".live-responses-table")).to_contain_text('"device_serial": "X-778"')
