"""Making, finding and revoking API tokens."""

from datetime import timedelta

from django.db import transaction
from django.utils import timezone

from core import audit, tokens
from core.models import Lab, Role, User
from core.refusal import Refusal
from jobs.rest.models import ApiToken

_SEEN_EVERY = timedelta(minutes=1)


@transaction.atomic
def make(token: ApiToken, *, by: User) -> str:
    """Only for oneself: what a token does is recorded under its user's name."""
    by.require(*Role)
    if token.last_day and token.last_day < Lab.current().today():
        raise Refusal("Its last day has passed already.")
    text = tokens.fresh()
    token.user, token.access_epoch, token.token_digest = by, by.access_epoch, tokens.digest(text)
    audit.save(token, by=by, subject=by, action="API token made")
    return text


@transaction.atomic
def revoke(token: ApiToken, *, by: User) -> None:
    if token.user_id != by.pk:
        by.require(Role.ADMINISTRATOR)
    if not ApiToken.objects.filter(pk=token.pk).exclude(token_digest=None).update(token_digest=None):
        raise Refusal("This token is revoked already.")
    audit.record(token.user, "API token revoked", by=by, before={"name": token.name})


def token_of(text: str) -> ApiToken | None:
    token = ApiToken.objects.select_related("user").filter(token_digest=tokens.digest(text)).first()
    if not token or token.status.tone != "good":
        return None
    now = timezone.now()
    if not token.last_used or now - token.last_used > _SEEN_EVERY:
        ApiToken.objects.filter(pk=token.pk).update(last_used=now)
    return token
