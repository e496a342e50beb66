"""Benches, their runs, and what a run records besides readings."""

from collections.abc import Iterable
from datetime import timedelta
from typing import Any

from django.db import models
from django.urls import reverse
from django.utils import timezone

from core.fields import ExactDecimalField
from core.models import User
from core.records import FinalRecord
from core.status import Status, Tone

ONLINE = timedelta(seconds=30)
# After a longer pause nobody knows that the instruments stayed on, and where they were.
SHORT_PAUSE = timedelta(hours=1)


class Bench(models.Model):
    name = models.CharField(max_length=100, unique=True)
    token_digest = models.CharField(max_length=64, unique=True, null=True, editable=False)  # noqa: DJ001
    last_seen = models.DateTimeField(null=True, editable=False)
    # These two as its agent last reported them.
    instruments = models.JSONField(default=list, editable=False)
    limits = models.JSONField(default=dict, editable=False)
    maybe_live = models.JSONField(default=list, editable=False, help_text="Register numbers of sources.")

    class Meta:
        ordering = ["name"]

    def __str__(self) -> str:
        return self.name

    def get_absolute_url(self) -> str:
        return reverse("jobs:bench", args=[self.pk])

    @property
    def status(self) -> Status:
        if self.maybe_live:
            return Status("may be live", "bad")
        if not self.token_digest:
            return Status("no token", "bad")
        if self.last_seen and timezone.now() - self.last_seen < ONLINE:
            return Status("online", "good")
        return Status("offline", "quiet")

    @property
    def registers(self) -> list[str]:
        return [each["register"] for each in self.instruments]

    @property
    def current_run(self) -> "Run | None":
        return self.runs.filter(state=RunState.RUNNING).first()

    @property
    def last_claimed(self) -> "Run | None":
        return self.runs.exclude(claimed_at=None).order_by("-claimed_at", "-pk").first()


class RunState(models.TextChoices):
    WAITING = "waiting", "waiting for the bench"
    RUNNING = "running", "running"
    DONE = "done", "done"
    PAUSED = "paused", "paused"
    INTERRUPTED = "interrupted", "interrupted"
    ABORTED = "aborted", "aborted"
    FAILED = "failed", "failed"
    LOST = "lost", "contact lost"


ACTIVE = (RunState.WAITING, RunState.RUNNING)


class Run(models.Model):
    """One claim by a bench. What follows a pause or a failure is a new run that continues it."""

    job = models.ForeignKey("jobs.Job", models.PROTECT, related_name="runs")
    bench = models.ForeignKey(Bench, models.PROTECT, related_name="runs")
    continues = models.OneToOneField("self", models.PROTECT, null=True, related_name="continued_by")
    started_by = models.ForeignKey(User, models.PROTECT, related_name="+")
    started_at = models.DateTimeField(default=timezone.now)
    state = models.CharField(max_length=20, choices=RunState, default=RunState.WAITING, db_index=True)
    points = models.JSONField(help_text="The ids of all that it and the runs before it are to measure.")
    roles = models.JSONField()
    powered_since = models.JSONField(help_text="By role: a time, or null for as long as the maker asks.")
    steps = models.JSONField()
    step_points = models.JSONField(help_text="For each step, the id of the point that it serves, or null.")
    step_series = models.JSONField(help_text="For each step, the series that its readings join, or nothing.")
    unmet = models.JSONField(default=list, help_text="What of the checklist was not so.")
    accepted = models.JSONField(default=list, help_text="The steps at which a person ended the settling.")
    step = models.PositiveIntegerField(default=0)
    spent = models.JSONField(default=dict, help_text="Seconds by kind of step, less the waits for a person.")
    spent_on_step = models.FloatField(default=0, help_text="Those of them that the step in hand has taken.")
    is_prepared = models.BooleanField(default=False, help_text="The instruments' identities are checked.")
    simulated = models.BooleanField(default=False)
    lease = models.UUIDField(null=True)
    lease_until = models.DateTimeField(null=True)
    claimed_at = models.DateTimeField(null=True)
    abort_requested = models.BooleanField(default=False)
    pause_requested = models.BooleanField(default=False)
    repeats = models.JSONField(
        default=list, help_text="Where its readings do not count: point, reason, person."
    )
    prompt = models.JSONField(null=True, help_text="As the last heartbeat gave it.")
    confirmed_prompt = models.UUIDField(null=True)
    ended_at = models.DateTimeField(null=True)
    message = models.TextField(blank=True)
    standby_confirmed = models.BooleanField(default=False)

    class Meta:
        ordering = ["-id"]
        constraints = [
            models.UniqueConstraint(
                fields=["job"], condition=models.Q(state__in=ACTIVE), name="one_run_of_a_job"
            ),
            models.UniqueConstraint(
                fields=["bench"], condition=models.Q(state=RunState.RUNNING), name="one_run_on_a_bench"
            ),
        ]
        # An idle agent asks by these every few seconds.
        indexes = [models.Index(fields=["bench", each]) for each in ("state", "lease", "claimed_at")]

    def __str__(self) -> str:
        return f"Run {self.pk}"

    def get_absolute_url(self) -> str:
        return reverse("jobs:run", args=[self.pk])

    def give_up(self, point_ids: Iterable[int], reason: str, by: User) -> None:
        """Its readings of these points are excluded when it ends, or as they come from the outbox later."""
        self.repeats = [*self.repeats, *({"point": pk, "reason": reason, "by": by.pk} for pk in point_ids)]
        self.save(update_fields=["repeats"])

    @property
    def is_active(self) -> bool:
        return self.state in ACTIVE

    @property
    def is_stopping(self) -> bool:
        return self.is_active and (self.abort_requested or self.pause_requested)

    @property
    def open_prompt(self) -> dict[str, Any] | None:
        is_open = self.state == RunState.RUNNING and self.prompt and not self.abort_requested
        return self.prompt if is_open and self.prompt["id"] != str(self.confirmed_prompt) else None

    @property
    def waits_for_person(self) -> bool:
        """While it settles, a person may answer but need not."""
        return bool((prompt := self.open_prompt) and prompt["kind"] != "accept")

    @property
    def family(self) -> list[int]:
        """Its id, and those of the runs that it continues."""
        earlier = dict(Run.objects.filter(job=self.job_id).values_list("pk", "continues"))
        ids, before = [self.pk] if self.pk else [], self.continues_id
        while before:
            ids.append(before)
            before = earlier[before]
        return ids

    @property
    def sources(self) -> set[str]:
        return {self.roles[step["role"]]["register"] for step in self.steps if step["op"] == "source"}

    @property
    def is_fresh(self) -> bool:
        """It stopped in good order a short while ago, so what was said at its start still holds."""
        is_orderly = self.state in (RunState.PAUSED, RunState.INTERRUPTED, RunState.DONE)
        return is_orderly and self.ended_at is not None and timezone.now() - self.ended_at < SHORT_PAUSE

    @property
    def status(self) -> Status:
        if self.waits_for_person:
            return Status("waiting for you", "waiting")
        if self.state in (RunState.PAUSED, RunState.INTERRUPTED) and hasattr(self, "continued_by"):
            return Status("continued", "quiet")
        tones: dict[str, Tone] = {
            "waiting": "waiting",
            "running": "busy",
            "done": "good",
            "paused": "waiting",
            "interrupted": "waiting",
            "aborted": "quiet",
        }
        return Status(self.get_state_display(), tones.get(self.state, "bad"))


class RunNote(FinalRecord):
    """What the bench did besides reading."""

    uid = models.UUIDField(unique=True)
    run = models.ForeignKey(Run, models.PROTECT, related_name="notes")
    step = models.PositiveIntegerField()
    text = models.TextField()
    at = models.DateTimeField()

    class Meta:
        ordering = ["at", "id"]

    def __str__(self) -> str:
        return self.text


class TrialReading(FinalRecord):
    """Taken to see whether a circuit has settled. No budget uses it."""

    uid = models.UUIDField(unique=True)
    run = models.ForeignKey(Run, models.PROTECT, related_name="trials")
    step = models.PositiveIntegerField()
    value = ExactDecimalField(null=True, help_text="Null for an overload.")
    taken_at = models.DateTimeField()
    after_seconds = ExactDecimalField(
        null=True, help_text="By the bench's clock, which a simulation speeds up."
    )

    class Meta:
        ordering = ["taken_at", "id"]

    def __str__(self) -> str:
        return f"Trial reading {self.uid}"


class TypedReading(FinalRecord):
    """It becomes a reading, under the same uid, once the bench has seen its source still on."""

    uid = models.UUIDField(unique=True)
    run = models.ForeignKey(Run, models.PROTECT, related_name="typed")
    step = models.PositiveIntegerField()
    value = ExactDecimalField(null=True, help_text="Null for an overload.")
    raw = models.TextField()
    by = models.ForeignKey(User, models.PROTECT, related_name="+")
    at = models.DateTimeField(default=timezone.now)

    class Meta:
        ordering = ["id"]

    def __str__(self) -> str:
        return self.raw
