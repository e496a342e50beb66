"""`etalon inspect`. No test here may use the database, and pytest-django sees to that."""

import json

import pytest
from django.core.management import CommandError, call_command


@pytest.fixture
def inspect(tmp_path, capsys):
    def run(text, *flags):
        path = tmp_path / "table.csv"
        path.write_text(text, encoding="utf-8")
        call_command("inspect", str(path), *flags)
        return capsys.readouterr()

    return run


def test_json(inspect):
    printed = inspect("Bench 2\nDay;Error (µV);Note\n14.03.2026;-0,40;\n15.03.2026;;cold", "--json")
    assert json.loads(printed.out) == {
        "columns": [
            {"name": "Day", "kind": "date", "unit": None, "values": ["2026-03-14", "2026-03-15"]},
            {"name": "Error", "kind": "number", "unit": "V", "values": ["-0.00000040", None]},
            {"name": "Note", "kind": "text", "unit": None, "values": [None, "cold"]},
        ]
    }
    assert printed.err == "Skipped line 1: “Bench 2”\n"


def test_a_long_table_is_drawn_with_its_first_and_last_rows(inspect):
    lines = inspect("\n".join(["Reading (V)", *(f"{count}.5" for count in range(100))])).out.splitlines()
    assert [lines[2].split(), lines[-1].split()] == [["2", "0.5"], ["101", "99.5"]]
    assert "(60 more rows; --json prints them all)" in lines


def test_a_damaged_column_is_text_with_a_warning(inspect):
    printed = inspect("1.5\n9.9E37\n1.6", "--json")
    assert json.loads(printed.out)["columns"][0]["kind"] == "text"
    assert "Line 2, column 1" in printed.err


def test_a_doubt_names_the_flag_that_settles_it(inspect):
    with pytest.raises(CommandError, match=r"--decimal-mark \. or --decimal-mark ,") as error:
        inspect("1,500")
    assert error.value.returncode == 2
    assert "1.500" in inspect("1,500", "--decimal-mark", ",").out


def test_a_missing_file(tmp_path):
    with pytest.raises(CommandError, match="Cannot read") as error:
        call_command("inspect", str(tmp_path / "none.csv"))
    assert error.value.returncode == 2
