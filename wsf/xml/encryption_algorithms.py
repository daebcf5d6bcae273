"""The ciphers and key transports that we know. Anything else is refused.

xmlsec decrypts. It is given only a key and an element that we built, so it has nothing to fetch and
no key to choose. cryptography encrypts, and transports the keys: xmlsec would need our private keys
exported into a key manager, and cannot go on with a random key after a bad RSA 1.5 block.
"""

import secrets
from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass
from functools import cache
from importlib import import_module
from typing import Any, Literal, TypeAlias

from cryptography.hazmat.decrepit.ciphers.algorithms import TripleDES
from cryptography.hazmat.primitives import ciphers
from cryptography.hazmat.primitives.asymmetric import padding, rsa
from cryptography.hazmat.primitives.ciphers import algorithms, modes
from cryptography.hazmat.primitives.ciphers.aead import AESGCM
from cryptography.hazmat.primitives.padding import PKCS7

from wsf.errors import ConfigError, WsfError
from wsf.xml.algorithms import SHA1, SHA256, Digest
from wsf.xml.names import XENC, XENC11, Element
from wsf.xml.private_keys import RsaKey
from wsf.xml.writing import base64_text

CipherName: TypeAlias = Literal[
    "aes128-gcm",
    "aes192-gcm",
    "aes256-gcm",
    "aes128-cbc",
    "aes192-cbc",
    "aes256-cbc",
    "tripledes-cbc",
]
KeyTransportName: TypeAlias = Literal["rsa-oaep", "rsa-oaep-sha256", "rsa-oaep-11", "rsa-1.5"]

RSA_OAEP_MGF1P = f"{XENC.uri}rsa-oaep-mgf1p"
RSA_OAEP_11 = f"{XENC11.uri}rsa-oaep"
RSA_1_5 = f"{XENC.uri}rsa-1_5"
_GCM_IV_BYTES = 12


class DecryptionFailed(WsfError):
    """Something could not be decrypted.

    The message is for our log only, since a sender who can tell causes apart can read plaintext.
    """


class Cipher:
    """Each exists once, in `CIPHERS`."""

    def __init__(self, name: CipherName, key_bytes: int) -> None:
        self.name, self.key_bytes = name, key_bytes
        self.is_aes, self.is_cbc = name.startswith("aes"), name.endswith("-cbc")
        self.uri = (XENC.uri if self.is_cbc else XENC11.uri) + name

    def new_key(self) -> bytes:
        return secrets.token_bytes(self.key_bytes)

    def encrypt(self, key: bytes, plaintext: bytes) -> str:
        """Return the text of a CipherValue."""
        if self.is_cbc:
            return base64_text(self._encrypt_cbc(key, plaintext))
        iv = secrets.token_bytes(_GCM_IV_BYTES)
        return base64_text(iv + AESGCM(key).encrypt(iv, plaintext, None))

    def decrypt(self, key: bytes, cipher_value: str) -> bytes:
        xmlsec = _xmlsec()
        kind = xmlsec.constants.KeyDataAes if self.is_aes else xmlsec.constants.KeyDataDes
        data = copy(_empty_data(self.uri))
        data[1][0].text = cipher_value
        try:
            context = xmlsec.EncryptionContext()
            context.key = xmlsec.Key.from_binary_data(kind, key)
            # With no Type on the element, xmlsec returns bytes and leaves the parsing to us.
            return bytes(context.decrypt(data))
        except xmlsec.Error:
            raise DecryptionFailed(
                f"the {self.name} ciphertext was changed, or was made with another key"
            ) from None

    def _encrypt_cbc(self, key: bytes, plaintext: bytes) -> bytes:
        """The standard lets the padding be random, which gSOAP refuses. Everyone reads PKCS#7."""
        algorithm = algorithms.AES(key) if self.is_aes else TripleDES(key)
        iv = secrets.token_bytes(algorithm.block_size // 8)
        padder = PKCS7(algorithm.block_size).padder()
        padded = padder.update(plaintext) + padder.finalize()
        encryptor = ciphers.Cipher(algorithm, modes.CBC(iv)).encryptor()
        return iv + encryptor.update(padded) + encryptor.finalize()


@cache
def _empty_data(algorithm: str) -> Element:
    return XENC.element(
        "EncryptedData",
        XENC.element("EncryptionMethod", Algorithm=algorithm),
        XENC.element("CipherData", XENC.element("CipherValue")),
    )


CIPHERS = {
    cipher.name: cipher
    for cipher in (
        Cipher("aes128-gcm", 16),
        Cipher("aes192-gcm", 24),
        Cipher("aes256-gcm", 32),
        Cipher("aes128-cbc", 16),
        Cipher("aes192-cbc", 24),
        Cipher("aes256-cbc", 32),
        Cipher("tripledes-cbc", 24),
    )
}


@dataclass(frozen=True, slots=True)
class KeyTransport:
    """OAEP does not rest on collision resistance, so SHA-1 in it needs no allowance."""

    uri: str
    digest: Digest = SHA1
    mask_digest: Digest = SHA1
    label: bytes | None = None

    def wrap(self, recipient: rsa.RSAPublicKey, key: bytes) -> bytes:
        return recipient.encrypt(key, self._padding())

    def unwrap(self, own: RsaKey, wrapped: bytes, sizes: Sequence[int]) -> bytes:
        decoy = secrets.token_bytes(sizes[-1])
        try:
            key = own.decrypt(wrapped, self._padding())
        except ValueError:
            key = b""
        if self.uri == RSA_1_5:
            # Stopping here would tell the sender that the padding was bad (Bleichenbacher).
            return key if len(key) in sizes else decoy
        if not key:
            raise DecryptionFailed("the EncryptedKey was changed, or was made for another key")
        if len(key) not in sizes:
            raise DecryptionFailed(f"a key of {len(key)} bytes does not fit its algorithm")
        return key

    def _padding(self) -> padding.AsymmetricPadding:
        if self.uri == RSA_1_5:
            return padding.PKCS1v15()
        return padding.OAEP(padding.MGF1(self.mask_digest.hash), self.digest.hash, self.label)


KEY_TRANSPORTS: dict[KeyTransportName, KeyTransport] = {
    "rsa-oaep": KeyTransport(RSA_OAEP_MGF1P),  # the one that every peer reads
    "rsa-oaep-sha256": KeyTransport(RSA_OAEP_MGF1P, SHA256),
    "rsa-oaep-11": KeyTransport(RSA_OAEP_11, SHA256, SHA256),
    "rsa-1.5": KeyTransport(RSA_1_5),
}


@cache
def _xmlsec() -> Any:
    try:
        return import_module("xmlsec")
    except Exception as error:  # for a mismatch it raises a class of its own, not ImportError
        raise ConfigError(
            f"XML Encryption needs the xmlsec package, which did not load ({error}). lxml and "
            "xmlsec must be built on the same libxml2: reinstall both from wheels, or both from "
            "source with `pip install --force-reinstall --no-binary lxml,xmlsec lxml xmlsec`"
        ) from error
