"""Customers' jobs with their points, readings and budgets, and the benches that measure them."""

from jobs.models.adjustments import Adjustment, Stage
from jobs.models.ambient import AmbientLog, AmbientSample
from jobs.models.benches import ACTIVE, Bench, Run, RunNote, RunState, TrialReading, TypedReading
from jobs.models.comments import Comment
from jobs.models.jobs import AT_THE_BENCH, OPEN, UNFINISHED, VOID, Job, JobStandard, State
from jobs.models.plans import Plan, PlanPoint
from jobs.models.points import VERDICTS, Budget, Point, PointFields
from jobs.models.preconditions import Confirmation, Deviation
from jobs.models.readings import Correction, Exclusion, KeptReading, Reading
from jobs.rest.models import ApiToken, DoneRequest

__all__ = [
    "ACTIVE",
    "AT_THE_BENCH",
    "OPEN",
    "UNFINISHED",
    "VERDICTS",
    "VOID",
    "Adjustment",
    "AmbientLog",
    "AmbientSample",
    "ApiToken",
    "Bench",
    "Budget",
    "Comment",
    "Confirmation",
    "Correction",
    "Deviation",
    "DoneRequest",
    "Exclusion",
    "Job",
    "JobStandard",
    "KeptReading",
    "Plan",
    "PlanPoint",
    "Point",
    "PointFields",
    "Reading",
    "Run",
    "RunNote",
    "RunState",
    "Stage",
    "State",
    "TrialReading",
    "TypedReading",
]
