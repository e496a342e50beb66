from celery import shared_task

from jobs import budgeting


@shared_task(name="jobs.budget_point")
def budget_point(point_id: int) -> None:
    budgeting.budget_point(point_id)
