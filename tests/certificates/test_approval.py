import threading
from decimal import Decimal as D

import pytest
from django.core.exceptions import PermissionDenied
from django.db import connection
from django.urls import reverse

from certificates import issuing, services
from certificates.models import Certificate
from core.models import Lab
from core.refusal import Refusal
from instruments.models import CertificateValue, Customer
from tests.support import add_value, seen, settled, words


def test_approval_takes_a_quality_manager_who_did_not_work_on_the_job(lab, submitted, as_):
    with pytest.raises(PermissionDenied):
        services.approve(submitted.pk, seen(submitted), by=lab.technician)
    lab.technician.is_quality_manager = True
    lab.technician.save()
    with pytest.raises(Refusal, match="second person"):
        services.approve(submitted.pk, seen(submitted), by=lab.technician)
    assert "Approve and issue" not in words(
        as_("technician").get(reverse("certificates:review", args=[submitted.pk]))
    )


def test_an_approval_covers_only_what_the_reviewer_saw(lab, submitted):
    shown = seen(submitted)
    add_value(lab, replacing=lab.value, expanded=D("30e-6"))
    with pytest.raises(Refusal, match="still being calculated"):
        services.approve(submitted.pk, shown, by=lab.quality)
    settled(submitted)
    with pytest.raises(Refusal, match="changed since you opened the review"):
        services.approve(submitted.pk, shown, by=lab.quality)
    assert settled(submitted).state == "in_review"
    assert services.approve(submitted.pk, seen(submitted), by=lab.quality).number.endswith("-0001")


def test_a_record_changed_behind_the_services_back_stops_approval(lab, submitted):
    CertificateValue.objects.update(expanded=D("1e-6"))
    with pytest.raises(Refusal, match="records have changed"):
        services.approve(submitted.pk, seen(submitted), by=lab.quality)


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda: Lab.objects.update(address=""), "name and address"),
        (lambda: Customer.objects.update(name="校"), r"U\+6821"),
    ],
)
def test_what_could_not_be_printed_is_refused_before_it_is_frozen(lab, submitted, spoil, cause):
    spoil()
    with pytest.raises(Refusal, match=cause):
        services.approve(submitted.pk, seen(submitted), by=lab.quality)
    assert settled(submitted).state == "in_review"


def at_once(action, count=3):
    start, outcomes = threading.Barrier(count), []

    def attempt():
        start.wait()
        try:
            outcomes.append(action())
        except Exception as error:
            outcomes.append(error)
        finally:
            connection.close()

    threads = [threading.Thread(target=attempt) for _ in range(count)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    return outcomes


@pytest.mark.django_db(transaction=True)
def test_clicks_and_workers_that_race_make_one_certificate(lab, submitted, trust):
    shown = seen(submitted)
    outcomes = at_once(lambda: services.approve(submitted.pk, shown, by=lab.quality))
    assert sorted(type(outcome).__name__ for outcome in outcomes) == ["Certificate", "Refusal", "Refusal"]
    pk = Certificate.objects.get().pk
    assert at_once(lambda: issuing.issue(pk)) == [None] * 3
    certificate = Certificate.objects.get()
    assert list(certificate.path.parent.iterdir()) == [certificate.path]
    assert services.stored_pdf(certificate).startswith(b"%PDF")
