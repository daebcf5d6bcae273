"""The only way that bytes become a tree."""

from functools import lru_cache

from lxml import etree

from wsf.errors import XmlError, quoted
from wsf.limits import DEFAULT_LIMITS, Limits
from wsf.xml.canonical_cost import most_prefixes_in_scope
from wsf.xml.charsets import to_utf8
from wsf.xml.names import Element
from wsf.xml.parsers import Check, run_parser
from wsf.xml.screening import NO_DTD, count, screen


def parse(data: bytes, *, charset: str | None = None, limits: Limits = DEFAULT_LIMITS) -> Element:
    """Parse an XML document safely, wherever it came from.

    Raises `XmlError` if it is not well-formed, has a DTD, or is over the limits.
    """
    size = len(data)
    limits.check("message_bytes", size)
    data = to_utf8(data, charset).lstrip()
    equals_signs = count(data, b"=")
    screen(data, size, equals_signs, limits)
    root = reparse(data)
    _check_tree(root, data, equals_signs, limits)
    return root


def reparse(data: bytes) -> Element:
    """Parse UTF-8 that we serialized ourselves, or that `parse_xml` has already accepted.

    It applies no limits, so never give it a peer's bytes.
    """
    return reparse_and_check(data, None)


def reparse_and_check(data: bytes, check: Check | None) -> Element:
    """For a check that adds to the names that lxml keeps, as a schema does with each xs:ID."""
    try:
        return run_parser(data, check)
    except etree.XMLSyntaxError as error:
        raise XmlError(f"the document is not well-formed XML: {quoted(error.msg)}") from error


def _check_tree(root: Element, data: bytes, equals_signs: int, limits: Limits) -> None:
    # The parser's own word as well: a DTD can add attributes that no signature covers.
    if root.getroottree().docinfo.internalDTD is not None:
        raise XmlError(NO_DTD)
    # Each ancestor of an element has two tags, and each declaration has an equals sign.
    if count(data, b"<") > 2 * limits.depth and _reaches_below(limits.depth)(root):
        limits.refuse("depth")
    if equals_signs > limits.namespaces and count(data, b"xmlns") > limits.namespaces:
        limits.check("namespaces", most_prefixes_in_scope(root)[0])


@lru_cache
def _reaches_below(depth: int) -> etree.XPath:
    return etree.XPath(f"boolean({'/*' * (depth + 1)})")
