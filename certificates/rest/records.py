"""Certificates and their printed results as JSON."""

from functools import cached_property
from typing import Any

from django.urls import reverse
from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers

from certificates import figures
from certificates.models import Certificate
from certificates.public import address
from certificates.standing import Standing, standing_of, successor_of
from core.api import DecimalText
from jobs.models import VERDICTS, Stage

# Each value with its meaning. As an enum it would clash with the `standing` of a job's results.
STANDING = {
    "type": "string",
    "oneOf": [{"const": each.value, "description": each.label} for each in Standing],
}
FILES = ("pdf", "results", "dcc", "csv", "xlsx")


def _figure(text: str = "", *, may_lack: bool = False) -> DecimalText:
    return DecimalText(help_text=text or None, allow_null=may_lack)


class PrintedResult(serializers.Serializer):
    """Figures have the printed digits, in `unit`."""

    point = serializers.IntegerField(help_text="Its number on the certificate.")
    function = serializers.CharField()
    stage = serializers.ChoiceField(Stage.choices)
    unit = serializers.CharField()
    range = _figure(may_lack=True)
    nominal = _figure()
    frequency = _figure("In Hz.", may_lack=True)
    reference = _figure("What the standards applied or measured.")
    indication = _figure("The device's mean reading, its setting or its nominal value.")
    error = _figure("Indication minus reference.")
    U = _figure()
    relative_U = _figure("A plain ratio.", may_lack=True)
    k = _figure()
    tolerance = _figure("To either side.", may_lack=True)
    acceptance_limit = _figure("Only with a guard band, and unless `nothing_passes`.", may_lack=True)
    nothing_passes = serializers.BooleanField(help_text="The guard band is wider than the tolerance.")
    verdict = serializers.ChoiceField(list(VERDICTS), allow_null=True)
    mark = serializers.CharField(help_text="As printed: *, † or empty.")
    scope = serializers.CharField(help_text="inside, at CMC or outside. Empty if the lab had no scope.")
    conditions = serializers.CharField(help_text="In the certificate's language.")


class RelatedCertificate(serializers.Serializer):
    id = serializers.IntegerField()
    number = serializers.CharField()


class CertificateFiles(serializers.Serializer):
    pdf = serializers.URLField()
    results = serializers.URLField(help_text="results.json")
    dcc = serializers.URLField()
    csv = serializers.URLField()
    xlsx = serializers.URLField()


class ListedCertificate(serializers.Serializer):
    id = serializers.IntegerField()
    number = serializers.CharField()
    page = serializers.SerializerMethodField(help_text="For a person's browser.")
    standing = serializers.SerializerMethodField()
    job = serializers.IntegerField(source="job_id")
    job_number = serializers.CharField(source="job.number")
    device = serializers.IntegerField(source="job.device_id")
    customer = serializers.IntegerField(source="job.customer_id", allow_null=True)
    device_number = serializers.CharField(source="said.device.number", help_text="As printed.")
    device_serial = serializers.CharField(source="said.device.serial", help_text="As printed.")
    order = serializers.CharField(source="said.order", help_text="As printed.")
    language = serializers.CharField(source="said.language")
    simulated = serializers.BooleanField(source="said.simulated")
    demonstration = serializers.BooleanField(source="said.demonstration")
    due_on = serializers.DateField(source="said.due.on", allow_null=True, help_text="If the customer agreed.")
    approved_at = serializers.DateTimeField()
    issued_at = serializers.DateTimeField(allow_null=True)
    ended_at = serializers.DateTimeField(source="end.at", allow_null=True)
    ended_because = serializers.CharField(source="end.reason", allow_null=True)
    original = RelatedCertificate(allow_null=True, help_text="The one that this amends.")
    successor = serializers.SerializerMethodField()
    sha256 = serializers.CharField(help_text="Of the PDF. Empty until it is issued.")
    verify_at = serializers.SerializerMethodField(help_text="Its public page, once it is issued.")
    files = serializers.SerializerMethodField(help_text="Once it is issued.")

    @cached_property
    def _site(self) -> address.Site:
        return address.Site(self.context["request"])

    def _address(self, path: str) -> str:
        return str(self.context["request"].build_absolute_uri(path))

    def get_page(self, certificate: Certificate) -> str:
        return self._address(certificate.get_absolute_url())

    @extend_schema_field(STANDING)
    def get_standing(self, certificate: Certificate) -> str:
        return standing_of(certificate)

    @extend_schema_field(RelatedCertificate(allow_null=True))
    def get_successor(self, certificate: Certificate) -> Any:
        return RelatedCertificate(found).data if (found := successor_of(certificate)) else None

    def get_verify_at(self, certificate: Any) -> str | None:
        page = self._site.page(certificate.token, certificate.said.get("verify_at"))
        return page if certificate.issued_at else None

    @extend_schema_field(CertificateFiles(allow_null=True))
    def get_files(self, certificate: Certificate) -> dict[str, str] | None:
        paths = {name: reverse(f"certificates-api:{name}", args=[certificate.pk]) for name in FILES}
        return {name: self._address(path) for name, path in paths.items()} if certificate.issued_at else None


class WholeCertificate(ListedCertificate):
    decision_rule = serializers.CharField(source="said.conformity.rule", allow_null=True)
    results = serializers.SerializerMethodField()

    @extend_schema_field(PrintedResult(many=True))
    def get_results(self, certificate: Certificate) -> Any:
        return PrintedResult(figures.results(certificate.snapshot), many=True).data
