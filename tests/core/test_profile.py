"""The lab's profile and logo."""

import hashlib
import io
import random

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from PIL import Image

from core import audit
from core.logo import read_logo
from core.models import Lab
from tests.support import words

PROFILE = {"name": "Typed Name", "address": "1 Test Street", "time_zone": "Asia/Tokyo", "mains_frequency": 50}


def saved(image, kind="PNG", **options):
    file = io.BytesIO()
    image.save(file, kind, **options)
    return file.getvalue()


def post(client, content):
    return client.post("/lab/", PROFILE | {"new_logo": SimpleUploadedFile("logo.png", content)})


def test_a_logo_is_redrawn_upright_and_small_audited_and_removable(lab, as_):
    exif, client = Image.Exif(), as_("admin")
    exif.update({0x0112: 6, 0x010E: "a private remark"})  # to be turned a quarter; a description
    post(client, saved(Image.new("CMYK", (500, 3000)), "JPEG", exif=exif) + b"<script>")
    png = client.get("/lab/logo.png").content
    image = Image.open(io.BytesIO(png))
    assert (image.format, image.size) == ("PNG", (900, 150))
    assert b"private" not in png
    assert b"<script>" not in png
    assert audit.history(Lab.current())[0].after == {"logo, SHA-256": hashlib.sha256(png).hexdigest()}
    client.post("/lab/", PROFILE)
    assert Lab.current().logo == png
    client.post("/lab/", PROFILE | {"remove_logo": "on"})
    assert (Lab.current().logo, audit.history(Lab.current())[0].action) == (b"", "logo removed")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (lambda: b"<svg xmlns='http://www.w3.org/2000/svg'/>", "Export an SVG"),
        (lambda: saved(Image.linear_gradient("L"))[:200], "damaged"),
        (lambda: saved(Image.new("L", (9, 9)), "TIFF"), "no PNG"),
        (lambda: saved(Image.new("1", (6000, 5000))), "million pixels"),
        (lambda: bytes(5_000_001), "larger than 5 MB"),
    ],
)
def test_a_bad_logo_is_refused_and_what_was_typed_is_kept(lab, as_, content, cause):
    page = post(as_("admin"), content())
    assert cause in words(page)
    assert 'value="Typed Name"' in page.text
    assert (Lab.current().name, Lab.current().logo) == ("Test Lab", b"")


def test_transparency_and_deep_grey_survive_and_noise_stays_bounded():
    def pixel(image):
        return Image.open(io.BytesIO(read_logo(saved(image)))).getpixel((0, 0))

    assert pixel(Image.new("RGBA", (9, 9), (10, 20, 30, 128))) == (10, 20, 30, 128)
    assert pixel(Image.new("I;16", (9, 9), 0x8000)) == (128, 128, 128, 255)
    noise = Image.frombytes("RGBA", (900, 300), random.Random(1).randbytes(900 * 300 * 4))
    assert len(read_logo(saved(noise))) < 300_000


def test_the_time_zone_is_a_choice(lab, as_):
    assert ">Belgrade, Europe<" in as_("admin").get("/lab/").text
    assert "valid choice" in words(as_("admin").post("/lab/", PROFILE | {"time_zone": "Europe/Atlantis"}))
