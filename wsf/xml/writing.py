"""Turns trees into bytes without disturbing signed content.

Moving an element into another lxml tree rewrites its prefixes and drops the declarations that only
values such as `xsi:type` use, which breaks any signature over it. So parts are serialized where
they stand and joined as bytes. All of those bytes come from the serializer: text stays text.
"""

import base64
import binascii
import re
import secrets

from lxml import etree

from wsf.xml.names import Element
from wsf.xml.parsing import parse, reparse

# The secret name keeps anything that a peer sent us from passing for a placeholder.
_PLACEHOLDER_NAME = f"wsf-{secrets.token_hex(16)}"
_PLACEHOLDER = re.compile(rb"<\?%b ([^?]*)\?>" % _PLACEHOLDER_NAME.encode())
NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
"""A regular expression that finds a character which XML cannot carry."""
_TAG_OPENING = re.compile(rb"<[^\s/>]+")
_ESCAPES = {ord(each): f"&#{ord(each)};" for each in '&<"\t\n\r'}


def serialize(element: Element) -> bytes:
    """Write an element as UTF-8, with no XML declaration and with every namespace in scope."""
    data = etree.tostring(element, encoding="utf-8", with_tail=False)
    if data.find(b"?") < 0:
        return data
    return _PLACEHOLDER.sub(lambda placeholder: base64.b64decode(placeholder[1]), data)


def detached(element: Element) -> Element:
    """A copy that stands alone, keeps every prefix, and has its placeholders filled in."""
    return reparse(serialize(element))


def verbatim(source: Element | bytes) -> Element:
    """Return a node for a tree that you are building, which is sent exactly as `source` is now.

    Use it for anything signed, and for content with prefixed names in its values.
    """
    if isinstance(source, bytes):
        data = _fragment(source, root := parse(source))
    else:
        data, root = serialize(source), source
    if None not in root.nsmap and next(root.iter("{}*"), None) is not None:
        # Otherwise the new parent's default namespace would claim the unqualified elements.
        data = undeclare_default_namespace(data)
    return etree.ProcessingInstruction(_PLACEHOLDER_NAME, base64.b64encode(data).decode())


def has_placeholders(element: Element) -> bool:
    return next(element.iter(etree.ProcessingInstruction), None) is not None


def as_fragment(document: bytes) -> bytes:
    """A document's root element as UTF-8: the very same bytes, where they can stand in a parent."""
    return _fragment(document, parse(document))


def _fragment(document: bytes, root: Element) -> bytes:
    data = document.strip()
    is_bare_utf8 = data.startswith(b"<") and data[1:2] not in b"?!\0"
    return data if is_bare_utf8 and not data.endswith((b"?>", b"-->")) else serialize(root)


def undeclare_default_namespace(fragment: bytes) -> bytes:
    return with_attributes(fragment, {"xmlns": ""})


def with_attributes(fragment: bytes, attributes: dict[str, str]) -> bytes:
    """Add attributes, by prefixed name, to the start tag of a serialized element."""
    if not attributes:
        return fragment
    text = "".join(f' {name}="{value.translate(_ESCAPES)}"' for name, value in attributes.items())
    return _TAG_OPENING.sub(lambda opening: opening[0] + text.encode(), fragment, count=1)


def tags_of(parent: Element) -> tuple[bytes, bytes]:
    """The start and end tag of an empty element, to put around serialized children."""
    empty = serialize(parent)
    return empty[:-2] + b">", b"</" + empty[1:-2].split(None, 1)[0] + b">"


def wrap(parent: Element, *fragments: bytes) -> bytes:
    """Serialize the empty element `parent` around children that are already serialized."""
    start, end = tags_of(parent)
    return b"".join((start, *fragments, end))


def base64_text(data: bytes) -> str:
    """Encode bytes as base64, on one line."""
    return binascii.b2a_base64(data, newline=False).decode()


def new_id() -> str:
    """Make an unguessable value that is valid as an xs:ID."""
    return f"_{secrets.token_hex(20)}"
