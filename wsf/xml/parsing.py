"""The only way that bytes become a tree."""

import re
from functools import lru_cache

from lxml import etree

from wsf.errors import XmlError, quoted
from wsf.limits import DEFAULT_LIMITS, Limits
from wsf.xml.charsets import to_utf8
from wsf.xml.names import Element
from wsf.xml.parsers import run_parser

_DOCTYPE = re.compile(rb"(?>\s+|<!--.*?-->|<\?.*?\?>)*+<!DOCTYPE", re.DOTALL | re.IGNORECASE)
_NO_DTD = "the document has a DTD, which is never accepted"
_ATTRIBUTE = rb"""\s++[^\s=<>]++\s*+=\s*+(?:"[^"<]*+"|'[^'<]*+')"""


def parse(data: bytes, *, charset: str | None = None, limits: Limits = DEFAULT_LIMITS) -> Element:
    """Parse a document from anywhere. Refuses DTDs and whatever is over the limits."""
    limits.check("message_bytes", len(data))
    data = to_utf8(data, charset).lstrip()
    _check_markup(data, limits)
    root = reparse(data)
    _check_tree(root, data, limits)
    return root


def reparse(data: bytes) -> Element:
    """Parse UTF-8 that we serialized ourselves, or that `parse` has already accepted."""
    try:
        return run_parser(data)
    except etree.XMLSyntaxError as error:
        raise XmlError(f"the document is not well-formed XML: {quoted(error.msg)}") from error


def _check_markup(data: bytes, limits: Limits) -> None:
    """Refuse what would be costly even to parse."""
    if not data:
        raise XmlError("the document is empty")
    if not data.startswith(b"<"):  # libxml2 would skip a second byte-order mark, and our checks not
        raise XmlError("the document is not well-formed XML: it does not start with '<'")
    if _DOCTYPE.match(data):
        raise XmlError(_NO_DTD)
    if _long_namespace(limits.namespace_bytes).search(data):
        limits.refuse("namespace_bytes")
    if len(data) > limits.elements:
        limits.check("elements", data.count(b"<") - data.count(b"</"))
    if data.count(b"=") > limits.attributes and _crowded_tag(limits.attributes).search(data):
        limits.refuse("attributes")


def _check_tree(root: Element, data: bytes, limits: Limits) -> None:
    # The parser's own word as well: a DTD can add attributes that no signature covers.
    if root.getroottree().docinfo.internalDTD is not None:
        raise XmlError(_NO_DTD)
    if data.count(b"<") > limits.depth and _reaches_below(limits.depth)(root):
        limits.refuse("depth")
    if data.count(b"xmlns") > limits.namespaces:
        in_scope = 0
        for event, _ in etree.iterwalk(root, events=("start-ns", "end-ns")):
            in_scope += 1 if event == "start-ns" else -1
            limits.check("namespaces", in_scope)


@lru_cache
def _crowded_tag(most: int) -> re.Pattern[bytes]:
    return re.compile(rb"<[^\s<>!?/]++(?:%b){%d}" % (_ATTRIBUTE, most + 1))


@lru_cache
def _long_namespace(most: int) -> re.Pattern[bytes]:
    long_prefix = rb":[^\s=<>]{%d}" % (most + 1)
    # The look-ahead says less than what follows it, but rules out a short URI far sooner.
    long_value = b"|".join(
        rb"%b(?=[^%b]{%d})[^%b<]{%d}" % (quote, quote, most + 1, quote, most + 1)
        for quote in (b'"', b"'")
    )
    long_uri = rb"(?::[^\s=<>]++)?\s*+=\s*+(?:%b)" % long_value
    return re.compile(rb"xmlns(?<=\sxmlns)(?:%b|%b)" % (long_prefix, long_uri))


@lru_cache
def _reaches_below(depth: int) -> etree.XPath:
    return etree.XPath(f"boolean({'/*' * (depth + 1)})")
