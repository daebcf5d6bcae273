"""Turns an outgoing message into bytes, with its Security header.

Each part is serialized alone and the parts are joined, so no signed element is ever moved.
Exclusive C14N gives a part the same digest alone as in the envelope, which declares no default
namespace.
"""

import secrets
from functools import cache

from wsf.messages import Outgoing
from wsf.offload import offload_if_large
from wsf.security.certificates import Certificate
from wsf.security.encryption import encrypt
from wsf.security.key_info import X509_V3
from wsf.security.keys import KeyPair
from wsf.security.partner import DEFAULT_SEND_OPTIONS
from wsf.security.token_references import (
    certificate_token,
    implied_token,
    reference_by_id,
    reference_to_certificate,
    reference_to_token,
)
from wsf.security.tokens import Token
from wsf.soap.versions import SoapVersion
from wsf.xml.ids import WSU_ID
from wsf.xml.names import DS, SB1, WSSE, WSU, XENC, Element, tag_of
from wsf.xml.parsing import reparse
from wsf.xml.signing import Part, sign
from wsf.xml.times import format_time
from wsf.xml.writing import detached, has_placeholders, serialize, tags_of, wrap

_TOKEN_ID_ATTRIBUTES = ("ID", "AssertionID", "Id", WSU_ID)


async def seal(message: Outgoing) -> bytes:
    content = b"".join(serialize(each) for each in message.body)
    return await offload_if_large(len(content), _Sealing(message).envelope, content)


class _Sealing:
    def __init__(self, message: Outgoing) -> None:
        self._message = message
        self._options = message.partner.send if message.partner else DEFAULT_SEND_OPTIONS
        self._key = message.provider.key if message.signs else None
        # Random, so that no ID in the payload can be the same as one of ours.
        self._id_prefix = f"id-{secrets.token_hex(6)}-"
        self._last_id = 0
        self._parts: list[Part] = []
        self._encrypted_keys: list[bytes] = []

    def envelope(self, content: bytes) -> bytes:
        headers = [self._signed(each) for each in self._message.headers]
        body = self._body(content)
        return write_envelope(self._message.version, [*headers, *self._security()], body)

    def _body(self, content: bytes) -> bytes:
        namespace = self._message.version.namespace
        if self._key is None:
            return wrap(namespace.element("Body"), self._encrypted(content))
        body_id = self._new_id()
        if self._options.body_id == "id":
            body = namespace.element("Body", id=body_id)
        else:
            body = namespace.declaring(WSU).element("Body", **{WSU_ID: body_id})
        sent = self._encrypted(content)
        signed = sent if self._options.encrypt_before_signing else content
        self._parts.append(Part.of(body_id, reparse(wrap(body, signed))))
        return wrap(body, sent)

    def _encrypted(self, content: bytes) -> bytes:
        recipient, options = self._message.encrypt_for, self._options
        if recipient is None:
            return content
        encrypted = encrypt(
            content,
            recipient,
            content=True,
            cipher=options.cipher,
            key_transport=options.key_transport,
        )
        self._encrypted_keys.append(serialize(encrypted.key))
        return serialize(encrypted.data)

    def _security(self) -> list[bytes]:
        message = self._message
        items: list[bytes] = []
        if message.signs or message.profile.always_timestamped:
            items.append(self._signed(self._timestamp()))
        if message.username is not None:
            items.append(self._signed(message.username.to_element(message.provider.clock())))
        steps = self._encrypted_keys
        if self._key is not None:
            signature = self._signature(self._key, items)
            # The receiver undoes the steps in the order in which they stand.
            steps.insert(0 if self._options.encrypt_before_signing else len(steps), signature)
        elif message.token is not None:
            items.append(message.token.xml)
        elif message.shows_certificate is not None:
            items += self._shown(message.shows_certificate)
        start, end = _security_tags(message.version)
        return [start, *items, *steps, end] if items or steps else []

    def _timestamp(self) -> Element:
        provider = self._message.provider
        now = provider.clock()
        created = WSU.element("Created", format_time(now))
        expires = WSU.element("Expires", format_time(now + provider.max_age))
        return WSU.element("Timestamp", created, expires)

    def _signature(self, key: KeyPair, items: list[bytes]) -> bytes:
        """Add the tokens to `items`, and sign them with all that came before."""
        message = self._message
        reference = None
        if message.token is not None and (message.signs_token or message.key_is_in_token):
            reference = self._add_token(message.token, items)
        elif message.token is not None:
            items.append(message.token.xml)
        if not message.key_is_in_token:
            reference = self._add_certificate(key.certificate, items)
        key_info = b"" if reference is None else serialize(DS.element("KeyInfo", reference))
        digest = self._options.digest
        return sign(self._parts, key.private_key, digest=digest, key_info=key_info)

    def _add_token(self, token: Token, items: list[bytes]) -> Element:
        """Sign the token, and return a reference to it."""
        xml, root = token.xml, token.element
        # An EncryptedAssertion has no ID, but the EncryptedData in it may.
        target = next(root.iterfind(f"{XENC.tag('EncryptedData')}[@Id]"), root)
        token_id = next(filter(None, map(target.get, _TOKEN_ID_ATTRIBUTES)), None)
        if token_id is None:  # so it has no signature of its own to break
            target, token_id = detached(root), self._new_id()
            target.set(WSU_ID, token_id)
            xml = serialize(target)
        items.append(xml)
        if self._options.str_transform:
            reference = reference_to_token(root, token_id)
            self._sign_through(reference, target)
            items.append(serialize(reference))
        else:
            self._parts.append(Part.of(token_id, target))
        return reference_to_token(root, token_id)

    def _add_certificate(self, certificate: Certificate, items: list[bytes]) -> Element | None:
        """Return the reference for our KeyInfo, after adding the token that it needs, if any."""
        style = self._options.key_reference
        if style == "none":
            return None
        if style != "token":
            token = implied_token(certificate)
            reference = reference_to_certificate(certificate, style)
        else:
            token = certificate_token(certificate)
            reference = reference_by_id(self._identify(token), X509_V3)
            items.append(serialize(token) if self._options.str_transform else self._signed(token))
        if self._options.str_transform:
            self._sign_through(reference, token)
        return reference

    def _shown(self, certificate: Certificate) -> list[bytes]:
        token = certificate_token(certificate)
        reference = reference_by_id(self._identify(token), X509_V3)
        return [serialize(token), serialize(DS.element("KeyInfo", reference))]

    def _signed(self, element: Element) -> bytes:
        """Serialize an element and, if we are signing, add it to the signature."""
        if self._key is None:
            return serialize(element)
        element_id = self._identify(element)
        source = detached(element) if has_placeholders(element) else element
        self._parts.append(Part.of(element_id, source))
        return serialize(source)

    def _sign_through(self, reference: Element, token: Element) -> None:
        self._parts.append(Part.of_token(self._identify(reference), token))

    def _identify(self, element: Element) -> str:
        name = "id" if SB1.holds(tag_of(element)) else WSU_ID
        element_id = element.get(name) or self._new_id()
        element.set(name, element_id)
        return element_id

    def _new_id(self) -> str:
        self._last_id += 1
        return f"{self._id_prefix}{self._last_id}"


def write_envelope(version: SoapVersion, headers: list[bytes], body: bytes) -> bytes:
    (start, end), (header_start, header_end) = _envelope_tags(version)
    header = (header_start, *headers, header_end) if headers else ()
    return b"".join((start, *header, body, end))


@cache
def _envelope_tags(version: SoapVersion) -> tuple[tuple[bytes, bytes], tuple[bytes, bytes]]:
    namespace = version.namespace
    return tags_of(namespace.element("Envelope")), tags_of(namespace.element("Header"))


@cache
def _security_tags(version: SoapVersion) -> tuple[bytes, bytes]:
    mandatory = {version.must_understand_attribute: "1"}
    return tags_of(WSSE.declaring(version.namespace).element("Security", **mandatory))
