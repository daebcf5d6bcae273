"""Liberty's status element, and the errors that stand for one at each end."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import KW_ONLY, dataclass
from typing import Self

from wsf.errors import UnexpectedReply, WsfError, XmlError, quoted
from wsf.message.views import Reply
from wsf.xml.names import LU, Element, local_name
from wsf.xml.reading import attribute, child, children


@dataclass(frozen=True)
class Status:
    """Liberty's Status element, by which a reply says whether the request succeeded."""

    code: str
    """The code, such as OK or Failed."""
    nested: tuple["Status", ...] = ()
    """More specific statuses."""
    _: KW_ONLY
    ref: str | None = None
    """The ID of the part of the request that this status is about."""
    comment: str | None = None
    """An explanation for people."""

    @classmethod
    def of(cls, code: str, *second_level: str) -> Self:
        """Make a status from a code and any more specific ones."""
        return cls(code, tuple(map(Status, second_level)))

    @classmethod
    def read(cls, parent: Element) -> Self:
        """Read the Status child of `parent`, in any namespace, since peers differ on that."""
        return cls._read(child(parent, "{*}Status"))

    @classmethod
    def _read(cls, element: Element) -> Self:
        return cls(
            attribute(element, "code").rpartition(":")[2],
            tuple(map(cls._read, children(element, "{*}Status"))),
            ref=element.get("ref"),
            comment=element.get("comment"),
        )

    def to_element(self) -> Element:
        """Write the status as an element."""
        nested = (each.to_element() for each in self.nested)
        return LU.element("Status", *nested, code=self.code, ref=self.ref, comment=self.comment)

    @property
    def codes(self) -> tuple[str, ...]:
        """This code and all the nested ones."""
        return (self.code, *(code for each in self.nested for code in each.codes))

    def has_code(self, code: str) -> bool:
        """Return whether the top-level code is `code`, ignoring case."""
        return self.code.casefold() == code.casefold()


class Refusal(Exception):
    """An exception that carries status codes to the place in a handler that writes the status.

    `cause` is for the log.
    """

    def __init__(self, cause: str, *codes: str) -> None:
        super().__init__(cause)
        self.codes = codes
        """The status codes, from general to specific."""


class Declined(WsfError):
    """A service understood the request and said no, with a status in its reply."""

    def __init__(self, what: str, codes: tuple[str, ...], comment: str | None = None) -> None:
        said = quoted("/".join(codes)) + (f", {quoted(comment)}" if comment else "")
        super().__init__(f"{what}: {said}")
        self.codes = codes
        """The status codes, from general to specific."""


@contextmanager
def reading_reply(reply: Reply, name: str) -> Iterator[Element]:
    """Give a client the reply's body, which must be an element called `name`.

    An `XmlError` inside the block becomes `UnexpectedReply`.
    """
    try:
        if local_name(reply.body) != name:
            raise XmlError(f"it is {quoted(local_name(reply.body))}")
        yield reply.body
    except XmlError as error:
        raise UnexpectedReply(f"the reply is not a valid {name}: {error}") from error
