"""The audit trail as it is read."""

import csv
import io
from datetime import UTC, datetime
from decimal import Decimal as D

import pytest

from core import audit, changes
from core.models import AuditEntry, Lab
from jobs.models import Plan
from tests.support import words


def exported(client, query):
    content = client.get(f"/audit/?export=csv&{query}").content.decode("utf-8-sig")
    return list(csv.DictReader(io.StringIO(content)))


@pytest.mark.parametrize(
    ("name", "stored", "read"),
    [
        ("technician", "True", "yes"),
        ("decision rule", "guard-band", "guard band, pass or fail"),
        ("function", "ACV", "AC voltage"),
        ("details", "{'test_voltage': '100 V'}", "test voltage: 100 V"),
        ("details", "{unfinished", "{unfinished"),
        ("resolution", str(D("1.0e-7")), "0.00000010"),
        ("in the lab since", "2026-03-01 09:30:00.123456+00:00", "2026-03-01 09:30:00"),
        ("serial number", "True", "True"),
        ("serial number", "1E-7", "1E-7"),
        ("readings", 0, "0"),
        ("sources", ["STD-1", "STD-2"], "STD-1, STD-2"),
    ],
)
def test_stored_values_read_as_words_and_text_stays_as_typed(name, stored, read):
    assert changes.of(AuditEntry(after={name: stored})) == [(name, "", read)]


def test_long_figures_are_grouped_and_other_numbers_are_not():
    entry = AuditEntry(
        after={"range": "10000000", "value": "-0.0000120", "frequency": "20000", "serial number": "1234567"}
    )
    shown = [each.after.replace("\u202f", " ") for each in changes.for_the_eye(entry)]
    assert shown == ["10 000 000", "-0.000 012 0", "20000", "1234567"]


def test_a_change_shows_before_and_after_and_exports_them_in_columns(lab, as_):
    lab.device.serial, lab.device.location = "Ж-2", "Shelf"
    audit.save(lab.device, by=lab.quality, reason="Misread")
    client, query = as_("technician"), f"record=instruments.instrument&record_id={lab.device.pk}"
    assert query.replace("&", "&amp;") in client.get(lab.device.get_absolute_url()).text
    page = words(client.get(f"/audit/?{query}"))
    assert ("Audit trail of M-1" in page, "serial number: M1 → Ж-2" in page, "STD-1" in page) == (
        True,
        True,
        False,
    )
    assert [
        (row["Who"], row["Field"], row["Before"], row["After"], row["Reason"])
        for row in exported(client, "q=ж-2")
    ] == [
        ("Test Quality Manager", "serial number", "M1", "Ж-2", "Misread"),
        ("Test Quality Manager", "location", "", "Shelf", "Misread"),
    ]


def test_filters_take_person_kind_and_the_labs_days(lab, as_):
    Lab.objects.update(time_zone="Europe/Belgrade")
    for action, day, hour, user, kind in (
        ("a", 1, 22, lab.admin, "jobs.bench"),
        ("b", 1, 23, lab.admin, "core.user"),
        ("c", 2, 22, None, "jobs.bench"),
        ("d", 2, 23, lab.quality, "gone.kind"),
    ):
        AuditEntry.objects.create(
            at=datetime(2020, 1, day, hour, tzinfo=UTC), action=action, user=user, record=kind, record_id=99
        )
    client = as_("quality")
    for query, actions in {
        "since=2020-01-02&until=2020-01-02": "cb",
        f"person={lab.admin.pk}&until=2020-12-31": "ba",
        "person=nobody&until=2020-12-31": "c",
        "record=jobs.bench&sort=at": "ac",
        "record=gone.kind": "d",
    }.items():
        assert "".join(row["What"] for row in exported(client, query)) == actions
        assert client.get(f"/audit/?{query}").status_code == 200


@pytest.mark.parametrize(
    "query", ["since=soon", "until=9999-12-31", "person=0", "record=%00", "record_id=1.5"]
)
def test_a_filter_that_cannot_be_read_says_so_and_exports_nothing(as_, query):
    page = as_("quality").get(f"/audit/?{query}&export=csv")
    assert ('role="alert" id="id_' in page.text, "Nothing matches" in words(page)) == (True, True)


def test_a_record_is_linked_only_for_those_who_may_open_it(lab, as_):
    plan = audit.save(Plan(model=lab.meter), by=lab.technician)
    audit.record(Lab.current(), "lab changed", by=lab.admin)
    to_profile = f'href="{Lab.current().get_absolute_url()}">Test Lab'
    assert to_profile in as_("admin").get("/audit/").text
    page = as_("technician").get("/audit/").text
    assert (to_profile in page, f'href="{plan.get_absolute_url()}"' in page) == (False, True)
