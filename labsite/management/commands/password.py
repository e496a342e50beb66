from argparse import ArgumentParser
from typing import Any

from core import passwords, second_factor
from core.commands import LabCommand
from core.models import User
from core.refusal import Refusal, quoted
from core.views.people import link_address
from labsite import opening


class Command(LabCommand):
    help = "Prints a one-time link to set a new password, for when no administrator can log in to make one."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("login")
        parser.add_argument("--remove-second-factor", action="store_true", help="for a lost phone")

    def handle(self, *args: Any, login: str, remove_second_factor: bool, **options: Any) -> None:
        opening.open_lab()
        if not (user := User.objects.filter(username=login).first()):
            logins = User.objects.filter(is_administrator=True, is_active=True).values_list(
                "username", flat=True
            )
            cure = f"Administrators: {', '.join(logins)}." if logins else "Is ETALON_DATA the lab's folder?"
            raise Refusal(f"Nobody logs in as {quoted(login)}. {cure}")
        if remove_second_factor:
            second_factor.remove(user, by=opening.COMMAND_LINE)
        address = link_address(passwords.make_link(user.pk, by=opening.COMMAND_LINE))
        self.stdout.write(
            f"{user} can set a new password here, once, within {passwords.LINK_HOURS} hours:"
            f"\n\n  {address}\n\n"
            "If the lab is reached at another host or port, change that part of the link."
        )
