"""Seals a context for the store, under a key that every worker can derive and the store cannot."""

import hashlib
import hmac
import secrets
from weakref import WeakKeyDictionary

from anyio import to_thread
from cryptography.exceptions import InvalidTag
from cryptography.hazmat.primitives.asymmetric.padding import PKCS1v15
from cryptography.hazmat.primitives.ciphers.aead import AESGCM
from cryptography.hazmat.primitives.hashes import SHA256

from wsf.errors import ConfigError
from wsf.keys.pairs import KeyPair
from wsf.stores import MemoryStore
from wsf.trust.provider import Provider
from wsf.xml.private_keys import ExternalKey

_VERSION = b"\x01"
_NONCE_BYTES = 12
_LABEL = b"wsf: the seal of security contexts"
_roots: WeakKeyDictionary[Provider, tuple[KeyPair | None, bytes]] = WeakKeyDictionary()


class Seal:
    """For one entry. Under another name it does not open."""

    def __init__(self, root: bytes, name: str) -> None:
        self._key = hmac.digest(root, name.encode(), "sha256")

    def close(self, data: bytes) -> bytes:
        nonce = secrets.token_bytes(_NONCE_BYTES)
        return _VERSION + nonce + AESGCM(self._key).encrypt(nonce, data, _VERSION)

    def open(self, sealed: bytes) -> bytes | None:
        version, nonce, data = sealed[:1], sealed[1 : 1 + _NONCE_BYTES], sealed[1 + _NONCE_BYTES :]
        try:
            return AESGCM(self._key).decrypt(nonce, data, version)
        except (InvalidTag, ValueError):
            return None


def sealing_key(provider: Provider) -> KeyPair | None:
    """None if the store is in this process, and the provider has no key at all."""
    for key in (provider.key, *provider.decryption_keys, provider.tls_key):
        if key is not None and not isinstance(key.private_key, ExternalKey):
            return key
        if key is not None and key is provider.key and key.certificate.is_rsa:
            return key
    if not isinstance(provider.store, MemoryStore):
        raise ConfigError(
            "conversations are sealed in the store; give the provider a `key` or a `tls_key`, "
            "which must be RSA if it is external"
        )
    return None


async def root_of(provider: Provider) -> bytes:
    key, known = sealing_key(provider), _roots.get(provider)
    if known is not None and known[0] is key:
        return known[1]
    if key is None:
        material = b""
    elif isinstance(key.private_key, ExternalKey):
        # This kind of signature is the same every time, and we never show it to anyone.
        material = await to_thread.run_sync(key.private_key.sign, _LABEL, PKCS1v15(), SHA256())
    else:
        material = key.private_pem()
    _roots[provider] = key, hashlib.sha256(_LABEL + material).digest()
    return _roots[provider][1]
