"""The values of a message: its Body, its headers, and the arguments of a call."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from lxml import etree

from wsf import Element
from wsf.headers import Header
from wsf.offload import offload_if_large
from wsf.xml.names import SOAP11, SOAP12, WSA, WSA_2004, WSU
from wsf.xml.writing import detached
from wsf_bindings.wsdl.errors import InvalidValue
from wsf_bindings.wsdl.ports import Block, Message
from wsf_bindings.wsdl.values.binaries import INLINE, Binaries
from wsf_bindings.wsdl.values.references import has_references
from wsf_bindings.wsdl.values.weights import HEAVY, weight_of_elements, weight_of_value

Headers = Mapping[str, Any] | Iterable[Element | Header]
"""Values for the declared headers, by part name; or header blocks that are ready to send."""

_ENVELOPE_NAMESPACES = tuple(each.tag("") for each in (SOAP11, SOAP12, WSA, WSA_2004, WSU))


class Values:
    """Raises `InvalidValue`. Without `compiled` it validates nothing, and is as lenient as zeep."""

    def __init__(self, schemas: list[Element], *, compiled: etree.XMLSchema | None) -> None:
        # This loads zeep, which is slow, and a service that only describes itself has no need.
        from wsf_bindings.wsdl.values.blocks import Blocks

        self.blocks = Blocks(schemas, compiled)

    def from_arguments(self, message: Message, args: Sequence[Any], fields: dict[str, Any]) -> Any:
        """The value that a call's arguments stand for."""
        if len(args) > 1 or (args and fields):
            raise InvalidValue("pass fields by name, or the whole value as the only argument")
        if args:
            return args[0]
        if len(message.body) == 1 and not self.blocks.has_fields(message.body[0]):
            _check_names(fields, message.body, "parts")
            return fields.get(message.body[0].name)
        return fields

    async def write_body(
        self, message: Message, value: Any, binaries: Binaries = INLINE
    ) -> list[Element]:
        """The value of a Body with one block is that block's; of any other, a mapping by part."""
        weight = weight_of_value(value)
        return await offload_if_large(weight, self._write_body, message.body, value, binaries)

    def _write_body(self, body: Sequence[Block], value: Any, binaries: Binaries) -> list[Element]:
        if len(body) == 1:
            return [self.write(body[0], value, binaries)]
        parts = {} if value is None else value
        if not isinstance(parts, Mapping):
            raise InvalidValue(f"the value must be a mapping by part, not {type(value).__name__}")
        _check_names(parts, body, "parts")
        return [self.write(block, parts.get(block.name), binaries) for block in body]

    async def read_body(
        self, message: Message, elements: list[Element], binaries: Binaries = INLINE
    ) -> Any:
        weight = weight_of_elements(elements)
        if weight < HEAVY and _is_encoded(message.body) and has_references(elements):
            weight = HEAVY  # it may stand for much more than it holds
        return await offload_if_large(weight, self._read_body, message.body, elements, binaries)

    def _read_body(self, body: Sequence[Block], elements: list[Element], binaries: Binaries) -> Any:
        values = self.blocks.read(body, elements, binaries)
        if len(body) > 1:
            return {x.name: self._said(x, value) for x, value in zip(body, values, strict=True)}
        return self._said(body[0], values[0]) if body else None

    def write_headers(
        self, message: Message, headers: Headers, binaries: Binaries = INLINE
    ) -> list[Element | Header]:
        if not isinstance(headers, Mapping):
            return list(headers)
        _check_names(headers, message.headers, "headers")
        given = (block for block in message.headers if headers.get(block.name) is not None)
        return [self.write(block, headers[block.name], binaries) for block in given]

    def read_headers(
        self, message: Message, elements: list[Element], binaries: Binaries = INLINE
    ) -> dict[str, Any]:
        """One that is absent is None."""
        values: dict[str, Any] = dict.fromkeys(block.name for block in message.headers)
        for block in message.headers:
            found = [each for each in elements if each.tag == block.tag]
            if len(found) > 1:
                raise InvalidValue(f"the header {block.tag} occurs more than once")
            if found:
                [values[block.name]] = self.blocks.read([block], [_as_declared(found[0])], binaries)
        return values

    def write(self, block: Block, value: Any, binaries: Binaries = INLINE) -> Element:
        return self.blocks.write(block, value, binaries)

    def read(self, block: Block, element: Element, binaries: Binaries = INLINE) -> Any:
        return self._read_body([block], [element], binaries)

    def _said(self, block: Block, value: Any) -> Any:
        """A block that must be there, and whose type has no fields, says nothing."""
        return None if self.blocks.is_void(block, value) else value


def _is_encoded(body: Sequence[Block]) -> bool:
    return any(block.encoding for block in body)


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
