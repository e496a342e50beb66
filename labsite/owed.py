"""The work that the database says is owed, and the task that does each kind."""

from collections.abc import Callable
from typing import NamedTuple

from django.db.models import QuerySet

from certificates import issuing
from certificates.amending import drafting
from certificates.recall import calculating
from jobs import budgeting
from labsite import examining


class Kind(NamedTuple):
    name: str
    task: str
    records: Callable[[], QuerySet]
    ready: Callable[[], QuerySet] | None = None  # if not all of them are


KINDS = (
    Kind("budgets", "jobs.budget_point", budgeting.owed, budgeting.at_rest),
    Kind("certificates", "certificates.issue", lambda: issuing.owed().filter(problem="")),
    Kind("amendments", "certificates.draft", drafting.owed),
    Kind("recalls", "certificates.recall", calculating.owed),
    Kind("checks", "labsite.examine", examining.owed),
)


def unsigned() -> QuerySet:
    """The certificates at which an attempt has failed."""
    return issuing.owed().exclude(problem="")
