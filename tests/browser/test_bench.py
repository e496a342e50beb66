from playwright.sync_api import expect

from tests.browser.steps import barriers, fill, log_in, press
from tests.faults.rig import Rig

# A limit that the meter's noise never meets.
WITH_A_SLOPE = """
from budgets.procedures import services
from core.models import User
text = services.built_in()["meter-direct"]
slope = 'slope = { limit = "1e-9 ppm", window_seconds = 60, longest_seconds = 600000 }'
quality = User.objects.get(username="quality")
services.approve(services.load(text.replace('seconds = 5', slope), by=quality).pk, by=quality)
"""


def test_a_handheld_meter_on_a_driven_calibrator(installation, labs, page, foreseen, tmp_path):
    foreseen += ["ERR_INTERNET_DISCONNECTED", "htmx:sendError", "htmx:afterRequest"]
    rig = Rig(installation, labs)
    rig.set_up_bench(tmp_path, meter=None)
    job, main = rig.receive(["100"]), page.locator("main")
    installation.printed(rig.agent, "Waiting for a run")

    def go_on(*prompts):
        for prompt in prompts:
            expect(page.locator("#prompt")).to_contain_text(prompt)
            expect(page.locator("#outputs")).to_have_text("In standby")
            assert not rig.is_live()
            assert page.title().startswith("● Waiting for you")
            if "Hazardous" in prompt:
                # Enter alone does not apply it.
                expect(page.locator("#asked")).to_be_focused()
                page.keyboard.press("Enter")
                page.keyboard.press("Tab")
            button = "It is safe: apply the voltage" if "Hazardous" in prompt else "Done, go on"
            expect(page.get_by_role("button", name=button)).to_be_focused()
            page.keyboard.press("Enter")

    def type_in(first, last):
        for number in range(first, last + 1):
            expect(main).to_contain_text(f"Reading {number} of")
            expect(page.locator("#typed")).to_be_focused()
            page.keyboard.type(f"99.9951{number % 10}\n")

    log_in(page, rig.address, "technician", rig.password)
    page.goto(rig.address + job)
    press(page, "Measure on a bench")
    fill(page, {"M-0001 is worked by hand": True, "All of this is so, but for what I have marked": True})
    assert not barriers(page)
    press(page, "Start the run")
    wiring = (
        "was autocalibrated",
        "Set M-0001 to ACV, 100 V range",
        "Connect the output",
        "Hazardous voltage: up to 100 V",
    )
    go_on("with serial number", *wiring)
    type_in(1, 3)
    expect(main).to_contain_text("Reading 4 of 10")
    assert rig.is_live()
    expect(page.locator("#outputs")).to_have_text("Live")
    expect(page.get_by_role("img", name="Readings against time").locator("circle")).to_have_count(3)
    assert not barriers(page)

    # Half a number outlasts the page's refreshes.
    page.keyboard.type("9.99")
    expect(main).to_contain_text("3 of 10")
    with page.expect_response(page.url):
        pass
    # So it does a lost connection, and a log-in that runs out.
    page.context.set_offline(True)
    expect(page.locator("#offline")).to_contain_text("The server does not answer")
    expect(page.get_by_text("Treat them as live")).to_be_visible()
    cookies = page.context.cookies()
    page.context.clear_cookies(name="sessionid")
    page.context.set_offline(False)
    expect(page.locator("#offline")).to_contain_text("Your log-in has run out")
    page.context.add_cookies(cookies)
    expect(page.locator("#offline")).to_be_hidden()
    page.keyboard.type("5\n")
    expect(main).to_contain_text("“9.995 V” is more than 10 % from the applied")

    press(page, "Pause")
    expect(main).to_contain_text("The sources are in standby")
    assert not rig.is_live()
    press(page, "Resume")
    go_on(*wiring)
    type_in(1, 7)
    expect(main).to_contain_text("10 of 10")
    expect(main).to_contain_text("−4.9")  # mV: the readings average 99.995134 V

    page.get_by_role("link", name="Repeat").click()
    fill(page, {"Reason": "Wrong leads"})
    press(page, "Repeat the point")
    go_on(*wiring)
    expect(main).to_contain_text("Reading 1 of 10")
    assert rig.is_live()
    page.keyboard.type("99.9")
    page.keyboard.press("Escape")
    page.keyboard.press("Enter")
    expect(main).to_contain_text("Aborted at")
    expect(main).to_contain_text("The sources are in standby")
    assert not rig.is_live()


def test_a_technician_accepts_a_slope_that_is_not_flat(installation, labs, page, tmp_path):
    rig = Rig(installation, labs)
    installation.script(WITH_A_SLOPE)
    rig.set_up_bench(tmp_path)
    rig.measure(f"{rig.receive(['2'])}runs/start/")
    log_in(page, rig.address, "technician", rig.password)
    press(page, "Watch the run")
    main = page.locator("main")

    expect(main).to_contain_text("Settling until M-0001 moves less than")
    expect(main).to_contain_text("Trial reading")
    assert rig.is_live()
    assert not rig.stored()
    expect(page.get_by_role("img", name="Trial readings against time")).to_be_visible()
    page.wait_for_function("() => document.querySelector('polyline').points.length > 5")
    press(page, "Accept as settled")

    expect(main).to_contain_text("The sources are in standby")
    expect(main).to_contain_text("M-0001 was accepted as settled by a person")
    assert len(rig.stored()) == 10
    assert all(after for (after,) in rig.sql("SELECT after_seconds FROM jobs_trialreading"))
