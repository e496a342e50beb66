"""A job, its states, and the standards that serve it."""

from collections.abc import Iterable
from datetime import datetime, time, timedelta
from decimal import Decimal
from typing import TYPE_CHECKING, Any

from django.core.exceptions import ValidationError
from django.db import models
from django.urls import reverse
from django.utils import timezone

from budgets.models import Procedure
from budgets.procedures.definition import DEVICE, HYGROMETER
from budgets.procedures.situation import Situation
from core.fields import ExactDecimalField
from core.models import Lab, User
from core.status import Status, Tone
from instruments.held import remembered
from instruments.models import Contact, Customer, Instrument
from jobs.agreement import Agreement
from jobs.models.benches import ACTIVE, Run

if TYPE_CHECKING:
    from jobs.models.points import Point


class State(models.TextChoices):
    RECEIVED = "received", "received"
    MEASURING = "measuring", "measuring"
    IN_REVIEW = "in_review", "in review"
    APPROVED = "approved", "approved"
    ISSUED = "issued", "issued"
    CANCELLED = "cancelled", "cancelled"
    WITHDRAWN = "withdrawn", "withdrawn"


AT_THE_BENCH = (State.RECEIVED, State.MEASURING)
OPEN = (*AT_THE_BENCH, State.IN_REVIEW)
UNFINISHED = (*OPEN, State.APPROVED)
VOID = (State.CANCELLED, State.WITHDRAWN)


class Job(Agreement):
    number = models.CharField(max_length=30, unique=True, editable=False)
    state = models.CharField(
        max_length=20, choices=State, default=State.RECEIVED, editable=False, db_index=True
    )
    device = models.ForeignKey(Instrument, models.PROTECT, related_name="jobs")
    customer = models.ForeignKey(Customer, models.PROTECT, null=True, blank=True, related_name="jobs")
    contact = models.ForeignKey(Contact, models.PROTECT, null=True, blank=True, related_name="jobs")
    technician = models.ForeignKey(User, models.PROTECT, null=True, blank=True, related_name="jobs")
    procedure = models.ForeignKey(Procedure, models.PROTECT, related_name="jobs")
    received_on = models.DateField("date of receipt")
    promised_on = models.DateField("promised for", null=True, blank=True)
    in_lab_since = models.DateTimeField(
        "in the lab since",
        null=True,
        blank=True,
        help_text="For its acclimatisation. If empty: now, or the end of an earlier day of receipt.",
    )
    entered_at = models.DateTimeField(default=timezone.now, editable=False)
    order = models.CharField("customer's order", max_length=100, blank=True)
    condition = models.CharField(
        "condition on receipt", max_length=300, help_text="Printed on the certificate."
    )
    accessories = models.CharField(
        max_length=300, blank=True, help_text="What came with it, and must go back."
    )
    temperature_low = ExactDecimalField("lowest temperature", null=True, blank=True)
    temperature_high = ExactDecimalField("highest temperature", null=True, blank=True)
    humidity_low = ExactDecimalField("lowest humidity", null=True, blank=True)
    humidity_high = ExactDecimalField("highest humidity", null=True, blank=True)
    setup = models.TextField("connection and settings", max_length=1500, blank=True)
    submitted_by = models.ForeignKey(User, models.PROTECT, null=True, editable=False, related_name="+")
    returned_because = models.TextField(blank=True, editable=False)
    # All who entered, measured or submitted anything: none of them may approve.
    worked_on_by = models.ManyToManyField(User, editable=False, related_name="+")

    class Meta:
        ordering = ["-id"]

    def __str__(self) -> str:
        return self.number

    def get_absolute_url(self) -> str:
        return reverse("jobs:job", args=[self.pk])

    def clean(self) -> None:
        super().clean()
        lab, since = Lab.current(), self.in_lab_since
        if self.promised_on and self.received_on and self.promised_on < self.received_on:
            raise ValidationError({"promised_on": "This date lies before the receipt."})
        if self.contact and self.customer_id and self.contact.customer_id != self.customer_id:
            raise ValidationError({"contact": f"{self.contact} is a contact of another customer."})
        if self.received_on and self.received_on > lab.today():
            raise ValidationError({"received_on": "This date lies in the future."})
        if since and self.received_on and (lab.day_of(since) < self.received_on or since > timezone.now()):
            raise ValidationError({"in_lab_since": "This lies between the date of receipt and now."})
        for name in ("temperature", "humidity"):
            low, high = getattr(self, f"{name}_low"), getattr(self, f"{name}_high")
            if low is not None and high is not None and low > high:
                raise ValidationError({f"{name}_high": "The highest value is below the lowest."})

    @property
    def status(self) -> Status:
        if self.state == State.MEASURING and self.returned_because:
            return Status("returned", "bad")
        tones: dict[str, Tone] = {
            "measuring": "busy",
            "in_review": "waiting",
            "approved": "busy",
            "issued": "good",
            "withdrawn": "bad",
        }
        return Status(self.get_state_display(), tones.get(self.state, "quiet"))

    @property
    def is_at_the_bench(self) -> bool:
        return self.state in AT_THE_BENCH

    @property
    def is_open(self) -> bool:
        return self.state in OPEN

    @property
    def is_late(self) -> bool:
        return bool(
            self.promised_on and self.state in UNFINISHED and self.promised_on < Lab.current().today()
        )

    @property
    def arrived_at(self) -> datetime:
        """At the latest."""
        midnight = datetime.combine(self.received_on + timedelta(1), time(), Lab.current().zone)
        return self.in_lab_since or min(self.entered_at, midnight)

    @property
    def excursion(self) -> Decimal:
        """In kelvins, if the temperature strayed further than the procedure allows. Else zero."""
        allowed = self.procedure.definition.ambient
        ends = (end for end in (self.temperature_low, self.temperature_high) if end is not None)
        furthest = max((abs(end - allowed.middle) for end in ends), default=Decimal(0))
        return furthest if furthest > allowed.kelvins else Decimal(0)

    @property
    @remembered
    def instruments(self) -> dict[str, Instrument]:
        """The device, and the standards that serve all its points."""
        standards = self.standards.filter(point=None).exclude(role=HYGROMETER).order_by("role")
        return {DEVICE: self.device} | {
            each.role: each.instrument for each in standards.select_related("instrument__model")
        }

    @property
    @remembered
    def hygrometer(self) -> Instrument | None:
        return (
            Instrument.objects.filter(uses__job=self, uses__role=HYGROMETER)
            .prefetch_related("events", "calibrations")
            .first()
        )

    def bare_situation(self, point: "Point") -> Situation:
        """Enough to read and write the parameters of a point, which need not be stored yet."""
        procedure, cast = self.procedure.definition, {DEVICE: self.device}
        return Situation(procedure=procedure, setting=point.setting, cast=cast, parameters=point.parameters)

    def situations(self, points: Iterable["Point"]) -> dict[int, Situation]:
        """By the id of each point."""
        procedure, shared, mains = self.procedure.definition, self.instruments, Lab.current().mains_frequency
        casts = {point.pk: (point, dict(shared)) for point in points}
        if procedure.point_roles:
            for each in self.standards.filter(point__in=filter(None, casts)).select_related(
                "instrument__model"
            ):
                casts[each.point_id or 0][1][each.role] = each.instrument
        return {
            pk: Situation(
                procedure=procedure,
                setting=point.setting,
                cast=cast,
                parameters=point.parameters,
                mains=mains,
            )
            for pk, (point, cast) in casts.items()
        }

    @property
    def active_run(self) -> Run | None:
        return self.runs.filter(state__in=ACTIVE).first()

    def counted_points(self) -> "models.QuerySet[Point]":
        return self.points.filter(removed_because="").select_related("budget")

    def points_with_counts(self) -> list[Any]:
        """Each with the `reading_count` that its budget would use."""
        count = models.Count("readings", filter=models.Q(readings__exclusion=None))
        return list(self.counted_points().annotate(reading_count=count).order_by("pk"))

    @property
    def removed_points(self) -> "models.QuerySet[Point]":
        return self.points.exclude(removed_because="")

    @property
    def cast(self) -> list[tuple[str, Instrument]]:
        """The instruments, each under its role's label."""
        roles = self.procedure.definition.roles
        own = self.standards.filter(point__removed_because="").select_related("instrument__model")
        pairs = [*self.instruments.items(), *((each.role, each.instrument) for each in own.order_by("pk"))]
        # Pages show the status of each.
        models.prefetch_related_objects([instrument for _, instrument in pairs], "events", "calibrations")
        return [(roles[role].label, instrument) for role, instrument in dict.fromkeys(pairs)]


class JobStandard(models.Model):
    """With a point, it serves that one alone."""

    job = models.ForeignKey(Job, models.PROTECT, related_name="standards")
    point = models.ForeignKey("Point", models.PROTECT, null=True, related_name="standards")
    role = models.CharField(max_length=50)
    instrument = models.ForeignKey(Instrument, models.PROTECT, related_name="uses")

    class Meta:
        constraints = [
            models.UniqueConstraint(
                fields=["job", "role"], condition=models.Q(point=None), name="one_standard_for_a_role"
            ),
            models.UniqueConstraint(fields=["point", "role"], name="one_standard_for_a_role_of_a_point"),
        ]

    def __str__(self) -> str:
        return f"{self.role}: {self.instrument}"
