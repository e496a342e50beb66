"""The register as it stands on one day, read once for many budgets."""

from collections.abc import Iterable
from dataclasses import replace
from datetime import date
from functools import cached_property
from typing import Any

from django.db.models import QuerySet

from budgets.procedures.measurement import Measurement
from instruments import lookup
from instruments.doubts import noted
from instruments.functions import Setting
from instruments.held import hold
from instruments.models import Instrument, InstrumentModel
from instruments.worth import Worth, worth


class Register:
    """Its copies see no later change, so it serves one request, and never a job's budget."""

    def __init__(self, day: date) -> None:
        self.day = day
        self._held: dict[int, Instrument] = {}
        self._models: dict[int, InstrumentModel] = {}
        self._doubts: dict[object, list[str]] = {}

    def _read(self, wanted: QuerySet[Instrument]) -> list[Instrument]:
        related = ("calibrations__values", "calibrations__rests_on", "events", "bases", "checks")
        found = list(wanted.select_related("model").prefetch_related(*related))
        models = {each.model_id: each.model for each in found if each.model_id not in self._models}
        lookup.hold_rows(models.values())
        self._models |= models
        for each in found:
            each.model = self._models[each.model_id]
            for record in (each, *each.calibrations.all()):
                hold(record)
        found = [self._held.setdefault(each.pk, each) for each in found]
        artefacts = [
            rested
            for each in found
            for calibration in each.calibrations.all()
            for rested in calibration.rests_on.all()
        ]
        self._hold(each.instrument_id for each in artefacts)
        for rested in artefacts:
            rested.instrument = self._held[rested.instrument_id]
        return found

    def _hold(self, ids: Iterable[int]) -> None:
        if lacking := set(ids) - self._held.keys():
            self._read(Instrument.objects.filter(pk__in=lacking))

    @cached_property
    def own(self) -> list[Instrument]:
        """The lab's instruments, by number."""
        return self._read(Instrument.objects.filter(owner=None))

    def copies(self, instruments: Iterable[Instrument]) -> list[Instrument]:
        ids = [each.pk for each in instruments]
        self._hold(ids)
        return [self._held[pk] for pk in ids]

    def appraise(self, standard: Instrument, setting: Setting, _: Measurement, **options: Any) -> Worth:
        """As `standards.appraise`, but each answer is worked out once."""
        found = worth(standard, setting, self.day, **options)
        if (key := (found.calibration.pk, found.setting.function, found.setting.range)) not in self._doubts:
            self._doubts[key] = noted(replace(found, notes=[]), self.day).notes
        return replace(found, notes=[*found.notes, *self._doubts[key]])
