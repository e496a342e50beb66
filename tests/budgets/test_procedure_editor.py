"""The editor's forms, and the trial budget beside them."""

import math
import re
import tomllib

import pytest

from budgets.models import Procedure
from budgets.procedures import services
from budgets.procedures.definition import Definition
from budgets.procedures.editor import editing, rows
from budgets.procedures.editor.sections import FILE, SECTIONS, section_of
from budgets.procedures.rewriting import rewritten
from budgets.procedures.soundness import faults_in
from tests.budgets.procedure_support import BUILT_IN, FRESH, Editor, changed, line_with
from tests.support import PUBLISHED, words

TABS = [key for key in SECTIONS if key != FILE]
COMMENTED = changed(
    FRESH,
    "readings = 10",
    "readings = 10  # as agreed",
    '    { op = "source", role = "calibrator" },',
    '    # The heart of it.\n    { op = "source", role = "calibrator" },  # live',
) + (
    '\n# About the constants.\n[constants]\none = "1 V"  # measured\n\n# About the rules.\n'
    '[[rules]]\ntest = "value < one"\nsays = "Too much."\n\n'
    '# The second.\n[[rules]]\ntest = "value > 0"\nsays = "Too little."\n'
)


def comments_in(text):
    return sorted(re.findall("#.*", text))


@pytest.fixture
def editor(lab, as_):
    def open_editor(text, section):
        draft = Procedure.objects.create(slug=tomllib.loads(text)["slug"], version=9, title="T", text=text)
        return Editor(as_("technician"), draft, section)

    return open_editor


def test_every_key_of_a_procedure_has_its_form():
    hidden = {key for key in Definition.model_fields if section_of((key,)) == FILE}
    assert hidden == {"format", "slug", "preparation"}
    assert {section_of(("preparation", key)) for key in ("acclimatisation", "checklist")} == {"conditions"}


@pytest.mark.parametrize("slug", ["square-wave", "meter-transfer", "high-resistance", "ac-current-transfer"])
def test_going_through_every_tab_changes_not_a_letter(editor, slug):
    opened = editor(BUILT_IN[slug], FILE)
    for tab in (*TABS, FILE):
        assert 'role="alert">' not in opened.press(f"go:{tab}").text.split('id="editor"')[1]
    assert opened.text == BUILT_IN[slug]


@pytest.mark.parametrize("text", BUILT_IN.values(), ids=BUILT_IN)
def test_each_field_reads_back_what_it_shows(text):
    data = tomllib.loads(text)
    for group in (group for _, groups in SECTIONS.values() for group in groups):
        for _, entry in editing.entries(data, group):
            for field in group.fields:
                if (value := editing.found(entry, field.key)) is not None:
                    shown = field.shown(value)
                    read = field.read(["", *shown] if isinstance(shown, list) else [shown], entry)
                    assert (field.default if read is None else read) in (value, [value]), field


def test_a_constant_is_changed_on_its_own_line(editor):
    opened = editor(COMMENTED, "figures")
    opened.press("save", {"file.constants.one": " 2 V "})
    assert Procedure.objects.get(version=9).text == changed(COMMENTED, '"1 V"', '"2 V"')


@pytest.mark.parametrize("tab", TABS)
def test_each_button_does_what_it_says_and_keeps_the_comments(tab):
    for group in (each for each in SECTIONS[tab][1] if each.shape != "one"):

        def held(text, group=group):
            found = editing.found(tomllib.loads(text), group.path) or []
            return list(found.items() if isinstance(found, dict) else found)

        before = held(COMMENTED)
        text = editing.added(editing.added(COMMENTED, group, "first")[0], group, "second")[0]
        new = [(name, group.new) if group.shape == "named" else group.new for name in ("first", "second")]
        assert held(text) == before + new
        if group.shape == "list":
            entries = held(text)
            assert held(editing.arranged(text, group, "down", 0)[0]) == [entries[1], entries[0], *entries[2:]]
            assert held(editing.arranged(text, group, "repeat", 0)[0]) == [entries[0], *entries]
        for _ in new:
            assert comments_in(text) == comments_in(COMMENTED)
            text = editing.arranged(text, group, "remove", len(before))[0]
        assert tomllib.loads(text) == tomllib.loads(COMMENTED)
        assert comments_in(text) == comments_in(COMMENTED)


def test_a_comment_stays_with_what_it_is_about():
    steps, rules, constants = SECTIONS["steps"][1][0], SECTIONS["conditions"][1][3], SECTIONS["figures"][1][0]
    assert '"calibrator" },  # live\n    { op = "read"' in editing.arranged(COMMENTED, steps, "down", 5)[0]
    assert (
        '\n# The second.\n[[rules]]\ntest = "value > 0"' in editing.arranged(COMMENTED, rules, "remove", 0)[0]
    )
    assert 'two = ""\n\n# About the rules.\n[[rules]]' in editing.added(COMMENTED, constants, "two")[0]
    assert "# About the rules.\n[[rules]]" in editing.arranged(COMMENTED, constants, "remove", 0)[0]


@pytest.mark.parametrize(
    "text",
    [
        'roles.a.label = "A"\nroles.b.label = "B"\n',
        'roles = { a = { label = "A" }, b = { label = "B" } }\n',
        '[roles.a]\nlabel = "A"\n[ambient]\n[roles.b]\nlabel = "B"',
        '[roles]\na = { label = "A" }\n[roles.b]\nlabel = "B"\n[roles.b.when]\nup_to = "1 Hz"\n',
    ],
)
def test_any_spelling_of_toml_can_be_rewritten(text):
    data = tomllib.loads(text)
    for roles in ({"a": {"label": 'x"\\\x1b\x7f\n'}}, {**data["roles"], "c": {"kind": ["meter"]}}):
        assert tomllib.loads(rewritten(text, data | {"roles": roles})) == data | {"roles": roles}


def test_a_step_of_another_kind_loses_the_keys_that_no_longer_go_with_it(editor):
    opened = editor(FRESH, "steps")
    typed = {
        "file.steps.0.op": "zero",
        "file.steps.0.when.functions": ["", "DCV"],
        "file.steps.6.slope.limit": "5 ppm",
        "file.steps.6.slope.window_seconds": "0,5",
        "file.steps.6.slope.longest_seconds": "1800",
        "file.steps.1.or_as_maker_says": [""],
    }
    opened.press("go:file", typed)
    steps = tomllib.loads(opened.text)["steps"]
    assert steps[0] == {"op": "zero", "role": "calibrator", "on": "start", "when": {"functions": ["DCV"]}}
    assert "or_as_maker_says" not in steps[1]
    assert steps[6]["slope"] == {"limit": "5 ppm", "window_seconds": 0.5, "longest_seconds": 1800}
    assert faults_in(opened.text) == []


def test_what_cannot_be_read_stays_in_its_field_with_its_fault(editor):
    opened = editor(FRESH, "model")
    page = opened.press("go:model", {"file.readings": "ten <b>"})
    assert 'value="ten &lt;b&gt;"' in page.text
    assert f'data-fault="file.readings" data-line="{line_with(FRESH, "readings = ")}"' in page.text


def test_an_unfinished_entry_leaves_the_others_their_words(editor):
    page = words(editor(FRESH, "model").press("add:1"))
    assert "Half the last digit of the calibrator" in page
    assert page.count("Still to be completed") == 1


def test_a_new_standard_gets_an_input_for_each_term(editor):
    opened = editor(FRESH, "roles")
    assert "type its name" in words(opened.press("add:0", {"new-0": "a b"}))
    assert "is taken" in words(opened.press("add:0", {"new-0": "device"}))
    opened.press("add:0", {"new-0": "divider"})
    assert "Add its terms as inputs" in words(
        opened.press("go:roles", {"file.roles.divider.label": "Divider"})
    )
    assert "The model does not use divider_drift" in words(opened.press("terms:0:2"))


def test_text_that_no_form_can_show_opens_in_the_file(editor):
    opened = editor(FRESH, FILE)
    page = opened.press("go:steps", {"text": FRESH + "]"})
    assert ("Mend it in the file first" in words(page), opened.text) == (True, FRESH + "]")


@pytest.mark.parametrize(
    "pasted",
    [
        "2.2 V\t40 Hz to 20 kHz\t3 ppm\n",
        "2.2 V; 40 Hz - 20 kHz; ±3 ppm\n\n",
        "2.2 V | 40 Hz–20 kHz | 3 ppm",
        "Range\tBand\tLimit\n2.2 V\t40 Hz-20 kHz\t3 ppm\t\t",
        "Range (V)\tBand\tLimit in ppm\n2.2\t40 Hz … 20 kHz\t3",
        "Range / V\tFrom (Hz)\tTo (kHz)\tLimit [ppm]\n2.2\t40\t20\t3",
    ],
)
def test_rows_are_read_as_a_spreadsheet_gives_them(pasted):
    assert rows.from_lines(pasted, 3) == [["2.2 V", "40 Hz to 20 kHz", "3 ppm"]]


def test_rows_keep_signs_and_exponents_and_a_heading_that_is_not_understood():
    assert rows.from_lines("-10 V to -1 V; 40 - 100 Hz; 15e-6", 3) == [
        ["-10 V to -1 V", "40 Hz to 100 Hz", "15e-6"]
    ]
    # Left in, it is a fault. Dropped, it would make 3 of 3e-6.
    for heading in ("Limit x 1e-6", "Limit, parts per million"):
        assert rows.from_lines(f"Range\t{heading}\n1 V\t3", 2)[0] == ["Range", heading]


def u_in(response):
    (number,) = re.findall(r'id="u">([\d.]+)\sµV', response.text)
    return float(number)


def test_the_trial_follows_the_unsaved_text(lab, as_):
    opened = Editor(as_("technician"), lab.procedure, "conditions")
    page = opened.trial()
    assert "At 2 V, 1 kHz, today, with no error and no scatter. Calibrator: STD-1" in words(page)
    # Specification, temperature, resolution and traceability of the worked budget.
    others = [92 / math.sqrt(3), 0.5 / math.sqrt(3), 34]
    assert u_in(page) == pytest.approx(math.hypot(*others, 10 / math.sqrt(6)), abs=0.005)
    page = opened.trial({"file.ambient.excursion": "10 K"})
    assert u_in(page) == pytest.approx(math.hypot(*others, 50 / math.sqrt(6)), abs=0.005)
    assert "Unsaved changes" in words(page)
    assert Procedure.objects.get().text == BUILT_IN["meter-direct"]


def test_the_trial_with_the_published_readings_gives_the_published_budget(lab, as_):
    typed = {
        "trial-role_device": lab.device.pk,
        "trial-more_range": "10 V",
        "trial-more_of_device": "\r\n".join([*PUBLISHED[:-1], "1999.830 mV"]),
    }
    page = Editor(as_("quality"), lab.procedure).trial(typed)
    assert (u_in(page), "(−0.17 ± 0.13) mV" in words(page)) == (63.26, True)


@pytest.mark.parametrize(
    ("typed", "said"),
    [
        ({"trial-value": "2 A"}, "Value: “2 A” is not in V"),
        ({"trial-value": "-2 V"}, "An AC value is greater than zero"),
        ({"trial-value": "200 V"}, "5730A"),
        ({"trial-more_of_device": "2\nOVLD"}, "“OVLD” is not a number"),
        ({"trial-more_of_device": "2\n2000"}, "far beyond"),
        ({"trial-more_of_device": "2"}, "One reading has no scatter"),
        ({"trial-more_resolution": "0"}, "greater than zero"),
        ({"file.constants.thermal_voltage": "1 A"}, "different dimensions"),
    ],
)
def test_the_trial_says_why_there_is_no_budget(lab, as_, typed, said):
    page = Editor(as_("quality"), lab.procedure).trial(typed)
    assert (said in words(page), 'id="u"' in page.text) == (True, False)


def test_the_trial_says_which_standard_the_register_lacks(lab, as_):
    page = Editor(as_("quality"), services.load(BUILT_IN["ac-voltage-standard"], by="test")).trial()
    assert "no standard that can serve as “AC measurement standard”" in words(page)
