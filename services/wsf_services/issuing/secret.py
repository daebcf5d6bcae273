"""One random secret, from which a key is derived for each purpose."""

import hmac
import secrets

from cryptography.exceptions import InvalidTag
from cryptography.hazmat.primitives.ciphers.aead import AESGCM

from wsf import ConfigError

_LEAST_BYTES = 32
_VERSION = b"\x01"
_NONCE_BYTES = 16


class Secret:
    """The identity provider's secret of 32 or more random bytes, which protects its sessions.

    Every worker needs the same one. Changing it ends all sessions and CRAM-MD5 passwords.
    """

    def __init__(self, value: bytes) -> None:
        if len(value) < _LEAST_BYTES:
            raise ConfigError(f"the secret must be at least {_LEAST_BYTES} random bytes")
        self._value = value

    def derive(self, purpose: str) -> bytes:
        """Return a 32-byte key that is different for each purpose."""
        return hmac.digest(self._value, purpose.encode(errors="replace"), "sha256")

    def seal(self, purpose: str, data: bytes) -> bytes:
        """Encrypt and authenticate `data`, so that it opens only for the same purpose."""
        nonce = secrets.token_bytes(_NONCE_BYTES)
        return _VERSION + nonce + self._cipher(purpose, nonce).encrypt(nonce[:12], data, _VERSION)

    def open(self, purpose: str, sealed: bytes) -> bytes | None:
        """Return the data that `seal` was given, or None if it was not sealed for this purpose."""
        version, nonce, data = sealed[:1], sealed[1 : 1 + _NONCE_BYTES], sealed[1 + _NONCE_BYTES :]
        try:
            return self._cipher(purpose, nonce).decrypt(nonce[:12], data, version)
        except (InvalidTag, ValueError):
            return None

    def _cipher(self, purpose: str, nonce: bytes) -> AESGCM:
        """A key for each value, so that there is no limit on how many are sealed."""
        return AESGCM(self.derive(f"key {nonce.hex()} for {purpose}"))
