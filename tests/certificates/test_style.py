"""A lab's own numbers and wording."""

import re
import threading
from datetime import date, timedelta

import pytest
from django.core.exceptions import PermissionDenied
from django.db import connection, transaction
from django.urls import reverse

from certificates import services as certificates
from certificates import snapshot
from certificates.models import Certificate, Series, Style, Wording
from certificates.style import services
from core import audit
from core.refusal import Refusal
from jobs import point_entry, workflow
from jobs.models import Job
from tests import support
from tests.support import pdf_text, words


def set_pattern(lab, pattern, first=None):
    services.save_style(Style(number_pattern=pattern), first=first, by=lab.admin)


def number(lab, job, day=date(2031, 4, 5)):
    with transaction.atomic():
        taken = services.take_number(day)
        Certificate.objects.create(
            number=taken, job=job, approved_by=lab.quality, approved_at=job.entered_at, snapshot={}
        )
    return taken


def test_each_series_counts_on_from_where_it_was(lab, job):
    numbers = [number(lab, job), number(lab, job, date(2032, 1, 1))]
    for pattern in ("УЕ {N}/{YY}.{MM}", "C-{YYYY}-{NN}", "C-2031-{NNNN}"):
        set_pattern(lab, pattern)
        numbers.append(number(lab, job))
    assert numbers == ["C-2031-0001", "C-2032-0001", "УЕ 1/31.04", "C-2031-02", "C-2031-0003"]


def test_a_number_that_another_pattern_spelt_is_not_given_twice(lab, job):
    set_pattern(lab, "A1{N}")
    assert number(lab, job) == "A11"
    set_pattern(lab, "a{N}", first=10)
    assert [number(lab, job), number(lab, job)] == ["a10", "a12"]
    with pytest.raises(Refusal, match="up to 12"):
        set_pattern(lab, "a{N}", first=50)


def test_a_failed_approval_uses_no_number_up(lab, job):
    with transaction.atomic():
        services.take_number(date(2031, 1, 1))
        transaction.set_rollback(True)
    assert number(lab, job) == "C-2031-0001"


@pytest.mark.parametrize(
    "pattern",
    ["C", "{N}{N}", "../{N}", "C\\{N}", "{N}%2F", "{MM}-{N}", "{year}{N}", "<b>{N}", "試{N}", "{N}\n1"],
)
def test_a_pattern_that_would_not_do_is_refused(lab, pattern):
    with pytest.raises(Refusal, match="Number pattern"):
        set_pattern(lab, pattern)


def test_a_number_with_a_slash_has_a_file_of_its_own(lab, submitted, trust, as_, settings):
    set_pattern(lab, "K/../{N}")
    certificate = support.issue(lab, submitted)
    assert list((settings.DATA_DIR / "certificates").iterdir()) == [certificate.path]
    assert certificate.path != Certificate(number="K-..-1").path
    response = as_("quality").get(reverse("certificates:pdf", args=[certificate.pk]))
    assert 'filename="K-..-1.pdf"' in response["Content-Disposition"]
    assert "Certificate K/../1 Page 1" in pdf_text(response.content)


def another_in_review(lab):
    job = Job(
        device=lab.device, procedure=lab.procedure, received_on=lab.today - timedelta(5), condition="Good"
    )
    workflow.receive(job, {"calibrator": lab.standard}, by=lab.technician)
    point_entry.add_points(job.pk, [support.point()], by=lab.technician)
    workflow.change(job.pk, support.CONDITIONS, by=lab.technician)
    support.measure(lab, job.points.get())
    workflow.submit(job.pk, by=lab.technician)
    return job


@pytest.mark.django_db(transaction=True)
def test_approvals_that_race_each_other_and_a_new_pattern_leave_no_gap(lab, submitted):
    seen = {job.pk: support.seen(job) for job in (submitted, *(another_in_review(lab) for _ in range(3)))}
    acts = [lambda pk=pk: certificates.approve(pk, seen[pk], by=lab.quality) for pk in seen]
    acts.append(lambda: set_pattern(lab, "K/{N}"))
    start, errors = threading.Barrier(len(acts)), []

    def attempt(act):
        start.wait()
        try:
            act()
        except Exception as error:
            errors.append(error)
        finally:
            connection.close()

    threads = [threading.Thread(target=attempt, args=[act]) for act in acts]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    numbers = list(Certificate.objects.order_by("pk").values_list("number", flat=True))
    old = [f"C-{lab.today.year}-000{count}" for count in range(1, 5)]
    assert not errors
    assert numbers in [old[:cut] + [f"K/{count}" for count in range(1, 5 - cut)] for cut in range(5)]


def test_wording_is_audited_and_frozen_at_approval(lab, submitted, trust, as_):
    page, before = reverse("certificates:wording", args=["en"]), support.seen(submitted)
    as_("quality").post(page, {"remarks": "Keep it dry.", "footer": "Form 7"})
    assert audit.history(Style.current()).first().after == {"remarks": "Keep it dry.", "footer": "Form 7"}
    assert support.seen(submitted) != before
    certificate = certificates.approve(submitted.pk, support.seen(submitted), by=lab.quality)
    as_("admin").post(page, {"remarks": "Changed since."})
    text = pdf_text(support.settled(certificate).path.read_bytes())
    assert ("Remarks Keep it dry." in text, "Changed" in text) == (True, False)
    assert text.count("Form 7") == len(re.findall(r"Page \d of \d", text)) > 1


def test_the_preview_shows_what_is_typed_and_saves_nothing(lab, as_):
    browser = as_("quality")
    typed = {"introduction": "Unser eigener Satz.", "preview": ""}
    text = pdf_text(browser.post(reverse("certificates:wording", args=["de"]), typed).content)
    assert all(each in text for each in ("Test Lab", "Unser eigener Satz.", "MUSTER", "nur vollständig"))
    coming = browser.get(reverse("certificates:coming_number"), {"number_pattern": "K/{NNN}", "first": "41"})
    assert "gets the number K/041." in words(coming)
    assert not Wording.objects.exists()
    assert not Series.objects.exists()


def test_bad_settings_are_refused_beside_their_field_and_kept(lab, as_):
    response = as_("admin").post(reverse("certificates:wording", args=["sr"]), {"remarks": "試験"})
    assert "U+8A66" in response.context["form"].errors["remarks"][0]
    assert "試験</textarea>" in response.text
    assert as_("technician").get(reverse("certificates:style")).status_code == 403
    with pytest.raises(PermissionDenied):
        services.save_wording(Wording(language="en"), by=lab.technician)


def test_the_annex_follows_the_lab_unless_the_job_says_otherwise(lab, job, measured, as_):
    def has_annex(agreed):
        job.budget_annex = agreed
        return snapshot.take(job)["annex"]

    assert [has_annex(None), has_annex(True)] == [False, True]
    as_("admin").post(reverse("certificates:style"), {"number_pattern": "C{N}", "budget_annex": "on"})
    assert [has_annex(None), has_annex(False)] == [True, False]
