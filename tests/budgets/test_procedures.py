from decimal import Decimal as D

import pytest

from budgets.models import Procedure
from budgets.procedures import services, soundness
from budgets.procedures.basics import is_among
from budgets.procedures.definition import Rule
from budgets.procedures.files import read_file
from budgets.procedures.situation import Situation
from budgets.procedures.steps import plan
from core.refusal import Refusal
from instruments.functions import Function, Setting
from instruments.models import Instrument, InstrumentModel
from tests.budgets.procedure_support import FRESH, changed

FILE = services.built_in()["meter-direct"]


def unstored(number, kind, **ratings):
    return Instrument(pk=ord(number), number=number, model=InstrumentModel(kind=kind), **ratings)


def test_loading_again_makes_no_new_version_but_a_change_does(lab):
    assert services.load(FILE, by="test") == lab.procedure
    changed = services.load(FILE.replace("readings = 10", "readings = 12"), by="test")
    assert (changed.version, changed.approved_at) == (2, None)
    assert Procedure.objects.get(version=1).definition.readings == 10


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (" - dS_cal", "", "dS_cal"),
        ('source = "drift"', 'source = "resolution"', "no input for: drift"),
        ('role = "calibrator"', 'role = "oven"', "no such role: oven"),
        ('op = "read"', 'op = "exec"', "steps"),
        ('excursion = "2 K"', 'excursion = "2 V"', "excursion"),
        ("format = 1", "format = ", "not TOML"),
    ],
)
def test_an_unsound_procedure_is_refused(db, old, new, cause):
    with pytest.raises(Refusal, match=cause):
        services.load(FILE.replace(old, new), by="test")


def steps_for(lab, *settings):
    instruments = {"device": lab.device, "calibrator": lab.standard}
    situations = [
        Situation(procedure=lab.procedure.definition, setting=each, cast=instruments) for each in settings
    ]
    return [each.step for each in plan(dict(enumerate(situations)))]


def test_the_source_is_in_standby_before_the_meter_changes_and_at_the_end(lab):
    steps = steps_for(
        lab,
        Setting(Function.ACV, D(2), D(1000), D(10)),
        Setting(Function.ACV, D(5), D(1000), D(10)),
        Setting(Function.ACV, D("0.1"), D(100000), D("0.1")),
    )
    assert [step["op"] for step in steps] == [
        *(
            "warm_up",
            "warm_up",
            "standby",
            "autocalibrate",
            "configure",
            "prompt",
            "source",
            "settle",
            "read",
        ),
        *("source", "settle", "read"),
        *("standby", "configure", "source", "settle", "read"),
        "standby",
    ]
    assert [step["settings"]["level_filter"] for step in steps if step["op"] == "configure"] == [True, False]


def test_after_a_short_for_zeroing_the_leads_are_asked_for_again(lab):
    steps = steps_for(
        lab, Setting(Function.DCV, D("10.0000123"), None, D(10)), Setting(Function.DCV, D(1), None, D(1))
    )
    said = [
        step.get("text", step["op"]).split()[0]
        for step in steps
        if step["op"] in ("prompt", "zero", "source")
    ]
    assert said == ["Short", "zero", "Connect", "source"] * 2
    assert [step["value"] for step in steps if step["op"] == "source"] == ["10.0000123", "1"]


def test_a_constant_in_the_wrong_unit_is_named_where_it_does_harm(db):
    with pytest.raises(Refusal, match="Check the unit of thermal_voltage = 200 nA"):
        services.load(FILE.replace('"100 nV"', '"200 nA"'), by="test")


RATED = "value <= device_rated_voltage"


@pytest.mark.parametrize(
    ("rule", "said"),
    [
        ({"says": "$value, $device_rated_current", "if_known": True}, ["20\u00a0V, (not known)"]),
        ({"says": "$value in $elapsed"}, ["20\u00a0V in (not known)"]),
        ({"test": f"device_rated_current > 0 and {RATED}", "if_known": True}, ["Too high"]),
        ({"test": f"elapsed < [1 h] and {RATED}"}, ["Too high"]),
        ({"test": "device_rated_current > 0 and value > 0", "if_known": True}, []),
        ({"when": {"test": "device > 0"}}, []),
    ],
)
def test_a_figure_that_is_not_known_does_not_excuse_20_volts_on_a_device_rated_10(rule, said):
    cast = {"device": unstored("D", "meter", rated_voltage=D(10))}
    situation = Situation(procedure=read_file(FILE), setting=Setting(Function.DCV, D(20)), cast=cast)
    assert list(situation.broken([Rule(**{"test": RATED, "says": "Too high"} | rule)])) == said


def sourced_on(occasion):
    step = '{ op = "source", role = "calibrator"'
    return changed(
        FRESH, step, f'{step}, on = "{occasion}"', 'kind = "source"', 'kind = "source"\nvalue = "value"'
    )


def test_a_source_that_is_set_with_the_setup_is_set_again_when_its_value_changes():
    procedure = soundness.checked(sourced_on("setup"))
    cast = {"device": unstored("D", "meter"), "calibrator": unstored("C", "source")}
    points = [
        Situation(procedure=procedure, setting=Setting(Function.DCV, D(volts), None, D(10)), cast=cast)
        for volts in (2, 2, 5, 2)
    ]
    steps = [each.step for each in plan(dict(enumerate(points))) if each.step["op"] in ("source", "read")]
    assert [each.get("value", "read") for each in steps] == ["2", "read", "read", "5", "read", "2", "read"]


def test_no_source_is_set_only_at_the_start():
    with pytest.raises(Refusal, match="only at the start"):
        soundness.checked(sourced_on("start"))


@pytest.mark.parametrize(("model", "fits"), [("263", True), ("263A", True), ("2636", False), ("1263", False)])
def test_a_part_of_a_models_name_does_not_cut_a_number_in_two(model, fits):
    assert is_among(model, ["5500A", "263"]) == fits
