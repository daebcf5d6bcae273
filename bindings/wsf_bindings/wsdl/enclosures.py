"""The attachments of a typed message: MTOM content, swaRef, and the parts of a MIME binding."""

import base64
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, TypeAlias
from urllib.parse import quote, unquote

from wsf import Attachment, Element, Reply, Request
from wsf.errors import quoted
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
    included = sending.marks.restore(x for x in (*body, *blocks) if isinstance(x, Element))
    attachments = [*included, *sending.referred, *_declared(message, given)]
    return {"body": body, "headers": blocks, "attachments": attachments}


async def read_value(
    values: Values, message: Message, received: Request | Reply, *, streaming: bool
) -> Any:
    with _Receiving(streaming).marking(received) as receiving:
        return await values.read_body(message, received.elements, receiving)


def read_parts(message: Message, received: Request | Reply) -> dict[str, Attachment | None]:
    """The parts that the binding declares. One that is absent is None."""
    return {name: _part(name, received) for name in message.attachments}


class _Sending(Binaries):
    def __init__(self, mtom: bool) -> None:
        self.marks, self._mtom = Marks(), mtom
        self.referred: list[Attachment] = []

    def write(self, element: Element, value: Any) -> None:
        has_room = self._mtom and len(self.marks.parts) < _MOST_UNASKED_PARTS
        if has_room and isinstance(value, bytes) and len(value) >= _LEAST_WORTH_A_PART:
            value = Attachment(value, stated_type(element))
        if isinstance(value, Attachment):
            self.marks.put(element, value)
        else:
            super().write(element, value)

    def refer_to(self, attachment: Attachment) -> str:
        self.referred.append(attachment)
        return attachment.uri


class _Receiving(Binaries):
    def __init__(self, streaming: bool) -> None:
        self._marks, self._streaming = Marks(), streaming
        self._unread: dict[str, Element] = {}

    @contextmanager
    def marking(self, received: Request | Reply) -> Iterator["_Receiving"]:
        """Inside, the schema sees a few bytes of base64 for what is too large for the tree."""
        package, elements = received._message.packet.package, received.elements
        includes = (
            [x for each in elements for x in each.iter(INCLUDE)]
            if package and package.outside
            else []
        )
        try:
            for holder in [x for each in includes if (x := each.getparent()) is not None]:
                if not self._streaming:
                    raise _too_large(holder, "pass `streaming=True` to get it as an Attachment")
                self._unread[self._marks.put(holder, received.attachment(holder))] = holder
            yield self
        finally:
            self._marks.restore([received._message.envelope.body])
        for holder in self._unread.values():
            raise _too_large(holder, "only an element of the type base64Binary can be streamed")

    def read(self, element: Element, text: str) -> Any:
        if not self._streaming:
            return super().read(element, text)
        if self._marks.parts and text in self._marks.parts:
            self._unread.pop(text, None)
            return self._marks.parts[text]
        return Attachment(base64.b64decode(text), stated_type(element))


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
