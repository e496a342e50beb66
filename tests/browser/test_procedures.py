from playwright.sync_api import expect

from tests.browser.steps import fill, log_in, press

PASSWORD = "a long phrase"
PASTED = "Range (V)\tFrom (Hz)\tTo (kHz)\tLimit (ppm)\n2.2\t40\t20\t3\n7\t40\t20\t4,5\n"


def test_a_lab_fills_the_tables_mends_a_fault_and_approves_its_version(installation, page):
    installation.run("etalon", "adduser", "qm", "--name", "QM", "--role", "quality_manager", typed=PASSWORD)
    log_in(page, installation.serve(), "qm", PASSWORD)
    press(page, "Procedures")
    press(page, "An AC source against an AC measurement standard")
    expect(page.get_by_role("img", name="Connection diagram")).to_be_visible()
    press(page, "Edit")
    expect(page.locator("#outcome")).to_contain_text("The register has no standard")
    fill(page, {"Value": "2 V", "Rows of cable": PASTED, "Rows of repetition": "2.2 V; 1 kHz; 2 µV"})
    expect(page.locator(".field .errorlist")).to_contain_text("Row 1: “2 µV” has the wrong dimension")
    fill(page, {"Rows of repetition": "2.2 V; 1 kHz; 2 ppm"})
    expect(page.locator("#verdict")).to_contain_text("sound")
    expect(page.locator(".errorlist")).to_have_count(0)
    expect(page.get_by_label("Value", exact=True)).to_have_value("2 V")

    press(page, "Model and inputs")
    entry = page.locator(".entry", has=page.locator("summary", has_text="dX_w"))
    entry.locator("summary").first.click()
    expect(entry.get_by_label("Why it does not apply")).to_be_hidden()
    entry.get_by_label("Limit, ±").fill("repetiton * value")
    expect(entry.locator(".errorlist")).to_contain_text("Did you mean “repetition”?")
    page.locator("#faults").get_by_role("button", name="line").click()
    text = page.get_by_label("The procedure file").input_value()
    marked = int(page.locator("#gutter .at-fault").inner_text())
    assert "repetiton" in text.split("\n")[marked - 1]

    press(page, "Save as the next version")
    expect(page.locator("main")).to_contain_text(f"Line {marked} (inputs")
    expect(page.get_by_role("button", name="Approve this version")).to_have_count(0)
    press(page, "Edit")
    press(page, "File")
    fill(page, {"The procedure file": text.replace("repetiton", "repetition")})
    expect(page.locator("#gutter .at-fault")).to_have_count(0)
    press(page, "Save the draft")
    expect(page.locator(".added").filter(has_text='["7 V", "40 Hz to 20 kHz", "4,5 ppm"]')).to_be_visible()
    press(page, "Approve this version")
    expect(page.get_by_role("heading", level=1)).to_contain_text("approved")
    expect(page.get_by_role("cell", name="3 ppm", exact=True)).to_be_visible()
