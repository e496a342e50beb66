from decimal import Decimal as D

import pytest
from django.core.exceptions import PermissionDenied

from core.refusal import Refusal
from instruments import library, lookup, test_points
from instruments import services as register
from instruments.functions import Function, Setting
from instruments.models import Instrument
from jobs import point_entry, test_plans, workflow
from jobs.models import Job, PlanPoint
from tests import support
from tests.support import words


def installed(lab, name):
    model, rows = library.draft(name)
    model.maker = "Library"
    model = library.install(model, rows, by=lab.technician)
    register.confirm_rows(model, list(model.rows.values_list("pk", flat=True)), by=lab.quality)
    return model


def job_for(lab, model, number):
    device = Instrument.objects.create(number=number, model=model, serial=number, owner=lab.customer)
    job = Job(device=device, procedure=lab.procedure, received_on=lab.today, condition="Good")
    return workflow.receive(job, {"calibrator": lab.standard}, by=lab.technician)


def test_a_meter_gets_each_range_in_both_polarities_with_its_data_sheets_limits(lab):
    model = installed(lab, "34401A")
    assert test_plans.propose(model, [Function.DCV], "1 year", by=lab.technician) == 12
    points = test_plans.points_for(Instrument(model=model))
    # One year on the 10 V range: 0.0035 % of reading + 0.0005 % of range.
    assert {each.value: each.tolerance for each in points if each.range == 10} == {
        D(-10): D("400e-6"),
        D(1): D("85e-6"),
        D(5): D("225e-6"),
        D(10): D("400e-6"),
    }
    assert test_plans.propose(model, [Function.DCV], "90 days", by=lab.quality) == 0
    points = test_plans.points_for(Instrument(model=model))
    assert next(each.tolerance for each in points if each.value == each.range == 10) == D("250e-6")


@pytest.mark.parametrize("name", sorted(library.entries()))
def test_each_model_of_the_library_gets_valid_points_on_every_range_and_band(lab, name):
    model = installed(lab, name)
    for function in test_points.functions_of(model):
        settings = test_points.proposed(model, function)
        for setting in settings:
            setting.check()
            assert model.kind != "source" or lookup.range_for(model, function, setting.value) == setting.range
        for row in model.rows.filter(function=function):
            on_it = [each for each in settings if each.range == row.range]
            assert any(
                not row.band or row.frequency_from < each.frequency < row.frequency_to for each in on_it
            ), row


def test_a_calibrator_is_tried_below_the_value_at_which_it_changes_range(lab):
    model = installed(lab, "5730A")
    tops = {each.range: each.value for each in test_points.proposed(model, Function.DCV) if each.value < 0}
    assert tops == {D("0.22"): D("-0.2"), D("2.2"): -2, 11: -10, 22: -20, 220: -200, 1100: -1000}
    assert {each.value for each in test_points.proposed(model, Function.OHMF)} >= {1, D("1.9"), 19000}


def test_a_tolerance_follows_a_corrected_row_unless_it_was_typed(lab):
    figures = {"function": "ACV", "range": D(10), "frequency": D(1000)}
    points = [PlanPoint(value=D(2), **figures), PlanPoint(value=D(5), tolerance=D("0.001"), **figures)]
    test_plans.add_points(lab.meter, points, by=lab.technician)
    assert [each.tolerance for each in test_plans.points_for(lab.device)] == [D("92e-6"), D("0.001")]
    changes = {"model": lab.meter, "range": D(10), "full_scale": D(12), "floor": D("16e-6")}
    row = support.add_row(lab, replacing=lab.meter_row, confirm=False, **changes)
    assert test_plans.points_for(lab.device)[0].tolerance is None
    register.confirm_rows(lab.meter, [row.pk], by=lab.quality)
    assert [each.tolerance for each in test_plans.points_for(lab.device)] == [D("100e-6"), D("0.001")]


def test_a_plan_is_edited_in_the_browser_and_taken_by_the_next_device(lab, as_):
    client, address = as_("technician"), f"/models/{lab.meter.pk}/plan/"
    client.post(f"{address}propose/", {"interval": "1 year", "ACV": "on"})
    first, second, third = test_plans.in_order(lab.meter)
    assert [each.setting for each in (first, second, third)] == [
        Setting(Function.ACV, D(value), D(1000), D(10)) for value in (1, 5, 10)
    ]
    client.post(address, {"point": [first.pk]})
    typed = {"function": "ACV", "range": "10 V", "values": "2 V", "frequencies": "1 kHz"}
    client.post(f"/models/plan-points/{second.pk}/", typed | {"tolerance": "0.01 % + 50 µV"})
    assert "has 2 V, 1 kHz on the 10 V range already" in words(
        client.post(f"/models/plan-points/{third.pk}/", typed)
    )
    client.post(
        f"{address}add/", {"function": "SQV", "range": "10 V", "values": "1 V", "frequencies": "1 kHz"}
    )

    job = job_for(lab, lab.meter, "M-2")
    said = words(client.post(f"/jobs/{job.pk}/plan/apply/", follow=True))
    assert "added from the test plan: 2. Left out, as this procedure does not cover them: 1." in said
    assert [(each.value, each.tolerance) for each in job.points.all()] == [
        (2, D("250e-6")),
        (10, D("428e-6")),
    ]
    assert "no further point" in words(client.post(f"/jobs/{job.pk}/plan/apply/", follow=True))


def test_a_jobs_points_are_kept_for_the_next_and_other_functions_stay(lab):
    other = PlanPoint(function="DCV", range=D(10), value=D(10))
    replaced = PlanPoint(function="ACI", range=D(1), value=D(1), frequency=D(50))
    test_plans.add_points(lab.meter, [other, replaced], by=lab.technician)
    job = job_for(lab, lab.meter, "M-2")
    current = support.point("0.1", on="1", function="ACI", parameters={"circuit_impedance": "100"})
    point_entry.add_points(job.pk, [current, support.point(tolerance=D("92e-6"))], by=lab.technician)
    test_plans.keep(job, by=lab.technician)
    assert [each.tolerance for each in test_plans.in_order(lab.meter)] == [None] * 3

    following = job_for(lab, lab.meter, "M-3")
    test_plans.apply(following.pk, by=lab.technician)
    assert [(each.function, each.tolerance, each.parameters) for each in following.points.all()] == [
        ("DCV", None, {}),
        ("ACV", D("92e-6"), {}),
        ("ACI", None, {"circuit_impedance": "100"}),
    ]


def test_what_another_procedure_stated_is_not_carried_into_the_job(lab):
    foreign = PlanPoint(function="OHM", range=D(10**9), value=D(10**9), parameters={"voltage": "500"})
    test_plans.add_points(lab.meter, [foreign], by=lab.technician)
    job = job_for(lab, lab.meter, "M-2")
    test_plans.apply(job.pk, by=lab.technician)
    assert job.points.get().parameters == {}


def test_a_plan_refuses_a_stranger_a_twin_and_a_slip(lab):
    def planned(value):
        return PlanPoint(function="DCV", range=D(10), value=D(value))

    with pytest.raises(PermissionDenied):
        test_plans.add_points(lab.meter, [planned(1)], by=lab.admin)
    for values, cause in (([1, 1], "twice"), ([1, 1000], "far beyond the range")):
        with pytest.raises(Refusal, match=cause):
            test_plans.add_points(lab.meter, list(map(planned, values)), by=lab.technician)
    assert not PlanPoint.objects.exists()
