"""The forms of the signing key's pages.

A field whose name holds "secret", "password" or "passphrase" is never stored by `core.kept`.
"""

import re
from typing import Any
from urllib.parse import unquote

from django import forms
from django.http import QueryDict

from certificates.keys import services
from certificates.keys.offers import Offer
from certificates.keys.tokens import Token
from core.models import Lab
from core.password_forms import OwnPassword

_WITH_LOG_IN = re.compile(r"\s*(\w+://)([^/?#]*)@(.*)", re.DOTALL)


class KeyForm(forms.Form):
    password = OwnPassword()
    seen = forms.CharField(required=False, widget=forms.HiddenInput)


class MakeForm(KeyForm):
    holder = forms.CharField(
        label="Made out to",
        initial=lambda: Lab.current().name,
        help_text=f"The lab's name, printed as the signer's. Valid for {services.SELF_MADE_YEARS} years.",
    )
    field_order = ["holder"]


class UploadForm(KeyForm):
    file = forms.FileField(
        label="Key file",
        widget=forms.FileInput({"accept": ".p12,.pfx"}),
        help_text="PKCS#12 (.p12 or .pfx), with an RSA or ECDSA key, its certificate and the issuer's chain.",
    )
    passphrase = forms.CharField(
        label="Passphrase of the file",
        required=False,
        strip=False,
        max_length=1000,
        widget=forms.PasswordInput({"autocomplete": "off"}),
        help_text="Used once, to open the file, and not kept.",
    )
    field_order = ["file", "passphrase", "password"]


def _certificate_file(label: str, help_text: str) -> forms.FileField:
    widget = forms.FileInput({"accept": ".pem,.crt,.cer,.der"})
    return forms.FileField(label=label, required=False, widget=widget, help_text=help_text)


class TokenForm(KeyForm):
    key = forms.ChoiceField(error_messages={"invalid_choice": "That key's token is no longer there."})
    secret_pin = forms.CharField(
        label="PIN of the token",
        strip=False,
        max_length=255,
        # Else a browser may fill in the log-in's password, and use up a try.
        widget=forms.PasswordInput({"autocomplete": "one-time-code"}),
        help_text="Tried once, with a trial signature. The server keeps it, encrypted, to sign unattended.",
    )
    file = _certificate_file(
        "Certificate file", "Only if the token lacks the key's present certificate, or those of its issuers."
    )
    field_order = ["key", "secret_pin", "file", "password"]

    def __init__(self, *args: Any, offers: dict[str, Offer], present: Token | None) -> None:
        super().__init__(*args)
        self.fields["key"].choices = [(code, str(offer)) for code, offer in offers.items()]  # type: ignore[attr-defined]
        held = [code for code, offer in offers.items() if present and offer.place == present.place]
        if len(likely := held or list(offers)) == 1:
            self.initial["key"] = likely[0]


class StampsForm(forms.Form):
    secret_address = forms.CharField(
        label="Address",
        max_length=1000,
        widget=forms.TextInput({"autocomplete": "off", "inputmode": "url"}),
        help_text="Of an RFC 3161 service, as its provider gives it. Only the host is shown afterwards.",
    )
    secret_user = forms.CharField(
        label="User name at the server",
        required=False,
        max_length=200,
        widget=forms.TextInput({"autocomplete": "off"}),
    )
    server_password = forms.CharField(
        label="Password at the server",
        required=False,
        strip=False,
        max_length=1000,
        widget=forms.PasswordInput({"autocomplete": "new-password"}),
    )
    file = _certificate_file(
        "Certificate of its authority", "With it, Etalon takes only stamps that this authority vouches for."
    )
    password = OwnPassword()

    def __init__(self, typed: QueryDict | None, *args: Any) -> None:
        # A password in the address would come back on the page with it.
        if typed and (found := _WITH_LOG_IN.fullmatch(typed.get("secret_address", ""))):
            typed, (user, _, password) = typed.copy(), found[2].partition(":")
            typed["secret_address"] = found[1] + found[3]
            typed["secret_user"], typed["server_password"] = unquote(user), unquote(password)
        super().__init__(typed, *args)


class EndStampsForm(forms.Form):
    reason = forms.CharField(max_length=500, help_text="It is kept in the audit trail.")
    password = OwnPassword()
