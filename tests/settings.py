import atexit
import os
import shutil
import tempfile
from pathlib import Path

# Never a real lab's folder, database or key, whatever the environment says.
os.environ["ETALON_DATA"] = tempfile.mkdtemp(prefix="etalon-tests-")
atexit.register(shutil.rmtree, os.environ["ETALON_DATA"], ignore_errors=True)
os.environ["DATABASE_URL"] = os.environ.get("ETALON_TEST_DATABASE_URL", "")
os.environ["CELERY_BROKER_URL"] = os.environ.get("ETALON_TEST_BROKER_URL", "")
os.environ["ETALON_QUEUE"] = Path(os.environ["ETALON_DATA"]).name
os.environ["EMAIL_URL"] = ""
for name in (
    "SIGNING_KEY",
    "SIGNING_PASSPHRASE_FILE",
    "BEHIND_TLS",
    "HOSTS",
    "SECRET_KEY",
    "PKCS11_MODULE",
    "ADDRESS",
):
    os.environ.pop(f"ETALON_{name}", None)

from labsite.settings import *  # noqa: F403
from labsite.settings import DATA_DIR, DATABASES

PASSWORD_HASHERS = ["django.contrib.auth.hashers.MD5PasswordHasher"]
if DATABASES["default"]["ENGINE"].endswith("sqlite3"):
    # A file, not memory, so that threads lock as they do in a lab.
    DATABASES["default"]["TEST"] = {"NAME": str(DATA_DIR / "test.sqlite3")}
else:
    # Several runs may share one server.
    DATABASES["default"]["TEST"] = {"NAME": f"etalon_test_{os.getpid()}"}
