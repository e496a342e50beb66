"""Opening a DCC. Nothing but the file itself is ever read: no DTD, no entity, no schema."""

import codecs
import re
from datetime import date

from lxml import etree

from certificates.dcc.elements import Element
from certificates.dcc.terms import NAMESPACES
from core.refusal import Refusal, quoted

MAX_BYTES = 20_000_000
TOO_LARGE = f"The DCC is larger than the limit of {MAX_BYTES / 1e6:.0f} MB."
ROOT = "digitalCalibrationCertificate"
_VERSIONS = re.compile(r"3\.[0-3]\.[0-9]+(-rc\.?[0-9]+)?")
_DAY = re.compile(r"([0-9]{4}-[0-9]{2}-[0-9]{2})(Z|[+-][0-9]{2}:[0-9]{2})?")
_DECLARED = re.compile(rb"<\?xml[^>]*encoding\s*=\s*[\"']([\w.-]+)")


class _Probe:
    """Stops the parser at a DOCTYPE, before any declaration in it is read."""

    def doctype(self, *_: object) -> None:
        raise Refusal("The file has a DOCTYPE, which a DCC never needs. Etalon reads no DTD and no entity.")

    def close(self) -> None:
        pass


def _encoding(content: bytes) -> str | None:
    """Editors save in a new encoding and leave the declaration as it was. A byte order mark is surer."""
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "UTF-16"
    declared = _DECLARED.match(content)
    is_stale = declared and declared[1].lower().startswith(b"utf-16")
    return "UTF-8" if is_stale or content.startswith(codecs.BOM_UTF8) else None


def _tree(content: bytes, target: _Probe | None = None) -> Element:
    parser = etree.XMLParser(
        encoding=_encoding(content),
        resolve_entities=False,
        load_dtd=False,
        no_network=True,
        remove_comments=True,
        remove_pis=True,
        # A DCC may carry its PDF as one long text. MAX_BYTES is the limit.
        huge_tree=True,
        target=target,  # type: ignore[arg-type]
    )
    return etree.fromstring(content, parser)


def parse(content: bytes) -> Element:
    if len(content) > MAX_BYTES:
        raise Refusal(TOO_LARGE)
    # Blank lines before the declaration are what pasting leaves.
    content = content.lstrip(b" \t\r\n")
    try:
        _tree(content, _Probe())
        root = _tree(content)
    except etree.XMLSyntaxError as error:
        raise Refusal(f"The file is neither a PDF nor well-formed XML: {error.msg[:200]}.") from error
    if root.tag != f"{{{NAMESPACES['dcc']}}}{ROOT}":
        raise Refusal(
            f"The file is no DCC. Its root is {quoted(root.tag, 120)}, not {ROOT} of {NAMESPACES['dcc']}."
        )
    if not _VERSIONS.fullmatch(version := root.get("schemaVersion", "").strip()):
        raise Refusal(f"The DCC's version is {quoted(version)}. Etalon reads 3.0 to 3.3.")
    return root


def every(parent: Element, path: str) -> list[Element]:
    return parent.findall(path, NAMESPACES)


def text_at(parent: Element, path: str) -> str:
    """Refuses a second one, of which nobody could tell the right one."""
    found = every(parent, path)
    if found[1:]:
        raise Refusal(f"{path.rpartition('/')[2]} stands {len(found)} times where it may stand once.")
    if found and len(found[0]):
        raise Refusal(f"{path.rpartition('/')[2]} holds other elements in place of its text.")
    return " ".join((found[0].text or "").split()) if found else ""


def words_at(parent: Element, path: str) -> str:
    """In English where there is a choice."""
    contents = every(parent, f"{path}/dcc:content")
    chosen = next((each for each in contents if each.get("lang") == "en"), next(iter(contents), None))
    return "" if chosen is None else " ".join((chosen.text or "").split())


def day_at(parent: Element, path: str) -> date | None:
    if not (text := text_at(parent, path)):
        return None
    try:
        return date.fromisoformat(found[1] if (found := _DAY.fullmatch(text)) else "")
    except ValueError:
        raise Refusal(
            f"{path.rpartition('/')[2]} is {quoted(text)}, which is no date like 2026-03-14."
        ) from None


def tokens(element: Element, attribute: str = "refType") -> frozenset[str]:
    return frozenset(element.get(attribute, "").split())


def local_name(element: Element) -> str:
    return etree.QName(element).localname
