"""A message on its way through the pipeline. Each processor fills in what it has established."""

from __future__ import annotations

import os
from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import Any, NamedTuple

from cryptography.hazmat.primitives.asymmetric.rsa import RSAPublicKey

from wsf.keys.certificates import Certificate
from wsf.message.channel import Channel
from wsf.message.destination import SAME_CONNECTION, Destination
from wsf.message.endpoint import Endpoint
from wsf.message.identity import NOBODY, Identity, Signer
from wsf.message.policy import UNPROTECTED, Protection, SecurityPolicy
from wsf.message.policy_tokens import IssuedToken, X509Token
from wsf.message.profiles import Profile
from wsf.message.rules import Rules
from wsf.message.security_header import NO_SECURITY, SecurityHeader
from wsf.message.shared_keys import SharedKey
from wsf.message.tokens import Token
from wsf.message.usernames import UsernameToken
from wsf.mime.attachment import Attachment
from wsf.soap.envelope import Envelope
from wsf.soap.packet import Packet
from wsf.soap.versions import SoapVersion
from wsf.trust.allowances import Allow
from wsf.trust.partner import Partner
from wsf.trust.provider import Provider
from wsf.xml.names import Element, Namespace

_NO_POLICY = SecurityPolicy()


class FixedHeader(NamedTuple):
    """A header that is the same in many messages, so that sealing can remember its bytes."""

    namespace: Namespace
    name: str
    text: str | None = None
    attributes: tuple[tuple[str, str], ...] = ()


def new_message_id() -> str:
    """For a `Response` whose MessageID a later request is to name."""
    # A version 4 UUID, in a quarter of the time that `uuid` takes.
    text = os.urandom(16).hex()
    variant = "89ab"[int(text[16], 16) % 4]
    return f"urn:uuid:{text[:8]}-{text[8:12]}-4{text[13:16]}-{variant}{text[17:20]}-{text[20:]}"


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
    rules: Rules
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
    policy: SecurityPolicy = _NO_POLICY
    protection: Protection = UNPROTECTED
    """The part of `policy` that this message is held to, with its sender's allowances."""
    suite_allows: frozenset[Allow] = frozenset()
    """The weak algorithms that the policy names itself, and so accepts in a token too."""
    met: object = None
    """The accepted mechanism whose policy it met."""
    shared_keys: tuple[SharedKey, ...] = ()
    signer: Signer | None = None
    partner: Partner | None = None
    sender: str | None = None
    identity: Identity = NOBODY
    target_identity: Identity | None = None
    signed: frozenset[Element] = frozenset()
    decrypted: bool = False
    encrypted: bool = False
    """Whether the whole Body came encrypted."""
    is_malleable: bool = False
    """A ciphertext was in CBC mode, and no signature has shown that it is unchanged."""
    admitted: bool = False
    """Authentic, fresh and new. Only such a request earns a signature on its reply or fault."""
    authorized: bool = False
    """Nothing stands between it and its handler any more."""

    # What shapes the answer.
    time_limit: int | None = None
    wanted_mechanisms: tuple[str, ...] = ()
    """Those that we accept, if the request fits none."""
    fault_name: str | None = None

    @property
    def is_request(self) -> bool:
        return self.request is None

    @property
    def allow(self) -> frozenset[Allow]:
        return self.rules.allow | self.partner.allow if self.partner else self.rules.allow

    @property
    def lacks_signature(self) -> bool:
        """Only a fault gets past the checks without the signature that its request called for."""
        request = self.request
        if self.signer is not None or request is None or not request.policy.reply.is_signed:
            return False
        return request.partner is None or Allow.UNSIGNED_REPLIES not in request.partner.allow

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
        headers = [each for each in self.envelope.headers if each is not self.security.element]
        is_exact = not self.protection.is_minimum
        if not self.signed or (is_exact and self.channel.tls):
            return headers
        # A policy that leaves a header unsigned still means the application to have it.
        shown = self.rules.understood if is_exact else ()
        return [each for each in headers if each in self.signed or each.tag in shown]

    @property
    def attachments(self) -> dict[str, Attachment]:
        """By ID. Of a signed message, only those that are as well protected as its Body."""
        found = self.packet.package.attachments if self.packet.package else {}
        protection = self.protection
        signs_body = protection.is_minimum or protection.signed.body
        rests_on_tls = self.channel.tls and not (signs_body or self.envelope.body in self.signed)
        if not self.security.signatures or rests_on_tls:
            return found
        return {name: each for name, each in found.items() if each.signed}

    @property
    def unverified_attachments(self) -> dict[str, Attachment]:
        found = self.packet.package.attachments if self.packet.package else {}
        offered = self.attachments
        return {name: each for name, each in found.items() if name not in offered}

    @property
    def is_mtom(self) -> bool:
        return self.packet.package is not None and self.packet.package.is_xop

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
    attachments: list[Attachment] = field(default_factory=list)
    mtom: bool = False
    fixed_headers: list[FixedHeader] = field(default_factory=list)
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
    policy: SecurityPolicy = _NO_POLICY
    """Of a request: the policy that its reply is held to."""
    protection: Protection = UNPROTECTED
    token: Token | None = None
    username: UsernameToken | None = None
    shared_keys: tuple[SharedKey, ...] = ()
    encrypt_for: Certificate | RSAPublicKey | None = None
    """A bare key is the one in the request's token."""
    signature_values: tuple[bytes, ...] = ()
    """Once it is sealed: what a SignatureConfirmation in its reply must repeat."""

    @property
    def is_request(self) -> bool:
        return self.request is None

    @property
    def signs_token(self) -> bool:
        """Whether a signature covers the token."""
        role = self.protection.role_of(IssuedToken)
        return role is None or bool(role.signed)

    @signs_token.setter
    def signs_token(self, signed: bool) -> None:
        role, tokens = self.protection.role_of(IssuedToken), self.protection.tokens
        roles = (replace(each, signed=signed) if each is role else each for each in tokens)
        self.protection = replace(self.protection, tokens=tuple(roles))

    @property
    def key_is_in_token(self) -> bool:
        """Whether a signature names the token as its key, instead of our certificate."""
        return isinstance(self.protection.signer, IssuedToken)

    @key_is_in_token.setter
    def key_is_in_token(self, is_in: bool) -> None:
        if self.protection.is_signed and is_in != self.key_is_in_token:
            self.protection = replace(
                self.protection, signer=IssuedToken() if is_in else X509Token()
            )
