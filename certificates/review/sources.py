"""The records that budgets cite."""

from typing import Any

from django.apps import apps
from django.db import models

from instruments.models import Calibration, CertificateValue, SpecificationRow
from jobs.models import Budget

Subject = tuple[str, int]


def subject_of(record: models.Model) -> Subject:
    return record._meta.label_lower, record.pk


class Records:
    """Fetches each once, however many budgets cite it."""

    def __init__(self) -> None:
        self._found: dict[Subject, models.Model | None] = {}

    def find(self, source: dict[str, Any]) -> models.Model | None:
        if (key := (source["record"], source["id"])) not in self._found:
            self._found[key] = apps.get_model(key[0])._default_manager.filter(pk=key[1]).first()
        return self._found[key]

    def homes(self, source: dict[str, Any]) -> set[Subject]:
        """Those in whose history a change to this record is told."""
        record, homes = self.find(source), {(source["record"], source["id"])}
        if isinstance(record, SpecificationRow):
            homes.add(("instruments.instrumentmodel", record.model_id))
        elif isinstance(record, CertificateValue):
            homes |= self.homes({"record": "instruments.calibration", "id": record.calibration_id})
        elif instrument_id := getattr(record, "instrument_id", None):
            homes.add(("instruments.instrument", instrument_id))
        return homes


def cited_by(budget: Budget) -> dict[str, list[Any]]:
    """Its specification rows, certificate values and certificates, each once."""
    basis, records = budget.basis, Records()
    cited = [
        source for term in (*basis["origins"].values(), *basis["left_out"]) for source in term["sources"]
    ]
    cited += [each["source"] for own in basis["standards"] for each in (own, *own.get("through", []))]
    found = list(dict.fromkeys(map(records.find, cited)))
    values = [each for each in found if isinstance(each, CertificateValue)]
    calibrations = [each for each in found if isinstance(each, Calibration)]
    return {
        "rows": [each for each in found if isinstance(each, SpecificationRow)],
        "values": values,
        "calibrations": list(dict.fromkeys([*calibrations, *(each.calibration for each in values)])),
    }
