"""An empty lab to its first certificate, from the link that the server prints, in the browser alone."""

import io
from datetime import timedelta

from django.utils import timezone
from PIL import Image
from playwright.sync_api import expect

from tests.browser.steps import barriers, fill, log_in, press
from tests.support import PUBLISHED, pdf_text

PASSWORD = "a long test phrase"
TWICE = {"New password": PASSWORD, "New password, once more": PASSWORD}


def days_ago(days):
    return str(timezone.now().date() - timedelta(days))


def download(page, name, path):
    with page.expect_download() as started:
        press(page, name)
    started.value.save_as(path)
    return path


def expect_next(page, step):
    expect(page.locator("[aria-current=step] h3")).to_contain_text(step)


def create_administrator(page, link):
    page.goto(link)
    assert not barriers(page)
    fill(page, {"Full name": "Head of Lab", "Username": "head", **TWICE, "I am also a quality manager": True})
    press(page, "Create the administrator")
    expect_next(page, "Profile and logo")
    assert not barriers(page)


def enter_profile(page):
    press(page, "Enter the profile")
    fill(page, {"Name": "Test Lab", "Address": "1 Test Street", "Time zone": "Belgrade"})
    logo = io.BytesIO()
    Image.new("RGB", (600, 200), "navy").save(logo, "JPEG")
    page.get_by_label("Logo").set_input_files(
        {"name": "a.jpg", "mimeType": "image/jpeg", "buffer": logo.getvalue()}
    )
    press(page, "Save")
    expect(page.locator("main")).to_contain_text("Europe/Belgrade, with a logo")


def add_technician(page):
    """Returns their link."""
    press(page, "Add a person")
    fill(page, {"Full name": "Test Technician", "Username": "tech", "Technician": True})
    press(page, "Add")
    link = page.get_by_label("Link", exact=True).input_value()
    press(page, "Their page")
    press(page, "Authorise for methods")
    method = page.get_by_label("May measure: A meter against a calibrator")
    expect(method).to_be_disabled()
    page.get_by_label("May measure: all methods").uncheck()
    method.check()
    fill(page, {"Grounds": "Witnessed at the bench"})
    assert not barriers(page)
    press(page, "Save")
    expect(page.get_by_role("row", name="measure A meter against a calibrator")).to_contain_text(
        "Head of Lab"
    )
    return link


def make_key(page, folder):
    """Returns the file of its public certificate."""
    press(page, "Install a key")
    press(page, "Make a self-signed key")
    fill(page, {"Your password": PASSWORD})
    press(page, "Make the key")
    public = download(page, "Download the public certificate", folder / "public.pem")
    assert not barriers(page)
    press(page, "Back to the checklist")
    return public


def enter_standard(page, number):
    """From its model's page to its calibration's."""
    press(page, "Add an instrument")
    fill(page, {"Register number": number, "Serial number": f"S-{number}", "Calibration interval": "1 year"})
    fill(page, {"Reference standard of this lab": True})
    press(page, "Save")
    press(page, "Enter a calibration")
    fill(
        page,
        {"Issuer": "Institute", "Certificate number": f"K-{number}", "Date of calibration": days_ago(30)},
    )
    press(page, "Save")


def enter_calibrator(page):
    press(page, "Models")
    press(page, "Add a model")
    fill(page, {"Maker": "Fluke", "Type": "5730A", "Description": "Calibrator", "Kind": "source"})
    press(page, "Save")
    press(page, "Add a row")
    fill(
        page,
        {"Function": "AC voltage", "Range": "2.2 V", "Frequency from": "40 Hz", "Frequency to": "20 kHz"},
    )
    fill(
        page,
        {"Interval": "1 year", "Limit, of value": "42 ppm", "Limit, of range": "0", "Limit, floor": "8 uV"},
    )
    fill(page, {"Per kelvin, of value": "2 ppm/°C", "Per kelvin, floor": "1 uV/K", "Resolution": "1 uV"})
    fill(page, {"Source": "Data sheet"})
    press(page, "Save")
    press(page, "Confirm against the data sheet")
    enter_standard(page, "STD-1")
    press(page, "Add a value")
    fill(
        page,
        {"Function": "AC voltage", "Range": "2.2 V", "Frequency": "1 kHz", "Set or indicated value": "2 V"},
    )
    fill(page, {"Reference value": "2.000012 V", "Expanded uncertainty U": "68 µV", "Coverage factor k": "2"})
    press(page, "Save")


def enter_hygrometer(page):
    press(page, "Add its model")
    fill(page, {"Maker": "Invented", "Type": "TH", "Description": "Thermo-hygrometer", "Kind": "meter"})
    press(page, "Save")
    enter_standard(page, "TH-1")
    for function, on, value, expanded in (
        ("Temperature", "50 °C", "23 °C", "0.1 K"),
        ("Relative humidity", "100 %", "50 %", "1 %"),
    ):
        press(page, "Add a value")
        fill(page, {"Function": function, "Range": on, "Set or indicated value": value})
        fill(page, {"Reference value": value, "Expanded uncertainty U": expanded, "Coverage factor k": "2"})
        press(page, "Save")


def receive(page):
    press(page, "Receive the first job")
    fill(page, {"Device": "M1"})
    page.keyboard.press("Tab")
    fill(page, {"Model": "HP 3458A"})
    page.keyboard.press("Tab")
    fill(page, {"Kind": "meter", "Description": "Multimeter", "Customer": "Test Customer"})
    page.keyboard.press("Tab")
    fill(page, {"Address": "2 Test Road", "Condition on receipt": "Good", "Date of receipt": days_ago(3)})
    fill(page, {"Function": "AC voltage", "Range": "10 V", "Values": "2 V"})
    fill(page, {"Frequencies": "1 kHz", "Resolution": "1 µV"})
    page.keyboard.press("Tab")
    expect(page.locator("#plan")).to_contain_text("STD-1")
    press(page, "Receive")


def measure(page):
    press(page, "Measure by hand")
    page.get_by_label("reading 1").first.click()
    for reading in PUBLISHED:
        page.keyboard.type(reading)
        page.keyboard.press("Enter")
    press(page, "Record the conditions")
    fill(page, {"Lowest temperature, °C": "22,8", "Highest temperature, °C": "23.1 °C"})
    fill(page, {"Lowest humidity, %": "40", "Highest humidity, %": "45 %"})
    fill(page, {"Connection and settings": "Front terminals"})
    press(page, "Save")
    press(page, "Confirm the preparation")
    fill(page, {"All of this is so, but for what I have marked": True})
    press(page, "Confirm")
    press(page, "Submit for review")
    expect(page.locator("h1")).to_contain_text("in review")


def test_an_empty_lab_is_set_up_and_issues_the_published_budget(installation, page):
    address, folder = installation.serve(), installation.folder
    server = next(iter(installation.logs))
    page.goto(address)
    expect(page.locator("main")).to_contain_text("no administrator yet")
    create_administrator(page, installation.printed(server, r"http://\S+/accounts/first/\S+")[0])
    enter_profile(page)
    expect_next(page, "People")
    link = add_technician(page)
    press(page, "Today")
    public = make_key(page, folder)
    enter_calibrator(page)
    press(page, "Today")
    press(page, "Approve a procedure")
    press(page, "A meter against a calibrator")
    press(page, "Approve this version")
    press(page, "Log out")

    page.goto(link)
    fill(page, TWICE)
    press(page, "Set the password and log in")
    enter_hygrometer(page)
    press(page, "Today")
    expect(page.locator("main")).to_contain_text("1 step to go")
    expect_next(page, "First job")
    receive(page)
    measure(page)
    job = page.url

    log_in(page, address, "head", PASSWORD)
    expect(page.locator(".checklist")).to_have_count(0)
    page.goto(job)
    press(page, "Review")
    fill(page, {"Your password": PASSWORD})
    press(page, "Approve and issue")
    pdf = download(page, "Download the certificate", folder / "first.pdf")
    text = pdf_text(pdf.read_bytes())
    assert "−0.17 mV 0.13 mV" in text
    assert "DEMONSTRATION" not in text

    # As the customer would.
    checked = installation.run("etalon", "verify", pdf, "--trust", public)
    assert (checked.returncode, "Trusted." in checked.stdout) == (0, True), checked.stderr
    assert not any("Traceback" in log.read_text() for log in installation.logs.values())
