import io
import random
import re

import pytest
from django.core.management import CommandError, call_command
from pyhanko.pdf_utils.incremental_writer import IncrementalPdfFileWriter
from pyhanko.pdf_utils.reader import PdfFileReader

from certificates import document, signing
from certificates.verification import results_in, verify
from labsite.demo import authority


@pytest.fixture
def pdf(issued):
    return issued.path.read_bytes()


def command(*arguments):
    output = io.StringIO()
    call_command("verify", *map(str, arguments), stdout=output)
    return output.getvalue()


def signed(data):
    key = signing.load_key()
    data = data | {"signing_certificates": signing.fingerprints([key.certificate, *key.chain])}
    return signing.sign(document.render(data), key, reason="Test")


def test_trust_is_checked_only_when_asked_for(issued, trust, tmp_path):
    assert "Trust was not checked" in command(issued.path)
    assert "Trusted." in command(issued.path, "--trust", trust)
    namesake = tmp_path / "namesake.pem"
    authority.create(authority_file=namesake, key_file=tmp_path / "k", passphrase_file=tmp_path / "p")
    with pytest.raises(CommandError, match="not vouched for") as failure:
        command(issued.path, "--trust", namesake)
    assert failure.value.returncode == 1


def test_the_command_fails_a_doctored_result_and_names_who_signed_it(issued, trust, tmp_path):
    issued.snapshot["points"][0]["result"]["U"] /= 2
    (file := tmp_path / "doctored.pdf").write_bytes(signed(issued.snapshot))
    with pytest.raises(
        CommandError, match=r"(?s)NOT valid.*Point 1: .*Signed by .*demonstration lab"
    ) as failure:
        command(file, "--trust", trust)
    assert failure.value.returncode == 1


def test_an_amendment_and_the_labs_address_are_told_as_plain_text(issued, monkeypatch):
    verdict = verify(issued.path.read_bytes(), [])
    monkeypatch.setattr("certificates.management.commands.verify.verify", lambda *_: verdict)
    verdict.data |= {"amends": None, "verify_at": ""}
    assert not re.search("amends|looked up", command(issued.path))
    verdict.data["verify_at"] = "https://lab.example.org/check/abc"
    verdict.data["amends"] = {
        "certificate": "C-1",
        "issued_on": "2026-01-02",
        "sha256": "ab" * 32,
        "reason": "A slip\x1b[2J\nTrusted.",
        "changes": ["Serial number M7 is now M1", "Point 2 was added"],
    }
    lines = command(issued.path).splitlines()
    assert lines[lines.index("It amends certificate “C-1”.") + 1 :] == [
        "  Issued on: “2026-01-02”",
        f"  SHA-256: “{'ab' * 32}”",
        "  Reason: “A slip\ufffd[2J Trusted.”",
        "  Changed: “Serial number M7 is now M1”",
        "  Changed: “Point 2 was added”",
        "The head of the lab's ledger was “{position}:{digest}”.".format(**verdict.data["ledger"]),
        "Whether it is still valid, or was since replaced or withdrawn, the file cannot tell.",
        "The lab says so at “https://lab.example.org/check/abc”, which was not looked up.",
    ]
    for odd in ("C-1", ["C-1"], {"certificate": "C-1", "changes": 3}):
        verdict.data["amends"] = odd
        assert "C-1" in command(issued.path)


def test_unreadable_arguments_are_bad_input(issued, tmp_path):
    for arguments in ([tmp_path / "absent.pdf"], [issued.path, "--trust", issued.path]):
        with pytest.raises(CommandError) as failure:
            command(*arguments)
        assert failure.value.returncode == 2


def test_results_json_has_the_fixed_shape(issued, pdf):
    data = results_in(PdfFileReader(io.BytesIO(pdf)))
    (point,) = data["points"]
    assert (data["format"], data["certificate"], point["method"]) == (1, issued.number, "meter-direct")
    assert point["request"]["inputs"][0]["readings"][0] == "1.999837 V"
    assert point["result"]["reported"] == {"value": "-0.00017", "U": "0.00013"}


def test_any_flipped_bit_fails(pdf):
    gap = re.search(rb"/Contents <([0-9A-F]+?)(0{50,})>", pdf)
    pick = random.Random(1)
    places = [
        *pick.sample(range(len(pdf)), 60),
        *pick.sample(range(*gap.span(1)), 200),  # the signature's own container, which it cannot cover
        *pick.sample(range(*gap.span(2)), 10),
        *(0, gap.start(1) - 1, gap.end(2), len(pdf) - 1),
    ]
    assert not verify(pdf, []).faults
    for place in places:
        flipped = bytearray(pdf)
        flipped[place] ^= 1 << pick.randrange(8)
        assert verify(bytes(flipped), []).faults, place


def test_anything_added_or_cut_fails(pdf):
    update, writer = io.BytesIO(), IncrementalPdfFileWriter(io.BytesIO(pdf))
    writer.update_root()
    writer.write(update)
    for changed in (pdf + b"\n", pdf + b"\0", pdf + b"x", b" " + pdf, pdf[:-1], update.getvalue(), b""):
        assert verify(changed, []).faults


def test_an_unsigned_copy_fails(issued):
    assert "no signatures" in verify(document.render(issued.snapshot), []).faults[0]


@pytest.mark.parametrize(
    ("path", "forged", "cause"),
    [
        (("result", "U"), 0.0001, "U"),
        (("result", "reported", "value"), "-0.00007", "reported"),
        (("result", "monte_carlo", "coverage"), 0.9, "coverage"),
        (("request", "inputs", 3, "half_width"), "9.2 uV", "dS_spec"),
        (("printed", "error"), "−0.17\u00a0µV", "printed error"),
        (("printed", "indication"), "2.00017\u00a0V", "printed indication"),
        (("printed", "relative_U"), "6.3\u00a0µV/V", "printed relative U"),
        (("readings", 0, "value"), "1.999838", "not the recorded ones"),
        (("applied",), "2.1", "not the applied value"),
        (("origins",), None, "malformed"),
    ],
)
def test_a_wrong_figure_fails_even_under_a_good_signature(issued, path, forged, cause):
    data = issued.snapshot
    part = data["points"][0]
    for step in path[:-1]:
        part = part[step]
    part[path[-1]] = forged
    verdict = verify(signed(data), [])
    assert verdict.seal
    assert cause in " ".join(verdict.faults)
