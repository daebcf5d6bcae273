"""Algorithm suites, by the names that WS-SecurityPolicy and Apache CXF give them."""

from itertools import product

from wsf.message.policy_parts import Algorithms
from wsf.xml.algorithms import DigestName
from wsf.xml.encryption_algorithms import CipherName, KeyTransportName

_CIPHERS: dict[str, CipherName] = {
    "Basic256": "aes256-cbc",
    "Basic192": "aes192-cbc",
    "Basic128": "aes128-cbc",
    "TripleDes": "tripledes-cbc",
    "Basic256GCM": "aes256-gcm",
    "Basic192GCM": "aes192-gcm",
    "Basic128GCM": "aes128-gcm",
}
_DIGESTS: dict[str, DigestName] = {"": "sha1", "Sha256": "sha256"}
_KEY_TRANSPORTS: dict[str, KeyTransportName] = {"": "rsa-oaep", "Rsa15": "rsa-1.5"}

SUITES = {
    "".join(name): Algorithms(
        cipher=_CIPHERS[name[0]], digest=_DIGESTS[name[1]], key_transport=_KEY_TRANSPORTS[name[2]]
    )
    for name in product(_CIPHERS, _DIGESTS, _KEY_TRANSPORTS)
}
"""As WCF reads them: the signature has the suite's digest. In the standard it always has SHA-1."""
