from decimal import Decimal as D

import pytest
from django.core.exceptions import PermissionDenied

from core import audit, services
from core.forms import PER_KELVIN, RELATIVE, number_in, text_of
from core.models import AuditEntry, Counter, Lab, User
from core.records import RecordIsFinal
from core.refusal import Refusal
from jobs.models import Budget, Point, Reading


@pytest.mark.parametrize("text", ["10000000.000000012", "1.500000", "0.000000000000000001", "-1E+15", "0.00"])
def test_a_decimal_comes_back_with_every_digit(point, text):
    Point.objects.update(value=D(text))
    assert Point.objects.get().value.as_tuple() == D(text).as_tuple()


def test_a_float_is_never_stored_as_a_reading(point):
    with pytest.raises(TypeError, match="float"):
        Point.objects.update(value=0.1)


@pytest.mark.parametrize("kind", [Reading, AuditEntry, Budget])
def test_final_records_cannot_be_changed_or_deleted(measured, kind):
    record = kind.objects.first()
    for attempt in (record.save, record.delete, kind.objects.all().delete, lambda: kind.objects.update(id=0)):
        with pytest.raises(RecordIsFinal):
            attempt()


def test_a_change_keeps_old_value_new_value_and_author(lab):
    profile = Lab.current()
    profile.name = "New name"
    services.save_lab(profile, by=lab.admin)
    entry = audit.history(profile).get()
    assert (entry.user, entry.changes) == (lab.admin, [("name", "Test Lab", "New name")])


def test_a_password_never_reaches_the_audit_trail(lab):
    user = services.save_user(User(username="new", name="New"), password="correct horse", by=lab.admin)
    trail = str(list(audit.history(user).values()))
    assert "password set" in trail
    assert "horse" not in trail
    assert user.password not in trail


def test_people_are_the_administrators_business(lab):
    with pytest.raises(PermissionDenied):
        services.save_user(User(username="new", name="New"), password="correct horse", by=lab.quality)
    with pytest.raises(Refusal, match="too short"):
        services.save_user(User(username="new", name="New"), password="short", by=lab.admin)
    lab.admin.is_administrator = False
    with pytest.raises(Refusal, match="your own"):
        services.save_user(lab.admin, by=User.objects.get(username="admin"))


def test_numbers_count_up_in_each_series(lab):
    year = lab.today.year
    numbers = [Counter.next_number(prefix) for prefix in "JJC"]
    assert numbers == [f"J-{year}-0001", f"J-{year}-0002", f"C-{year}-0001"]


@pytest.mark.parametrize(
    ("text", "unit", "number"),
    [
        ("8 uV", "V", "0.000008"),
        ("1,5 kHz", "Hz", "1500"),
        ("0", "V", "0"),
        ("42 µV/V", RELATIVE, "0.000042"),
        ("0.01 %", RELATIVE, "0.0001"),
        ("2 ppm/°C", RELATIVE + PER_KELVIN, "0.000002"),
        ("1 µV/K", "V" + PER_KELVIN, "0.000001"),
    ],
)
def test_form_fields_read_quantities_and_write_them_back(text, unit, number):
    assert number_in(text, unit) == D(number)
    assert number_in(text_of(D(number), unit), unit) == D(number)


@pytest.mark.parametrize(
    ("text", "unit", "cause"),
    [
        ("8", "V", "needs its unit"),
        ("8 mA", "V", "not in V"),
        ("8 µV", RELATIVE, "not relative"),
        ("1e20 V", "V", "1e15"),
    ],
)
def test_form_fields_refuse_what_they_would_have_to_guess(text, unit, cause):
    with pytest.raises(Refusal, match=cause):
        number_in(text, unit)
