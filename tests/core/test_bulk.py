from decimal import Decimal as D
from uuid import uuid4

from django.utils import timezone

from core import bulk
from jobs.models import Reading


def test_rows_keep_their_order_their_digits_and_the_templates_defaults(lab, point):
    texts, now = ["1.0", "1.00", "-2E-7"] * 2000, timezone.now()
    template = Reading(point=point, series="device", raw="100 %s", taken_at=now, taken_by=lab.technician)
    bulk.insert(template, ("uid", "value"), ((uuid4(), D(text)) for text in texts))
    stored = point.readings.order_by("pk")
    assert [str(value) for value in stored.values_list("value", flat=True)] == texts
    assert set(stored.values_list("raw", "taken_at", "run", "simulated")) == {("100 %s", now, None, False)}
