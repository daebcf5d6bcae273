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
    """The connection proves nothing."""
    TLS = 1
    """TLS authenticates the server."""
    CLIENT_TLS = 2
    """TLS authenticates both the server and the client."""


class When(Enum):
    """When a message has a Timestamp."""

    NEVER = auto()
    """The message has no Timestamp."""
    SIGNED = auto()
    """The message has a Timestamp if it is signed."""
    ALWAYS = auto()
    """The message always has a Timestamp."""


@dataclass(frozen=True, slots=True)
class Supporting:
    """A token that the message carries, and what is done with it."""

    token: AnyToken
    """The kind of token."""
    _: KW_ONLY
    signed: bool | Literal["or-anonymous"] = False
    """Whether the message's signature covers it.

    With "or-anonymous", a signature that leaves it out is accepted, but names no sender.
    """
    encrypted: bool = False
    """Whether the token is encrypted."""
    endorsing: bool = False
    """Its own key signs the message's signature or, if there is none, the Timestamp."""
    parts: Parts = NOTHING
    """What else its own key signs."""
    optional: bool = False
    """Whether a message may leave the token out."""

    def __post_init__(self) -> None:
        if self.endorsing and isinstance(self.token, PasswordToken | TlsToken | EphemeralKey):
            raise ConfigError(f"a {type(self.token).__name__} has no key to endorse with")


@dataclass(frozen=True, kw_only=True)
class Protection:
    """The security of one message: its Timestamp, its tokens, and what is signed and encrypted."""

    timestamp: When = When.NEVER
    """When the message has a Timestamp."""
    tokens: tuple[Supporting, ...] = ()
    """The tokens that the message carries, each with its role."""
    signer: AnyToken | None = None
    """Whose key signs the message. With None, a signature that comes all the same must hold."""
    signed: Parts = NOTHING
    """What that signature covers, besides the Timestamp and the signed tokens."""
    signs_timestamp: bool = True
    """Whether the signature must cover the Timestamp."""
    protects_tokens: bool = False
    """Each signature covers the token that holds its own key."""
    str_transform: bool = False
    """Tokens are signed by way of their references."""
    body_id: Literal["wsu:Id", "id"] = "wsu:Id"
    """The attribute that carries the ID of the signed Body."""
    recipient: AnyToken = _BY_ISSUER_SERIAL
    """The token whose key the message is encrypted for."""
    encrypted: Parts = NOTHING
    """The parts that are encrypted."""
    encrypts_signatures: bool = False
    """Whether the signatures are encrypted too."""
    encrypt_before_signing: bool = False
    """Whether encryption comes first, so that the signature covers the ciphertext."""
    confirms_signatures: bool = False
    """Whether an answer repeats the values of its request's signatures."""
    required: Parts = NOTHING
    """Headers and elements that must be there."""
    layout: Literal["strict", "lax", "timestamp-first", "timestamp-last"] = "lax"
    """The order of the elements in the Security header."""
    algorithms: Algorithms = _STRONG
    """The algorithms to sign and encrypt with."""
    is_minimum: bool = False
    """Whether a sender may also sign, encrypt the Body or add a Timestamp.

    Its reply then does too.
    """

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
        """Whether the message has an XML signature of its own."""
        return self.signer is not None and not isinstance(self.signer, TlsToken)

    @cached_property
    def endorsers(self) -> tuple[Supporting, ...]:
        """The tokens whose keys make further signatures."""
        return tuple(each for each in self.tokens if each.endorsing)

    @cached_property
    def signed_parts(self) -> tuple[Parts, ...]:
        """What each signature covers, in the order of `signing_tokens`."""
        own = (self.signed,) if self.is_signed else ()
        return (*own, *(each.parts for each in self.endorsers))

    @cached_property
    def signed_elements(self) -> tuple[XPath, ...]:
        """The XPaths of the further elements that any signature covers."""
        wanted = (self.signed, *(each.parts for each in self.endorsers))
        return tuple(xpath for parts in wanted for xpath in parts.elements)

    @cached_property
    def has_xpaths(self) -> bool:
        """Whether anything that is signed or encrypted is selected by XPath."""
        return any(each.elements or each.contents for each in (self.encrypted, *self.signed_parts))

    @cached_property
    def encrypts(self) -> bool:
        """Whether anything in the message is encrypted."""
        hides_tokens = self.encrypts_signatures or any(each.encrypted for each in self.tokens)
        return hides_tokens or bool(self.encrypted)

    @property
    def encrypts_attachments(self) -> bool:
        """Whether attachments are encrypted. Encryption that names no parts includes them."""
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
        """Return whether a message has a Timestamp, given whether it is signed."""
        return self.timestamp is When.ALWAYS or (is_signed and self.timestamp is When.SIGNED)

    def role_of(self, kind: type[AnyToken]) -> Supporting | None:
        """Return the first of `tokens` that is of this kind, or None."""
        for each in self.tokens:
            if isinstance(each.token, kind):
                return each
        return None


UNPROTECTED = Protection()


@dataclass(frozen=True, kw_only=True)
class SecurityPolicy:
    """A description of how a call is secured: TLS, tokens, signatures and encryption.

    It has one `Protection` each for the request, its reply and a fault. Give it wherever a
    mechanism is asked for. `name` is then the request's `mechanism`.
    """

    name: str = "urn:wsf:policy"
    """The name that `request.mechanism` has under this policy."""
    channel: Peer = Peer.NULL
    """What the connection must prove."""
    request: Protection = UNPROTECTED
    """How a request is protected."""
    reply: Protection = UNPROTECTED
    """How a reply is protected."""
    fault: Protection = UNPROTECTED
    """How the fault for an authentic request is protected.

    A caller also takes an unprotected one.
    """

    def __post_init__(self) -> None:
        if self.conversation is None:
            return
        if self.conversation not in self.request.signing_tokens:
            raise ConfigError("a ContextToken must sign or endorse, or anyone could show it")
        if len({x.token for x in self.request.tokens if isinstance(x.token, IssuedToken)}) > 1:
            raise ConfigError("a request has one token; ask for the other in the `bootstrap`")

    @cached_property
    def conversation(self) -> "ContextToken | None":
        """The token of the secure conversation that the policy uses, or None."""
        named = (*(each.token for each in self.request.tokens), *self.request.key_tokens)
        return next((each for each in named if isinstance(each, ContextToken)), None)

    @classmethod
    def at_least(
        cls, channel: Peer, *, signer: AnyToken | None = None, token: IssuedToken | None = None
    ) -> "SecurityPolicy":
        """Make a policy like Liberty's, in which a signature covers everything and is answered with
        one.
        """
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
    """The token of a secure conversation: a secret that the service itself issues to a caller."""

    bootstrap: SecurityPolicy
    """The policy that a caller must meet to be given the secret."""
    version: Conversation = "1.3"
    """The version of WS-SecureConversation."""
    renews: bool = True
    """Whether a caller may renew the token."""
    cancels: bool = True
    """Whether a caller may cancel the token."""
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
        """A name that is the same in every process for tokens that the same requests can obtain."""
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
