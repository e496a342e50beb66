"""Expected figures are those of the published budgets, or sums of squares written out here."""

import math
from dataclasses import replace
from datetime import timedelta
from decimal import Decimal as D
from itertools import groupby

import pytest

from budgets.planner import Planner, proposals
from budgets.planner.advice import advice_for
from budgets.planner.prediction import Question
from budgets.procedures import services as procedures
from budgets.procedures.building import build
from core.models import Lab
from instruments import services as register
from instruments.functions import Function, Setting
from instruments.models import Event, Instrument, InstrumentModel, IntermediateCheck
from labsite.demo import lab as demo
from tests.budgets.planner_support import (
    ONE_AMPERE,
    TWO_VOLTS,
    add_multimeter,
    add_resistor,
    add_standard,
    approve,
    equip,
)
from tests.budgets.scope_support import add_line
from tests.support import add_value


@pytest.fixture
def equipped(lab):
    return equip(lab)


def rank(lab, setting=ONE_AMPERE, **more):
    return Planner(lab.today).rank(setting, **{"device_kind": "source"} | more)


def named(options):
    return [(each.procedure.slug, *(one.number for one in each.cast.values())) for each in options]


def reasons(ranking):
    return " ".join(" ".join(each.reason.split()) for each in ranking.refused)


def test_at_one_ampere_the_shunt_comes_before_the_direct_method(equipped):
    shunt, direct = ranked = rank(equipped, tolerance=D("300e-6")).options
    assert named(ranked) == [("current-shunt", "DMM", "R-1"), ("source-direct", "DMM")]
    assert [shunt.u, direct.u] == pytest.approx([18.02e-6, 76.60e-6], abs=0.005e-6)
    assert [shunt.tur, direct.tur] == pytest.approx([300 / 36.03, 300 / 153.2], rel=1e-3)
    assert (shunt.is_poor, direct.is_poor) == (False, True)
    assert shunt.dominant == ("Resistor's traceability", pytest.approx((12.5 / 18.02) ** 2, rel=1e-3))
    assert direct.dominant == ("Multimeter's specification", pytest.approx(120**2 / 3 / 76.6**2, rel=1e-3))
    assert "monte_carlo" not in shunt.request


def test_a_resistor_is_never_offered_beyond_its_rating(equipped):
    Instrument.objects.filter(number="R-1").update(rated_current=D("0.9"))
    ranking = rank(equipped)
    assert named(ranking.options) == [("source-direct", "DMM")]
    assert "R-1 is rated 900 mA, and must not carry 1 A" in reasons(ranking)
    assert "R-10 is rated 300 mA" in reasons(ranking)


def test_the_preferred_resistor_is_taken_with_its_equals_and_a_smaller_only_if_they_fail(equipped):
    add_resistor(equipped, "R-1b", "1", "3", share="5e-6")
    add_resistor(equipped, "R-0.1", "0.1", "10")
    assert [each[-1] for each in named(rank(equipped).options)] == ["R-1b", "R-1", "DMM"]
    assert named(rank(equipped, parameters={"compliance": "0.5"}).options)[0][-1] == "R-0.1"


def test_only_standards_that_are_in_date_on_the_day_are_ranked(equipped):
    add_multimeter(equipped, "OLD", age=400)
    away = add_multimeter(equipped, "AWAY")
    event = Event(instrument=away, kind="away", on=equipped.today - timedelta(2), text="To the maker")
    register.log_event(event, by=equipped.technician)
    ranking = rank(equipped)
    assert {each[1] for each in named(ranking.options)} == {"DMM"}
    assert "OLD (HP 3458A) is overdue" in reasons(ranking)
    assert "AWAY (HP 3458A) was not in the lab" in reasons(ranking)
    later = Planner(equipped.today + timedelta(400)).rank(ONE_AMPERE, device_kind="source")
    assert (later.options, "DMM (HP 3458A) is overdue" in reasons(later)) == ([], True)


def test_a_standard_does_not_calibrate_itself(equipped):
    resistance = Setting(Function.OHMF, D(1))
    approve(equipped, "meter-transfer")
    assert named(rank(equipped, TWO_VOLTS, device=equipped.device).options) == [("meter-direct", "STD-1")]
    ranking = rank(equipped, ONE_AMPERE, device=equipped.multimeter, parameters={"stability": "0.00001"})
    assert not ranking.options
    assert "None of the lab's instruments can serve as “Multimeter”" in reasons(ranking)
    assert not rank(equipped, resistance, device=equipped.multimeter).options


def test_a_device_adds_its_resolution_on_the_range_that_it_would_take(lab):
    rest = math.hypot(92 / 3**0.5, 10 / 6**0.5, 0.5 / 3**0.5, 34)
    assert rank(lab, TWO_VOLTS, device_kind="meter").best.u == pytest.approx(rest * 1e-6)
    ranking = rank(lab, TWO_VOLTS, device=lab.device)
    assert ranking.question.setting.range == 10
    assert ranking.best.u == pytest.approx(math.hypot(rest, 0.5 / 3**0.5) * 1e-6)
    coarse = rank(lab, TWO_VOLTS, device=lab.device, resolution=D("0.001")).best
    assert coarse.u == pytest.approx(math.hypot(rest, 500 / 3**0.5) * 1e-6)
    assert coarse.dominant.label == "Resolution of the meter"


def test_a_method_for_another_kind_or_range_is_neither_ranked_nor_refused(equipped):
    assert {each.procedure.slug for each in rank(equipped, device_kind="meter").refused} == {"meter-direct"}
    beyond = rank(equipped, Setting(Function.DCI, D(30)))
    assert (beyond.options, beyond.refused) == ([], [])


def test_a_method_says_which_figure_it_needs_and_one_source_stands_for_all(equipped):
    approve(equipped, "meter-transfer")
    at = Setting(Function.DCV, D(1))
    unknown = InstrumentModel.objects.create(maker="Test", name="Decade", description="Source", kind="source")
    for number in range(5):
        Instrument.objects.create(number=f"AUX-{number}", model=unknown, serial=str(number))
    (needy,) = (each for each in rank(equipped, at, device_kind="meter").refused if each.needs)
    assert (needy.procedure.slug, needy.needs.name) == ("meter-transfer", "stability")

    ranking = rank(equipped, at, device_kind="meter", parameters={"stability": "0.000003"})
    # The 5730A has no row of DC voltage here, and a resistor gives none.
    assert named(ranking.options) == [("meter-transfer", "AUX-0", "DMM")]
    squares = (4.3**2 + 0.005**2 + 0.2**2 + 3**2) / 3 + 0.5**2 / 6 + 0.25**2
    assert ranking.best.u == pytest.approx(squares**0.5 * 1e-6)
    typed = Question(setting=at, device_kind="meter", typed={"stability": "2 ppm + 1 µV"})
    assert Planner(equipped.today).answer(typed).best.u == ranking.best.u


def test_one_instrument_never_fills_two_roles(lab):
    text = procedures.built_in()["meter-direct"].replace('"meter-direct"', '"with-a-spare"')
    text += '\n[roles.spare]\nlabel = "Spare"\nkind = "source"\nauxiliary = true\n'
    spare = procedures.load(text, by="test")
    ranking = rank(lab, TWO_VOLTS, device_kind="meter", procedures=[spare])
    assert (ranking.options, reasons(ranking)) == ([], "One instrument cannot fill two roles.")


def test_what_is_doubted_of_a_standard_is_said(lab):
    at = {"function": "ACV", "range": D("2.2"), "frequency": D(1000), "indicated": D(2), "against": "A 5790A"}
    check = IntermediateCheck(instrument=lab.standard, on=lab.today, reference=D("2.0002"), **at)
    register.add_figures(check, by=lab.technician)
    (warning,) = rank(lab, TWO_VOLTS, device_kind="meter").best.built["warnings"]
    assert "outside what budgets take it to be worth" in warning


def test_an_accredited_cmc_above_the_predicted_u_gives_the_tur(lab):
    asked = {"device_kind": "meter", "tolerance": D("540e-6")}
    assert not rank(lab, TWO_VOLTS, **asked).best.is_poor
    add_line(lab)
    best = rank(lab, TWO_VOLTS, **asked).best
    assert (best.shown_tur, best.is_poor, round(best.U * 1e6)) == ("3.6", True, 126)


def test_the_number_of_queries_grows_with_neither_points_nor_standards(equipped, django_assert_num_queries):
    for points in (1, 12):
        with django_assert_num_queries(11):
            planner = Planner(equipped.today)
            for step in range(points):
                assert planner.rank(Setting(Function.DCI, 1 - D(step) / 100), device_kind="source").options
        add_multimeter(equipped, f"DMM-{points}")
        add_resistor(equipped, f"R-1-{points}", "1", "3")


def test_proposals_go_by_points_served_and_then_by_the_worst_tur(equipped):
    def proposed(*points):
        questions = [
            Question(setting=Setting(Function(function), D(value)), device=equipped.item, tolerance=D(size))
            for function, value, size in points
        ]
        return proposals.propose(Planner(equipped.today), questions)[0]

    shunt, direct = both = proposed(("DCI", "1", "1e-4"), ("DCI", "0.1", "1"))
    assert named(both)[0] == ("current-shunt", "DMM")
    assert [each.number for each in shunt.standards] == ["DMM", "R-1", "R-10"]
    assert [each.situation.setting.value for each in shunt.poor] == [1]
    assert shunt.weakest.tur > direct.weakest.tur
    first, second = proposed(("DCI", "1", "1e-4"), ("DCV", "1", "1e-4"))
    assert (first.procedure.slug, len(second.options), len(second.uncovered)) == ("source-direct", 1, 1)


def test_without_tolerances_proposals_go_by_u(lab):
    _, calibration = add_standard(lab, lab.source, "STD-2")
    add_value(lab, calibration=calibration, expanded=D("20e-6"))
    found, _ = proposals.propose(Planner(lab.today), [Question(setting=TWO_VOLTS, device=lab.device)])
    assert named(found) == [("meter-direct", "STD-2"), ("meter-direct", "STD-1")]


def test_the_demos_register_gives_the_same_as_a_budget_built_from_the_database(db):
    procedures.load_built_in()
    demo.fill(dict.fromkeys(demo.PEOPLE, "a long test phrase"))
    planner = Planner(Lab.current().today())
    slugs = [each.procedure.slug for each in planner.rank(ONE_AMPERE, device_kind="source").options]
    assert [slug for slug, _ in groupby(slugs)] == ["current-shunt", "source-direct"]
    advice = advice_for(planner.rank(TWO_VOLTS, device_kind="meter").best, planner.register)
    assert [str(each.shown_gain) for each in advice if each.kind == "specification"] == ["13\u00a0µV"]

    served = set()
    for function, value, hertz in [
        *(("DCI", value, None) for value in ("1", "1e-9")),
        *(("ACV", "2", D(1000)), ("ACI", "0.05", D(1000)), ("SQV", "10", D(1000))),
        *(("OHMF", "1e4", None), ("OHM", "1e12", None)),
    ]:
        options = planner.rank(Setting(Function(function), D(value), hertz)).options
        for slug, option in {each.procedure.slug: each for each in options}.items():
            fresh = {role: Instrument.objects.get(pk=each.pk) for role, each in option.cast.items()}
            measurement = replace(option.measurement, planned=replace(option.situation, cast=fresh))
            assert build(measurement) == option.built, slug
            served.add(slug)
    assert served == procedures.built_in().keys()
