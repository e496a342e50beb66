from datetime import date
from decimal import Decimal as D

import pytest
from django.core.exceptions import PermissionDenied

from budgets.scope.models import FIGURES, ScopeLine
from tests.budgets.scope_support import add_line
from tests.imports.conftest import Imports

SAID = {"devices": "both", "date": "2026-01-15", "accreditation": "Body"}
SCHEDULE = """Function\tRange\tFrequency\tCMC
DC voltage\t0 V to 220 mV\t\t7.5 µV/V + 0.4 µV
DC voltage\t> 220 mV to 2.2 V\t–\tQ[5 µV/V, 0.7 µV]
AC current\t(1 to 10) mA\t40 Hz – 5 kHz\t20 nA + 0.012 % of reading
4-wire resistance\t10 kΩ\tDC\t15 mΩ
"""


@pytest.fixture
def imports(lab):
    return Imports(lab.quality)


def figures():
    return [
        (line.function, *(getattr(line, name) for name in FIGURES), line.addition)
        for line in ScopeLine.on_record()
    ]


def test_a_schedule_is_read_as_it_is_worded(imports):
    assert imports.store("scope", SCHEDULE, **SAID) == (4, 0, 0)
    assert figures() == [
        ("DCV", 0, D("0.22"), None, None, D("7.5e-6"), D("0.4e-6"), "linear"),
        ("DCV", D("0.22"), D("2.2"), None, None, D("5e-6"), D("0.7e-6"), "quadrature"),
        ("ACI", D("0.001"), D("0.01"), 40, 5000, D("120e-6"), D("20e-9"), "linear"),
        ("OHMF", 10000, 10000, None, None, 0, D("0.015"), "linear"),
    ]
    assert imports.store("scope", SCHEDULE, **SAID) == (0, 4, 0)


def test_a_german_table_with_units_in_its_headers(imports):
    table = (
        "Messgröße;Von (V);Bis (V);Relativer Anteil (µV/V);Konstanter Anteil (µV);Gültig ab;Gültig bis\n"
        "Gleichspannung;0,22;2,2;5,5;0,7;15.01.2026;14.01.2031\n"
    )
    said = {"devices": "sources", "accreditation": "Body"}
    assert "The parts add" in imports.refusal("scope", table, **said)
    imports.store("scope", table, addition="quadrature", **said)
    assert figures() == [("DCV", D("0.22"), D("2.2"), None, None, D("5.5e-6"), D("0.7e-6"), "quadrature")]
    assert ScopeLine.objects.get().valid_until == date(2031, 1, 14)


def test_a_decimal_comma_in_one_worded_cell_casts_doubt_on_a_point_in_another(imports):
    table = "Funktion;Bereich;CMC\nDCV;1.000 V bis 1.100 V;5,5 µV/V + 0,4 mV\n"
    assert "ambiguous" in imports.refusal("scope", table, **SAID)
    imports.store("scope", table, decimal_mark=",", **SAID)
    assert figures() == [("DCV", 1000, 1100, None, None, D("5.5e-6"), D("0.4e-3"), "linear")]


@pytest.mark.parametrize(("unit", "parts"), [("ppm", (D("5e-6"), 0)), ("µV", (0, D("5e-6")))])
def test_a_cmc_of_one_part_may_have_its_unit_in_the_header(imports, unit, parts):
    imports.store("scope", f"Function\tRange (V)\tCMC ({unit})\nDCV\t1-10\t5\n", **SAID)
    assert figures() == [("DCV", 1, 10, None, None, *parts, "linear")]


@pytest.mark.parametrize("extension", ["csv", "xlsx"])
def test_an_export_comes_back_unchanged(lab, imports, extension):
    add_line(lab, ends=400, addition="quadrature", devices="meters", remarks="=1+1", of_value="1.234e-6")
    dc = {"frequency_from": None, "frequency_to": None}
    add_line(lab, function="DCI", value_from="0", value_to="2e-12", constant="1.5e-15", of_value="0", **dc)
    add_line(lab, function="OHM", value_from="1e9", value_to="1.2e14", constant="0", of_value="0.02", **dc)
    exported = imports.export("scope", extension)
    as_text = imports.export("scope", "csv")
    assert imports.store("scope", exported) == (0, 3, 0)
    ScopeLine.objects.all().delete()
    assert imports.store("scope", exported) == (3, 0, 0)
    assert imports.export("scope", "csv") == as_text


def test_a_correction_replaces_the_line_and_keeps_what_the_table_lacks(lab, imports):
    old = add_line(lab, ends=400, remarks="Direct")
    table = "Function\tRange\tFrequency\tCMC\nACV\t1 V to 2 V\t40 Hz to 20 kHz\t80 ppm + 10 uV\n"
    said = SAID | {"date": str(old.valid_from), "accreditation": old.accreditation}
    assert "70 ppm on record, 80 ppm here" in imports.refusal("scope", table, **said)
    imports.store("scope", table, conflicts="correct", reason="A slip", **said)
    (new,) = ScopeLine.on_record()
    assert (new.of_value, new.replaces, new.valid_until, new.remarks) == (
        D("80e-6"),
        old,
        old.valid_until,
        "Direct",
    )
    later = imports.preview("scope", table, **said | {"date": str(lab.today)})
    assert "Earlier lines for these values stay in force" in later.notes[0]


@pytest.mark.parametrize(
    ("row", "says"),
    [
        ("DCV\t> 1 V to 10 V\t\t5 ppm", "This end is left out"),
        ("DCV\t1 V to < 10 V\t\t5 ppm", "This end is left out"),
        ("DCV\t< 10 V\t\t5 ppm", "only one end"),
        ("DCV\t-10 V to 10 V\t\t5 ppm + 1 µV", "both polarities"),
        ("DCV\t1 A to 10 A\t\t5 ppm", "must be in V"),
        ("DCV\t1 V to 10 V\t\t5 ppm + 2 ppm", "is not a CMC"),
        ("DCV\t1 V to 10 V\t\t5 ppm of range + 2 µV", "is not a CMC"),
        ("DCV\t1 V to 10 V\t\t5 ppm to 9 ppm", "is not a CMC"),
        ("DCV\t1 V to 10 V\t\t5 + 2 µV", "is not a CMC"),
        ("DCV\t1 V to 10 V\t\t5", "is not a CMC"),
        ("DCV\t1 V to 10 V\t\t5 µV/A", "must be in ppm"),
        ("DCV\t1 V to 10 V\t\t", "is missing"),
        ("DCV\t1 V to 1,000 V\t\t5 ppm", "ambiguous"),
        ("ACV\t1 V to 10 V\t\t5 ppm", "needs a band"),
        ("TEMP\t1 °C to 10 °C\t\t5 %", "electrical quantities only"),
    ],
)
def test_what_is_in_doubt_is_refused_with_its_line(imports, row, says):
    table = f"Function\tRange\tFrequency\tCMC\nDCI\t1 A\t\t9 ppm\n{row}\n"
    refusal = imports.refusal("scope", table, **SAID)
    assert (says in refusal, "ine 3" in refusal) == (True, True), refusal


def test_an_unknown_column_is_asked_about_and_only_a_quality_manager_imports(lab, imports):
    table = "Function\tRange\tCMC\tAdder\nDCV\t1 V to 10 V\t5 ppm\t2 µV\n"
    assert "Adder" in imports.refusal("scope", table, **SAID)
    with pytest.raises(PermissionDenied):
        imports.preview("scope", SCHEDULE, by=lab.technician)
