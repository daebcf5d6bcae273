"""WSS4J as a client and as a service, with one JVM for the whole test run."""

import atexit
import tempfile
from functools import cache
from pathlib import Path
from urllib.parse import parse_qsl, urlencode

from cryptography.hazmat.primitives.serialization import Encoding, NoEncryption, PrivateFormat
from lxml import etree

from tests.interop.java import QUICK_START, DriverProcess, compile_driver
from tests.support import circle, wire
from wsf import Packet

XENC = "http://www.w3.org/2001/04/xmlenc#"
XENC11 = "http://www.w3.org/2009/xmlenc11#"
MORE = "http://www.w3.org/2001/04/xmldsig-more#"
EXCLUSIVE = "http://www.w3.org/2001/10/xml-exc-c14n#"
INCLUSIVE = "http://www.w3.org/TR/2001/REC-xml-c14n-20010315"
CONTENT_TYPES = {"1.1": "text/xml", "1.2": "application/soap+xml"}
_SECONDS_TO_ANSWER = 120
_HABITS = {
    "steps": "sign",
    "key_reference": "token",
    "method": f"{MORE}rsa-sha256",
    "digest": f"{XENC}sha256",
    "c14n": EXCLUSIVE,
    "recipient_reference": "issuer-serial",
    "cipher": f"{XENC11}aes256-gcm",
    "key_transport": f"{XENC}rsa-oaep-mgf1p",
    "encrypted_part": "Content",
}


class Refused(Exception):
    """Holds Java's stack trace."""


class Wss4j:
    """A party that has `key`, trusts the certificate `partner`, and sends with its `habits`."""

    def __init__(self, key, partner, *, chain=(), **habits):
        der = key.private_key.private_bytes(Encoding.DER, PrivateFormat.PKCS8, NoEncryption())
        pems = b"".join(each.pem for each in (key.certificate, *chain))
        self._keys = {"key": wire.b64(der), "chain": pems, "partner": partner.pem}
        self._habits = _HABITS | habits

    def secure(self, message):
        return _ask(xml=wire.to_bytes(message), **self._keys, **self._habits)["xml"].encode()

    def check(self, message, **options):
        """Return the decrypted `xml`, `signer`, `method`, `cipher`, and what is `signed`."""
        found = _ask(xml=message, **self._keys, **options)
        found["xml"] = etree.fromstring(found["xml"].encode())
        return found | {"signed": set(found.get("signed", "").split())}


class Wss4jService:
    """A transport to an echo service that WSS4J secures."""

    def __init__(self, wss4j, **options):
        self.wss4j, self.options = wss4j, options

    async def send(self, address, packet, peer):
        self.received = packet.data
        self.found = self.wss4j.check(packet.data, **self.options)
        request = self.found["xml"]
        [version] = [name for name, uri in wire.SOAP.items() if uri in request.tag]
        reply = wire.message(
            body=etree.tostring(wire.find(request, "Body")[0], encoding="unicode"),
            version=version,
            created=None,
            Sender=circle.WSP,
            To=None,
            RelatesTo=wire.find(request, "MessageID").text,
            Action=f"{wire.ACTION}Response",
        )
        return Packet(self.wss4j.secure(reply), CONTENT_TYPES[version])


def canonical_in_java(xml, algorithm, prefixes):
    return _ask(xml=xml, canonicalize=algorithm, prefixes=prefixes)["canonical"].encode()


def _ask(**fields):
    given = {name: value for name, value in fields.items() if value}
    answer = dict(parse_qsl(_jvm().answer_to(urlencode(given))))
    if "error" in answer:
        raise Refused(answer["error"])
    return answer


@cache
def _jvm():
    folder = tempfile.TemporaryDirectory(prefix="wsf-test-")
    atexit.register(folder.cleanup)
    source = Path(__file__).with_name("wss4j_driver") / "Driver.java"
    command = compile_driver(source, folder.name, *QUICK_START)
    jvm = DriverProcess(command, Path(folder.name, "jvm.log"), _SECONDS_TO_ANSWER)
    atexit.register(jvm.close)
    return jvm
