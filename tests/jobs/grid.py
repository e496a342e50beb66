"""A browser's side of the grid."""

from uuid import uuid4

from django.test import Client
from django.urls import reverse
from django.utils import timezone


class Grid:
    def __init__(self, job, user):
        self.job, self.user, self.client = job, user, Client()
        self.client.force_login(user)
        self.url = reverse("jobs:grid-exchange", args=[job.pk])

    def change(self, point, text, **more):
        typed = {"id": str(uuid4()), "point": point.pk, "series": "device", "text": text, "unit": "V"}
        return typed | {"typed_at": timezone.now().isoformat()} | more

    def send(self, *changes, **more):
        sent = {"user": self.user.pk, "changes": changes} | more
        response = self.client.post(self.url, sent, content_type="application/json")
        assert response.status_code == 200, response.content
        return response.json()

    def type(self, point, *texts, **more):
        """The ids of the readings."""
        changes = [self.change(point, text, **more) for text in texts]
        assert self.send(*changes)["refused"] == {}
        return [change["id"] for change in changes]

    def refusal(self, point, text, **more):
        change = self.change(point, text, **more)
        return self.send(change)["refused"][change["id"]]

    def point(self, point):
        return next(each for each in self.send()["points"] if each["id"] == point.pk)

    def row(self, point):
        return self.point(point)["rows"][0]
