import json
from io import StringIO

import pytest
from django.core.management import CommandError, call_command

from core.models import AuditEntry
from instruments.models import Customer


@pytest.fixture
def run(imports, tmp_path):
    def command(kind, table, *options):
        (tmp_path / "table.csv").write_text(table, encoding="utf-8")
        printed = StringIO()
        call_command("import", kind, str(tmp_path / "table.csv"), *options, stdout=printed, stderr=StringIO())
        return printed.getvalue()

    return command


def refused(run, *args):
    with pytest.raises(CommandError) as caught:
        run(*args)
    assert caught.value.returncode == 2
    return str(caught.value)


def test_the_acting_person_is_named_and_must_be_allowed(run):
    table = "Name,Address\nAcme,1 Road"
    assert "--user quality or --user technician" in refused(run, "customers", table)
    assert "needs the role of" in refused(run, "customers", table, "--user", "admin")
    assert "Acme  1 Road   new" in run("customers", table, "--user", "quality", "--preview")
    assert Customer.objects.count() == 1
    assert run("customers", table, "--user", "quality") == "Imported: 1 new.\n"
    assert AuditEntry.objects.get(action="customers imported").user.username == "quality"


def test_each_doubt_is_refused_with_the_option_that_settles_it(run, lab, job, point):
    call = ["readings", "Probe;Remark\n1,500;a\n1,499;b", "--for", job.number, "--json"]
    for hint, option in (
        ("--decimal-mark ,", ["--decimal-mark", ","]),
        ("--column NUMBER=reading", ["--column", "probe=reading"]),
        ("--date YYYY-MM-DD", ["--date", str(lab.today)]),
        ("--unit reading=V", ["--unit", "reading=V"]),
    ):
        assert hint in refused(run, *call)
        call += option
    outcome = json.loads(run(*call))
    assert (outcome["stored"], [each["fields"]["Reading"] for each in outcome["records"]]) == (
        True,
        ["1.500 V", "1.499 V"],
    )
    assert point.readings.count() == 2


def test_an_option_that_the_table_would_overrule_is_refused(run, lab, job, point):
    options = ["--for", job.number, "--date", str(lab.today), "--unit", "reading=mV"]
    assert "--unit reading would have no effect" in refused(run, "readings", "Reading (V)\n1.9998", *options)
    assert not point.readings.exists()


def test_the_installed_command_fills_a_new_lab(installation):
    (installation.folder / "customers.csv").write_text("Name,Address\nAcme,1 Road")
    nobody = installation.run("etalon", "import", "customers", "customers.csv")
    assert (nobody.returncode, "adduser" in nobody.stderr, "Traceback" in nobody.stderr) == (2, True, False)
    installation.run(
        "etalon", "adduser", "tech", "--name", "Technician", "--role", "technician", typed="long-enough-1\n"
    )
    done = installation.run("etalon", "import", "customers", "customers.csv")
    assert (done.returncode, done.stdout) == (0, "Imported: 1 new.\n")
