"""How long a warm worker takes to render and sign a certificate: python -m benchmarks.certificates"""

import os
import statistics
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import django

ROUNDS = 5


def _bare_table(data: dict[str, Any]) -> Callable[[], object]:
    """The same rows with no style at all, and no cover, margins, plot, attachment or signature."""
    import weasyprint

    keys = [key for key, text in data["points"][0]["printed"].items() if text]
    rows = [
        [number, *(point["printed"][key] for key in keys)] for number, point in enumerate(data["points"], 1)
    ]
    html = "".join(f"<tr>{''.join(f'<td>{cell}</td>' for cell in row)}</tr>" for row in rows)
    return lambda: weasyprint.HTML(string=f"<table>{html}</table>").write_pdf()


def _medians(*works: Callable[[], object]) -> list[tuple[float, float]]:
    """Seconds by the clock and of CPU. The works take turns, after one round to warm up."""
    taken: list[list[tuple[float, float]]] = [[] for _ in works]
    for _ in range(ROUNDS + 1):
        for work, own in zip(works, taken, strict=True):
            clock, cpu = time.perf_counter(), time.process_time()
            work()
            own.append((time.perf_counter() - clock, time.process_time() - cpu))
    return [
        (statistics.median(clock for clock, _ in own[1:]), statistics.median(cpu for _, cpu in own[1:]))
        for own in taken
    ]


def _measure(count: int) -> None:
    from certificates import document, signing, verification
    from certificates.models import Wording
    from certificates.style import sample
    from core.models import Lab

    lab, key = Lab(name="Example Laboratory", address="1 Example Street"), signing.load_key()
    data = sample.certificate(lab, Wording(language="en"), "C-1", list(sample.spots(count)), annex=False)
    data |= {
        "signer": key.holder,
        "signing_certificates": signing.fingerprints([key.certificate, *key.chain]),
    }

    def issue() -> bytes:
        return signing.sign(document.render(data), key, reason="Benchmark")

    pdf = issue()
    if faults := verification.verify(pdf, []).faults:
        raise SystemExit(faults[0])
    ours, bare, check = _medians(issue, _bare_table(data), lambda: verification.verify(pdf, []))
    for title, (clock, cpu) in {
        "rendered and signed": ours,
        "as a bare WeasyPrint table": bare,
        "verified, without Monte Carlo": check,
    }.items():
        print(f"{count:4} points {title:32}{clock:7.2f} s{cpu:7.2f} s of CPU")
    print(
        f"{count:4} points {'against the bare table':32}{ours[0] / bare[0]:7.2f} ×{ours[1] / bare[1]:7.2f} ×"
    )


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        os.environ |= {"ETALON_DATA": folder, "DJANGO_SETTINGS_MODULE": "labsite.settings"}
        django.setup()
        from django.conf import settings

        from labsite.demo import authority

        settings.SIGNING_KEY, settings.SIGNING_PASSPHRASE_FILE = Path(folder, "key"), Path(folder, "phrase")
        authority.create(
            authority_file=Path(folder, "authority.pem"),
            key_file=settings.SIGNING_KEY,
            passphrase_file=settings.SIGNING_PASSPHRASE_FILE,
        )
        for count in (20, 500):
            _measure(count)


if __name__ == "__main__":
    main()
