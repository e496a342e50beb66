"""What a person may put into a message, and above all into its headers."""

import re
import unicodedata

from django import forms
from django.core.exceptions import ValidationError
from django.core.validators import validate_email

from core.refusal import quoted

MOST_RECIPIENTS = 10
_NAMED = re.compile(r"[^<>@]*<([^<>]*)>")
# Narrower than the standard, whose quoted forms can hide a second address.
_MAILBOX = re.compile(r"(?!=\?)[\w.+'&=/#-]+", re.ASCII)


def _one_line(text: str) -> None:
    if any(unicodedata.category(each) in ("Cc", "Zl", "Zp") for each in text):
        raise ValidationError("This must be one line, without control characters.")


def _address(typed: str) -> str:
    mailbox, _, domain = typed.rpartition("@")
    try:
        address = f"{mailbox}@{domain.encode('idna').decode().lower()}"
        validate_email(address)
    except (UnicodeError, ValidationError):
        address = ""
    # Python's IDNA would turn ß into ss, which is another domain.
    if not (address and _MAILBOX.fullmatch(mailbox)) or set(domain) & set("ßς["):
        raise ValidationError(f"{quoted(typed)} is not an e-mail address that Etalon can write to.")
    return address


class MailForm(forms.Form):
    to = forms.CharField(
        max_length=999,
        validators=[_one_line],
        help_text="One address, or several with commas.",
        widget=forms.TextInput({"inputmode": "email", "autocapitalize": "none", "spellcheck": "false"}),
    )
    subject = forms.CharField(max_length=300, validators=[_one_line])
    text = forms.CharField(max_length=10_000, widget=forms.Textarea({"rows": "14"}))

    def clean_to(self) -> list[str]:
        found: dict[str, str] = {}
        for part in re.split("[,;]", self.cleaned_data["to"]):
            named = _NAMED.fullmatch(part.strip())
            for address in map(_address, [named[1].strip()] if named else part.split()):
                found.setdefault(address.lower(), address)
        if not 0 < len(found) <= MOST_RECIPIENTS:
            raise ValidationError(f"Give 1 to {MOST_RECIPIENTS} addresses.")
        return list(found.values())

    def clean_text(self) -> str:
        return "\n".join(self.cleaned_data["text"].splitlines())
