"""Checking a certificate from its PDF alone: the signature, then every result."""

import io
import json
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from asn1crypto import x509
from pyhanko.pdf_utils.reader import PdfFileReader

from budgets import gum
from certificates import printed
from certificates.document import ATTACHMENT
from certificates.seal import Broken, Seal, examine
from certificates.snapshot import FORMAT


@dataclass
class Verdict:
    seal: Seal | None = None
    data: dict[str, Any] = field(default_factory=dict)
    faults: list[str] = field(default_factory=list)


def results_in(reader: PdfFileReader) -> dict[str, Any]:
    try:
        names = reader.root["/Names"]["/EmbeddedFiles"]["/Names"]
        files = [names[index] for index in range(1, len(names), 2)]
        (found,) = [file for file in files if file["/UF"] == ATTACHMENT]
        data: dict[str, Any] = json.loads(found["/EF"]["/F"].data)
        version = data["format"]
    except (KeyError, TypeError, ValueError) as error:
        raise Broken(f"The file carries no readable {ATTACHMENT}, so it is no Etalon certificate.") from error
    if version != FORMAT:
        raise Broken(f"Its {ATTACHMENT} has format {version!r}, which needs a newer Etalon.")
    return data


def _faults_of(point: dict[str, Any]) -> Iterator[str]:
    try:
        yield from gum.differences(point["request"], point["result"])
        yield from printed.differences(point)
    except (LookupError, TypeError, ValueError, ArithmeticError):
        yield "its data is incomplete or malformed."


def verify(pdf: bytes, authorities: list[x509.Certificate]) -> Verdict:
    """With no authorities, trust goes unchecked. Nothing in the file is evaluated unless its seal holds."""
    verdict = Verdict()
    try:
        reader = PdfFileReader(io.BytesIO(pdf), strict=True)
        seal, data = examine(pdf, reader, authorities), results_in(reader)
        if data["signing_certificates"] != seal.certificates:
            raise Broken("The certificates in the signature are not those that the document was signed with.")
        if not (data["certificate"] and data["points"]):
            raise Broken(f"Its {ATTACHMENT} holds no results.")
        verdict.seal, verdict.data = seal, data
        for number, point in enumerate(data["points"], 1):
            verdict.faults += [f"Point {number}: {fault}" for fault in _faults_of(point)]
        if authorities and not seal.trusted:
            verdict.faults.append(
                f"The signer, {seal.signer}, is not vouched for by the authority that you trust."
            )
    except Broken as broken:
        verdict.faults.append(str(broken))
    except Exception as error:  # A damaged file can make the parsers raise anything.
        verdict.faults.append(
            f"The file is damaged, or is no signed Etalon certificate ({type(error).__name__})."
        )
    return verdict
