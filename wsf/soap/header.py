"""Header blocks as typed values."""

from collections.abc import Iterable
from typing import ClassVar, Self, TypeAlias

from wsf.errors import XmlError
from wsf.soap.versions import SoapVersion
from wsf.xml.names import Element, local_name
from wsf.xml.writing import detached


class Header:
    """The base of a SOAP header as a typed value.

    Subclass it to send a value in `headers=` and to read it with `request.header(Class)`.
    """

    tag: ClassVar[str]
    """The name of the header's element, as `{namespace}name`."""
    mandatory: bool = False
    """Sent with mustUnderstand, so that a receiver which would ignore it refuses instead."""

    @classmethod
    def from_element(cls, element: Element) -> Self:
        """Read the value from its element. Raises `XmlError` for a wrong shape."""
        raise NotImplementedError

    def to_element(self) -> Element:
        """Write the value as an element."""
        raise NotImplementedError

    @classmethod
    def all_in(cls, elements: Iterable[Element]) -> list[Self]:
        """Read every header of this kind among `elements`."""
        return [cls.from_element(each) for each in elements if each.tag == cls.tag]

    @classmethod
    def one_in(cls, elements: Iterable[Element]) -> Self | None:
        """Read the one header of this kind, or return None. A second one raises `XmlError`."""
        found = cls.all_in(elements)
        if len(found) > 1:
            raise XmlError(f"the message has more than one {local_name(cls.tag)} header")
        return found[0] if found else None


Headers: TypeAlias = Iterable[Element | Header]


def header_blocks(headers: Headers, version: SoapVersion) -> list[Element]:
    """Elements that are this message's own, so that sealing may give them IDs."""
    blocks = []
    for header in headers:
        block = header.to_element() if isinstance(header, Header) else detached(header)
        if isinstance(header, Header) and header.mandatory:
            block.set(version.must_understand_attribute, "1")
        blocks.append(block)
    return blocks
