PYTHON ?= python3
BIN := .venv/bin
NEEDS := $(PYTHON) scripts/system_packages.py
PYTEST := $(BIN)/pytest --numprocesses auto --maxprocesses 6 --dist loadfile --no-loadscope-reorder
LOCK := $(BIN)/uv pip compile --quiet --universal --python-version 3.11 --custom-compile-command "make lock" pyproject.toml

# Where compiled modules may not be kept, each start of a process takes seconds longer.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: install demo test test-all test-installed lint lock

install: .venv/installed
	@$(NEEDS) run

.venv/installed: pyproject.toml requirements/dev.txt
	@$(NEEDS) venv
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --disable-pip-version-check uv
	$(BIN)/uv pip install --quiet --python $(BIN)/python --requirement requirements/dev.txt --editable .
	@# A first run, which also compiles what later ones load.
	@$(BIN)/etalon budget examples/shunt.json > /dev/null
	@touch $@

demo: install
	@$(BIN)/etalon demo

test: .venv/installed
	@$(NEEDS) test
	$(PYTEST) --ignore tests/browser --ignore tests/faults

test-all: .venv/installed
	@$(NEEDS) test-all
	$(PYTEST) $(ONLY)

test-installed: install
	$(BIN)/python scripts/try_installed.py $(ONLY)

lint: .venv/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/python manage.py check --settings tests.settings --fail-level WARNING
	$(BIN)/python manage.py makemigrations --settings tests.settings --check --dry-run

lock: .venv/installed
	$(LOCK) --output-file requirements/run.txt
	$(LOCK) --extra dev --constraint requirements/run.txt --output-file requirements/dev.txt
