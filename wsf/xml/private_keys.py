"""Our private keys, which may stay in an HSM or a key service."""

import logging
from typing import Any, TypeAlias, TypeGuard

from cryptography.hazmat.primitives.asymmetric import ec, padding, rsa

from wsf.errors import ConfigError
from wsf.xml.effort import leave_loop

_log = logging.getLogger("wsf")


class ExternalKey:
    """Holds any object with the `sign` and, if it decrypts, the `decrypt` of a `cryptography` key.

    Those may wait for a device or a network, so they are kept off the event loop. The public half
    is asked for only once.
    """

    def __init__(
        self, device: Any, certified: rsa.RSAPublicKey | ec.EllipticCurvePublicKey
    ) -> None:
        if not any(callable(getattr(device, name, None)) for name in ("sign", "decrypt")):
            raise ConfigError(
                f"a {type(device).__name__} is no private key: it has neither `sign` nor "
                "`decrypt`; to read a file or PEM, use `KeyPair.load`"
            )
        self.device = device
        self._public_key = device.public_key() if hasattr(device, "public_key") else certified

    def public_key(self) -> rsa.RSAPublicKey | ec.EllipticCurvePublicKey:
        return self._public_key

    def sign(self, data: bytes, *how: object) -> bytes:
        leave_loop()
        return bytes(self.device.sign(data, *how))

    def decrypt(self, ciphertext: bytes, scheme: padding.AsymmetricPadding) -> bytes:
        leave_loop()
        try:
            return bytes(self.device.decrypt(ciphertext, scheme))
        except Exception as error:
            # Each library has its own error for bad padding, and no sender may tell it apart.
            _log.warning("the external key did not decrypt: %s: %s", type(error).__name__, error)
            raise ValueError("decryption failed") from error


PrivateKey: TypeAlias = rsa.RSAPrivateKey | ec.EllipticCurvePrivateKey | ExternalKey
RsaKey: TypeAlias = rsa.RSAPrivateKey | ExternalKey


def is_in_memory(key: object) -> bool:
    """Not by `isinstance`, since a key in an HSM may well be a subclass."""
    return type(key).__module__.startswith("cryptography.")


def is_rsa(key: PrivateKey) -> TypeGuard[RsaKey]:
    if isinstance(key, ExternalKey):
        return isinstance(key.public_key(), rsa.RSAPublicKey)
    return isinstance(key, rsa.RSAPrivateKey)
