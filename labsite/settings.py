"""Settings, from the environment. Importing them touches no file: some commands need no lab."""

from pathlib import Path
from typing import Any

import environ
from django.utils.functional import lazy
from platformdirs import user_data_dir

from labsite.secret import secret_key

env = environ.Env()
PACKAGE = Path(__file__).resolve().parent

DATA_DIR = Path(env.str("ETALON_DATA", "") or user_data_dir("etalon", appauthor=False)).expanduser().resolve()
SIGNING_KEY = Path(env.str("ETALON_SIGNING_KEY", "") or DATA_DIR / "signing" / "key.p12")
SIGNING_PASSPHRASE_FILE = Path(
    env.str("ETALON_SIGNING_PASSPHRASE_FILE", "") or DATA_DIR / "signing" / "passphrase"
)

DEBUG = False
SECRET_KEY = env.str("ETALON_SECRET_KEY", "") or lazy(secret_key, str)(DATA_DIR)
ALLOWED_HOSTS = ["localhost", "127.0.0.1", "[::1]", *env.list("ETALON_HOSTS", default=[])]
if env.bool("ETALON_BEHIND_TLS", False):
    SECURE_PROXY_SSL_HEADER = ("HTTP_X_FORWARDED_PROTO", "https")
    SESSION_COOKIE_SECURE = CSRF_COOKIE_SECURE = True

INSTALLED_APPS = [
    "labsite",
    "budgets",
    "core",
    "django.contrib.auth",
    "django.contrib.contenttypes",
    "django.contrib.sessions",
    "django.contrib.messages",
    "django.contrib.staticfiles",
    "django_filters",
    "django_htmx",
    "django_tables2",
    "drf_spectacular",
    "rest_framework",
]
MIDDLEWARE = [
    "django.middleware.security.SecurityMiddleware",
    "whitenoise.middleware.WhiteNoiseMiddleware",
    "django.contrib.sessions.middleware.SessionMiddleware",
    "django.middleware.common.CommonMiddleware",
    "django.middleware.csrf.CsrfViewMiddleware",
    "django.contrib.auth.middleware.AuthenticationMiddleware",
    "django.contrib.auth.middleware.LoginRequiredMiddleware",
    "django.contrib.messages.middleware.MessageMiddleware",
    "django.middleware.clickjacking.XFrameOptionsMiddleware",
    "django_htmx.middleware.HtmxMiddleware",
]
ROOT_URLCONF = "labsite.urls"

# A wheel carries the templates inside this package; a checkout has them beside it.
TEMPLATE_DIR = PACKAGE / "_templates" if (PACKAGE / "_templates").is_dir() else PACKAGE.parent / "templates"
TEMPLATES = [
    {
        "BACKEND": "django.template.backends.django.DjangoTemplates",
        "DIRS": [TEMPLATE_DIR],
        "APP_DIRS": True,
        "OPTIONS": {
            "context_processors": [
                "django.template.context_processors.request",
                "django.contrib.auth.context_processors.auth",
                "django.contrib.messages.context_processors.messages",
            ],
        },
    }
]
STATIC_URL = "/static/"
WHITENOISE_USE_FINDERS = True

DATABASES: dict[str, dict[str, Any]] = {
    "default": env.db_url("DATABASE_URL")
    if env.str("DATABASE_URL", "")
    else {"ENGINE": "django.db.backends.sqlite3", "NAME": DATA_DIR / "etalon.sqlite3"}
}
if DATABASES["default"]["ENGINE"].endswith("sqlite3"):
    # Without IMMEDIATE, concurrent writers fail instead of waiting.
    DATABASES["default"]["OPTIONS"] = {
        "transaction_mode": "IMMEDIATE",
        "timeout": 20,
        "init_command": "PRAGMA journal_mode=WAL; PRAGMA synchronous=FULL;",
    }
DEFAULT_AUTO_FIELD = "django.db.models.BigAutoField"

CELERY_BROKER_URL = env.str("CELERY_BROKER_URL", "") or "memory://"
EMBEDDED_WORKER = CELERY_BROKER_URL == "memory://"

USE_TZ = True
TIME_ZONE = "UTC"
USE_I18N = False
