"""Encrypts the parts of one outgoing message, all under one key."""

from lxml import etree

from wsf.errors import ConfigError
from wsf.message.messages import Outgoing
from wsf.message.policy_tokens import X509Token
from wsf.mime.attachment import Attachment
from wsf.security.attachments import encrypted
from wsf.security.seal import message_forms as forms
from wsf.security.seal.ids import MessageIds
from wsf.security.seal.keys import Keys
from wsf.xml.encryption import (
    EncryptedAttachment,
    write_encrypted_attachment,
)
from wsf.xml.encryption_algorithms import CIPHERS
from wsf.xml.ids import WSU_ID
from wsf.xml.names import DS, WSSE11, WSU, Element, Extent
from wsf.xml.parsing import reparse
from wsf.xml.paths import Path, follow
from wsf.xml.signing import Part
from wsf.xml.writing import detached, serialize, verbatim, wrap

_ESCAPES = str.maketrans({"&": "&amp;", "<": "&lt;", ">": "&gt;", "\r": "&#xD;"})


class Ciphertexts:
    def __init__(self, message: Outgoing, keys: Keys, ids: MessageIds) -> None:
        protection = message.protection
        self._version, self._ids = message.version, ids
        self._cipher = CIPHERS[protection.algorithms.cipher]
        self._is_before_signing = protection.encrypt_before_signing
        self._of_parts: list[str] = []
        self._of_items: list[str] = []
        self.of_attachments: list[Part] = []
        """The EncryptedData of each, for the Security header."""
        self._key: bytes | None = None
        token = protection.recipient
        if keys.is_shared(token):
            size = self._cipher.key_bytes
            self._secret = keys.secret(token, size)
            if len(self._secret.value) < size:
                raise ConfigError(f"the token's secret is too short for {self._cipher.name}")
        else:
            style = token.reference if isinstance(token, X509Token) else "issuer-serial"
            self._secret, _, self._key, _ = keys.wrapped(style)

    def item(self, xml: bytes) -> bytes:
        """A token or signature. These are encrypted last, whatever the order for the parts."""
        return self._data(xml, self._of_items, content=False)

    def content(self, xml: bytes) -> bytes:
        return self._data(xml, self._of_parts, content=True)

    def header(self, xml: bytes) -> bytes:
        """An EncryptedHeader is for the same role as the block in it."""
        version, block = self._version, reparse(xml)
        attributes = {name: block.get(name) for name in (version.role_attribute,)}
        attributes |= {version.must_understand_attribute: "1", WSU_ID: self._ids.new()}
        holder = WSSE11.declaring(WSU, version.namespace).element("EncryptedHeader", **attributes)
        return wrap(holder, self._data(xml, self._of_parts, content=False))

    def inside(self, xml: bytes, elements: list[Path], contents: list[Path]) -> bytes:
        """The block `xml` with some of what it holds encrypted, innermost first."""
        block = reparse(xml)
        chosen = {(path, False) for path in elements} | {(path, True) for path in contents}
        for path, is_content in sorted(chosen, reverse=True):
            element = follow(block, path)
            if is_content:
                data = self.content(_content_of(detached(element)))
                element.text, element[:] = None, [verbatim(data)]
            else:
                node = verbatim(self._data(serialize(element), self._of_parts, content=False))
                node.tail = element.tail
                follow(block, path[:-1]).replace(element, node)
        return serialize(block)

    def attachment(self, part: Attachment, extent: Extent) -> Attachment:
        key, data_id = self._secret.value[: self._cipher.key_bytes], self._ids.new()
        ciphertext = encrypted(part, extent, self._cipher, key)
        # With "complete" the type is among the hidden headers, but WSS4J looks for it here.
        data = EncryptedAttachment(part.uri, extent, self._cipher, part.content_type)
        key_info = DS.element("KeyInfo", verbatim(self._secret.reference))
        element = detached(write_encrypted_attachment(data_id, data, key_info))
        self._of_parts.append(data_id)
        self.of_attachments.append(Part.of(data_id, element))
        return ciphertext

    def around_signatures(self) -> tuple[bytes, bytes]:
        """What stands before and after them. A receiver undoes the steps in that order."""
        early, late = self._keys_and_lists()
        attached = b"".join(each.canonical for each in self.of_attachments)
        return (early, late + attached) if self._is_before_signing else (early + attached, late)

    def _keys_and_lists(self) -> tuple[bytes, bytes]:
        parts = self._of_parts[::-1]  # a ciphertext within another comes to light later
        early = self._of_items if self._is_before_signing else parts + self._of_items
        late = parts if self._is_before_signing else []
        if self._key is None:
            return self._secret.derivation + _listed(early), _listed(late)
        if not early and not late:
            return b"", b""
        key = forms.around(self._key, _listed(early or late))
        return (key, _listed(late)) if early else (b"", key)

    def _data(self, plaintext: bytes, listed: list[str], *, content: bool) -> bytes:
        listed.append(data_id := self._ids.new())
        value = self._cipher.encrypt(self._secret.value[: self._cipher.key_bytes], plaintext)
        empty = forms.encrypted_data(self._cipher, content).fill(data_id)
        return forms.with_ciphertext(empty, self._secret.reference, value)


def _listed(data_ids: list[str]) -> bytes:
    return forms.reference_list(len(data_ids)).fill(*data_ids) if data_ids else b""


def _content_of(element: Element) -> bytes:
    text = (element.text or "").translate(_ESCAPES).encode()
    return text + b"".join(etree.tostring(each, encoding="utf-8") for each in element)
