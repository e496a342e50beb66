"""Passwords: asking for one again, changing one's own, and links by which a person sets theirs."""

from datetime import timedelta

from django.contrib.auth.password_validation import validate_password
from django.core.exceptions import ValidationError
from django.db import transaction
from django.utils import timezone
from django.views.decorators.debug import sensitive_variables

from core import audit, tokens
from core.models import Role, User
from core.refusal import Refusal

LINK_HOURS = 48
TRIES, PAUSE_MINUTES = 5, 10
WRONG, LINK_MADE, SET_BY_LINK = "wrong password", "password link made", "password set by link"
DEAD_LINK = "This link has been used, has expired or was replaced. Ask an administrator for a new one."


class WrongPassword(Refusal):
    field = "password"


@sensitive_variables()
def confirm_password(user: User, password: str, *, to: str) -> None:
    """That the person at the keyboard is `user`. `to` names the act, such as "approve J-2026-0001".

    Call it before the act's transaction, whose rollback would take the record of a wrong attempt with it.
    """
    if not password:
        raise WrongPassword(f"Type your password to {to}.")
    with transaction.atomic():
        # Under lock, so that attempts sent at once are counted one by one.
        stored = User.objects.select_for_update(no_key=True).get(pk=user.pk)
        since = timezone.now() - timedelta(minutes=PAUSE_MINUTES)
        if audit.history(user).filter(action=WRONG, at__gt=since).count() >= TRIES:
            raise WrongPassword(f"{TRIES} wrong passwords were typed. Try again in {PAUSE_MINUTES} minutes.")
        if stored.is_active and stored.check_password(password):
            return
        audit.record(user, WRONG, by=user, reason=f"Asked for in order to {to}.")
    raise WrongPassword("That is not your password. The attempt is noted in the audit trail.")


@sensitive_variables()
def give(user: User, password: str) -> None:
    """Unsaved. A new password ends the person's sessions and their open link."""
    try:
        validate_password(password, user)
    except ValidationError as error:
        raise Refusal(" ".join(error.messages)) from error
    user.set_password(password)
    user.link_digest, user.link_expires = "", None


@sensitive_variables()
def change(user: User, password: str, new: str) -> User:
    confirm_password(user, password, to="change it")
    with transaction.atomic():
        stored = User.objects.select_for_update().get(pk=user.pk)
        give(stored, new)
        stored.save()
        audit.record(stored, "password set", by=stored)
    return stored


@sensitive_variables()
def make_link(user_id: int, *, password: str = "", by: User | str) -> str:
    """Returns the token of a link that replaces any earlier one. The present password holds until it is used.

    Whoever has the link can become that person, so for an account in use it takes the administrator's
    `password`. `by` is text only at the server's command line.
    """
    if isinstance(by, User):
        by.require(Role.ADMINISTRATOR)
        if (user := User.objects.get(pk=user_id)).has_usable_password():
            confirm_password(by, password, to=f"make a password link for {user}")
    with transaction.atomic():
        user = User.objects.select_for_update().get(pk=user_id)
        if not user.is_active:
            raise Refusal(f"{user} is deactivated. An administrator reactivates them first.")
        token = tokens.fresh()
        user.link_digest, user.link_expires = (
            tokens.digest(token),
            timezone.now() + timedelta(hours=LINK_HOURS),
        )
        user.save()
        audit.record(user, LINK_MADE, by=by, after={"valid for": f"{LINK_HOURS} hours"})
    return token


@transaction.atomic
def withdraw_link(user_id: int, *, by: User) -> None:
    by.require(Role.ADMINISTRATOR)
    user = User.objects.select_for_update().get(pk=user_id)
    if not user.has_open_link:
        raise Refusal(f"{user} has no open link: it has been used, has expired or was withdrawn.")
    user.link_digest, user.link_expires = "", None
    user.save()
    audit.record(user, "password link withdrawn", by=by)


def holder_of(token: str) -> User | None:
    user = User.objects.filter(link_digest=tokens.digest(token), is_active=True).first()
    return user if user and user.has_open_link else None


@sensitive_variables()
@transaction.atomic
def use_link(token: str, password: str) -> User:
    # Of two who use it at once, the second waits here and then finds it gone.
    list(User.objects.select_for_update().filter(link_digest=tokens.digest(token)))
    if not (user := holder_of(token)):
        raise Refusal(DEAD_LINK)
    made, is_reset = audit.history(user).filter(action=LINK_MADE)[0], user.has_usable_password()
    give(user, password)
    # Whoever had the account before may have made API tokens.
    user.access_epoch += 1
    user.save()
    # Etalon cannot know who held the link, so the entry does not claim that it was the person.
    audit.record(
        user,
        SET_BY_LINK if is_reset else "first password set by link",
        by="The holder of the link",
        reason=f"{made.actor} made the link.",
    )
    return user
