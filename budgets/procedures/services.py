"""Procedures enter the lab as drafts, and serve jobs once approved."""

from importlib.resources import files

from django.db import transaction
from django.utils import timezone

from budgets.models import Procedure
from budgets.procedures.definition import read_file
from core import audit
from core.models import Role, User
from core.refusal import Refusal


@transaction.atomic
def load(text: str, *, by: User | str) -> Procedure:
    """A procedure file becomes the next version of its slug, unless some version already says the same."""
    definition = read_file(text)
    versions = list(Procedure.objects.select_for_update().filter(slug=definition.slug))
    if known := [version for version in versions if version.definition == definition]:
        return known[0]
    procedure = Procedure.objects.create(
        slug=definition.slug,
        version=len(versions) + 1,
        title=definition.title,
        data=definition.model_dump(mode="json"),
    )
    audit.record(procedure, "procedure loaded", by=by)
    return procedure


def load_built_in() -> None:
    for file in sorted(files("budgets.procedures").iterdir(), key=lambda file: file.name):
        if file.name.endswith(".toml"):
            load(file.read_text(encoding="utf-8"), by=audit.SYSTEM)


@transaction.atomic
def approve(procedure_id: int, *, by: User) -> None:
    by.require(Role.QUALITY_MANAGER)
    procedure = Procedure.objects.select_for_update().get(pk=procedure_id)
    if procedure.approved_at:
        raise Refusal(f"{procedure} is approved already.")
    procedure.approved_by, procedure.approved_at = by, timezone.now()
    procedure.save(update_fields=["approved_by", "approved_at"])
    audit.record(procedure, "procedure approved", by=by)
