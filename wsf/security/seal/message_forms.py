"""The parts of a message that differ from the last one's only in their values.

A form with an ID takes that as its last value.
"""

from functools import cache, lru_cache

from wsf.keys.token_references import reference_by_id, reference_to_encrypted_key
from wsf.soap.versions import SoapVersion
from wsf.xml.c14n import EXCLUSIVE
from wsf.xml.encryption import write_encrypted_data, write_encrypted_key, write_reference_list
from wsf.xml.encryption_algorithms import Cipher, KeyTransport
from wsf.xml.forms import Form
from wsf.xml.ids import WSU_ID
from wsf.xml.names import DS, WSU, XENC, Element, Namespace
from wsf.xml.writing import tags_of

_KEY_INFO_START, _KEY_INFO_END = tags_of(DS.element("KeyInfo"))
_CIPHER_VALUE_END = tags_of(XENC.element("CipherValue"))[1]


@cache
def text_header(namespace: Namespace, name: str, with_id: bool) -> Form:
    def build(text: str, element_id: str | None = None) -> Element:
        return namespace.declaring(WSU).element(name, text, **{WSU_ID: element_id})

    return Form(build, 1 + with_id)


@cache
def timestamp(with_id: bool) -> Form:
    def build(created: str, expires: str, element_id: str | None = None) -> Element:
        times = WSU.element("Created", created), WSU.element("Expires", expires)
        return WSU.element("Timestamp", *times, **{WSU_ID: element_id})

    return Form(build, 2 + with_id)


@cache
def signed_body(version: SoapVersion, id_attribute: str) -> Form:
    return Form(lambda x: version.namespace.declaring(WSU).element("Body", **{id_attribute: x}), 1)


@cache
def plain_body(version: SoapVersion) -> bytes:
    return EXCLUSIVE.apply(version.namespace.element("Body"))


@cache
def encrypted_data(cipher: Cipher, content: bool) -> Form:
    """`with_ciphertext` completes it."""
    return Form(lambda x: write_encrypted_data(x, cipher, "", _no_key_info(), content=content), 1)


@cache
def encrypted_key(transport: KeyTransport) -> Form:
    """`with_ciphertext` completes it."""
    return Form(lambda key_id: write_encrypted_key(key_id, transport, b"", _no_key_info()), 1)


def with_ciphertext(empty: bytes, key_reference: bytes, cipher_value: str) -> bytes:
    start, key_end, rest = empty.partition(_KEY_INFO_END)
    middle, value_end, end = rest.partition(_CIPHER_VALUE_END)
    return b"".join((start, key_reference, key_end, middle, cipher_value.encode(), value_end, end))


@lru_cache(maxsize=16)
def reference_list(length: int) -> Form:
    return Form(lambda *data_ids: write_reference_list(list(data_ids)), length)


@cache
def token_reference(value_type: str) -> Form:
    return Form(lambda token_id: reference_by_id(token_id, value_type), 1)


@cache
def key_reference() -> Form:
    return Form(reference_to_encrypted_key, 1)


def _no_key_info() -> Element:
    return DS.element("KeyInfo")


def around(empty: bytes, content: bytes) -> bytes:
    """Put serialized content into the canonical form of an empty element."""
    start, mark, end = empty.rpartition(b"</")
    return b"".join((start, content, mark, end))


def key_info(reference: bytes) -> bytes:
    return reference and _KEY_INFO_START + reference + _KEY_INFO_END
