"""Points with details, standards and series of their own, on a small register for the shunt method."""

from datetime import timedelta
from decimal import Decimal as D
from uuid import uuid4

import pytest

from budgets.procedures import services as procedures
from core.refusal import Refusal
from instruments import services as register
from instruments.models import Calibration, Instrument, InstrumentModel
from jobs import entry, point_entry, runs, workflow
from jobs.models import Job, Reading
from tests import support
from tests.imports.conftest import Imports
from tests.jobs.agent import reading, report
from tests.support import settled, words

DC = {"frequency_from": None, "frequency_to": None}


def standard(lab, number, model, function, on, **more):
    instrument = Instrument.objects.create(
        number=number, model=model, serial=number, is_standard=True, interval="1 year", **more
    )
    day = lab.today - timedelta(10)
    calibration = Calibration(instrument=instrument, issuer="Institute", number=number, calibrated_on=day)
    register.save_calibration(calibration, by=lab.technician)
    figures = {"function": function, "range": D(on)}
    support.add_row(lab, model=model, stability=D("2e-6"), linearity_of_value=D("1e-6"), **figures | DC)
    support.add_value(lab, calibration=calibration, frequency=None, indicated=D(on), **figures)
    return instrument


def resistor(lab, ohms, amperes):
    model = InstrumentModel.objects.create(
        maker="Test", name=f"{ohms} Ω", description="Resistor", kind="fixed"
    )
    return standard(lab, f"R-{ohms}", model, "OHMF", ohms, rated_current=D(amperes))


def receive(lab, slug, kind, **standards):
    procedure = procedures.load(procedures.built_in()[slug], by="test")
    procedures.approve(procedure.pk, by=lab.quality)
    model = lab.source if kind == "source" else lab.meter
    device = Instrument.objects.create(number=f"D-{slug}", model=model, serial=slug, owner=lab.customer)
    job = Job(
        device=device, procedure=settled(procedure), received_on=lab.today - timedelta(3), condition="Good"
    )
    return workflow.receive(job, standards, by=lab.technician)


@pytest.fixture
def dmm(lab):
    return standard(lab, "DMM", lab.meter, "DCV", "1")


@pytest.fixture
def shunt_job(lab, dmm):
    lab.resistors = [resistor(lab, *each) for each in (("0.1", "10"), ("1", "3"), ("10", "1"))]
    job = receive(lab, "current-shunt", "source", meter=dmm)
    point_entry.add_points(job.pk, [support.point("1", None, "2.2", "DCI")], by=lab.technician)
    return settled(job)


@pytest.fixture
def wave_job(lab, dmm):
    job = receive(lab, "square-wave", "source", meter=dmm)
    waves = [
        support.point("1", on="1", function="SQV", parameters=each)
        for each in ({}, {"polarity": "symmetric"})
    ]
    point_entry.add_points(job.pk, waves, by=lab.technician)
    return settled(job)


def test_a_point_is_offered_only_the_resistors_that_may_serve(lab, shunt_job, as_):
    point, (low, right, high) = shunt_job.points.get(), lab.resistors
    assert point.standards.get().instrument == right
    client, address = as_("technician"), f"/jobs/points/{point.pk}/edit/"
    assert set(client.get(address).context["form"].fields["role_resistor"].queryset) == {low, right}
    with pytest.raises(Refusal, match="would drop 10"):
        point_entry.change_point(point.pk, {}, {"resistor": high}, by=lab.technician)
    client.post(address, {"role_resistor": low.pk, "tolerance": "0.03 % + 10 ppm of range + 22 µA"})
    assert (point.standards.get().instrument, settled(point).tolerance) == (low, D("344e-6"))


def test_with_no_resistor_to_serve_the_point_says_why_and_takes_one_that_comes(lab, shunt_job):
    point_entry.add_points(shunt_job.pk, [support.point("15", None, "20", "DCI")], by=lab.technician)
    point = settled(shunt_job.points.last())
    assert "No standard can serve as “Standard resistor” here. R-0.1 is rated 10" in point.problem
    big = resistor(lab, "0.001", "50")
    point_entry.change_point(point.pk, {}, by=lab.technician)
    assert point.standards.get().instrument == big


def test_what_a_bench_acted_on_stays_until_its_readings_are_excluded(lab, shunt_job, agent):
    point = shunt_job.points.get()
    run = runs.start(shunt_job.pk, agent.bench, [point.pk], by=lab.technician)
    agent.claim(instruments=[report(shunt_job.device.number, standby=True), report("DMM")])
    agent.tell(run, "records", readings=[reading(run, "1.000001")])
    agent.tell(run, "finish", outcome="aborted", message="", standby_confirmed=True)
    assert str(point.readings.get()) == "1.000001\u00a0V"
    point_entry.change_point(point.pk, {"tolerance": D("0.001")}, by=lab.technician)
    other = {"resistor": lab.resistors[0]}
    with pytest.raises(Refusal, match="Exclude them before"):
        point_entry.change_point(point.pk, {}, other, by=lab.technician)
    entry.exclude_readings(point.pk, [point.readings.get().pk], "Wrong", by=lab.technician)
    point_entry.change_point(point.pk, {}, other, by=lab.technician)
    agent.tell(run, "records", readings=[reading(run, "1.000002")])  # late, from the outbox
    assert not point.readings.filter(exclusion=None).exists()


@pytest.mark.parametrize(
    ("typed", "cause"),
    [
        ({"of_load_resistance": "75 Ω"}, "takes no “Resistance of the load”"),
        ({"of_load": "other", "of_load_resistance": "75 V"}, "Resistance of the load:"),
        ({"frequencies": "20 kHz"}, "outside the range"),
        ({"tolerance": "-1 %"}, "no sign"),
        ({"of_polarity": "symmetric"}, "in the job twice"),
    ],
)
def test_bad_details_are_refused_with_their_cause(wave_job, as_, typed, cause):
    point = {"function": "SQV", "values": "1 V", "frequencies": "1 kHz"}
    assert cause in words(as_("technician").post(f"/jobs/{wave_job.pk}/points/add/", point | typed))
    assert wave_job.points.count() == 2


def test_each_series_is_entered_in_turn_and_a_form_sent_twice_fills_no_other(lab, wave_job, as_):
    client, point = as_("technician"), wave_job.points.first()
    address = client.get(f"/jobs/points/{point.pk}/readings/").url
    typed = {"text": "1.000101 V\n1.000103 V", "measured_on": lab.today, "entry": uuid4()}
    assert "Enter readings: Base line" in words(client.post(address, typed, follow=True))
    client.post(address, typed)
    assert [each.series for each in point.readings.all()] == ["top"] * 2
    assert settled(point).problem == "Still to be measured: Base line."
    client.post(address.replace("top", "base"), typed | {"text": "1 µV\n3 µV", "entry": uuid4()})
    assert settled(point).budget.result["value"] == pytest.approx(1 - (1.000102 - 2e-6))


@pytest.mark.parametrize("extension", ["csv", "xlsx"])
@pytest.mark.parametrize("name", ["shunt_job", "wave_job"])
def test_details_series_and_units_survive_export_and_import(
    request, lab, settings, tmp_path, name, extension
):
    settings.DATA_DIR, job, imports = tmp_path, request.getfixturevalue(name), Imports(lab.technician)
    for point in job.points.all():
        point_entry.change_point(point.pk, {"tolerance": D("0.002")}, by=lab.technician)
        for series, scale in point.scales.items():
            support.measure(
                lab, point, [str(scale.expected + D(each)) for each in ("1e-6", "3e-6")], series=series
            )
    other = Job(device=job.device, procedure=job.procedure, received_on=job.received_on, condition="Good")
    workflow.receive(other, {"meter": job.instruments["meter"]}, by=lab.technician)
    for kind in ("points", "readings"):
        imports.store(kind, imports.export(kind, extension, job), other)

    def contents(job):
        readings = Reading.objects.filter(point__job=job).order_by("point", "series", "value")
        return [(each.point.identity, each.point.tolerance, each.series, each.value) for each in readings]

    assert contents(other) == contents(job) != []


def test_an_import_asks_for_the_series_and_takes_no_amperes_for_volts(
    lab, shunt_job, wave_job, settings, tmp_path
):
    settings.DATA_DIR, imports, day = tmp_path, Imports(lab.technician), str(lab.today)
    assert "in A, but must be in V" in imports.refusal("readings", "Reading (A)\n1.0001", shunt_job, date=day)
    table, point = "Reading (V)\n1.0001\n1.0002", str(wave_job.points.first().pk)
    assert "Series" in imports.refusal("readings", table, wave_job, date=day, point=point)
    assert imports.store("readings", table, wave_job, date=day, point=point, series="top") == (2, 0, 0)
    assert "Give the details too" in imports.refusal(
        "readings", "Applied;Reading\n1 V;1.0001 V", wave_job, date=day
    )


def test_a_point_takes_its_range_from_the_rows_and_warns_of_a_poor_tur_before_it_is_measured(
    lab, job, point, as_
):
    client = as_("technician")
    point_entry.remove_point(point.pk, "Typed anew", by=lab.technician)
    typed = {"function": "ACV", "values": "2 V", "frequencies": "1 kHz", "tolerance": "0.5 mV"}
    assert "tells it. Give it." in words(
        client.post(f"/jobs/{job.pk}/points/add/", typed | {"values": "20 V"})
    )
    client.post(f"/jobs/{job.pk}/points/add/", typed)
    point = settled(job.counted_points().get())
    # The published terms, but for the scatter: 2 × √(53.12² + 4.08² + 2 × 0.29² + 34²) µV.
    assert (point.range, point.predicted) == (10, pytest.approx(126.4e-6, abs=0.05e-6))
    page = words(client.get(job.get_absolute_url()))
    assert "The TUR is below 4 at 1 point." in page
    assert "poor 3.9" in page
    assert "poor 3.9" in words(client.get(client.get(job.get_absolute_url()).context["weakest"]))


def test_a_line_finds_its_point_by_the_meaning_of_its_details(lab, wave_job, settings, tmp_path):
    settings.DATA_DIR, imports = tmp_path, Imports(lab.technician)
    table = "Applied;Details;Series;Reading\n1 V;polarity=positive;Top line;1.0001 V"
    table += "\n1 V;polarity = symmetric;base;-0.5 V"
    imports.store("readings", table, wave_job, date=str(lab.today))
    assert [[each.series for each in point.readings.all()] for point in wave_job.points.all()] == [
        ["top"],
        ["base"],
    ]
    said = imports.refusal("readings", table.replace("symmetric", "negative"), wave_job, date=str(lab.today))
    assert "no point 1 V, with “polarity = negative”" in said
