"""Sees to the system packages that Etalon needs: `system_packages.py venv|run|test|test-all|ci`.

As root on Debian it installs what is missing. Elsewhere it prints the line that would. It runs before
any virtual environment exists, so it uses the standard library alone.
"""

import os
import shutil
import subprocess
import sys
from ctypes.util import find_library
from importlib.util import find_spec

LIBRARIES = {
    "libpango-1.0-0": "pango-1.0",
    "libpangoft2-1.0-0": "pangoft2-1.0",
    "libharfbuzz-subset0": "harfbuzz-subset",
}
FOR_TESTS = {"poppler-utils": "pdfsig", "softhsm2": "softhsm2-util", "openssl": "openssl"}
FOR_ALL_TESTS = FOR_TESTS | {name: name for name in ("chromium-headless-shell", "redis-server")}
PROGRAMS = {
    "test": FOR_TESTS,
    "test-all": FOR_ALL_TESTS,
    "ci": FOR_ALL_TESTS | {"docker-compose": "docker-compose"},
}
# Without these, things are only slower, or some tests skip.
DISPENSABLE = {"libharfbuzz-subset0", *FOR_ALL_TESTS}


def missing_for(purpose: str) -> list[str]:
    if purpose == "venv":
        return [] if find_spec("ensurepip") else [f"python3.{sys.version_info.minor}-venv"]
    libraries = [package for package, name in LIBRARIES.items() if not find_library(name)]
    return libraries + [
        package for package, name in PROGRAMS.get(purpose, {}).items() if not shutil.which(name)
    ]


def main(purpose: str) -> int:
    if sys.version_info < (3, 11):  # noqa: UP036
        print("Etalon needs Python 3.11 or newer. Name one, as in: make PYTHON=python3.12", file=sys.stderr)
        return 1
    if not (missing := missing_for(purpose)):
        return 0
    install = ["apt-get", "install", "-y", "--no-install-recommends", *missing]
    has_apt = bool(shutil.which("apt-get"))
    if has_apt and os.geteuid() == 0:
        print(f"Installing {' '.join(missing)}", flush=True)
        quiet = os.environ | {"DEBIAN_FRONTEND": "noninteractive"}
        subprocess.run(["apt-get", "update", "-qq"], env=quiet, check=False)
        if (
            subprocess.run([*install, "-qq"], env=quiet, stdout=subprocess.DEVNULL, check=False).returncode
            == 0
        ):
            return 0
    print(f"System packages are missing. On Debian:\n  sudo {' '.join(install)}", file=sys.stderr)
    if sys.platform == "darwin":
        print("On macOS:\n  brew install pango poppler softhsm", file=sys.stderr)
    # Away from Debian, a library may well be there under a name that we do not look for.
    return int(has_apt and (purpose == "ci" or not DISPENSABLE.issuperset(missing)))


if __name__ == "__main__":
    sys.exit(main(sys.argv[1]))
