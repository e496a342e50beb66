import hashlib
from datetime import date
from decimal import Decimal as D
from pathlib import Path

import pytest

from core import audit
from instruments.models import Calibration, CertificateValue, Instrument
from tests.support import add_row

KIND = "certificate-values"
GERMAN = (Path(__file__).parents[1] / "core/tables/samples/certificate_german.csv").read_bytes()
NEW = {"issuer": "Institute", "number": "K-2", "origin": "institute"}
DATED = NEW | {"date": "2025-03-14"}
ACTUAL_FIRST, SET_FIRST = "reference-minus-indicated", "indicated-minus-reference"
PAIR = "Function,Range,Indicated,Reference,U,k\nDCV,11 V,10 V,10.0000125 V,4.0 µV,2\n"


@pytest.fixture(autouse=True)
def dc_rows(lab):
    for nominal in ("0.22", "11", "1100"):
        add_row(lab, function="DCV", range=D(nominal), frequency_from=None, frequency_to=None)


def stored(*names, number="K-2"):
    values = CertificateValue.objects.filter(calibration__number=number, retired_at=None).order_by("pk")
    return [tuple(str(getattr(value, name)) for name in names) for value in values]


def test_the_german_certificate_asks_for_function_sign_and_k(imports, lab):
    asked = {question.option for question in imports.preview(KIND, GERMAN, lab.standard).answers.open}
    assert asked == {"function", "sign", "k", "issuer", "number", "origin"}


@pytest.mark.parametrize(
    ("sign", "references"),
    [
        (ACTUAL_FIRST, ["0.0999996", "10.0000125", "999.9987500"]),
        (SET_FIRST, ["0.1000004", "9.9999875", "1000.0012500"]),
    ],
)
def test_a_source_is_set_to_the_nominal_value(imports, lab, sign, references):
    answers = NEW | {"function": "DCV", "sign": sign, "k": "2"}
    assert imports.store(KIND, GERMAN, lab.standard, **answers) == (3, 0, 0)
    assert stored("range", "indicated", "reference", "expanded") == [
        ("0.22", "0.1", references[0], "6E-7"),
        ("11", "10", references[1], "0.0000040"),
        ("1100", "1000.0", references[2], "0.0021000"),
    ]
    calibration = Calibration.objects.get(number="K-2")
    assert (calibration.calibrated_on, calibration.due_on) == (date(2026, 3, 14), date(2027, 3, 14))
    attachment = calibration.attachments.get()
    assert (attachment.sha256, attachment.path.read_bytes()) == (hashlib.sha256(GERMAN).hexdigest(), GERMAN)
    assert (
        "positive if the actual value is"
        in audit.history(lab.standard).first().after["Sign of the deviation"]
    )
    assert imports.store(KIND, GERMAN, lab.standard, **answers) == (0, 3, 0)
    assert "has been imported as" in imports.refusal(
        KIND, GERMAN, lab.standard, **answers | {"number": "K-3"}
    )


@pytest.mark.parametrize(("sign", "indicated"), [(SET_FIRST, "10.000012"), (ACTUAL_FIRST, "9.999988")])
def test_a_meter_is_shown_the_nominal_value(imports, lab, sign, indicated):
    table = "Опсег;Називна вредност;Одступање;Мерна несигурност\n10 V;10 V;12 µV;±4 µV"
    imports.store(KIND, table, lab.device, function="DCV", sign=sign, k="2", **DATED)
    assert stored("indicated", "reference") == [(indicated, "10")]


def test_what_was_measured_depends_on_the_kind_of_instrument(imports, lab):
    table = "Range (V),Nominal (V),Measured (V),U (µV)\n11,10,10.00002,4"
    for instrument in (lab.standard, lab.device):
        imports.store(KIND, table, instrument, function="DCV", k="2", **DATED)
    assert stored("indicated", "reference") == [("10", "10.00002"), ("10.00002", "10")]
    table = table.replace("Nominal", "Reference")
    assert "Only one column can be" in imports.refusal(
        KIND, table, lab.standard, function="DCV", k="2", **DATED
    )


def test_relative_deviations_of_negative_values_are_asked_about(imports, lab):
    table = "Nominal (V),Deviation (ppm),U (µV/V)\n10,1.5,0.4\n-10,1.5,0.4"
    answers = DATED | {"function": "DCV", "sign": ACTUAL_FIRST, "k": "2"}
    assert "--relative-to magnitude" in imports.refusal(KIND, table, lab.standard, **answers)
    imports.store(KIND, table, lab.standard, relative_to="value", **answers)
    assert stored("reference", "expanded") == [("10.000015", "0.000004"), ("-10.000015", "0.000004")]


def test_volts_and_amperes_share_a_table(imports, lab):
    table = (
        "Funktion;Bereich;Frequenz;Einstellwert;Richtiger Wert;Messunsicherheit;k;Zustand\n"
        "Gleichstrom;2,2 mA;-;1 mA;1,000020 mA;5 nA;2;vorher\n"
        "Gleichstrom;2,2 mA;-;1 mA;1,000001 mA;5 nA;2;nachher\n"
        "Wechselspannung;2,2 V;1 kHz;2 V;2,000012 V;68 µV;2,05;nachher\n"
    )
    imports.store(KIND, table, lab.standard, **DATED)
    assert stored("function", "stage", "reference", "expanded", "k") == [
        ("DCI", "found", "0.001000020", "5E-9", "2"),
        ("DCI", "left", "0.001000001", "5E-9", "2"),
        ("ACV", "left", "2.000012", "0.000068", "2.05"),
    ]


def test_a_column_of_units_does_not_serve_deviations_unasked(imports, lab):
    table = "Nominal,Unit,Deviation,U\n100,mV,0.4,0.6"
    answers = DATED | {"function": "DCV", "sign": ACTUAL_FIRST, "k": "2"}
    assert "--unit deviation=column" in imports.refusal(KIND, table, lab.standard, **answers)
    imports.store(KIND, table, lab.standard, {"unit=deviation": "uV", "unit=expanded": "uV"}, **answers)
    assert stored("indicated", "reference") == [("0.100", "0.1000004")]


def test_several_dates_are_several_calibrations(imports, lab):
    table = "Date,Set (V),Reference (V),U (µV)\n2024-03-14,10,10.00001,4\n2025-03-14,10,10.00002,4"
    answers = {"function": "DCV", "k": "2", "issuer": "Institute", "origin": "institute"}
    assert "--number-on 2024-03-14=TEXT" in imports.refusal(KIND, table, lab.standard, **answers)
    numbers = {"number_on=2024-03-14": "A", "number_on=2025-03-14": "B"}
    imports.store(KIND, table, lab.standard, numbers, **answers)
    assert stored("reference", number="A") + stored("reference", number="B") == [("10.00001",), ("10.00002",)]


def test_other_figures_replace_a_value_only_with_a_reason(imports, lab):
    table = "Function,Range (V),Frequency (Hz),Set (V),Reference (V),U (µV),k\nACV,2.2,1000,2,2,70,2"
    into = {"calibration": str(lab.calibration.pk)}
    assert "68 µV on record, 70 µV here" in imports.refusal(KIND, table, lab.standard, **into)
    assert imports.store(KIND, table, lab.standard, conflicts="keep", **into) == (0, 0, 1)
    assert "--reason" in imports.refusal(KIND, table, lab.standard, conflicts="correct", **into)
    assert stored("expanded", number="K-1") == [("0.000068",)]
    imports.store(KIND, table, lab.standard, conflicts="correct", reason="A slip", **into)
    assert CertificateValue.objects.get(replaces=lab.value).expanded == D("70e-6")


@pytest.mark.parametrize(
    ("table", "said"),
    [
        (PAIR + "DCV,11 V,5 V,5.0O1 V,4 µV,2", "Line 3, column 4 (“Reference”): “5.0O1 V” is not a number"),
        (PAIR + "DCV,11 V,5 V,5.001 mV,4 µV,2", "Line 3, column 4 (“Reference”): This is far from"),
        (PAIR + "DCV,11 V,5 V,5.001 A,4 µV,2", "Line 3, column 4 (“Reference”): This is in A"),
        (PAIR + "DCV,11 V,5 V,5.001,4 µV,2", "Line 3, column 4 (“Reference”): “5.001” has no unit"),
        (PAIR + "DCV,11 V,5 V AC,5.001 V,4 µV,2", "Line 3, column 3 (“Indicated”): “5 V AC” does not go"),
        (PAIR + "DCV,11 V,5 V,5.001 V,,2", "Line 3, column 5 (“U”): This is missing"),
        (PAIR + "DCV,11 V,5 V,5.001 V,4 V,2", "Line 3, column 5 (“U”): This is far too large"),
        (PAIR + "DCV,11 V,10 V,10.001 V,4 µV,2", "Line 3: Line 2 says something else"),
        (PAIR + "DCV,,2000 V,2000 V,4 µV,2", "Line 3, column 2 (“Range”): 2 kV DC is outside"),
        (PAIR + "Resistance,10 Ω,10 Ω,10 Ω,4 µΩ,2", "--means Resistance=OHMF"),
        (PAIR.replace(",U,", ",U (k=1),"), "does not go with k = 2"),
        (PAIR.replace("Reference", "As left"), "--stage left"),
        (PAIR.replace(",k", ",k,Error").replace(",2\n", ",2,21.5 µV"), "differ by 12.5 µV, not by this"),
    ],
)
def test_a_doubtful_table_stores_nothing(imports, lab, table, said):
    assert said in imports.refusal(KIND, table, lab.standard, **DATED)
    assert Calibration.objects.count() == 1


def test_an_export_gives_another_instrument_the_same_history(imports, lab, extension):
    table = (
        PAIR + "DCV,11 V,-10.000 V,-10.00000000000000000120 V,4.0 µV,2.00\nDCV,0.22 V,0 V,-0.30 µV,60 nV,2"
    )
    imports.store(KIND, table, lab.standard, **DATED | {"issuer": "=SUM(A1)", "number": "#A, 0012"})
    exported = imports.export(KIND, extension, lab.standard)
    assert imports.store(KIND, exported, lab.standard) == (0, 4, 0)
    twin = Instrument.objects.create(number="STD-2", model=lab.source, serial="S2")
    assert imports.store(KIND, exported, twin) == (4, 0, 0)
    assert imports.export(KIND, "csv", twin) == imports.export(KIND, "csv", lab.standard)
    copied = twin.calibrations.get(issuer="=SUM(A1)", number="#A, 0012").current_values[1]
    assert (str(copied.indicated), str(copied.reference)) == ("-10.000", "-10.00000000000000000120")
