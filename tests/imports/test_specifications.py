from decimal import Decimal as D

import pytest

from instruments.models import InstrumentModel, SpecificationRow
from tests.support import add_row

KIND = "specifications"
HEADER = (
    "model,function,range,unit,f_min_hz,f_max_hz,interval,ppm_reading,ppm_range,floor,"
    "tc_ppm_reading,tc_ppm_range,tc_floor,resolution,confidence,source\n"
)
SHEET = HEADER + (
    "5730A,DCV,0.22,V,,,1y,7.5,0,4e-07,,,,1e-08,95%,Page 1\n"
    "5730A,DCV,11,V,,,1y_tcal1,3.5,0,2.5e-06,0.5,,1e-6,,typical,Page 1\n"
    "5730A,RES,100,ohm,,,90d,10,0,0,,,,,99%,Page 2\n"
    "3458A,ACV_SYNC,1,V,40,1000,2y,70,20,0,,,,,,Page 3\n"
)
FOUR_WIRE = {"means=RES": "OHMF"}


def test_a_sheet_of_several_models_is_read_for_one(imports, lab):
    assert "--means RES=OHMF" in imports.refusal(KIND, SHEET, lab.source)
    assert [line for line, _ in imports.preview(KIND, SHEET, lab.source, FOUR_WIRE).skipped] == [5]
    assert imports.store(KIND, SHEET, lab.source, FOUR_WIRE) == (3, 0, 0)
    low, high, ohms = lab.source.rows.filter(confirmed_at=None).order_by("pk")
    assert (low.of_value, low.floor, low.resolution, low.confidence) == (
        D("7.5e-6"),
        D("4e-7"),
        D("1e-8"),
        "95",
    )
    assert (high.interval, high.temperature_band, high.is_typical) == ("1 year", 1, True)
    assert (high.tc_of_value, high.tc_of_range, high.tc_floor) == (D("5e-7"), None, D("1e-6"))
    assert (ohms.function, ohms.range, ohms.interval) == ("OHMF", 100, "90 days")
    assert imports.store(KIND, SHEET, None, FOUR_WIRE) == (1, 3, 0)
    assert lab.meter.rows.get(range=1).frequency_to == 1000


def test_a_german_data_sheet(imports, lab):
    table = (
        "Funktion;Bereich;Intervall;% vom Messwert;% vom Bereich;Auflösung;Quelle\n"
        "Gleichspannung;100 mV;12 Monate;0,0050;0,0035;100 nV;Seite 4\n"
    )
    imports.store(KIND, table, lab.meter)
    row = lab.meter.rows.get(function="DCV")
    # 0.0050 % of 50 mV and 0.0035 % of 100 mV
    assert (row.limit.at(D("0.05")), row.interval, row.resolution) == (D("6e-6"), "12 months", D("1e-7"))


def test_a_correction_keeps_what_the_table_is_silent_on_and_needs_confirming_anew(imports, lab):
    old = add_row(lab, range=D(22), temperature_band=D(5), conditions="After zeroing")
    table = HEADER + "5730A,ACV,22,V,40,20000,12 months,42,0,8e-6,,,,,,Page 1"
    assert imports.store(KIND, table, lab.source) == (0, 1, 0)
    table = table.replace(",42,", ",45,")
    assert "42 ppm on record, 45 ppm here" in imports.refusal(KIND, table, lab.source)
    imports.store(KIND, table, lab.source, conflicts="correct", reason="New data sheet")
    new = SpecificationRow.objects.get(replaces=old)
    assert (new.of_value, new.temperature_band, new.conditions) == (D("45e-6"), 5, "After zeroing")
    assert new.confirmed_at is None


@pytest.mark.parametrize(
    ("change", "said"),
    [
        (("ppm_range", "ppm_rnge"), "Column 9 (“ppm_rnge”): Its header does not settle"),
        ((",7.5,0,", ",7.5,,"), "Line 2, column 9 (“ppm_range”): This is missing"),
        (("0.22,V", "0.22,A"), "Line 2, column 3 (“range”): This is in A, but must be in V"),
        (("0.22,V", "220,MV"), "Line 2, column 4 (“unit”): “MV” is not a known unit"),
        ((",90d,", ",soon,"), "Line 4, column 7 (“interval”): “soon” will not do"),
        ((",7.5,", ",-7.5,"), "Line 2, column 8 (“ppm_reading”): This cannot be negative"),
        (("3458A", "3457A"), "Line 5, column 1 (“model”): The register has no single model “3457A”"),
    ],
)
def test_a_doubtful_sheet_stores_nothing(imports, change, said):
    assert said in imports.refusal(KIND, SHEET.replace(*change), None, FOUR_WIRE)
    assert SpecificationRow.objects.count() == 2


def test_an_export_carries_every_field(imports, lab, extension):
    fields = [
        field
        for field in SpecificationRow._meta.fields
        if field.editable and field.name not in ("id", "model")
    ]
    small = {
        field.name: D(number).scaleb(-7)
        for number, field in enumerate(fields, 1)
        if type(field).__name__ == "ExactDecimalField"
    }
    whole = {"range": D(22), "full_scale": D("21.999"), "frequency_from": D(40), "frequency_to": D("1.2e6")}
    texts = {"conditions": "-5 °C to 30 °C, zeroed,\n1", "source": "=1+1", "confidence": "95"}
    add_row(lab, **small | whole | texts, is_relative=True, is_typical=True)
    exported, names = imports.export(KIND, extension, lab.source), [field.name for field in fields]
    assert imports.store(KIND, exported, lab.source) == (0, 2, 0)
    InstrumentModel.objects.filter(pk=lab.source.pk).update(name="Former")
    twin = InstrumentModel.objects.create(
        maker="Fluke", name="5730A", description="Calibrator", kind="source"
    )
    assert imports.store(KIND, exported, twin) == (2, 0, 0)
    assert list(twin.rows.order_by("pk").values(*names)) == list(
        lab.source.rows.order_by("pk").values(*names)
    )
