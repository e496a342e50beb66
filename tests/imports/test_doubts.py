"""Tables that would give wrong records without a fault, were they read in the plainest way."""

from datetime import UTC, date, datetime, time, timedelta
from decimal import Decimal as D

import pytest

from instruments.models import Calibration, Customer

CERTIFICATE = {"issuer": "Institute", "number": "K-2", "origin": "institute", "function": "DCV"}


def test_a_date_saved_as_a_number_is_asked_about(imports, lab):
    table = "Date,Range,Indicated,Reference,U,k\n45658,11 V,10 V,10.00001 V,4 µV,2"
    said = imports.refusal("certificate-values", table, lab.standard, **CERTIFICATE)
    assert "Line 2, column 1" in said
    assert "--dates-as excel (Excel's days: 2025-01-01) or --dates-as excel-1904" in said
    imports.store("certificate-values", table, lab.standard, dates_as="excel", **CERTIFICATE)
    assert Calibration.objects.get(number="K-2").calibrated_on == date(2025, 1, 1)


def test_readings_keep_their_unix_times(imports, lab, job, point):
    at = datetime.combine(lab.today - timedelta(2), time(10, 0, 0, 500_000), UTC)
    table = f"time,reading (V)\n{at.timestamp()}, 1.999837E+00"
    assert "--dates-as unix" in imports.refusal("readings", table, job)
    imports.store("readings", table, job, dates_as="unix")
    assert point.readings.get().taken_at == at


def test_a_zone_without_its_sign_is_not_taken_for_the_labs(imports, lab, job):
    table = f"Time (GMT 08:00),Reading (V)\n{lab.today - timedelta(2)} 10:00,1.9998"
    assert "--time-zone" in imports.refusal("readings", table, job)


@pytest.mark.parametrize(
    ("header", "said"),
    [
        ("u (µV)", "--column 4=FIELD"),
        ("Uncertainty (1σ) [µV]", "--column 4=FIELD"),
        ("U (10⁻⁶)", "“U (10⁻⁶)” names no sure unit"),
    ],
)
def test_an_uncertainty_under_a_doubtful_header(imports, lab, header, said):
    table = f"Range,Indicated,Reference,{header},k\n11 V,10 V,10.00001 V,2,2"
    assert said in imports.refusal(
        "certificate-values", table, lab.standard, date="2025-01-01", **CERTIFICATE
    )


@pytest.mark.parametrize(
    ("table", "said"),
    [
        ("Deviation (µV)\n1.2\n1.3", "--column 1=FIELD"),
        ("No;Reading (std dev) [mV]\n1;0.2\n2;0.3", "--column 2=FIELD"),
        ("Reading (V);Exponent\n19.998;-1", "--column 2=FIELD"),
        ("Polarity;Reading (V)\nneg;1.9998", "--column 1=FIELD"),
        (
            "No;Reading (V)\n1;1.9998\nMean;1.9998\n2;1.9997",
            "Line 3, column 1 (“No”): “Mean” marks a summary",
        ),
        ("Reading (V)\n19.998 × 10-1\n19.997 × 10-1", "Write a power of ten like"),
    ],
)
def test_what_only_looks_like_readings(imports, lab, job, table, said):
    assert said in imports.refusal("readings", table, job, date=str(lab.today))


def test_readings_far_from_the_applied_value_are_pointed_out(imports, lab, job):
    volts, millivolts = (
        imports.preview("readings", f"Reading ({unit})\n1.9998", job, date=str(lab.today))
        for unit in ("V", "mV")
    )
    assert (volts.notes, "Check their unit" in millivolts.notes[0]) == ([], True)


def test_values_of_another_instrument_are_refused(imports, lab):
    table = "Asset,Range,Indicated,Reference,U (±µV),k\n{},11 V,10 V,10.00001 V,4,2"
    answers = CERTIFICATE | {"date": "2025-01-01"}
    said = imports.refusal("certificate-values", table.format("STD-9"), lab.standard, **answers)
    assert "Line 2, column 1 (“Asset”): “STD-9” is not the number of" in said
    imports.store("certificate-values", table.format(lab.standard.number), lab.standard, **answers)
    assert Calibration.objects.get(number="K-2").values.get().expanded == D("0.000004")


def test_dates_under_an_unknown_header_are_not_passed_over(imports, lab):
    table = "When,Range,Indicated,Reference,U,k\n2024-01-01,11 V,10 V,10.00001 V,4 µV,2"
    said = imports.refusal("certificate-values", table, lab.standard, date="2025-01-01", **CERTIFICATE)
    assert "--column 1=FIELD" in said


def test_an_address_does_not_depend_on_the_order_of_its_columns(imports):
    table = "Land;Ort;PLZ;Hausnummer;Straße;Firma\nDeutschland;Dresden;01067;7;Ringweg;Voltwerk"
    imports.store("customers", table)
    assert Customer.objects.get(name="Voltwerk").address == "Ringweg 7\n01067 Dresden\nDeutschland"


def test_a_data_sheet_in_capitals(imports, lab):
    table = "FUNCTION;RANGE;INTERVAL;PPM OF READING;REMARKS;SOURCE\nDCV;20 V;2\u00a0years;3,5;Zeroed;Page 1"
    imports.store("specifications", table, lab.standard.model)
    row = lab.standard.model.rows.get(function="DCV")
    assert (row.of_value, row.interval, row.conditions) == (D("0.0000035"), "2 years", "Zeroed")


def test_a_wrong_answer_about_the_table_can_be_changed(imports):
    made = imports.preview("customers", "Name;Address\nAcme;1 Road", date_order="mdy", encoding="cp1251")
    choices = {question.option: list(dict(question.choices)) for question in made.questions}
    assert choices == {"date_order": ["dmy", "mdy", "ymd"], "encoding": ["cp1251", ""]}
