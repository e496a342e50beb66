"""The building blocks of a DCC that is being written."""

from decimal import Decimal

from lxml import etree

from certificates.dcc import units
from certificates.dcc.terms import NAMESPACES
from certificates.languages import Language
from core.quantities import plain

Element = etree._Element
Part = Element | str | None


def element(name: str, /, *parts: Part, **attributes: str) -> Element:
    """In the DCC's namespace, unless the name begins with `si:`."""
    prefix, _, local = name.rpartition(":")
    made = etree.Element(f"{{{NAMESPACES[prefix or 'dcc']}}}{local}", nsmap=NAMESPACES)
    for key, value in attributes.items():
        if value:
            made.set(key, value)
    for part in parts:
        if isinstance(part, str):
            made.text = part.strip()
        elif part is not None:
            made.append(part)
    return made


def optional(name: str, text: str | None) -> Element | None:
    """The schema takes no empty text."""
    return element(name, text) if text and text.strip() else None


def proper(name: str, text: str) -> Element:
    """A name or an address, which is the same in every language."""
    return element(name, element("content", text))


def worded(name: str, words: Language, *lines: str | None) -> Element | None:
    text = "\n".join(filter(None, lines))
    return element(name, element("content", text, lang=words.code)) if text else None


def number(name: str, value: Decimal) -> Element:
    return element(name, plain(value))


def real(value: Decimal, unit: str, uncertainty: Part = None, name: str = "si:real") -> Element:
    return element(name, number("si:value", value), element("si:unit", units.SPELLINGS[unit]), uncertainty)
