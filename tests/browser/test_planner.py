from playwright.sync_api import expect

from tests.browser.steps import fill, log_in, press


def test_a_point_is_planned_and_a_job_is_received_on_a_proposal(installation, with_register, page):
    log_in(page, installation.serve(), "technician", with_register["technician"])
    main = page.locator("main")

    press(page, "Planner")
    fill(page, {"Function": "AC voltage", "Values": "2 V", "Frequencies": "1 kHz", "Tolerance": "230 ppm"})
    press(page, "Plan")
    expect(page.locator(".advice tr", has_text="90-day specification")).to_contain_text("13 µV")
    press(page, "To the calculator")
    expect(page.locator("#u")).to_have_text("63.20 µV")

    press(page, "Jobs")
    press(page, "Receive a job")
    fill(page, {"Condition on receipt": "Good", "Device": "S-0001"})
    expect(page.get_by_label("Multimeter", exact=True)).to_be_visible()
    fill(page, {"Function": "DC current", "Values": "1 A; 500 mA", "Tolerance": "300 ppm"})
    fill(page, {"Multimeter": "STD-021"})
    expect(main).to_contain_text("the TUR is below 4 at 2 points")
    expect(page.locator("#plan tbody tr").first).to_contain_text("DC current by a standard resistor")
    press(page, "Take")
    expect(page.locator("#plan tr.chosen")).to_contain_text("DC current by a standard resistor")
    expect(main).not_to_contain_text("the TUR is below")

    fill(page, {"Procedure": "ac-current-transfer"})
    expect(page.get_by_label("Known current", exact=True)).to_be_visible()
    expect(page.get_by_label("Condition on receipt")).to_have_value("Good")
    expect(page.locator("#plan tr.chosen")).to_have_count(0)
    press(page, "Take")
    expect(page.locator("#plan tr.chosen")).to_have_count(1)
    press(page, "Receive")
    expect(main).to_contain_text("is received with 2 points")
    expect(main).to_contain_text("STD-015")
