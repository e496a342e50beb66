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
# Never from a page: it is code that the server runs.
PKCS11_MODULE = env.str("ETALON_PKCS11_MODULE", "")

DEBUG = False
SECRET_KEY = env.str("ETALON_SECRET_KEY", "") or lazy(secret_key, str)(DATA_DIR)
# Where the lab is reached, for links in e-mails and on certificates.
ADDRESS = env.str("ETALON_ADDRESS", "").rstrip("/")
ALLOWED_HOSTS = ["localhost", "127.0.0.1", "[::1]", *env.list("ETALON_HOSTS", default=[])]
if env.bool("ETALON_BEHIND_TLS", False):
    SECURE_PROXY_SSL_HEADER = ("HTTP_X_FORWARDED_PROTO", "https")
    SESSION_COOKIE_SECURE = CSRF_COOKIE_SECURE = SECURE_SSL_REDIRECT = True
    # A health check comes straight to the server.
    SECURE_REDIRECT_EXEMPT = ["^healthz$"]
    SECURE_HSTS_SECONDS = 365 * 24 * 3600
    SECURE_HSTS_INCLUDE_SUBDOMAINS = SECURE_HSTS_PRELOAD = True

INSTALLED_APPS = [
    "labsite",
    "certificates",
    "jobs",
    "budgets",
    "instruments",
    "core",
    "django.contrib.auth",
    "django.contrib.contenttypes",
    "django.contrib.sessions",
    "django.contrib.messages",
    "django.contrib.staticfiles",
    "django.forms",
    "django_filters",
    "django_htmx",
    "django_tables2",
    "drf_spectacular",
    "drf_spectacular_sidecar",
    "rest_framework",
]
MIDDLEWARE = [
    "django.middleware.security.SecurityMiddleware",
    "core.middleware.content_policy",
    "core.limits.bounded_body",
    "whitenoise.middleware.WhiteNoiseMiddleware",
    "django.contrib.sessions.middleware.SessionMiddleware",
    "django.middleware.common.CommonMiddleware",
    "certificates.public.uploads.in_memory",
    "django.middleware.csrf.CsrfViewMiddleware",
    "django.contrib.auth.middleware.AuthenticationMiddleware",
    "core.middleware.LoginRequired",
    "django.contrib.messages.middleware.MessageMiddleware",
    "django.middleware.clickjacking.XFrameOptionsMiddleware",
    "django_htmx.middleware.HtmxMiddleware",
    "core.middleware.lab_time",
    "core.middleware.Guard",
]
CSRF_FAILURE_VIEW = "core.errors.csrf_failure"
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
                "core.middleware.lab_context",
                "jobs.benches.alarms",
            ],
            "builtins": ["core.templatetags.etalon", "django.templatetags.static"],
        },
    }
]
FORM_RENDERER = "core.forms.Renderer"
DJANGO_TABLES2_TEMPLATE = "core/_table.html"
# A point's page posts up to two fields for each of its readings.
DATA_UPLOAD_MAX_NUMBER_FIELDS = 21_000
# The calculator takes 100,000 readings.
DATA_UPLOAD_MAX_MEMORY_SIZE = 10_000_000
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
        # A trigger gives each insert a journal of its own, which need not be a file.
        "init_command": "PRAGMA journal_mode=WAL; PRAGMA synchronous=FULL; PRAGMA temp_store=MEMORY;",
    }
# A connection is kept between requests, and tried before each.
DATABASES["default"] |= {"CONN_MAX_AGE": 300, "CONN_HEALTH_CHECKS": True}
DEFAULT_AUTO_FIELD = "django.db.models.BigAutoField"

AUTH_USER_MODEL = "core.User"
AUTH_PASSWORD_VALIDATORS = [
    {"NAME": "django.contrib.auth.password_validation.MinimumLengthValidator", "OPTIONS": {"min_length": 10}},
    {"NAME": "django.contrib.auth.password_validation.CommonPasswordValidator"},
]
LOGIN_URL = LOGOUT_REDIRECT_URL = "login"
LOGIN_REDIRECT_URL = "home"

REST_FRAMEWORK = {
    "DEFAULT_AUTHENTICATION_CLASSES": [
        "jobs.rest.authentication.TokenAuthentication",
        "rest_framework.authentication.SessionAuthentication",
    ],
    "DEFAULT_FILTER_BACKENDS": [
        "django_filters.rest_framework.DjangoFilterBackend",
        "rest_framework.filters.SearchFilter",
    ],
    "DEFAULT_PAGINATION_CLASS": "core.api.Pages",
    "DEFAULT_PERMISSION_CLASSES": ["rest_framework.permissions.IsAuthenticated"],
    "DEFAULT_PARSER_CLASSES": ["core.json_parser.JsonParser"],
    "DEFAULT_RENDERER_CLASSES": ["rest_framework.renderers.JSONRenderer"],
    "DEFAULT_SCHEMA_CLASS": "drf_spectacular.openapi.AutoSchema",
    "DEFAULT_THROTTLE_CLASSES": ["core.limits.Rate"],
    "UNICODE_JSON": False,  # a refusal may quote text that UTF-8 cannot carry
    "EXCEPTION_HANDLER": "core.api.handle_exception",
}
SPECTACULAR_SETTINGS = {
    "TITLE": "Etalon",
    "VERSION": "1",
    "OAS_VERSION": "3.1.0",
    "SERVE_INCLUDE_SCHEMA": False,
    "SWAGGER_UI_DIST": "SIDECAR",
    "SWAGGER_UI_FAVICON_HREF": "SIDECAR",
    "COMPONENT_SPLIT_REQUEST": True,
    "POSTPROCESSING_HOOKS": ["drf_spectacular.hooks.postprocess_schema_enums", "core.api.describe_refusals"],
    "ENUM_NAME_OVERRIDES": {
        "JobState": "jobs.models.State",
        "PointStage": "jobs.models.Stage",
        "ValueStage": "instruments.models.Stage",
        "ModelKind": "instruments.models.Kind",
        "EventKind": "instruments.models.EventKind",
    },
}

CELERY_BROKER_URL = env.str("CELERY_BROKER_URL", "") or "memory://localhost/"
EMBEDDED_WORKER = CELERY_BROKER_URL.startswith("memory://")
CELERY_BROKER_TRANSPORT_OPTIONS = (
    {"polling_interval": 0.05} if EMBEDDED_WORKER else {"socket_connect_timeout": 2, "max_retries": 0}
)
CELERY_BROKER_CONNECTION_RETRY_ON_STARTUP = True
CELERY_BROKER_CONNECTION_MAX_RETRIES = None
CELERY_TASK_DEFAULT_QUEUE = env.str("ETALON_QUEUE", "") or "etalon"
# Else the worker of another lab on the same broker would answer this lab's health check.
CELERY_CONTROL_EXCHANGE = CELERY_TASK_DEFAULT_QUEUE
CELERY_TASK_IGNORE_RESULT = True
CELERY_WORKER_HIJACK_ROOT_LOGGER = False
# Beat's schedule file then shows by its age whether beat is alive.
CELERY_BEAT_SYNC_EVERY = 1

SENDS_MAIL = bool(env.str("EMAIL_URL", ""))
globals().update(env.email_url("EMAIL_URL") if SENDS_MAIL else {})
DEFAULT_FROM_EMAIL = env.str("ETALON_MAIL_FROM", "") or "etalon@localhost"
EMAIL_TIMEOUT = 20

USE_TZ = True
TIME_ZONE = "UTC"
USE_I18N = False
FORMAT_MODULE_PATH = "labsite.formats"

LOGGING = {
    "version": 1,
    "disable_existing_loggers": False,
    "formatters": {"plain": {"format": "{asctime} {levelname} {name}: {message}", "style": "{"}},
    "handlers": {"stderr": {"class": "logging.StreamHandler", "formatter": "plain"}},
    "root": {"handlers": ["stderr"], "level": "WARNING"},
    # A refusal is told to its user; only the server's own faults belong in the log.
    "loggers": {"django.request": {"level": "ERROR"}, "waitress.queue": {"level": "ERROR"}},
}
