"""Copies of records that answer each question once. Only who asks for such a copy gets one."""

from collections.abc import Callable
from functools import wraps
from typing import Any, Concatenate, ParamSpec, TypeVar

from django.db import models

from core.refusal import Refusal

Record = TypeVar("Record", bound=models.Model)
Answer = TypeVar("Answer")
Rest = ParamSpec("Rest")


def hold(record: models.Model) -> None:
    """From now on, this object sees no change of what it was asked about."""
    vars(record).setdefault("held_answers", {})


def remembered(
    ask: Callable[Concatenate[Record, Rest], Answer],
) -> Callable[Concatenate[Record, Rest], Answer]:
    """For a function of a record. It is asked afresh each time, unless that record is held."""

    @wraps(ask)
    def answer(record: Record, /, *args: Rest.args, **options: Rest.kwargs) -> Answer:
        answers: dict[object, Any] | None = vars(record).get("held_answers")
        if answers is None:
            return ask(record, *args, **options)
        key = (ask, args, *options.items())
        if (found := answers.get(key, key)) is key:
            try:
                found = ask(record, *args, **options)
            except Refusal as refusal:
                found = refusal
            answers[key] = found
        if isinstance(found, Refusal):
            raise found.with_traceback(None)
        return found

    return answer
