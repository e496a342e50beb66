"""The form by which a job is received, and its details are mended."""

from collections.abc import Mapping, Sequence
from datetime import date
from decimal import Decimal
from functools import cached_property
from typing import Any

from django import forms
from django.db.models import Q

from budgets.models import Procedure
from budgets.planner.forms import DeviceChoice
from budgets.procedures import casting
from budgets.procedures.definition import DEVICE, RoleDefinition
from core.forms import number_in
from core.models import Lab, User
from core.quantities import QuantityError
from instruments.models import Instrument
from jobs.agreement import AGREED, EXPLAINED, WITH_FACTOR, Rule
from jobs.models import Job
from jobs.receipt.arrival import Arrival, Customers

USUAL_METHODS = ("meter-direct", "source-direct")
DETAILS = ("condition", "accessories", "order", "promised_on", "technician", "received_on", "in_lab_since")


class InstrumentChoice(DeviceChoice):
    @cached_property
    def today(self) -> date:
        return Lab.current().today()

    def label_from_instance(self, instrument: Any) -> str:
        status = instrument.status_on(self.today)
        note = status.label if status else instrument.owner or "the lab's own"
        return f"{super().label_from_instance(instrument)}, {note}"


def _usualness(procedure: Procedure) -> int:
    return USUAL_METHODS[::-1].index(procedure.slug) if procedure.slug in USUAL_METHODS else -1


def procedures_for(device: Instrument | None, among: Sequence[Procedure], asked: str) -> list[Procedure]:
    """The one that is asked for comes first, or else the usual one."""
    offered = [
        each for each in among if not device or device.model.kind in each.definition.roles[DEVICE].kind
    ]
    return sorted(offered, key=lambda each: (str(each.pk) != asked, -_usualness(each)))


class JobForm(forms.ModelForm):
    """`parties` adds the fields of device and customer, and the procedure those of its roles."""

    guard_factor = forms.CharField(
        label="Guard band factor",
        max_length=20,
        required=False,
        help_text=Job._meta.get_field("guard_factor").help_text,
    )

    class Meta:
        model = Job
        fields = ["procedure", *DETAILS, *AGREED]

    def __init__(
        self,
        *args: Any,
        parties: Arrival | Customers,
        procedures: Sequence[Procedure],
        before: Mapping[str, Instrument],
        **kwargs: Any,
    ) -> None:
        """The first of `procedures` is chosen. `before` are the job's instruments, or the last job's."""
        super().__init__(*args, **kwargs)
        self.parties, self.chosen_device = parties, parties.device
        self.chosen_procedure = next(iter(procedures), None)
        self.fields.update(parties.fields())
        self.initial = {
            "received_on": Lab.current().today(),
            **self.initial,
            "procedure": self.chosen_procedure,
        }
        procedure: Any = self.fields["procedure"]
        procedure.queryset = Procedure.objects.filter(pk__in=[each.pk for each in procedures])
        procedure.empty_label, procedure.disabled = None, bool(self.instance.pk)
        technician: Any = self.fields["technician"]
        able = Q(is_technician=True, is_active=True) | Q(pk=self.instance.technician_id)
        technician.queryset, technician.empty_label = User.objects.filter(able).order_by("name"), None
        self.fields["decision_rule"].label = "Statement of conformity"
        self.fields["language"].required = False
        self.roles = self.chosen_procedure.definition.standard_roles if self.chosen_procedure else {}
        own = Instrument.objects.filter(owner=None).select_related("model")
        among = list(own)
        for name, role in self.roles.items():
            fit = [each.pk for each in among if not casting.unfit(role, each) and each != self.chosen_device]
            offered = own.filter(pk__in=fit).prefetch_related("events", "calibrations")
            self._offer_role(name, role, InstrumentChoice(offered, label=role.label), before.get(name))

    def _typed(self, name: str) -> object:
        return (self.data if self.is_bound else self.initial).get(name)

    def chosen(self, name: str) -> Instrument | None:
        """Whether or not the rest of the form is in order."""
        field = self.fields[name]
        assert isinstance(field, InstrumentChoice)
        return field.among(self._typed(name))

    def _offer_role(
        self, name: str, role: RoleDefinition, field: InstrumentChoice, before: Instrument | None
    ) -> None:
        key = f"role_{name}"
        self.fields[key] = field
        if role.may_be_device:
            field.required, field.empty_label = False, "The device itself"
        if self.instance.pk:
            self.initial[key] = before.pk if before and before != self.chosen_device else None
        elif not self.is_bound and not self.chosen(key) and (field.required or self._typed(key) != ""):
            in_date = [each for each in field.queryset or [] if each.is_in_date]
            usual = before if before in in_date else in_date[0] if len(in_date) == 1 else None
            self.initial[key] = usual and usual.pk

    def clean_guard_factor(self) -> Decimal | None:
        """The page hides it where the rule takes none."""
        text = self.cleaned_data["guard_factor"]
        if not text or self._typed("decision_rule") not in WITH_FACTOR:
            return None
        try:
            return number_in(text, "")
        except QuantityError as error:
            raise forms.ValidationError("Give a plain number, such as 1 or 0.83.") from error

    def clean_language(self) -> str:
        return str(self.cleaned_data["language"] or self.instance.language)

    def clean(self) -> None:
        if not self.cleaned_data.get("decision_rule"):
            self.cleaned_data["specification"] = ""
        self.parties.check(self)

    @property
    def rules(self) -> list[dict[str, object]]:
        chosen = self["decision_rule"].value() or ""
        return [
            {
                "value": value,
                "label": label,
                "line": EXPLAINED[value],
                "is_chosen": value == chosen,
                "has_factor": value in WITH_FACTOR,
            }
            for value, label in [("", "none"), *Rule.choices]
        ]

    def _bound(self, *names: str) -> list[forms.BoundField]:
        return [self[name] for name in names if name in self.fields]

    @property
    def another(self) -> list[forms.BoundField]:
        return self._bound(getattr(self.parties, "another_key", ""))

    @property
    def owner(self) -> list[forms.BoundField]:
        customers = self.parties.customers if isinstance(self.parties, Arrival) else self.parties
        return self._bound("is_own", customers.owner_key)

    @property
    def role_fields(self) -> list[forms.BoundField]:
        return self._bound(*(f"role_{name}" for name in self.roles))

    @property
    def detail_fields(self) -> list[forms.BoundField]:
        return self._bound(*DETAILS)

    @property
    def faulty(self) -> list[forms.BoundField]:
        return self._bound(*self.errors)

    @property
    def standards(self) -> dict[str, Instrument | None]:
        """None is the device itself."""
        return {name: self.cleaned_data[f"role_{name}"] for name in self.roles}

    @property
    def details(self) -> dict[str, object]:
        return {name: self.cleaned_data[name] for name in (*DETAILS, *AGREED)}
