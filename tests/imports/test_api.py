import io
import zipfile

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from core.imports.importer import KINDS
from core.models import AuditEntry
from core.tables import MAX_BYTES
from instruments.models import Customer

TABLE = "Name,Address\nAcme,1 Road"


@pytest.fixture
def post(imports, as_):
    def send(kind, table, fields=None, *, role="technician", query=""):
        file = SimpleUploadedFile("table.csv", table.encode() if isinstance(table, str) else table)
        response = as_(role).post(f"/api/v1/imports/{kind}/{query}", {"file": file} | (fields or {}))
        return response.status_code, response.json()

    return send


def is_stored():
    return Customer.objects.filter(name="Acme").exists()


def test_a_table_is_previewed_and_stored_once(post):
    status, preview = post("customers", TABLE, {"preview": "true"})
    assert (status, preview["stored"], is_stored()) == (200, False, False)
    assert [each["field"] for each in preview["columns"]] == ["name", "address"]
    assert preview["records"][0]["fields"]["Address"] == "1 Road"
    status, outcome = post("customers", TABLE, {"seen": preview["seen"]}, role="quality")
    assert (status, outcome["stored"], is_stored()) == (201, True, True)
    status, outcome = post("customers", TABLE)
    assert (status, outcome["counts"]) == (200, {"new": 0, "present": 1, "conflict": 0})
    assert AuditEntry.objects.get(action="customers imported").user.username == "quality"


def test_only_what_the_preview_showed_is_stored(post):
    seen = post("customers", TABLE, {"preview": "true"})[1]["seen"]
    assert (post("customers", TABLE.replace("1", "2"), {"seen": seen})[0], is_stored()) == (409, False)


def test_each_doubt_names_the_field_that_settles_it(post, lab, job, point):
    table, fields = "Probe;Remark\n1,500;a\n1,499;b", {"for": job.pk}
    for hint, answer in (
        ("decimal_mark=,", {"decimal_mark": ","}),
        ("column=NUMBER=reading", {"column": ["probe=reading", "2=ignore"]}),
        ("date=YYYY-MM-DD", {"date": str(lab.today)}),
        ("unit=reading=V", {"unit": "reading=V"}),
    ):
        status, outcome = post("readings", table, fields)
        assert (status, hint in outcome["detail"]) == (400, True)
        fields |= answer
    assert [(each["option"], each["subject"]) for each in outcome["questions"]] == [("unit", "reading")]
    assert post("readings", table, fields)[0] == 201
    assert sorted(str(reading.value) for reading in point.readings.all()) == ["1.499", "1.500"]


def test_one_bad_cell_stores_nothing_and_is_named(post, lab, job, point):
    fields = {"for": job.pk, "date": str(lab.today)}
    status, outcome = post("readings", "No,Reading (V)\n1,1.9998\n2,OVLD\n3,1.9997", fields)
    assert (status, [(each["line"], each["column"]) for each in outcome["faults"]]) == (400, [(3, 2)])
    status, outcome = post("readings", "Reading (V)\n1.9998", fields | {"unit": "reading=mV"})
    assert (status, "unit=reading would have no effect" in outcome["detail"]) == (400, True)
    assert not point.readings.exists()


@pytest.mark.parametrize(
    ("fields", "query", "said"),
    [
        ({"dry_run": "true"}, "", "“dry_run” is not one of"),
        ({}, "?preview=true", "form fields"),
        ({"preview": "maybe"}, "", "preview:"),
        ({"preview": ""}, "", "preview is empty"),
        ({"preview": ["true", "false"]}, "", "twice"),
        ({"column": "name"}, "", "NAME=VALUE"),
        ({"column": ["1=name", "1=address"]}, "", "twice"),
        ({"date_order": "dym"}, "", "date_order=dmy"),
        ({"file": "text"}, "", "file:"),
    ],
)
def test_a_mistaken_request_stores_nothing(post, fields, query, said):
    status, outcome = post("customers", TABLE, fields, query=query)
    assert (status, said in outcome["detail"], is_stored()) == (400, True, False)


def test_the_roles_are_those_of_the_pages(post, client, job):
    assert post("customers", TABLE, role="admin")[0] == 403
    assert post("readings", "1.9998 V", {"for": job.pk, "preview": "true"}, role="quality")[0] == 403
    assert client.post("/api/v1/imports/customers/").status_code == 401


def test_the_job_must_be_named_and_exist(post):
    assert post("points", TABLE) == (400, {"detail": "for: This field is required."})
    assert post("points", TABLE, {"for": 999}) == (400, {"detail": "There is no job with the id 999."})


def test_a_file_that_is_too_large_even_if_only_unpacked(post):
    content, packed = b"1" * (MAX_BYTES + 1), io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet1.xml", content)
    assert post("customers", content) == (413, {"detail": "The file is larger than the limit of 50 MB."})
    assert post("customers", packed.getvalue())[1]["detail"].startswith("Unpacked, the file is larger")


def test_the_schema_describes_each_kind_with_its_options(imports, client):
    schema = client.get("/api/v1/schema/?format=json").json()
    assert {f"/api/v1/imports/{kind}/" for kind in KINDS} <= schema["paths"].keys()
    form = schema["components"]["schemas"]["CertificateValuesImportRequest"]
    assert (form["required"], form["properties"]["file"]["format"]) == (["file", "for"], "binary")
    assert {"sign", "k", "preview"} <= form["properties"].keys()
