"""The DCC in a file that was handed in, and what vouches for it."""

import hashlib
import re
from typing import Any, NamedTuple

from django.core.cache import cache

from certificates import verification
from certificates.attachments import RESULTS
from certificates.dcc import embedded, terms
from certificates.dcc.elements import Element
from certificates.dcc.parsing import ROOT, every, parse, tokens
from core.refusal import Refusal, quoted

MAX_ATTACHMENTS = 50
_PDF = re.compile(rb"%PDF-[12]\.[0-9]")
_NAMES_ROOT = re.compile(b"\0?".join(bytes([each]) for each in ROOT.encode()))  # in UTF-16 too


class Carried(NamedTuple):
    root: Element
    assurance: str


def _is_by_etalon(root: Element) -> bool:
    tables = every(root, "dcc:measurementResults/dcc:measurementResult")
    return any(key.startswith(terms.FUNCTION) for each in tables for key in tokens(each))


def _sealed(pdf: bytes) -> str:
    """Remembered, as each step of a preview asks, and every budget is evaluated anew."""
    key = f"dcc-seal-{hashlib.sha256(pdf).hexdigest()}"
    if not (signer := cache.get(key)):
        verdict = verification.verify(pdf, [])
        if verdict.faults or not verdict.seal:
            raise Refusal(f"This certificate was made by Etalon, and fails its check. {verdict.faults[0]}")
        cache.set(key, signer := verdict.seal.signer)
    return (
        f"The PDF is intact, and its results were recomputed. It is signed by {quoted(signer, 200)}. "
        "Whether that key is the issuer's was not checked."
    )


def _dccs_in(files: list[tuple[str, Any]]) -> dict[bytes, str]:
    if len(files) > MAX_ATTACHMENTS:
        raise Refusal(
            f"The PDF has more than {MAX_ATTACHMENTS} attachments. Save the DCC out of it, and give that."
        )
    found = {}
    for name, stream in files:
        is_xml = name.lower().endswith((".xml", ".dcc")) or "xml" in str(stream.get("/Subtype", ""))
        if is_xml and _NAMES_ROOT.search(content := embedded.unpacked(stream)):
            found[content] = name
    return found


def _in_pdf(pdf: bytes) -> Carried:
    try:
        reader = embedded.opened(pdf)
        if reader.encrypted:
            raise Refusal("The PDF is encrypted. Save the DCC out of it, and give that.")
        files = embedded.streams(reader)
        found = _dccs_in(files)
    except Refusal:
        raise
    except Exception as error:  # A damaged file can make the parser raise anything.
        raise Refusal("The PDF is damaged, and its attachments cannot be read.") from error
    if not found:
        names = ", ".join(quoted(name) for name, _ in files[:5])
        raise Refusal(f"The PDF carries no DCC. It has {f'only {names}' if names else 'no attachments'}.")
    if len(found) > 1:
        names = ", ".join(map(quoted, found.values()))
        raise Refusal(f"The PDF carries several DCCs: {names}. Save the right one out of it, and give that.")
    ((content, name),) = found.items()
    root, names_in_it = parse(content), [each for each, _ in files]
    if _is_by_etalon(root) or (name == terms.FILE_NAME and RESULTS in names_in_it):
        assurance = _sealed(pdf)
        if name != terms.FILE_NAME:
            raise Refusal(f"This certificate was made by Etalon, and {quoted(name)} is not its DCC.")
        return Carried(root, assurance)
    return Carried(
        root,
        f"Read from the PDF's attachment {quoted(name)}. Neither its pages nor a signature were checked.",
    )


def dcc_in(content: bytes) -> Carried:
    if _PDF.search(content[:1024]) and not content.lstrip().startswith(b"<"):
        return _in_pdf(content)
    root = parse(content)
    if _is_by_etalon(root):
        return Carried(
            root, "Nothing shows that this XML file is unchanged. The signed PDF that carries it would."
        )
    is_signed = root.find("{http://www.w3.org/2000/09/xmldsig#}Signature") is not None
    return Carried(root, "Its XML signature was not checked." if is_signed else "The file is not signed.")
