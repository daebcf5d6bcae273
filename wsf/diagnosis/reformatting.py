"""Recognises the harm that editors, loggers and proxies do, by undoing it on a copy."""

import re
from collections.abc import Callable, Iterator
from copy import deepcopy
from functools import cached_property

from wsf.diagnosis.document import Document
from wsf.errors import XmlError
from wsf.xml.names import Element
from wsf.xml.signature import Signature, read_signature

PRETTY_PRINTED = "it was pretty-printed"
_LINE_ENDS = "its line ends were changed"
_INDENTATION = re.compile(r"[ \t\r]*\n[ \t\r\n]*")


def _unindented(text: str) -> str:
    return "" if _INDENTATION.fullmatch(text) else text


# A parser reads a raw CR LF as LF. So line ends count only where a CR was written as a character
# reference, or where the signer digested a CR that it then wrote raw.
_REPAIRS: tuple[tuple[str, Callable[[str], str]], ...] = (
    (_LINE_ENDS, lambda text: re.sub(r"\r\n?", "\n", text)),
    (_LINE_ENDS, lambda text: re.sub(r"\r?\n", "\r\n", text)),
    (PRETTY_PRINTED, _unindented),
    (PRETTY_PRINTED, lambda text: text.strip(" \t\r\n") if "\n" in text else text),
)


class Reformatting:
    def __init__(self, document: Document) -> None:
        self._document = document

    def of_signed_info(self, signature: Signature) -> str | None:
        """The change without which a given key would have made the signature value."""
        return next(
            (cause for cause, copy, twin in self._twins(signature) if copy.signers(twin)), None
        )

    def of_reference(self, signature: Signature, position: int) -> str | None:
        """The change without which the digest would match."""
        for cause, copy, twin in self._twins(signature):
            try:
                copy.check(twin, twin.references[position])
            except XmlError:
                continue
            return cause
        return None

    def _twins(self, signature: Signature) -> Iterator[tuple[str, Document, Signature]]:
        position = self._document.signatures.index(signature.element)
        for cause, copy in self._copies:
            yield cause, copy, read_signature(copy.signatures[position])

    @cached_property
    def _copies(self) -> list[tuple[str, Document]]:
        root, certificates = self._document.root, self._document.certificates
        return [
            (cause, Document(_repaired(root, repair), certificates)) for cause, repair in _REPAIRS
        ]


def is_indented(element: Element) -> bool:
    text = element.text or ""
    return len(element) > 0 and not _unindented(text) and text.endswith((" ", "\t"))


def _repaired(root: Element, repair: Callable[[str], str]) -> Element:
    copy = deepcopy(root)
    for element in copy.iter("*"):
        element.text = repair(element.text or "")
        element.tail = repair(element.tail or "") or None
    return copy
