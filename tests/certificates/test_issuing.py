import subprocess
from datetime import timedelta
from decimal import Decimal as D

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import rsa
from cryptography.hazmat.primitives.serialization import pkcs12
from django.core.cache import cache
from django.urls import reverse
from django.utils import timezone

from certificates import dcc, issuing, services
from certificates.models import Certificate
from core import audit
from core.models import Lab, User
from instruments.models import Customer
from jobs import point_entry, workflow
from jobs.models import Job
from labsite.tasks import sweep
from tests import support
from tests.guards.browsing import Browser
from tests.support import PUBLISHED, add_row, add_value, issue, measure, pdf_text, program, settled, words


def test_the_certificate_states_what_an_assessor_looks_for(lab, issued):
    text = pdf_text(services.stored_pdf(issued))
    for wanted in (
        "Calibration certificate",
        "Test Lab 1 Test Street",
        "Test Customer 2 Test Road",
        "HP 3458A Serial number M1",
        f"Date of receipt {issued.job.received_on} Date of calibration {lab.today}",
        "Test Technician Test Quality Manager",
        "procedure meter-direct, version 1",
        "22.5 °C to 23.5 °C",
        "Fluke 5730A (STD-1) S1 K-1 Institute",
        "95.45 %",
        "10 V 2 V 1 kHz 1.99983 V −0.17 mV 0.13 mV 63 µV/V 2.00",
        "relate only to the item",
        f"Certificate {issued.number} Page 1 of 2",
        f"End of certificate — Certificate {issued.number} Page 2 of 2",
    ):
        assert wanted.replace(" ", "") in text.replace(" ", ""), wanted
    for unwanted in ("due", "ppm", "demonstration.", "simulated", "draft"):
        assert unwanted not in text.lower().replace("etalon demonstration lab.", "")


def test_a_demo_labs_certificate_says_so_on_every_page(lab, submitted, trust):
    Lab.objects.update(is_demo=True)
    assert pdf_text(services.stored_pdf(issue(lab, submitted))).count("DEMONSTRATION") == 2


def test_too_few_readings_are_stated_as_a_deviation(lab, job, point, trust):
    measure(lab, point, PUBLISHED[:6])
    workflow.submit(job.pk, by=lab.technician)
    assert "Point 1 rests on 6 readings in place of 10." in pdf_text(services.stored_pdf(issue(lab, job)))


def test_poppler_accepts_the_signature(issued):
    report = subprocess.run(
        [program("pdfsig"), "-no-ocsp", "-nocert", issued.path], capture_output=True, text=True
    )
    for line in ("Signature is Valid", "Total document signed", "ETSI.CAdES.detached"):
        assert line in report.stdout


def test_users_text_stays_text(lab, submitted, trust):
    hostile = '<img src="file:///etc/hostname"> {{ x }} </style> Ђорђе'
    Customer.objects.update(name=hostile)
    assert hostile in pdf_text(services.stored_pdf(issue(lab, submitted)))


def test_later_changes_and_later_tasks_leave_an_issued_certificate_alone(lab, issued, measured, as_):
    pdf = issued.path.read_bytes()
    add_value(lab, replacing=lab.value, expanded=D("30e-6"))
    issuing.issue(issued.pk)
    assert settled(measured).budget == measured.budget
    assert as_("technician").get(reverse("certificates:pdf", args=[issued.pk])).content == pdf


def test_a_stored_file_that_was_altered_is_not_handed_out(issued, as_):
    issued.path.write_bytes(issued.path.read_bytes() + b" ")
    response = as_("quality").get(reverse("certificates:pdf", args=[issued.pk]), follow=True)
    assert "not the one that was stored" in words(response)


def test_a_draft_is_marked_and_unsigned(submitted, as_):
    pdf = as_("quality").get(reverse("certificates:draft", args=[submitted.pk])).content
    assert "draft, not valid" in pdf_text(pdf)
    assert b"/ByteRange" not in pdf


def rsa_key(days):
    key = rsa.generate_private_key(65537, 2048)
    name, start = x509.Name.from_rfc4514_string("CN=RSA lab"), timezone.now() - timedelta(10)
    builder = x509.CertificateBuilder(name, name, key.public_key(), 7, start, start + timedelta(days))
    return key, builder.sign(key, hashes.SHA256())


def bundle(days):
    return pkcs12.serialize_key_and_certificates(b"lab", *rsa_key(days), None, serialization.NoEncryption())


def use_expired_key(settings):
    settings.SIGNING_PASSPHRASE_FILE.unlink()
    settings.SIGNING_KEY.write_bytes(bundle(5))


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda settings: settings.SIGNING_KEY.unlink(), "installs a key"),
        (
            lambda settings: settings.SIGNING_PASSPHRASE_FILE.write_text("wrong"),
            "does not hold its passphrase",
        ),
        (use_expired_key, "so not today"),
        (lambda settings: (settings.DATA_DIR / "certificates").touch(), "cannot be stored"),
    ],
)
def test_a_failed_signing_says_why_and_is_made_good_later(lab, submitted, trust, settings, as_, spoil, cause):
    spoil(settings)
    certificate = issue(lab, submitted)
    assert Job.objects.get().state == "approved"
    response = as_("quality").get(reverse("certificates:pdf", args=[certificate.pk]), follow=True)
    assert cause in words(response)

    for file in (settings.SIGNING_PASSPHRASE_FILE, settings.DATA_DIR / "certificates"):
        file.unlink(missing_ok=True)
    settings.SIGNING_KEY.write_bytes(bundle(20))
    assert "signed by RSA lab" in pdf_text(services.stored_pdf(settled(certificate)))
    assert Job.objects.get().state == "issued"


@pytest.fixture
def queued(monkeypatch):
    """The certificates for which a worker was woken."""
    found = []

    def wake(task, *arguments):
        if task == "certificates.issue":
            found.extend(arguments)

    for module in ("labsite.tasks", "certificates.keys.services"):
        monkeypatch.setattr(f"{module}.wake", wake)
    cache.clear()
    return found


def test_try_again_wakes_the_worker_once_and_the_number_stays(lab, submitted, trust, settings, queued):
    aside = settings.SIGNING_KEY.rename(settings.DATA_DIR / "aside")
    certificate = issue(lab, submitted)
    address = reverse("keys:try-again", args=[certificate.pk])
    assert address in Browser(lab.technician).get(submitted.get_absolute_url()).text
    nobody = Browser(User.objects.create(username="nobody"))
    assert "Try again" not in words(nobody.get(certificate.get_absolute_url()))
    nobody.handler.enforce_csrf_checks = False
    assert nobody.post(address).status_code == 403

    aside.rename(settings.SIGNING_KEY)
    first, second, late = (Browser(lab.quality).open(certificate.get_absolute_url()) for _ in range(3))
    assert "is being made and signed" in words(first.send(follow=True))
    second.send()
    assert queued == [certificate.pk]
    assert settled(certificate).number == certificate.number
    assert "issued in the meantime" in words(late.send(follow=True))
    assert [entry.action for entry in audit.history(certificate)][:3] == [
        "certificate issued",
        "signing tried again",
        "issue failed",
    ]


def test_the_sweep_is_quick_with_a_lost_message_and_patient_with_a_failure(lab, submitted, queued):
    certificate = services.approve(submitted.pk, support.seen(submitted), by=lab.quality)
    sweep()
    sweep()
    assert queued == [certificate.pk] * 2
    assert "no signing key" in settled(certificate).problem
    sweep()
    assert len(queued) == 2
    cache.clear()  # as when the pause has run out
    sweep()
    assert len(queued) == 3


def test_the_task_run_twice_gives_one_number_and_one_file(lab, submitted, trust, monkeypatch):
    """The second run overtakes the first, which has signed but not yet stored."""
    certificate = services.approve(submitted.pk, support.seen(submitted), by=lab.quality)
    sign, made = issuing._signed_pdf, []

    def overtaken(record, day):
        made.append(pdf := sign(record, day))
        if len(made) == 1:
            issuing.issue(record.pk)
        return pdf

    monkeypatch.setattr(issuing, "_signed_pdf", overtaken)
    issuing.issue(certificate.pk)
    issuing.issue(certificate.pk)
    assert len(set(made)) == len(made) == 2
    stored = Certificate.objects.get()
    assert (stored.number, stored.problem) == (certificate.number, "")
    assert list(stored.path.parent.iterdir()) == [stored.path]
    assert services.stored_pdf(stored) == made[1]
    assert audit.history(stored).filter(action="certificate issued").count() == 1


def test_one_signed_before_midnight_is_not_stored_after_it(lab, submitted, trust, monkeypatch):
    certificate = services.approve(submitted.pk, support.seen(submitted), by=lab.quality)
    with monkeypatch.context() as patch:
        patch.setattr(Lab, "today", lambda _: lab.today - timedelta(1))
        issuing.issue(certificate.pk)
    assert (Certificate.objects.get().issued_at, certificate.path.exists()) == (None, False)
    assert f"<dcc:issueDate>{lab.today}<".encode() in dcc.of_certificate(settled(certificate))


@pytest.mark.parametrize(
    ("applied", "readings", "indication", "error"),
    [
        # The mean, 2.000015 V, is a tie: alone it would round to 2.00002 V, against an error of +0.00 mV.
        ("2.00001", ["2.000014", "2.000016"] * 5, "2.00001 V", "0.00 mV"),
        ("2.0000123", ["2.000101", "2.000103"] * 5, "2.00010 V", "0.09 mV"),
        ("-2", ["-1.999831", "-1.999829"] * 5, "−1.99983 V", "0.17 mV"),
        ("0", ["-0.000003", "-0.000001"] * 5, "−2 µV", "−2 µV"),
    ],
)
def test_indication_and_error_agree_as_printed(lab, job, point, trust, applied, readings, indication, error):
    add_row(lab, function="DCV", frequency_from=None, frequency_to=None)
    for certified in (2, -2):
        add_value(lab, function="DCV", frequency=None, indicated=D(certified))
    point_entry.remove_point(point.pk, "DC only", by=lab.technician)
    wanted = support.point(applied, None, function="DCV", resolution=D("1e-6"))
    point_entry.add_points(job.pk, [wanted], by=lab.technician)
    measure(lab, wanted, readings)
    workflow.submit(job.pk, by=lab.technician)
    certificate = issue(lab, job)
    printed = certificate.snapshot["points"][0]["printed"]
    assert [printed[key].replace("\u00a0", " ") for key in ("indication", "error")] == [indication, error]
    assert certificate.issued_at
