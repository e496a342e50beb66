"""Device, customer, agreement and the sources of points, as a job is received."""

import json
import re
from datetime import timedelta
from decimal import Decimal as D

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from core.models import AuditEntry
from instruments.models import Contact, Customer, Instrument, InstrumentModel
from jobs import adjusting, workflow
from jobs.models import Job
from jobs.receipt import matching
from tests.support import words

RECEIVE = "/jobs/receive/"
NEW = {
    "sought": "X-778", "model": "Acme 12B", "kind": "meter", "description": "Handheld multimeter",
    "customer": "New Ltd", "address": "1 Road", "contact": "Stores", "email": "stores@example.org",
}  # fmt: skip
AGREED = {
    "decision_rule": "guard-band",
    "guard_factor": D("0.83"),
    "specification": "Data sheet",
    "language": "de",
}


@pytest.fixture
def post(lab, as_):
    client = as_("technician")
    usual = {"sought": "M1", "procedure": lab.procedure.pk, "role_calibrator": lab.standard.pk}
    usual |= {"received_on": lab.today, "condition": "Scratched"}

    def post(**fields):
        return client.post(RECEIVE, usual | fields)

    post.client = client
    return post


def tick(response, prefix):
    return {re.search(f'name="({prefix}_\\w+)"', response.text)[1]: "on"}


def paste(*lines):
    return {"origin": "paste", "pasted": "\n".join(line.replace("|", "\t") for line in lines)}


def test_all_that_is_new_enters_with_the_job(post):
    post(**NEW, accessories="Leads", due_interval="12 mo", **AGREED)
    job = Job.objects.get()
    assert (str(job.device), job.device.serial, job.device.owner) == ("M-2 (Acme 12B)", "X-778", job.customer)
    assert (job.customer.address, job.contact.in_full) == ("1 Road", "Stores, stores@example.org")
    assert (job.guard_factor, job.due_interval, job.accessories) == (D("0.83"), "12 months", "Leads")


def test_a_refusal_at_the_last_point_leaves_nothing_and_keeps_all_that_was_typed(post):
    records = (Customer, Contact, Instrument, InstrumentModel, Job, AuditEntry)
    before = [each.objects.count() for each in records]
    response = post(**NEW, function="DCV", values="1 V", range="6 V", tolerance="50 V")
    assert "within the range" in words(response)
    assert [each.objects.count() for each in records] == before
    assert {name: response.context["form"][name].value() for name in NEW} == NEW


def test_a_model_of_the_library_gives_ranges_before_it_is_stored(post):
    typed = NEW | {"model": "8508a", "function": "DCV", "values": "1.5 V"}
    assert "DC voltage 2 V 1.5 V" in words(post(refresh="page", **typed))
    assert not InstrumentModel.objects.filter(name="8508A").exists()
    post(**typed)
    job = Job.objects.get()
    assert (job.device.model.name, job.points.get().range, job.device.model.rows.exists()) == (
        "8508A",
        2,
        True,
    )


def test_a_new_device_without_a_customer_is_not_silently_the_labs(post):
    typed = {"sought": "X-778", "model": "3458A", "customer": ""}
    assert "confirm that the device is the lab's own" in words(post(**typed))
    post(**typed, is_own="on")
    assert Job.objects.get().customer is None


@pytest.mark.parametrize(
    ("serial", "is_like"),
    [
        ("my 450-1234", True),
        ("MY45O1234", True),
        ("4501234", True),
        ("MY4502134", True),
        ("MY4501235", False),
    ],
)
def test_a_like_serial_number_must_be_confirmed(lab, post, serial, is_like):
    Instrument.objects.create(number="M-2", model=lab.meter, serial="MY4501234", owner=lab.customer)
    typed = {"sought": serial, "model": "HP 3458A", "customer": "test customer"}
    response = post(**typed)
    assert Job.objects.exists() != is_like
    if is_like:
        assert "Take M-2" in words(response)
        post(**typed, **tick(response, "another"))
    assert Job.objects.get().device.serial == serial


def test_a_serial_number_of_two_models_is_not_guessed_nor_entered_twice(lab, post):
    Instrument.objects.create(number="S-1", model=lab.source, serial="M1")
    response = post()
    assert "Several devices have this serial number" in words(response)
    again = post(model="HP 3458A", customer="Test Customer", number="std-1", **tick(response, "another"))
    assert (again.context["form"].errors.keys(), Job.objects.count()) == ({"serial", "number"}, 0)


def test_a_change_of_owner_is_confirmed_for_that_very_customer(lab, post, job):
    buyer, other = (Customer.objects.create(name=name, address="3 Road") for name in ("Buyer", "Other"))
    response = post(customer=buyer.name)
    assert f"This device has an open job: {job}" in words(response)
    post(customer=other.name, **tick(response, "owner"))
    assert Job.objects.count() == 1
    post(customer=buyer.name, **tick(response, "owner"))
    assert [(each.customer, each.device.owner) for each in Job.objects.all()] == [
        (buyer, buyer),
        (lab.customer, buyer),
    ]


def test_the_agreement_is_proposed_but_never_over_what_was_typed_and_never_unseen(lab, post, job):
    contact = lab.customer.contacts.create(name="Stores")
    workflow.change(job.pk, AGREED | {"contact": contact}, by=lab.technician)
    blank = post.client.get(RECEIVE).context["typed"]
    shown = {
        **blank,
        "proposed": blank.proposed,
        "sought": "M-1",
        "procedure": lab.procedure.pk,
        "language": "sr",
    }
    typed = post(refresh="fields", **shown).context["typed"]
    assert json.loads(typed.changed_json) == {
        "customer": "Test Customer", "contact": "Stores", "decision_rule": "guard-band",
        "guard_factor": "0.83", "specification": "Data sheet", "origin": "last",
    }  # fmt: skip
    assert ("Check the form once more" in words(post(**shown)), Job.objects.count()) == (True, 1)
    post(**shown | typed.changed | {"proposed": typed.proposed})
    assert (Job.objects.first().language, Job.objects.first().contact) == ("sr", contact)


def test_another_model_or_owner_does_not_inherit_what_is_not_theirs(lab, post, job):
    workflow.change(job.pk, AGREED, by=lab.technician)
    typed = post(refresh="fields", **NEW | {"customer": "Test Customer"}).context["typed"]
    assert (typed["decision_rule"], typed["specification"]) == ("guard-band", "")
    assert post(refresh="fields", customer="New Ltd").context["typed"]["decision_rule"] == ""


def test_the_last_jobs_points_come_once_each(lab, post, job, measured):
    adjusting.record(job.pk, "Gain", ["ACV"], by=lab.technician)
    page = words(post(refresh="fields", decision_rule="simple"))
    assert f"The device's last job, {job} of {job.received_on} (1 point)" in page
    assert "1 point has no tolerance: 2 V, 1 kHz" in page
    post()
    assert [(each.value, each.stage) for each in Job.objects.first().points.all()] == [(2, "found")]


def test_a_paste_of_mixed_points_with_tolerances_as_a_data_sheet_has_them(post):
    lines = ("DCV|10 V|-5 V||0.05 % + 2 mV", "AC voltage|1 V|500 mV|1 kHz|4 mV", "DCI|100 mA|50 mA||")
    post(**paste("Function|Range|Applied|Frequency|Tolerance", *lines))
    assert [(each.function, each.value, each.tolerance) for each in Job.objects.get().points.all()] == [
        ("DCV", -5, D("0.0045")), ("ACV", D("0.5"), D("0.004")), ("DCI", D("0.05"), None),
    ]  # fmt: skip


def test_a_tolerance_takes_its_share_from_the_header(post):
    post(**paste("Function|Range|Applied|Tolerance (%)", "DCV|10 V|5 V|0.1"))
    assert Job.objects.get().points.get().tolerance == D("0.005")


@pytest.mark.parametrize(
    ("line", "said"),
    [
        ("DCV|10 V|5 A|", "Line 3"),
        ("DCV|10 V|5 V|1 % + 2 A", "Line 3"),
        ("DCV|10 V|1 V|2 %", "Line 2 says something else"),
    ],
)
def test_a_faulty_paste_is_refused_by_line(post, line, said):
    assert said in words(post(**paste("Function|Range|Applied|Tolerance", "DCV|10 V|1 V|1 %", line)))
    assert not Job.objects.exists()


def test_an_answer_holds_only_for_the_table_that_raised_the_question(post):
    table = paste("Function|Range|Applied", "DCV|10 V|500")
    response = post(**table)
    assert "name no unit" in words(response)
    answer = {"answer:unit=value": "mV", "answered": response.context["sources"].table_key}
    post(**paste("Function|Range|Value", "DCV|10 V|5"), **answer)
    assert not Job.objects.exists()
    post(**table, **answer)
    assert Job.objects.get().points.get().value == D("0.5")


@pytest.mark.parametrize("odd", ["\0", "x" * 5000, "[1]", "<b>", "²"])
def test_no_text_is_a_server_error(post, odd):
    names = [
        *NEW,
        "number",
        "serial",
        "proposed",
        "origin",
        "pasted",
        "customer_id",
        "guard_factor",
        "technician",
    ]
    for name in names:
        typed = NEW | paste("Function|Applied", "DCV|1 V") | {"decision_rule": "guard-band", name: odd}
        response = post(**typed)
        assert (response.status_code, "<b>" in response.text) == (200, False)


def test_suggestions(lab, post):
    def found(kind, words):
        return [
            each["text"]
            for each in post.client.get(f"{RECEIVE}suggest/{kind}/", {"q": words}).json()["found"]
        ]

    assert (found("devices", "3458 test"), found("devices", "MI"), found("devices", "zz")) == (
        ["M-1"],
        ["M-1"],
        [],
    )
    assert (found("models", "8508"), found("customers", "custom")) == (["Fluke 8508A"], ["Test Customer"])
    assert matching.customers_like("Test Customer GmbH") == [lab.customer]


def test_the_edit_page_changes_the_same_things_and_overwrites_nobody(lab, post, job):
    address = f"/jobs/{job.pk}/edit/"
    page = post.client.get(address)
    form = page.context["form"]
    shown = {field.name: field.value() or "" for field in form} | {"opened-with": page.context["opened_with"]}
    promised = lab.today + timedelta(7)
    post.client.post(address, shown | AGREED | {"contact": "Stores", "promised_on": promised})
    assert "changed while you had it open" in words(post.client.post(address, shown | {"order": "7"}))
    job.refresh_from_db()
    assert (job.contact.name, job.promised_on, job.guard_factor, job.order) == (
        "Stores",
        promised,
        D("0.83"),
        "",
    )


def test_a_retired_contact_stays_on_its_job_and_is_not_proposed(lab, post, job):
    client = post.client
    for _ in range(2):
        response = client.post(f"/customers/{lab.customer.pk}/contacts/add/", {"name": "Stores"})
    assert "already" in words(response)
    contact = Contact.objects.get()
    workflow.change(job.pk, {"contact": contact}, by=lab.technician)
    client.post(f"/customers/contacts/{contact.pk}/retire/")
    assert post(refresh="fields").context["typed"]["contact"] == ""
    assert client.get(f"/jobs/{job.pk}/edit/").context["customers"].contact == contact


def test_the_customers_page_tells_its_history_in_few_queries(lab, as_, issued):
    client, address = as_("quality"), lab.customer.get_absolute_url()
    with CaptureQueriesContext(connection) as few:
        page = words(client.get(address))
    count = len(few)
    assert f"M-1 (HP 3458A) M1 {lab.today} {issued}" in page
    assert f"{issued} issued" in page
    assert "Receive" not in page.replace("Received", "")
    for number in range(25):
        Instrument.objects.create(number=f"N-{number}", model=lab.meter, serial=number, owner=lab.customer)
    with CaptureQueriesContext(connection) as many:
        assert "1 to 20 of 26" in words(client.get(address))
    assert len(many) == count
    assert "N-1 " not in words(client.get(address, {"q": "N-24"}))
