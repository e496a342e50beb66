"""The search box, typed into and scanned into."""

import re

import pytest

from core import matching
from instruments.models import Customer, Instrument
from instruments.models.equipment import Contact
from jobs.models import Job
from tests.support import words


@pytest.fixture
def find(as_):
    client = as_("technician")
    return lambda text, **more: client.get("/search/", {"q": text, **more})


def test_each_kind_of_number_and_name_goes_straight_to_its_record(lab, job, issued, find):
    Job.objects.update(order="PO 4500-17")
    Instrument.objects.filter(pk=lab.device.pk).update(serial="MY 45-001")
    Customer.objects.update(name="Müller Prüftechnik")
    Contact.objects.create(
        customer=lab.customer, name="Набавка", email="desk@example.org", telephone="011 22-33"
    )
    leads = {
        job: [job.number, job.number.lower().replace("-", " "), "po450017"],
        issued: [issued.number],
        lab.device: ["m-1", "my45001", "MY–45 001"],
        lab.customer: ["MÜLLER PRÜFTECHNIK", "muller pruftechnik", "НАБАВКА", "Desk@Example.org", "0112233"],
        lab.calibration: ["k-1"],
    }
    for record, texts in leads.items():
        for text in texts:
            assert find(text).get("Location") == record.get_absolute_url(), text


def test_what_a_scanner_adds_is_taken_off(job, find):
    number, page = job.number, job.get_absolute_url()
    for text in (
        f"]C0{number}\r\n",
        f"\x02{number}\x1d\x03",
        f"]Q2\\000026{number}",
        f"*{number}*",
        f"\ufeff{number.swapcase()}\t",
        page,
        f"]Q1http://testserver{page}",
        f"HTTPS://TESTSERVER:8443{page.upper().rstrip('/')}",
        f"http://testserver/search/?q={number}",
        f"HTTP://TESTSERVER/SEARCH/?Q={number}",
        f"/search/?q={number}",
    ):
        assert find(text).get("Location") == page, text


@pytest.mark.parametrize(
    "form",
    [
        "https://other.example{}",
        "//other.example{}",
        "http://testserver@other.example{}",
        "http://testserver.other.example{}",
        "http://{}",
        "http://other.example/search/?q=M-1",
        "http://testserver/accounts/login/?next=//other.example",
        "http://testserver//other.example{}",
        "http://[{}",
    ],
)
def test_no_other_address_opens_a_record_or_leads_off_the_site(job, find, form):
    response = find(form.format(job.get_absolute_url()))
    assert response.status_code == 200
    assert re.search("another site|none of its records|cannot be read", words(response))


def test_a_number_that_two_records_bear_shows_both(lab, job, find):
    Job.objects.update(order="M1")
    page = find("m1")
    assert (page.status_code, page.text.count('class="chosen"')) == (200, 2)


def test_the_very_spelling_settles_between_numbers_that_differ_in_dashes(lab, find):
    one, other = (
        Instrument.objects.create(number=f"X{at}", model=lab.meter, serial=at) for at in ("12-3", "1-23")
    )
    assert [find(each.serial)["Location"] for each in (one, other)] == [
        each.get_absolute_url() for each in (one, other)
    ]
    assert find("123").text.count('class="chosen"') == 2


def test_parts_and_several_words_give_groups(lab, job, find):
    assert re.findall("<h2>(.*?)</h2>", find("test cust").text) == ["Instruments", "Customers", "Jobs"]
    assert re.findall("<h2>(.*?)</h2>", find("3458a").text) == ["Models", "Instruments"]
    assert "M-1" in words(find("customer 3458"))
    assert "Nothing matches" in words(find("customer 5730"))


def test_a_group_cut_short_leads_to_the_whole(lab, find):
    Instrument.objects.bulk_create(
        Instrument(number=f"N{at:02}", model=lab.meter, serial=f"ZZ{at}") for at in range(60)
    )
    assert "The first 8. All instruments that match" in words(find("zz"))
    last = words(find("zz", **{"in": "instruments", "page": 2}))
    assert ("51 to 60 of 60" in last, "N59" in last, "N49" in last) == (True, True, False)


def test_signs_stand_for_themselves(lab):
    signs = [*"*?[]^\\%_.+($-'", "[a]", "ß"]
    Customer.objects.bulk_create(Customer(name=f"x{sign}y", address="Road") for sign in signs)
    for sign in signs:
        for condition in (matching.holding, matching.named):
            found = Customer.objects.filter(condition(f"X{sign}Y", ["name"]))
            assert [each.name for each in found] == [f"x{sign}y"]


def test_nonsense_is_harmless(job, find):
    for text in (
        "",
        "\0",
        "a\0b",
        "a" * 100_000,
        "a " * 5000,
        "---",
        "/",
        "/\\other.example",
        "/jobs/" + "9" * 5000,
        "<b>x",
    ):
        response = find(text)
        assert response.status_code in (200, 302)
        assert response.get("Location", "/jobs/").startswith("/jobs/")
        assert "<b>" not in response.text
