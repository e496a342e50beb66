"""What a technician says about preconditions: how readings by hand were taken, and why a breach may stand."""

from collections.abc import Collection

from django.db import transaction
from django.db.models import Max

from core import audit
from core.models import User
from core.pdf import check_printable
from core.refusal import Refusal
from jobs import preconditions, workflow
from jobs.models import Confirmation, Deviation, Reading


def newest_reading(job_id: int) -> int:
    return Reading.objects.filter(point__job=job_id).aggregate(newest=Max("pk"))["newest"] or 0


@transaction.atomic
def confirm_preparation(
    job_id: int, point_ids: Collection[int], *, unmet: Collection[str] = (), newest: int, by: User
) -> None:
    """All that is asked of these points was so, but for `unmet`. `newest` is the last reading then known."""
    job = workflow.take_in_hand(job_id, by)
    if Reading.objects.filter(point__job=job, point__in=point_ids, pk__gt=newest).exists():
        raise Refusal("More readings have been entered since this page was opened. Open it again.")
    asked = {point: each for point, each in preconditions.unconfirmed(job).items() if point.pk in point_ids}
    if stray := set(unmet) - {question.text for each in asked.values() for question in each}:
        raise Refusal(f"“{min(stray)}” is asked of none of these points.")
    for point, questions in asked.items():
        texts = [question.text for question in questions]
        Confirmation.objects.create(
            point=point,
            newest=min(newest, newest_reading(job_id)),
            met=[text for text in texts if text not in unmet],
            unmet=[text for text in texts if text in unmet],
            by=by,
        )
    if asked:
        after = {"points": len(asked)} | ({"not so": " ".join(unmet)} if unmet else {})
        audit.record(job, "preparation confirmed", by=by, after=after)


@transaction.atomic
def record(job_id: int, key: str, statement: str, *, by: User) -> None:
    """The certificate prints the breach, and then the statement. A later one replaces an earlier."""
    job = workflow.take_in_hand(job_id, by)
    breach = next((each for each in preconditions.breaches(job) if each.key == key), None)
    if not breach:
        raise Refusal("That breach has changed since, or is gone. See the job's page.")
    if breach.voids:
        raise Refusal("No deviation can make up for this. Exclude the readings, and measure again.")
    if not (statement := " ".join(statement.split())):
        raise Refusal("Say what it means for the results.")
    check_printable(statement)
    if not (breach.deviation and breach.deviation.statement == statement):
        ids = [each.pk for each in breach.points]
        Deviation.objects.create(job=job, breach=breach.text, points=ids, statement=statement, by=by)
        audit.record(job, "deviation recorded", by=by, after={"breach": breach.text}, reason=statement)
