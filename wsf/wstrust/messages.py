"""A request for a token (RST) and its response (RSTR), as values."""

from dataclasses import dataclass, field
from datetime import datetime
from typing import NamedTuple

from wsf.errors import XmlError
from wsf.keys.derived import SECRET_BYTES, p_sha1
from wsf.message.tokens import Token
from wsf.wstrust.versions import TRUST_1_3, KeyType, RequestKind, TrustVersion
from wsf.xml.names import Element

DEFAULT_KEY_BITS = 256


class Lifetime(NamedTuple):
    """The period for which a token is asked for or issued."""

    created: datetime | None = None
    """The start of the period."""
    expires: datetime | None = None
    """The end of the period."""


class Status(NamedTuple):
    """What a token service says of a token that it was asked to validate."""

    is_valid: bool
    """Whether the token is valid."""
    reason: str | None = None
    """The service's explanation, if it gave one."""


@dataclass(frozen=True, kw_only=True)
class TokenRequest:
    """A WS-Trust RequestSecurityToken, which asks to issue, renew, validate or cancel a token."""

    version: TrustVersion = TRUST_1_3
    """The version of WS-Trust."""
    kind: RequestKind = "Issue"
    """What is asked for: "Issue", "Renew", "Validate" or "Cancel"."""
    context: str | None = None
    """Any text, which the response repeats."""
    token_type: str | None = None
    """The URI of the kind of token that is wanted."""
    applies_to: str | None = None
    """The address of the service that the token is for."""
    lifetime: Lifetime | None = None
    """How long the token is to last."""
    key_type: KeyType | None = None
    """The kind of proof key that the token is to have."""
    key_bits: int | None = None
    """The size of a symmetric proof key."""
    entropy: bytes | None = field(default=None, repr=False)
    """The requester's random contribution to the proof key."""
    use_key: Element | None = None
    """The content of UseKey: the public key that the token is to be bound to."""
    claims: Element | None = None
    """The whole Claims element, with its dialect."""
    act_as: Element | None = None
    """The token of a user whom the requester wants to act as."""
    on_behalf_of: Element | None = None
    """The token of a user for whom the requester asks."""
    target: Element | None = None
    """The token to renew, validate or cancel, or a reference to it."""
    others: tuple[Element, ...] = ()
    """Every other parameter. A service must honour or refuse each."""


@dataclass(frozen=True, kw_only=True)
class TokenResponse:
    """A WS-Trust RequestSecurityTokenResponse, the answer to a `TokenRequest`."""

    version: TrustVersion = TRUST_1_3
    """The version of WS-Trust."""
    context: str | None = None
    """The `context` of the request."""
    token_type: str | None = None
    """The URI of the kind of token that was issued."""
    token: Token | None = None
    """The token that was issued."""
    attached_reference: bytes | None = None
    """The SecurityTokenReference that names the token in a message that carries it."""
    unattached_reference: bytes | None = None
    """The SecurityTokenReference that names the token in a message that does not carry it."""
    applies_to: str | None = None
    """The address of the service that the token is for."""
    lifetime: Lifetime | None = None
    """How long the token lasts."""
    key_type: KeyType | None = None
    """The kind of proof key that the token has."""
    key_bits: int | None = None
    """The size of a symmetric proof key."""
    secret: bytes | None = field(default=None, repr=False)
    """The proof key, if the issuer chose it alone."""
    entropy: bytes | None = field(default=None, repr=False)
    """The issuer's random contribution to the proof key."""
    is_computed: bool = False
    """The proof key is computed from the entropy of both ends."""
    refuses_renewal: bool = False
    """Whether the issuer says that the token cannot be renewed."""
    is_cancelled: bool = False
    """Whether the issuer confirms that the token is cancelled."""
    status: Status | None = None
    """The result of a validation."""


def proof_key(request: TokenRequest, response: TokenResponse) -> bytes | None:
    """Return the symmetric key that an exchange settles, or None. Both ends compute it alike."""
    if response.is_computed:
        if request.entropy is None or response.entropy is None:
            raise XmlError("a computed key needs entropy from both ends")
        length = key_length(response.key_bits or request.key_bits)
        return p_sha1(request.entropy, response.entropy, length)
    if response.secret is not None:
        return response.secret
    # An issuer that takes the requester's entropy as the key sends no proof token.
    return request.entropy if response.key_type in (None, "symmetric") else None


def key_length(bits: int | None) -> int:
    """The bytes in a symmetric key of this KeySize."""
    length, rest = divmod(DEFAULT_KEY_BITS if bits is None else bits, 8)
    if rest or length not in SECRET_BYTES:
        least, most = SECRET_BYTES[0] * 8, SECRET_BYTES[-1] * 8
        raise XmlError(f"a symmetric key has whole bytes and {least} to {most} bits, not {bits}")
    return length
