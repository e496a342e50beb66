"""The `etalon` command."""

import os
import sys

import django
from django.core.management import execute_from_command_line, get_commands
from platformdirs import user_data_dir

USAGE = """\
Usage: etalon COMMAND [options]. `etalon COMMAND --help` tells more.

  demo       try Etalon with an invented lab and a simulated bench
  serve      serve the lab that is kept in the folder ETALON_DATA
  adduser    add a person without the browser
  password   print a one-time link to set a forgotten password
  import     take a table of instruments, certificate values, readings or the like into the lab
  worker     do the background work of a lab that has a broker
  beat       start that lab's periodic work

  backup     write the whole lab into one file, while it works
  restore    verify such a file, and take it into an empty installation
  audit      check that no reading, audit entry or certificate was altered

  budget     evaluate an uncertainty budget
  inspect    show how a table file is read
  verify     check a certificate's signature and recompute its results
  validate   run the published known-answer cases on this installation
"""


def main() -> None:
    os.environ.setdefault("DJANGO_SETTINGS_MODULE", "labsite.settings")
    arguments = sys.argv[1:]
    if arguments in ([], ["help"], ["--help"], ["-h"]):
        print(USAGE, end="")
        return
    if arguments == ["--version"]:
        from importlib.metadata import version

        print(version("etalon-lab"))
        return
    if arguments[0] == "demo":
        os.environ["ETALON_DATA"] = os.environ.get("ETALON_DATA") or user_data_dir(
            "etalon-demo", appauthor=False
        )
        # The demo never signs with a real lab's key, and has no proxy.
        for name in ("ETALON_SIGNING_KEY", "ETALON_SIGNING_PASSPHRASE_FILE", "ETALON_BEHIND_TLS"):
            os.environ.pop(name, None)
    django.setup()
    if arguments[0] != "help" and arguments[0] not in get_commands():
        print(f"There is no command {arguments[0]!r}.\n\n{USAGE}", end="", file=sys.stderr)
        sys.exit(2)
    execute_from_command_line(["etalon", *arguments])
