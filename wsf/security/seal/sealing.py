"""Seals an outgoing message as its `protection` says.

Each part is serialized alone and the parts are joined, so no signed element is ever moved.
Exclusive C14N gives a part the same digest alone as in the envelope, which declares no default
namespace.
"""

from functools import cache

from wsf.keys.pairs import KeyPair
from wsf.message.messages import Outgoing
from wsf.message.policy import PasswordToken, TlsToken, X509Token
from wsf.offload import offload_if_large, offload_signature
from wsf.security.encryption import encrypt
from wsf.security.seal import message_forms as forms
from wsf.security.seal.fixed_blocks import (
    FIXED_ID_PREFIX,
    FixedBlock,
    fixed_header,
    new_id_prefix,
    signed_token,
    signing_certificate,
)
from wsf.soap.envelope import write_envelope
from wsf.soap.versions import SoapVersion
from wsf.xml.algorithms import method_for
from wsf.xml.forms import Form
from wsf.xml.ids import WSU_ID
from wsf.xml.names import SB1, WSSE, Element, tag_of
from wsf.xml.parsing import reparse
from wsf.xml.signing import Part, write_signature, write_signed_info
from wsf.xml.times import format_time
from wsf.xml.writing import has_placeholders, serialize, tags_of

_SB1_TAGS = SB1.tag("")
_FIXED_IDS = FIXED_ID_PREFIX.encode()


async def seal(message: Outgoing) -> bytes:
    content = b"".join([serialize(each) for each in message.body])
    key = message.provider.key if message.protection.is_signed else None
    sealing = _Sealing(message, key)
    await offload_if_large(len(content), sealing.prepare, content)
    if key is None:
        return sealing.envelope()
    method = method_for(key.private_key, message.protection.algorithms.digest)
    signed_info = write_signed_info(sealing.parts, method)
    value = await offload_signature(method, key.private_key, signed_info)
    message.signature_values = (value,)
    return sealing.envelope(write_signature(signed_info, value, sealing.key_info))


class _Sealing:
    def __init__(self, message: Outgoing, key: KeyPair | None) -> None:
        self._protection = message.protection
        self.parts: list[Part] = []
        self.key_info = b""
        self._message = message
        self._key = key
        # Random, so that no ID in the payload can be the same as one of ours.
        self._id_prefix = new_id_prefix() if key else ""
        self._holds_fixed_ids = False
        self._headers: list[bytes] = []
        self._security: list[bytes] = []
        self._encrypted_key = b""
        self._body = b""

    def prepare(self, content: bytes) -> None:
        """Write everything but the signature."""
        message = self._message
        signs = self._key is not None
        headers = [
            self._filled(forms.text_header(namespace, name, signs), text)
            for namespace, name, text in message.text_headers
        ]
        headers += map(self._signed, message.headers)
        # So it does when it carries an earlier message of ours.
        self._holds_fixed_ids = signs and (_FIXED_IDS in content or _FIXED_IDS in b"".join(headers))
        self._headers = [
            self._fixed(fixed_header(each)) for each in message.fixed_headers
        ] + headers
        self._body = self._write_body(content)
        if self._protection.has_timestamp(is_signed=signs):
            now = message.provider.clock()
            times = format_time(now), format_time(now + message.provider.max_age)
            self._security.append(self._filled(forms.timestamp(signs), *times))
        if message.username is not None:
            token = message.username.to_element(message.provider.clock())
            role = self._protection.role_of(PasswordToken)
            self._security.append(
                serialize(token) if role and not role.signed else self._signed(token)
            )
        self._add_credentials()

    def envelope(self, signature: bytes = b"") -> bytes:
        # The receiver undoes the steps in the order in which they stand.
        steps = [self._encrypted_key, signature]
        items = self._security + (steps[::-1] if self._protection.encrypt_before_signing else steps)
        start, end = _security_tags(self._message.version)
        security = [start, *items, end] if any(items) else []
        return write_envelope(self._message.version, self._headers + security, self._body)

    def _write_body(self, content: bytes) -> bytes:
        version, sent = self._message.version, self._encrypted(content)
        if self._key is None:
            return forms.around(forms.empty_body(version, None).fill(), sent)
        body_id = self._new_id()
        id_attribute = "id" if self._protection.body_id == "id" else WSU_ID
        body = forms.empty_body(version, id_attribute).fill(body_id)
        written = forms.around(body, sent)
        is_signed_as_sent = sent is content or self._protection.encrypt_before_signing
        signed = written if is_signed_as_sent else forms.around(body, content)
        self.parts.append(Part.of_serialized(body_id, signed, reparse(signed)))
        return written

    def _encrypted(self, content: bytes) -> bytes:
        recipient, options = self._message.encrypt_for, self._protection.algorithms
        if recipient is None:
            return content
        encrypted = encrypt(
            content,
            recipient,
            content=True,
            cipher=options.cipher,
            key_transport=options.key_transport,
        )
        self._encrypted_key = serialize(encrypted.key)
        return serialize(encrypted.data)

    def _add_credentials(self) -> None:
        """The one that is added last names the signing key."""
        message, key, signer = self._message, self._key, self._protection.signer
        token, through = message.token, self._protection.str_transform
        if token and key and (message.signs_token or message.key_is_in_token):
            self._security.append(self._fixed(signed_token(token, str_transform=through)))
        elif token:
            self._security.append(token.xml)
        elif isinstance(signer, TlsToken) and (tls_key := message.provider.tls_key):
            shown = signing_certificate(tls_key.certificate, "token", str_transform=False)
            self._security += shown.xml, shown.key_info
        if key and isinstance(signer, X509Token):
            own = signing_certificate(key.certificate, signer.reference, str_transform=through)
            is_signed = self._protection.signs_certificate
            self._security.append(self._fixed(own if is_signed else own._replace(parts=())))

    def _fixed(self, block: FixedBlock) -> bytes:
        if self._key is None:
            return block.unsigned_xml
        if self._holds_fixed_ids:
            block = block.with_id_prefix(self._id_prefix)
        self.parts += block.parts
        self.key_info = block.key_info
        return block.xml

    def _filled(self, form: Form, *values: str) -> bytes:
        if self._key is None:
            return form.fill(*values)
        element_id = self._new_id()
        canonical = form.fill(*values, element_id)
        self.parts.append(Part(element_id, canonical))
        return canonical

    def _signed(self, element: Element) -> bytes:
        """Serialize an element and, if we are signing, add it to the signature."""
        if self._key is None:
            return serialize(element)
        name = "id" if tag_of(element).startswith(_SB1_TAGS) else WSU_ID
        element_id = element.get(name) or self._new_id()
        element.set(name, element_id)
        xml = serialize(element)
        source = reparse(xml) if len(element) and has_placeholders(element) else element
        self.parts.append(Part.of_serialized(element_id, xml, source))
        return xml

    def _new_id(self) -> str:
        return f"{self._id_prefix}{len(self.parts)}"


@cache
def _security_tags(version: SoapVersion) -> tuple[bytes, bytes]:
    mandatory = {version.must_understand_attribute: "1"}
    return tags_of(WSSE.declaring(version.namespace).element("Security", **mandatory))
