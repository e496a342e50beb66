"""`etalon import`: what the import pages do, for scripts."""

import shlex
from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from django.core.exceptions import PermissionDenied
from django.core.management.base import OutputWrapper

from core.commands import LabCommand, read_file
from core.imports import report, running
from core.imports.importer import KINDS, Importer, Source
from core.imports.options import PAIRS, answers_in, as_flag, idle, options_of
from core.models import User
from core.refusal import Refusal, quoted
from core.tables import MAX_BYTES
from labsite import opening
from labsite.import_urls import IMPORTERS


class Command(LabCommand):
    help = "Imports a table (CSV, TSV, aligned text, XLSX): all of it, or nothing."

    def add_arguments(self, parser: ArgumentParser) -> None:
        kinds = parser.add_subparsers(dest="importer", required=True, metavar="KIND")
        for importer in IMPORTERS:
            fields = ", ".join(field.name for field in importer.fields)
            own = kinds.add_parser(
                importer.kind,
                help=importer.noun,
                description=importer.lead,
                epilog=f"Fields: {fields}.",
                allow_abbrev=False,
            )
            own.add_argument("file", type=Path)
            own.add_argument("--user", help="the login of the person who imports; needed if several may")
            own.add_argument(
                "--preview", action="store_true", help="show what would be stored, and store nothing"
            )
            own.add_argument("--json", action="store_true", help="print the outcome and every record as JSON")
            if importer.target_noun:
                own.add_argument(
                    "--for",
                    dest="target",
                    metavar=importer.target_noun.upper(),
                    required=importer.needs_target,
                    help="its number or name",
                )
            for option, text in options_of(importer).items():
                action = "append" if option in PAIRS else "store"
                own.add_argument(
                    as_flag(option), dest=f"answer_{option}", metavar="…", action=action, help=text
                )

    def handle(self, *args: Any, **options: Any) -> None:
        source = Source(options["file"].name, read_file(options["file"], max_bytes=MAX_BYTES))
        answered = {name: options[f"answer_{name}"] for name in options_of(KINDS[options["importer"]])}
        given = answers_in(answered, as_flag)
        opening.open_lab()
        kind = KINDS[options["importer"]]
        importer, user = kind(_target(kind, options.get("target"))), _user(kind, options["user"])
        try:
            if options["preview"]:
                preview = running.preview(importer, source, given, by=user)
            else:
                preview = running.store(
                    importer, source, given, by=user, approve=lambda made: not idle(made, as_flag)
                )
        except PermissionDenied as denial:
            raise Refusal(f"{user} may not import {kind.noun}. {denial}") from denial
        obstacles = report.obstacles(preview) or idle(preview, as_flag)
        if options["json"]:
            self.write_json(report.as_json(preview) | {"refused": obstacles})
        else:
            self._say(self.stderr, report.asides(preview))
            self._say(self.stdout, report.as_text(preview, with_records=options["preview"]))
        if obstacles:
            raise Refusal("\n".join([*obstacles, "Nothing was stored."]))

    def _say(self, stream: OutputWrapper, lines: list[str]) -> None:
        # A console with a narrow code page has no Ω.
        encoding = getattr(stream, "encoding", None) or "utf-8"
        for line in lines:
            stream.write(line.encode(encoding, "backslashreplace").decode(encoding), style_func=str)


def _target(kind: type[Importer], name: str | None) -> Any:
    if not name:
        return None
    found = [each for each in kind.targets() if name.casefold() in map(str.casefold, kind.names_of(each))]
    if len(found) != 1:
        raise Refusal(f"There is {'more than one' if found else 'no'} {kind.target_noun} {quoted(name)}.")
    return found[0]


def _user(kind: type[Importer], login: str | None) -> User:
    if login:
        if not (user := User.objects.filter(username=login).first()):
            raise Refusal(f"Nobody has the login {quoted(login)}.")
        return user
    able = [user for user in User.objects.order_by("username") if set(user.roles) & set(kind.roles)]
    if not able:
        raise Refusal(f"Nobody in this lab may import {kind.noun}. Add a technician with `etalon adduser`.")
    if len(able) > 1:
        flags = " or ".join(f"--user {shlex.quote(user.username)}" for user in able[:10])
        raise Refusal(f"The audit trail names who imports. Settle it with {flags}")
    return able[0]
