"""XOP: an xop:Include stands for the base64 of a MIME part, and signatures cover that base64."""

import secrets
from collections.abc import Iterable, Iterator, Mapping

from wsf.errors import XmlError, quoted
from wsf.mime.attachment import XOP, Attachment
from wsf.mime.fields import id_in
from wsf.mime.octets import as_base64
from wsf.xml.names import Element, local_name
from wsf.xml.writing import serialize

INCLUDE = XOP.tag("Include")
MEDIA_TYPE = "application/xop+xml"
_DIGITS = 8


def holders_in(
    elements: Iterable[Element], parts: Mapping[str, Attachment]
) -> list[tuple[Element, Attachment]]:
    """Each element that has an xop:Include, and the part that is its content."""
    found = []
    for include in [each for element in elements for each in element.iter(INCLUDE)]:
        holder, href = include.getparent(), include.get("href", "")
        if holder is None or holder.tag == INCLUDE:
            raise XmlError("an xop:Include must be the content of another element")
        if len(holder) > 1 or (holder.text or "").strip() or (include.tail or "").strip():
            raise XmlError(f"an xop:Include must be all that {quoted(local_name(holder))} holds")
        if (part_id := id_in(href, parts)) is None:
            raise XmlError(f"an xop:Include names {quoted(href)}, which is not attached")
        found.append((holder, parts[part_id]))
    return found


def put_inline(holder: Element, part: Attachment) -> None:
    holder[:] = []
    holder.text = b"".join(as_base64(part._octets.chunks())).decode()


def put_include(holder: Element, part: Attachment) -> None:
    holder.text, holder[:] = None, [part.include()]


class Marks:
    """Short texts that stand in for content too large for a tree.

    A mark is base64 itself, and no peer can guess one. It passes through serializing, validating
    and canonicalizing like the text that it stands for.
    """

    def __init__(self) -> None:
        self.parts: dict[str, Attachment] = {}
        self._prefix = secrets.token_hex(16)

    def put(self, holder: Element, part: Attachment) -> str:
        mark = f"{self._prefix}{len(self.parts):0{_DIGITS}}"
        self.parts[mark] = part
        holder.text, holder[:] = mark, []
        return mark

    def restore(self, elements: Iterable[Element]) -> list[Attachment]:
        """Make each mark in these trees an xop:Include, and return what they include."""
        included = []
        for element in elements if self.parts else ():
            for holder in [each for each in element.iter() if each.text in self.parts]:
                included.append(self.parts[holder.text or ""])
                put_include(holder, included[-1])
        return included

    def parts_in(self, xml: bytes) -> list[Attachment]:
        return [self.parts[mark.decode()] for mark in self._split(xml)[1::2]]

    def as_base64(self, xml: bytes) -> Iterator[bytes]:
        """`xml` as it would be with the content in it."""
        for number, piece in enumerate(self._split(xml)):
            if number % 2:
                yield from as_base64(self.parts[piece.decode()]._octets.chunks())
            else:
                yield piece

    def as_includes(self, xml: bytes) -> bytes:
        pieces = self._split(xml)
        pieces[1::2] = [serialize(self.parts[mark.decode()].include()) for mark in pieces[1::2]]
        return b"".join(pieces)

    def _split(self, xml: bytes) -> list[bytes]:
        """Text and marks in turn."""
        prefix = self._prefix.encode()
        first, *rest = xml.split(prefix)
        pairs = ((prefix + each[:_DIGITS], each[_DIGITS:]) for each in rest)
        return [first, *(piece for pair in pairs for piece in pair)]
