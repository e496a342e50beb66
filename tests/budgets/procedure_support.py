"""Procedure texts to spoil, and a form as a browser would post it."""

from importlib.resources import files

from lxml import html

from budgets.procedures import services

BUILT_IN = services.built_in()
FRESH = (files("budgets.procedures") / "fresh.toml").read_text(encoding="utf-8")


def changed(text, *pairs):
    for old, new in zip(pairs[::2], pairs[1::2], strict=True):
        assert old in text, old
        text = text.replace(old, new, 1)
    return text


def line_with(text, part):
    (number,) = (number for number, line in enumerate(text.split("\n"), 1) if part in line)
    return number


def values_in(response, form="editor"):
    """With the white space that a browser takes off and puts in."""
    values = {}
    for field in html.fromstring(response.text).get_element_by_id(form).inputs:
        if field.tag == "textarea":
            value = (field.text or "").removeprefix("\n")
        elif field.tag == "select":
            value = field.value if field.value is not None else next(iter(field.value_options), "")
        elif field.checkable and not field.checked:
            continue
        else:
            value = field.get("value", "")
            value = value if field.type == "hidden" else value.replace("\n", "")
        values.setdefault(field.name, []).append(value.replace("\n", "\r\n"))
    return values


class Editor:
    def __init__(self, client, procedure, section="figures"):
        self.client, self.procedure = client, procedure
        self.page = client.get(f"/procedures/{procedure.pk}/edit/?section={section}")

    @property
    def text(self):
        return values_in(self.page)["text"][0].replace("\r\n", "\n")

    def _post(self, to, typed, **more):
        values = values_in(self.page)
        assert all(name in values or name.startswith("trial-") for name in typed), (
            typed.keys() - values.keys()
        )
        response = self.client.post(
            f"/procedures/{self.procedure.pk}/{to}/", values | typed | more, follow=True
        )
        assert response.status_code == 200
        return response

    def press(self, button, typed=None):
        self.page = self._post("edit", typed or {}, do=button)
        return self.page

    def trial(self, typed=None):
        return self._post("try", typed or {})
