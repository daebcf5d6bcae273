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
    """A `code`, such as OK or Failed, with more specific ones `nested` in it."""

    code: str
    nested: tuple["Status", ...] = ()
    _: KW_ONLY
    ref: str | None = None
    comment: str | None = None

    @classmethod
    def of(cls, code: str, *second_level: str) -> Self:
        return cls(code, tuple(map(Status, second_level)))

    @classmethod
    def read(cls, parent: Element) -> Self:
        """Peers, and the specification's own examples, differ on the element's namespace."""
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
        nested = (each.to_element() for each in self.nested)
        return LU.element("Status", *nested, code=self.code, ref=self.ref, comment=self.comment)

    @property
    def codes(self) -> tuple[str, ...]:
        return (self.code, *(code for each in self.nested for code in each.codes))

    def has_code(self, code: str) -> bool:
        return self.code.casefold() == code.casefold()


class Refusal(Exception):
    """For a handler to catch, and answer with a status of these `codes`. `cause` is for the log."""

    def __init__(self, cause: str, *codes: str) -> None:
        super().__init__(cause)
        self.codes = codes


class Declined(WsfError):
    """A service understood the request and said no. `codes` go from general to specific."""

    def __init__(self, what: str, codes: tuple[str, ...], comment: str | None = None) -> None:
        said = quoted("/".join(codes)) + (f", {quoted(comment)}" if comment else "")
        super().__init__(f"{what}: {said}")
        self.codes = codes


@contextmanager
def reading_reply(reply: Reply, name: str) -> Iterator[Element]:
    """Gives the body, which must be a `name`. An `XmlError` inside becomes `UnexpectedReply`."""
    try:
        if local_name(reply.body) != name:
            raise XmlError(f"it is {quoted(local_name(reply.body))}")
        yield reply.body
    except XmlError as error:
        raise UnexpectedReply(f"the reply is not a valid {name}: {error}") from error
