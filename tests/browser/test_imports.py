import re
from pathlib import Path

from playwright.sync_api import expect

from tests.browser.steps import fill, log_in, press

GERMAN = Path(__file__).parents[1] / "core/tables/samples/certificate_german.csv"
ANSWERS = {
    "Function": "DC voltage",
    "Sign of the deviation": "Actual − set",
    "Coverage factor k": "2",
    "Issuer": "Institute",
    "Certificate number": "K-2026-17",
    "Calibrated by": "institute",
}


def preview(page):
    press(page, "Import values")
    page.get_by_label("File", exact=True).set_input_files(GERMAN)
    press(page, "Preview")
    expect(page.get_by_label("3. Abweichung [µV]")).to_have_value("deviation")
    for label in ("Sign of the deviation", "Coverage factor k"):
        expect(page.get_by_label(label)).to_have_value("")
    expect(page.get_by_role("button", name="Import", exact=True)).to_have_count(0)
    fill(page, ANSWERS)
    press(page, "Update the preview")


def test_a_german_certificate_reaches_the_drift_chart(installation, with_demo, page):
    address = installation.serve()
    log_in(page, address, "technician", with_demo["technician"])
    press(page, "Instruments")
    press(page, "STD-001")

    preview(page)
    # The file has the deviations -0,4 µV at 0,1 V, 12,5 µV at 10 V, and -1.250,0 µV at 1.000,0 V.
    expect(page.locator(".import-records tbody tr")).to_contain_text(
        ["99.9996 mV", "10.0000125 V", "0.9999987500 kV"]
    )
    press(page, "Import")
    expect(page.locator("main")).to_contain_text("Certificate values imported: 3 new")

    preview(page)
    expect(page.locator("main")).to_contain_text("nothing to store: 3 already on record")
    press(page, "Cancel")

    press(page, "Drift")
    press(page, "10 V DC")
    marker = page.locator("svg .mark title").filter(has_text=re.compile("^2026-03-14"))
    # The chart shows set − actual.
    expect(marker).to_have_text(re.compile(r"−12\.5\D.*4\.0\sµV"))
    assert "Traceback" not in installation.logged()
