"""The attachments of a typed message: MTOM content, swaRef, and the parts of a MIME binding."""

import base64
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, Self, TypeAlias
from urllib.parse import quote, unquote

from wsf import Attachment, Element, Reply, Request
from wsf.errors import quoted
from wsf.headers import Header
from wsf.message.attachments import attachments_of, stated_type
from wsf.mime.attachment import new_part_id
from wsf.mime.xop import INCLUDE, Marks
from wsf.xml.names import local_name
from wsf_bindings.wsdl.errors import InvalidValue
from wsf_bindings.wsdl.ports import Message
from wsf_bindings.wsdl.values import Headers, Values
from wsf_bindings.wsdl.values.binaries import Binaries

Attachments: TypeAlias = Mapping[str, Attachment | bytes] | Iterable[Attachment]
"""The parts that the binding declares, by name; or attachments that it does not speak of."""

_LEAST_WORTH_A_PART = 1024
_MOST_UNASKED_PARTS = 32  # CXF takes 50 in a message


async def write_message(
    values: Values,
    message: Message,
    value: Any,
    headers: Headers,
    given: Attachments,
    *,
    mtom: bool,
) -> dict[str, Any]:
    """The `body`, `headers` and `attachments` of a call or a `Response`."""
    sending = _Sending(mtom)
    body = await values.write_body(message, value, sending)
    blocks = values.write_headers(message, headers, sending)
    attachments = [*sending.included(body, blocks), *sending.referred, *_declared(message, given)]
    return {"body": body, "headers": blocks, "attachments": attachments}


async def read_value(
    values: Values, message: Message, received: Request | Reply, *, streaming: bool
) -> Any:
    elements, package = received.elements, received._message.packet.package
    holders = _holders_in(elements) if package and package.outside else []
    if not streaming:
        for holder in holders:
            raise _too_large(holder, "pass `streaming=True` to get it as an Attachment")
        return await values.read_body(message, elements)
    with _Streaming().marking(holders, received) as binaries:
        return await values.read_body(message, elements, binaries)


def read_parts(message: Message, received: Request | Reply) -> dict[str, Attachment | None]:
    """The parts that the binding declares. One that is absent is None."""
    return {name: _part(name, received) for name in message.attachments}


class _Sending(Binaries):
    def __init__(self, mtom: bool) -> None:
        self.referred: list[Attachment] = []
        self._mtom = mtom
        self._marks: Marks | None = None

    def write(self, element: Element, value: Any) -> None:
        marks = self._marks = self._marks or Marks()
        has_room = self._mtom and len(marks.parts) < _MOST_UNASKED_PARTS
        if has_room and isinstance(value, bytes) and len(value) >= _LEAST_WORTH_A_PART:
            value = Attachment(value, stated_type(element))
        if isinstance(value, Attachment):
            marks.put(element, value)
        else:
            super().write(element, value)

    def included(self, body: list[Element], headers: list[Element | Header]) -> list[Attachment]:
        """Once all is validated, each mark becomes an xop:Include."""
        if self._marks is None:
            return []
        return self._marks.restore(x for x in (*body, *headers) if isinstance(x, Element))

    def refer_to(self, attachment: Attachment) -> str:
        self.referred.append(attachment)
        return attachment.uri


class _Streaming(Binaries):
    def __init__(self) -> None:
        self._marks = Marks()
        self._unread: dict[str, Element] = {}

    @contextmanager
    def marking(self, holders: list[Element], received: Request | Reply) -> Iterator[Self]:
        """Inside, the schema sees a few bytes of base64 for what is too large for the tree."""
        try:
            for holder in holders:
                self._unread[self._marks.put(holder, received.attachment(holder))] = holder
            yield self
        finally:
            self._marks.restore([received._message.envelope.body])
        for holder in self._unread.values():
            raise _too_large(holder, "only an element of the type base64Binary can be streamed")

    def read(self, element: Element, text: str) -> Any:
        if self._marks.parts and text in self._marks.parts:
            self._unread.pop(text, None)
            return self._marks.parts[text]
        return Attachment(base64.b64decode(text), stated_type(element))


def _holders_in(elements: list[Element]) -> list[Element]:
    """The elements whose content stayed outside the tree."""
    parents = (include.getparent() for each in elements for include in each.iter(INCLUDE))
    return [each for each in parents if each is not None]


def _too_large(holder: Element, advice: str) -> InvalidValue:
    return InvalidValue(
        f"the content of {quoted(local_name(holder))} is over message_bytes; {advice}"
    )


def _declared(message: Message, given: Attachments) -> Iterable[Attachment]:
    """The WS-I Attachments Profile ties a MIME part to its name by its Content-ID."""
    if not isinstance(given, Mapping):
        return attachments_of(given)
    if unknown := sorted(given.keys() - message.attachments.keys()):
        names = list(message.attachments)
        raise InvalidValue(f"{unknown[0]!r} is not among the message's MIME parts, {names}")
    return [
        _as_attachment(each, message.attachments[name])._with_id(f"{quote(name)}={new_part_id()}")
        for name, each in given.items()
        if each is not None
    ]


def _as_attachment(given: Attachment | bytes, content_type: str) -> Attachment:
    return given if isinstance(given, Attachment) else Attachment(given, content_type)


def _part(name: str, received: Request | Reply) -> Attachment | None:
    def among(parts: Mapping[str, Attachment]) -> list[Attachment]:
        return [each for key, each in parts.items() if unquote(key.partition("=")[0]) == name]

    found = among(received.attachments)
    if len(found) > 1:
        raise InvalidValue(f"the MIME part {name} occurs more than once")
    if not found and among(received.unverified_attachments):
        raise InvalidValue(f"the message's signature does not cover the MIME part {name}")
    return found[0] if found else None
