"""The `etalon` command."""

import os
import sys

from django.core.management import execute_from_command_line
from platformdirs import user_data_dir


def main() -> None:
    os.environ.setdefault("DJANGO_SETTINGS_MODULE", "labsite.settings")
    if sys.argv[1:2] == ["demo"] and not os.environ.get("ETALON_DATA"):
        os.environ["ETALON_DATA"] = user_data_dir("etalon-demo", appauthor=False)
    execute_from_command_line(["etalon", *sys.argv[1:]])
