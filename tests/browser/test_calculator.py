from playwright.sync_api import expect

from tests.browser.steps import fill, log_in, press

MODEL = "I = (U + dU_spec + dU_temp + dU_lin + dU_res + dU_cal + dU_thermal) / (R + dR_drift + dR_temp)"
# The published budget of a 5500A at 1 A across 1 Ω: kind, value, uncertainty.
SHUNT = {
    "dU_spec": ("Rectangular", "0 V", "4.3 µV"),
    "dU_temp": ("Triangular", "0 V", "0,5 µV"),
    "dU_lin": ("Rectangular", "0 V", "0.4 uV"),
    "dU_res": ("Rectangular", "0 V", "5 nV"),
    "dU_cal": ("Normal, U and k", "0 V", "0.5 µV"),
    "dU_thermal": ("Rectangular", "0 V", "0.1 µV"),
    "R": ("Normal, U and k", "1 Ω", "25 µΩ"),
    "dR_drift": ("Rectangular", "0 ohm", "6 uohm"),
    "dR_temp": ("Triangular", "0 ohm", "30 uohm"),
}


def test_the_shunt_budget_is_built_changed_saved_and_exported(installation, page):
    installation.run(
        "etalon", "adduser", "tech", "--name", "Tech", "--role", "technician", typed="a long phrase"
    )
    log_in(page, installation.serve(), "tech", "a long phrase")
    press(page, "Calculator")
    page.get_by_label("Model").press_sequentially(MODEL, delay=15)
    fill(page, {"Unit of the result": "A", "Kind of U": "Exact", "Value of U": "1.00000 V"})
    for name, (kind, value, size) in SHUNT.items():
        fill(page, {f"Kind of {name}": kind, f"Value of {name}": value, f"Uncertainty of {name}": size})
    expect(page.locator("#u")).to_have_text("18.02 µA")
    expect(page.locator(".input:visible .name")).to_have_text(["U", *SHUNT])
    expect(page.get_by_role("img", name="Histogram")).to_be_visible()

    fill(page, {"Uncertainty of R": "25 µV"})
    expect(page.locator(".input[data-name=R] .errorlist")).to_contain_text("25 µV")
    expect(page.locator("#u")).to_have_count(0)
    fill(page, {"Uncertainty of R": "25 µΩ"})

    # Without the last term, √(18.016² − 30²/6) µA. Its figures come back with its name.
    fill(page, {"Model": MODEL.replace(" + dR_temp", "")})
    expect(page.locator("#u")).to_have_text("13.21 µA")
    expect(page.get_by_label("Value of dR_temp")).to_be_hidden()
    fill(page, {"Model": MODEL, "Title": "Shunt"})
    expect(page.locator("#u")).to_have_text("18.02 µA")

    press(page, "Save")
    press(page, "Saved budgets")
    press(page, "Shunt")
    expect(page.locator("#u")).to_have_text("18.02 µA")
    with page.expect_download() as download:
        press(page, "JSON")
    assert "18.02" in installation.run("etalon", "budget", download.value.path()).stdout
