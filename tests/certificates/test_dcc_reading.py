"""Another lab's DCC: its forms of a file, a unit and a number, and what each becomes in the register."""

import codecs
from decimal import Decimal as D
from pathlib import Path

import pytest

from certificates.dcc import parsing, units
from core.refusal import Refusal
from instruments.models import Instrument, InstrumentModel
from tests import support
from tests.certificates import dccs
from tests.certificates.dccs import (
    ERROR,
    MEASURED,
    NOMINAL,
    REFERENCE,
    condition,
    dcc,
    hybrid,
    item,
    quantity,
    real,
    result,
    table,
)

DC = {"function": "DCV", "range": "10"}
APPLIED, SHOWN = quantity(REFERENCE, real("10")), quantity(MEASURED, real("10.000012", expanded="0.000035"))
PLAIN = dcc(result(table(APPLIED, SHOWN)))
TEN = [(D(10), D("10.000012"), D(10), D("0.000035"), D(2))]


@pytest.fixture
def see(lab):
    def preview(content, standard=lab.device, **said):
        content = content if isinstance(content, bytes) else dcc(result(content))
        return dccs.previewed(standard, content, lab.technician, **DC | said)

    return preview


def figures(preview):
    assert preview.is_ready, (preview.faults, preview.answers.open, preview.left_out)
    return [dccs.whole(entry.record)[4:] for entry in preview.entries]


def still_open(preview):
    return [each.option for each in preview.answers.open]


def reasons(preview):
    return " ".join(each.why for each in preview.left_out).replace("\u00a0", " ")


def other(kind):
    model = InstrumentModel.objects.create(maker="Maker", name="3458A", description="Standard", kind=kind)
    return Instrument.objects.create(
        number="X", model=model, serial="M1", is_standard=True, interval="1 year"
    )


@pytest.mark.parametrize(
    ("text", "read"),
    [
        (r"\volt", ("V", 0)),
        (r"\micro\ampere", ("A", -6)),
        (r"\mega\ohm", ("Ω", 6)),
        (r"\kilo\hertz", ("Hz", 3)),
        (r"\second\tothe{-1}", ("Hz", 0)),
        (r"\milli\second\tothe{-1}", ("Hz", 3)),
        (r"\kilogram\metre\tothe{2}\ampere\tothe{-2}\second\tothe{-3}", ("Ω", 0)),
        (r"\kilogram\metre\tothe{2}\second\tothe{-3}\ampere\tothe{-1}", ("V", 0)),
        (r"\volt\per\milli\ampere", ("Ω", 3)),
        (r"\micro\volt\volt\tothe{-1}", ("", -6)),
        (r"\percent", ("", -2)),
        (r"\degreeCelsius", ("°C", 0)),
        (r"\milli\kelvin", ("K", -3)),
    ],
)
def test_units(text, read):
    assert units.read(text) == read


@pytest.mark.parametrize(
    "text",
    ["V", "|V", r"\banana", r"\volts", r"\milli", r"\milli\milli\volt", r"\volt\per",
     r"\volt\tothe{0.5}", r"\metre", r"\volt\per\ampere\per\ampere", r"\milli\percent",
     r"\milli\degreecelsius", r"\volt junk", r"\ampere\tothe{2}"],
)  # fmt: skip
def test_what_is_no_unit_of_the_register(text):
    with pytest.raises(Refusal, match="no D-SI unit"):
        units.read(text)


STANDARD = (
    "<si:measurementUncertaintyUnivariate><si:standardMU><si:valueStandardMU>0.0000175</si:valueStandardMU>"
    "</si:standardMU></si:measurementUncertaintyUnivariate>"
)
INTERVAL = (
    "<si:coverageInterval><si:standardUnc>0.0000175</si:standardUnc><si:intervalMin>9.999977</si:intervalMin>"
    "<si:intervalMax>10.000047</si:intervalMax><si:coverageProbability>0.95</si:coverageProbability>"
    "</si:coverageInterval>"
)
FORMS = {
    "3.3.0": real("10.000012", expanded="0.000035"),
    "3.2.1": real("10000.012", r"\milli\volt", "3.5E-2", is_old=True),
    "3.1.1": hybrid(real("10.000012", "|V"), real("+1.0000012e1", expanded="35e-6", is_old=True)),
    "3.0.0": real("10.000012", more=INTERVAL),
    "3.1.2": "<si:list><si:realList><si:listUnit>\\volt</si:listUnit><si:listUnivariateUnc><si:expandedUnc>"
    "<si:uncertainty>0.000035</si:uncertainty><si:coverageFactor>2</si:coverageFactor>"
    "<si:coverageProbability>0.95</si:coverageProbability></si:expandedUnc></si:listUnivariateUnc>"
    "<si:real><si:value>10.000012</si:value></si:real></si:realList></si:list>",
}


def in_version(version):
    return dcc(result(table(APPLIED, quantity(MEASURED, FORMS[version]))), version=version)


@pytest.mark.parametrize("version", FORMS)
def test_each_form_of_a_value_gives_the_same(see, version):
    assert figures(see(in_version(version))) == TEN


@pytest.mark.schemas
@pytest.mark.parametrize("version", ["3.1.1", "3.2.1", "3.3.0"])
def test_these_files_follow_their_schemas(version):
    dccs.validate(in_version(version))


@pytest.mark.schemas
def test_ptbs_platinum_thermometer_is_declined_with_the_reason(see):
    preview = see((Path(dccs.SCHEMAS) / "examples" / "ptb_pt100_resistance_3.1.1.xml").read_bytes())
    assert not preview.entries
    assert "all 9 values" in preview.left_out[0].what
    assert preview.left_out[0].why.startswith("Its nominal value is in °C, but")


def test_a_standard_uncertainty_has_k_1(see):
    (found,) = figures(see(table(APPLIED, quantity(MEASURED, real("10.000012", more=STANDARD)))))
    assert found[3:] == (D("0.0000175"), 1)


@pytest.mark.parametrize("is_old", [True, False])
def test_xml_lists_with_one_entry_for_all_or_one_for_each(see, is_old):
    shown = real(
        "100.003 -1.00002 5.0001", r"\milli\volt \volt \volt", "0.004 0.00001 0.00005", is_old=is_old
    )
    assert figures(see(table(quantity(REFERENCE, real("0.1 -1 5")), quantity(MEASURED, shown)))) == [
        (D("0.1"), D("0.100003"), D("0.1"), D("4e-6"), 2),
        (-1, D("-1.00002"), -1, D("1e-5"), 2),
        (5, D("5.0001"), 5, D("5e-5"), 2),
    ]


@pytest.mark.parametrize(
    ("number", "cause"),
    [
        (real("NaN", expanded="0.1"), "“NaN”, which is not a number"),
        (real("10", expanded="NaN"), "uncertainty is “NaN”"),
        (real("10,000012", expanded="0.1"), "“10,000012”, which is not a number"),
        (real("1e999", expanded="0.1"), "lies outside"),
        (real("10", r"\banana", "0.1"), "“\\banana”, is no D-SI unit"),
        (real("10", "", "0.1"), "has no unit"),
        (real("10"), "states no uncertainty"),
        (real("10", expanded="0"), "greater than zero"),
        (real("10", expanded="-0.1"), "greater than zero"),
        (real("10", expanded="35"), "far too large"),
        (real("10", expanded="0.1", k="95"), "between 1 and 15"),
        (real("10", expanded="0.1", k=""), "no coverage factor"),
        (real("10", r"\milli\volt", "0.1"), "Check prefix and sign"),
        (real("10", r"\ohm", "0.1"), "is in Ω, but its reference value is in V"),
        (real("10.00002", more=INTERVAL), "does not lie evenly"),
        (real("10 10 10", expanded="0.1 0.2"), "3 values, but 2 figures"),
        (real("10", expanded="0.1", more="<si:value>9</si:value>"), "stands 2 times"),
        (hybrid(real("10.00", expanded="0.1"), real("10100", r"\milli\volt")), "disagree"),
        ("<si:complex/>", "si:complex"),
    ],
)
def test_what_the_schema_lets_through_is_declined_with_its_reason(see, number, cause):
    preview = see(table(APPLIED, quantity(MEASURED, number)))
    assert cause in reasons(preview)
    assert "None of its results can enter" in str(preview.faults[0])


def test_one_bad_entry_spoils_no_other_and_is_named(see):
    shown = quantity(MEASURED, real("NaN 10.000012", expanded="0.000035"), "Reading")
    preview = see(table(quantity(REFERENCE, real("5 10")), shown) + dccs.named("See the plot", "text"))
    assert figures(preview) == TEN
    assert [each.what for each in preview.left_out] == ["Voltage, value 1", "See the plot"]


def test_lists_of_unequal_length_are_not_paired(see):
    shown = quantity(MEASURED, real("1 2 3", expanded="0.001"))
    assert "differ in length: 2 and 3" in reasons(see(table(quantity(REFERENCE, real("1 2")), shown)))


def test_function_and_range_are_asked_and_never_guessed(lab):
    preview = dccs.previewed(lab.device, PLAIN, lab.technician)
    assert (still_open(preview), preview.entries) == (["function", "range"], [])
    assert [code for code, _ in preview.answers.open[0].choices] == ["DCV", "ACV", "SQV", "VOUT", "ignore"]


def test_a_range_may_be_the_specifications_or_typed(lab, see):
    assert "DC voltage" in reasons(see(PLAIN, range="specified"))
    support.add_row(
        lab, model=lab.meter, function="DCV", range=D(100), frequency_from=None, frequency_to=None
    )
    assert see(PLAIN, range="specified").entries[0].record.range == 100
    typed = see(PLAIN, range="typed", own_range="20 V")
    assert (typed.entries[0].record.range, "has no 20" in typed.notes[0]) == (20, True)
    assert "needs its unit" in see(PLAIN, range="typed", own_range="20").answers.open[0].problem


def test_a_range_above_its_lists_holds_for_each(see):
    one = table(
        quantity(REFERENCE, real("1")), quantity(MEASURED, real("1.1", expanded="0.1")), name="Point 2"
    )
    points = table(APPLIED, SHOWN, name="Point 1"), one
    preview = see(table(quantity("", real("12"), "Range"), *points))
    assert [entry.record.range for entry in preview.entries] == [12, 12]
    assert [each.option for each in preview.questions] == ["origin", "function", "stage"]


def test_frequencies_part_dc_from_ac(lab):
    hertz = quantity("", real("0 1", r"\kilo\hertz"))
    preview = dccs.previewed(lab.device, dcc(result(table(APPLIED, SHOWN, hertz))), lab.technician)
    offered = [[code for code, _ in each.choices] for each in preview.questions if each.option == "function"]
    assert offered == [["DCV", "VOUT", "ignore"], ["ACV", "SQV", "ignore"]]


def test_a_frequency_among_the_conditions_is_asked_about(see):
    content = dcc(
        result(table(APPLIED, SHOWN), conditions=condition("Signal", quantity("", real("50", r"\hertz"))))
    )
    assert still_open(see(content)) == ["column"]
    assert see(content, Signal="frequency", function="ACV").entries[0].record.frequency == 50
    assert see(content, Signal="ignore").entries[0].record.frequency is None
    assert still_open(see(content, Signal="ignore", function="ACV")) == ["frequency"]


def test_quantities_without_a_known_reftype_or_name_are_asked_about(see):
    content = table(quantity("", real("10"), "A"), quantity("x_y", FORMS["3.3.0"], "B"))
    assert still_open(see(content)) == ["column", "column"]
    assert figures(see(content, A="reference", B="indicated")) == TEN
    assert "Leave one out" in reasons(see(content, A="indicated", B="indicated"))


def test_one_that_cannot_be_read_is_not_passed_over_unasked(see):
    content = table(quantity(NOMINAL, real("10")), quantity("", real("9.9", r"\vlot"), "Truth"), SHOWN)
    assert still_open(see(content)) == ["column"]
    assert "vlot" in reasons(see(content, Truth="ignore"))


def test_the_sign_of_a_bare_error_is_asked(see):
    content = table(APPLIED, quantity(ERROR, real("12", r"\micro\volt", "35")))
    assert still_open(see(content)) == ["sign"]
    assert figures(see(content, sign="indicated-minus-reference")) == TEN
    assert figures(see(content, sign="reference-minus-indicated"))[0][1] == D("9.999988")


@pytest.mark.parametrize("error", ["12", "-12"])
def test_both_values_settle_the_sign(see, error):
    error = quantity(ERROR, real(error, r"\micro\volt", "35"))
    assert figures(see(table(APPLIED, quantity(MEASURED, real("10.000012")), error))) == TEN


@pytest.mark.parametrize(("errors", "cause"), [("12 50", "differ by 20 µV, but"), ("12 -20", "the reverse")])
def test_errors_that_contradict_the_values_are_left_out(see, errors, cause):
    values = quantity(REFERENCE, real("10 5")), quantity(MEASURED, real("10.000012 5.000020"))
    assert cause in reasons(see(table(*values, quantity(ERROR, real(errors, r"\micro\volt", "35")))))


def test_relative_errors(see):
    content = table(
        quantity(NOMINAL, real("10 -10")), quantity(ERROR, real("1.2 1.2", r"\micro\volt\per\volt", "3.5"))
    )
    sign = "indicated-minus-reference"
    assert still_open(see(content, sign=sign)) == ["relative_to"]
    for answer, shown in (("value", "-10.000012"), ("magnitude", "-9.999988")):
        assert figures(see(content, sign=sign, relative_to=answer)) == [
            *TEN,
            (-10, D(shown), -10, D("35e-6"), 2),
        ]


def test_the_uncertainty_of_a_meters_reference_alone_is_not_taken_unasked(see):
    applied = quantity(REFERENCE, real("10", expanded="0.000005"))
    assert still_open(see(table(applied, SHOWN))) == ["uncertainty"]
    assert figures(see(table(applied, SHOWN), uncertainty="indicated")) == TEN


def test_what_was_measured_of_a_source_is_its_reference_value(see):
    source, typed = other("source"), {"own_range": "11 V"}
    (found,) = figures(see(table(quantity(NOMINAL, real("10")), SHOWN), source, **typed))
    assert found[:3] == (10, 10, D("10.000012"))
    assert still_open(see(PLAIN, source, **typed)) == ["column", "column"]


def test_a_resistors_one_value_takes_its_nominal_value_from_the_register(lab, see):
    resistor, none = other("fixed"), dict.fromkeys(("frequency_from", "frequency_to"))
    none |= dict.fromkeys(("of_value", "floor"), D(0))
    support.add_row(lab, model=resistor.model, function="OHMF", range=D(10000), stability=D("1e-6"), **none)
    content = quantity(MEASURED, real("10.000123", r"\kilo\ohm", "0.000005"))
    preview = see(content, resistor, function="OHMF", range="specified")
    assert figures(preview) == [(10000, 10000, D("10000.123"), D("0.005"), 2)]


def test_kelvins_and_shares_become_celsius_and_per_cent(see):
    both = hybrid(real("296.150", r"\kelvin"), real("23.000", r"\degreecelsius"))
    warm = table(
        quantity(REFERENCE, both),
        quantity(MEASURED, real("296.27", r"\kelvin")),
        quantity(ERROR, real("120", r"\milli\kelvin", "61")),
    )
    assert figures(see(warm, function="TEMP", own_range="50 °C")) == [(23, D("23.12"), 23, D("0.061"), 2)]
    damp = table(
        quantity(REFERENCE, real("0.5", r"\one")), quantity(MEASURED, real("51.2", r"\percent", "1.1"))
    )
    assert figures(see(damp, function="RH", own_range="100 %")) == [(50, D("51.2"), 50, D("1.1"), 2)]


def test_a_sensors_characteristic_is_declined(see):
    kelvins, ohms = real("273.15 283.15", r"\kelvin"), real("100 103.9", r"\ohm", "0.004")
    ((_, what, why),) = see(table(quantity(REFERENCE, kelvins), quantity(MEASURED, ohms))).left_out
    assert (what, "is in Ω, but its reference value is in K" in why) == ("Voltage, all 2 values", True)


BEFORE = table(APPLIED, quantity(MEASURED, real("10.0005", expanded="0.000035")))
AFTER = table(APPLIED, SHOWN)


@pytest.mark.parametrize(
    "results",
    [
        result(AFTER, conditions=condition("Adjustment", BEFORE, "beforeAdjustment")),
        result(BEFORE, conditions=condition("State", status="beforeRepair"))
        + result(AFTER, conditions=condition("State", status="afterRepair")),
        result(
            BEFORE.replace("<dcc:list ", '<dcc:list refId="a"'),
            AFTER.replace("<dcc:list ", '<dcc:list refId="b"'),
            conditions=condition("State", "", "beforeAdjustment", 'id="a"')
            + condition("State", "", "afterAdjustment", 'id="b"'),
        ),
    ],
)
def test_results_before_and_after_an_adjustment(see, results):
    preview = see(dcc(results, days=("2024-03-04", "2024-03-06+01:00")))
    stages = {entry.record.stage: entry.record.indicated for entry in preview.entries}
    assert stages == {"found": D("10.0005"), "left": D("10.000012")}
    assert (preview.calibration.was_adjusted, str(preview.calibration.calibrated_on)) == (True, "2024-03-06")


def test_two_stages_side_by_side_do_not_lend_each_other_theirs(see):
    def shown(value, status):
        said = f"<dcc:influenceConditions>{condition('State', status=status)}</dcc:influenceConditions>"
        return quantity(MEASURED, real(value, expanded="0.000035") + said, status)

    content = table(APPLIED, shown("10.0005", "beforeAdjustment"), shown("10.000012", "afterAdjustment"))
    assert still_open(see(content, beforeAdjustment="ignore")) == ["stage"]


def test_a_stage_that_only_a_name_hints_at_is_asked(see):
    assert still_open(see(dcc(result(AFTER, name="As found")))) == ["stage"]


def test_of_two_results_at_one_point_the_user_picks_one(see):
    assert still_open(see(BEFORE + AFTER)) == ["twin"]
    preview = see(BEFORE + AFTER, twin="1")
    assert (figures(preview), "the register holds one" in reasons(preview)) == (TEN, True)


def test_of_several_items_only_the_standards_results_are_taken(see):
    items = item("M2", attributes='id="two"') + item(attributes='id="one"')
    tables = (
        BEFORE.replace("<dcc:list ", '<dcc:list refId="two"'),
        AFTER.replace("<dcc:list ", '<dcc:list refId="one"'),
    )
    preview = see(dcc(result(*tables), items=items))
    assert (figures(preview), reasons(preview)) == (TEN, "It is of another item.")
    assert still_open(see(dcc(result(AFTER), items=items))) == ["item"]
    assert "none has the serial number" in str(see(dcc(result(AFTER), items=item("2") + item("3"))).faults[0])


TEXT = PLAIN.decode()


@pytest.mark.parametrize(
    "content",
    [
        codecs.BOM_UTF8 + PLAIN,
        b"\r\n" + PLAIN.replace(b"\n", b"\r\n"),
        TEXT.encode("utf-16"),
        TEXT.replace("UTF-8", "UTF-16").encode(),
        TEXT.replace("UTF-8", "windows-1252").encode("cp1252"),
        TEXT.replace("xmlns:dcc", "xmlns").replace("dcc:", "").encode(),
        TEXT.replace("10.000012", "\n 10.000<!-- checked -->012 ").encode(),
        dccs.pdf_with({"notes.txt": b"Notes", "other.xml": b"<a/>", "K-7.XML": PLAIN}),
    ],
    ids=range(8),
)
def test_however_it_was_saved(see, content):
    preview = see(content)
    assert (figures(preview), preview.heading.issuer) == (TEN, "Prüflabor")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"Nominal;Error\n1;2", "neither a PDF nor well-formed XML"),
        (b" ", "neither a PDF nor well-formed XML"),
        (PLAIN[:-60], "neither a PDF nor well-formed XML"),
        (b"<certificate/>", "no DCC"),
        (dcc(version="2.4.0"), "version is “2.4.0”"),
        (dcc(version="3.4.0"), "version is “3.4.0”"),
        (dcc(days=("2024-03-04", "2024-03-01")), "ended on 2024-03-01, before it began"),
        (dcc(days=("04.03.2024", "2024-03-04")), "no date like"),
        (dcc(core="<dcc:issueDate>2023-01-01</dcc:issueDate>"), "issued on 2023-01-01, before"),
        (dcc(number=" "), "no certificate number"),
        (dcc(result("<dcc:list>" * 30 + "</dcc:list>" * 30)), "nested more than"),
        (dccs.pdf_with({}), "no attachments"),
        (dccs.pdf_with({"a.xml": PLAIN, "b.xml": dcc()}), "several DCCs"),
        (dccs.pdf_with({"a.xml": PLAIN})[:300], "damaged"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_file_that_is_no_sound_dcc(see, content, cause):
    with pytest.raises(Refusal, match=cause):
        see(content)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize("declared", ['[<!ENTITY n SYSTEM "{}">]', 'SYSTEM "{}"', '[<!ENTITY n "K-7">]'])
def test_no_dtd_or_entity_is_read(see, tmp_path, declared, encoding):
    (file := tmp_path / "number.txt").write_text("K-7")
    text = TEXT.replace("?>", f"?><!DOCTYPE dcc {declared.format(file.as_uri())}>").replace("K-7<", "&n;<")
    with pytest.raises(Refusal, match="has a DOCTYPE"):
        see(text.encode(encoding))


def test_limits_of_size(see):
    long = PLAIN + b" " * parsing.MAX_BYTES
    for content in (long, dccs.pdf_with({"a.xml": long})):
        with pytest.raises(Refusal, match="larger than the limit of 20 MB"):
            see(content)
    many = table(APPLIED, quantity(MEASURED, real(" ".join(["10"] * 1500), expanded="0.1")))
    assert "more than 2,000 points" in str(see(many * 2).faults[0])
