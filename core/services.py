"""Changes to people and to the lab's profile. `by` is text only where the server itself acts."""

import hashlib
from collections.abc import Collection, Mapping

from django.db import transaction
from django.utils import timezone
from django.views.decorators.debug import sensitive_variables

from core import audit, passwords
from core.models import ALL_METHODS, Activity, Authorisation, Lab, Role, User
from core.refusal import Refusal, quoted

AUTHORISERS = (Role.ADMINISTRATOR, Role.QUALITY_MANAGER)
NOT_ONESELF = "You cannot authorise yourself. Ask an administrator or another quality manager."
# These change only by their own functions, never with a person's details.
_NO_DETAILS = (
    "password",
    "last_login",
    "access_epoch",
    "link_digest",
    "link_expires",
    "factor_secret",
    "factor_step",
    "recovery_digests",
)


def _logo_digest(lab: Lab | None) -> dict[str, str]:
    return {"logo, SHA-256": hashlib.sha256(lab.logo).hexdigest()} if lab and lab.logo else {}


@transaction.atomic
def save_lab(lab: Lab, *, by: User) -> Lab:
    """A logo must have come through `core.logo.read_logo`."""
    by.require(Role.ADMINISTRATOR)
    before, after = _logo_digest(Lab.objects.select_for_update().first()), _logo_digest(lab)
    audit.save(lab, by=by)
    if before != after:
        audit.record(lab, "logo set" if after else "logo removed", by=by, before=before, after=after)
    return lab


def _lock_people(by: User | str) -> list[int]:
    """The active administrators' ids. Their rows are the lock for all changes to people."""
    rows = User.objects.select_for_update(no_key=True).filter(is_administrator=True, is_active=True)
    administrators = list(rows.order_by("pk").values_list("pk", flat=True))
    if isinstance(by, User):
        # Read anew: two administrators may be removing each other.
        User.objects.get(pk=by.pk).require(Role.ADMINISTRATOR)
    return administrators


def _refuse_namesakes(user: User, stored: User | None) -> None:
    """Certificates and the audit trail show names, so nobody may take another's."""

    def plain(text: str) -> str:
        return " ".join(User.normalize_username(text).casefold().split())

    others = list(User.objects.exclude(pk=user.pk))
    for field, cure in (("username", "Choose another."), ("name", "Add an initial to tell the two apart.")):
        text = getattr(user, field)
        is_new = not stored or text != getattr(stored, field)
        if is_new and any(plain(getattr(other, field)) == plain(text) for other in others):
            raise Refusal(f"Somebody in this lab has the name {quoted(text)} already. {cure}", field=field)


@sensitive_variables()
@transaction.atomic
def save_user(user: User, *, password: str | None = None, reason: str = "", by: User | str) -> User:
    """A new person may use all methods. Without a password, they need a link to set one."""
    administrators = _lock_people(by)
    stored = User.objects.select_for_update().get(pk=user.pk) if user.pk else None
    if user.pk in administrators and Role.ADMINISTRATOR not in user.roles:
        if isinstance(by, User) and user.pk == by.pk:
            raise Refusal("You cannot end your own administrator's role. Ask another administrator.")
        if len(administrators) == 1:
            raise Refusal(f"{user} is the last administrator. Give somebody else that role first.")
    _refuse_namesakes(user, stored)
    if stored:
        for name in _NO_DETAILS:
            setattr(user, name, getattr(stored, name))
    else:
        user.set_unusable_password()
    is_given = bool(password) or (password is not None and not stored)
    if is_given:
        passwords.give(user, password or "")
    action = "person changed" if stored else "person added"
    if stored and stored.is_active != user.is_active:
        action = "reactivated" if user.is_active else "deactivated"
        user.access_epoch += not user.is_active
        user.link_digest, user.link_expires = "", None
    elif stored and stored.given_roles != user.given_roles:
        action = "roles changed"
    audit.save(user, by=by, action=action, reason=reason)
    if not stored:
        user.authorisations.update(granted_by=str(by))
    if is_given:
        audit.record(user, "password set", by=by)
    return user


@transaction.atomic
def set_active(user_id: int, is_active: bool, reason: str, *, by: User) -> User:
    """Deactivation ends the person's sessions, their access to the API and their open link."""
    _lock_people(by)
    user = User.objects.select_for_update().get(pk=user_id)
    if user.is_active == is_active:
        raise Refusal(f"{user} is {'active' if is_active else 'deactivated'} already.")
    user.is_active = is_active
    return save_user(user, reason=audit.need_reason(reason), by=by)


def methods_of(user: User) -> dict[Activity, set[str]]:
    granted = user.authorisations.all()
    return {activity: {each.method for each in granted if each.activity == activity} for activity in Activity}


def in_words(methods: Collection[str]) -> str:
    return "all methods" if ALL_METHODS in methods else ", ".join(sorted(methods)) or "no method"


def may_authorise(by: User, user: User) -> bool:
    """Only an administrator may authorise themselves, as a lab of two must."""
    return Role.ADMINISTRATOR in by.roles or (Role.QUALITY_MANAGER in by.roles and by != user)


@transaction.atomic
def authorise(user_id: int, methods: Mapping[Activity, Collection[str]], reason: str, *, by: User) -> None:
    """Makes `methods` all that the person has for each activity named. What they keep, keeps its date."""
    by.require(*AUTHORISERS)
    user = User.objects.select_for_update(no_key=True).get(pk=user_id)
    if not may_authorise(by, user):
        raise Refusal(NOT_ONESELF)
    present, before, after, now = methods_of(user), {}, {}, timezone.now()
    for activity, named in methods.items():
        wanted = {ALL_METHODS} if ALL_METHODS in named else set(named)
        if wanted == present[activity]:
            continue
        before[f"may {activity}"], after[f"may {activity}"] = in_words(present[activity]), in_words(wanted)
        user.authorisations.filter(activity=activity).exclude(method__in=wanted).delete()
        Authorisation.objects.bulk_create(
            Authorisation(user=user, activity=activity, method=method, granted_by=str(by), granted_at=now)
            for method in wanted - present[activity]
        )
    if after:
        audit.record(
            user,
            "authorisations changed",
            by=by,
            before=before,
            after=after,
            reason=audit.need_reason(reason),
        )


@sensitive_variables()
@transaction.atomic
def add_person(user: User, *, with_all_methods: bool, by: User) -> str:
    """Returns the token of their password link. A role that they get later brings no method."""
    save_user(user, by=by)
    granted = [each for each in Activity if with_all_methods and each.role in user.roles]
    user.authorisations.exclude(activity__in=granted).delete()
    if granted:
        audit.record(user, "authorised", by=by, after={f"may {each}": "all methods" for each in granted})
    return passwords.make_link(user.pk, by=by)
