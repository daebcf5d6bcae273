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
    created: datetime | None = None
    expires: datetime | None = None


class Status(NamedTuple):
    """What a token service says of a token that it was asked to validate."""

    is_valid: bool
    reason: str | None = None


@dataclass(frozen=True, kw_only=True)
class TokenRequest:
    version: TrustVersion = TRUST_1_3
    kind: RequestKind = "Issue"
    context: str | None = None
    """Any text, which the response repeats."""
    token_type: str | None = None
    applies_to: str | None = None
    lifetime: Lifetime | None = None
    key_type: KeyType | None = None
    key_bits: int | None = None
    entropy: bytes | None = field(default=None, repr=False)
    use_key: Element | None = None
    """The content of UseKey: the public key that the token is to be bound to."""
    claims: Element | None = None
    """The whole Claims element, with its dialect."""
    act_as: Element | None = None
    on_behalf_of: Element | None = None
    target: Element | None = None
    """The token to renew, validate or cancel, or a reference to it."""
    others: tuple[Element, ...] = ()
    """Every other parameter. A service must honour or refuse each."""


@dataclass(frozen=True, kw_only=True)
class TokenResponse:
    version: TrustVersion = TRUST_1_3
    context: str | None = None
    token_type: str | None = None
    token: Token | None = None
    attached_reference: bytes | None = None
    """The SecurityTokenReference that names the token in a message that carries it."""
    unattached_reference: bytes | None = None
    """The one for a message that does not."""
    applies_to: str | None = None
    lifetime: Lifetime | None = None
    key_type: KeyType | None = None
    key_bits: int | None = None
    secret: bytes | None = field(default=None, repr=False)
    """The proof key, if the issuer chose it alone."""
    entropy: bytes | None = field(default=None, repr=False)
    is_computed: bool = False
    """The proof key is computed from the entropy of both ends."""
    refuses_renewal: bool = False
    is_cancelled: bool = False
    status: Status | None = None


def proof_key(request: TokenRequest, response: TokenResponse) -> bytes | None:
    """The symmetric key that an exchange settles, or None. Both ends compute it alike."""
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
