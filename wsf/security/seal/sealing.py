"""Seals an outgoing message as its `protection` says.

Each part is serialized alone and the parts are joined, so no signed element is ever moved.
Exclusive C14N gives a part the same digest alone as in the envelope, which declares no default
namespace.
"""

from dataclasses import replace
from functools import cache

from wsf.cohorts import next_stage
from wsf.errors import ConfigError
from wsf.message.messages import Outgoing
from wsf.message.policy import Supporting
from wsf.message.policy_tokens import IssuedToken, PasswordToken, TlsToken, X509Token
from wsf.offload import offload_if_large
from wsf.security.item_xpaths import selects
from wsf.security.seal import message_forms as forms
from wsf.security.seal.attachments import enclose
from wsf.security.seal.blocks import Blocks
from wsf.security.seal.ciphertexts import Ciphertexts
from wsf.security.seal.fixed_blocks import FixedBlock, signing_certificate
from wsf.security.seal.ids import MessageIds
from wsf.security.seal.keys import Keys
from wsf.security.seal.selection import Selection
from wsf.security.seal.signatures import Signing, sign
from wsf.soap.envelope import write_envelope
from wsf.soap.versions import SoapVersion
from wsf.xml.ids import WSU_ID
from wsf.xml.names import WSSE, WSSE11, WSU, Element
from wsf.xml.signing import Part
from wsf.xml.times import format_time
from wsf.xml.writing import base64_text, serialize, tags_of

_SECURITY = WSSE.tag("Security")


async def seal(message: Outgoing) -> bytes:
    """Return the envelope, and leave in `message.attachments` what must go with it."""
    enclosures = await enclose(message) if message.attachments or message.mtom else None
    content = b"".join(map(serialize, message.body))
    sealing = await offload_if_large(len(content), _Sealing, message, content)
    if enclosures is not None:
        await enclosures.protect(sealing.signings, sealing.ciphertexts)
    signatures: list[bytes] = []
    if sealing.signings:
        await next_stage()
        signatures = await sign(message, sealing.signings, sealing.ids)
    envelope = sealing.envelope(signatures)
    return envelope if enclosures is None else enclosures.marks.as_includes(envelope)


class _Sealing:
    """Writes everything but the signatures."""

    def __init__(self, message: Outgoing, content: bytes) -> None:
        self._message, self._protection = message, message.protection
        protection, headers = self._protection, list(map(serialize, message.headers))
        self.ids = MessageIds([content, *headers])
        self._keys = Keys(message, self.ids)
        self.signings: list[Signing] = []
        for number, token in enumerate(protection.signing_tokens):
            wanted = Selection(protection.signed_parts[number])
            self.signings.append(Signing(self._keys.for_signing(token), wanted))
        self.ciphertexts = (
            Ciphertexts(message, self._keys, self.ids) if protection.encrypts else None
        )
        self._timestamp = self._write_timestamp()
        if self._is_secret(self._timestamp):
            raise ConfigError("the policy encrypts the Timestamp, which is unsupported")
        self._clear: list[bytes] = []
        self._hidden: list[bytes] = []
        self._references: list[bytes] = []
        self._added: tuple[bytes, ...] = ()
        blocks = Blocks(message, self.ids, self.signings, self.ciphertexts)
        self._headers, self._body = blocks.write(headers, content)
        self._add_tokens()
        if self.signings:
            self._add_signing_tokens()
        if isinstance(protection.signer, TlsToken):
            self._show_tls_key()
        if protection.confirms_signatures and message.request is not None:
            for value in [each.value for each in message.request.security.signatures] or [b""]:
                # The Basic Security Profile wants an ID even on one that is not signed.
                attributes = {"Value": base64_text(value) or None, WSU_ID: self.ids.new()}
                confirmation = WSSE11.declaring(WSU).element("SignatureConfirmation", **attributes)
                self._add(self._block(confirmation), True, protection.encrypts_signatures)

    def envelope(self, signatures: list[bytes]) -> bytes:
        ciphertexts, early, late = self.ciphertexts, b"", b""
        if ciphertexts is not None:
            if self._protection.encrypts_signatures or any(map(self._is_secret, signatures)):
                signatures = [ciphertexts.item(each) for each in signatures]
            early, late = ciphertexts.around_signatures()
        items = [*self._keys.declared, *self._clear, early, *self._hidden, *self._references]
        for number, signing in enumerate(self.signings):
            items += signing.key.derivation, signatures[number]
        items.append(late)
        items.insert(
            len(items) if self._protection.layout == "timestamp-last" else 0, self._timestamp
        )
        version = self._message.version
        if not any(items):
            return write_envelope(version, self._headers, self._body)
        for header in self._message.headers:
            if (
                header.tag == _SECURITY
                and header.get(version.role_attribute, "") in version.own_roles
            ):
                raise ConfigError(
                    "`headers` has a Security header, and wsf writes its own; give the endpoint "
                    "a `username` or `token` instead"
                )
        start, end = _security_tags(version)
        return write_envelope(version, [*self._headers, start, *items, end], self._body)

    def _write_timestamp(self) -> bytes:
        if not self._protection.has_timestamp(is_signed=bool(self.signings)):
            return b""
        provider = self._message.provider
        now = provider.clock()
        times = format_time(now), format_time(now + provider.message_lifetime)
        if not self.signings:
            return forms.timestamp(False).fill(*times)
        timestamp_id = self.ids.new()
        part = Part(timestamp_id, forms.timestamp(True).fill(*times, timestamp_id))
        for signing in self.signings[:1] if self._protection.is_signed else self.signings:
            signing.parts.append(part)
        return part.canonical

    def _add_tokens(self) -> None:
        message, protection = self._message, self._protection
        for role in protection.tokens:
            if (block := self._token_in(role)) is None:
                continue
            is_signed = bool(role.signed)
            if not is_signed and selects(protection.signed, message.version, block.xml):
                block, is_signed = self._token_in(replace(role, signed=True)), True
            if block is not None:
                self._add(block, is_signed, role.encrypted or self._is_secret(block.xml))

    def _add_signing_tokens(self) -> None:
        protection = self._protection
        # Two endorsements of the same parts by one key would be equal, and pass for a replay.
        has_twins = len(protection.endorsers) > 1
        for token, signing in zip(protection.signing_tokens, self.signings, strict=True):
            self._add(signing.key.token, False, False)
            if protection.protects_tokens or (has_twins and isinstance(token, IssuedToken)):
                signing.parts += [
                    each for each in signing.key.token.parts if each not in signing.parts
                ]
                self._add_reference(signing.key.token)

    def _show_tls_key(self) -> None:
        tls_key = self._message.provider.tls_key
        if self._message.token is None and tls_key:
            shown = signing_certificate(tls_key.certificate, "token", False, None)
            self._clear += shown.xml, forms.key_info(shown.reference)

    def _token_in(self, role: Supporting) -> FixedBlock | None:
        message, token = self._message, role.token
        if message.username is not None and isinstance(token, PasswordToken):
            return self._block(message.username.to_element(message.provider.clock(), token))
        if message.token is not None and isinstance(token, IssuedToken):
            is_named = (role.signed and self.signings) or token in self._protection.key_tokens
            return self._keys.issued() if is_named else FixedBlock(message.token.xml)
        return self._keys.certificate(token) if isinstance(token, X509Token) else None

    def _is_secret(self, item: bytes) -> bool:
        protection, version = self._protection, self._message.version
        return protection.has_xpaths and selects(protection.encrypted, version, item, whole=True)

    def _block(self, element: Element) -> FixedBlock:
        if not self._protection.is_signed:
            return FixedBlock(serialize(element))
        element.set(WSU_ID, element_id := self.ids.new())
        return FixedBlock(serialize(element), (Part.of(element_id, element),))

    def _add(self, block: FixedBlock, is_signed: bool, is_encrypted: bool) -> None:
        """A token with several roles is sent once."""
        if is_signed and self._protection.is_signed:
            parts = self.signings[0].parts
            parts += [each for each in block.parts if each not in parts]
            self._add_reference(block)
        if block.xml in self._added:
            return
        self._added += (block.xml,)
        if is_encrypted and self.ciphertexts is not None and block.xml:
            self._hidden.append(self.ciphertexts.item(block.xml))
        else:
            self._clear.append(block.xml)

    def _add_reference(self, block: FixedBlock) -> None:
        if block.signed_reference not in self._references:
            self._references.append(block.signed_reference)


@cache
def _security_tags(version: SoapVersion) -> tuple[bytes, bytes]:
    mandatory = {version.must_understand_attribute: "1"}
    return tags_of(WSSE.declaring(version.namespace).element("Security", **mandatory))
