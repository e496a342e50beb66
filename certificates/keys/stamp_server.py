"""The lab's RFC 3161 time-stamp server: where it is, and the exchange with it."""

import asyncio
import json
import logging
from dataclasses import dataclass
from ipaddress import ip_address
from pathlib import Path
from urllib.parse import urlsplit

from asn1crypto import x509
from django.views.decorators.debug import sensitive_variables

from certificates.keys import vault
from core.refusal import Refusal

PATIENCE = 8  # seconds, for the whole exchange
MAX_REPLY = 20_000  # bytes. A stamp with three RSA certificates takes some 6000.

# They would log the whole address, whose path may be what lets the lab in.
for _name in ("httpx", "httpcore"):
    logging.getLogger(_name).setLevel(logging.WARNING)


@dataclass(frozen=True, kw_only=True, repr=False)
class StampServer:
    address: str
    user: str
    password: str
    authorities: list[x509.Certificate]

    def __str__(self) -> str:
        """All of the address that is ever shown."""
        parts = urlsplit(self.address)
        return f"{parts.scheme}://{parts.netloc}"

    @property
    def is_local(self) -> bool:
        host = urlsplit(self.address).hostname or ""
        try:
            return host == "localhost" or ip_address(host).is_loopback
        except ValueError:
            return False

    def check(self) -> None:
        try:
            parts = urlsplit(self.address)
            is_address = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
        except ValueError:
            is_address = False
        if not is_address or not self.address.isprintable() or " " in self.address:
            raise Refusal("Give the server's whole address, which begins with https:// or http://.")
        if "@" in parts.netloc:
            raise Refusal("Give the user name and password in their own fields.")
        if self.password and parts.scheme == "http" and not self.is_local:
            raise Refusal("Over http:// anybody on the way could read the password. Use https://.")

    def failure(self, what: str) -> Refusal:
        return Refusal(f"The time-stamp server {self} {what}.")

    @sensitive_variables()
    async def exchange(self, query: bytes) -> bytes:
        import httpx

        kinds = {"Content-Type": "application/timestamp-query", "Accept-Encoding": "identity"}
        log_in, reply = (self.user, self.password) if self.user or self.password else None, b""
        try:
            # One limit for it all, as a server can send a byte now and then for ever.
            async with (
                asyncio.timeout(PATIENCE),
                httpx.AsyncClient(
                    auth=log_in,
                    timeout=None,
                    follow_redirects=False,
                    trust_env=not self.is_local,
                    # Loading the authorities takes longer than the signature.
                    verify=urlsplit(self.address).scheme == "https",
                ) as client,
                client.stream("POST", self.address, content=query, headers=kinds) as response,
            ):
                self._check_status(response.status_code)
                async for chunk in response.aiter_raw():
                    if len(reply := reply + chunk) > MAX_REPLY:
                        raise self.failure(f"sent more than {MAX_REPLY} bytes")
        except TimeoutError:
            raise self.failure("did not answer in time") from None
        except httpx.ConnectError as error:
            is_untrusted = "CERTIFICATE_VERIFY_FAILED" in str(error)
            what = "has a TLS certificate that is not trusted here" if is_untrusted else "cannot be reached"
            raise self.failure(what) from None
        except (httpx.InvalidURL, UnicodeError):
            raise self.failure("has an address that cannot be used") from None
        except httpx.HTTPError:
            raise self.failure("broke off, or does not speak HTTP") from None
        except Refusal:
            raise
        except Exception as error:  # Only its name, as its text and traceback may hold the address.
            raise self.failure(f"could not be asked ({type(error).__name__})") from None
        return reply

    def _check_status(self, status: int) -> None:
        if status in (401, 403):
            raise self.failure(f"does not let the lab in (HTTP {status}). Check the user name and password")
        if 300 <= status < 400:
            raise self.failure("points to another address, which Etalon does not follow")
        if status != 200:
            raise self.failure(f"answered with HTTP {status}")


def file() -> Path:
    return vault.folder() / "time-stamps.json"


@sensitive_variables()
def stored() -> StampServer | None:
    """A setting that cannot be read is refused, and never taken for none."""
    if (content := vault.read_if_there(file(), "time-stamp setting")) is None:
        return None
    try:
        kept = json.loads(content)
        access, authorities = kept["access"], [bytes.fromhex(each) for each in kept["authorities"]]
        return StampServer(
            **json.loads(vault.unlock(access, "time-stamp server's address")),
            authorities=[x509.Certificate.load(each) for each in authorities],
        )
    except Refusal:
        raise
    except (ValueError, TypeError, KeyError, AttributeError):
        raise Refusal(
            "The time-stamp setting is damaged. An administrator enters it again on the page Signing key."
        ) from None


@sensitive_variables()
def store(server: StampServer | None) -> None:
    if not server:
        return file().unlink(missing_ok=True)
    access = json.dumps({"address": server.address, "user": server.user, "password": server.password})
    authorities = [each.dump().hex() for each in server.authorities]
    return vault.write(file(), {"access": vault.lock(access), "authorities": authorities})
