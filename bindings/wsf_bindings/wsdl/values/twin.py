"""zeep's own view of the schemas. It is built only for a program that reaches for it."""

from functools import cached_property
from typing import Any

from zeep import xsd

from wsf import Element, XmlError
from wsf.errors import quoted
from wsf.xml.writing import detached
from wsf_bindings.wsdl.markup import XML_SCHEMA


class _NoNetwork:
    """A zeep transport. All imports were followed before zeep saw the schemas."""

    def load(self, url: str) -> bytes:
        if url.endswith("www.w3.org/2001/xml.xsd"):
            return XML_SCHEMA
        raise XmlError(f"a schema uses {quoted(url)} without defining it")


def zeep_schema(schemas: list[Element]) -> Any:
    schema_class: Any = xsd.Schema
    return schema_class([*map(detached, schemas)], _NoNetwork(), "wsdl")


class ZeepTwin:
    def __init__(self, schemas: list[Element]) -> None:
        self._schemas = schemas

    @cached_property
    def schema(self) -> Any:
        return zeep_schema(self._schemas)

    def type(self, name: str) -> Any:
        return self.schema.get_type(name)
