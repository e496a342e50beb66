"""A procedure's page as a work instruction, and that no text breaks it, the checker or the trial."""

import random
import re
import tomllib
from pathlib import Path

import pytest
from django.template.loader import render_to_string
from lxml import html

from budgets.procedures import basics, definition, services
from budgets.procedures.diagram import BOX, diagrams
from budgets.procedures.editor.layout import laid_out
from budgets.procedures.editor.sections import SECTIONS
from budgets.procedures.editor.trial import TrialForm
from budgets.procedures.files import read_file
from budgets.procedures.instruction import instruction
from budgets.procedures.rewriting import written
from budgets.procedures.situation import OF_A_ROLE, OF_THE_POINT
from budgets.procedures.soundness import faults_in
from budgets.procedures.structure import SETTINGS
from budgets.procedures.wording import Wording
from core.models import Lab, User
from core.refusal import Refusal
from labsite.demo import register
from tests.budgets.procedure_support import BUILT_IN, FRESH, changed
from tests.support import words

HOSTILE = "<script>alert(1)</script>"
INSTRUCTION = "budgets/procedure_parts/instruction.html"
PARTS = [
    part.model_fields
    for part in (vars(basics) | vars(definition)).values()
    if isinstance(part, type) and issubclass(part, basics.Part)
]


@pytest.mark.parametrize(
    ("slug", "said"),
    [
        ("ac-current-transfer", "abs(opening) ≤ 5e-6 The series is void"),
        ("ac-voltage-standard", "The table cable has no rows yet"),
        ("current-shunt", "DC current: 100 µA to 20 A"),
        ("high-resistance", "moves less than 0.02 % a minute"),
        ("low-current-direct", "0 A to 999 pA 100 GΩ"),
        ("low-current-gain", "If not, the readings are void."),
        ("low-current-ulca", "Triaxial cable"),
        ("meter-direct", "Let the device warm up for 4 h. If the device is a 3458A"),
        ("meter-transfer", "elapsed ≤ 1 h"),
        ("source-direct", "thermal_voltage = 100 nV For DC voltage"),
        ("square-wave", "each the mean of 250 samples"),
    ],
)
def test_each_method_reads_as_a_work_instruction(lab, as_, slug, said):
    page = as_("admin").get(services.load(BUILT_IN[slug], by="test").get_absolute_url())
    work = html.fromstring(page.text).find_class("instruction")[0]
    text = " ".join(" ".join(work.itertext()).split())
    assert said in text
    assert not re.search(r"\$|\bNone\b", text)
    assert all(name in text for name in (each.name for each in read_file(BUILT_IN[slug]).inputs))
    assert work.find(".//svg") is not None


def test_each_stage_has_its_diagram_with_the_wires_that_stay_on():
    drawn = diagrams(Wording(read_file(BUILT_IN["ac-current-transfer"])))
    assert [each.description.split(" to the shunt")[0] for each in drawn] == [
        "Known current",
        "Device",
        "Known current",
    ]
    assert all(len(each.wires) == 2 and "Shunt to the AC" in each.description for each in drawn)


def test_a_wire_joins_its_two_instruments_and_notes_its_condition():
    (drawn,) = diagrams(Wording(read_file(BUILT_IN["square-wave"])))

    def box_at(x):
        (box,) = (box for box in drawn.boxes if box.x <= x <= box.x + BOX)
        return next(
            label.text for label in drawn.labels if label.x == box.x + BOX // 2 and label.y < drawn.box_height
        )

    ends = [{box_at(int(x)) for x in re.findall(r"[MH](\d+)", path)} for path, _ in drawn.wires]
    assert ends == [{each, "Multimeter"} for each in ("Device", "Device", "Terminator", "Measured load")]
    assert [is_dashed for _, is_dashed in drawn.wires] == [False, True, True, True]
    assert drawn.notes[0] == "Trigger. If the trigger is “external”."


def test_a_labs_text_stays_text(lab, as_):
    text = changed(FRESH, "A new method", HOSTILE, "HI and LO", HOSTILE, '"Calibrator"', f'"{HOSTILE}"')
    draft, client = (
        services.bring_in(f"{text}# </textarea>{HOSTILE}\n", HOSTILE, by=lab.quality),
        as_("quality"),
    )
    paths = ("", f"differences/?against={lab.procedure.pk}", *(f"edit/?section={key}" for key in SECTIONS))
    pages = [client.get(f"/procedures/{draft.pk}/{path}") for path in paths]
    for page in (*pages, client.post(f"/procedures/{draft.pk}/try/")):
        assert (HOSTILE in page.text, HOSTILE in words(page)) == (False, True)


def test_the_manual_names_every_key_and_name():
    manual = (Path(__file__).parents[2] / "docs" / "procedures.md").read_text(encoding="utf-8")
    known = set(re.findall(r"\w+", " ".join(re.findall(r"`([^`\n]+)`", manual))))
    keys = {key for part in PARTS for key in part}
    assert {*keys, *SETTINGS, *OF_THE_POINT, *(f"ROLE_{fact}" for fact in OF_A_ROLE)} - known == set()


ODD = [
    "", " ", "0", "-1 V", "1e30 V", "1e-30", "1 °C", "1 kg", "value", "device", "meter_range", "elapsed",
    "slope", "1 / 0", "value^99", "$x", "$", "a to b", "0 Hz", "value < 0", "device_value > 0", "\0", "TEMP",
    "VOUT", "SQV", 0, -1, 1, 2, 10**30, 0.5, float("nan"), float("inf"), True, [], [[]], [""], {},
    {"test": "slope > 0"},
]  # fmt: skip


def slots(data):
    for key, value in data.items() if isinstance(data, dict) else enumerate(data):
        yield data, key
        if isinstance(value, dict | list):
            yield from slots(value)


# Each value that some built-in file gives to a key.
USUAL = {}
for holder, key in (slot for text in BUILT_IN.values() for slot in slots(tomllib.loads(text))):
    USUAL.setdefault(key, []).append(written(holder[key]))


def mutated(text, chance):
    if chance.random() < 0.1:
        at = chance.randrange(len(text))
        return text[:at] + chance.choice(["", *"\"'[]{}=,\n#\\.-$"]) + text[at + chance.randrange(3) :]
    data = tomllib.loads(text)
    for _ in range(chance.choice([1, 1, 2])):
        holder, key = chance.choice(list(slots(data)))
        how = chance.choice(["drop", "odd", "usual", "add", "add", "word"])
        if how == "add" and isinstance(holder, dict):
            key = chance.choice(list(next((each for each in PARTS if holder.keys() <= each.keys()), holder)))
        if how == "drop":
            del holder[key]
        elif how == "word" and isinstance(holder[key], str) and holder[key].split():
            word = chance.choice(holder[key].split())
            holder[key] = holder[key].replace(word, chance.choice([*"+-*/^", *ODD[:20]]), 1)
        else:
            value = (
                written(chance.choice(ODD)) if how == "odd" or key not in USUAL else chance.choice(USUAL[key])
            )
            holder[key] = tomllib.loads(f"a = {value}")["a"]
    return "\n".join(f"{key} = {written(value)}" for key, value in data.items())


def try_everything(text, chance):
    """How far the text got."""
    faults = faults_in(text)
    assert all(1 <= each.line <= text.count("\n") + 1 and each.message for each in faults)
    try:
        laid_out(text, chance.choice(list(SECTIONS.values()))[1], None, {})
    except Refusal:
        assert faults
    if faults:
        return "unsound"
    procedure = read_file(text)
    render_to_string(INSTRUCTION, {"work": instruction(procedure)})
    typed = {"trial-function": chance.choice(procedure.functions), "trial-of_stability": "0"}
    for given in (each for each in procedure.parameters if each.choices):
        typed[f"trial-of_{given.name}"] = chance.choice(list(given.choices))
    outcome = TrialForm(procedure, typed).outcome()
    render_to_string("budgets/procedure_parts/outcome.html", outcome)
    return "sheet" if "sheet" in outcome else "refusal"


def test_no_mutation_of_a_built_in_file_raises_anything_but_a_refusal(db):
    keeper = User.objects.create(username="keeper", is_technician=True, is_quality_manager=True)
    Lab.objects.create(pk=1, name="Test Lab")
    register.fill(keeper, keeper)
    chance, reached = random.Random(6), []
    for text in [*BUILT_IN.values()] * 12:
        reached.append(try_everything(mutated(text, chance), chance))
    assert set(reached) == {"unsound", "refusal", "sheet"}


def test_conditions_on_an_instrument_read_as_words():
    work = instruction(read_file(BUILT_IN["meter-direct"]))
    text = "".join(html.fromstring(render_to_string(INSTRUCTION, {"work": work})).itertext())
    assert "if the device compensates offsets" in text
    assert "if the device's range ≤ 100 kΩ" in text
    assert not re.search("offset_compensation|device_range", text)
