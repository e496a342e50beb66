"""What the server remembers, for a while, of forms that browsers have sent."""

from django.db import models
from django.utils import timezone


class SentForm(models.Model):
    """The claim that lets a form act once, and then the answer that it got."""

    key = models.CharField(max_length=64, primary_key=True)
    at = models.DateTimeField(default=timezone.now, db_index=True)
    outcome = models.TextField(blank=True, help_text="Encrypted. Empty while the request is under way.")

    def __str__(self) -> str:
        return f"Form sent at {self.at}"


class KeptForm(models.Model):
    """What was typed into a form that came without a valid log-in."""

    at = models.DateTimeField(default=timezone.now)
    typed = models.TextField(help_text="As a query string, without passwords.")
    page = models.TextField(blank=True, help_text="The address of the page that held the form.")
    had_files = models.BooleanField(default=False)

    def __str__(self) -> str:
        return f"Form kept at {self.at}"
