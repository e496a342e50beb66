"""What only a browser shows of the guards on forms."""

from playwright.sync_api import expect

from tests.browser.steps import barriers, fill, log_in, press
from tests.faults.rig import Rig


def test_a_double_click_an_error_a_second_editor_and_an_expired_log_in(installation, labs, page):
    rig, main = Rig(installation, labs), page.locator("main")
    log_in(page, rig.address, "technician", rig.password)
    posts = []
    page.on("request", lambda sent: sent.method == "POST" and posts.append(sent.url))

    page.goto(f"{rig.address}/customers/add/")
    fill(page, {"Name": "Invented Ltd", "Address": " "})
    press(page, "Save")
    expect(page.get_by_label("Address", exact=True)).to_be_focused()
    expect(page.get_by_label("Address", exact=True)).to_have_accessible_description("This field is required.")

    fill(page, {"Address": "1 Invented Road"})
    page.get_by_role("button", name="Save").evaluate(
        "button => { button.click(); setTimeout(() => button.click()); }"
    )
    page.get_by_role("heading", name="Invented Ltd").wait_for()
    assert len(posts) == 2

    edit, other = f"{page.url}edit/", page.context.new_page()
    for tab, address in ((page, "2 Mine Road"), (other, "3 Theirs Road")):
        tab.goto(edit)
        fill(tab, {"Address": address})
    press(other, "Save")
    other.get_by_role("heading", name="Invented Ltd").wait_for()

    page.context.clear_cookies()
    press(page, "Save")
    fill(page, {"Username": "technician", "Password": rig.password})
    press(page, "Log in")
    expect(page.get_by_label("Address", exact=True)).to_have_value("2 Mine Road")
    expect(page.locator(".conflict")).to_contain_text("3 Theirs Road")
    expect(page.locator(".conflict")).to_be_focused()
    assert not barriers(page)
    press(page, "Save")
    page.get_by_role("heading", name="Invented Ltd").wait_for()
    expect(main).to_contain_text("2 Mine Road")
