"""Fields for passwords. What was typed in them is never sent back to the browser.

The name of a password's field must hold "password", by which `core.kept` knows not to store it.
"""

from typing import Any

from django import forms
from django.contrib.auth.password_validation import validate_password

LONGEST = 256


class OwnPassword(forms.CharField):
    """For `core.passwords.confirm_password`. Name the field `password`, and a refusal stands beside it."""

    def __init__(self, label: str = "Your password", **kwargs: Any) -> None:
        widget = forms.PasswordInput({"autocomplete": "current-password"})
        super().__init__(label=label, strip=False, widget=widget, **kwargs)


class Code(forms.CharField):
    """For `core.second_factor`. Name the field `code`, and a refusal stands beside it."""

    def __init__(self, **kwargs: Any) -> None:
        widget = forms.TextInput(
            {"autocomplete": "one-time-code", "autocapitalize": "none", "autofocus": True}
        )
        super().__init__(label="Code", max_length=40, widget=widget, **kwargs)


class NewPasswordForm(forms.Form):
    new_password = forms.CharField(
        strip=False,
        max_length=LONGEST,
        validators=[validate_password],
        widget=forms.PasswordInput({"autocomplete": "new-password"}),
        help_text="At least 10 characters. A few unrelated words do well.",
    )
    password_again = forms.CharField(
        label="New password, once more",
        strip=False,
        widget=forms.PasswordInput({"autocomplete": "new-password"}),
    )

    def clean_password_again(self) -> str:
        repeated: str = self.cleaned_data["password_again"]
        if self.cleaned_data.get("new_password", repeated) != repeated:
            raise forms.ValidationError("The two passwords differ. Type both again.")
        return repeated
