import html
import re
from decimal import Decimal as D

import pytest

from budgets.models import Procedure
from core.models import AuditEntry
from jobs import test_plans
from jobs.models import Job, PlanPoint
from tests.budgets.planner_support import add_multimeter, approve, equip
from tests.support import words

RECEIVE = "/jobs/receive/"


@pytest.fixture
def post(lab, as_):
    """Posts the form for the customer's source, with all that it needs unless it is overridden."""
    equip(lab)
    client = as_("technician")

    def post(slug="current-shunt", **fields):
        procedure = Procedure.objects.get(slug=slug).pk
        usual = {"device": lab.item.pk, "procedure": procedure, "shown": procedure, "function": "DCI"}
        usual |= {"role_meter": lab.multimeter.pk, "received_on": lab.today, "condition": "Scratched"}
        return client.post(RECEIVE, usual | fields)

    post.client = client
    return post


def plan(lab, *points):
    wanted = [
        PlanPoint(function=function, range=D(2), value=D(value), tolerance=D("1e-3"), **more)
        for function, value, more in points
    ]
    test_plans.add_points(lab.source, wanted, by=lab.technician)


def test_the_simple_path_needs_no_points(lab, as_):
    client = as_("technician")
    form = client.get(RECEIVE).context["form"]
    assert (form["procedure"].value(), form["role_calibrator"].value()) == (lab.procedure.pk, lab.standard.pk)
    fields = {"device": lab.device.pk, "procedure": lab.procedure.pk, "role_calibrator": lab.standard.pk}
    client.post(RECEIVE, fields | {"received_on": lab.today, "condition": "Good"})
    assert (Job.objects.get().instruments["calibrator"], Job.objects.get().points.count()) == (
        lab.standard,
        0,
    )


def test_only_a_technician_receives_or_gets_proposals(as_):
    assert as_("quality").post(RECEIVE, {"refresh": "proposals"}).status_code == 403


def test_points_given_on_receipt_join_the_job_with_their_own_resistors(post):
    post(values="1 A; 100 mA", tolerance="100 ppm + 5 µA", of_compliance="2 V")
    points = list(Job.objects.get().points.all())
    assert [(each.value, each.tolerance) for each in points] == [(1, D("105e-6")), (D("0.1"), D("15e-6"))]
    assert [each.situation.cast["resistor"].number for each in points] == ["R-1", "R-10"]
    assert points[0].parameters == {"compliance": "2"}


@pytest.mark.parametrize(
    ("typed", "said"),
    [
        (
            {"slug": "source-direct", "values": "1 A; 2 A"},
            "It is covered by “DC current by a standard resistor”",
        ),
        ({"values": "1 A; 1 V"}, "Values: “1 V” is not in A"),
        ({"values": "1 A", "tolerance": "5 A"}, "within the range"),
        ({"values": "1 A", "of_compliance": "2 A"}, "is not in V"),
        ({"values": "0 A"}, "Range: No specification row"),
        ({"values": "", "tolerance": "5 ppm"}, "Give at least one value"),
    ],
)
def test_a_point_that_is_refused_leaves_no_job_and_keeps_what_was_typed(post, typed, said):
    entries = AuditEntry.objects.count()
    response = post(**typed)
    assert said in words(response)
    assert (Job.objects.count(), AuditEntry.objects.count()) == (0, entries)
    assert f'value="{typed["values"]}"' in response.text or not typed["values"]
    assert 'value="Scratched"' in response.text


def test_proposals_come_best_first_and_one_click_takes_one(lab, post):
    add_multimeter(lab, "DMM-2")
    typed = {"slug": "source-direct", "values": "1 A", "tolerance": "300 ppm"}
    response = post(refresh="page", **typed)
    assert re.search(r"by a standard resistor DMM .* R-1 .* 8.3 Take .* poor 1.9 chosen", words(response))
    assert "TUR is below 4 at 1 point. 1 A DC: TUR 1.9, with U = 153.2 µA against ±300 µA" in words(response)

    second = re.findall(r'name="take" value="([^"]+)"', response.text)[1]
    response = post(take=second, **typed)
    form = response.context["form"]
    assert (form.chosen_procedure.slug, form.chosen("role_meter").number) == ("current-shunt", "DMM-2")
    assert (form["condition"].value(), "TUR is below" in words(response)) == ("Scratched", False)
    assert not Job.objects.exists()


def test_points_that_would_get_no_budget_are_named_beforehand(post):
    page = words(post(refresh="proposals", values="1 A; 5 A"))
    assert "1 point would get no budget. 5 A DC: No standard can serve as “Standard resistor”" in page
    assert "R-1 is rated 3 A" in page


def test_another_device_brings_its_procedures_and_their_roles(lab, post):
    response = post(refresh="fields", device=lab.device.pk, condition="")
    form = response.context["form"]
    assert [each.slug for each in form.fields["procedure"].queryset] == ["meter-direct"]
    assert [(each.name, each.value()) for each in form.role_fields] == [("role_calibrator", lab.standard.pk)]
    assert "required." not in words(response)


def test_a_standard_is_not_offered_for_its_own_calibration(lab, post):
    approve(lab, "meter-transfer")
    form = post("meter-transfer", refresh="page", device=lab.multimeter.pk).context["form"]
    assert not form.fields["role_meter"].queryset


@pytest.mark.parametrize("change", ["procedure", "device"])
def test_without_scripts_a_changed_choice_shows_its_roles_before_the_job_is_received(lab, post, change):
    response = post(**{"shown": lab.procedure.pk} if change == "procedure" else {"device": lab.device.pk})
    assert "The job is not received yet" in words(response)
    assert (response.context["form"]["condition"].value(), Job.objects.count()) == ("Scratched", 0)


@pytest.mark.parametrize("odd", ["x", "9" * 30, "\0", "-1", "procedure:1,role_meter:0,device:1"])
@pytest.mark.parametrize("name", ["device", "procedure", "role_meter", "take", "refresh", "function"])
def test_a_mangled_choice_receives_nothing(post, name, odd):
    assert (post(**{name: odd}, values="1 A").status_code, Job.objects.count()) == (200, 0)


def test_the_test_plan_is_offered_and_what_the_procedure_does_not_cover_is_counted(lab, post):
    assert "test plan" not in words(post(refresh="page"))
    plan(lab, ("DCI", "1", {"parameters": {"voltage": "5"}}), ("DCI", "0.1", {}), ("DCV", "1", {}))
    page = words(post(refresh="page"))
    assert "The model's test plan (3 points)" in page
    assert "leaves out 1 of the test plan's points: 1 V DC" in page

    response = post(origin="plan", values="100 mA; 50 mA", range="2 A", tolerance="7 µA")
    assert "3 points. Left out, as it cannot serve them: 1" in words(post.client.get(response.url))
    found = [(each.value, each.tolerance, each.parameters) for each in Job.objects.get().points.all()]
    assert found == [(1, D("1e-3"), {}), (D("0.1"), D("7e-6"), {}), (D("0.05"), D("7e-6"), {})]


@pytest.mark.parametrize(("only_served", "values"), [("", [1, 2]), ("on", [1])])
def test_points_of_the_plan_that_would_get_no_budget_can_be_left_out(lab, post, only_served, values):
    plan(lab, ("DCI", "1", {}), ("DCI", "2", {}))
    post(only_served=only_served)
    assert [each.value for each in Job.objects.get().points.all()] == values


def test_a_test_plan_of_which_nothing_is_covered_is_refused(lab, post):
    plan(lab, ("DCV", "1", {}))
    assert "would take no point of the test plan" in words(post())
    assert not Job.objects.exists()


def test_the_planner_hands_its_point_and_option_to_the_form(lab, post):
    asked = {"instrument": lab.item.pk, "function": "DCI", "values": "1 A", "tolerance": "300 ppm"}
    links = re.findall(r'href="([^"]+)">Receive a job<', post.client.get("/planner/", asked).text)
    response = post.client.get(html.unescape(links[1]))
    assert response.context["form"].chosen_procedure.slug == "source-direct"
    assert "1 A DC: TUR 1.9" in words(response)


def test_editing_keeps_device_and_procedure(lab, post):
    other = add_multimeter(lab, "DMM-2")
    post()
    address = f"/jobs/{Job.objects.get().pk}/edit/"
    assert post.client.get(address).context["form"]["role_meter"].value() == lab.multimeter.pk
    fields = {
        "device": lab.device.pk,
        "role_meter": other.pk,
        "received_on": lab.today,
        "condition": "Dented",
    }
    post.client.post(address, fields)
    job = Job.objects.get()
    assert (job.instruments, job.condition) == ({"device": lab.item, "meter": other}, "Dented")
