"""What a scanner types for a label: a number, or the address of one of this lab's pages."""

import re
from contextlib import suppress
from urllib.parse import parse_qs, unquote, urlsplit

from django.conf import settings
from django.urls import Resolver404, resolve, reverse

from certificates.public.address import certificate_at
from core import matching
from core.refusal import Refusal

# ISO/IEC 15424 names the symbology, as in ]C1 or ]Q1. After some of those comes a character set's number.
_AIM_PREFIX = re.compile(r"^\][A-Za-z][0-9A-Za-z](\\[0-9]{6})?")
_CODE_39 = re.compile(r"\*([^*]+)\*")
_ADDRESS = re.compile(r"https?://|/", re.IGNORECASE)
_LONGEST = 1000


def read(typed: str) -> str:
    """Without what a scanner puts round it."""
    text = _AIM_PREFIX.sub("", matching.tidy(typed, _LONGEST)).strip()
    return framed[1] if (framed := _CODE_39.fullmatch(text)) else text


def _is_ours(host: str | None, asked_at: str) -> bool:
    names = (f"//{name}" for name in (asked_at, *settings.ALLOWED_HOSTS))
    return bool(host) and host in {urlsplit(each).hostname for each in (*names, settings.ADDRESS)}


def follow(text: str, asked_at: str) -> tuple[str, str]:
    """The words to search for, or else the page to open, which is made anew from our own routes.

    Another lab's label is refused: its job 5 is not ours.
    """
    if not _ADDRESS.match(text):
        return matching.tidy(text), ""
    try:
        address = urlsplit(text)
    except ValueError:
        raise Refusal("This address cannot be read. Type the number on the label.") from None
    if certificate := certificate_at(unquote(address.path)):
        return "", certificate.get_absolute_url()
    if (address.scheme or address.netloc) and not _is_ours(address.hostname, asked_at):
        raise Refusal("This is an address of another site, not of this lab. Type the number on the label.")
    path = unquote(address.path).rstrip("/").lower() + "/"
    with suppress(Resolver404):
        page = resolve(path)
        if page.view_name == "search":
            asked = {name.lower(): values[0] for name, values in parse_qs(address.query).items()}
            return matching.tidy(asked.get("q", "")), ""
        if list(page.kwargs) == ["pk"] and not path.startswith("/api/"):
            return "", reverse(page.view_name, kwargs=page.kwargs)
    if address.netloc:
        raise Refusal("This address is of this lab, but of none of its records.")
    return matching.tidy(text), ""
