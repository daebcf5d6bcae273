"""Message security as a value, after WS-SecurityPolicy.

The same policy tells one end how to seal a message and the other what to check.
"""

from dataclasses import KW_ONLY, dataclass, fields, replace
from enum import Enum, IntEnum, auto
from functools import cached_property
from typing import Literal, TypeAlias

from wsf.keys.token_references import KeyReferenceStyle
from wsf.trust.allowances import Allow
from wsf.xml.algorithms import DigestName
from wsf.xml.encryption_algorithms import CipherName, KeyTransportName


class Peer(IntEnum):
    """What the channel proves. Each level includes those below it."""

    NULL = 0
    TLS = 1
    CLIENT_TLS = 2


class When(Enum):
    """When a message has a Timestamp."""

    NEVER = auto()
    SIGNED = auto()
    ALWAYS = auto()


@dataclass(frozen=True, slots=True, kw_only=True)
class Parts:
    """Which parts of a message are signed, or encrypted."""

    body: bool | Literal["content"] = False
    """With "content", a signature over the Body's one child will do."""
    headers: Literal["all"] | tuple[()] = ()
    """With "all", we sign every header, and demand it of each one that we act on."""

    def __bool__(self) -> bool:
        return bool(self.body or self.headers)


NOTHING, BODY, EVERYTHING = Parts(), Parts(body=True), Parts(body=True, headers="all")


@dataclass(frozen=True, slots=True)
class X509Token:
    """A certificate. With the `reference` "token", it travels in the message."""

    reference: KeyReferenceStyle = "token"


@dataclass(frozen=True, slots=True)
class TlsToken:
    """The TLS client's key, which stands in for a signature."""


@dataclass(frozen=True, slots=True)
class PasswordToken:
    """The endpoint's `username`."""


@dataclass(frozen=True, slots=True)
class IssuedToken:
    """The endpoint's `token`: an assertion, or a token of the application's own."""

    bearer: bool = False


AnyToken: TypeAlias = X509Token | TlsToken | PasswordToken | IssuedToken


@dataclass(frozen=True, slots=True)
class Supporting:
    """A token that the message carries."""

    token: AnyToken
    _: KW_ONLY
    signed: bool = False
    """The message's signature, if it has one, covers the token."""
    optional: bool = False


@dataclass(frozen=True, slots=True, kw_only=True)
class Algorithms:
    """What we write with. We read these and any that are strong."""

    digest: DigestName = "sha256"
    cipher: CipherName = "aes256-gcm"
    key_transport: KeyTransportName = "rsa-oaep"
    weak: frozenset[Allow] = frozenset()
    """The weak ones that we read as well."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Protection:
    """The security of one message."""

    timestamp: When = When.NEVER
    tokens: tuple[Supporting, ...] = ()
    signer: AnyToken | None = None
    """Whose key must sign. With None, a signature that comes all the same must still hold."""
    signed: Parts = NOTHING
    """What a signature covers, besides the Timestamp and the signed tokens."""
    signs_certificate: bool = False
    str_transform: bool = False
    """Tokens are signed by way of their references."""
    body_id: Literal["wsu:Id", "id"] = "wsu:Id"
    encrypted: Parts = NOTHING
    encrypt_before_signing: bool = False
    algorithms: Algorithms = Algorithms()

    @property
    def is_signed(self) -> bool:
        return self.signer is not None and type(self.signer) is not TlsToken

    def has_timestamp(self, *, is_signed: bool) -> bool:
        return self.timestamp is When.ALWAYS or (is_signed and self.timestamp is When.SIGNED)

    def role_of(self, kind: type[AnyToken]) -> Supporting | None:
        return next((each for each in self.tokens if type(each.token) is kind), None)


UNPROTECTED = Protection()


@dataclass(frozen=True, kw_only=True)
class SecurityPolicy:
    """What the channel must prove, and how a request, its reply and a fault are protected."""

    channel: Peer = Peer.NULL
    request: Protection = UNPROTECTED
    reply: Protection = UNPROTECTED
    fault: Protection = UNPROTECTED
    """For a request that was admitted. A caller also takes a fault that has no protection."""

    @classmethod
    def at_least(
        cls, channel: Peer, *, signer: AnyToken | None = None, token: IssuedToken | None = None
    ) -> "SecurityPolicy":
        """Liberty's shape: a signature covers everything, and is answered with one."""
        tokens = (
            Supporting(PasswordToken(), signed=True, optional=True),
            Supporting(token or IssuedToken(), signed=True, optional=token is None),
        )
        request = Protection(timestamp=When.SIGNED, tokens=tokens, signer=signer, signed=EVERYTHING)
        reply = replace(request, signer=X509Token() if request.is_signed else None)
        return cls(channel=channel, request=request, reply=reply, fault=reply)

    def __hash__(self) -> int:
        return self._hash

    @cached_property
    def _hash(self) -> int:
        """A policy is looked up for every message."""
        return hash(tuple(getattr(self, each.name) for each in fields(self)))
