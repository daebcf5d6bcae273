"""Refuses, from its bytes alone, a document that would be costly even to parse.

A search holds the interpreter's lock, and so stops the event loop even from another thread. A large
document is therefore searched one window at a time.
"""

import re
from collections.abc import Iterator
from functools import lru_cache

from wsf.errors import XmlError
from wsf.limits import Limits

NO_DTD = "the document has a DTD, which is never accepted"
WINDOW_BYTES = 256 * 1024
_SHORT_BYTES = 32 * 1024
_ATTRIBUTE = rb"""\s++[^\s=<>]++\s*+=\s*+(?:"[^"]*+"|'[^']*+')"""
_NAME = re.compile(rb"<[^\s<>/]++|\s[^\s=<>]++(?=\s*+=)")
_PROLOG_ITEM = re.compile(rb"[ \t\r\n]*+(<!--|<\?|<!DOCTYPE)", re.IGNORECASE)
_PROLOG_ENDS = {b"<!--": b"-->", b"<?": b"?>"}

# What libxml2 allocates on a 64-bit machine. An attribute's value is a node too.
_NODE_BYTES = 128
_ATTRIBUTE_BYTES = 240
_NAME_BYTES = 64  # for each different one
# The message as it arrived and whole, its text in the tree, and its canonical form, twice.
_COPIES = 5
# What the canonical form spells out, in those last copies: an entity, or an empty element's end.
_ESCAPE_BYTES = 24
_FREE_BYTES = 16 * 1024 * 1024
_HIGHEST_RATIO = 100


def screen(data: bytes, size: int, equals_signs: int, limits: Limits) -> None:
    """`data` is in UTF-8. `size` is its length as it was received."""
    if not data:
        raise XmlError("the document is empty")
    if not data.startswith(b"<"):  # libxml2 would skip a second byte-order mark, and our checks not
        raise XmlError("the document is not well-formed XML: it does not start with '<'")
    if len(data) > limits.elements:
        limits.check("elements", count(data, b"<") - count(data, b"</"))
    if _has_doctype(data):
        raise XmlError(NO_DTD)
    if _has_long_namespace(data, limits.namespace_bytes):
        limits.refuse("namespace_bytes")
    if equals_signs > limits.attributes and _has_crowded_tag(data, limits.attributes):
        limits.refuse("attributes")
    check_memory(data, size, limits)


def check_memory(data: bytes, size: int, limits: Limits, *, trees: int = 1) -> None:
    """Estimates from above, since text that looks like markup is counted as markup."""
    if len(data) * _HIGHEST_RATIO * trees <= _FREE_BYTES:
        return
    elements = count(data, b"<") - count(data, b"</")
    texts = count(data, b">") - count(data, b"><")
    attributes = _count_attributes(data)
    tree = (elements + texts) * _NODE_BYTES + attributes * _ATTRIBUTE_BYTES
    escapes = max(0, count(data, b'"') - 2 * attributes) + count(data, b"&")
    escapes += count(data, b"/>")
    room = max(_FREE_BYTES, size * limits.memory_ratio)
    room -= trees * tree + escapes * _ESCAPE_BYTES + len(data) * _COPIES
    most_names = room // (trees * _NAME_BYTES)
    if most_names < 0 or (elements + attributes > most_names and _count_names(data) > most_names):
        limits.refuse("memory_ratio")


def count(data: bytes, part: bytes) -> int:
    if len(data) <= _SHORT_BYTES and len(part) == 1:
        return len(data) - len(data.replace(part, b""))  # it leaps from one to the next
    reach = WINDOW_BYTES + len(part) - 1
    return sum(data.count(part, at, at + reach) for at in range(0, len(data), WINDOW_BYTES))


def windows(data: bytes) -> Iterator[bytes]:
    return (data[at : at + WINDOW_BYTES] for at in range(0, len(data), WINDOW_BYTES))


def _count_names(data: bytes) -> int:
    return sum(len(set(_NAME.findall(each))) for each in windows(data))


def _count_attributes(data: bytes) -> int:
    squeezed = (each.translate(None, b" \t\r\n") for each in windows(data))
    return sum(each.count(b'="') + each.count(b"='") for each in squeezed)


def _has_doctype(data: bytes) -> bool:
    at = 0
    while item := _PROLOG_ITEM.match(data, at):
        end = _PROLOG_ENDS.get(item[1])
        if end is None:
            return True
        if (found := data.find(end, item.end())) < 0:
            break
        at = found + len(end)
    return False


def _has_long_namespace(data: bytes, most: int) -> bool:
    search, reach = _long_namespace(most).search, WINDOW_BYTES + 4 * most + 16
    if len(data) <= WINDOW_BYTES:
        return search(data) is not None
    return any(search(data, at, at + reach) for at in range(0, len(data), WINDOW_BYTES))


def _has_crowded_tag(data: bytes, most: int) -> bool:
    start = 0
    while start >= 0:
        # No tag holds a '<', so none is cut in two.
        following = data.find(b"<", start + WINDOW_BYTES)
        end = len(data) if following < 0 else following
        if data.count(b"=", start, end) > most and _crowded_tag(most).search(data, start, end):
            return True
        start = following
    return False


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
    # Padding counts as well, or a declaration could reach past its window.
    padding = rb"\s{%d}" % (most + 1)
    long_uri = rb"(?::[^\s=<>]++)?(?:%b|\s*+=(?:%b|\s*+(?:%b)))" % (padding, padding, long_value)
    usual = rb'[^=]{0,%d}+="[^"]{0,%d}+"' % (min(most, 16), most)  # quick to pass over
    return re.compile(rb"xmlns(?<=\sxmlns)(?!%b)(?:%b|%b)" % (usual, long_prefix, long_uri))
