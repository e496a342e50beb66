import pytest

from core import spreadsheets
from core.imports import report, running
from core.imports.importer import KINDS, Source
from labsite import import_urls  # noqa: F401


class Imports:
    """Answers are keywords; those about one column, field or word are in `more`."""

    def __init__(self, user):
        self.user = user

    def _run(self, step, kind, table, target, more, answers, **options):
        source = Source("table.csv", table.encode() if isinstance(table, str) else table)
        by = answers.pop("by", self.user)
        return step(KINDS[kind](target), source, (more or {}) | answers, by=by, **options)

    def preview(self, kind, table, target=None, more=None, **answers):
        return self._run(running.preview, kind, table, target, more, answers)

    def attempt(self, kind, table, target=None, more=None, **answers):
        return self._run(running.store, kind, table, target, more, answers, approve=lambda _: True)

    def store(self, *args, **answers):
        """How many records were new, present, and at odds with the record."""
        made = self.attempt(*args, **answers)
        assert made.is_ready, report.obstacles(made)
        return tuple(made.counts.values())

    def refusal(self, *args, **answers):
        made = self.attempt(*args, **answers)
        assert (made.is_ready, made.is_stored) == (False, False)
        return " ".join(" ".join(report.obstacles(made)).split())

    def export(self, kind, extension, target=None):
        importer = KINDS[kind](target)
        rows = importer.exported(importer.records())
        return spreadsheets.to_csv(rows) if extension == "csv" else spreadsheets.to_xlsx(rows, "Export")


@pytest.fixture
def imports(lab, settings, tmp_path):
    settings.DATA_DIR = tmp_path
    return Imports(lab.technician)


@pytest.fixture(params=["csv", "xlsx"])
def extension(request):
    return request.param
