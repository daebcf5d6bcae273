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


class Validator:
    def __init__(self, compiled: etree.XMLSchema) -> None:
        self._schema = compiled
        self._lock = threading.Lock()  # a schema has one error log

    def check(self, element: Element, block: Block) -> None:
        """On a copy, which declares every prefix that was in scope and which libxml2 may alter."""
        reparse_and_check(serialize(element), lambda copy: self._check_copy(copy, block))

    def _check_copy(self, copy: Element, block: Block) -> None:
        copy.tag = block.declaration
        with self._lock:
            if self._schema.validate(copy):
                return
            error = next(iter(self._schema.error_log))
        problem = error.message.replace(block.declaration, block.tag)
        for_log = problem
        if not error.type_name.startswith(_ABOUT_STRUCTURE):
            subject = _SUBJECT.match(problem)
            for_log = f"{subject[0] if subject else block.tag}: its value breaks {error.type_name}"
        raise InvalidValue(quoted(problem), for_log=quoted(for_log))
