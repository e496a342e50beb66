"""A second factor for logging in: the codes of an authenticator app (RFC 6238), or a recovery code."""

import re
import secrets
from datetime import timedelta

import pyotp
from cryptography.fernet import InvalidToken
from django.db import transaction
from django.utils import timezone
from django.utils.crypto import constant_time_compare
from django.views.decorators.debug import sensitive_variables

from core import audit, passwords, tokens
from core.cipher import cipher_for
from core.models import Lab, Role, User
from core.refusal import Refusal

STEP = 30  # seconds
RECOVERY_CODES = 8
# A code has six digits, so slow guessing must end too.
TRIES_IN_A_DAY = 20
WRONG, REMOVED_FOR = "wrong code", "second factor removed by another"
_PURPOSE = "second factors"


def propose() -> str:
    """A new secret, locked. It serves only once `set_up` has seen a code of it."""
    return cipher_for(_PURPOSE).encrypt(pyotp.random_base32().encode()).decode()


def secret_in(locked: str) -> str:
    try:
        return cipher_for(_PURPOSE).decrypt(locked).decode()
    except InvalidToken:
        raise Refusal(
            "Your app was set up under another secret key than this server has. "
            "Use a recovery code, or ask an administrator to remove your second factor.",
            field="code",
        ) from None


def address_for_app(user: User, locked: str) -> str:
    issuer = f"Etalon {Lab.current().name[:40]}".replace(":", " ").strip()
    return pyotp.TOTP(secret_in(locked)).provisioning_uri(name=user.username, issuer_name=issuer)


def _plain(code: str) -> str:
    return re.sub(r"[\s-]", "", code).lower()


def _step_of(code: str, locked: str) -> int:
    """Zero for a wrong code. The phone's clock may be off by one step."""
    app, now = pyotp.HOTP(secret_in(locked)), int(timezone.now().timestamp()) // STEP
    return max(step * constant_time_compare(app.at(step), _plain(code)) for step in (now - 1, now, now + 1))


@sensitive_variables()
def set_up(user: User, locked: str, code: str, password: str) -> list[str]:
    """Returns the recovery codes. It ends the person's other sessions."""
    passwords.confirm_password(user, password, to="set up a second factor")
    if not (step := _step_of(code, locked)):
        raise Refusal(
            "That is not the code for this key. Check that the phone's clock is right.", field="code"
        )
    codes = ["-".join(secrets.token_hex(2) for _ in range(5)) for _ in range(RECOVERY_CODES)]
    digests = [tokens.digest(_plain(each)) for each in codes]
    with transaction.atomic():
        unset = User.objects.filter(pk=user.pk, factor_secret="")
        if not unset.update(factor_secret=locked, factor_step=step, recovery_digests=digests):
            raise Refusal("You have a second factor already. Remove it first.")
        audit.record(user, "second factor set up", by=user)
    return codes


def _takes(user: User, code: str) -> bool:
    """Each code serves once."""
    if (digest := tokens.digest(_plain(code))) in user.recovery_digests:
        user.recovery_digests.remove(digest)
        audit.record(user, "recovery code used", by=user, after={"left": len(user.recovery_digests)})
    elif (step := _step_of(code, user.factor_secret)) > user.factor_step:
        user.factor_step = step
    else:
        return False
    user.save(update_fields=["recovery_digests", "factor_step"])
    return True


@sensitive_variables()
def confirm(user_id: int, code: str) -> None:
    with transaction.atomic():
        user = User.objects.select_for_update(no_key=True).get(pk=user_id)
        wrong, now = audit.history(user).filter(action=WRONG), timezone.now()
        if wrong.filter(at__gt=now - timedelta(1)).count() >= TRIES_IN_A_DAY:
            raise Refusal("Too many wrong codes were typed. Try again tomorrow, or ask an administrator.")
        if wrong.filter(at__gt=now - timedelta(minutes=passwords.PAUSE_MINUTES)).count() >= passwords.TRIES:
            raise Refusal(f"Too many wrong codes were typed. Try again in {passwords.PAUSE_MINUTES} minutes.")
        if _takes(user, code):
            return
        audit.record(user, WRONG, by=audit.SYSTEM, reason="It was typed after the right password.")
    raise Refusal("That code is wrong, or has been used. Wait for the next one.", field="code")


@sensitive_variables()
def remove(user: User, *, password: str = "", by: User | str) -> None:
    """One's own, or by an administrator. `by` is text only at the server's command line."""
    if isinstance(by, User):
        if by != user:
            by.require(Role.ADMINISTRATOR)
        passwords.confirm_password(by, password, to=f"remove the second factor of {user}")
    with transaction.atomic():
        has_one = User.objects.filter(pk=user.pk).exclude(factor_secret="")
        if not has_one.update(factor_secret="", factor_step=0, recovery_digests=[]):
            raise Refusal(f"{user} has no second factor.")
        audit.record(user, "second factor removed" if by == user else REMOVED_FOR, by=by)
