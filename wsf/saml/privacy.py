"""The encrypted forms of names, attributes, resources and whole assertions."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

from wsf.errors import quoted
from wsf.keys.certificates import Certificate
from wsf.security.encryption import Decrypter, DecryptionFailed, encrypt
from wsf.xml.encryption import ENCRYPTED_DATA, ENCRYPTED_KEY
from wsf.xml.encryption_algorithms import CipherName, KeyTransportName
from wsf.xml.names import SAML2, Element, Namespace, local_name
from wsf.xml.reading import child, children
from wsf.xml.writing import serialize

Secret: TypeAlias = Literal["names", "attributes", "resource", "assertion"]


@dataclass(frozen=True, slots=True)
class Privacy:
    """What to hide from whoever carries an assertion to `recipient`."""

    recipient: Certificate | None = None
    secrets: tuple[Secret, ...] = ()
    cipher: CipherName = "aes256-gcm"
    key_transport: KeyTransportName = "rsa-oaep"

    def hides(self, secret: Secret) -> bool:
        return self.recipient is not None and secret in self.secrets

    def seal(
        self, secret: Secret, plain: Element | bytes, namespace: Namespace, name: str
    ) -> Element | None:
        """The element `name` around `plain` encrypted, or None if that is no secret."""
        if self.recipient is None or not self.hides(secret):
            return None
        # SAML 2.0 peers look for the key in the data; Liberty's schemas want it after the data.
        is_inside = namespace is SAML2
        encrypted = encrypt(
            plain if isinstance(plain, bytes) else serialize(plain),
            self.recipient,
            content=False,
            cipher=self.cipher,
            key_transport=self.key_transport,
            placement="inside" if is_inside else "beside",
        )
        return namespace.element(name, encrypted.data, None if is_inside else encrypted.key)


NO_PRIVACY = Privacy()


def unseal(wrapper: Element, decrypter: Decrypter, *tags: str) -> Element:
    """The one element that `wrapper` holds encrypted, which must have one of `tags`."""
    found = decrypter.decrypt(child(wrapper, ENCRYPTED_DATA), children(wrapper, ENCRYPTED_KEY))
    if len(found) != 1 or found[0].tag not in tags:
        names = quoted([local_name(each) for each in found])
        raise DecryptionFailed(f"{local_name(wrapper)} holds {names}, not {local_name(tags[0])}")
    return found[0]
