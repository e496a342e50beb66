"""A job's certificates, which live in a higher package and are reached by their relation's name."""

from typing import Any

from django.db.models import Prefetch

from jobs.models import Job


def issued_certificates() -> Prefetch:
    """As `job.issued`: the one that is valid, if there is one, without its snapshot."""
    model: Any = Job._meta.get_field("certificates").related_model
    valid = model.objects.filter(issued_at__isnull=False, ending=None)
    return Prefetch("certificates", valid.defer("snapshot"), to_attr="issued")
