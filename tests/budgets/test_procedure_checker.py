"""What keeps a procedure from approval, and the line at which it is reported."""

import tomllib

import pytest

from budgets.procedures import services
from budgets.procedures.places import lines_of
from budgets.procedures.rewriting import written
from budgets.procedures.soundness import faults_in
from core.refusal import Refusal
from tests.budgets.procedure_support import BUILT_IN, FRESH, changed, line_with

SHUNT, SQUARE = BUILT_IN["current-shunt"], BUILT_IN["square-wave"]
LAST_INPUT = '    { name = "dS_int", source = "interpolation", role = "calibrator" },\n'
WIRES = "wires = ["


def with_input(*entries, term="+ dS_res + own)", more=""):
    own = "".join(f"    {{ {each} }},\n" for each in entries)
    return changed(FRESH, "+ dS_res)", term, LAST_INPUT, LAST_INPUT + own, WIRES, f"{more}\n{WIRES}")


def with_limit(formula, more=""):
    return with_input(f'name = "own", source = "formula", limit = "{formula}"', more=more)


def in_tables(text):
    """The same procedure, with each input under [[inputs]]."""
    start = text.index("inputs = [")
    tables = (
        "\n[[inputs]]\n" + "".join(f"{key} = {written(value)}\n" for key, value in each.items())
        for each in tomllib.loads(text)["inputs"]
    )
    return text[:start] + text[text.index("\n]\n", start) + 3 :] + "".join(tables)


def derived(*pairs):
    entries = "".join(f'    {{ name = "{name}", formula = "{formula}" }},\n' for name, formula in pairs)
    return f"derived = [\n{entries}]"


def assert_fault(text, said, at):
    found = [(each.line, each.message) for each in faults_in(text)]
    assert [line for line, message in found if said in message][:1] == [line_with(text, at)], found


@pytest.mark.parametrize(
    "text", [*BUILT_IN.values(), FRESH, in_tables(FRESH)], ids=[*BUILT_IN, "new", "tables"]
)
def test_what_comes_with_etalon_is_sound(text):
    assert faults_in(text) == []


@pytest.mark.parametrize("layout", [str, in_tables])
@pytest.mark.parametrize(
    ("entry", "said", "at"),
    [
        ('source = "formula", limit = "2 * valeu"', "“valeu” is unknown. Did you mean “value”?", "valeu"),
        ('source = "formula", limit = "value + frequency"', "different dimensions", "value + frequency"),
        ('source = "formula", limit = "3 mA"', "different dimensions", "3 mA"),
        ('label = "Cable"', "has no source", None),
        ('source = "formula"', "has no source", None),
        ('source = "guess"', "should be", "guess"),
    ],
)
def test_a_bad_input_refuses_approval_at_its_line(lab, layout, entry, said, at):
    text = layout(with_input(f'name = "own", {entry}'))
    line = line_with(text, at) if at else line_with(text, 'name = "own"') - (layout is in_tables)
    draft = services.bring_in(text, "own.toml", by=lab.technician)
    with pytest.raises(Refusal) as refusal:
        services.approve(draft.pk, by=lab.quality)
    (fault,) = refusal.value.faults
    assert (fault.line, said in fault.message) == (line, True), fault
    assert f"Line {line} " in str(refusal.value)


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("+ dS_res)", "+ dS_res + dS_new)", "“dS_new” is unknown: no input gives it a source"),
        ("+ dS_res)", "+ dS_res) * X", "different dimensions"),
        ("X + dX_res - (", "-X - dX_res + (", "the device's indication, X, minus"),
        ("dX_res - (", "dX_res + (", "a perfect device would be 200 % off"),
        ("dX_res - (", "dX_res - 2 * (", "a perfect device would be -100 % off"),
        ("- dS_cal", "+ dS_cal", "dS_cal has the wrong sign"),
        ("- dS_drift", "+ dS_drift", "dS_drift has the wrong sign"),
        ("- dS_cal", "- 2 * dS_cal", "dS_cal counts 2 times"),
        ("+ dS_spec", "+ dS_spec / 1000", "dS_spec counts 0.001 times"),
        ("+ dS_spec", "+ 0 * dS_spec", "dS_spec has no effect"),
        ("+ dS_temp", "+ dS_temp - dS_temp", "dS_temp has no effect"),
        ("+ dX_res", "+ 0.5 * dX_res", "dX_res counts 0.5 times"),
        (" + dS_temp", "", "leaves out dS_temp"),
        (" + dX_res", "", "needs an input for its resolution"),
        ("E = X", "S = X", "both the result and an input"),
        ("+ dS_res)", "+ dS_res) / (2 - 2)", "divides by zero"),
    ],
)
def test_a_model_that_would_mislead_is_refused(old, new, said):
    assert_fault(changed(FRESH, old, new), said, "model = ")


def test_a_standard_is_neither_dropped_nor_replaced_nor_talked_away():
    spec = '    { name = "dS_spec", source = "specification"'
    hidden = '    { name = "dS_spec", source = "none", reason = "Small", when = { functions = ["ACV"] } },\n'
    assert_fault(changed(FRESH, spec, hidden + spec), "has another source above", '"specification"')

    other = '\n[[other_models]]\nwhen = { functions = ["ACV"] }\nmodel = "E = X + dX_res - %s"\n'
    assert_fault(FRESH + other % "S", "leaves out dS_spec", 'dX_res - S"')
    text = with_input('name = "own", source = "formula", value = "value"', term="+ dS_res)") + other % "own"
    assert_fault(text, "leaves out the calibrator", "- own")

    twice = with_input('name = "own", source = "certificate", role = "calibrator"', term="+ dS_res - own)")
    assert_fault(twice, "correct the calibrator twice", "model = ")

    terms = ("dS_spec", "dS_temp", "dS_res", "dS_cal", "dS_drift", "dS_int")
    bare = "\n".join(line for line in FRESH.split("\n") if not any(f'"{each}"' in line for each in terms))
    bare = changed(bare, "(S - dS_cal - dS_drift + dS_spec + dS_int + dS_temp + dS_res)", "S")
    assert_fault(bare, "has no input for: certificate, drift", "[roles.calibrator]")
    assert_fault(bare + "auxiliary = true\n", "its value cannot enter the model", 'name = "S"')
    assert_fault(bare + 'cancels = "Trust us."\n', "traceable to nothing", "model = ")


def test_a_role_that_is_said_to_cancel_must_cancel():
    text = changed(BUILT_IN["low-current-gain"], "(X + dX_res) / (", "(X + dX_res) * X / S / (")
    assert_fault(text, "is said to cancel, but the error follows its value", "model = ")


def test_a_role_that_a_choice_brings_in_must_be_in_that_choices_model():
    start = SQUARE.index('[[other_models]]\nwhen = { chosen = { load = "terminator" } }')
    text = SQUARE[:start] + SQUARE[start:].replace('load = "terminator"', 'load = "other"', 1)
    assert any("leaves out the terminator" in each.message for each in faults_in(text))


@pytest.mark.parametrize(
    ("text", "old", "new", "said", "at"),
    [
        (FRESH, 'source = "readings"', 'source = "setting"', "A meter has no setting", 'name = "X"'),
        (
            FRESH,
            WIRES,
            f'series = [{{ name = "device", label = "D", count = 1 }}]\n{WIRES}',
            "no scatter",
            'name = "X"',
        ),
        (
            FRESH,
            'source = "setting"',
            'source = "readings", series = "device"',
            "that of the device",
            'name = "S"',
        ),
        (
            FRESH,
            '"source", role = "calibrator"',
            '"source", role = "calibrator", on = "setup"',
            "set at each point",
            'op = "source"',
        ),
        (
            FRESH,
            '"source", role = "calibrator"',
            '"source", role = "calibrator", value = "1.001 * value"',
            "which value is expected",
            'op = "read"',
        ),
        (FRESH, '["DCV", "ACV"]', '["DCV", "TEMP"]', "electrical functions", "functions = "),
        (FRESH, "seconds = 5", 'seconds = 5, text = "Go"', "does not go with", 'op = "settle"'),
        (FRESH, "$terminals", "$terminal", "“terminal” is unknown", "$terminal"),
        (FRESH, 'kind = "source"', 'kind = "source"\ncolour = "red"', "key is unknown", "colour"),
        (FRESH, '"2 K"', '"2 K', "not TOML", "excursion"),
        (
            SHUNT,
            'value = "value * resistor_value"',
            'value = "value * resistor_value / 2"',
            "50 % off",
            "model = ",
        ),
        (SHUNT, "- dR_cal", "+ dR_cal", "dR_cal has the wrong sign", "model = "),
        (
            SHUNT,
            '"drop <= largest_drop"',
            '"drop <= largest_power"',
            "different dimensions",
            "drop <= largest_power",
        ),
        (SHUNT, 'least = "100 µA"', 'least = "100 µV"', "wrong dimension", "100 µV"),
        (SHUNT, "[constants]", '[constants]\nvalue = "1 A"', "“value” is taken", 'value = "1 A"'),
        (SQUARE, ') / 2"', ') * 2"', "-300 % off", ') * 2"'),
        (
            SQUARE,
            'source = "formula", value = "1", limit',
            'source = "formula", limit',
            "100 % off",
            "* K_mismatch",
        ),
    ],
    ids=lambda given: given[:24] if len(given) < 200 else "",
)
def test_a_fault_is_reported_at_its_line(text, old, new, said, at):
    assert_fault(changed(text, old, new), said, at)


@pytest.mark.parametrize(
    "text",
    [
        with_input('name = "own", source = "formula", value = "20 mV", limit = "1 mV"'),
        changed(
            with_input(
                'name = "own", source = "formula", value = "1 / division", limit = "1e-6"',
                term="+ dS_res) * own",
                more='parameters = [{ name = "division", label = "Division", unit = "" }]',
            ),
            'kind = "source"',
            'kind = "source"\nvalue = "value * division"',
        ),
        with_input(
            'name = "own", source = "formula", value = "1 + loading", limit = "loading / 10"',
            term="+ dS_res) * own",
            more='parameters = [{ name = "loading", label = "Loading", unit = "" }]',
        ),
        with_limit("sqrt(range^2 - value^2) * 1e-6"),
    ],
    ids=["offset", "divider", "loading", "root"],
)
def test_a_labs_own_correction_is_sound(text):
    assert faults_in(text) == []


@pytest.mark.parametrize(
    ("unit", "row", "said"),
    [
        ("", '["1 A", "3 ppm"]', "“1 A” has the wrong dimension"),
        ("", '["1 V", "3 µV"]', "“3 µV” has the wrong dimension"),
        ("", '["1 V"]', "has 2 cells"),
        ("", '["2 V to 1 V", "3 ppm"]', "from low to high"),
        ("", '["1,500 V", "3 ppm"]', "ambiguous"),
        ("ppm", '["1 V", "3"]', "needs its unit"),
    ],
)
def test_a_bad_row_of_a_table_is_reported_at_its_line(unit, row, said):
    table = f'[tables.cable]\nlabel = "C"\nby = ["value"]\nunit = "{unit}"\n'
    table += f'rows = [\n["0", "1 ppm"],\n{row},\n]\n'
    assert_fault(with_limit("cable * value") + table, said, row)


@pytest.mark.parametrize(
    ("text", "at"),
    [
        (with_limit("a", derived(("a", "2 * a"))), "2 * a"),
        (with_limit("a", derived(("a", "2 * b"), ("b", "c"), ("c", "a"))), 'name = "b"'),
        (FRESH + 'value = "calibrator_value"\n', 'value = "calibrator_value"'),
        (with_limit("t") + '[tables.t]\nlabel = "T"\nby = ["t"]\nunit = "V"\n', "[tables.t]"),
        (
            with_limit("p", 'parameters = [{ name = "p", label = "P", unit = "V", default = "p" }]'),
            "parameters",
        ),
        (changed(FRESH, "seconds = 5", 'seconds = 5, when = { test = "slope > 0" }'), "slope > 0"),
    ],
    ids=range(6),
)
def test_a_circle_of_names_is_refused(text, at):
    assert_fault(text, "is defined by itself", at)


@pytest.mark.parametrize("order", [list, reversed])
def test_an_endless_chain_of_names_is_refused_and_a_wide_one_is_followed_once(order):
    def ladder(length):
        pairs = [(f"{side}{n}", f"(a{n + 1} + b{n + 1}) / 2") for n in range(length) for side in "ab"]
        return with_limit("a0", derived(*order([*pairs, (f"a{length}", "1 µV"), (f"b{length}", "1 µV")])))

    assert faults_in(ladder(22)) == []
    assert "each defined by the next" in faults_in(ladder(400))[0].message


@pytest.mark.parametrize(
    ("formula", "said"),
    [
        ("value * 9^9^9^9", "too large"),
        ("value * exp(1e30)", "too large"),
        ("value^1000000", "exponent"),
        ("value^(frequency / [1 Hz])", "exponent"),
        ("value^100 / value^80", "No quantity has the unit"),
        ("sqrt(value)", "No quantity has the unit"),
        ("(" * 200 + "value" + ")" * 200, "nested deeper"),
        ("-" * 400 + "value", "nested deeper"),
        ("value / 0", "divides by zero"),
        ("value * value / (value - value)", "divides by zero"),
        ("value * log(-1)", "undefined"),
        ("value * 1e999", "lies outside"),
        ("__import__('os')", "underscore"),
        ("value.real", "not allowed"),
        ("value * 2_5", "operator"),
        ("[1 V", "not allowed"),
        ("value + " * 100, "at most 500"),
    ],
    ids=range(17),
)
def test_a_hostile_formula_is_refused(formula, said):
    assert_fault(with_limit(formula), said, 'name = "own"')


@pytest.mark.parametrize(
    "text",
    [
        "a = " + "[" * 40_000,
        "a = " + "[" * 200 + "]" * 200,
        "a" + ".a" * 40_000 + " = 1",
        "a = " + "9" * 9000,
        "#" * 100_001,
    ],
    ids=range(5),
)
def test_a_hostile_file_is_refused(text):
    (fault,) = faults_in(text)
    assert fault.line == 1


def test_lines_are_found_whatever_strings_and_comments_hold():
    text = "\n".join(
        [
            'a = """ [b] # \\""" ',
            'c = 1 """" # [d]',
            "'e.f' . g = [ # ]",
            "  { h = '}', i = [1979-05-27 07:32:00,",
            "  '''",
            "x'''] },",
            "]",
            "[[j]]",
            "[[j]]",
            '[j."k"]',
            "l = 1.5",
        ]
    )
    assert tomllib.loads(text)["j"][1]["k"] == {"l": 1.5}
    lines = lines_of(text)
    assert not {("b",), ("c",), ("d",)} & lines.keys()
    wanted = {("a",): 1, ("e.f", "g"): 3, ("e.f", "g", 0, "i", 1): 5, ("j", 1): 9, ("j", 1, "k", "l"): 11}
    assert {path: lines[path] for path in wanted} == wanted
