"""Message security as a value, after WS-SecurityPolicy.

The same policy tells one end how to seal a message and the other what to check.
"""

import hashlib
from dataclasses import KW_ONLY, dataclass, fields, is_dataclass, replace
from enum import Enum, IntEnum, auto
from functools import cached_property
from typing import Literal, get_args

from wsf.errors import ConfigError
from wsf.message.policy_parts import EVERYTHING, NOTHING, Algorithms, Parts, XPath
from wsf.message.policy_tokens import (
    AnyToken,
    Conversation,
    EphemeralKey,
    IssuedToken,
    PasswordToken,
    TlsToken,
    X509Token,
)

_BY_ISSUER_SERIAL, _STRONG = X509Token("issuer-serial"), Algorithms()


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


@dataclass(frozen=True, slots=True)
class Supporting:
    """A token that the message carries, and what is done with it."""

    token: AnyToken
    _: KW_ONLY
    signed: bool | Literal["or-anonymous"] = False
    """The message's signature covers it. With "or-anonymous", one that does not names no sender."""
    encrypted: bool = False
    endorsing: bool = False
    """Its own key signs the message's signature or, if there is none, the Timestamp."""
    parts: Parts = NOTHING
    """What else its own key signs."""
    optional: bool = False

    def __post_init__(self) -> None:
        if self.endorsing and isinstance(self.token, PasswordToken | TlsToken | EphemeralKey):
            raise ConfigError(f"a {type(self.token).__name__} has no key to endorse with")


@dataclass(frozen=True, kw_only=True)
class Protection:
    """The security of one message."""

    timestamp: When = When.NEVER
    tokens: tuple[Supporting, ...] = ()
    signer: AnyToken | None = None
    """Whose key signs the message. With None, a signature that comes all the same must hold."""
    signed: Parts = NOTHING
    """What that signature covers, besides the Timestamp and the signed tokens."""
    signs_timestamp: bool = True
    protects_tokens: bool = False
    """Each signature covers the token that holds its own key."""
    str_transform: bool = False
    """Tokens are signed by way of their references."""
    body_id: Literal["wsu:Id", "id"] = "wsu:Id"
    recipient: AnyToken = _BY_ISSUER_SERIAL
    """Whose key encrypts."""
    encrypted: Parts = NOTHING
    encrypts_signatures: bool = False
    encrypt_before_signing: bool = False
    confirms_signatures: bool = False
    """For an answer: it repeats the values of its request's signatures."""
    required: Parts = NOTHING
    """Headers and elements that must be there."""
    layout: Literal["strict", "lax", "timestamp-first", "timestamp-last"] = "lax"
    algorithms: Algorithms = _STRONG
    is_minimum: bool = False
    """A sender may also sign, encrypt the Body or add a Timestamp, and is answered in kind."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "tokens", tuple(self.tokens))  # a list would make us unhashable
        keys = [each for each in (self.signer, self.recipient) if isinstance(each, IssuedToken)]
        if keys and self.role_of(IssuedToken) is None:
            object.__setattr__(self, "tokens", (*self.tokens, Supporting(keys[0])))
        if isinstance(self.signer, PasswordToken):
            raise ConfigError("signer: a PasswordToken has no key to sign with")
        if isinstance(self.recipient, PasswordToken | TlsToken):
            raise ConfigError(
                f"recipient: a {type(self.recipient).__name__} has no key to encrypt for"
            )
        if self.endorsers and not self.is_signed and self.timestamp is When.NEVER:
            raise ConfigError("with no `signer`, an endorsing token needs a Timestamp to sign")

    @cached_property
    def is_signed(self) -> bool:
        return self.signer is not None and not isinstance(self.signer, TlsToken)

    @cached_property
    def endorsers(self) -> tuple[Supporting, ...]:
        return tuple(each for each in self.tokens if each.endorsing)

    @cached_property
    def signed_parts(self) -> tuple[Parts, ...]:
        """What each signature covers, in the order of `signing_tokens`."""
        own = (self.signed,) if self.is_signed else ()
        return (*own, *(each.parts for each in self.endorsers))

    @cached_property
    def signed_elements(self) -> tuple[XPath, ...]:
        wanted = (self.signed, *(each.parts for each in self.endorsers))
        return tuple(xpath for parts in wanted for xpath in parts.elements)

    @cached_property
    def has_xpaths(self) -> bool:
        return any(each.elements or each.contents for each in (self.encrypted, *self.signed_parts))

    @cached_property
    def encrypts(self) -> bool:
        hides_tokens = self.encrypts_signatures or any(each.encrypted for each in self.tokens)
        return hides_tokens or bool(self.encrypted)

    @property
    def encrypts_attachments(self) -> bool:
        """Whoever asks for encryption without naming parts means all of the content."""
        return bool(self.encrypted.attachments or (self.is_minimum and self.encrypted.body))

    @cached_property
    def signing_tokens(self) -> tuple[AnyToken, ...]:
        """The token of each signature, the message's own first."""
        own = (self.signer,) if self.signer and self.is_signed else ()
        return (*own, *(each.token for each in self.endorsers))

    @cached_property
    def key_tokens(self) -> tuple[AnyToken, ...]:
        """Every token whose key signs or encrypts."""
        return (*self.signing_tokens, self.recipient) if self.encrypts else self.signing_tokens

    @cached_property
    def has_bearer(self) -> bool:
        """Whether a password or token names the caller, with no need of a signature."""
        bearers = [
            each for each in self.tokens if isinstance(each.token, PasswordToken | IssuedToken)
        ]
        return any(not each.optional and each.token not in self.key_tokens for each in bearers)

    def has_timestamp(self, *, is_signed: bool) -> bool:
        return self.timestamp is When.ALWAYS or (is_signed and self.timestamp is When.SIGNED)

    def role_of(self, kind: type[AnyToken]) -> Supporting | None:
        for each in self.tokens:
            if isinstance(each.token, kind):
                return each
        return None


UNPROTECTED = Protection()


@dataclass(frozen=True, kw_only=True)
class SecurityPolicy:
    """What the channel must prove, and how a request, its reply and a fault are protected.

    Give it wherever a mechanism is asked for. `name` is then the request's `mechanism`.
    """

    name: str = "urn:wsf:policy"
    channel: Peer = Peer.NULL
    request: Protection = UNPROTECTED
    reply: Protection = UNPROTECTED
    fault: Protection = UNPROTECTED
    """For a request that was admitted. A caller also takes a fault that has no protection."""

    def __post_init__(self) -> None:
        if self.conversation is None:
            return
        if self.conversation not in self.request.signing_tokens:
            raise ConfigError("a ContextToken must sign or endorse, or anyone could show it")
        if len({x.token for x in self.request.tokens if isinstance(x.token, IssuedToken)}) > 1:
            raise ConfigError("a request has one token; ask for the other in the `bootstrap`")

    @cached_property
    def conversation(self) -> "ContextToken | None":
        named = (*(each.token for each in self.request.tokens), *self.request.key_tokens)
        return next((each for each in named if isinstance(each, ContextToken)), None)

    @classmethod
    def at_least(
        cls, channel: Peer, *, signer: AnyToken | None = None, token: IssuedToken | None = None
    ) -> "SecurityPolicy":
        """Liberty's shape: a signature covers everything, and is answered with one."""
        tokens = (
            Supporting(PasswordToken(), signed=True, optional=True),
            Supporting(token or IssuedToken(), signed=True, optional=token is None),
        )
        request = Protection(
            timestamp=When.SIGNED, tokens=tokens, signer=signer, signed=EVERYTHING, is_minimum=True
        )
        reply = replace(request, signer=X509Token() if request.is_signed else None)
        return cls(channel=channel, request=request, reply=reply, fault=reply)

    def __hash__(self) -> int:
        return self._hash

    @cached_property
    def _hash(self) -> int:
        """A policy is looked up for every message."""
        return hash(tuple(getattr(self, each.name) for each in fields(self)))


@dataclass(frozen=True, kw_only=True)
class ContextToken(IssuedToken):
    """A secret that the service itself issues, to a caller who meets the `bootstrap` policy."""

    bootstrap: SecurityPolicy
    version: Conversation = "1.3"
    renews: bool = True
    cancels: bool = True
    """Whether a caller may ask for these."""
    included: bool = True
    """Whether a request carries it. If not, a request only names it."""

    def __post_init__(self) -> None:
        opening = self.bootstrap
        if self.version not in get_args(Conversation):
            raise ConfigError(f"version: choose from {', '.join(get_args(Conversation))}")
        if opening.conversation is not None:
            raise ConfigError("bootstrap: one conversation cannot open another")
        both = opening.request, opening.reply
        is_safe = all(x.is_signed and x.signed.body and x.encrypted.body for x in both)
        if opening.channel is Peer.NULL and not is_safe:
            raise ConfigError(
                "bootstrap: it carries the conversation's key, so it must use TLS, or else sign "
                "and encrypt the Body both ways"
            )
        if opening.request.is_minimum:
            object.__setattr__(self, "bootstrap", _exactly(opening))

    @cached_property
    def scope(self) -> str:
        """The same in every process for tokens that the same requests can obtain."""
        return hashlib.sha256(repr(_plain(self.bootstrap)).encode()).hexdigest()[:32]


def _exactly(minimum: SecurityPolicy) -> SecurityPolicy:
    asked = minimum.request
    roles = tuple(each for each in asked.tokens if not each.optional)
    reply = replace(minimum.reply, tokens=(), timestamp=asked.timestamp, is_minimum=False)
    request = replace(asked, tokens=roles, is_minimum=False)
    return replace(minimum, request=request, reply=reply, fault=reply)


def _plain(value: object) -> object:
    """A set's `repr` differs between processes."""
    if is_dataclass(value):
        return type(value).__name__, [_plain(getattr(value, x.name)) for x in fields(value)]
    if isinstance(value, frozenset):
        return sorted(value)
    return list(map(_plain, value)) if isinstance(value, tuple) else value
