"""What a verified token establishes."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from types import MappingProxyType

from wsf.security.certificates import Certificate
from wsf.xml.algorithms import PublicKey


@dataclass(frozen=True, slots=True, kw_only=True)
class Holder:
    """A key whose holder may present a token, and the provider ID that the issuer gave it."""

    key: PublicKey
    certificate: Certificate | None = None
    name: str | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class Identity:
    invoker: str | None = None
    """On whose behalf the call is made. A name is unique only within its `issuer`."""
    issuer: str | None = None
    attributes: Mapping[str, tuple[str, ...]] = field(
        default_factory=lambda: MappingProxyType({}), repr=False
    )
    holders: tuple[Holder, ...] = ()
    """If there are any, the message is refused unless its sender proves one of these keys."""


NOBODY = Identity()
