"""Turns elements into Python values and back. zeep does the schema work."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from lxml import etree

from wsf import Element, XmlError
from wsf.errors import quoted
from wsf.headers import Header
from wsf.offload import offload_if_large
from wsf.xml.names import SOAP11, SOAP12, WSA, WSU, tag_of
from wsf.xml.writing import detached
from wsf_bindings.wsdl.conversions import make_discreet, make_strict
from wsf_bindings.wsdl.errors import InvalidValue
from wsf_bindings.wsdl.known import KNOWN
from wsf_bindings.wsdl.markup import XML_SCHEMA
from wsf_bindings.wsdl.ports import Block, Message
from wsf_bindings.wsdl.validation import Validator
from wsf_bindings.wsdl.weights import weight_of_elements, weight_of_value

Headers = Mapping[str, Any] | Iterable[Element | Header]
"""Values for the declared headers, by part name; or header blocks that are ready to send."""

_ENVELOPE_NAMESPACES = tuple(each.tag("") for each in (SOAP11, SOAP12, WSA, WSU))


class _NoNetwork:
    """A zeep transport. All imports were followed before zeep saw the schemas."""

    def load(self, url: str) -> bytes:
        if url.endswith("www.w3.org/2001/xml.xsd"):
            return XML_SCHEMA
        if url in KNOWN:  # the SOAP encoding, which zeep asks for whenever a type mentions it
            return etree.tostring(KNOWN[url].schema())
        raise XmlError(f"it uses {quoted(url)} without defining it")


class Values:
    def __init__(
        self, schemas: list[Element], blocks: Iterable[Block], *, compiled: etree.XMLSchema | None
    ) -> None:
        """Raises `XmlError` if the schemas are unusable, or lack one of `blocks`."""
        from zeep import xsd  # slow to import, and a service that only describes itself has no need

        self._validator = None if compiled is None else Validator(compiled)
        self._complex_type, self._compound_value = xsd.ComplexType, xsd.CompoundValue
        schema_class: Any = xsd.Schema
        try:
            self.schema = schema_class([detached(each) for each in schemas], _NoNetwork(), "wsdl")
            self._elements = {
                block: self.schema.get_element(block.declaration).clone(block.tag)
                for block in blocks
            }
            (make_discreet if compiled is None else make_strict)(self.schema)
        except Exception as error:  # zeep meets a broken schema with whatever Python raises
            raise XmlError(f"its schemas cannot be used: {quoted(str(error))}") from error

    def from_arguments(self, message: Message, args: Sequence[Any], fields: dict[str, Any]) -> Any:
        """The value that a call's arguments stand for."""
        if len(args) > 1 or (args and fields):
            raise InvalidValue("pass fields by name, or the whole value as the only argument")
        if args:
            return args[0]
        if len(message.body) == 1 and not self._is_complex(message.body[0]):
            _check_names(fields, message.body, "parts")
            return fields.get(message.body[0].name)
        return fields

    async def write_body(self, message: Message, value: Any) -> list[Element]:
        """The value of a Body with one block is that block's; of any other, a mapping by part."""
        return await offload_if_large(weight_of_value(value), self._write_body, message, value)

    def _write_body(self, message: Message, value: Any) -> list[Element]:
        if len(message.body) == 1:
            return [self.write(message.body[0], value)]
        parts = {} if value is None else value
        if not isinstance(parts, Mapping):
            raise InvalidValue(f"the value must be a mapping by part, not {type(value).__name__}")
        _check_names(parts, message.body, "parts")
        return [self.write(block, parts.get(block.name)) for block in message.body]

    async def read_body(self, message: Message, elements: list[Element]) -> Any:
        found, wanted = [*map(tag_of, elements)], [block.tag for block in message.body]
        if found != wanted:
            raise InvalidValue(f"the Body holds {quoted(found)}, not {wanted}")
        values = await offload_if_large(
            weight_of_elements(elements), lambda: [*map(self.read, message.body, elements)]
        )
        if len(values) > 1:
            return {block.name: value for block, value in zip(message.body, values, strict=True)}
        return values[0] if values else None

    def write_headers(self, message: Message, headers: Headers) -> list[Element | Header]:
        if not isinstance(headers, Mapping):
            return list(headers)
        _check_names(headers, message.headers, "headers")
        given = (block for block in message.headers if headers.get(block.name) is not None)
        return [self.write(block, headers[block.name]) for block in given]

    def read_headers(self, message: Message, elements: list[Element]) -> dict[str, Any]:
        """One that is absent is None."""
        values: dict[str, Any] = {}
        for block in message.headers:
            found = [each for each in elements if each.tag == block.tag]
            if len(found) > 1:
                raise InvalidValue(f"the header {block.tag} occurs more than once")
            values[block.name] = self.read(block, _as_declared(found[0])) if found else None
        return values

    def write(self, block: Block, value: Any) -> Element:
        declared, holder = self._elements[block], etree.Element("holder")
        try:
            if self._is_complex(block) and not isinstance(value, self._compound_value):
                value = declared(**({} if value is None else value))
            declared.render(holder, value)
        except Exception as error:  # zeep meets a wrong value with whatever Python raises
            raise InvalidValue(f"{block.tag}: {quoted(str(error))}") from error
        if self._validator:
            self._validator.check(holder[0], block)
        return holder[0]

    def read(self, block: Block, element: Element) -> Any:
        if self._validator:
            self._validator.check(element, block)
        try:
            return self._elements[block].parse(element, self.schema)
        except Exception as error:
            raise InvalidValue(f"{block.tag}: {quoted(str(error))}") from error

    def _is_complex(self, block: Block) -> bool:
        return isinstance(self._elements[block].type, self._complex_type)


def _check_names(given: Iterable[str], blocks: Sequence[Block], kind: str) -> None:
    names = [block.name for block in blocks]
    if unknown := sorted(set(given) - set(names)):
        raise InvalidValue(f"{unknown[0]!r} is not among the message's {kind}, {names}")


def _as_declared(header: Element) -> Element:
    """Without the attributes that SOAP and the signature added, which few schemas allow for."""
    copy = detached(header)
    for name in list(copy.attrib):
        if name.startswith(_ENVELOPE_NAMESPACES):
            del copy.attrib[name]
    return copy
