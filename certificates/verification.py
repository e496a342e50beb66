"""Checking a certificate from its PDF alone: the signature, every result, and the figures in its DCC."""

import io
import json
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from asn1crypto import x509
from django.core.exceptions import ValidationError
from pyhanko.pdf_utils.reader import PdfFileReader

from budgets import gum
from certificates import conformity, printed
from certificates.attachments import RESULTS
from certificates.dcc import checking, embedded, terms
from certificates.languages import Language
from certificates.seal import Broken, Seal, examine
from certificates.snapshot import FORMAT
from core.refusal import Refusal

MAX_BYTES = 200_000_000


@dataclass
class Verdict:
    seal: Seal | None = None
    data: dict[str, Any] = field(default_factory=dict)
    faults: list[str] = field(default_factory=list)


def results_in(reader: PdfFileReader) -> dict[str, Any]:
    try:
        names = reader.root["/Names"]["/EmbeddedFiles"]["/Names"]
        files = [names[index] for index in range(1, len(names), 2)]
        (found,) = [file for file in files if file["/UF"] == RESULTS]
        data: dict[str, Any] = json.loads(found["/EF"]["/F"].data)
        version = data["format"]
    except (KeyError, TypeError, ValueError) as error:
        raise Broken(f"The file carries no readable {RESULTS}, so it is no Etalon certificate.") from error
    if version != FORMAT:
        raise Broken(f"Its {RESULTS} has format {version!r}, which needs a newer Etalon.")
    return data


def _faults_of(point: dict[str, Any], language: Language) -> Iterator[str]:
    try:
        yield from gum.differences(point["request"], point["result"])
        yield from printed.differences(point, language)
    except (LookupError, TypeError, ValueError, ArithmeticError):
        yield "its data is incomplete or malformed."


def _faults_of_the_whole(data: dict[str, Any]) -> Iterator[str]:
    try:
        yield from conformity.differences(data)
    except (LookupError, TypeError, ValueError, ArithmeticError, ValidationError):
        yield "What it says was agreed is incomplete or malformed."


def _faults_of_the_dcc(reader: PdfFileReader, data: dict[str, Any]) -> Iterator[str]:
    try:
        if len(found := embedded.named(reader, terms.FILE_NAME)) == 1:
            yield from checking.differences(found[0], data)
        else:
            yield f"The file carries {len(found) or 'no'} {terms.FILE_NAME}. A certificate carries one."
    except Refusal as refusal:
        yield str(refusal)
    except (LookupError, TypeError, ValueError, ArithmeticError):
        yield f"Its {terms.FILE_NAME} cannot be compared with results that are incomplete or malformed."


def verify(pdf: bytes, authorities: list[x509.Certificate]) -> Verdict:
    """With no authorities, trust goes unchecked. Nothing in the file is evaluated unless its seal holds."""
    verdict = Verdict()
    try:
        reader = PdfFileReader(io.BytesIO(pdf), strict=True)
        seal, data = examine(pdf, reader, authorities), results_in(reader)
        if data["signing_certificates"] != seal.certificates:
            raise Broken("The certificates in the signature are not those that the document was signed with.")
        if not (data["certificate"] and data["points"]):
            raise Broken(f"Its {RESULTS} holds no results.")
        verdict.seal, verdict.data, language = seal, data, Language(data["language"])
        for number, point in enumerate(data["points"], 1):
            verdict.faults += [f"Point {number}: {fault}" for fault in _faults_of(point, language)]
        verdict.faults += _faults_of_the_whole(data)
        verdict.faults += _faults_of_the_dcc(reader, data)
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
