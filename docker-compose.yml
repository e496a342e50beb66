# Etalon with its own PostgreSQL and Redis. See docs/deployment.md.

x-etalon: &etalon
  build: .
  restart: unless-stopped
  init: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  environment:
    DATABASE_URL: postgres://etalon@//var/run/postgresql/etalon
    CELERY_BROKER_URL: redis://redis:6379/0
    ETALON_HOSTS: ${ETALON_HOSTS:-}
    ETALON_BEHIND_TLS: ${ETALON_BEHIND_TLS:-false}
    ETALON_ADDRESS: ${ETALON_ADDRESS:-}
    ETALON_PKCS11_MODULE: ${ETALON_PKCS11_MODULE:-}
    EMAIL_URL: ${EMAIL_URL:-}
    ETALON_MAIL_FROM: ${ETALON_MAIL_FROM:-}
  volumes:
    - data:/data
    - socket:/var/run/postgresql

x-patience: &patience
  interval: 15s
  timeout: 12s
  retries: 5
  start_period: 60s

services:
  web:
    <<: *etalon
    command: ["etalon", "serve", "--host", "0.0.0.0", "--port", "8000"]
    ports:
      - ${ETALON_LISTEN:-127.0.0.1:8000}:8000
    depends_on:
      postgres: { condition: service_healthy }
      redis: { condition: service_healthy }
    healthcheck:
      <<: *patience
      test: ["CMD", "python", "-c", "import urllib.request as r; r.urlopen('http://127.0.0.1:8000/healthz')"]

  # These two wait for the web service, which migrates the database.
  worker:
    <<: *etalon
    command: ["etalon", "worker"]
    depends_on:
      web: { condition: service_healthy }
    healthcheck:
      <<: *patience
      test: ["CMD", "celery", "--app", "labsite.celery", "inspect", "ping", "--timeout", "3"]

  beat:
    <<: *etalon
    command: ["etalon", "beat"]
    depends_on:
      web: { condition: service_healthy }
    healthcheck:
      <<: *patience
      test: ["CMD", "sh", "-c", "find $$ETALON_DATA -maxdepth 1 -name 'beat-schedule*' -mmin -2 | grep -q ."]

  # It has no network, and so needs no password: only those who share its socket reach it.
  postgres:
    image: postgres:15-bookworm
    user: postgres
    restart: unless-stopped
    network_mode: none
    environment:
      POSTGRES_USER: etalon
      POSTGRES_HOST_AUTH_METHOD: trust
    volumes:
      - postgres:/var/lib/postgresql/data
      - socket:/var/run/postgresql
    healthcheck:
      <<: *patience
      test: ["CMD", "pg_isready", "--host", "127.0.0.1", "--username", "etalon"]

  # It keeps nothing: what work is owed stands in the database.
  redis:
    image: redis:7.2-bookworm
    user: redis
    restart: unless-stopped
    command: ["redis-server", "--save", ""]
    healthcheck:
      <<: *patience
      test: ["CMD", "redis-cli", "ping"]

volumes:
  data:
  postgres:
  socket:
