"""The search box by keyboard and by scanner, and the frame on a tablet."""

from playwright.sync_api import expect

from tests.browser.steps import barriers, log_in, press

# All at once, as a scanner sends them. One by one from here, they would be late on a busy machine.
SCAN = """text => {
    for (const key of [...text, "Enter"]) {
        document.activeElement.dispatchEvent(new KeyboardEvent("keydown", {key, bubbles: true}));
    }
}"""


def test_a_device_is_found_by_keyboard_and_by_its_label(installation, with_demo, page):
    address = installation.serve()
    log_in(page, address, "quality", with_demo["quality"])
    heading = page.get_by_role("heading", level=1)
    expect(page.get_by_text("predicted error plus U").first).to_be_visible()
    assert not barriers(page)

    page.keyboard.press("/")
    page.keyboard.type("handheld\n")
    expect(heading).to_have_text("Search for “handheld”")
    assert not barriers(page)
    page.keyboard.press("Control+k")
    page.keyboard.type("m 0004\n")
    expect(heading).to_contain_text("M-0004")
    label = page.url.upper()
    press(page, "History")
    expect(page.get_by_role("img", name="The error at each calibration")).to_be_visible()
    assert not barriers(page)

    page.set_viewport_size({"width": 820, "height": 1100})
    expect(page.get_by_role("navigation", name="Main")).to_be_hidden()
    press(page, "Menu")
    press(page, "Audit trail")
    expect(heading).to_have_text("Audit trail")
    page.wait_for_load_state()
    assert not barriers(page)
    page.evaluate(SCAN, f"]Q1{label}")
    expect(heading).to_contain_text("M-0004")
