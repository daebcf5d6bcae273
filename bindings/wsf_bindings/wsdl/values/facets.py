"""Holds a text to its simple type, for an encoded message, which no schema describes as a whole."""

import threading

from lxml import etree

from wsf import Element
from wsf.xml.names import XS, local_name
from wsf_bindings.wsdl.values.model import Misfit, SimpleType

# These mean nothing without the document around them.
_NEED_CONTEXT = ("QName", "NOTATION", "ENTITY", "ENTITIES", "anySimpleType")


class Facets:
    def __init__(self) -> None:
        self._schemas: dict[SimpleType, etree.XMLSchema] = {}
        self._lock = threading.Lock()  # a schema has one error log

    def check(self, name: str, kind: SimpleType, text: str) -> None:
        if kind.builtin in _NEED_CONTEXT and not kind.members:
            return
        probe = XS.element("value", text)
        probe.tag = "value"
        with self._lock:
            schema = self._schemas.get(kind) or self._schemas.setdefault(kind, _compile(kind))
            if not schema.validate(probe):
                rule = next(iter(schema.error_log)).type_name
                raise Misfit(f"Element {name!r}: its value breaks {rule}")


def _compile(kind: SimpleType) -> etree.XMLSchema:
    try:
        return etree.XMLSchema(
            XS.element("schema", XS.element("element", _definition(kind), name="value"))
        )
    except etree.XMLSchemaParseError as error:
        raise Misfit(f"the schema's type {kind.name} cannot be used: {error}") from None


def _definition(kind: SimpleType) -> Element:
    """With all that it refers to written in place."""
    if kind.base:
        facets = (XS.element(name, value=value) for name, value in kind.facets)
        how = XS.element("restriction", _definition(kind.base), *facets)
    elif kind.item:
        how = XS.element("list", _definition(kind.item))
    elif kind.members:
        how = XS.element("union", *map(_definition, kind.members))
    else:
        how = XS.element("restriction", base=f"{XS.prefix}:{local_name(kind.name or '')}")
    return XS.element("simpleType", how)
