"""One question about a standard, with the specification row that answers it."""

from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from decimal import Decimal
from functools import cached_property

from core.quantities import display
from instruments import lookup
from instruments.functions import Setting
from instruments.intervals import end_of, in_years
from instruments.lookup import NotInRegister
from instruments.models import Basis, Calibration, CertificateValue, Instrument, SpecificationRow


@dataclass(frozen=True, kw_only=True)
class Supposing:
    """What is not so now: for advice, or to redo an issued budget on the basis that it had."""

    basis: Basis | None = None
    # The calibration is young enough for this row, and the room within its band.
    row: SpecificationRow | None = None


AS_IT_IS = Supposing()


@dataclass
class Enquiry:
    standard: Instrument
    asked: Setting
    day: date
    kelvins: Decimal
    by_age: bool
    calibration: Calibration
    supposing: Supposing
    notes: list[str] = field(default_factory=list)

    @property
    def basis(self) -> Basis:
        return self.supposing.basis or lookup.basis_of(self.standard, self.asked.function)

    @cached_property
    def row(self) -> SpecificationRow:
        try:
            return lookup.confirmed(self.specification(self.asked))
        except NotInRegister:
            if self.basis == Basis.MAKER:
                raise
        # Where the maker's limit is not used, a row of any interval tells range, resolution and coefficient.
        rows = lookup.rows_at(self.standard.model, self.asked)
        return lookup.confirmed(max(rows, key=lambda row: (bool(row.confirmed_at), in_years(row.interval))))

    def specification(self, setting: Setting) -> SpecificationRow:
        kelvins, aged_to = self.kelvins, self.day if self.by_age else None
        if row := self.supposing.row:
            aged_to = end_of(row.interval, self.calibration.calibrated_on) - timedelta(1)
            kelvins = kelvins if row.temperature_band is None else min(kelvins, row.temperature_band)
        return lookup.specification(self.calibration, setting, kelvins=kelvins, aged_to=aged_to)

    @cached_property
    def at(self) -> Setting:
        return replace(self.asked, range=self.row.range)

    @property
    def on_this_range(self) -> list[CertificateValue]:
        return [each for each in self.calibration.as_left(self.at.function) if each.range == self.at.range]

    @property
    def last_known(self) -> list[CertificateValue]:
        return lookup.values_on(self.calibration, self.at.function, self.at.range)

    def shown(self, number: Decimal) -> display.Figure:
        short = (
            display.significant(float(number), 4) if len(number.normalize().as_tuple().digits) > 6 else number
        )
        return display.trimmed(short, self.asked.function.unit)
