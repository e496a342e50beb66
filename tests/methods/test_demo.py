"""`etalon demo --once`, as a real process. One test, so that it runs once however the suite is split."""

import io
import json
from decimal import Decimal
from math import hypot
from pathlib import Path

import pytest
from django.core.management import call_command
from pyhanko.pdf_utils.reader import PdfFileReader

from certificates import own_standards
from certificates.dcc import embedded
from certificates.verification import results_in
from core.models import Lab, User
from core.quantities import read_quantity
from instruments.models import Instrument, InstrumentModel
from tests.certificates import dccs
from tests.installation import REDIS
from tests.support import pdf_text

# The error of the demo's simulated device, as a share of the value.
ERRORS = {
    "meter-direct": -60e-6,
    "source-direct": -70e-6,
    "current-shunt": -70e-6,
    "ac-voltage-standard": 4e-6,
    "ac-current-transfer": -70e-6,
    "meter-transfer": 45e-6,
    "square-wave": -395e-6,  # 400 µV/V high, less 50 Ω against 10 MΩ
    "low-current-direct": 450e-6,
    "low-current-gain": 450e-6,
    "low-current-ulca": 450e-6,
    "high-resistance": -0.03,
}


def points_in(path):
    return results_in(PdfFileReader(io.BytesIO(path.read_bytes())))["points"]


def type_b(points, method, applied, frequency=None):
    place = (method, applied, frequency)
    (point,) = [each for each in points if (each["method"], each["applied"], each["frequency"]) == place]
    return hypot(*(each["contribution"] for each in point["result"]["contributions"] if each["type"] == "B"))


def returned(pdf, by):
    """What the import makes of a certificate, with each choice where one point has several results."""
    device = results_in(PdfFileReader(io.BytesIO(pdf)))["device"]
    model, _ = InstrumentModel.objects.get_or_create(
        maker=device["maker"], name=device["type"], kind=device["kind"]
    )
    standard, _ = Instrument.objects.get_or_create(
        number=device["number"], model=model, serial=device["serial"]
    )
    previews = [dccs.previewed(standard, pdf, by, twin=choice) for choice in "01"]
    assert not any(each.answers.open for each in previews)
    return {dccs.whole(entry.record) for each in previews for entry in each.entries}, previews[0]


def check_dccs(paths):
    by = User.objects.create(username="importer", is_technician=True)
    Lab.objects.create(pk=1, name="Test Lab", is_demo=True)
    for path in paths:
        pdf, points = path.read_bytes(), points_in(path)
        (content,) = embedded.named(embedded.opened(pdf), "dcc.xml")
        if dccs.SCHEMAS:
            dccs.validate(content)
        for key, at in (("error", "si:value"), ("U", "/si:valueExpandedMU")):
            stated = dccs.texts(content, f"//*[starts-with(@refType, '{dccs.ERROR}')]/si:real/{at}")
            assert list(map(Decimal, stated)) == [read_quantity(each["printed"][key]).si for each in points]
        values, preview = returned(pdf, by)
        assert values == {dccs.whole(own_standards._value(None, point, "both")) for point in points}, path
        assert ["simulated" in str(each) for each in preview.faults] == [True] * points[0]["simulated"]


def test_the_demo_issues_a_certificate_by_each_method(installation, db):
    done = installation.run("etalon", "demo", "--once", "--json")
    assert (done.returncode, done.stderr) == (0, "")
    report = json.loads(done.stdout)
    assert set(report["users"]) == {"technician", "quality", "admin"}
    assert (installation.data / "demo" / "worker.log").exists() == bool(REDIS)
    *simulated, published = map(Path, report["certificates"])

    assert [points_in(path)[0]["method"] for path in simulated] == list(ERRORS)
    points = [point for path in simulated for point in points_in(path)]
    for point in points:
        error = ERRORS[point["method"]] * float(point["applied"])
        assert point["result"]["value"] == pytest.approx(error, rel=0, abs=point["result"]["U"]), point[
            "method"
        ]
        assert all(reading["simulated"] for reading in point["readings"])
    assert round(type_b(points, "source-direct", "1") * 1e6, 2) == 76.60
    assert round(type_b(points, "current-shunt", "1") * 1e6, 2) == 18.02
    assert round(type_b(points, "ac-current-transfer", "0.05", "1000") / 0.05 * 1e6, 2) == 26.14
    texts = dict(zip(ERRORS, (pdf_text(path.read_bytes()) for path in simulated), strict=True))
    assert all("SIMULATED" in text for text in texts.values())
    deviating = [method for method, text in texts.items() if "Deviations from the method: none" not in text]
    assert deviating == ["ac-voltage-standard"]

    text, (point,) = pdf_text(published.read_bytes()), points_in(published)
    assert ("DEMONSTRATION" in text, "SIMULATED" in text) == (True, False)
    figures = [
        round(point["result"][key] * 1e6, digits) for key, digits in (("value", 1), ("u", 2), ("U", 1))
    ]
    assert figures == [-169.7, 63.26, 126.5]

    check_dccs([*simulated, published])

    for path in simulated:
        call_command("verify", str(path), "--trust", report["trust"], stdout=(said := io.StringIO()))
        assert "All agree." in said.getvalue()
    # With no lab and no database at hand.
    installation.env |= {"ETALON_DATA": str(installation.folder / "absent"), "DATABASE_URL": ""}
    assert installation.run("etalon", "verify", published, "--trust", report["trust"]).returncode == 0
    (installation.folder / "longer.pdf").write_bytes(published.read_bytes() + b"\n")
    failed = installation.run("etalon", "verify", "longer.pdf")
    assert (failed.returncode, "added after signing" in failed.stderr) == (1, True)
    assert "Traceback" not in failed.stderr
    assert not (installation.folder / "absent").exists()
