"""The register's records as JSON. Figures are decimal strings in the unit without prefix."""

from typing import Any

from rest_framework import serializers

from core.api import DecimalText, Id, Strict
from core.fields import ExactDecimalField
from core.models import Lab
from instruments import models


class Figure(DecimalText):
    def __init__(self, **kwargs: Any) -> None:
        kwargs.pop("model_field", None)
        super().__init__(**{"max_length": 60, **kwargs})


class Record(Strict, serializers.ModelSerializer):
    """The services check whole records, so the serializers check single fields only."""

    serializer_related_field = Id
    serializer_field_mapping = {
        **serializers.ModelSerializer.serializer_field_mapping,
        ExactDecimalField: Figure,
    }
    reason = serializers.CharField(
        write_only=True, required=False, max_length=1000, help_text="For the audit trail."
    )

    def get_validators(self) -> list[Any]:
        return []

    def get_uniqueness_extra_kwargs(self, field_names: Any, declared_fields: Any, extra_kwargs: Any) -> Any:
        return extra_kwargs, {}

    def get_default_field_names(self, declared_fields: Any, model_info: Any) -> list[str]:
        return ["id", *model_info.fields, *model_info.forward_relations, *declared_fields]


class Contact(Record):
    customer = Id(queryset=models.Customer.objects.all())

    class Meta:
        model = models.Contact
        fields = "__all__"


class Customer(Record):
    contacts = Contact(many=True, read_only=True, help_text="They are added and changed under contacts/.")

    class Meta:
        model = models.Customer
        fields = "__all__"


class InstrumentModel(Record):
    class Meta:
        model = models.InstrumentModel
        fields = "__all__"


class SpecificationRow(Record):
    unit = serializers.CharField(read_only=True)

    class Meta:
        model = models.SpecificationRow
        fields = "__all__"


class Instrument(Record):
    due_on = serializers.DateField(read_only=True, allow_null=True)
    status = serializers.SerializerMethodField()

    class Meta:
        model = models.Instrument
        fields = "__all__"

    def get_status(self, instrument: models.Instrument) -> str | None:
        if "today" not in self.context:
            self.context["today"] = Lab.current().today()  # type: ignore[index]
        status = instrument.status_on(self.context["today"])
        return status.label if status else None


class Event(Record):
    class Meta:
        model = models.Event
        fields = "__all__"


class Attachment(serializers.ModelSerializer):
    url = serializers.CharField(source="get_absolute_url", read_only=True)

    class Meta:
        model = models.Attachment
        fields = ["id", "name", "sha256", "size", "url"]


class Calibration(Record):
    attachments = Attachment(many=True, read_only=True)

    class Meta:
        model = models.Calibration
        fields = "__all__"
        read_only_fields = ["due_on"]


class Finding(Record):
    unit = serializers.CharField(read_only=True)
    error = Figure(read_only=True, help_text="Indicated minus reference.")


class CertificateValue(Finding):
    class Meta:
        model = models.CertificateValue
        fields = "__all__"


class IntermediateCheck(Finding):
    class Meta:
        model = models.IntermediateCheck
        fields = "__all__"


class BasisChoice(Record):
    reason = serializers.CharField(max_length=1000)

    class Meta:
        model = models.BasisChoice
        fields = "__all__"
        read_only_fields = ["limits", "by", "at"]


class Reason(Strict):
    reason = serializers.CharField(max_length=1000)


class Confirmation(Strict):
    rows = serializers.ListField(
        child=serializers.IntegerField(min_value=1, max_value=2**62), max_length=10_000
    )


class Adjustment(Strict):
    on = serializers.DateField()
    artefacts = Id(many=True, queryset=models.Instrument.objects.all())


class Upload(Strict):
    file = serializers.FileField()


class LibraryEntry(Strict):
    name = serializers.CharField(max_length=100)
    maker = serializers.CharField(read_only=True)
    description = serializers.CharField(read_only=True)
