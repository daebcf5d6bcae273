"""Values that are prefixed names, and so mean nothing without a namespace declaration."""

import re
from typing import Any

from lxml import etree

from wsf import Element
from wsf.xml.reading import resolve_qname
from wsf_bindings.wsdl.values.model import namespace_of

_PREFIXED = re.compile(r"([^\W\d][\w.-]*):[^\W\d][\w.-]*")


class QualifiedName(str):
    """A name as it was written, with the `{namespace}name` that it meant there."""

    tag: str


def qualified(text: str, element: Element) -> QualifiedName:
    name = QualifiedName(text)
    name.tag = resolve_qname(element, text)
    return name


def perhaps_qualified(text: str, element: Element) -> str:
    """For a text whose type we do not know."""
    found = _PREFIXED.fullmatch(text)
    return qualified(text, element) if found and found[1] in element.nsmap else text


def prefixed(name: Any, element: Element) -> str:
    """Spell a name so that it holds at `element`, which has no children yet."""
    tag = name.text if isinstance(name, etree.QName) else getattr(name, "tag", name)
    if not (namespace := namespace_of(tag)):
        return str(name)
    if isinstance(name, QualifiedName) and ":" in name:
        prefix, in_scope = name.partition(":")[0], element.nsmap
        if prefix not in in_scope and prefix != "xml":
            kept = [prefix, *filter(None, in_scope)]
            etree.cleanup_namespaces(element, {prefix: namespace}, kept)
        if element.nsmap.get(prefix) == namespace:
            return str(name)
    element.set("_", etree.QName(tag))  # for which lxml finds or declares a prefix
    return str(element.attrib.pop("_"))


def spelled(text: Any, element: Element) -> Any:
    return prefixed(text, element) if type(text) is QualifiedName else text
