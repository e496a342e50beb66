import re

import pytest
from playwright.sync_api import expect

from tests.browser.steps import barriers, fill, log_in, press

RECEIVE = """
from core.models import User
from labsite.demo import jobs
wanted = jobs.plan()["handheld"] | {"device": "M-0004", "points": ["DCV 6 1", "DCV 6 2"]}
jobs.receive(wanted, User.objects.get(username="technician"))
"""
POINTS = """Function\tRange\tApplied\tTolerance
DCV\t600 mV\t100 mV\t0.2 mV
DCV\t6 V\t-1 V\t2 mV
DCV\t60 V\t10 V\t20 mV
"""


@pytest.fixture
def address(installation, with_register, page):
    """Of the demo's register with a job of two points, and its technician logged in."""
    installation.script(RECEIVE)
    address = installation.serve()
    page.context.grant_permissions(["clipboard-read", "clipboard-write"])
    log_in(page, address, "technician", with_register["technician"])
    return address


def enter(page, *texts):
    for text in texts:
        page.keyboard.type(text)
        page.keyboard.press("Enter")


def paste(page, text):
    page.evaluate("text => navigator.clipboard.writeText(text)", text)
    page.keyboard.press("Control+v")


def tab_to(page, target):
    target.wait_for()
    for _ in range(80):
        if target.evaluate("element => element === document.activeElement"):
            return
        page.keyboard.press("Tab")
    pytest.fail(f"Tab does not reach {target}.")


def choose(page, name):
    tab_to(
        page, page.get_by_role("button", name=name, exact=True).or_(page.get_by_role("link", name=name)).first
    )
    page.keyboard.press("Enter")


def row(page, name, stage="found"):
    return page.locator(f"#{stage} .series-row", has=page.get_by_role("link", name=name, exact=True))


def expect_cells(line, state, *texts):
    cells = line.locator(f".cell[data-state={state}] input")
    expect(cells).to_have_count(len(texts))
    assert [cell.input_value() for cell in cells.all()] == list(texts)


def receive(page, address):
    page.goto(f"{address}/jobs/receive/")
    tab_to(page, page.get_by_label("Device", exact=True))
    enter(page, "M-0005")
    expect(page.get_by_label("Customer", exact=True)).not_to_have_value("")
    tab_to(page, page.get_by_label("Condition on receipt"))
    page.keyboard.press("Control+a")
    page.keyboard.type("In working order")
    tab_to(page, page.locator("[name=origin]:checked"))
    while not page.get_by_label("A paste from a spreadsheet").is_checked():
        page.keyboard.press("ArrowUp")
    tab_to(page, page.get_by_label("The cells, with their headers"))
    paste(page, POINTS)
    page.keyboard.press("Tab")
    expect(page.locator("#preview tbody tr")).to_have_count(3)
    choose(page, "Take")
    expect(page.get_by_label("Calibrator")).not_to_have_value("")
    choose(page, "Receive")


def test_a_handheld_meter_goes_from_receipt_to_review_by_keyboard_alone(page, address):
    keys = page.keyboard
    receive(page, address)
    choose(page, "Measure by hand")
    first, second, third = (row(page, name) for name in ("100 mV DC", "−1 V DC", "10 V DC"))
    expect(first.locator("input").first).to_be_focused()

    # Ten readings end a row by themselves. The fourth has lost its decimal mark's place.
    enter(page, "100.10", "100,11", "0.10010 V", "10.010", *["100.10"] * 6)
    expect(second.locator("input").first).to_be_focused()
    paste(page, "1\t1\n2\t2\n3\t3\n")
    expect(page.locator("#told")).to_contain_text("It has 3 rows, but from here down there is room for 2.")
    paste(page, "-1.0030\t-1.0031\t-1.0030\t-1.0030\r\n10.010\t10.011\t10.010\t10.010\r\n")
    expect_cells(third, "saved", "10.010", "10.011", "10.010", "10.010")
    expect(second.locator(".verdict")).to_have_text("out of tolerance")

    expect(first).to_contain_text("Probably meant: 100.10 mV.")
    assert not barriers(page)
    keys.press("Alt+n")
    keys.press("Enter")
    expect_cells(first, "saved", "100.10", "100.11", *["100.10"] * 8)
    expect(first.locator("s")).to_have_text("10.010 mV")
    expect(first.locator(".mean")).to_have_text("100.101 mV")
    expect(first.locator(".error")).to_have_text(re.compile(r"101\.\d\sµV"))

    # Typing on without looking does not get past the question.
    keys.press("ArrowDown")
    enter(page, "-1.0032", "-1.0033")
    expect(page.get_by_role("dialog")).to_contain_text("Replace -1.0030 with -1.0032")
    assert not barriers(page)
    keys.press("Control+a")
    enter(page, "Read again, <b>settled</b>")
    expect(second.locator(".excluded")).to_contain_text("Read again, <b>settled</b>")
    expect_cells(second, "saved", "-1.0030", "-1.0031", "-1.0030", "-1.0032")

    keys.press("Alt+a")
    tab_to(page, page.get_by_label("What was done"))
    keys.type("DC gain trimmed")
    tab_to(page, page.locator("main form .btn-primary"))
    keys.press("Enter")
    expect(page.locator("#adjustments")).to_contain_text("DC gain trimmed")
    expect(row(page, "100 mV DC", "left").locator("input").first).to_be_focused()
    enter(
        page,
        "100.00",
        "100.01",
        "100.00",
        "",
        "-1.0000",
        "-1.0001",
        "-1.0000",
        "",
        "10.000",
        "10.001",
        "10.000",
        "",
    )
    expect(page.locator("#left .verdict")).to_have_text(["in tolerance"] * 3)

    choose(page, "Record the conditions")
    expect(page.get_by_label("Lowest temperature")).to_be_focused()
    for text in ("22,9", "23,2", "45", "", ""):
        keys.type(text)
        keys.press("Tab")
    keys.type("Front sockets")
    assert not barriers(page)
    choose(page, "Save")
    choose(page, "Confirm the preparation")
    expect(page.get_by_label("All of this is so")).to_be_focused()
    keys.press("Space")
    keys.press("Enter")

    # It arrived minutes ago, which the certificate has to say.
    choose(page, "Record a deviation")
    tab_to(page, page.get_by_label("What it means for the results"))
    keys.type("It came from the next room, at the same temperature.")
    choose(page, "Record")
    choose(page, "Submit for review")
    expect(page.get_by_role("heading", level=1)).to_contain_text("in review")


def test_neither_a_lost_connection_nor_an_ended_log_in_loses_a_reading(
    page, address, with_register, foreseen
):
    foreseen += ["ERR_INTERNET_DISCONNECTED", "ERR_FAILED", "403 (Forbidden)"]
    page.goto(f"{address}/jobs/1/grid/")
    one, two = row(page, "1 V DC"), row(page, "2 V DC")
    expect(one.locator("input").first).to_be_focused()

    # The server stores the first, but its answer is lost.
    page.route("**/exchange/", lambda route: (route.fetch(), route.abort()))
    enter(page, "1.0001")
    expect_cells(one, "unsent", "1.0001")
    page.context.set_offline(True)
    page.unroute_all(behavior="wait")
    enter(page, "1.0020", "oops")
    for key in ("ArrowLeft", "ArrowLeft"):
        page.keyboard.press(key)
    enter(page, "1.0002", "")
    expect(page.locator("#saved")).to_have_text("4 cells not sent")
    expect(page.get_by_text("No connection.")).to_be_visible()
    typed_by = page.evaluate("new Date(Date.now() + 1000).toISOString().slice(0, 19).replace('T', ' ')")

    page.context.clear_cookies()
    page.context.set_offline(False)
    expect(page.get_by_text("Your log-in has ended.")).to_be_visible()
    page.keyboard.press("ArrowDown")
    enter(page, "2.0003")
    page.keyboard.type("2.00")
    page.wait_for_function("by => new Date() - new Date(by.replace(' ', 'T') + 'Z') > 2000", arg=typed_by)
    page.reload()
    fill(page, {"Username": "technician", "Password": with_register["technician"]})
    press(page, "Log in")

    expect_cells(one, "saved", "1.0001", "1.0002")
    expect_cells(one, "refused", "oops")
    expect(one.locator("s")).to_have_text("1.0020 V")
    assert one.locator("input").first.get_attribute("title") <= f"Saved, taken {typed_by}"
    expect_cells(two, "saved", "2.0003")
    expect_cells(two, "draft", "2.00")
    page.keyboard.press("F2")
    enter(page, "04")
    expect_cells(two, "saved", "2.0003", "2.0004")

    press(page, "Preparation")
    fill(page, {"All of this is so, but for what I have marked": True})
    press(page, "Confirm")
    press(page, "Submit for review")
    expect(page.get_by_role("dialog")).to_contain_text("1 typed cell is not stored")
    press(page, "Back to the grid")

    # The job is submitted in another window while this one has a cell to send.
    page.route("**/exchange/", lambda route: route.abort())
    two.locator("input").first.focus()
    enter(page, "", "", "2.0005")
    expect_cells(two, "unsent", "2.0005")
    other, asked = page.context.new_page(), []
    other.on("dialog", lambda dialog: (asked.append(dialog.message), dialog.accept()))
    other.goto(f"{address}/jobs/1/")
    expect(other.get_by_text("2 typed cells are not stored.")).to_be_visible()
    press(other, "Submit for review")
    expect(other.get_by_role("heading", level=1)).to_contain_text("in review")
    assert len(asked) == 1
    page.unroute_all(behavior="wait")
    expect(two).to_contain_text("is in review, so this cannot be done now")
    page.reload()
    expect_cells(two, "refused", "2.0005")
