"""A message on its way through the pipeline. Each processor fills in what it has established."""

from __future__ import annotations

import uuid
from dataclasses import dataclass, field
from datetime import datetime
from typing import TYPE_CHECKING, Any

from wsf.addressing.addresses import SAME_CONNECTION, Destination
from wsf.message.identity import NOBODY, Identity
from wsf.security.header import NO_SECURITY, SecurityHeader
from wsf.xml.names import Element, Namespace

if TYPE_CHECKING:
    from wsf.keys.certificates import Certificate
    from wsf.message.channel import Channel
    from wsf.message.endpoint import Endpoint
    from wsf.message.rules import Policy, Profile
    from wsf.message.tokens import Token
    from wsf.message.usernames import UsernameToken
    from wsf.security.fixed_blocks import FixedBlock
    from wsf.security.signers import Signer
    from wsf.soap.envelope import Envelope
    from wsf.soap.packet import Packet
    from wsf.soap.versions import SoapVersion
    from wsf.trust.allowances import Allow
    from wsf.trust.partner import Partner
    from wsf.trust.provider import Provider


def new_message_id() -> str:
    return uuid.uuid4().urn


@dataclass(slots=True, kw_only=True, eq=False, repr=False)
class Incoming:
    """A request at a service, or a reply at a client.

    By the time that a user's processor sees it, every check has passed. `headers`, `body`, `sender`
    and `identity` then hold verified facts; `envelope` is the raw material.
    """

    packet: Packet
    envelope: Envelope
    channel: Channel
    provider: Provider
    policy: Policy
    now: datetime
    request: Outgoing | None = None
    """The request that this message answers."""
    state: dict[str, Any] = field(default_factory=dict)
    """Free for processors and the handler; shared by a request and its reply."""

    # What the message says of itself.
    message_id: str | None = None
    id_header: Element | None = None
    relates_to: str | None = None
    action: str | None = None
    reply_to: Destination = SAME_CONNECTION
    fault_to: Destination = SAME_CONNECTION
    created: datetime | None = None
    claimed_sender: str | None = None
    security: SecurityHeader = NO_SECURITY

    # What has been proved.
    mechanism: str | None = None
    signer: Signer | None = None
    partner: Partner | None = None
    sender: str | None = None
    identity: Identity = NOBODY
    target_identity: Identity | None = None
    signed: frozenset[Element] = frozenset()
    decrypted: bool = False
    encrypted: bool = False
    """Whether the whole Body came encrypted."""
    admitted: bool = False
    """Authentic, fresh and new. Only such a request earns a signature on its reply or fault."""
    authorized: bool = False
    """Nothing stands between it and its handler any more."""

    # What shapes the answer.
    time_limit: int | None = None
    needs_other_credentials: bool = False
    fault_name: str | None = None

    @property
    def is_request(self) -> bool:
        return self.request is None

    @property
    def allow(self) -> frozenset[Allow]:
        return self.policy.allow | self.partner.allow if self.partner else self.policy.allow

    @property
    def tokens(self) -> tuple[Element, ...]:
        """The credentials in the Security header, other than certificates and passwords."""
        return self.security.tokens

    @property
    def body(self) -> list[Element]:
        return list(self.envelope.body)

    @property
    def headers(self) -> list[Element]:
        """The header blocks for us. Of a signed message, only those that the signature covers."""
        if self.signer is None:
            return [each for each in self.envelope.headers if each is not self.security.element]
        return [each for each in self.envelope.headers if each in self.signed]

    def header(self, tag: str) -> Element | None:
        found = self.envelope.header(tag)
        return found if found is not None and found in self.headers else None


@dataclass(slots=True, kw_only=True, eq=False, repr=False)
class Outgoing:
    """A request at a client, or a reply or fault at a service."""

    provider: Provider
    profile: Profile
    version: SoapVersion
    action: str
    body: list[Element]
    headers: list[Element] = field(default_factory=list)
    """Sealing gives each block an ID, so add only elements that belong to this message."""
    fixed_headers: list[FixedBlock] = field(default_factory=list)
    text_headers: list[tuple[Namespace, str, str]] = field(default_factory=list)
    state: dict[str, Any] = field(default_factory=dict)
    message_id: str = field(default_factory=new_message_id)
    relates_to: str | None = None
    destination: Destination = SAME_CONNECTION
    reply_to: str | None = None
    understands: frozenset[str] = frozenset()
    """Headers that the caller will act on in the reply."""
    partner: Partner | None = None
    endpoint: Endpoint | None = None
    """Where a request goes."""
    request: Incoming | None = None
    """The request that this message answers."""

    # How it will be sealed.
    token: Token | None = None
    username: UsernameToken | None = None
    signs: bool = False
    signs_token: bool = True
    key_is_in_token: bool = False
    """Have the signature name the token as its key, instead of our certificate."""
    shows_certificate: Certificate | None = None
    """Our TLS certificate, shown in place of a signature."""
    encrypt_for: Certificate | None = None
    signature_values: tuple[bytes, ...] = ()
    """Once it is sealed: what a SignatureConfirmation in its reply must repeat."""

    @property
    def expects_signature(self) -> bool:
        """Whether the reply must be signed: no connection of ours vouches for a callback."""
        return self.signs or self.reply_to is not None

    @property
    def is_request(self) -> bool:
        return self.request is None
