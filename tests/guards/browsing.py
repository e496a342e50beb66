"""Django's client, sending forms as a browser does."""

import re
from itertools import product

from django.apps import apps
from django.test import Client
from django.urls import URLResolver, get_resolver, reverse
from lxml import html

SLUGS = {"function": ["ACV"], "devices": ["meters"], "kind": ["customers", "pdf"], "extension": ["csv"]}


class Browser(Client):
    def __init__(self, user=None, **options):
        headers = {"Accept": "text/html", "Origin": "http://testserver"}
        super().__init__(enforce_csrf_checks=True, headers=headers, **options)
        if user:
            self.force_login(user)

    def open(self, url):
        return Form(self, url, self.get(url))


class Form:
    """The largest form of a page's content."""

    def __init__(self, browser, url, response):
        self.browser, self.response = browser, response
        self.page = html.fromstring(response.text)
        self.element = max(self.page.xpath("//main//form[@method='post']"), key=lambda each: len(each.inputs))
        self.url = self.element.get("action") or url
        self.values = {}
        for name, value in self.element.form_values():
            self.values.setdefault(name, []).append(value.removeprefix("\n"))
        for each in self.element.xpath(".//input[@type='radio'][@checked][@value='']"):
            self.values[each.name] = [""]  # lxml would send "on"

    def send(self, follow=False, **typed):
        return self.browser.post(self.url, self.values | typed, follow=follow, headers={"Referer": self.url})

    def refused(self, **typed):
        """The form as it comes back."""
        response = self.send(**typed)
        assert response.status_code == 200
        return Form(self.browser, self.url, response)

    def errors_beside(self, name):
        ids = self.element.inputs[name].get("aria-describedby", "").split()
        return [self.page.get_element_by_id(each).text_content() for each in ids if each.endswith("_error")]


def routes(patterns=None, prefix="", space=""):
    """The name of each route, with its parameters and their kinds."""
    for each in get_resolver().url_patterns if patterns is None else patterns:
        route = prefix + str(each.pattern)
        if isinstance(each, URLResolver):
            yield from routes(
                each.url_patterns, route, space + (f"{each.namespace}:" if each.namespace else "")
            )
        elif each.name and not route.startswith("api/"):
            yield space + each.name, {name: kind for kind, name in re.findall(r"<(\w+):(\w+)>", route)}


def addresses(**slugs):
    """For each route, every address at which it might find a record."""
    own = [model for model in apps.get_models() if model._meta.app_label not in ("auth", "contenttypes")]
    ids = [model._default_manager.order_by("pk").values_list("pk", flat=True)[:3] for model in own]
    ids = sorted({pk for some in ids for pk in some if isinstance(pk, int)})
    for name, parameters in routes():
        choices = [
            ids if kind == "int" else (SLUGS | slugs).get(key, ["x"]) for key, kind in parameters.items()
        ]
        yield (
            name,
            [reverse(name, kwargs=dict(zip(parameters, each, strict=True))) for each in product(*choices)],
        )
