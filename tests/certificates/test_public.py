"""The public page of a certificate."""

import re
from hashlib import sha256

import pytest
from django.core.files import uploadedfile
from django.core.files.uploadedfile import SimpleUploadedFile
from django.test import Client
from django.urls import reverse

from certificates.models import Certificate
from certificates.public import uploads
from certificates.services import PUBLIC_PATH
from core.models import AuditEntry, Lab
from tests.certificates.handing import WHY, another, reworded, supersede, withdraw
from tests.support import force, words


def page(certificate):
    return reverse("verify", args=[certificate.token])


def compare(certificate, content):
    """As a browser posts from a page that sends no referrer."""
    stranger, file = Client(enforce_csrf_checks=True), SimpleUploadedFile("mine.pdf", content)
    return stranger.post(page(certificate), {"file": file}, headers={"Origin": "null", "Accept": "text/html"})


def test_it_says_who_issued_what_and_when_and_nothing_of_the_customer(lab, issued, as_):
    issued = reworded(issued, order="PO-4711")
    Lab.objects.update(name="Renamed since")
    response = Client().get(page(issued))
    assert page(issued) == f"{PUBLIC_PATH}{issued.token}/"
    digest = sha256(issued.path.read_bytes()).hexdigest()
    for wanted in (f"{issued.number} Valid", "Issued by Test Lab", f"Date of issue {lab.today}", digest):
        assert wanted in words(response)
    for private in ("Test Customer", "3458A", "M-1", "PO-4711", "J-20", "1.9998", "Test Quality", "Renamed"):
        assert private not in response.text
    assert as_("quality").get(page(issued)).content == response.content


def test_it_needs_only_its_own_path_and_static_files_and_leaves_no_trace(issued):
    entries = AuditEntry.objects.count()
    for response in (Client().get(page(issued)), compare(issued, b"x"), Client().get("/verify/x/")):
        links = re.findall(r'(?:href|src|action)="([^"]*)"', response.text)
        assert {link for link in links if not link.startswith("/static/")} <= {"#compare"}
        assert (response["Cache-Control"], response["Referrer-Policy"]) == ("no-store", "no-referrer")
        assert ("noindex" in response["X-Robots-Tag"], list(response.cookies)) == (True, [])
    assert AuditEntry.objects.count() == entries


def test_unknown_and_unsigned_get_the_same_answer(issued):
    unsigned = another(issued, "C-2", is_signed=False)
    paths = [
        unsigned.token + "/",
        "a" * 32 + "/",
        issued.token[:-1] + "/",
        f"{issued.pk}/",
        issued.number,
        "",
        "a/b",
    ]
    answers = [ask(PUBLIC_PATH + path) for path in paths for ask in (Client().get, Client().post)]
    assert {(each.status_code, each.content) for each in answers} == {(404, answers[0].content)}
    assert "Kalibrierschein nicht gefunden" in words(answers[0])


def test_capitals_and_a_lost_slash_do_no_harm(issued):
    assert issued.number in words(Client().get(PUBLIC_PATH + issued.token.upper()))


def test_a_superseded_one_names_its_successor_but_neither_address_nor_reason(issued):
    successor = supersede(issued)
    for response in (Client().get(page(issued)), compare(issued, successor.path.read_bytes())):
        assert "Superseded This certificate is no longer valid. Certificate C-NEW replaces it" in words(
            response
        )
        assert (successor.token in response.text, WHY in words(response)) == (False, False)


def test_the_true_file_of_a_withdrawn_one_does_not_pass_for_valid(issued):
    withdraw(issued)
    response = compare(issued, issued.path.read_bytes())
    assert "Withdrawn The laboratory has withdrawn" in words(response)
    assert f"unchanged. Certificate {issued.number} is withdrawn" in words(response)
    assert ("good" in response.text, WHY in words(response)) == (False, False)


def test_a_file_is_told_from_one_that_differs_in_a_bit(issued):
    pdf, stranger = issued.path.read_bytes(), another(issued, "C-OTHER")
    assert "The file is this certificate, unchanged." in words(compare(issued, pdf))
    for other in (pdf[:-1] + bytes([pdf[-1] ^ 1]), pdf + b"\n", stranger.path.read_bytes()):
        said = words(compare(issued, other))
        assert "The file is not this certificate as it was issued." in said
        assert (sha256(other).hexdigest() in said, "C-OTHER" in said) == (True, False)


def test_an_earlier_or_later_certificate_is_told_as_such_with_its_own_standing(issued):
    second = supersede(issued, "C-2")
    third = supersede(second, "C-3")
    for at, file, wanted in (
        (issued, second, "the later certificate C-2, unchanged. Certificate C-2 is superseded"),
        (issued, third, "the later certificate C-3, unchanged. Certificate C-3 is valid."),
        (third, issued, f"the earlier certificate {issued}, unchanged. Certificate {issued} is superseded"),
    ):
        assert wanted in words(compare(at, file.path.read_bytes()))


def test_no_upload_reaches_the_disk_and_an_empty_or_too_large_one_is_refused(issued, monkeypatch):
    monkeypatch.delattr(uploadedfile, "tempfile")
    largest = bytes(uploads.MAX_BYTES)
    force(Certificate.objects, sha256=sha256(largest).hexdigest())
    assert "The file is this certificate" in words(compare(issued, largest))
    assert "larger than 20 MB, and was not compared" in words(compare(issued, largest + b"1"))
    assert "No file came" in words(compare(issued, b""))
    assert "No file came" in words(Client().post(page(issued), {"file": "text"}))


@pytest.mark.parametrize(("code", "valid", "day"), [("de", "Gültig", "%d.%m.%Y"), ("sr", "Важеће", "%Y.")])
def test_it_is_in_the_certificates_language_and_owns_to_a_simulation(lab, issued, code, valid, day):
    issued = reworded(issued, language=code, simulated=True, lab={"name": "<i>Lab</i>"})
    response = compare(issued, b"x")
    assert f'<html lang="{code}">' in response.text
    for wanted in (
        valid,
        lab.today.strftime(day),
        "<i>Lab</i>",
        "Simuliert" if code == "de" else "Симулирано",
    ):
        assert wanted in words(response)
    assert not re.search(r"\b(the|of|is|file)\b", words(response))


def test_a_scan_into_the_search_box_opens_the_certificates_own_page(issued, as_):
    client, printed = as_("technician"), f"https://public.example/lab{page(issued)}"
    for scanned in (printed, "]Q1" + printed.upper(), page(issued).rstrip("/")):
        assert client.get("/search/", {"q": scanned})["Location"] == issued.get_absolute_url()
    assert "another site" in words(client.get("/search/", {"q": f"https://other.example/verify/{'a' * 32}/"}))
