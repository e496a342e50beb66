"""What reviewer and technician say to each other about a point."""

from django.db import models
from django.utils import timezone

from core.models import User
from core.records import FinalRecord

LONGEST = 1000


class Comment(FinalRecord):
    point = models.ForeignKey("jobs.Point", models.PROTECT, related_name="comments")
    text = models.TextField(max_length=LONGEST)
    by = models.ForeignKey(User, models.PROTECT, related_name="+")
    asks = models.BooleanField(default=False, help_text="By a reviewer, so it waits for an answer.")
    at = models.DateTimeField(default=timezone.now)

    class Meta:
        ordering = ["id"]

    def __str__(self) -> str:
        return self.text
