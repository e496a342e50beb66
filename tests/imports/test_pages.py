import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from instruments.models import Customer
from tests.support import words

URL = "/import/customers/"
TABLE = "Who\tAddress\n<script>Acme</script>\t1 Road"


@pytest.fixture
def client(imports, as_):
    return as_("technician")


def answered(response, **more):
    preview = response.context["preview"]
    answers = {f"answer:{key}": text for key, text in preview.settled.items()}
    return answers | {"ticket": response.context["ticket"], "seen": preview.fingerprint} | more


def test_a_column_is_named_and_only_what_was_seen_is_stored(client):
    first = client.post(URL, {"text": TABLE})
    assert "No column is known to hold “Name”" in words(first)
    second = client.post(URL, answered(first, store="yes") | {"answer:column=1": "name"})
    assert "Look at this one first" in words(second)
    assert ("<script>Acme" in second.text, Customer.objects.count()) == (False, 1)
    assert "Customers imported: 1 new" in words(client.post(URL, answered(second, store="yes"), follow=True))
    assert "nothing to store: 1 already on record" in words(client.post(URL, answered(second, store="yes")))
    assert Customer.objects.count() == 2


def test_a_preview_belongs_to_the_person_who_began_it(client, as_):
    shown = client.post(URL, {"text": TABLE.replace("Who", "Name")})
    assert "has run out" in words(as_("quality").post(URL, answered(shown, store="yes")))
    assert Customer.objects.count() == 1


@pytest.mark.parametrize(
    ("content", "said"),
    [
        (b"%PDF-1.7 x", "not a table"),
        (b"\x89PNG\r\n\x1a\n\0\0", "control character"),
        (b"PK\x03\x04x", "damaged"),
        (b"", "empty"),
    ],
)
def test_a_file_that_is_no_table_is_refused(client, content, said):
    assert said in words(client.post(URL, {"file": SimpleUploadedFile("a.csv", content)}))


def test_a_list_exports_what_its_search_found(client):
    Customer.objects.create(name="Other", address="1 Road\r\nTown")
    assert client.get("/customers/?q=other&export=csv").content.decode("utf-8-sig") == (
        'Name,Address,Contact,E-mail,Telephone\r\nOther,"1 Road\nTown",,,\r\n'
    )


def test_only_those_who_may_import_are_offered_it(client, as_, job):
    assert (URL in client.get("/customers/").text, URL in as_("admin").get("/customers/").text) == (
        True,
        False,
    )
    assert as_("admin").get(URL).status_code == 403
    assert as_("quality").get(f"/import/readings/?for={job.pk}").status_code == 403
    assert job.number in words(client.get("/import/readings/"))


@pytest.mark.parametrize(
    "url",
    [
        "/import/nothing/",
        "/import/points/?for=x",
        "/import/points/?for=9999",
        "/export/points.csv",
        "/export/customers.pdf",
    ],
)
def test_a_mangled_address_is_not_found(client, url):
    assert client.get(url).status_code == 404
