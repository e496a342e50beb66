"""The pages themselves."""

import base64
import io
import re
import subprocess

import pytest
from PIL import Image

from certificates import document, snapshot
from certificates.models import Wording
from certificates.style import sample
from core.models import Lab
from core.refusal import Refusal
from instruments.models import Customer
from jobs.models import Job
from tests.support import pdf_text, program


def example(count, code="en", **lab):
    lab = Lab(name="Лабораторија Пример", address="1 Test Street", **lab)
    return sample.certificate(lab, Wording(language=code), "K/7", list(sample.spots(count)), annex=False)


def poppler(name, pdf, *arguments):
    return subprocess.run(
        [program(name), *arguments], input=pdf, capture_output=True, check=True
    ).stdout.decode()


def test_of_500_points_each_row_appears_once_under_a_header_on_a_numbered_page():
    data = example(500, "sr")
    pdf = document.render(data)
    pages = poppler("pdftotext", pdf, "-layout", "-", "-").split("\f")[:-1]
    rows = []
    for number, page in enumerate(pages, 1):
        lines = ["".join(line.split()) for line in page.splitlines() if line.strip()]
        assert "ЛабораторијаПример" in "".join(lines[:2])
        assert lines[-1] == f"УверењеK/7Страна{number}од{len(pages)}"
        if own := [
            line for line in lines if line.endswith("усаглашен") and "±" in line and line[0].isdigit()
        ]:
            assert all(heading in page for heading in ("Показивање", "Толеранција"))
            assert "Једносмерни напон" in page or "Отпорност" in page
            rows += own
    keys = (
        "range",
        "applied",
        "indication",
        "error",
        "U",
        "relative_U",
        "k",
        "tolerance",
        "acceptance",
        "verdict",
    )
    assert rows == [
        "".join(f"{number}{''.join(point['printed'][key] for key in keys)}".split())
        for number, point in enumerate(data["points"], 1)
    ]
    assert set("µΩ±−") <= set("".join(rows))
    fonts = poppler("pdffonts", pdf, "-").splitlines()[2:]
    assert fonts
    assert all(re.search(r"\+Paper.* yes +yes +yes ", line) for line in fonts)


def test_a_columns_decimal_marks_stand_under_each_other_and_the_logo_is_there():
    Image.new("RGB", (90, 30), "navy").save(logo := io.BytesIO(), "PNG")
    data = example(18, "de", logo=logo.getvalue())
    pdf = document.render(data)
    words = re.findall(r'xMin="([\d.]+)"[^>]*>([^<]+)</word>', poppler("pdftotext", pdf, "-bbox", "-", "-"))
    shown = {point["printed"]["indication"].split()[0] for point in data["points"][:9]}
    starts = {len(text.partition(",")[0]): float(x) for x, text in reversed(words) if text in shown}
    # Each further digit before the mark moves the start left by the same step.
    assert starts[1] - starts[2] == pytest.approx(starts[2] - starts[3], abs=0.15)
    assert starts[1] - starts[2] > 3
    assert re.search(r"image +90 +30", poppler("pdfimages", pdf, "-list", "-"))
    assert base64.b64decode(data["lab"]["logo"]) == logo.getvalue()


def test_markup_in_any_text_prints_as_text_and_loads_nothing(tmp_path, caplog):
    Image.new("RGB", (9, 9)).save(tmp_path / "a.png")
    markup, data = f'<img src="{(tmp_path / "a.png").as_uri()}">', example(1)
    data["customer"]["name"] = data["conformity"]["specification"] = data["wording"]["remarks"] = markup
    data["order"] = data["signer"] = "<b>$x</b>"
    data["wording"]["footer"] = data["points"][0]["quantity"] = '"; } </style>'
    pdf = document.render(data)
    text = pdf_text(pdf)
    assert (text.count("<img src="), text.count("<b>$x</b>"), text.count('"; } </style>') > 2) == (3, 2, True)
    assert len(poppler("pdfimages", pdf, "-list", "-").splitlines()) == 2
    assert not [each for each in caplog.records if each.name == "weasyprint" and each.levelname == "ERROR"]


def test_a_character_that_the_font_lacks_is_named(job, measured):
    Customer.objects.update(name="試験")
    with pytest.raises(Refusal, match="U\\+8A66"):
        snapshot.check_fit_to_print(snapshot.take(Job.objects.get()))
    with pytest.raises(Refusal, match="U\\+8A66"):
        document.render(example(1) | {"signer": "試験"})
