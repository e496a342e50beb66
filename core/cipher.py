"""Secrets that the server must be able to read again. They are stored under its secret key."""

import base64

from cryptography.fernet import Fernet
from django.conf import settings
from django.utils.crypto import salted_hmac


def cipher_for(purpose: str) -> Fernet:
    key = salted_hmac(purpose, "", str(settings.SECRET_KEY), algorithm="sha256").digest()
    return Fernet(base64.urlsafe_b64encode(key))
