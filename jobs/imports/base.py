from django.db.models import QuerySet

from core.imports.importer import Importer
from core.models import Role
from core.refusal import Refusal
from jobs import workflow
from jobs.models import Job


class JobImporter(Importer):
    target: Job
    roles = (Role.TECHNICIAN,)
    target_noun, needs_target = "job", True
    list_url = "jobs:jobs"

    @classmethod
    def targets(cls) -> QuerySet[Job]:
        return Job.objects.all()

    def lock(self) -> None:
        self.target = workflow.locked(self.target.pk)

    def check_target(self) -> None:
        if not self.target.is_at_the_bench:
            raise Refusal(
                f"{self.target} is {self.target.get_state_display()}, so nothing can be imported now."
            )
