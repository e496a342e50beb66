"""What the tests of tokens and of time stamps share."""

import io
import subprocess
import sys
from datetime import timedelta

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from django.apps import apps
from django.contrib.sessions.models import Session
from django.core import serializers
from django.core.files.uploadedfile import SimpleUploadedFile
from django.core.management import call_command
from django.core.signals import got_request_exception
from django.utils import timezone
from django.views.debug import ExceptionReporter

from tests.guards.browsing import Browser
from tests.support import program

PASSWORD, PAGE = "a long test phrase", "/signing-key/"
DER, PEM = serialization.Encoding.DER, serialization.Encoding.PEM


def administrator(lab):
    lab.admin.set_password(PASSWORD)
    lab.admin.save()
    return Browser(lab.admin)


def certified(key, name, issuer, *extensions, days=400):
    subject, start = x509.Name.from_rfc4514_string(f"CN={name}"), timezone.now() - timedelta(1)
    builder = x509.CertificateBuilder(
        issuer[1].subject,
        subject,
        key.public_key(),
        x509.random_serial_number(),
        start,
        start + timedelta(days),
    )
    for extension in extensions:
        builder = builder.add_extension(extension, critical=True)
    return builder.sign(issuer[0], hashes.SHA256())


def pkcs8(key, encoding):
    return key.private_bytes(encoding, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())


def as_file(*certificates):
    return SimpleUploadedFile("c.pem", b"".join(each.public_bytes(PEM) for each in certificates))


def verified(*arguments):
    output = io.StringIO()
    call_command("verify", *map(str, arguments), stdout=output)
    return output.getvalue()


def poppler_accepts(path):
    report = subprocess.run([program("pdfsig"), "-no-ocsp", "-nocert", path], capture_output=True, text=True)
    return all(line in report.stdout for line in ("Signature is Valid", "Total document signed"))


def all_that_is_kept(folder):
    """Every row of the database, and every file of the lab."""
    rows = [serializers.serialize("json", model._default_manager.all()) for model in apps.get_models()]
    sessions = [str(session.get_decoded()) for session in Session.objects.all()]
    files = [file.read_text("latin-1") for file in folder.rglob("*") if file.is_file()]
    return "\n".join([*rows, *sessions, *files])


def error_report(form, **typed):
    """What Django would mail to its administrators, with the variables of every frame."""
    reports = []

    def report(request, **_):
        reports.append(ExceptionReporter(request, *sys.exc_info()).get_traceback_html())

    form.browser.raise_request_exception = False
    got_request_exception.connect(report)
    try:
        assert form.send(**typed).status_code == 500
    finally:
        got_request_exception.disconnect(report)
    return reports[0]
