"""The link by which a lab's first administrator is made. Only whoever started the server sees it."""

from pathlib import Path

from django.conf import settings
from django.db import transaction
from django.utils.crypto import constant_time_compare
from django.views.decorators.debug import sensitive_variables

from core import files, services, tokens
from core.models import Lab, User
from core.refusal import Refusal

ACTOR = "The link at first start"
USED = "This lab has its administrator, so the link no longer works. Log in, or ask them to add you."
UNKNOWN = "This is not the link that the server printed at its last start. Use the latest one, all of it."


def _file() -> Path:
    """A file, so that all of the server's processes know the link."""
    return Path(settings.DATA_DIR) / "first-start"


def is_due() -> bool:
    return not User.objects.filter(is_administrator=True, is_active=True).exists()


def new_token() -> str | None:
    """It replaces that of any earlier start. None once the lab has an administrator."""
    token = tokens.fresh() if is_due() else None
    try:
        if token:
            files.write_durably(_file(), tokens.digest(token).encode())
        else:
            _file().unlink(missing_ok=True)
    except OSError as error:
        raise Refusal(f"Cannot write to the data folder {settings.DATA_DIR}: {error.strerror}.") from error
    return token


def check(token: str) -> None:
    if not is_due():
        raise Refusal(USED)
    try:
        stored = _file().read_bytes()
    except FileNotFoundError:
        raise Refusal(UNKNOWN) from None
    if not constant_time_compare(stored, tokens.digest(token)):
        raise Refusal(UNKNOWN)


@sensitive_variables()
@transaction.atomic
def create_administrator(token: str, user: User, password: str) -> User:
    # There is no administrator to lock yet. Of two who come at once, the second waits for the lab's row.
    Lab.objects.select_for_update().get_or_create(pk=1)
    check(token)
    user.is_administrator = True
    services.save_user(user, password=password, by=ACTOR)
    transaction.on_commit(lambda: _file().unlink(missing_ok=True), robust=True)
    return user
