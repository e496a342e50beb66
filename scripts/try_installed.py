"""Installs Etalon as its users do, and runs its demo: `try_installed.py [wheel] [git]`.

Each way gets a clean environment outside the checkout. The git URL installs what is committed.
"""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

CHECKOUT = Path(__file__).resolve().parents[1]
UV = Path(sys.executable).parent / "uv"
CERTIFICATES = 12
PAGES = """
from django.test import Client
browser = Client(headers={"Host": "localhost"})
browser.force_login(User.objects.get(username="quality"))
for page in ("/", "/jobs/1/", "/library/", "/static/etalon.css", "/static/vendor/tabler/tabler.min.css"):
    assert browser.get(page).status_code == 200, page
"""


def try_out(way: str, folder: Path) -> None:
    own = ("ETALON_", "DATABASE_URL", "CELERY_", "PYTHON", "DJANGO_")
    env = {name: value for name, value in os.environ.items() if not name.startswith(own)}
    env["ETALON_DATA"] = str(folder / "data")

    def run(*command: object) -> str:
        words = list(map(str, command))
        return subprocess.run(
            words, cwd=folder, env=env, check=True, stdout=subprocess.PIPE, text=True
        ).stdout

    source: object = f"git+{CHECKOUT.as_uri()}"
    if way == "wheel":
        run(UV, "build", "--quiet", "--python", sys.executable, "--out-dir", folder, CHECKOUT)
        (source,) = folder.glob("*.whl")
    run(UV, "venv", "--quiet", "--python", sys.executable, "environment")
    programs, locked = folder / "environment" / "bin", CHECKOUT / "requirements" / "run.txt"
    run(UV, "pip", "install", "--quiet", "--python", programs / "python", "--constraint", locked, source)
    etalon = programs / "etalon"
    report = json.loads(run(etalon, "demo", "--once", "--json"))
    if len(report["certificates"]) != CERTIFICATES:
        sys.exit(f"The demo issued {len(report['certificates'])} certificates, and not {CERTIFICATES}.")
    run(etalon, "verify", report["certificates"][0], "--trust", report["trust"])
    run(etalon, "audit")
    run(etalon, "validate")
    run(etalon, "shell", "--command", PAGES)
    print(f"Installed from {way}: {CERTIFICATES} certificates; verify, audit, validate and the pages work.")


if __name__ == "__main__":
    for name in sys.argv[1:] or ("wheel", "git"):
        if name not in ("wheel", "git"):
            sys.exit(__doc__)
        with tempfile.TemporaryDirectory() as temporary:
            try_out(name, Path(temporary))
