"""What a service remembers of a conversation: its key, and what its opening request proved."""

import json
from base64 import b64decode, b64encode
from collections.abc import Callable
from dataclasses import dataclass, field, fields, replace
from datetime import datetime
from functools import cached_property, lru_cache
from types import MappingProxyType
from typing import Any, NamedTuple, Self

from wsf.errors import quoted
from wsf.keys.certificates import Certificate, UntrustedKey
from wsf.message.identity import Holder, Identity, Signer, secret_id
from wsf.message.tokens import Token
from wsf.trust.owners import Trust
from wsf.trust.partner import KeyUse, Partner

_OF_IDENTITY = ("invoker", "issuer", "resource")


class Reliance(NamedTuple):
    """A partner's key that the opening request was believed for."""

    partner: str
    use: KeyUse
    certificate: Certificate


@dataclass(frozen=True, kw_only=True)
class Context:
    secret: bytes = field(repr=False)
    expires: datetime
    scope: str
    """That of the policy's `ContextToken`."""
    addresses: tuple[str, ...]
    """Where it was opened."""
    sender: str | None = None
    is_partner: bool = False
    """Otherwise, only a token's issuer named the sender."""
    certificate: Certificate | None = None
    """The one that signed."""
    identity: Identity
    is_asserted: bool = False
    """Whether the identity's issuer is a partner, who must keep the right to issue."""
    relied_on: tuple[Reliance, ...] = ()
    seats: tuple[str, ...] = ()
    """The entries in the store that count it against its sender."""

    @cached_property
    def identity_for(self) -> Callable[[Partner | None, Token], Identity]:
        """That of a request in this context. It is kept until the partner is configured anew."""
        return lru_cache(maxsize=1)(self._identity_for)

    def _identity_for(self, partner: Partner | None, token: Token) -> Identity:
        certificate = self.certificate
        if partner is not None and certificate is not None:
            certificate = partner.usable_copy(certificate)
        signer = Signer(secret_id(self.secret), certificate, partner)
        holder = Holder(secret=self.secret, name=self.sender, signer=signer)
        return replace(self.identity, holders=(holder,), token=token)

    def check_standing(self, trust: Trust, now: datetime) -> None:
        """Raise `UntrustedKey` if we would no longer believe the request that opened it."""
        if self.is_partner and trust.get(self.sender) is None:
            raise UntrustedKey(f"{quoted(self.sender)} is no longer a partner")
        issuer = trust.get(self.identity.issuer)
        if self.is_asserted and not (issuer and issuer.may_issue):
            raise UntrustedKey(f"{quoted(self.identity.issuer)} may no longer issue assertions")
        for name, use, certificate in self.relied_on:
            if (partner := trust.get(name)) is None:
                raise UntrustedKey(f"{quoted(name)} is no longer a partner")
            partner.check_key(certificate, use, now)

    def to_bytes(self) -> bytes:
        identity = self.identity
        values = {each.name: getattr(self, each.name) for each in fields(self)} | {
            "secret": _text(self.secret),
            "expires": self.expires.isoformat(),
            "certificate": self.certificate and _text(self.certificate.der),
            "relied_on": [
                (x.partner, x.use.name, _text(x.certificate.der)) for x in self.relied_on
            ],
            "identity": {name: getattr(identity, name) for name in _OF_IDENTITY},
            "proxy_chain": identity.proxy_chain,
            "attributes": {
                name: [each if isinstance(each, str) else [_text(each)] for each in values]
                for name, values in identity.attributes.items()
            },
        }
        return json.dumps(values).encode()

    @classmethod
    def from_bytes(cls, data: bytes) -> Self:
        """Only for what `to_bytes` wrote, as the seal has shown."""
        values: dict[str, Any] = json.loads(data)
        attributes = {
            name: tuple(each if isinstance(each, str) else b64decode(each[0]) for each in listed)
            for name, listed in values.pop("attributes").items()
        }
        identity = Identity(
            attributes=MappingProxyType(attributes),
            proxy_chain=tuple(values.pop("proxy_chain")),
            **values["identity"],
        )
        values |= {
            "secret": b64decode(values["secret"]),
            "expires": datetime.fromisoformat(values["expires"]),
            "addresses": tuple(values["addresses"]),
            "certificate": values["certificate"] and _certificate(values["certificate"]),
            "identity": identity,
            "relied_on": tuple(
                Reliance(partner, KeyUse[use], _certificate(der))
                for partner, use, der in values["relied_on"]
            ),
            "seats": tuple(values["seats"]),
        }
        return cls(**values)


def _text(data: bytes) -> str:
    return b64encode(data).decode()


def _certificate(text: str) -> Certificate:
    return Certificate.from_der(b64decode(text))
