"""Jobs and their results as JSON."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any

from django.db import models
from django.urls import reverse
from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers

from budgets.procedures import parameters
from budgets.procedures.definition import HYGROMETER
from core.fields import ExactDecimalField
from instruments.api.records import Figure
from jobs import models as stored
from jobs import workflow
from jobs.agreement import AGREED
from jobs.job_form import DETAILS
from jobs.models import VERDICTS, VOID
from jobs.rest.requests import CONDITIONS


class Standing(models.TextChoices):
    PROVISIONAL = "provisional", "not approved, and may yet change"
    APPROVED = "approved", "approved: only an amendment changes it"
    VOID = "void", "cancelled, withdrawn, removed or superseded"


class Progress(models.TextChoices):
    TO_MEASURE = "to_measure", "it has no readings"
    CALCULATING = "calculating", "a budget is owed: ask again"
    NO_BUDGET = "no_budget", "`problem` says why"
    DONE = "done", "it has a result"
    VOID = "void", "it is removed, or its job cancelled or withdrawn"


def standing_of(job: stored.Job) -> Standing:
    if job.state in VOID:
        return Standing.VOID
    return Standing.PROVISIONAL if job.is_open else Standing.APPROVED


def progress_of(point: stored.Point) -> Progress:
    # A cancelled job's budgets no longer follow its readings.
    if point.removed_because or point.job.state in VOID:
        return Progress.VOID
    if point.is_owed:
        return Progress.CALCULATING
    if point.problem:
        return Progress.NO_BUDGET
    return Progress.DONE if point.budget_id else Progress.TO_MEASURE


def is_current(budget: stored.Budget) -> bool:
    return budget.point.budget_id == budget.pk and progress_of(budget.point) == Progress.DONE


class _Shown(serializers.ModelSerializer):
    serializer_field_mapping = {
        **serializers.ModelSerializer.serializer_field_mapping,
        ExactDecimalField: Figure,
    }

    def address(self, path: str) -> str:
        return str(self.context["request"].build_absolute_uri(path))


class Certificate(serializers.Serializer):
    number = serializers.CharField()
    issued_at = serializers.DateTimeField()
    sha256 = serializers.CharField(help_text="Of the PDF.")
    pdf = serializers.SerializerMethodField()

    def get_pdf(self, certificate: Any) -> str:
        path = reverse("certificates-api:pdf", args=[certificate.pk])
        return str(self.context["request"].build_absolute_uri(path))


class JobTerms(_Shown):
    """What a client can change, and so what the ETag stands for."""

    technician = serializers.CharField(source="technician.username", allow_null=True)
    budget_annex = serializers.BooleanField(allow_null=True)
    standards = serializers.SerializerMethodField(help_text="The id of each role's instrument.")
    hygrometer = serializers.SerializerMethodField()

    class Meta:
        model = stored.Job
        fields = ["state", "customer", "contact", "standards", *DETAILS, *AGREED, *CONDITIONS, "hygrometer"]

    def _cast(self, job: stored.Job) -> dict[str, int]:
        return {each.role: each.instrument_id for each in job.standards.all() if not each.point_id}

    def get_standards(self, job: stored.Job) -> dict[str, int]:
        return {role: pk for role, pk in self._cast(job).items() if role != HYGROMETER}

    def get_hygrometer(self, job: stored.Job) -> int | None:
        return self._cast(job).get(HYGROMETER)


class ListedJob(JobTerms):
    page = serializers.SerializerMethodField(help_text="For a person's browser.")
    standing = serializers.SerializerMethodField(help_text="Of its results.")
    device_number = serializers.CharField(source="device.number")
    device_serial = serializers.CharField(source="device.serial")
    procedure = serializers.CharField(source="procedure.slug")
    procedure_version = serializers.IntegerField(source="procedure.version")
    certificate = serializers.SerializerMethodField(help_text="Once it is issued.")

    class Meta:
        model = stored.Job
        fields = [
            "id", "number", "page", "standing", "device", "device_number", "device_serial", "procedure",
            "procedure_version", *JobTerms.Meta.fields, "returned_because", "certificate",
        ]  # fmt: skip

    def get_page(self, job: stored.Job) -> str:
        return self.address(job.get_absolute_url())

    @extend_schema_field(serializers.ChoiceField(Standing.choices))
    def get_standing(self, job: stored.Job) -> str:
        return standing_of(job)

    @extend_schema_field(Certificate(allow_null=True))
    def get_certificate(self, job: Any) -> Any:
        return Certificate(job.issued[0], context=self.context).data if job.issued else None


class Job(ListedJob):
    points = serializers.SerializerMethodField(help_text="Their ids, in the order in which they were added.")
    obstacles = serializers.SerializerMethodField(help_text="Why it cannot be submitted yet.")

    class Meta:
        model = stored.Job
        fields = [*ListedJob.Meta.fields, "points", "obstacles"]

    def get_points(self, job: stored.Job) -> list[int]:
        return list(job.counted_points().values_list("pk", flat=True))

    def get_obstacles(self, job: stored.Job) -> list[str]:
        return workflow.obstacles(job) if job.is_at_the_bench else []


class ReceivedJob(Job):
    left_out = serializers.ListField(
        child=serializers.CharField(), help_text="Those of `points_from` that the procedure does not cover."
    )

    class Meta:
        model = stored.Job
        fields = [*Job.Meta.fields, "left_out"]


class Result(_Shown):
    """The reported figures are rounded as the certificate prints them."""

    budget = serializers.IntegerField(source="pk")
    standing = serializers.SerializerMethodField()
    error = serializers.CharField(source="result.reported.value", help_text="The device's, as reported.")
    U = serializers.CharField(source="result.reported.U", help_text="As reported.")
    unit = serializers.CharField(source="result.unit")
    k = serializers.FloatField(source="result.k")
    cmc_applied = serializers.BooleanField(source="result.cmc_applied", help_text="U was raised to the CMC.")
    verdict = serializers.SerializerMethodField(help_text="Only where a statement of conformity is agreed.")
    simulated = serializers.BooleanField(source="basis.simulated")
    warnings = serializers.ListField(child=serializers.CharField())

    class Meta:
        model = stored.Budget
        fields = [
            "budget",
            "standing",
            "error",
            "U",
            "unit",
            "k",
            "cmc_applied",
            "verdict",
            "simulated",
            "warnings",
        ]

    @extend_schema_field(serializers.ChoiceField(Standing.choices))
    def get_standing(self, budget: stored.Budget) -> str:
        return standing_of(budget.point.job) if is_current(budget) else Standing.VOID

    @extend_schema_field(serializers.ChoiceField(list(VERDICTS), allow_null=True))
    def get_verdict(self, budget: stored.Budget) -> str | None:
        verdict: str | None = (budget.result.get("conformity") or {}).get("verdict")
        return verdict


class ListedBudget(Result):
    current = serializers.SerializerMethodField(
        help_text="False once a newer one is owed, even before that is made."
    )

    class Meta:
        model = stored.Budget
        fields = ["id", "point", "current", "made_at", *Result.Meta.fields[1:]]

    def get_current(self, budget: stored.Budget) -> bool:
        return is_current(budget)


class Budget(ListedBudget):
    request = serializers.DictField(help_text="As budgets/evaluate/ takes it.")
    result = serializers.DictField(help_text="As budgets/evaluate/ gives it.")
    sources = serializers.DictField(
        source="basis.origins", help_text="By input: the records that it came from."
    )
    readings = serializers.ListField(child=serializers.IntegerField(), source="basis.readings")

    class Meta:
        model = stored.Budget
        fields = [*ListedBudget.Meta.fields, "request", "result", "sources", "readings"]


class Series(serializers.Serializer):
    name = serializers.CharField()
    title = serializers.CharField()
    unit = serializers.CharField()


def with_situations(points: Iterable[Any]) -> list[stored.Point]:
    """Read for all points of a job at once."""
    points, by_job = list(points), defaultdict(list)
    for point in points:
        by_job[point.job].append(point)
    for job, of_job in by_job.items():
        for point, situation in zip(of_job, job.situations(of_job).values(), strict=True):
            point.read_situation = situation
    return points


class PointTerms(_Shown):
    """What a client can change, and so what the ETag stands for."""

    details = serializers.SerializerMethodField()

    class Meta:
        model = stored.Point
        fields = ["stage", "resolution", "tolerance", "details", "removed_because"]

    def get_details(self, point: Any) -> dict[str, str]:
        return parameters.texts_of(point.read_situation)


class Point(PointTerms):
    unit = serializers.CharField()
    series = serializers.SerializerMethodField(help_text="Of the readings that it takes.")
    progress = serializers.SerializerMethodField()
    problem = serializers.SerializerMethodField()
    result = serializers.SerializerMethodField(help_text="Null unless `progress` is done.")

    class Meta:
        model = stored.Point
        fields = [
            "id", "job", "function", "unit", "range", "value", "frequency", *PointTerms.Meta.fields,
            "series", "progress", "problem", "result",
        ]  # fmt: skip

    @extend_schema_field(Series(many=True))
    def get_series(self, point: Any) -> list[dict[str, str]]:
        situation = point.read_situation
        return [
            {"name": name, "title": each.label, "unit": situation.unit_of(each)}
            for name, each in situation.series.items()
        ]

    @extend_schema_field(serializers.ChoiceField(Progress.choices))
    def get_progress(self, point: stored.Point) -> str:
        return progress_of(point)

    def get_problem(self, point: stored.Point) -> str:
        return point.problem if progress_of(point) == Progress.NO_BUDGET else ""

    def _of_budget(self, point: stored.Point, shape: type[Result]) -> Any:
        if not point.budget or progress_of(point) != Progress.DONE:
            return None
        point.budget.point = point
        return shape(point.budget, context=self.context).data

    @extend_schema_field(Result(allow_null=True))
    def get_result(self, point: stored.Point) -> Any:
        return self._of_budget(point, Result)


class PointWithBudget(Point):
    @extend_schema_field(Budget(allow_null=True))
    def get_result(self, point: stored.Point) -> Any:
        return self._of_budget(point, Budget)


class Results(ListedJob):
    complete = serializers.SerializerMethodField(help_text="It has points, and each has its result.")
    points = PointWithBudget(many=True, source="read_points")

    class Meta:
        model = stored.Job
        fields = [
            "id", "number", "state", "standing", "complete", "device_number", "device_serial", "order",
            "decision_rule", "guard_factor", "specification", "certificate", "points",
        ]  # fmt: skip

    def get_complete(self, job: Any) -> bool:
        return {progress_of(each) for each in job.read_points} == {Progress.DONE}


class Reading(_Shown):
    taken_by = serializers.CharField(source="taken_by.username")
    excluded_because = serializers.CharField(source="exclusion.reason", allow_null=True)

    class Meta:
        model = stored.Reading
        fields = [
            "id",
            "point",
            "series",
            "value",
            "raw",
            "taken_at",
            "taken_by",
            "run",
            "simulated",
            "excluded_because",
        ]


class StoredReadings(serializers.Serializer):
    readings = serializers.ListField(child=serializers.IntegerField(), help_text="Their ids, in order.")


class Asked(serializers.Serializer):
    point = serializers.IntegerField()
    questions = serializers.ListField(child=serializers.CharField())


class Preparation(serializers.Serializer):
    newest = serializers.IntegerField(help_text="The id of the job's newest reading.")
    asked = Asked(many=True)


class Breach(serializers.Serializer):
    key = serializers.CharField()
    text = serializers.CharField()
    points = serializers.SerializerMethodField(help_text="None, where it is of the whole job.")
    voids = serializers.BooleanField(help_text="No deviation can make up for it.")
    statement = serializers.CharField(source="deviation.statement", allow_null=True)

    def get_points(self, breach: Any) -> list[int]:
        return [each.pk for each in breach.points]


class Adjustment(_Shown):
    class Meta:
        model = stored.Adjustment
        fields = ["id", "description", "functions", "at"]


class Procedure(serializers.Serializer):
    slug = serializers.CharField()
    version = serializers.IntegerField()
    title = serializers.CharField()
    functions = serializers.ListField(child=serializers.CharField(), source="definition.functions")
    roles = serializers.SerializerMethodField(help_text="The label of each role that a job must fill.")
    details = serializers.SerializerMethodField(help_text="The label of each detail that a point may have.")

    def get_roles(self, procedure: Any) -> dict[str, str]:
        return {name: role.label for name, role in procedure.definition.standard_roles.items()}

    def get_details(self, procedure: Any) -> dict[str, str]:
        return {each.name: each.label for each in procedure.definition.parameters}
