"""The one program that loads a token's PKCS#11 module. `tokens` starts it anew for each use.

It reads a request as JSON and answers in lines of JSON, each adding to those before. So whoever asked knows
how far the PIN got, even if the module then hangs or crashes. It imports nothing of Etalon.
"""

import json
import os
import sys
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import pkcs11
from pkcs11 import Attribute, Mechanism, ObjectClass, TokenFlag
from pkcs11.util.ec import encode_ecdsa_signature

Tell = Callable[..., None]
# RFC 8017, 9.2. Every token has the bare mechanisms, and not every one those that hash.
SHA256_DIGEST_INFO = bytes.fromhex("3031300d060960864801650304020105000420")


class Declined(Exception):
    pass


def _attribute(item: Any, name: Attribute) -> Any:
    with suppress(pkcs11.PKCS11Error, UnicodeError):
        return item[name]
    return None


def _objects(session: Any, kind: ObjectClass) -> list[dict[str, str]]:
    found = []
    for item in list(session.get_objects({Attribute.CLASS: kind})):
        value = _attribute(item, Attribute.VALUE) if kind == ObjectClass.CERTIFICATE else None
        identity, label = _attribute(item, Attribute.ID), _attribute(item, Attribute.LABEL)
        found.append({"id": (identity or b"").hex(), "label": label or "", "value": (value or b"").hex()})
    return found


def _tokens(module: Any) -> list[Any]:
    found = []
    for slot in module.get_slots(token_present=True):
        with suppress(pkcs11.TokenNotPresent, pkcs11.TokenNotRecognised):
            found.append(slot.get_token())
    return [token for token in found if token.flags & TokenFlag.TOKEN_INITIALIZED]


def _described(token: Any) -> dict[str, Any]:
    with token.open() as session:
        return {
            "label": token.label,
            "serial": token.serial.hex(),
            "is_final_try": bool(token.flags & TokenFlag.USER_PIN_FINAL_TRY),
            "certificates": _objects(session, ObjectClass.CERTIFICATE),
            "keys": _objects(session, ObjectClass.PUBLIC_KEY),
        }


def _sign(module: Any, asked: dict[str, Any], tell: Tell) -> bytes:
    # Not by its slot, which changes when a token is put back.
    own = [
        each
        for each in _tokens(module)
        if [each.label, each.serial.hex()] == [asked["label"], asked["serial"]]
    ]
    if len(own) != 1:
        raise Declined("MultipleTokensReturned" if own else "TokenNotPresent")
    if own[0].flags & TokenFlag.USER_PIN_LOCKED:
        raise Declined("PinLocked")
    if own[0].flags & TokenFlag.USER_PIN_FINAL_TRY and not asked["may_use_final_try"]:
        raise Declined("FinalTry")
    tell(pin="offered")
    with own[0].open(user_pin=asked["pin"]) as session:
        tell(pin="accepted")
        wanted = {Attribute.CLASS: ObjectClass.PRIVATE_KEY, Attribute.ID: bytes.fromhex(asked["id"])}
        if len(keys := list(session.get_objects(wanted))) != 1:
            raise Declined("MultipleObjectsReturned" if keys else "NoSuchKey")
        digest, again = bytes.fromhex(asked["digest"]), {}
        if _attribute(keys[0], Attribute.ALWAYS_AUTHENTICATE):
            again = {"pin": asked["pin"]}
            tell(pin="offered")
        if keys[0].key_type == pkcs11.KeyType.RSA:
            return bytes(keys[0].sign(SHA256_DIGEST_INFO + digest, mechanism=Mechanism.RSA_PKCS, **again))
        return bytes(encode_ecdsa_signature(keys[0].sign(digest, mechanism=Mechanism.ECDSA, **again)))


def main() -> None:
    # A module may print what it likes.
    answers = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)

    def tell(**news: Any) -> None:
        print(json.dumps(news), file=answers, flush=True)

    asked = json.load(sys.stdin)
    try:
        module = pkcs11.lib(asked["module"])
    except pkcs11.PKCS11Error:
        return tell(fault="NoModule")
    try:
        if "digest" in asked:
            return tell(signature=_sign(module, asked, tell).hex(), pin="accepted", done=True)
        return tell(tokens=[_described(token) for token in _tokens(module)], done=True)
    except Declined as declined:
        return tell(fault=str(declined))
    except Exception as error:  # Only its name, as a module's own words might hold the PIN.
        return tell(fault=type(error).__name__)


if __name__ == "__main__":
    main()
