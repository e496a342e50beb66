"""What a table leaves open, and what the user has said to it."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from datetime import date

from core.refusal import Refusal, quoted

Choices = Iterable[tuple[str, object]]


class Unsettled(Exception):
    """Reading cannot go on before the open questions are answered and the faults mended."""


@dataclass(frozen=True, kw_only=True)
class Question:
    option: str
    subject: str  # where one option serves many questions: which column, word or date
    label: str
    text: str
    choices: list[tuple[str, str]]  # none where the answer is typed
    is_date: bool
    typed: str
    problem: str

    @property
    def key(self) -> str:
        return key_of(self.option, self.subject)

    @property
    def is_wide(self) -> bool:
        return len(self.text) > 70 or any(len(words) > 22 for _, words in self.choices)

    @property
    def is_open(self) -> bool:
        return not self.typed or bool(self.problem)


def key_of(option: str, subject: object = "") -> str:
    return f"{option}={subject}" if subject else option


def _check_day(text: str) -> None:
    try:
        if date.fromisoformat(text).year < 1900:
            raise ValueError
    except ValueError:
        raise Refusal(f"{quoted(text)} is not a date like 2026-03-14.") from None


class Answers:
    def __init__(self, given: Mapping[str, str]) -> None:
        self.given = {key: text.strip() for key, text in given.items() if text.strip()}
        self.asked: dict[str, Question] = {}

    def ask(
        self,
        option: str,
        label: str,
        text: str = "",
        *,
        choices: Choices = (),
        subject: object = "",
        default: str = "",
        check: Callable[[str], object] | None = None,
    ) -> str:
        """The answer, or the empty string while there is none that will do."""
        offered = [(value, str(words)) for value, words in choices]
        typed, problem = self.given.get(key_of(option, subject), default), ""
        try:
            if typed and check:
                check(typed)
            elif typed and offered and typed not in dict(offered):
                raise Refusal(f"{quoted(typed)} is not among the choices.")
        except Refusal as refusal:
            problem = str(refusal)
        question = Question(
            option=option,
            subject=str(subject),
            label=label,
            text=text,
            choices=offered,
            is_date=check is _check_day,
            typed=typed,
            problem=problem,
        )
        self.asked[question.key] = question
        return "" if problem else typed

    def ask_day(self, option: str, label: str, text: str = "") -> date | None:
        answer = self.ask(option, label, text, check=_check_day)
        return date.fromisoformat(answer) if answer else None

    @property
    def open(self) -> list[Question]:
        return [question for question in self.asked.values() if question.is_open]
