"""From a DCC's tables to certificate values. What the file does not state is asked, or left out."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from decimal import Decimal
from typing import Any, NamedTuple

from django.core.exceptions import ValidationError

from certificates.dcc import dsi, findings, terms
from certificates.dcc.dsi import Real
from certificates.dcc.findings import Finding
from certificates.dcc.roles import IGNORE, LABELS, is_etalons, roles_in, subject
from certificates.dcc.tables import LeftOut, Table
from core.forms import number_in
from core.imports.questions import Answers, Unsettled
from core.imports.sheet import validate
from core.quantities import display, plain
from core.refusal import Refusal, quoted
from instruments import lookup
from instruments.functions import Function
from instruments.imports.certificates import HINTS_AT_STAGE, is_too_uncertain
from instruments.imports.findings import INDICATED_FIRST, sign_choices
from instruments.models import Calibration, CertificateValue, Kind, Stage

SPECIFIED, TYPED = "specified", "typed"


@dataclass
class Point:
    table: Table
    row: int | None  # None where the table has one
    finding: Finding

    @property
    def title(self) -> str:
        return self.table.title if self.row is None else f"{self.table.title}, value {self.row + 1}"


class Group(NamedTuple):
    """Points for which one answer holds."""

    section: int
    title: str
    unit: str
    is_ac: bool | None  # None where no frequency is stated
    stage: str
    function: str
    roles: tuple[str, ...]
    uncertain: tuple[str, ...]  # the roles that come with an uncertainty


class Mapper:
    def __init__(self, calibration: Calibration, answers: Answers, *, is_adjusted: bool) -> None:
        self.calibration, self.answers, self.is_adjusted = calibration, answers, is_adjusted
        self.model = calibration.instrument.model
        self.specified = set(self.model.rows.filter(retired_at=None).values_list("function", "range"))
        self.left_out: list[LeftOut] = []
        self.notes: dict[str, None] = {}

    @contextmanager
    def _leaving_out(self, line: int, what: str) -> Iterator[None]:
        try:
            yield
        except Unsettled:
            pass
        except Refusal as refusal:
            self.left_out.append(LeftOut(line, what, str(refusal)))
        except ValidationError as error:
            faults = error.message_dict if hasattr(error, "error_dict") else {"": error.messages}
            labels = LABELS | {"expanded": "U", "k": "k"}
            why = (
                f"{labels[name]}: {texts[0]}" if name in labels else texts[0]
                for name, texts in faults.items()
            )
            self.left_out.append(LeftOut(line, what, " ".join(why)))

    def _points(self, table: Table) -> Iterator[Point]:
        if not any(each.has_uncertainty for each in table.columns if not each.is_context):
            broken = next((each for each in table.columns if each.fault and not each.is_context), None)
            raise Refusal(
                f"No value in it can be read with an uncertainty. {quoted(broken.title)}: {broken.fault}"
                if broken
                else "It states no uncertainty with its coverage factor, and the register needs one."
            )
        is_meter = self.model.kind == Kind.METER
        held, unused = roles_in(table, self.answers, is_meter)
        self.left_out += [
            LeftOut(each.line, f"{table.title} › {each.title}", each.fault or "You left it out.")
            for each in unused
        ]
        if not held.keys() & {*findings.VALUES, "deviation"}:
            raise Refusal("None of its quantities is taken for a value or an error.")
        if broken := next((each for each in held.values() if each.fault), None):
            raise Refusal(f"{quoted(broken.title)}: {broken.fault}")
        if len(counts := {len(each.cells) for each in held.values()} - {1}) > 1:
            raise Refusal(f"Its lists differ in length: {' and '.join(map(str, sorted(counts)))} values.")
        if is_etalons(table):
            is_meter = not any(terms.SET in each.kinds for each in table.columns)
        count, before = max(counts, default=1), len(self.left_out)
        for row in range(count):
            point = Point(
                table, row if count > 1 else None, Finding({}, "", "reference" if is_meter else "indicated")
            )
            with self._leaving_out(table.line, point.title):
                reals = {}
                for role, column in held.items():
                    if not isinstance(cell := column.at(row), Real):
                        raise Refusal(f"{quoted(column.title)}: {cell}")
                    reals[role] = cell
                unit = point.finding.unit = findings.unit_of(reals)
                point.finding.reals = {
                    role: findings.in_unit(each, role, unit) for role, each in reals.items()
                }
                yield point
        lost = self.left_out[before:]
        if len(lost) == count > 1 and len({each.why for each in lost}) == 1:
            self.left_out[before:] = [lost[0]._replace(what=f"{table.title}, all {count} values")]

    def _group(self, point: Point) -> Group:
        table, reals = point.table, point.finding.reals
        functions = [
            key.removeprefix(terms.FUNCTION) for key in table.kinds if key.startswith(terms.FUNCTION)
        ]
        return Group(
            table.section,
            table.shared_title,
            point.finding.unit,
            bool(reals["frequency"].value) if "frequency" in reals else None,
            table.stage or (Stage.BOTH.value if terms.NOT_ADJUSTED in table.kinds else ""),
            functions[0] if len(functions) == 1 else "",
            tuple(sorted(reals)),
            tuple(sorted(role for role, each in reals.items() if each.expanded is not None)),
        )

    def _ask(self, group: Group, option: str, label: str, text: str = "", **more: Any) -> str:
        where = f"{group.title} ({group.unit}{', with a frequency' if group.is_ac else ''})"
        return self.answers.ask(option, label, f"{where}. {text}".strip(), subject=subject(group), **more)

    def _ask_number(
        self, group: Group, option: str, label: str, text: str, unit: str, default: str = ""
    ) -> Decimal | None:
        answer = self._ask(
            group, option, label, text, default=default, check=lambda typed: number_in(typed, unit)
        )
        return number_in(answer, unit) if answer else None

    def _function(self, group: Group) -> str:
        fitting = [each for each in Function if each.unit == group.unit and group.is_ac in (None, each.is_ac)]
        if not fitting:
            raise Refusal(f"It has a frequency, and the register has no AC function in {group.unit}.")
        if group.function in fitting:
            return group.function
        if group.function:
            raise Refusal(
                f"Its function, {quoted(group.function)}, is unknown or does not go with its values."
            )
        choices = [*((each.value, each.label) for each in fitting), (IGNORE, "Leave these out")]
        # A ratio may be of anything.
        default = fitting[0].value if len(fitting) == 1 and group.unit != "%" else ""
        function = self._ask(group, "function", "Function", choices=choices, default=default)
        if function == IGNORE:
            raise Refusal("You left it out.")
        return function

    def _stage(self, group: Group) -> str:
        if group.stage:
            return group.stage
        default = "" if self.is_adjusted or HINTS_AT_STAGE.search(group.title) else Stage.BOTH.value
        text = "Before or after an adjustment, if there was one."
        return self._ask(group, "stage", "Stage", text, choices=Stage.choices, default=default)

    def _range(self, group: Group, points: list[Point]) -> Decimal | str | None:
        """For the points that state none."""
        if "range" in group.roles or all(terms.NO_RANGE in each.table.kinds for each in points):
            return None
        text = "The DCC names none."
        if ranges := sorted({size for code, size in self.specified if Function(code).unit == group.unit}):
            choices = [
                (SPECIFIED, "For each value, as the specification has it"),
                *((plain(each), str(display.trimmed(each, group.unit))) for each in ranges),
                (TYPED, "Another"),
            ]
            if (answer := self._ask(group, "range", "Range", text, choices=choices)) != TYPED:
                return Decimal(answer) if answer not in ("", SPECIFIED) else answer
        typed = self._ask_number(group, "own_range", "Range, with its unit", text, group.unit)
        return "" if typed is None else typed

    def _nominal(self, group: Group, points: list[Point], function: str) -> None:
        if not points[0].finding.lacks_nominal:
            return
        if points[1:]:
            raise Refusal("It does not give the values at which it was measured.")
        default = ""
        with suppress(Refusal):
            if function and self.model.kind == Kind.FIXED:
                own = lookup.nominal_of(self.calibration.instrument, Function(function))
                default = " ".join(display.trimmed(own, group.unit))
        text = "The DCC does not give it as a number."
        if (number := self._ask_number(group, "nominal", "Nominal value", text, group.unit, default)) is None:
            raise Unsettled
        points[0].finding.reals["nominal"] = Real(number, group.unit)

    def _of_magnitude(self, group: Group, points: list[Point]) -> bool:
        bases = [
            each.finding.start or each.finding.reals[each.finding.other]
            for each in points
            if each.finding.is_relative
        ]
        if not any(each.value < 0 for each in bases):
            return False
        choices = [("value", "Divided by the value with its sign"), ("magnitude", "Divided by its magnitude")]
        text = "Some relative errors are of negative values, where labs differ in the sign."
        if not (answer := self._ask(group, "relative_to", "Relative errors", text, choices=choices)):
            raise Unsettled
        return answer == "magnitude"

    def _sign(self, group: Group, points: list[Point], of_magnitude: bool) -> int:
        """Unless the file states it, or its own figures allow only one."""
        if "deviation" not in group.roles or is_etalons(points[0].table):
            return 1
        fitting = {1, -1}
        for point in points:
            with suppress(Refusal):
                fitting &= point.finding.fitting_signs(of_magnitude=of_magnitude)
        if not fitting:
            raise Refusal("Some of its errors are indicated − reference, and others the reverse.")
        if len(fitting) == 1 or not any(each.finding.reals["deviation"].value for each in points):
            return max(fitting)
        text = "Labs differ in this, and the figures do not show it."
        answer = self._ask(group, "sign", "Sign of the error", text, choices=sign_choices(self.model.kind))
        return 0 if not answer else 1 if answer == INDICATED_FIRST else -1

    def _uncertain(self, group: Group, finding: Finding) -> str:
        """The role whose uncertainty is that of the result."""
        if not (roles := [each for each in group.uncertain if each not in ("range", "frequency")]):
            raise Refusal("It states no uncertainty of a value or an error.")
        if "deviation" in roles or roles == [finding.other]:
            return "deviation" if "deviation" in roles else finding.other
        choices = [(each, f"That of the {LABELS[each].lower()}") for each in roles]
        text = "The one that covers the whole calibration, and not the reference alone."
        answer = self._ask(
            group, "uncertainty", "Uncertainty", text, choices=[*choices, (IGNORE, "None does")]
        )
        if answer == IGNORE:
            raise Refusal("It states no uncertainty of the whole calibration.")
        return answer

    def _finish(self, value: CertificateValue, on: Decimal | str | None) -> CertificateValue:
        value.settle_nominal(self.model.kind)
        if on == SPECIFIED:
            value.range = lookup.range_for(self.model, Function(value.function), value.nominal)
        else:
            value.range = on if isinstance(on, Decimal) else value.nominal.copy_abs()
        validate(value)
        if is_too_uncertain(value):
            raise Refusal(f"Its uncertainty, {display.exact(value.expanded, value.unit)}, is far too large.")
        if (value.function, value.range) not in self.specified and value.function in dict(self.specified):
            shown = display.trimmed(value.range, value.unit)
            lack = f"The specification of the {self.model} has no {shown} range"
            self.notes[f"{lack}, so no budget will find values on it."] = None
        return value

    def _values(self, group: Group, points: list[Point]) -> Iterator[tuple[Point, CertificateValue]]:
        uncertain, function = self._uncertain(group, points[0].finding), self._function(group)
        stage, on, frequency = self._stage(group), self._range(group, points), None
        if lacks_frequency := bool(function) and Function(function).is_ac and not group.is_ac:
            frequency = self._ask_number(group, "frequency", "Frequency", "The DCC names none.", "Hz")
        self._nominal(group, points, function)
        of_magnitude = self._of_magnitude(group, points)
        sign = self._sign(group, points, of_magnitude)
        if (
            not (uncertain and function and stage and sign)
            or on == ""
            or (lacks_frequency and frequency is None)
        ):
            raise Unsettled
        for point in points:
            with self._leaving_out(point.table.line, point.title):
                finding = point.finding
                if sign not in finding.fitting_signs(of_magnitude=of_magnitude):
                    raise Refusal("Its error has the other sign than the difference of its two values.")
                stated = {role: each.value for role, each in finding.reals.items()}
                value = CertificateValue(
                    calibration=self.calibration,
                    function=function,
                    stage=stage,
                    frequency=stated.get("frequency") or frequency,
                    nominal=stated.get("nominal"),
                    **finding.values(sign, of_magnitude=of_magnitude),
                    **finding.uncertainty(uncertain),
                )
                yield point, self._finish(value, stated.get("range", on))

    def values(self, tables: list[Table]) -> list[tuple[Point, CertificateValue]]:
        groups, found, count = defaultdict(list), [], 0
        for table in tables:
            if (count := count + max(len(each.cells) for each in table.columns)) > dsi.MAX_VALUES:
                raise Refusal(
                    f"The DCC has more than {dsi.MAX_VALUES:,} points, which is the most for one import."
                )
            with self._leaving_out(table.line, table.title):
                for point in list(self._points(table)):
                    groups[self._group(point)].append(point)
        for group, points in groups.items():
            with self._leaving_out(points[0].table.line, group.title):
                found += list(self._values(group, points))
        return sorted(found, key=lambda each: each[0].table.line)
