"""Beginning and ending time stamps."""

import asyncio
import secrets
from contextlib import suppress

from django.db import transaction
from django.views.decorators.debug import sensitive_variables

from certificates import signing
from certificates.keys import services, stamp_server
from certificates.keys.stamp_server import StampServer
from core import audit
from core.models import Lab, Role, User
from core.passwords import confirm_password
from core.refusal import Refusal


def described(server: StampServer | None) -> dict[str, str]:
    """All that a page or the audit trail may hold of it."""
    if not server:
        return {}
    return {
        "server": str(server),
        "authority": ", ".join(map(signing.holder_of, server.authorities)) or "any that the server uses",
        "log-in": "with user name and password" if server.user or server.password else "not needed",
    }


@transaction.atomic
def _change(server: StampServer | None, action: str, by: User, reason: str = "") -> None:
    lab, _ = Lab.objects.select_for_update().get_or_create(pk=1)
    before: dict[str, str] = {"server": "a setting that could not be read"}
    with suppress(Refusal):
        before = described(stamp_server.stored())
    if not (server or before):
        raise Refusal("The lab uses no time stamps.")
    audit.record(lab, action, by=by, before=before, after=described(server), reason=reason)
    services.wake_waiting()
    # Last, since a rollback cannot take it back.
    try:
        stamp_server.store(server)
    except OSError as error:
        raise Refusal(f"The server could not store the setting: {error.strerror}.") from error


@sensitive_variables()
def begin(address: str, user: str, its_password: str, authority: bytes, *, password: str, by: User) -> None:
    """`authority` is a file of certificates, or empty. The server must pass a trial."""
    from certificates import stamps  # slow to import

    by.require(Role.ADMINISTRATOR)
    confirm_password(by, password, to="set the time-stamp server")
    authorities = services.certificates_in(authority)
    server = StampServer(address=address, user=user, password=its_password, authorities=authorities)
    try:
        server.check()
        asyncio.run(stamps.fetch(server, secrets.token_bytes(64)))
    except Refusal as refusal:
        raise Refusal(str(refusal), field="secret_address") from refusal
    _change(server, "time-stamp server set", by)


@sensitive_variables()
def end(reason: str, *, password: str, by: User) -> None:
    by.require(Role.ADMINISTRATOR)
    confirm_password(by, password, to="stop time-stamping")
    _change(None, "time stamps ended", by, audit.need_reason(reason))
