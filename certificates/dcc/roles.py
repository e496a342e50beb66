"""What each quantity of a table holds: as its refType or name says, or as the user does."""

import hashlib

from certificates.dcc import terms
from certificates.dcc.tables import Column, Table
from core.imports.mapping import field_for
from core.imports.questions import Answers, Unsettled
from core.refusal import Refusal, quoted
from instruments.imports.certificates import CertificateValues

IGNORE = "ignore"
LABELS = {
    "range": "Range",
    "frequency": "Frequency",
    "nominal": "Nominal value",
    "indicated": "Set or indicated value",
    "reference": "Reference value",
    "deviation": "Error or deviation",
}
_BY_REF_TYPE = {
    terms.RANGE: "range",
    terms.FREQUENCY: "frequency",
    terms.NOMINAL: "nominal",
    terms.CALIBRATION_VALUE: "nominal",
    terms.SET: "indicated",
    terms.INDICATION: "indicated",
    terms.REFERENCE: "reference",
    terms.ERROR: "deviation",
}


def subject(*parts: object) -> str:
    """Of a question. It stays the same whatever is answered to the others."""
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:12]


def is_etalons(table: Table) -> bool:
    return any(terms.SIGN in each.kinds for each in table.columns)


def _stated(column: Column) -> str:
    roles = {_BY_REF_TYPE[key] for key in column.kinds if key in _BY_REF_TYPE}
    return roles.pop() if len(roles) == 1 else ""


def _named(column: Column) -> str:
    field = field_for(column.name, CertificateValues.fields) if 0 < len(column.name) < 300 else None
    return field.name if field and field.name in LABELS else ""


def _proposal(column: Column, table: Table, is_meter: bool) -> str:
    """Empty where only the user can say."""
    others = {_stated(each) for each in table.columns if each is not column}
    if not is_meter and any(terms.MEASURED in each.kinds for each in table.columns):
        # What was measured of a source is its true value. Beside that, labs call the setting "reference".
        if terms.REFERENCE in column.kinds:
            return ""
        if terms.MEASURED in column.kinds and not _stated(column):
            return "" if "reference" in others else "reference"
    if column.is_context:
        # Among the conditions, a frequency may be that of the mains, and a nominal value that of the room.
        is_sure = column.kinds & {terms.CALIBRATION_VALUE, terms.RANGE, terms.FREQUENCY}
        return _stated(column) if is_sure else ""
    if stated := _stated(column):
        return stated
    if terms.MEASURED in column.kinds:
        return "indicated"
    return "frequency" if column.units == {"Hz"} else _named(column)


def _may_matter(column: Column) -> bool:
    if not column.is_context:
        return True
    is_setting = _stated(column) or _named(column)
    says_range = any(word in column.title.lower() for word in ("range", "bereich", "opseg", "опсег"))
    return is_setting in ("range", "frequency", "nominal") or column.units == {"Hz"} or says_range


def roles_in(table: Table, answers: Answers, is_meter: bool) -> tuple[dict[str, Column], list[Column]]:
    """The columns by what they hold, and the results' own that are not used."""
    held: dict[str, Column] = {}
    unused, is_open, conflict = [], False, ""
    for column in filter(_may_matter, table.columns):
        if is_etalons(table):
            role = _stated(column) or IGNORE
        else:
            role = _proposal(column, table, is_meter)
            role = answers.ask(
                "column",
                column.title,
                column.fault or " ".join([*sorted(column.kinds), *sorted(filter(None, column.units))]),
                choices=[*LABELS.items(), (IGNORE, "Leave it out")],
                subject=subject(column.name, sorted(column.kinds), sorted(column.units), column.is_context),
                default=role or (IGNORE if column.fault and column.is_context else ""),
            )
        is_open |= not role
        if role in held:
            conflict = (
                f"Both {quoted(held[role].title)} and {quoted(column.title)} are taken for its "
                f"{LABELS[role].lower()}. Leave one out."
            )
        elif role in LABELS:
            held[role] = column
        elif role:
            unused.append(column)
    if is_open:
        raise Unsettled
    if conflict:
        raise Refusal(conflict)
    return held, unused
