"""Reads and writes the elements of XML Encryption. Which key opens them is not decided here."""

import re
from dataclasses import dataclass, field

from lxml import etree

from wsf.errors import XmlError, quoted
from wsf.limits import Limits
from wsf.xml.algorithms import DIGESTS, SHA1, read_algorithm
from wsf.xml.encryption_algorithms import (
    CIPHERS,
    RSA_1_5,
    RSA_OAEP_11,
    RSA_OAEP_MGF1P,
    Cipher,
    KeyTransport,
)
from wsf.xml.names import DS, WSS_SWA, XENC, XENC11, Element, Extent, local_name
from wsf.xml.parsers import run_on_start_tag
from wsf.xml.parsing import parse
from wsf.xml.reading import base64_of, child, children, sole_children, text_of
from wsf.xml.writing import base64_text, wrap

ENCRYPTED_DATA = XENC.tag("EncryptedData")
ENCRYPTED_KEY = XENC.tag("EncryptedKey")
ELEMENT_TYPE = f"{XENC.uri}Element"
CONTENT_TYPE = f"{XENC.uri}Content"
_ATTACHMENT_TYPES: dict[Extent, str] = {
    "content": f"{WSS_SWA}#Attachment-Content-Only",
    "complete": f"{WSS_SWA}#Attachment-Complete",
}
_CIPHERTEXT_TRANSFORM = f"{WSS_SWA}#Attachment-Ciphertext-Transform"

_METHOD, _CIPHER_DATA = XENC.tag("EncryptionMethod"), XENC.tag("CipherData")
_CIPHER_VALUE, _CIPHER_REFERENCE = XENC.tag("CipherValue"), XENC.tag("CipherReference")
_DATA_REFERENCE = XENC.tag("DataReference")
_DIGEST, _MASK, _LABEL = DS.tag("DigestMethod"), XENC11.tag("MGF"), XENC.tag("OAEPparams")

_CIPHERS = {cipher.uri: cipher for cipher in CIPHERS.values()}
_KEY_TRANSPORTS = {uri: uri for uri in (RSA_OAEP_MGF1P, RSA_OAEP_11, RSA_1_5)}
_MASKS = {f"{XENC11.uri}mgf1{digest.name}": digest for digest in DIGESTS.values()}
# Some peers encrypt a whole serialized document.
_PROLOG = re.compile(rb"\A(?:\xef\xbb\xbf)?(?:<\?xml\s[^>]*\?>)?")


@dataclass(slots=True)
class EncryptedData:
    element: Element
    cipher: Cipher
    cipher_value: str = field(repr=False)

    def open(self, key: bytes, limits: Limits) -> Element:
        """The plaintext, in a holder with the name and namespaces of our parent."""
        plaintext = _PROLOG.sub(b"", self.cipher.decrypt(key, self.cipher_value), count=1)
        parent = self.element.getparent()
        if parent is None:
            holder = etree.Element("plaintext")
        else:
            holder = run_on_start_tag(parent, lambda: etree.Element(parent.tag, nsmap=parent.nsmap))
        holder = parse(wrap(holder, plaintext), charset="utf-8", limits=limits)
        if self.element.get("Type") == ELEMENT_TYPE and (count := len(children(holder))) != 1:
            raise XmlError(f"the plaintext should be one element, but has {count}")
        return holder


@dataclass(frozen=True, slots=True)
class EncryptedAttachment:
    """An EncryptedData whose ciphertext is a MIME part of the same message."""

    uri: str
    extent: Extent
    cipher: Cipher
    content_type: str | None


def is_of_attachment(data: Element) -> bool:
    return data.get("Type") in _ATTACHMENT_TYPES.values()


def read_encrypted_attachment(element: Element) -> EncryptedAttachment:
    extent = next(key for key, uri in _ATTACHMENT_TYPES.items() if uri == element.get("Type"))
    reference = child(child(element, _CIPHER_DATA), _CIPHER_REFERENCE)
    transforms = [each.get("Algorithm") for each in reference.iter(DS.tag("Transform"))]
    if transforms != [_CIPHERTEXT_TRANSFORM]:
        raise XmlError(f"an attachment's CipherReference has the transforms {quoted(transforms)}")
    cipher = read_algorithm(child(element, _METHOD), _CIPHERS)
    return EncryptedAttachment(reference.get("URI", ""), extent, cipher, element.get("MimeType"))


def write_encrypted_attachment(
    data_id: str, data: EncryptedAttachment, key_info: Element
) -> Element:
    transform = DS.element("Transform", Algorithm=_CIPHERTEXT_TRANSFORM)
    reference = XENC.element("CipherReference", XENC.element("Transforms", transform), URI=data.uri)
    return XENC.element(
        "EncryptedData",
        XENC.element("EncryptionMethod", Algorithm=data.cipher.uri),
        key_info,
        XENC.element("CipherData", reference),
        Id=data_id,
        Type=_ATTACHMENT_TYPES[data.extent],
        MimeType=data.content_type,
    )


def read_encrypted_data(element: Element) -> EncryptedData:
    if element.tag != ENCRYPTED_DATA:
        raise XmlError(f"{quoted(element.tag)} is not an EncryptedData")
    if element.get("Type") not in (ELEMENT_TYPE, CONTENT_TYPE, None):
        raise XmlError(f"the EncryptedData has the Type {quoted(element.get('Type'))}, not XML")
    method, value = _method_and_value(element)
    return EncryptedData(element, read_algorithm(method, _CIPHERS), text_of(value))


def read_encrypted_key(element: Element) -> tuple[KeyTransport, bytes]:
    method, value = _method_and_value(element)
    uri = read_algorithm(method, _KEY_TRANSPORTS)
    known = (_DIGEST, _LABEL, _MASK) if uri == RSA_OAEP_11 else (_DIGEST, _LABEL)
    options = sole_children(method, (), known)
    digest, mask, label = options.get(_DIGEST), options.get(_MASK), options.get(_LABEL)
    transport = KeyTransport(
        uri,
        digest=SHA1 if digest is None else read_algorithm(digest, DIGESTS),
        mask_digest=SHA1 if mask is None else read_algorithm(mask, _MASKS),
        label=None if label is None else base64_of(label),
    )
    return transport, base64_of(value)


def data_references(parent: Element) -> list[str]:
    """The URIs in a ReferenceList, or in the one that an EncryptedKey holds."""
    return [each.get("URI", "") for each in parent.iter(_DATA_REFERENCE)]


def write_encrypted_data(
    data_id: str, cipher: Cipher, cipher_value: str, key_info: Element, *, content: bool
) -> Element:
    return XENC.element(
        "EncryptedData",
        XENC.element("EncryptionMethod", Algorithm=cipher.uri),
        key_info,
        XENC.element("CipherData", XENC.element("CipherValue", cipher_value)),
        Id=data_id,
        Type=CONTENT_TYPE if content else ELEMENT_TYPE,
    )


def write_encrypted_key(
    key_id: str, transport: KeyTransport, wrapped: bytes, key_info: Element
) -> Element:
    method = XENC.element("EncryptionMethod", Algorithm=transport.uri)
    if transport.uri != RSA_1_5:
        method.append(DS.element("DigestMethod", Algorithm=transport.digest.uri))
    if transport.uri == RSA_OAEP_11:
        mask = f"{XENC11.uri}mgf1{transport.mask_digest.name}"
        method.append(XENC11.element("MGF", Algorithm=mask))
    cipher_data = XENC.element("CipherData", XENC.element("CipherValue", base64_text(wrapped)))
    return XENC.element("EncryptedKey", method, key_info, cipher_data, Id=key_id)


def write_reference_list(data_ids: list[str]) -> Element:
    references = (XENC.element("DataReference", URI=f"#{each}") for each in data_ids)
    return XENC.element("ReferenceList", *references)


def _method_and_value(encrypted: Element) -> tuple[Element, Element]:
    found = sole_children(encrypted, (_METHOD, _CIPHER_DATA))
    cipher_data = sole_children(found[_CIPHER_DATA], (), (_CIPHER_VALUE, _CIPHER_REFERENCE))
    if _CIPHER_REFERENCE in cipher_data:
        raise XmlError(f"{local_name(encrypted)} has a CipherReference, which is never followed")
    if _CIPHER_VALUE not in cipher_data:
        raise XmlError("CipherData has no CipherValue")
    return found[_METHOD], cipher_data[_CIPHER_VALUE]
