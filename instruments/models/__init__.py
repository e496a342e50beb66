"""The register: owners, models with their specifications, instruments and their calibrations."""

from instruments.models.calibrations import (
    Attachment,
    Basis,
    BasisChoice,
    Calibration,
    CertificateValue,
    IntermediateCheck,
    Origin,
    Stage,
)
from instruments.models.equipment import Contact, Customer, Event, EventKind, Instrument, Reminder
from instruments.models.specifications import Confidence, InstrumentModel, Kind, Limit, SpecificationRow

__all__ = [
    "Attachment",
    "Basis",
    "BasisChoice",
    "Calibration",
    "CertificateValue",
    "Confidence",
    "Contact",
    "Customer",
    "Event",
    "EventKind",
    "Instrument",
    "InstrumentModel",
    "IntermediateCheck",
    "Kind",
    "Limit",
    "Origin",
    "Reminder",
    "SpecificationRow",
    "Stage",
]
