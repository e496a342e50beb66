import sys
from argparse import ArgumentParser
from getpass import getpass
from typing import Any

from core.commands import LabCommand
from core.models import Role, User
from core.refusal import Refusal
from core.services import save_user
from labsite import opening


class Command(LabCommand):
    help = "Adds a person without the browser. Asks for the password, or reads it from a pipe."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("login")
        parser.add_argument("--name", required=True, help="as printed on certificates")
        parser.add_argument(
            "--role", action="append", required=True, choices=Role.values, help="may be repeated"
        )

    def handle(self, *args: Any, login: str, name: str, role: list[str], **options: Any) -> None:
        opening.open_lab()
        if sys.stdin.isatty():
            password = getpass("Password: ")
            if getpass("Once more: ") != password:
                raise Refusal("The two passwords differ.")
        else:
            password = sys.stdin.readline().rstrip("\r\n")
        user = User(username=login, name=name, **{f"is_{each}": True for each in role})
        save_user(user, password=password, by=opening.COMMAND_LINE)
        self.stdout.write(f"{user} can now log in as {login}.")
