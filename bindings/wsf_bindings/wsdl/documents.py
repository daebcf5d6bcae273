"""Parses one document of a contract. Unlike a message, a schema may have a DOCTYPE."""

import re

from lxml import etree

from wsf import Element, Limits, Packet, XmlError
from wsf.errors import quoted
from wsf.xml.charsets import to_utf8
from wsf.xml.names import local_name
from wsf.xml.parsing import parse
from wsf_bindings.wsdl.errors import WsdlError

_SHOWN_BYTES = 120
_HTML = re.compile(rb"<!doctype\s+html|<html[\s>]", re.IGNORECASE)
_TOLERATED_DOCTYPE = re.compile(
    rb"(?>\s+|<!--.*?-->|<\?.*?\?>)*+<!DOCTYPE\s+(?:[\w.-]+:)?(?:schema|catalog)[\s\[>]", re.DOTALL
)


def start_of(data: bytes) -> str:
    return quoted(data[:_SHOWN_BYTES].decode(errors="replace"))


def parse_document(location: str, packet: Packet, limits: Limits) -> Element:
    if _HTML.search(packet.data, 0, 200):
        raise WsdlError(f"{location} is an HTML page, not WSDL: {start_of(packet.data)}")
    try:
        limits.check("message_bytes", len(packet.data))
        data = to_utf8(packet.data, packet.charset)
        if _TOLERATED_DOCTYPE.match(data):
            root = with_comments(packet)
            if local_name(root) in ("schema", "catalog"):
                data = etree.tostring(root, encoding="utf-8")
        return parse(data, charset="utf-8", limits=limits)
    except XmlError as error:
        raise WsdlError(f"{location}: {error}") from error


def with_comments(packet: Packet) -> Element:
    """Expands the entities that the document itself spells out, and reads no other file.

    Without `huge_tree`, libxml2 refuses entities that multiply the document's size.
    """
    parser = etree.XMLParser(
        encoding="utf-8", resolve_entities="internal", load_dtd=False, no_network=True
    )
    try:
        return etree.fromstring(to_utf8(packet.data, packet.charset).lstrip(), parser)
    except etree.XMLSyntaxError as error:
        raise XmlError(
            "the document is not well-formed XML, or needs an external or parameter entity, "
            f"which is never read: {quoted(error.msg)}"
        ) from error
