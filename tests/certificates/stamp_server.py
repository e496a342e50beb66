"""A time-stamp server on loopback. OpenSSL makes its honest replies, and pyHanko the odd ones."""

import subprocess
import threading
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import asn1crypto.keys
import asn1crypto.x509
from asn1crypto import tsp
from cryptography import x509
from cryptography.hazmat.primitives.asymmetric import rsa
from pyhanko.sign.timestamps import DummyTimeStamper

from certificates.keys import making
from tests.certificates.sealing import DER, PEM, certified, pkcs8
from tests.support import program

CONFIGURATION = """
[tsa]
default_tsa = own
[own]
serial = serial
signer_cert = own.pem
signer_key = key.pem
certs = root.pem
signer_digest = sha256
default_policy = 1.2.3.4
digests = sha256
"""


class Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        query = self.rfile.read(int(self.headers["Content-Length"]))
        self.server.asked.append((self.path, self.headers["Authorization"]))
        if (answer := self.server.answer(query)) is None:
            return
        status, body = (answer, b"") if isinstance(answer, int) else (200, answer)
        with suppress(ConnectionError):
            self.send_response(status)
            self.send_header("Location", f"{self.server.address}/moved")
            self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            self.wfile.write(body)

    def log_message(self, *_):
        pass


class Server(ThreadingHTTPServer):
    """`answer` turns a query into the reply's bytes, an HTTP status, or None to hang up."""

    def __init__(self, folder):
        self.openssl, self.folder = program("openssl"), folder
        super().__init__(("127.0.0.1", 0), Handler)
        self.address = f"http://127.0.0.1:{self.server_port}"
        self.answer, self.asked = self.honest, []
        self.root = making.make("Stamp Root", days=999, is_authority=True)
        self.key = rsa.generate_private_key(65537, 2048)
        purpose = x509.ExtendedKeyUsage([x509.ExtendedKeyUsageOID.TIME_STAMPING])
        self.certificate = certified(self.key, "Test Stamps", self.root, purpose)
        (folder / "key.pem").write_bytes(pkcs8(self.key, PEM))
        (folder / "own.pem").write_bytes(self.certificate.public_bytes(PEM))
        (folder / "root.pem").write_bytes(self.root[1].public_bytes(PEM))
        (folder / "tsa.cnf").write_text(CONFIGURATION)
        threading.Thread(target=self.serve_forever, args=[0.05], daemon=True).start()

    def ts(self, *arguments):
        command = [self.openssl, "ts", *arguments, "-config", "tsa.cnf"]
        return subprocess.run(command, cwd=self.folder, capture_output=True, check=True).stdout

    def honest(self, query):
        (self.folder / "query").write_bytes(query)
        return self.ts("-reply", "-queryfile", "query")

    def altered(self, query, **changes):
        """An honest reply to another query."""
        return self.honest(tsp.TimeStampReq(tsp.TimeStampReq.load(query).native | changes).dump())

    def odd(self, query, certificate=None, **options):
        own = asn1crypto.x509.Certificate.load((certificate or self.certificate).public_bytes(DER))
        stamper = DummyTimeStamper(own, asn1crypto.keys.PrivateKeyInfo.load(pkcs8(self.key, DER)), **options)
        return stamper.request_tsa_response(tsp.TimeStampReq.load(query)).dump()
