"""Holds elements to a WSDL's schemas with libxml2. zeep alone lets most invalid values through."""

import re
import threading

from lxml import etree

from wsf import Element
from wsf.errors import quoted
from wsf.xml.parsing import reparse_and_check
from wsf.xml.writing import serialize
from wsf_bindings.wsdl.errors import InvalidValue
from wsf_bindings.wsdl.ports import Block

_SUBJECT = re.compile(r"Element '[^']*'(, attribute '[^']*')?")
# The errors whose text speaks of names alone.
_ABOUT_STRUCTURE = ("SCHEMAV_ELEMENT_CONTENT", "SCHEMAV_CVC_COMPLEX_TYPE")
# libxml2 would add attributes' names and IDs to those that `wsf.xml.parsers` bounds, uncounted and
# maybe from another thread. It also takes an empty text node for a value.
_needs_copy = etree.XPath(
    "boolean(descendant-or-self::*/@*) or boolean(descendant::text()[not(string())])"
)


class Validator:
    def __init__(self, compiled: etree.XMLSchema) -> None:
        self._schema = compiled
        self._lock = threading.Lock()  # a schema has one error log

    def check(self, element: Element, block: Block, *, is_parsed: bool = False) -> None:
        """A tree that we built is checked as a parser would read it."""

        def check_copy(copy: Element) -> None:
            copy.tag = block.declaration
            self._validate(copy, block)

        if is_parsed and element.tag == block.declaration and not _needs_copy(element):
            self._validate(element, block)
        else:  # the copy declares every prefix that was in scope
            reparse_and_check(serialize(element), check_copy)

    def _validate(self, element: Element, block: Block) -> None:
        with self._lock:
            if self._schema.validate(element):
                return
            error = next(iter(self._schema.error_log))
        problem = error.message.replace(block.declaration, block.tag)
        for_log = problem
        if not error.type_name.startswith(_ABOUT_STRUCTURE):
            subject = _SUBJECT.match(problem)
            for_log = f"{subject[0] if subject else block.tag}: its value breaks {error.type_name}"
        raise InvalidValue(quoted(problem), for_log=quoted(for_log))
