from decimal import Decimal as D
from importlib.resources import files
from uuid import uuid4

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.urls import reverse

from tests.support import PUBLISHED, words


@pytest.fixture
def paste(lab, point, as_):
    client, form = as_("technician"), uuid4()

    def send(text="", **more):
        typed = {"text": text, "unit": "V", "measured_on": lab.today, "entry": form} | more
        return client.post(reverse("jobs:add-readings", args=[point.pk]), typed)

    return send


def stored(point):
    return [reading.value for reading in point.readings.all()]


@pytest.mark.parametrize(
    ("text", "unit"),
    [
        ("1.999837\r\n1.999810\r\n", "V"),
        ("1,999837\n1,999810", "V"),
        ("1.999837\t1.999810", "V"),
        ("1,999837; 1,999810", "V"),
        ("1999.837\n1999.810", "mV"),
        ("1.999837 V\n1999.810 mV", ""),
        ("Reading (mV)\n1999.837\n1999.810", ""),
        (" 1.999837E+00\n\n 1.999810E+00", "V"),
    ],
)
def test_pastes_keep_every_digit(paste, point, text, unit):
    assert paste(text, unit=unit).status_code == 302
    assert [str(value) for value in stored(point)] == ["1.999837", "1.999810"]


@pytest.mark.parametrize(
    ("text", "unit", "message"),
    [
        ("1.9998\n1.99g8\n1.9997", "V", "Line 2"),
        ("l.9998\n1.9998\n1.9997", "V", "l.9998"),
        ("1.9998\n1.9997\nabc", "V", "abc"),
        ("1.9998\n 1.000000000E+38\n1.9997", "V", "overload"),
        ("OVLD\n1.9998\n1.9997", "V", "OVLD"),
        ("oops\n1.9998\n1.9997", "V", "oops"),
        ("1.9998\n19998\n1.9997", "V", "Line 2: “19998” is far beyond the 10 V range"),
        ("1.9998 A\n1.9997 A", "", "in A, but they must be in V"),
        ("1.9998\n1.9997", "", "name no unit"),
        ("1.9998 V\n1.9997", "mV", "has no unit"),
        ("Reading (V)\n1.9998\n1.9997", "mV", "says V, but you chose mV"),
        ("1,999\n1,998", "V", "1,999"),
    ],
)
def test_a_refused_paste_is_named_kept_and_not_stored_in_part(paste, point, text, unit, message):
    response = paste(text, unit=unit)
    assert message in str(response.context["form"].errors.as_text()).replace("\u00a0", " ")
    assert text in response.text
    assert not stored(point)


def test_an_ambiguous_comma_is_asked_about(paste, point):
    assert (",", "comma") in paste("1,999\n1,998").context["form"].fields["decimal_mark"].choices
    paste("1,999\n1,998", decimal_mark=",")
    assert stored(point) == [D("1.999"), D("1.998")]


def test_of_a_files_columns_the_technician_chooses(paste, point):
    def file():
        return SimpleUploadedFile("readings.csv", (files("labsite.demo") / "acv_2v.csv").read_bytes())

    response = paste(file=file(), unit="")
    assert "There are 3 columns" in words(response)
    choice = response.context["form"].fields["column"].choices[-1][0]
    paste(file=file(), unit="", column=choice)
    assert stored(point) == list(map(D, PUBLISHED))


def test_lines_are_left_out_only_by_consent_to_those_very_lines(paste, point):
    text = "# first series\n1.9998\n1.9997"
    consent = paste(text).context["form"].fields["leave_out"].choices[-1][0]
    assert paste(f"{text}\n# 1.9996", leave_out=consent).status_code == 200
    assert not stored(point)
    paste(text, leave_out=consent)
    assert stored(point) == [D("1.9998"), D("1.9997")]


def test_a_form_sent_twice_stores_once(paste, point):
    paste("1.9998\n1.9997")
    paste("1.9998\n1.9997")
    assert len(stored(point)) == 2
