import re

from axe_playwright_python.sync_playwright import Axe


def log_in(page, address, login, password):
    page.goto(address)
    if page.get_by_role("button", name="Log out").count():
        press(page, "Log out")
    fill(page, {"Username": login, "Password": password})
    press(page, "Log in")
    page.get_by_role("heading", name="Today").wait_for()


def press(page, name):
    """A button or a link, as a person does not tell them apart."""
    exact = re.compile(f"^{re.escape(name)}$")
    page.get_by_role("button", name=exact).or_(page.get_by_role("link", name=exact)).first.click()


def fill(page, typed):
    for label, text in typed.items():
        field = page.get_by_label(label, exact=True)
        if text is True:
            field.check()
        elif field.evaluate("element => element.tagName") == "SELECT":
            field.select_option(field.locator("option", has_text=text).first.get_attribute("value"))
        else:
            field.fill(text)


def barriers(page):
    """What axe-core finds serious or critical on the page as it stands."""
    return [
        f"{page.url}: {each['id']} at {each['nodes'][0]['html'][:150]}"
        for each in Axe().run(page, options={"resultTypes": ["violations"]}).response["violations"]
        if each["impact"] in ("serious", "critical")
    ]
