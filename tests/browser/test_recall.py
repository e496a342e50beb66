import re

from playwright.sync_api import expect

from tests.browser.steps import barriers, fill, log_in, press
from tests.support import pdf_text

MAIN_PAGES = """
    / /jobs/ /jobs/receive/ /jobs/5/ /jobs/6/ /jobs/6/grid/ /jobs/points/1/ /certificates/ /customers/1/
    /instruments/ /instruments/1/ /instruments/1/drift/ /due/ /models/1/ /procedures/1/ /scope/ /planner/
    /calculator/ /audit/ /search/?q=STD /benches/
"""


def test_the_demos_recall_leads_to_an_amendment_and_a_notice(installation, with_demo, page):
    address, passwords = installation.serve(), with_demo
    main = page.locator("main")
    log_in(page, address, "quality", passwords["quality"])
    page.get_by_role("link", name=re.compile(r"^R-\d{4}-0001$")).click()
    expect(main).to_contain_text("and 1 verdict flips")
    press(page, "Assume linear growth")
    expect(main).to_contain_text("and 0 verdicts flip")
    press(page, "Assume the worst case")
    flipped = page.get_by_role("row", name="M-0031")
    expect(flipped).to_contain_text("verdict flips")
    expect(flipped).to_contain_text("through STD-032")
    assert not barriers(page)

    flipped.get_by_role("link", name="Look and decide").click()
    expect(page.get_by_role("row", name="10 V DC on")).to_contain_text(
        re.compile(r"1\.05\smV.*pass\s+becomes\s+fail", re.S)
    )
    assert not barriers(page)
    fill(page, {"Decision": "amend", "Reason": "Our reference read high."})
    press(page, "Record the decision")
    fill(
        page, {"Tick all that are undecided": True, "Decision": "stands", "Reason": "Still within tolerance."}
    )
    press(page, "Record the decision")
    expect(main).to_contain_text("All are decided")
    flipped.get_by_role("link", name="amend").click()
    expect(main).to_contain_text("Verdict pass → fail")
    expect(main).to_contain_text("You proposed it")
    proposal = page.url

    log_in(page, address, "technician", passwords["technician"])
    page.get_by_role("link", name="Amendment of").click()
    assert not barriers(page)
    fill(page, {"Your password": passwords["technician"]})
    press(page, "Second it")
    expect(main).to_contain_text("You have seconded it")
    faults = []
    for path in MAIN_PAGES.split():
        assert page.goto(address + path).ok, path
        faults += barriers(page)
    assert not faults

    log_in(page, address, "quality", passwords["quality"])
    page.goto(proposal)
    fill(page, {"Your password": passwords["quality"]})
    press(page, "Approve and issue")
    with page.expect_download() as download:
        press(page, "Download the certificate")
    assert not barriers(page)
    download.value.save_as(installation.folder / "got.pdf")
    checked = installation.run("etalon", "verify", "got.pdf")
    assert (checked.returncode, "Our reference read high." in checked.stdout) == (0, True)

    main.get_by_role("link", name=re.compile(r"^C-\d{4}-0002$")).click()
    press(page, "Public page")
    expect(page.locator("body")).to_contain_text(re.compile("superseded", re.I))
    page.goto(f"{address}/recalls/1/")
    notice = page.request.get(
        address + page.get_by_role("link", name="Read the notice").get_attribute("href")
    )
    assert "It is replaced by the amendment" in pdf_text(notice.body())
    press(page, "Told another way")
    fill(page, {"How and whom": "By letter"})
    press(page, "Note it")
    expect(page.locator("h1")).to_contain_text("finished")
    assert "Traceback" not in installation.logged()
