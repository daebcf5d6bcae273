"""Reads and writes the blocks of a message: picks the reader or the writer, and validates."""

from collections.abc import Sequence
from itertools import repeat
from typing import Any

from lxml import etree

from wsf import Element
from wsf.errors import quoted
from wsf.xml.names import XS, tag_of
from wsf_bindings.wsdl.errors import InvalidValue
from wsf_bindings.wsdl.ports import Block
from wsf_bindings.wsdl.validation import Validator
from wsf_bindings.wsdl.values.binaries import Binaries
from wsf_bindings.wsdl.values.compiling import Model
from wsf_bindings.wsdl.values.encoding import EncodedReader, EncodedWriter
from wsf_bindings.wsdl.values.facets import Facets
from wsf_bindings.wsdl.values.model import ComplexType, Declaration, Misfit
from wsf_bindings.wsdl.values.objects import ElementMaker, Maker
from wsf_bindings.wsdl.values.reading import Reader
from wsf_bindings.wsdl.values.references import References
from wsf_bindings.wsdl.values.writing import Writer


class Blocks:
    def __init__(self, schemas: list[Element], compiled: etree.XMLSchema | None) -> None:
        self.model = Model(schemas)
        self._validator = None if compiled is None else Validator(compiled)
        self._facets = None if compiled is None else Facets()
        self._is_lenient = compiled is None
        # zeep numbers the namespaces, and programs name types by those prefixes.
        uris = dict.fromkeys(filter(None, (each.get("targetNamespace") for each in schemas)))
        self._prefixes = {f"ns{number}": uri for number, uri in enumerate(uris)} | {"xsd": XS.uri}

    def type(self, name: str) -> Maker | None:
        with _Refusing(name):
            kind = self.model.type(self._expanded(name))
        return Maker(kind, self.model.twin.type) if kind else None

    def element(self, name: str) -> ElementMaker | None:
        with _Refusing(name):
            declared = self.model.element(self._expanded(name))
        return ElementMaker(declared) if declared else None

    def _expanded(self, name: str) -> str:
        prefix, colon, local = str(name).partition(":")
        is_prefixed = colon and prefix in self._prefixes
        return f"{{{self._prefixes[prefix]}}}{local}" if is_prefixed else str(name)

    def declaration(self, block: Block) -> Declaration:
        if declared := self.model.element(block.declaration):
            return declared
        raise Misfit("no schema declares it")

    def has_fields(self, block: Block) -> bool:
        with _Refusing(block.tag):
            kind = self.declaration(block).type
            return isinstance(kind, ComplexType) and not kind.shape.item

    def is_void(self, block: Block, value: Any) -> bool:
        kind = self.declaration(block).type
        if not isinstance(kind, ComplexType) or kind.shape.names or kind.shape.is_mixed:
            return False
        return type(value) is kind.shape.value_class

    def write(self, block: Block, value: Any, binaries: Binaries) -> Element:
        model, is_lenient = self.model, self._is_lenient
        with _Refusing(block.tag):
            if block.encoding:
                writer: Writer = EncodedWriter(
                    model, binaries, block.encoding, is_lenient=is_lenient
                )
            else:
                writer = Writer(model, binaries, is_lenient=is_lenient)
            element = writer.write(block.tag, self.declaration(block), value)
        if self._validator and block.encoding:
            self._read_encoded([block], [element], binaries)
        elif self._validator:
            self._validator.check(element, block)
        return element

    def read(
        self, blocks: Sequence[Block], elements: Sequence[Element], binaries: Binaries
    ) -> list[Any]:
        if blocks and blocks[0].encoding:
            return self._read_encoded(blocks, elements, binaries)
        _check_tags(blocks, elements)
        return [*map(self._read_literal, blocks, elements, repeat(binaries))]

    def _read_literal(self, block: Block, element: Element, binaries: Binaries) -> Any:
        if self._validator:
            self._validator.check(element, block)
        with _Refusing(block.tag):
            reader = Reader(self.model, binaries, is_lenient=self._is_lenient)
            return reader.read(element, self.declaration(block))

    def _read_encoded(
        self, blocks: Sequence[Block], elements: Sequence[Element], binaries: Binaries
    ) -> list[Any]:
        """`elements` also holds those that the blocks refer to."""
        with _Refusing(blocks[0].tag):
            references = References(elements)
            reader = EncodedReader(self.model, binaries, references, self._facets)
            roots, declared = references.roots, [*map(self.declaration, blocks)]
            if blocks[0].is_rpc_reply and len(roots) == 1:  # whose name means nothing
                return [reader.read_result(roots[0], declared[0])]
            _check_tags(blocks, roots)
            return [*map(reader.read, roots, declared)]


def _check_tags(blocks: Sequence[Block], elements: Sequence[Element]) -> None:
    found, wanted = [*map(tag_of, elements)], [block.tag for block in blocks]
    if found != wanted:
        raise InvalidValue(f"the Body holds {quoted(found)}, not {wanted}")


class _Refusing:
    """Turns what went wrong inside into an `InvalidValue` that names the block."""

    def __init__(self, tag: str) -> None:
        self._tag = tag

    def __enter__(self) -> None:
        pass

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        if isinstance(error, Misfit):
            raise InvalidValue(f"{self._tag}: {error}") from None
        if isinstance(error, RecursionError):
            problem = "the value is nested too deeply, or holds itself"
            raise InvalidValue(f"{self._tag}: {problem}") from None
