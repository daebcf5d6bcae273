"""The wsse:Security header as it came. Nothing in it is believed yet."""

from datetime import datetime
from typing import NamedTuple

from wsf.keys.certificates import Certificate
from wsf.keys.key_info import KeyHint
from wsf.xml.names import Element
from wsf.xml.signature import Signature


class Timestamp(NamedTuple):
    element: Element
    created: datetime
    expires: datetime | None


class SecurityHeader(NamedTuple):
    element: Element | None = None
    items: tuple[Element, ...] = ()
    """Its children, with each that has been decrypted in the place of its ciphertext."""
    sealed: tuple[Element, ...] = ()
    """Those that are still encrypted."""
    timestamp: Timestamp | None = None
    signatures: tuple[Signature, ...] = ()
    """The message's own first, and then any that endorse it."""
    shown_key: KeyHint | None = None
    """A KeyInfo with no signature: the sender points to its TLS key."""
    certificates: tuple[Certificate, ...] = ()
    tokens: tuple[Element, ...] = ()
    """Every credential but certificates and passwords. An embedded one is its wsse:Embedded."""
    username: Element | None = None
    confirmations: tuple[Element, ...] = ()
    encrypted_keys: tuple[Element, ...] = ()
    encrypted_parts: tuple[str, ...] = ()
    encrypted_attachments: tuple[Element, ...] = ()
    """The EncryptedData that stands for each."""
    signed_after_encryption: bool = False

    @property
    def signature(self) -> Signature | None:
        return self.signatures[0] if self.signatures else None


NO_SECURITY = SecurityHeader()
