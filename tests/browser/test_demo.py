import re

from playwright.sync_api import expect

from tests.browser.steps import fill, log_in, press


def test_from_a_run_on_the_simulated_bench_to_a_downloaded_certificate(installation, page):
    demo = installation.start("etalon", "demo", "--port", "0")
    address = installation.printed(demo, r"Open (http://\S+)")[1]
    passwords = dict(
        re.findall(r"^  (technician|quality) +(\S+)$", installation.logs[demo].read_text(), re.M)
    )

    log_in(page, address, "technician", passwords["technician"])
    page.get_by_role("row", name="M-0001").get_by_role("link").click()
    press(page, "Measure on a bench")
    fill(page, {"All of this is so": True})
    press(page, "Start the run")
    expect(page.locator("main")).to_contain_text("Autocalibrating")
    expect(page.locator("main")).to_contain_text("80 of 80")
    expect(page.locator("main")).to_contain_text("The sources are in standby")
    press(page, "Back to the job")
    press(page, "Submit for review")
    expect(page.locator("h1")).to_contain_text("in review")

    log_in(page, address, "quality", passwords["quality"])
    page.get_by_role("row", name="M-0001").get_by_role("link").click()
    press(page, "Review")
    press(page, "Budget")
    page.get_by_role("link", name=re.compile("^Certificate INVENTED")).click()
    expect(page.locator("main")).to_contain_text("5.2 µV, k = 2")
    page.go_back()
    page.go_back()
    press(page, "Approve and issue")
    with page.expect_download() as download:
        press(page, "Download the certificate")
    download.value.save_as(installation.folder / "got.pdf")

    checked = installation.run(
        "etalon", "verify", "got.pdf", "--trust", installation.data / "demo" / "authority.pem"
    )
    assert (checked.returncode, "SIMULATED" in checked.stdout) == (0, True)
    assert installation.stop(demo) == 0
    assert "Traceback" not in installation.logs[demo].read_text()
