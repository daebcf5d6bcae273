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
_UUID_VARIANTS = dict(zip("0123456789abcdef", "89ab" * 4, strict=True))


class FixedHeader(NamedTuple):
    """A header that is the same in many messages, so that sealing can remember its bytes."""

    namespace: Namespace
    name: str
    text: str | None = None
    attributes: tuple[tuple[str, str], ...] = ()


def new_message_id() -> str:
    """Make a MessageID, for a `Response` that a later request is to name."""
    # A version 4 UUID, in a quarter of the time that `uuid` takes.
    text = os.urandom(16).hex()
    variant = _UUID_VARIANTS[text[16]]
    return f"urn:uuid:{text[:8]}-{text[8:12]}-4{text[13:16]}-{variant}{text[17:20]}-{text[20:]}"


@dataclass(slots=True, kw_only=True, eq=False, repr=False)
class Incoming:
    """A received message, as a processor or a proof sees it: a request, or a reply at a client.

    By the time that your processor sees it, every check has passed. `headers`, `body`, `sender` and
    `identity` then hold verified facts, while `envelope` also holds what was not verified.
    """

    packet: Packet
    """The HTTP body that the message came in."""
    envelope: Envelope
    """The parsed envelope, including parts that no signature covers."""
    channel: Channel
    """The connection that the message came over."""
    provider: Provider
    """Our own provider."""
    rules: Rules
    """What the receiving service or client accepts."""
    now: datetime
    """The time against which the message is checked."""
    request: Outgoing | None = None
    """The request that this message answers."""
    state: dict[str, Any] = field(default_factory=dict)
    """A dictionary for processors and the handler, which a request shares with its reply."""

    # What the message says of itself.
    message_id: str | None = None
    """The ID that the sender gave the message."""
    id_header: Element | None = None
    """The header block that holds `message_id`."""
    relates_to: str | None = None
    """The ID of the message that this one answers or follows."""
    action: str | None = None
    """The URI that says which operation the message belongs to."""
    reply_to: Destination = SAME_CONNECTION
    """Where the reply is to go."""
    fault_to: Destination = SAME_CONNECTION
    """Where a fault is to go."""
    created: datetime | None = None
    """When the sender says that it made the message."""
    claimed_sender: str | None = None
    """The provider ID in the message's own header. Use `sender` for the proved one."""
    security: SecurityHeader = NO_SECURITY
    """The parts of the Security header."""

    # What has been proved.
    mechanism: str | None = None
    """The URN of the mechanism that the message met."""
    policy: SecurityPolicy = _NO_POLICY
    """The security policy that the message is held to."""
    protection: Protection = UNPROTECTED
    """The part of `policy` that this message is held to, with its sender's allowances."""
    suite_allows: frozenset[Allow] = frozenset()
    """The weak algorithms that the policy names itself, and so accepts in a token too."""
    met: object = None
    """The accepted mechanism whose policy it met."""
    shared_keys: tuple[SharedKey, ...] = ()
    """The symmetric keys that the message brought or used."""
    signer: Signer | None = None
    """The key that signed the message, or None."""
    partner: Partner | None = None
    """The partner that sent the message, or None if no partner's key was proved."""
    sender: str | None = None
    """The provider ID that a key proved, or None."""
    identity: Identity = NOBODY
    """What the message's token established."""
    target_identity: Identity | None = None
    """Whose data the call is about, if the sender named someone."""
    signed: frozenset[Element] = frozenset()
    """The elements that a verified signature covers."""
    decrypted: bool = False
    """Whether any part of the message was decrypted."""
    encrypted: bool = False
    """Whether the whole Body came encrypted."""
    is_malleable: bool = False
    """A ciphertext was in CBC mode, and no signature has shown that it is unchanged."""
    admitted: bool = False
    """Whether it is authentic, fresh and new. Only such a request gets a signed reply or fault."""
    authorized: bool = False
    """Whether it has passed every check that comes before its handler."""

    # What shapes the answer.
    time_limit: int | None = None
    """The seconds that a Timeout header gives the handler, or None."""
    wanted_mechanisms: tuple[str, ...] = ()
    """The mechanisms that we accept, if the request fits none of them."""
    fault_name: str | None = None
    """The name of the fault that the request was answered with, if any."""

    @property
    def is_request(self) -> bool:
        """Whether the message is a request, and not a reply."""
        return self.request is None

    @property
    def allow(self) -> frozenset[Allow]:
        """The allowances of the service and of the sending partner together."""
        return self.rules.allow | self.partner.allow if self.partner else self.rules.allow

    @property
    def lacks_signature(self) -> bool:
        """Whether a signature was due and is missing.

        Only a fault gets past the checks like that.
        """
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
        """The elements in the Body."""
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
        """The attachments by ID. In a signed message, only those as well protected as its Body."""
        found = self.packet.package.attachments if self.packet.package else {}
        protection = self.protection
        signs_body = protection.is_minimum or protection.signed.body
        rests_on_tls = self.channel.tls and not (signs_body or self.envelope.body in self.signed)
        if not self.security.signatures or rests_on_tls:
            return found
        return {name: each for name, each in found.items() if each.signed}

    @property
    def unverified_attachments(self) -> dict[str, Attachment]:
        """The other attachments by ID. Anyone on the way may have put them in."""
        found = self.packet.package.attachments if self.packet.package else {}
        offered = self.attachments
        return {name: each for name, each in found.items() if name not in offered}

    @property
    def is_mtom(self) -> bool:
        """Whether the message came as MTOM."""
        return self.packet.package is not None and self.packet.package.is_xop

    def header(self, tag: str) -> Element | None:
        """Return the block in `headers` that is named `{namespace}name`, or None."""
        found = self.envelope.header(tag)
        return found if found is not None and found in self.headers else None


@dataclass(slots=True, kw_only=True, eq=False, repr=False)
class Outgoing:
    """A message about to be sent, as a processor or a proof sees it: a request, reply or fault."""

    provider: Provider
    """Our own provider."""
    profile: Profile
    """The profile that decides which headers are added."""
    version: SoapVersion
    """The version of SOAP to write."""
    action: str
    """The URI that says which operation the message belongs to."""
    body: list[Element]
    """The elements of the Body."""
    headers: list[Element] = field(default_factory=list)
    """The header blocks. Signing gives each an ID, so add only elements made for this message."""
    attachments: list[Attachment] = field(default_factory=list)
    """The attachments to send."""
    mtom: bool = False
    """Whether the message goes as MTOM."""
    fixed_headers: list[FixedHeader] = field(default_factory=list)
    """The header blocks that are the same in every message."""
    text_headers: list[tuple[Namespace, str, str]] = field(default_factory=list)
    """The header blocks that hold only text, each as its namespace, name and text."""
    state: dict[str, Any] = field(default_factory=dict)
    """A dictionary for processors and the handler, which a request shares with its reply."""
    message_id: str = field(default_factory=new_message_id)
    """The ID of this message."""
    relates_to: str | None = None
    """The ID of the message that this one answers or follows."""
    destination: Destination = SAME_CONNECTION
    """Where a reply goes, if not back on the request's connection."""
    reply_to: str | None = None
    """The callback address at which a request wants its reply."""
    understands: frozenset[str] = frozenset()
    """Headers that the caller will act on in the reply."""
    partner: Partner | None = None
    """The partner that the message is for, if it is known."""
    endpoint: Endpoint | None = None
    """Where a request goes."""
    request: Incoming | None = None
    """The request that this message answers."""

    # How it will be sealed.
    policy: SecurityPolicy = _NO_POLICY
    """For a request, the policy that its reply is held to."""
    protection: Protection = UNPROTECTED
    """How this message is signed and encrypted."""
    token: Token | None = None
    """The security token that the message carries."""
    username: UsernameToken | None = None
    """The user name and password that the message carries."""
    shared_keys: tuple[SharedKey, ...] = ()
    """The symmetric keys of this exchange."""
    encrypt_for: Certificate | RSAPublicKey | None = None
    """The certificate to encrypt for, or the bare key from the request's token."""
    signature_values: tuple[bytes, ...] = ()
    """The values of its signatures, which a SignatureConfirmation in the reply must repeat."""

    @property
    def is_request(self) -> bool:
        """Whether the message is a request, and not a reply or fault."""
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
