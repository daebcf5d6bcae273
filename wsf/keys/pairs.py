"""Our own keys."""

from dataclasses import dataclass, field
from typing import Any, Self

from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric import ec, rsa

from wsf.errors import ConfigError
from wsf.keys.certificates import Certificate, UntrustedKey, key_id, strong_key
from wsf.keys.key_files import Certificates, Source, load_certificates, load_private_key, name_of
from wsf.xml.private_keys import ExternalKey, PrivateKey, is_in_memory


@dataclass(frozen=True, eq=False, init=False)
class KeyPair:
    """A private key, its certificate, and the certificates above that one.

    The key is one of `cryptography`, or any object that has the same `sign` or `decrypt`, such as
    a key in an HSM. That object is called from worker threads, several at a time.
    """

    private_key: PrivateKey = field(repr=False)
    """The private key, which signs and decrypts."""
    certificate: Certificate
    """The certificate of that key."""
    chain: tuple[Certificate, ...] = ()
    """The certificates of the CAs above it, if there are any."""

    def __init__(
        self, private_key: Any, certificate: Certificate, chain: tuple[Certificate, ...] = ()
    ) -> None:
        try:
            if not (is_in_memory(private_key) or isinstance(private_key, ExternalKey)):
                private_key = ExternalKey(private_key, certificate.public_key)
            public_key = strong_key(private_key.public_key())
        except UntrustedKey as error:
            raise ConfigError(f"{certificate}: {error}") from error
        vars(self).update(private_key=private_key, certificate=certificate, chain=chain)
        if key_id(public_key) != self.certificate.key_id:
            raise ConfigError(f"the certificate {self.certificate} is for another key")

    @classmethod
    def load(
        cls, key: Source, cert: Certificates = (), *, password: str | bytes | None = None
    ) -> Self:
        """Read a PEM, DER or PKCS#12 key. `cert` is needed unless the same file holds it."""
        private_key, bundled = load_private_key(key, password)
        if not isinstance(private_key, rsa.RSAPrivateKey | ec.EllipticCurvePrivateKey):
            raise ConfigError(f"{name_of(key)} is neither RSA nor ECDSA; use a key that is")
        certificates = load_certificates(cert) or bundled
        if not certificates:
            raise ConfigError(f"{name_of(key)} holds no certificate; name its file with `cert`")
        wanted = key_id(private_key.public_key())
        own = next((each for each in certificates if each.key_id == wanted), None)
        if own is None:
            raise ConfigError(
                f"the certificate {certificates[0]} is not for the key in {name_of(key)}; "
                "name the certificate that was issued for this key"
            )
        return cls(private_key, own, _chain_above(own, certificates))

    def private_pem(self, password: bytes | None = None) -> bytes:
        """Return the private key as PKCS#8 PEM, encrypted if you give a `password`."""
        if isinstance(self.private_key, ExternalKey):
            raise ConfigError(f"the key of {self.certificate} is external, so we cannot export it")
        return self.private_key.private_bytes(
            serialization.Encoding.PEM,
            serialization.PrivateFormat.PKCS8,
            serialization.BestAvailableEncryption(password)
            if password
            else serialization.NoEncryption(),
        )


def _chain_above(leaf: Certificate, pool: tuple[Certificate, ...]) -> tuple[Certificate, ...]:
    """Files list a chain in any order; TLS needs each certificate followed by its issuer."""
    by_subject = {each.subject: each for each in pool if each != leaf}
    chain = [leaf]
    while issuer := by_subject.pop(chain[-1].issuer, None):
        chain.append(issuer)
    return tuple(chain[1:])
