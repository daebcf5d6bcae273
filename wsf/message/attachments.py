"""Finds the content that an element or a URI in a received message stands for."""

from collections.abc import Iterable, Mapping

from wsf.errors import XmlError, quoted
from wsf.message.messages import Incoming
from wsf.mime.attachment import Attachment
from wsf.mime.fields import CONTENT_ID, CONTENT_TYPE, OCTET_STREAM, id_in, is_field
from wsf.mime.xop import INCLUDE
from wsf.xml.names import Element
from wsf.xml.reading import base64_of

XMIME_TYPES = tuple(f"{{http://www.w3.org/{x}/xmlmime}}contentType" for x in ("2005/05", "2004/11"))


def attachments_of(given: Iterable[Attachment]) -> tuple[Attachment, ...]:
    if given == ():
        return ()
    listed = tuple(given.values() if isinstance(given, Mapping) else given)
    if strays := [each for each in listed if not isinstance(each, Attachment)]:
        raise TypeError(
            f"each of `attachments` must be an Attachment, not {type(strays[0]).__name__}"
        )
    return listed


def content_of(message: Incoming, reference: Element | str) -> Attachment:
    if isinstance(reference, str):
        return _named(message, reference)
    package, include = message.packet.package, reference.find(INCLUDE)
    if include is None:
        uri = reference.get("href") or reference.text or ""
        if ":" in uri:  # which base64 never has
            return _named(message, uri)
        return Attachment(base64_of(reference), stated_type(reference))
    uri = include.get("href", "")
    if package is None or (part_id := id_in(uri, package.outside)) is None:
        return _named(message, uri)
    # No signature covers the headers of such a part, and inline it would have had none.
    headers = {CONTENT_TYPE: stated_type(reference), CONTENT_ID: f"<{part_id}>"}
    return Attachment._of(package.outside[part_id]._octets, headers)


def stated_type(element: Element) -> str:
    stated = next(filter(None, map(element.get, XMIME_TYPES)), OCTET_STREAM)
    return stated if is_field(CONTENT_TYPE, stated) else OCTET_STREAM


def _named(message: Incoming, uri: str) -> Attachment:
    offered = message.attachments
    if (part_id := id_in(uri, offered)) is not None:
        return offered[part_id]
    if id_in(uri, message.unverified_attachments) is not None:
        raise XmlError(f"the message's signature does not cover the attachment {quoted(uri)}")
    raise XmlError(f"the message has no attachment {quoted(uri)}")
