from datetime import timedelta

from django.utils import timezone
from playwright.sync_api import expect

from labsite.demo import authority
from tests.browser.steps import fill, log_in, press
from tests.support import PUBLISHED, pdf_text

PASSWORD = "a long test phrase"


def enter_register(page):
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
    press(page, "Add an instrument")
    fill(page, {"Register number": "STD-1", "Serial number": "S1", "Calibration interval": "1 year"})
    fill(page, {"Reference standard of this lab": True})
    press(page, "Save")
    press(page, "Enter a calibration")
    day = str(timezone.now().date() - timedelta(30))
    fill(page, {"Issuer": "Institute", "Certificate number": "K-1", "Date of calibration": day})
    press(page, "Save")
    press(page, "Add a value")
    fill(
        page,
        {"Function": "AC voltage", "Range": "2.2 V", "Frequency": "1 kHz", "Set or indicated value": "2 V"},
    )
    fill(page, {"Reference value": "2.000012 V", "Expanded uncertainty U": "68 µV", "Coverage factor k": "2"})
    press(page, "Save")

    press(page, "Models")
    press(page, "Add a model")
    fill(page, {"Maker": "HP", "Type": "3458A", "Description": "Multimeter", "Kind": "meter"})
    press(page, "Save")
    press(page, "Customers")
    press(page, "Add a customer")
    fill(page, {"Name": "Test Customer", "Address": "2 Test Road"})
    press(page, "Save")
    press(page, "Add an instrument")
    fill(page, {"Register number": "M-1", "Model": "3458A", "Serial number": "M1"})
    press(page, "Save")


def test_an_empty_lab_is_set_up_and_issues_the_published_budget(installation, page):
    roles = ["--role", "administrator", "--role", "quality_manager"]
    installation.run("etalon", "adduser", "head", "--name", "Head of Lab", *roles, typed=PASSWORD)
    address, keys = installation.serve(), installation.data / "signing"
    log_in(page, address, "head", PASSWORD)
    expect(page.locator("main")).to_contain_text("signing key cannot be read")
    authority.create(
        authority_file=installation.folder / "ca.pem",
        key_file=keys / "key.p12",
        passphrase_file=keys / "passphrase",
    )
    press(page, "Profile")
    fill(page, {"Name": "Test Lab", "Address": "1 Test Street", "Time zone": "Europe/Belgrade"})
    press(page, "Save")
    press(page, "People")
    press(page, "Add a person")
    fill(
        page, {"Full name": "Test Technician", "Log-in": "tech", "New password": PASSWORD, "Technician": True}
    )
    press(page, "Save")
    press(page, "Procedures")
    press(page, "A meter against a calibrator")
    press(page, "Approve this version")
    enter_register(page)

    log_in(page, address, "tech", PASSWORD)
    expect(page.locator("main")).not_to_contain_text("Still to set up")
    press(page, "Receive a job")
    fill(page, {"Device": "M-1", "Condition on receipt": "Good"})
    press(page, "Receive")
    job = page.url
    press(page, "Record conditions")
    fill(
        page,
        {"Lowest temperature, °C": "22,8", "Highest temperature, °C": "23.1 °C", "Lowest humidity, %": "40"},
    )
    fill(page, {"Highest humidity, %": "45 %", "Connection and settings": "Front terminals"})
    press(page, "Save")
    press(page, "Add points")
    fill(
        page,
        {"Function": "AC voltage", "Range of the device": "10 V", "Values": "2 V", "Frequencies": "1 kHz"},
    )
    fill(page, {"Resolution": "1 µV"})
    press(page, "Save")
    press(page, "Enter readings")
    mistyped = "\n".join(PUBLISHED).replace("1.999836", "1.99983b")
    fill(page, {"Readings": mistyped, "Unit": "As the readings say"})
    page.get_by_label("Unit").select_option("V")
    press(page, "Store")
    expect(page.get_by_role("alert")).to_contain_text("Line 3")
    expect(page.get_by_label("Readings", exact=True)).to_have_value(mistyped)
    fill(page, {"Readings": "\n".join(PUBLISHED)})
    press(page, "Store")
    expect(page.locator("#u")).to_have_text("63.26 µV")
    page.goto(job)
    press(page, "Submit for review")

    log_in(page, address, "head", PASSWORD)
    page.goto(job)
    press(page, "Review")
    press(page, "Approve and issue")
    with page.expect_download() as download:
        press(page, "Download the certificate")
    text = pdf_text(download.value.path().read_bytes())
    assert "−0.17 mV 0.13 mV" in text
    assert "DEMONSTRATION" not in text
