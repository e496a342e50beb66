"""Changes to people and to the lab's profile."""

from django.contrib.auth.password_validation import validate_password
from django.core.exceptions import ValidationError
from django.db import transaction

from core import audit
from core.models import Lab, Role, User
from core.refusal import Refusal


@transaction.atomic
def save_lab(lab: Lab, *, by: User) -> Lab:
    by.require(Role.ADMINISTRATOR)
    return audit.save(lab, by=by)


@transaction.atomic
def save_user(user: User, *, password: str = "", by: User | str) -> User:
    """`by` is text only at the server's command line, where the first administrator is made."""
    if isinstance(by, User):
        by.require(Role.ADMINISTRATOR)
        if user.pk == by.pk and Role.ADMINISTRATOR not in user.roles:
            raise Refusal("You cannot end your own administrator's role. Ask another administrator.")
    if password or not user.pk:
        try:
            validate_password(password, user)
        except ValidationError as error:
            raise Refusal(" ".join(error.messages)) from error
        user.set_password(password)
    audit.save(user, by=by)
    if password:
        audit.record(user, "password set", by=by)
    return user
