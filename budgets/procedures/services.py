"""Procedures enter the lab as drafts, and serve jobs once approved."""

import re
from contextlib import suppress
from importlib.resources import files

from django.db import IntegrityError, transaction
from django.utils import timezone

from budgets.models import Procedure
from budgets.procedures import soundness
from budgets.procedures.definition import DEVICE, Definition
from budgets.procedures.files import MAX_LENGTH, Unsound, read_toml
from budgets.procedures.rewriting import rewritten
from budgets.procedures.situation import outside
from core import audit
from core.ledger import chain
from core.models import Role, User
from core.refusal import Refusal, quoted
from instruments.functions import Setting

AUTHORS = (Role.TECHNICIAN, Role.QUALITY_MANAGER)


class Overtaken(Refusal):
    """The draft is no longer as its editor found it."""


def _lock(slug: str) -> None:
    """All versions of a method, in one order. Read them afterwards, to see one that was added meanwhile."""
    list(Procedure.objects.select_for_update().filter(slug=slug).order_by("pk").values_list("pk"))


def _in_hand(procedure_id: int) -> Procedure:
    _lock(Procedure.objects.get(pk=procedure_id).slug)
    return Procedure.objects.get(pk=procedure_id)


def _stated(text: str, key: str) -> str:
    """The slug or title that a text gives itself, however broken it is."""
    try:
        found = read_toml(text).get(key)
    except Unsound:
        line = re.search(rf"""^{key} *= *(["'])(.*?)\1""", text, re.MULTILINE)
        found = line and line[2]
    return " ".join(found.replace("\0", " ").split())[:200] if isinstance(found, str) else ""


def _check_storable(text: str) -> None:
    if len(text) > MAX_LENGTH:
        raise Refusal(f"A procedure has at most {MAX_LENGTH} characters, and this has {len(text)}.")
    if "\0" in text:
        raise Refusal("This is not text. A procedure is a TOML file, as Etalon exports it.")


def _check_slug(slug: str) -> None:
    if not re.fullmatch(r"[a-z0-9-]{1,50}", slug):
        raise Refusal(f"{quoted(slug)} is no short name. Use up to 50 small letters, digits and hyphens.")


def _add(slug: str, text: str, action: str, *, by: User | str, **more: object) -> Procedure:
    _check_slug(slug)
    _check_storable(text)
    _lock(slug)
    latest = Procedure.objects.filter(slug=slug).first()
    version, title = latest.version + 1 if latest else 1, _stated(text, "title") or slug
    try:
        with transaction.atomic():
            procedure = Procedure.objects.create(slug=slug, version=version, title=title, text=text, **more)
    except IntegrityError:
        raise Refusal(f"Somebody has just begun a procedure named {slug}.") from None
    origin = {"based on": str(procedure.based_on)} if procedure.based_on else {}
    audit.record(procedure, action, by=by, after=origin)
    return procedure


def _end(procedure: Procedure, action: str, reason: str, *, by: User | str) -> None:
    procedure.ended_at, procedure.ended_because = timezone.now(), reason
    procedure.ended_by = by if isinstance(by, User) else None
    procedure.save(update_fields=["ended_at", "ended_because", "ended_by"])
    audit.record(procedure, action, by=by, reason=reason)


@transaction.atomic
def load(text: str, *, by: User | str) -> Procedure:
    """A sound file becomes the next version of its slug, unless some version already says the same."""
    slug = soundness.checked(text).slug
    _lock(slug)
    known = Procedure.objects.filter(slug=slug, text=text, ended_at=None).first()
    return known or _add(slug, text, "procedure loaded", by=by)


def built_in() -> dict[str, str]:
    """The text of each method that comes with Etalon, by its slug."""
    found = sorted((files("budgets.procedures") / "methods").iterdir(), key=lambda file: file.name)
    return {file.name.removesuffix(".toml"): file.read_text(encoding="utf-8") for file in found}


def load_built_in() -> None:
    """A text that is new to the lab arrives as a draft, in place of an earlier one that still waits."""
    for slug, text in built_in().items():
        # Of two servers that start at once, one is refused, and the other has done the work.
        with suppress(Refusal), transaction.atomic():
            _lock(slug)
            versions = list(Procedure.objects.filter(slug=slug))
            if any(each.text == text and (each.ended_by_id or not each.ended_at) for each in versions):
                continue
            earlier = [each for each in versions if each.is_built_in]
            for waiting in (each for each in earlier if each.is_draft):
                _end(waiting, "procedure discarded", "Etalon now comes with another text.", by=audit.SYSTEM)
            based_on = next(iter(earlier), None)
            _add(slug, text, "procedure loaded", by=audit.SYSTEM, is_built_in=True, based_on=based_on)


def _begin(text: str, slug: str, title: str, action: str, *, by: User, **more: object) -> Procedure:
    """Under a slug that is not yet in use."""
    _check_slug(slug)
    if Procedure.objects.filter(slug=slug).exists():
        raise Refusal(f"The short name {slug} is taken. Choose another, or make that method's next version.")
    # A broken text keeps its old slug, which its faults point out once it can be read.
    with suppress(Refusal):
        text = rewritten(text, read_toml(text) | {"slug": slug} | ({"title": title} if title else {}))
    return _add(slug, text, action, by=by, **more)


@transaction.atomic
def start(slug: str, title: str, *, by: User) -> Procedure:
    by.require(*AUTHORS)
    text = (files("budgets.procedures") / "fresh.toml").read_text(encoding="utf-8")
    return _begin(text, slug, title, "procedure begun", by=by)


@transaction.atomic
def copy(
    procedure_id: int, *, by: User, slug: str = "", title: str = "", text: str | None = None
) -> Procedure:
    """As its next version, or with `slug` as a new method. `text` brings edits along."""
    by.require(*AUTHORS)
    original = Procedure.objects.get(pk=procedure_id)
    text = original.text if text is None else text
    if slug:
        return _begin(text, slug, title, "procedure copied", by=by, based_on=original)
    _check_storable(text)
    _lock(original.slug)
    # A button that is pressed twice makes one draft.
    same = original.versions.filter(based_on=original, text=text, approved_at=None, ended_at=None).first()
    if same and not same.successor:
        return same
    return _add(original.slug, text, "procedure copied", by=by, based_on=original)


@transaction.atomic
def bring_in(text: str, name: str, *, by: User, slug: str = "") -> Procedure:
    """A file becomes a draft, faults and all: the next version of its own slug, or the first of `slug`."""
    by.require(*AUTHORS)
    _check_storable(text)
    if not (own := _stated(text, "slug")):
        raise Refusal(f'{quoted(name)} is no procedure file: it has no line such as slug = "my-method".')
    action = "procedure imported"
    if slug and slug != own:
        return _begin(text, slug, "", action, by=by)
    _lock(own)
    for known in Procedure.objects.filter(slug=own, text=text, ended_at=None):
        if not known.successor:
            raise Refusal(f"The lab has this very text already, as {known}.")
    return _add(own, text, action, by=by)


def check_editable(procedure: Procedure) -> None:
    if not procedure.is_draft:
        raise Overtaken(f"{procedure} is {procedure.status.label}, so its text no longer changes.")
    if procedure.is_built_in:
        raise Overtaken(f"{procedure} stays as it came with Etalon. Changes go into its next version.")


@transaction.atomic
def save_draft(procedure_id: int, text: str, *, seen: str, by: User) -> Procedure:
    """Sound or not. `seen` is the digest of the text that the edits began from."""
    by.require(*AUTHORS)
    procedure = _in_hand(procedure_id)
    if text == procedure.text:
        return procedure
    check_editable(procedure)
    _check_storable(text)
    if seen != procedure.digest:
        last = audit.history(procedure).first()
        raise Overtaken(f"{last.actor if last else 'Somebody'} saved this draft while you were editing it.")
    old, new = procedure.text.split("\n"), text.split("\n")
    procedure.text, procedure.title = text, _stated(text, "title") or procedure.title
    procedure.save(update_fields=["text", "title"])
    audit.record(procedure, "procedure edited", by=by, before=_only(old, new), after=_only(new, old))
    return procedure


def _only(lines: list[str], others: list[str]) -> dict[str, str]:
    shared = set(others)
    own = [line.strip() for line in lines if line not in shared]
    return {"lines": "\n".join(own)} if own else {}


@transaction.atomic
def discard(procedure_id: int, *, by: User, seen: str | None = None) -> None:
    by.require(*AUTHORS)
    procedure = _in_hand(procedure_id)
    if not procedure.is_draft:
        raise Refusal(f"{procedure} is {procedure.status.label}. Only a draft can be discarded.")
    if seen not in (None, procedure.digest):
        raise Refusal("This draft has changed since you opened it. Read it again.")
    _end(procedure, "procedure discarded", "", by=by)


@transaction.atomic
def approve(procedure_id: int, *, by: User, seen: str | None = None) -> None:
    """`seen` is the digest of the text that a page showed."""
    by.require(Role.QUALITY_MANAGER)
    procedure = _in_hand(procedure_id)
    if procedure.approved_at:
        raise Refusal(f"{procedure} is approved already.")
    if procedure.ended_at:
        raise Refusal(f"{procedure} was discarded. Make a next version of it to take it up again.")
    if later := procedure.successor:
        raise Refusal(
            f"Version {later.version} was approved after this draft began. "
            "To put this text in its place, make a next version of it."
        )
    if seen not in (None, procedure.digest):
        raise Refusal("This draft has changed since you opened it. Read it again before you approve it.")
    if faults := soundness.faults_as(procedure.slug, procedure.text):
        raise Unsound(faults)
    procedure.approved_by, procedure.approved_at = by, timezone.now()
    procedure.save(update_fields=["approved_by", "approved_at"])
    chain.enter([procedure], "approved_at")
    audit.record(procedure, "procedure approved", by=by, after={"SHA-256 of the text": procedure.digest})


@transaction.atomic
def withdraw(procedure_id: int, reason: str, *, by: User) -> None:
    """From new jobs. Those that began with it stay on it."""
    by.require(Role.QUALITY_MANAGER)
    procedure = _in_hand(procedure_id)
    if procedure not in Procedure.current():
        raise Refusal(f"New jobs do not take {procedure}, so there is nothing to withdraw.")
    _end(procedure, "procedure withdrawn", audit.need_reason(reason), by=by)


def refuse_outside(procedure: Definition, setting: Setting, device_kind: str) -> None:
    """Names the methods that do cover the point, for such a device."""
    if procedure.reaches(setting):
        return
    approved = Procedure.objects.exclude(approved_at=None).values("slug")
    waiting = Procedure.objects.filter(ended_at=None).exclude(slug__in=approved).order_by("slug", "version")
    sound = (each for each in waiting if each.is_built_in or not soundness.faults_in(each.text))
    latest = {each.slug: each for each in [*sound, *Procedure.current()]}
    others = [
        f"“{each.title}” ({slug}{'' if each.approved_at else ', still to be approved'})"
        for slug, each in sorted(latest.items())
        if each.definition.reaches(setting) and device_kind in each.definition.roles[DEVICE].kind
    ]
    cure = f"It is covered by {', '.join(others)}." if others else "No method covers it for such a device."
    raise Refusal(f"{outside(procedure, setting)} {cure}")
