"""Puts a caller's own element into the tree that we are writing, and leaves the original alone."""

import re
from copy import deepcopy

from lxml import etree

from wsf import Element
from wsf.xml.writing import detached, serialize, verbatim

_PREFIX = re.compile(rb"""(?<=["\s>])([^\s"<>:=]++):""")
_UNPREFIXED_TYPE = re.compile(rb':type="[^":]*"')


def embed(parent: Element, element: Element) -> None:
    """Prefixes that only its values use stay declared."""
    copy = deepcopy(element)
    copy.tail = None
    if isinstance(element.tag, str):
        data = serialize(copy)
        mentioned = {each.decode() for each in _PREFIX.findall(data)}
        lost = element.nsmap.keys() - copy.nsmap.keys()
        if None in lost and _UNPREFIXED_TYPE.search(data):
            copy = detached(element)
        elif lost & mentioned:
            copy = detached(element)
            etree.cleanup_namespaces(copy, keep_ns_prefixes=mentioned)
        copy = verbatim(copy)
    parent.append(copy)
