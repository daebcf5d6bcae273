"""XML Encryption's ciphers for content too large for memory: the IV, the ciphertext, any tag."""

import secrets
from collections.abc import Iterable, Iterator
from itertools import chain

from cryptography.exceptions import InvalidTag
from cryptography.hazmat.decrepit.ciphers.algorithms import TripleDES
from cryptography.hazmat.primitives import ciphers
from cryptography.hazmat.primitives.ciphers import algorithms, modes
from cryptography.hazmat.primitives.padding import PKCS7

from wsf.xml.encryption_algorithms import Cipher, DecryptionFailed

_NONCE_BYTES, _TAG_BYTES = 12, 16


def encrypt_stream(cipher: Cipher, key: bytes, plaintext: Iterable[bytes]) -> Iterator[bytes]:
    algorithm = _algorithm(cipher, key)
    yield (iv := secrets.token_bytes(_iv_bytes(cipher, algorithm)))
    if cipher.is_cbc:
        padder = PKCS7(algorithm.block_size).padder()
        blocks = ciphers.Cipher(algorithm, modes.CBC(iv)).encryptor()
        yield from (blocks.update(padder.update(chunk)) for chunk in plaintext)
        yield blocks.update(padder.finalize()) + blocks.finalize()
    else:
        counter = ciphers.Cipher(algorithm, modes.GCM(iv)).encryptor()
        yield from map(counter.update, plaintext)
        yield counter.finalize() + counter.tag


def decrypt_stream(cipher: Cipher, key: bytes, ciphertext: Iterable[bytes]) -> Iterator[bytes]:
    """What it yields is worth nothing until it has ended without `DecryptionFailed`."""
    algorithm, chunks, start = _algorithm(cipher, key), iter(ciphertext), b""
    size = _iv_bytes(cipher, algorithm)
    while len(start) < size and (chunk := next(chunks, None)) is not None:
        start += chunk
    decrypt = _decrypt_cbc if cipher.is_cbc else _decrypt_gcm
    try:
        if len(start) < size:
            raise InvalidTag
        yield from decrypt(algorithm, start[:size], chain([start[size:]], chunks))
    except (InvalidTag, ValueError):
        raise DecryptionFailed(
            f"the {cipher.name} ciphertext was changed, or was made with another key"
        ) from None


_Algorithm = algorithms.AES | TripleDES


def _decrypt_gcm(algorithm: _Algorithm, iv: bytes, chunks: Iterable[bytes]) -> Iterator[bytes]:
    decryptor, last = ciphers.Cipher(algorithm, modes.GCM(iv)).decryptor(), b""
    for chunk in chunks:
        data = last + chunk
        yield decryptor.update(data[:-_TAG_BYTES])
        last = data[-_TAG_BYTES:]
    yield decryptor.finalize_with_tag(last)


def _decrypt_cbc(algorithm: _Algorithm, iv: bytes, chunks: Iterable[bytes]) -> Iterator[bytes]:
    decryptor, last = ciphers.Cipher(algorithm, modes.CBC(iv)).decryptor(), b""
    for chunk in chunks:
        data = last + decryptor.update(chunk)
        yield data[: -len(iv)]
        last = data[-len(iv) :]
    last += decryptor.finalize()
    # Only the last byte of the padding is defined, and Java fills the rest at random.
    if not last or not 1 <= last[-1] <= len(iv):
        raise InvalidTag
    yield last[: -last[-1]]


def _algorithm(cipher: Cipher, key: bytes) -> _Algorithm:
    return algorithms.AES(key) if cipher.name.startswith("aes") else TripleDES(key)


def _iv_bytes(cipher: Cipher, algorithm: _Algorithm) -> int:
    return algorithm.block_size // 8 if cipher.is_cbc else _NONCE_BYTES
