"""The triggers, the hash chain, and the check that names what was altered behind their backs."""

import hashlib
import io
import json
from datetime import UTC, datetime
from decimal import Decimal as D
from uuid import UUID, uuid4

import pytest
from django.core.management import CommandError, call_command
from django.db import IntegrityError, connection, transaction
from hypothesis import given, settings
from hypothesis import strategies as st

from certificates import services as certificates
from core import audit, bulk
from core.ledger import chain, digests, triggers
from core.ledger.checking import Check
from core.models import AuditEntry, Examination, Lab, Link
from instruments import services as register
from jobs.models import Reading
from labsite import examining, opening
from tests import support
from tests.support import behind_the_triggers, words


def sql(statement):
    with transaction.atomic(), connection.cursor() as cursor:
        cursor.execute(statement)


def findings(*statements):
    chain.extend()
    with behind_the_triggers():
        for statement in statements:
            sql(statement)
    return examining.examine().findings


def rechain():
    """As one would who knows the method: every digest is made anew from the records as they now are."""
    kept = [(link, list(digests.ids_in(link.ids))) for link in Link.objects.order_by("position")]
    with behind_the_triggers():
        sql("DELETE FROM core_link")
    models = {each._meta.label_lower: each for each in triggers.guarded()}
    for link, ids in kept:
        stage = link.columns.split()[1]
        model = models[link.kind]
        chain.enter(
            list(model.objects.filter(pk__in=ids).order_by("pk")),
            stage if stage in model.final_once else "id",
        )


def test_the_database_refuses_every_change_of_a_final_record(issued):
    chain.extend()
    statements = [
        "UPDATE jobs_reading SET value = '2'",
        "UPDATE core_auditentry SET actor = 'Nobody'",
        "UPDATE jobs_budget SET result = '{}'",
        "UPDATE certificates_certificate SET snapshot = '{}'",
        "UPDATE certificates_certificate SET sha256 = ''",
        "UPDATE certificates_certificate SET issued_at = NULL",
        "UPDATE budgets_procedure SET text = ''",
        "UPDATE budgets_procedure SET approved_at = NULL",
        "UPDATE core_link SET digest = ''",
        "UPDATE core_link SET position = NULL",
    ]
    tables = ["jobs_reading", "core_auditentry", "certificates_certificate", "budgets_procedure", "core_link"]
    statements += [f"DELETE FROM {table}" for table in tables]
    if connection.vendor == "sqlite":
        statements += [f"INSERT OR REPLACE INTO {table} SELECT * FROM {table}" for table in tables]
    else:
        connection.check_constraints()
        statements += [f"TRUNCATE {table} CASCADE" for table in tables]
    for statement in statements:
        with pytest.raises(IntegrityError, match="never changed, replaced or deleted"):
            sql(statement)
    report = examining.examine()
    assert report.findings == []
    assert report.covered[0].startswith("Readings: 10. ")
    assert f"The latest certificate, {issued}, vouches for the ledger" in report.covered[2]


def test_the_digests_are_those_that_the_manual_describes(point, lab):
    at, uid = datetime(2026, 1, 2, 3, 4, 5, tzinfo=UTC), UUID(int=1)
    reading = Reading.objects.create(
        uid=uid,
        point=point,
        series="device",
        value=D("1.50"),
        raw="1,50 µ",
        taken_at=at,
        stored_at=at,
        taken_by=lab.admin,
    )
    head, (link, before) = chain.extend(), Link.objects.order_by("-position")[:2]
    moment = '"2026-01-02T03:04:05.000000+00:00"'
    row = f'[{reading.pk},"{uid}",{point.pk},"device","1.50","1,50 \\u00b5",{moment},false,{moment},'
    row += f"{lab.admin.pk},null,null,false]"
    columns = "id uid point series value raw taken_at has_time stored_at taken_by run step simulated"
    own = hashlib.sha256(row.encode()).digest()
    content, stored = hashlib.sha256(own).hexdigest(), f"{link.at:%Y-%m-%dT%H:%M:%S.%f}+00:00"
    parts = [
        before.digest,
        head.position,
        stored,
        "jobs.reading",
        columns,
        str(reading.pk),
        content,
        own[:4].hex(),
    ]
    assert head.digest == hashlib.sha256(json.dumps(parts, separators=(",", ":")).encode()).hexdigest()


def test_a_changed_a_deleted_and_an_added_reading_are_each_named(measured, job):
    first, second, third, *_ = Reading.objects.values_list("pk", flat=True)
    columns = "point_id, series, value, raw, taken_at, has_time, stored_at, taken_by_id, simulated"
    changed, unreadable, deleted, added = findings(
        f"UPDATE jobs_reading SET value = '1.9998370' WHERE id = {first}",
        f"UPDATE jobs_reading SET value = 'two' WHERE id = {second}",
        f"INSERT INTO jobs_reading (uid, {columns}) "
        f"SELECT '{uuid4().hex}', {columns} FROM jobs_reading WHERE id = {third}",
        f"DELETE FROM jobs_reading WHERE id = {third}",
    )
    assert changed.startswith(f"Reading no. {first} (“1.9998370\xa0V”) of {measured} of {job}, stored on ")
    assert changed.endswith("was changed.")
    assert (unreadable.startswith(f"Reading no. {second},"), unreadable.endswith("was changed.")) == (
        True,
        True,
    )
    assert (
        deleted.startswith(f"Reading no. {third} of {measured} of {job}"),
        deleted.endswith("was deleted."),
    ) == (True, True)
    assert added.endswith(f"of {job} is not in the ledger, so Etalon did not store it.")


@pytest.mark.parametrize(
    ("statement", "named"),
    [
        ("UPDATE core_auditentry SET reason = 'x' WHERE action = 'job received'", "job received”), stored"),
        ("DELETE FROM core_auditentry WHERE action = 'job received'", "Audit entry no."),
        ("UPDATE jobs_budget SET result = '{}'", "Budget no."),
        ("UPDATE jobs_reading SET id = -id", "was deleted"),
        ("UPDATE jobs_reading SET id = id + 1000000000000000", "was deleted"),
        ("UPDATE budgets_procedure SET text = text || ' '", "Procedure no."),
        ("UPDATE core_link SET at = '2001-01-01 00:00:00' WHERE position = 3", "Link 3 of the ledger"),
        ("DELETE FROM core_link WHERE position = 3", "Links 3 to 3 of the ledger were deleted"),
    ],
)
def test_other_changes_are_named(measured, statement, named):
    assert named in findings(statement)[0]


def test_a_pdf_that_was_exchanged_is_named_also_with_its_digest(issued, lab):
    attached = register.attach(lab.calibration, "scan.pdf", b"scan", by=lab.technician)
    attached.path.unlink()
    issued.path.write_bytes(pdf := issued.path.read_bytes() + b"\n")
    of_the_pdf, of_the_scan = findings()
    assert of_the_pdf.startswith(f"The file of {issued} is not the one that was stored.")
    assert of_the_scan.startswith("The file of scan.pdf")

    row, signature, _ = findings(
        f"UPDATE certificates_certificate SET sha256 = '{hashlib.sha256(pdf).hexdigest()}'"
    )
    assert (f"(“{issued}”)" in row, "added after signing" in signature) == (True, True)


def test_a_ledger_that_was_made_anew_no_longer_has_the_certificates_head(issued, tmp_path):
    (copy := tmp_path / "customer.pdf").write_bytes(certificates.stored_pdf(issued))
    position, _ = Link.objects.filter(kind="certificates.certificate").values_list("position", "digest")[0]
    assert f"{position + 1}:{Link.objects.get(position=position + 1).digest}" in support.pdf_text(
        copy.read_bytes()
    )
    assert examining.examine({"copy": copy.read_bytes()}).findings == []

    findings("UPDATE jobs_reading SET value = '2'")
    rechain()

    assert list(Check().findings(lambda _: None)) == []
    found = examining.examine({"The copy": copy.read_bytes()}).findings
    assert [each.partition(" carries the head")[0] for each in found] == [str(issued), "The copy"]


def test_a_missing_trigger_is_named_and_put_back_at_the_next_start_on_record(lab, settings, tmp_path):
    settings.DATA_DIR = tmp_path
    connection.check_constraints()
    if connection.vendor == "sqlite":
        sql("DROP TRIGGER final_jobs_reading_update")
    else:
        sql("ALTER TABLE jobs_reading DISABLE TRIGGER USER")
    with pytest.raises(CommandError, match="guards the table jobs_reading") as raised:
        call_command("audit", stdout=io.StringIO())
    assert raised.value.returncode == 1

    opening.open_lab()

    assert audit.history(Lab.current()).get(action="missing triggers put back").after == {
        "tables": "jobs_reading"
    }
    call_command("audit", stdout=(said := io.StringIO()))
    assert said.getvalue().endswith("The records are intact.\n")


def test_the_page_has_a_worker_check_and_shows_what_it_found(measured, as_):
    client = as_("quality")
    for statement, outcome in (
        ("SELECT 1", "intact Readings: 10."),
        ("UPDATE jobs_reading SET raw = '<b>'", "not intact"),
    ):
        findings(statement)
        assert "Checking." in words(client.post("/status/records/", follow=True))
        assert "under way already" in words(client.post("/status/records/", follow=True))
        examining.carry_out(examining.owed().get().pk)
        assert outcome in words(client.get("/status/records/"))
    assert audit.history(Examination.objects.first()).get().after == {
        "outcome": "faults found",
        "findings": 10,
    }


JSON = st.recursive(
    st.none()
    | st.booleans()
    | st.integers()
    | st.floats(allow_nan=False, allow_infinity=False)
    | st.text(st.characters(exclude_categories=["Cs"], exclude_characters="\0")),
    lambda inner: (
        st.lists(inner, max_size=3) | st.dictionaries(st.text("abµ", max_size=3), inner, max_size=3)
    ),
)


def test_whatever_is_stored_is_found_as_it_was_entered(point, lab):
    @given(
        JSON,
        st.decimals("1e-9", "1e9", places=12),
        st.datetimes(
            datetime.fromisoformat("1971-01-01"),
            datetime.fromisoformat("2100-01-01"),
            timezones=st.timezones(),
        ),
    )
    @settings(max_examples=60)
    def store(document, value, at):
        audit.record(
            point, "tried", by="A test", after={"document": document, "odd": [1e23, -0.0, 1e-7, value]}
        )
        template = Reading(point=point, taken_by=lab.admin, taken_at=at)
        bulk.insert(template, ["uid", "value"], [(uuid4(), value), (uuid4(), None)])

    store()
    assert AuditEntry.objects.filter(action="tried").count() == 60
    assert examining.examine().findings == []


@given(st.lists(st.integers(1, 30), min_size=1))
def test_ids_come_back_from_their_spans(ids):
    assert list(digests.ids_in(digests.spans(ids))) == ids
