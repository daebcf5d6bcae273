"""The 22 scenarios of the OASIS WS-SecurityPolicy Examples, whose contracts are in ../shared."""

import re
from dataclasses import dataclass

from tests.interop.cxf import parties
from tests.interop.cxf.settings import Assertion
from tests.support import circle
from tests.support.peers import shared_file

SCHEMA = "http://www.example.org/schema/DoubleIt"
REQUEST = f'<d:DoubleIt xmlns:d="{SCHEMA}"><numberToDouble>21</numberToDouble></d:DoubleIt>'
REPLY = (
    f'<d:DoubleItResponse xmlns:d="{SCHEMA}"><doubledNumber>42</doubledNumber></d:DoubleItResponse>'
)
STS_FILE, STS_PORT = "ws-trust-1.4-service.wsdl", "Symmetric_Port"
_NOWHERE = "127.0.0.1:0"


@dataclass(frozen=True)
class Scenario:
    number: str  # its section in the OASIS document
    file: str
    port: str
    title: str
    transport: str  # "http", "tls" or "mutual-tls"
    symmetric: bool
    # Of the client: "username", "password", "key", "service-certificate", "assertion", "sts".
    credentials: frozenset[str]
    saml_version: str | None
    confirmation: str | None

    def __str__(self):
        return f"{self.number}-{self.port.removeprefix('DoubleIt').removesuffix('Port')}"

    def wsdl(self, folder, *, url=None, sts_url=None):
        return local_copy(self.file, folder, url=url, sts_url=sts_url)

    def client(self, **changes):
        """A CXF client with only the credentials that the scenario needs."""
        fields = {
            "username": "username",
            "password": "password",
            "key": "key",
            "service-certificate": "partner",
        }
        given = {name: None for need, name in fields.items() if need not in self.credentials}
        if self.transport != "mutual-tls":
            given["tls_key"] = None
        if "assertion" in self.credentials:
            given["assertion"] = Assertion(circle.key("idp"), self.saml_version, self.confirmation)
        return parties.client(**(given | changes))


def local_copy(name, folder, *, url=None, sts_url=None):
    """Copy a contract and its import into `folder`, with every address on loopback.

    All its ports get `url`, and its issuer `sts_url`. The default is a port that nobody can open.
    """
    for each in ("DoubleItLogical.wsdl", name):
        text = shared_file(f"contracts/oasis-examples/{each}").read_text(encoding="utf-8")
        text = re.sub(
            r'(?<=location=")(https?)://[^/"]+([^"]*)',
            lambda found: url or f"{found[1]}://{_NOWHERE}{found[2]}",
            text,
        )
        text = text.replace("http://example.com/STS", sts_url or f"http://{_NOWHERE}/STS")
        (folder / each).write_text(text, encoding="utf-8")
    return folder / name


def _scenario(number, file, port, title, needs, *, over="http", saml=(None, None), symmetric=False):
    credentials = frozenset(needs.split()) | ({"assertion"} if saml[0] else set())
    names = f"DoubleIt{file}.wsdl", f"DoubleIt{port}Port"
    return Scenario(number, *names, title, over, symmetric, credentials, *saml)


_LOGIN, _SERVICE, _KEYS = "username password", "service-certificate", "key service-certificate"
_BEARER, _VOUCHED, _HOLDER = "bearer", "sender-vouches", "holder-of-key"

# fmt: off
SCENARIOS = (
    _scenario("2.1.1.1", "Ut", "Plaintext", "Password in clear text", _LOGIN),
    _scenario("2.1.1.2", "Ut", "PlaintextNoPassword", "User name alone", "username"),
    _scenario("2.1.1.3", "Ut", "Digest", "Password digest", _LOGIN),
    _scenario("2.1.2.1", "Ut", "TLSSupporting", "Password over TLS", _LOGIN, over="tls"),
    _scenario("2.1.3", "Ut", "AsymmetricSESupporting",
              "Password and both certificates, signed and encrypted", f"{_LOGIN} {_KEYS}"),
    _scenario("2.1.3.1", "Ut", "AsymmetricEncrSupporting",
              "Encrypted password digest, unsigned request", f"{_LOGIN} {_SERVICE}"),
    _scenario("2.1.4", "Ut", "SymmetricSESupporting",
              "Password under a symmetric key", f"{_LOGIN} {_SERVICE}", symmetric=True),
    _scenario("2.2.1", "X509", "AsymmetricSignEncrypt",
              "Both certificates, signed and encrypted", _KEYS),
    _scenario("2.2.2", "X509", "AsymmetricProtectTokens",
              "Both certificates, with token protection", _KEYS),
    _scenario("2.2.3", "X509", "SymmetricSignEncrypt",
              "Anonymous client, derived keys", _SERVICE, symmetric=True),
    _scenario("2.2.4", "X509", "SymmetricEndorsing",
              "Derived keys, endorsed by a certificate", _KEYS, symmetric=True),
    _scenario("2.3.1.1", "Saml", "Bearer", "SAML 1.1 bearer", "", saml=("1.1", _BEARER)),
    _scenario("2.3.1.2", "Saml", "TLSSenderVouches", "SAML 1.1 sender-vouches over mutual TLS",
              "", over="mutual-tls", saml=("1.1", _VOUCHED)),
    _scenario("2.3.1.3", "Saml", "TLSHOKSignedEndorsing", "SAML 1.1 holder-of-key over mutual TLS",
              "key", over="mutual-tls", saml=("1.1", _HOLDER)),
    _scenario("2.3.1.4", "Saml", "AsymmetricSigned", "SAML 1.1 sender-vouches, signed",
              _KEYS, saml=("1.1", _VOUCHED)),
    _scenario("2.3.1.5", "Saml", "AsymmetricInitiator", "SAML 1.1 holder-of-key, signed",
              _KEYS, saml=("1.1", _HOLDER)),
    _scenario("2.3.2.1", "Saml", "AsymmetricSaml2Bearer", "SAML 2.0 bearer beside a signature",
              _KEYS, saml=("2.0", _BEARER)),
    _scenario("2.3.2.2", "Saml", "TLSSenderVouchesSaml2", "SAML 2.0 sender-vouches over mutual TLS",
              "", over="mutual-tls", saml=("2.0", _VOUCHED)),
    _scenario("2.3.2.3", "Saml", "TLSHOKSignedEndorsingSaml2",
              "SAML 2.0 holder-of-key over mutual TLS",
              "key", over="mutual-tls", saml=("2.0", _HOLDER)),
    _scenario("2.3.2.4", "Saml", "SymmetricSV", "SAML 1.1 sender-vouches under a symmetric key",
              _KEYS, saml=("1.1", _VOUCHED), symmetric=True),
    _scenario("2.3.2.5", "Saml", "SymmetricIssuedToken", "Issued token with a symmetric proof key",
              f"{_SERVICE} sts", symmetric=True),
    _scenario("2.4.1", "SecConv", "SecureConversation",
              "Secure conversation, opened with both certificates", _KEYS, symmetric=True),
)
# fmt: on
