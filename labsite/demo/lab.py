"""The demo lab: made on first use, and never in a real lab's place."""

import json
import secrets
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import tomlkit
from django.conf import settings
from django.db import transaction

from budgets.models import Procedure
from budgets.procedures import services as procedures
from core import schema, services
from core.models import Lab, User
from core.refusal import Refusal
from instruments.models import Instrument
from jobs import benches
from jobs.models import Bench
from labsite import opening
from labsite.demo import authority, register, scope
from labsite.demo.catalogue import plan

BENCH = "Simulated bench"
PEOPLE = {
    "technician": {"name": "Demo Technician", "is_technician": True},
    "quality": {"name": "Demo Quality Manager", "is_quality_manager": True},
    "admin": {"name": "Demo Administrator", "is_administrator": True},
}


@dataclass(frozen=True, kw_only=True)
class Demo:
    folder: Path
    authority: Path
    passwords: dict[str, str]
    technician: User
    quality: User
    admin: User
    bench: Bench


def _refuse_a_real_lab(folder: Path) -> None:
    """Asked before the database is migrated, with no more than every release's tables have."""
    is_real = Path(settings.SIGNING_KEY).exists() and not folder.exists()
    is_real |= schema.holds_a_lab() and not Lab.objects.filter(is_demo=True).exists()
    if is_real:
        raise Refusal(
            f"{settings.DATA_DIR}, or the database that DATABASE_URL names, holds a real lab. "
            "Unset ETALON_DATA and DATABASE_URL, or point them to empty ones."
        )


def _with_invented_tables(text: str) -> str:
    """The method comes with empty tables, since each lab finds its own figures."""
    document: Any = tomlkit.parse(text)
    for name, rows in plan()["tables"].items():
        table = document["tables"][name]
        table["label"] = f"{table['label']} (invented for the demonstration)"
        table["rows"] = tomlkit.item(rows).multiline(True)
    return tomlkit.dumps(document)


@transaction.atomic
def fill(passwords: dict[str, str]) -> None:
    technician, quality, admin = (
        services.save_user(User(username=login, **person), password=passwords[login], by="The demo")
        for login, person in PEOPLE.items()
    )
    profile = Lab(
        pk=1,
        name="Demonstration Calibration Laboratory",
        address="1 Invented Street\nExampleton",
        contact="lab@example.org",
        country="GB",
        is_demo=True,
    )
    services.save_lab(profile, by=admin)
    register.fill(technician, quality)
    benches.add_bench(Bench(name=BENCH), by=admin)
    procedures.load(_with_invented_tables(procedures.built_in()["ac-voltage-standard"]), by=technician)
    for procedure in Procedure.objects.order_by("slug", "version"):
        procedures.approve(procedure.pk, by=quality)


def _passwords(file: Path) -> dict[str, str]:
    if not file.exists():
        made = {login: secrets.token_hex(6) for login in PEOPLE}
        authority.write_private(file, json.dumps(made).encode())
    passwords: dict[str, str] = json.loads(file.read_bytes())
    return passwords


def _people(passwords: dict[str, str]) -> list[User]:
    """With the printed log-ins and their roles, whatever was changed in an earlier try."""
    people = []
    for login, person in PEOPLE.items():
        user = User.objects.filter(username=login).first() or User(username=login)
        for name, value in (person | {"is_active": True}).items():
            setattr(user, name, value)
        password = "" if user.pk and user.check_password(passwords[login]) else passwords[login]
        people.append(services.save_user(user, password=password, by="The demo"))
    return people


def open_demo() -> Demo:
    folder = Path(settings.DATA_DIR) / "demo"
    opening.reach_database()
    _refuse_a_real_lab(folder)
    opening.open_lab()
    passwords, authority_file = _passwords(folder / "passwords.json"), folder / "authority.pem"
    if not Path(settings.SIGNING_KEY).exists():
        authority.create(
            authority_file=authority_file,
            key_file=settings.SIGNING_KEY,
            passphrase_file=settings.SIGNING_PASSPHRASE_FILE,
        )
    if not Lab.objects.exists():
        with transaction.atomic():
            fill(passwords)
            scope.fill(User.objects.get(username="quality"))
    technician, quality, admin = _people(passwords)
    if gone := {entry["number"] for entry in register.entries()} - set(
        Instrument.objects.values_list("number", flat=True)
    ):
        raise Refusal(f"The demo's {min(gone)} is gone. Remove {settings.DATA_DIR} to begin afresh.")
    register.renew(technician)
    return Demo(
        folder=folder,
        authority=authority_file,
        passwords=passwords,
        technician=technician,
        quality=quality,
        admin=admin,
        bench=Bench.objects.get(name=BENCH),
    )
