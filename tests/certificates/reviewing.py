from django.urls import reverse

from tests.support import words

PASSWORD = "the reviewer's own"


class Reviewer:
    """The quality manager with the review open. Each post carries what the last page's form would."""

    def __init__(self, lab, job, as_):
        lab.quality.set_password(PASSWORD)
        lab.quality.save()
        self.client, self.url = as_("quality"), reverse("certificates:review", args=[job.pk])
        self.open()

    def _shown(self, response):
        self.response, self.text = response, words(response)
        return self.text

    def open(self):
        return self._shown(self.client.get(self.url))

    def post(self, accept=False, **typed):
        page = self.response.context
        held = {"seen": page["seen"].pk} | ({"accepted": page["current"].pk} if accept else {})
        return self._shown(self.client.post(self.url, held | typed, follow=True))

    def approve(self, password=PASSWORD, **typed):
        return self.post(password=password, **typed)

    def send_back(self, **typed):
        return self.post(**{"return": ""}, **typed)

    @property
    def groups(self):
        """What needs attention, in the page's order."""
        return {
            group.kind.name: [
                (" ".join(item.text.split()), [row.number for row in item.rows]) for item in group.items
            ]
            for group in self.response.context["groups"]
        }
