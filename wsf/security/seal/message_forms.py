"""The parts of a message that differ from the last one's only in their values.

A form with an ID takes that as its last value.
"""

from functools import cache

from wsf.soap.versions import SoapVersion
from wsf.xml.forms import Form
from wsf.xml.ids import WSU_ID
from wsf.xml.names import DS, WSU, Element, Namespace
from wsf.xml.writing import tags_of

_KEY_INFO_START, _KEY_INFO_END = tags_of(DS.element("KeyInfo"))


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
def empty_body(version: SoapVersion, id_attribute: str | None) -> Form:
    def build(*element_id: str) -> Element:
        attributes = {id_attribute: element_id[0]} if id_attribute else {}
        return version.namespace.declaring(WSU).element("Body", **attributes)

    return Form(build, 1 if id_attribute else 0)


def around(empty: bytes, content: bytes) -> bytes:
    """Put serialized content into the canonical form of an empty element."""
    start, mark, end = empty.rpartition(b"</")
    return b"".join((start, content, mark, end))


def key_info(reference: bytes) -> bytes:
    return reference and _KEY_INFO_START + reference + _KEY_INFO_END
