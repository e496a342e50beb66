import io
import json
import os
import subprocess
import sys

import pytest
from django.core.management import CommandError, call_command

SHUNT = {
    "model": "I = U / R",
    "unit": "A",
    "inputs": [
        {"name": "U", "value": "1 V", "distribution": "normal", "standard": "3 µV", "label": "Meter\x1b[2J"},
        {"name": "R", "value": "1 ohm", "distribution": "normal", "standard": "4 µohm"},
    ],
    "coverage": {"k": 2},
    "monte_carlo": {"trials": 20000, "seed": 1},
    "tolerance": {
        "lower": "0.99996 A",
        "upper": "1.00004 A",
        "rule": "simple",
        "in_tolerance_probability": 0.95,
    },
}
TEXT = json.dumps(SHUNT, ensure_ascii=False, indent=1)


@pytest.fixture
def run(tmp_path):
    def run(content, *options, stdout=None):
        path, stdout = tmp_path / "budget.json", stdout or io.StringIO()
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        call_command("budget", path, *options, stdout=stdout)
        stdout.seek(0)
        return stdout.read()

    return run


def test_one_request_gives_one_result(run):
    assert json.loads(run(TEXT, "--json"))["reported"] == {"value": "1.000000", "U": "0.000010"}


def test_a_list_gives_the_same_results_as_each_alone(run):
    other = SHUNT | {"unit": "mA", "monte_carlo": {"trials": 50000, "seed": 2}}
    alone = [json.loads(run(json.dumps(request), "--json")) for request in (other, SHUNT)]
    assert json.loads(run(json.dumps([other, SHUNT]), "--json")) == alone
    assert json.loads(run(json.dumps([SHUNT]), "--json")) == alone[1:]


def test_the_table(run):
    text = run(TEXT)
    lines = [" ".join(line.split()) for line in text.splitlines()]
    assert "R B normal 1 Ω 4.000 µΩ ∞ −1.000 A/Ω 4.000 µA 64.0 %" in lines
    assert "Result I = (1.000000 ± 0.000010) A" in lines
    assert "Relative U 10 µA/A" in lines
    assert "Coverage k = 2, probability 95.45 %" in lines
    assert "Verdict pass, by the rule simple" in lines
    assert "False accept, reject 0.858 %, 1.55 %, if 95 % of such items are in tolerance" in lines
    assert "\x1b" not in text


def test_a_narrow_console_loses_no_sign(run):
    text = run(TEXT, stdout=io.TextIOWrapper(io.BytesIO(), "ascii"))
    assert "4.000 uohm" in text
    assert "-1.000 A/ohm" in text
    assert "(1.000000 +/- 0.000010) A" in text


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_files_as_windows_saves_them(run, encoding):
    content = TEXT.replace("µohm", "uohm").replace("\n", "\r\n").encode(encoding)
    assert json.loads(run(content, "--json"))["u"] == pytest.approx(5e-6, rel=1e-9)


def test_a_json_number_keeps_every_digit(run):
    text = '{"model": "y = x - 1", "unit": "", "inputs": [{"name": "x", "value": 1.00000000000000000007}]}'
    assert json.loads(run(text, "--json"))["value"] == 7e-20


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("", "empty"),
        ("[]", "no request"),
        ("5", "must be an object"),
        (TEXT[:-30], "cut off"),
        ('{"model": "y = x",\n}', "Remove the comma"),
        ("{'model': 1}", "double quotes"),
        ("// shunt\n" + TEXT, "no comments"),
        (TEXT + "\n" + TEXT, "go in a list"),
        ("value;unit\n1;V", "line 1, column 1"),
        (TEXT.replace('"value": "1 V"', '"value": "1 V", "value": "2 V"'), "given twice in the input “U”"),
        (TEXT.replace('"k": 2', '"k": NaN'), "coverage.k"),
        (TEXT.replace('"k": 2', '"k": 1e99999999999999999999'), "exponent"),
        (TEXT.replace('"k": 2', '"k": ' + "9" * 10_000), "too long"),
        ("[" * 100_000, "nested"),
        (json.dumps([{}] * 5001), "limit of 5000"),
        (json.dumps([SHUNT, SHUNT | {"cmc": "-1 A"}]), "Request 2 of 2: “-1 A”"),
        (b"\x89PNG\r\n\x1a\n\x00\x00\x00\rIHDR", "budget.json"),
    ],
    ids=lambda content: repr(content[:20]),
)
def test_bad_input_exits_2_and_prints_no_result(run, content, words):
    stdout = io.StringIO()
    with pytest.raises(CommandError) as error:
        run(content, stdout=stdout)
    assert (error.value.returncode, stdout.getvalue()) == (2, "")
    assert words in str(error.value)


@pytest.mark.parametrize("name", ["missing.json", "."])
def test_an_unreadable_file(tmp_path, name):
    with pytest.raises(CommandError, match="Cannot read"):
        call_command("budget", tmp_path / name)


def test_the_real_command_refuses_without_a_traceback_or_a_data_folder(tmp_path):
    path = tmp_path / "budget.json"
    path.write_text(TEXT.replace("1 V", "1,500 V"), encoding="utf-8")
    done = subprocess.run(
        [sys.executable, "-m", "labsite", "budget", path],
        env=os.environ | {"ETALON_DATA": str(tmp_path / "lab"), "DJANGO_SETTINGS_MODULE": "labsite.settings"},
        capture_output=True,
    )
    assert (done.returncode, done.stdout, len(done.stderr.splitlines())) == (2, b"", 1)
    assert b"Input U" in done.stderr
    assert not (tmp_path / "lab").exists()
