from playwright.sync_api import expect

from tests.browser.steps import barriers, fill, log_in, press


def open_job(page, device):
    page.get_by_role("navigation", name="Main").get_by_role("link", name="Jobs", exact=True).click()
    page.get_by_role("row", name=device).get_by_role("link").first.click()


def open_review(page, device):
    page.get_by_role("row", name=device).get_by_role("link", name="Review").click()


def test_from_a_run_on_the_simulated_bench_to_a_downloaded_certificate(installation, with_demo, page):
    demo, passwords = installation.start("etalon", "demo", "--port", "0"), with_demo
    address = installation.printed(demo, r"Open (http://\S+)")[1]
    installation.printed(demo, rf"  quality +{passwords['quality']}\n")
    log_in(page, address, "technician", passwords["technician"])
    open_job(page, "M-0001")
    press(page, "Measure on a bench")
    fill(page, {"All of this is so, but for what I have marked": True})
    press(page, "Start the run")
    expect(page.locator("main")).to_contain_text("Autocalibrating")
    expect(page.locator("main")).to_contain_text("122 of 122")
    expect(page.locator("main")).to_contain_text("The sources are in standby")
    press(page, "Back to the job")
    press(page, "Submit for review")
    expect(page.locator("h1")).to_contain_text("in review")

    open_job(page, "R-0001")
    press(page, "Measure on a bench")
    fill(page, {"All of this is so, but for what I have marked": True})
    press(page, "Start the run")
    expect(page.get_by_role("img", name="Trial readings against time")).to_be_visible()
    expect(page.locator("main")).to_contain_text("Hazardous voltage: up to 1000 V")
    press(page, "Abort and go to standby")
    expect(page.locator("main")).to_contain_text("The sources are in standby")

    log_in(page, address, "quality", passwords["quality"])
    open_review(page, "M-0001")
    page.locator("#results").get_by_role("button").first.click()
    expect(page.locator(".sources")).to_contain_text("U = 4.0 µV, k = 2")
    fill(page, {"Your password": passwords["quality"]})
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


def test_a_job_is_returned_corrected_and_approved(installation, with_demo, page):
    address, passwords = installation.serve(), with_demo
    main, attention = page.locator("main"), page.locator("#attention")

    log_in(page, address, "quality", passwords["quality"])
    open_review(page, "M-0004")
    expect(attention).to_contain_text("Not passed as found, then adjusted")
    page.locator("#plot a", has_text="2 V, 1 kHz").click()
    row = page.locator(".point:target")
    expect(row).to_contain_text("Previous result")
    expect(row.get_by_role("heading", name="Source records")).to_be_visible()
    fill(
        page, {"Your comment": "Was the third reading settled?", "Reason for returning it": "See my comment."}
    )
    press(page, "Return the job")
    expect(page.get_by_label("Your comment")).to_be_focused()  # It was not sent yet.
    press(page, "Send")
    expect(row).to_contain_text("awaits an answer")
    assert not barriers(page)
    press(page, "Return the job")
    expect(page.locator("h1")).to_contain_text("returned")

    log_in(page, address, "technician", passwords["technician"])
    open_job(page, "M-0004")
    expect(main).to_contain_text("See my comment.")
    expect(main).to_contain_text("Every point has its budget")
    page.locator("#comments").get_by_role("link").click()
    fill(page, {"Your answer": "It was not, so I have excluded it."})
    press(page, "Send")
    expect(main).to_contain_text("answered")
    fill(page, {"3": True, "Reason": "Not settled"})
    press(page, "Exclude the ticked")
    expect(main).to_contain_text("1 of 10 readings excluded")
    assert not barriers(page)
    page.locator(".crumbs").get_by_role("link").first.click()
    press(page, "Submit for review")
    expect(page.locator("h1")).to_contain_text("in review")

    log_in(page, address, "quality", passwords["quality"])
    open_review(page, "M-0004")
    expect(attention).to_contain_text("It was not, so I have excluded it.")
    expect(page.locator("#since-return")).to_contain_text("9 readings")
    expect(page.locator("#since-return")).to_contain_text("(readings excluded)")
    fill(page, {"Your password": "a guess"})
    page.keyboard.press("Enter")
    expect(main).to_contain_text("That is not your password")
    expect(page.get_by_label("Your password")).to_be_focused()
    assert not barriers(page)
    fill(page, {"Your password": passwords["quality"]})
    press(page, "Approve and issue")
    expect(page.get_by_role("link", name="Download the certificate")).to_be_visible()
    assert "Traceback" not in installation.logged()
