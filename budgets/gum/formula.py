"""Model equations: a parser that knows only arithmetic, and the one evaluator of what it builds."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple, TypeVar

from budgets.gum.errors import BudgetError
from budgets.gum.limits import MAX_MODEL_DEPTH, MAX_MODEL_LENGTH, MAX_MODEL_STEPS, MAX_NAME
from core.quantities import QuantityError, read_number
from core.refusal import quoted

FUNCTIONS = ("sqrt", "exp", "log", "log10", "sin", "cos", "tan", "atan", "abs")
_ARITY = {"number": 0, "name": 0, "neg": 1} | dict.fromkeys(FUNCTIONS, 1) | dict.fromkeys("+-*/^", 2)
_SAME_SIGN = str.maketrans(dict.fromkeys("−–", "-") | dict.fromkeys("×·⋅", "*") | {"÷": "/"})
_RAISED = "⁻⁰¹²³⁴⁵⁶⁷⁸⁹"
_LOWERED = str.maketrans(_RAISED, "-0123456789")
_NAME = rf"[^\W\d{_RAISED}][^\W{_RAISED}]*"
_TOKEN = re.compile(
    r"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?)"
    rf"|(?P<name>{_NAME})|(?P<raised>⁻?[{_RAISED[1:]}]+)|(?P<sign>\*\*|[-+*/^()=])|(?P<other>\S)"
)

T = TypeVar("T")


@dataclass(frozen=True, eq=False, slots=True)
class Step:
    """One node of the tree. Steps compare by identity, so each can key what is known about it."""

    op: str
    text: str  # the part of the model that this step computes; for a name, the name
    number: Decimal = Decimal(0)


@dataclass(frozen=True)
class Model:
    measurand: str
    steps: tuple[Step, ...]  # operands before their operation, so a long sum needs no recursion

    @property
    def names(self) -> list[str]:
        return list(dict.fromkeys(step.text for step in self.steps if step.op == "name"))

    def walk(self, apply: Callable[[Step, list[T]], T]) -> T:
        """Computes the model in whatever `apply` computes with: decimals, dimensions, GTC or NumPy."""
        stack: list[T] = []
        for step in self.steps:
            first = len(stack) - _ARITY[step.op]
            stack[first:] = [apply(step, stack[first:])]
        return stack[0]


def is_name(text: str) -> bool:
    return len(text) <= MAX_NAME and re.fullmatch(_NAME, text) is not None


def model_names(model: str) -> tuple[str, list[str]]:
    """The measurand's name, and the inputs' names in order of first use."""
    parsed = parse(model)
    return parsed.measurand, [name for name in parsed.names if name != "pi"]


def model_error(problem: str) -> BudgetError:
    return BudgetError(problem, field="model")


def parse(text: str) -> Model:
    if not isinstance(text, str):
        raise model_error("The model must be text, such as I = U / R.")
    if len(text) > MAX_MODEL_LENGTH:
        raise model_error(f"The model is longer than the limit of {MAX_MODEL_LENGTH} characters.")
    return _parse(text)


@lru_cache(maxsize=32)
def _parse(text: str) -> Model:
    return _Parser(text.translate(_SAME_SIGN)).equation()


class _Token(NamedTuple):
    kind: str  # number, name, raised, other, end, or the sign itself
    text: str
    start: int


class _Parser:
    def __init__(self, text: str) -> None:
        self.text = text
        self.tokens = [
            _Token(m[0].replace("**", "^") if m.lastgroup == "sign" else str(m.lastgroup), m[0], m.start())
            for m in _TOKEN.finditer(text)
        ] + [_Token("end", "", len(text))]
        self.position = 0
        self.depth = 0
        self.steps: list[Step] = []

    @property
    def next(self) -> _Token:
        return self.tokens[self.position]

    def take(self) -> _Token:
        self.position += 1
        return self.tokens[self.position - 1]

    def emit(self, op: str, start: int, number: Decimal = Decimal(0)) -> None:
        if len(self.steps) >= MAX_MODEL_STEPS:
            raise model_error(f"The model exceeds the limit of {MAX_MODEL_STEPS} terms and operations.")
        # Only the head of a long text is ever shown.
        self.steps.append(Step(op, self.text[start : self.next.start][: 2 * MAX_NAME].strip(), number))

    def equation(self) -> Model:
        if [token.kind for token in self.tokens[:2]] != ["name", "="]:
            raise model_error("The model must be an equation with one name on the left, such as I = U / R.")
        measurand = self.name()
        self.take()
        self.sum()
        if self.next.kind != "end":
            raise self.unexpected("an operator such as + or *")
        return Model(measurand, tuple(self.steps))

    def name(self) -> str:
        name = self.take().text
        if len(name) > MAX_NAME:
            raise model_error(f"The name {quoted(name)} in the model is longer than {MAX_NAME} characters.")
        return name

    def sum(self) -> None:
        self.chain(("+", "-"), self.product)

    def product(self) -> None:
        self.chain(("*", "/"), self.signed)

    def chain(self, signs: tuple[str, str], operand: Callable[[], None]) -> None:
        start = self.next.start
        operand()
        while self.next.kind in signs:
            sign = self.take().kind
            operand()
            self.emit(sign, start)

    def signed(self) -> None:
        # Every kind of nesting passes through here.
        self.depth += 1
        if self.depth > MAX_MODEL_DEPTH:
            raise model_error(f"The model is nested deeper than the limit of {MAX_MODEL_DEPTH} levels.")
        if self.next.kind in ("+", "-"):
            sign = self.take()
            self.signed()
            if sign.kind == "-":
                self.emit("neg", sign.start)
        else:
            self.power()
        self.depth -= 1

    def power(self) -> None:
        start = self.next.start
        self.atom()
        if self.next.kind == "raised":
            self.number()
            self.emit("^", start)
        elif self.next.kind == "^":
            self.take()
            self.signed()
            self.emit("^", start)

    def atom(self) -> None:
        token = self.next
        if token.kind == "number":
            self.number()
        elif token.kind == "(":
            self.bracket()
        elif token.kind != "name":
            raise self.unexpected("a name, a number or a bracket")
        elif self.tokens[self.position + 1].kind != "(":
            self.name()
            self.emit("name", token.start)
        elif self.name() in FUNCTIONS:
            self.bracket()
            self.emit(token.text, token.start)
        else:
            raise model_error(
                f"{quoted(token.text)} is not a function allowed in a model. These are: "
                f"{', '.join(FUNCTIONS)} (log is the natural logarithm). For a product, write *."
            )

    def number(self) -> None:
        token = self.take()
        try:
            self.emit("number", token.start, read_number(token.text.translate(_LOWERED)))
        except QuantityError as error:
            raise model_error(f"In the model, {error}") from None

    def bracket(self) -> None:
        self.take()
        self.sum()
        if self.next.kind != ")":
            raise self.unexpected("an operator or a closing bracket")
        self.take()

    def unexpected(self, wanted: str) -> BudgetError:
        token = self.next
        if token.kind == "end":
            return model_error(f"The model ends where {wanted} should follow.")
        place = f"at {quoted(self.text[token.start :], 24)} (character {token.start + 1})"
        if token.kind != "other":
            return model_error(f"The model needs {wanted} {place}.")
        hint = " Numbers take a decimal point, and functions one argument." if token.text == "," else ""
        return model_error(f"{quoted(token.text)} is not allowed in a model, {place}.{hint}")
