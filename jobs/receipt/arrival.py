"""Who brings which device. A text that names no record asks for what a new one needs, in place."""

from functools import cached_property
from typing import Any

from django import forms
from django.urls import reverse

from instruments import library, lookup
from instruments.imports.terms import same
from instruments.models import Contact, Customer, Instrument, InstrumentModel, Kind, SpecificationRow
from jobs.agreement import AGREED
from jobs.models import OPEN, Job, State
from jobs.receipt import matching
from jobs.receipt.services import Parties
from jobs.receipt.typed import Typed, signature

# The id of a device or model that is not stored yet. Look-ups then find nothing, where without one they fail.
DRAFT = 0


def _picker(label: str, kind: str, help_text: str, *, required: bool = False) -> forms.CharField:
    attrs = {
        "autocomplete": "off",
        "spellcheck": "false",
        "data-suggest": reverse("jobs:suggest", args=[kind]),
    }
    return forms.CharField(
        label=label, max_length=200, required=required, help_text=help_text, widget=forms.TextInput(attrs)
    )


def _confirmation(label: str, otherwise: str, *, required: bool = True) -> forms.BooleanField:
    return forms.BooleanField(label=label, required=required, error_messages={"required": otherwise})


def _fields_of(model: Any, **names: str) -> dict[str, forms.Field]:
    return {name: model._meta.get_field(field).formfield() for name, field in names.items()}


class Customers:
    """The customer and the contact, of a job that is being received or mended."""

    def __init__(self, typed: Typed, device: Instrument | None, job: Job | None = None) -> None:
        self.typed, self.device, self.job = typed, device, job
        self.customer = matching.customer_named(typed.text("customer"))
        self.is_new_customer = bool(typed.text("customer")) and not self.customer

    @cached_property
    def contacts(self) -> list[Contact]:
        """A job may keep one who has been retired since."""
        own = self.job.contact_id if self.job else None
        every = self.customer.contacts.all() if self.customer else []
        return sorted(
            (each for each in every if each.pk == own or not each.is_retired), key=lambda each: each.pk != own
        )

    @property
    def contact(self) -> Contact | None:
        return next(
            (each for each in self.contacts if same(each.name) == same(self.typed.text("contact"))), None
        )

    @property
    def is_new_contact(self) -> bool:
        return bool(self.typed.text("customer") and self.typed.text("contact")) and not self.contact

    @cached_property
    def customers_like(self) -> list[Customer]:
        return matching.customers_like(self.typed.text("customer")) if self.is_new_customer else []

    @property
    def changes_owner(self) -> bool:
        if not self.device or (self.job and not self.is_new_customer and self.customer == self.job.customer):
            return False
        return self.is_new_customer or self.customer != self.device.owner

    @property
    def owner_key(self) -> str:
        """A tick holds for the very change that it stood beside."""
        was = self.device and (self.device.pk, self.device.owner_id)
        return f"owner_{signature(was, self.customer and self.customer.pk, self.is_new_customer)}"

    def fields(self) -> dict[str, forms.Field]:
        fields: dict[str, forms.Field] = {
            "customer": _picker("Customer", "customers", "Known or new. Empty for the lab's own."),
            "contact": _picker("Contact", "contacts", "Known or new. It is printed."),
        }
        if self.is_new_customer:
            fields |= _fields_of(Customer, address="address")
        if self.is_new_contact:
            fields |= _fields_of(Contact, email="email", telephone="telephone")
        if self.changes_owner:
            fields[self.owner_key] = _confirmation(
                "It has changed owner: correct the register",
                "Confirm the change of owner, or name the customer that the register has.",
            )
        return fields

    def check(self, form: forms.BaseForm) -> None:
        if self.typed.text("contact") and not self.typed.text("customer"):
            form.add_error("contact", "A contact needs a customer.")
        if self.device and self.device.is_standard and self.changes_owner:
            form.add_error("customer", "A reference standard belongs to the lab itself. Leave this empty.")

    def parties(self, cleaned: dict[str, Any], device: Instrument, from_library: str = "") -> Parties:
        customer, contact = self.customer, self.contact
        if self.is_new_customer:
            customer = Customer(name=self.typed.text("customer"), address=cleaned["address"])
        if self.is_new_contact:
            contact = Contact(
                name=self.typed.text("contact"), email=cleaned["email"], telephone=cleaned["telephone"]
            )
        return Parties(
            device=device,
            customer=customer,
            contact=contact,
            from_library=from_library,
            changes_owner=self.changes_owner,
        )


class Arrival:
    """The device and its customer. Making one fills in what follows from the records."""

    def __init__(self, typed: Typed) -> None:
        self.typed = typed
        self._follow_link()
        sought = typed.text("sought")
        self.another_key = f"another_{signature(sought)}"
        self.named = matching.devices_named(sought)
        self.is_new = bool(sought) and (not self.named or bool(typed.get(self.another_key)))
        self.known = self.named[0] if len(self.named) == 1 and not self.is_new else None
        self.model = self.known.model if self.known else None
        self.from_library, self.is_new_model = "", False
        if self.is_new:
            self._describe(sought)
        typed.propose("customer", self.known and self.known.owner)
        self.customers = Customers(typed, self.known)
        self._propose_agreement()

    def _follow_link(self) -> None:
        typed = self.typed
        device, customer = (
            model.objects.filter(pk=key).first() if key.isdecimal() and len(key) < 19 else None
            for model, key in ((Instrument, typed.text("device")), (Customer, typed.text("customer_id")))
        )
        typed.setdefault("sought", device.number if isinstance(device, Instrument) else typed.text("serial"))
        if customer:
            typed.setdefault("customer", str(customer))

    def _describe(self, sought: str) -> None:
        typed = self.typed
        typed.propose("serial", sought)
        typed.propose("number", matching.next_register_number())
        if not (text := typed.text("model")):
            return
        self.model = matching.model_named(text)
        if not self.model and (entry := matching.library_entry_named(text)):
            self.model = matching.model_named(str(library.draft(entry)[0]))
            self.from_library = "" if self.model else entry
        if not (self.model or self.from_library):
            self.is_new_model = True
            maker, _, name = text.partition(" ") if " " in text else ("", "", text)
            typed.propose("maker", maker)
            typed.propose("type", name)

    def _propose_agreement(self) -> None:
        typed, customer = self.typed, self.customers.customer
        theirs = Job.objects.exclude(state=State.CANCELLED).filter(customer=customer)
        if self.customers.is_new_customer:
            theirs = theirs.none()
        last = theirs.filter(device=self.known).first() if self.known else None
        self.agreed_before = last = last or (theirs.first() if customer else None)
        usual = last or Job()
        for name in (name for name in AGREED if name != "specification"):
            typed.propose(name, getattr(usual, name))
        # Another model's specification would be wrong on this one's certificate.
        if last and last.device.model != self.model:
            usual = theirs.filter(device__model=self.model).exclude(specification="").first() or Job()
        typed.propose("specification", usual.specification)
        contacts = self.customers.contacts
        sole = contacts[0] if len(contacts) == 1 else None
        typed.propose("contact", last.contact if last and last.contact in contacts else sole)

    @cached_property
    def device(self) -> Instrument | None:
        """The known one, or for the planner a draft of the new one, once its kind is known."""
        if not self.is_new:
            return self.known
        model = self.model or self._draft_model()
        return Instrument(pk=DRAFT, model=model, number="The new device") if model else None

    def _draft_model(self) -> InstrumentModel | None:
        rows: list[SpecificationRow] = []
        if self.from_library:
            model, rows = library.draft(self.from_library)
        elif self.is_new_model and self.typed.get("kind") in Kind.values:
            model = self._new_model()
        else:
            return None
        model.pk = DRAFT
        lookup.hold_rows([model])
        for row in rows:
            row.model = model
            vars(model)["held_rows"].setdefault(row.function, []).append(row)
        return model

    def _new_model(self) -> InstrumentModel:
        text = self.typed.text
        return InstrumentModel(
            maker=text("maker"), name=text("type"), description=text("description"), kind=text("kind")
        )

    @cached_property
    def alike(self) -> list[Instrument]:
        """Those that may be meant instead."""
        if self.is_new:
            return list(
                dict.fromkeys([*self.named, *matching.devices_like(self.typed.text("serial"), self.model)])
            )
        if self.known:
            return list(
                Instrument.objects.filter(serial__iexact=self.typed.text("sought")).exclude(pk=self.known.pk)
            )
        return self.named

    @cached_property
    def jobs(self) -> list[Job]:
        """The known device's, latest first."""
        return (
            list(self.known.jobs.exclude(state=State.CANCELLED).select_related("procedure"))
            if self.known
            else []
        )

    @property
    def open_jobs(self) -> list[Job]:
        return [each for each in self.jobs if each.state in OPEN]

    def fields(self) -> dict[str, forms.Field]:
        hint = "Type or scan a serial or register number."
        fields: dict[str, forms.Field] = {"sought": _picker("Device", "devices", hint, required=True)}
        is_doubtful = self.is_new and any(each.model == self.model for each in self.alike)
        if self.named or is_doubtful:
            fields[self.another_key] = _confirmation(
                "It is another device, not yet in the register",
                "The register has a like serial number of this model. Take that device, or confirm this.",
                required=is_doubtful,
            )
        if self.is_new:
            hint = "Maker and type: of the register, of the library, or new."
            fields["model"] = _picker("Model", "models", hint, required=True)
            fields |= _fields_of(Instrument, serial="serial", number="number")
            fields["number"].help_text = "The next free one is proposed."
        if self.is_new_model:
            fields |= _fields_of(
                InstrumentModel, maker="maker", type="name", description="description", kind="kind"
            )
        if self.is_new and not self.typed.text("customer"):
            fields["is_own"] = _confirmation(
                "It is the lab's own", "Name the customer, or confirm that the device is the lab's own."
            )
        return fields | self.customers.fields()

    def check(self, form: forms.BaseForm) -> None:
        text = self.typed.text
        self.customers.check(form)
        if self.named and not (self.known or self.is_new):
            form.add_error("sought", "Several devices have this serial number. Take one of them.")
        if not self.is_new:
            return
        if holder := Instrument.objects.filter(number__iexact=text("number")).first():
            form.add_error("number", f"{holder} has this number. {matching.next_register_number()} is free.")
        if twin := Instrument.objects.filter(model=self.model, serial__iexact=text("serial")).first():
            form.add_error("serial", f"{twin} has this serial number. Take that device.")
        if self.is_new_model and (model := matching.model_named(f"{text('maker')} {text('type')}")):
            form.add_error("model", f"The register has this as “{model}”. Choose that.")

    def parties(self, cleaned: dict[str, Any]) -> Parties:
        text = self.typed.text
        device = self.known or Instrument(
            model=self.model or self._new_model(), serial=text("serial"), number=text("number")
        )
        return self.customers.parties(cleaned, device, self.from_library)
