"""samlp:NameIDPolicy."""

from dataclasses import dataclass
from typing import Self

from wsf import Element
from wsf.saml import PERSISTENT, TRANSIENT, NameID
from wsf.toolkit import SAMLP2, flag, optional_child
from wsf_services.issuing.issuer import Issuer
from wsf_services.issuing.sessions import Session

_ENCRYPTED = "urn:oasis:names:tc:SAML:2.0:nameid-format:encrypted"
UNSPECIFIED = "urn:oasis:names:tc:SAML:1.1:nameid-format:unspecified"
_OUR_CHOICE = (None, _ENCRYPTED, UNSPECIFIED)


@dataclass(frozen=True, kw_only=True)
class NamePolicy:
    format: str | None = None
    sp_name_qualifier: str | None = None
    allow_create: bool = False

    @classmethod
    def find(cls, parent: Element) -> Self:
        element = optional_child(parent, SAMLP2.tag("NameIDPolicy"))
        if element is None:
            return cls()
        return cls(
            format=element.get("Format"),
            sp_name_qualifier=element.get("SPNameQualifier"),
            allow_create=flag(element, "AllowCreate"),
        )

    @property
    def encrypted(self) -> bool:
        return self.format == _ENCRYPTED

    @property
    def is_supported(self) -> bool:
        return self.format in (PERSISTENT, TRANSIENT, *_OUR_CHOICE)

    async def name(self, issuer: Issuer, session: Session, audience: str) -> NameID | None:
        name_format = TRANSIENT if self.format == TRANSIENT else PERSISTENT
        return await issuer.name_for(session, audience, name_format, create=self.allow_create)
