"""The two ways to encrypt and authenticate a ticket's body."""

import hmac
import secrets
from typing import ClassVar, Literal, Protocol, TypeAlias

from cryptography.exceptions import InvalidTag
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.ciphers import Cipher, algorithms, modes
from cryptography.hazmat.primitives.ciphers.aead import AESSIV
from cryptography.hazmat.primitives.kdf.hkdf import HKDF

SuiteName: TypeAlias = Literal["aes-siv", "aes-ctr-hmac-sha1"]


class Suite(Protocol):
    """`context` is authenticated, but not carried."""

    number: ClassVar[int]

    def __init__(self, secret: bytes) -> None: ...

    def seal(self, plain: bytes, context: bytes) -> tuple[bytes, bytes]:
        """The body and the checksum."""
        ...

    def open(self, body: bytes, checksum: bytes, context: bytes) -> bytes | None: ...


class AesCtrHmacSha1:
    """The draft's own suite, as encrypt-then-MAC."""

    number: ClassVar[int] = 0
    _NONCE_BYTES = 12

    def __init__(self, secret: bytes) -> None:
        derived = _derive(secret, self.number)
        self._cipher, self._mac_key = algorithms.AES(derived[:32]), derived[32:]

    def seal(self, plain: bytes, context: bytes) -> tuple[bytes, bytes]:
        nonce = secrets.token_bytes(self._NONCE_BYTES)
        body = nonce + self._apply_key_stream(nonce, plain)
        return body, self._checksum(body, context)

    def open(self, body: bytes, checksum: bytes, context: bytes) -> bytes | None:
        is_authentic = hmac.compare_digest(checksum, self._checksum(body, context))
        if not is_authentic or len(body) < self._NONCE_BYTES:
            return None
        return self._apply_key_stream(body[: self._NONCE_BYTES], body[self._NONCE_BYTES :])

    def _checksum(self, body: bytes, context: bytes) -> bytes:
        return hmac.digest(self._mac_key, context + body, "sha1")

    def _apply_key_stream(self, nonce: bytes, data: bytes) -> bytes:
        return Cipher(self._cipher, modes.CTR(nonce + bytes(4))).encryptor().update(data)


class AesSiv:
    """RFC 5297. A repeated nonce does no harm; it is there to make equal tickets differ."""

    number: ClassVar[int] = 1
    _NONCE_BYTES = 4
    _CHECKSUM_BYTES = 16

    def __init__(self, secret: bytes) -> None:
        self._cipher = AESSIV(_derive(secret, self.number))

    def seal(self, plain: bytes, context: bytes) -> tuple[bytes, bytes]:
        nonce = secrets.token_bytes(self._NONCE_BYTES)
        sealed = self._cipher.encrypt(plain, [context, nonce])
        return nonce + sealed[self._CHECKSUM_BYTES :], sealed[: self._CHECKSUM_BYTES]

    def open(self, body: bytes, checksum: bytes, context: bytes) -> bytes | None:
        nonce, encrypted = body[: self._NONCE_BYTES], body[self._NONCE_BYTES :]
        # Otherwise bytes could move between the two fields, and make a used ticket look new.
        if len(checksum) != self._CHECKSUM_BYTES or not encrypted:
            return None
        try:
            return self._cipher.decrypt(checksum + encrypted, [context, nonce])
        except InvalidTag:
            return None


SUITES: dict[SuiteName, type[Suite]] = {"aes-siv": AesSiv, "aes-ctr-hmac-sha1": AesCtrHmacSha1}


def _derive(secret: bytes, suite: int) -> bytes:
    return HKDF(hashes.SHA256(), 64, None, b"wsf ticket 0 suite %d" % suite).derive(secret)
