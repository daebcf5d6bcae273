"""Reads and writes the WS-Addressing headers."""

from wsf.addressing import faults
from wsf.addressing.addresses import (
    as_header,
    is_same_address,
    normalize_anonymous,
    read_destination,
)
from wsf.errors import quoted
from wsf.message.destination import ANONYMOUS, Destination
from wsf.message.messages import FixedHeader, Incoming, Outgoing
from wsf.message.processor import Processor
from wsf.soap.envelope import Envelope
from wsf.xml.names import WSA, WSU, Element
from wsf.xml.reading import text_of

_TAGS = {
    name: WSA.tag(name)
    for name in ("To", "From", "ReplyTo", "FaultTo", "Action", "MessageID", "RelatesTo")
}
_REPLY_RELATIONSHIPS = (None, f"{WSA.uri}/reply", "http://www.w3.org/2005/03/addressing/reply")
_OLDER_NAMESPACES = (
    *(
        f"http://schemas.xmlsoap.org/ws/{date}/addressing"
        for date in ("2003/03", "2004/03", "2004/08")
    ),
    *(f"http://www.w3.org/{date}/addressing" for date in ("2004/12", "2005/02", "2005/03")),
)
_OLDER_TO = frozenset(f"{{{uri}}}To" for uri in _OLDER_NAMESPACES)
_OLDER_ANONYMOUS = frozenset(f"{uri}/role/anonymous" for uri in _OLDER_NAMESPACES)
_LONGEST_VALUE = 2048
_SIGNABLE = WSA.declaring(WSU)


class AddressingHeaders(Processor):
    """With `answer_in_kind`, a request that has no addressing headers gets none back."""

    understands = frozenset(_TAGS.values())

    def __init__(self, *, answer_in_kind: bool) -> None:
        self._answer_in_kind = answer_in_kind

    async def inbound(self, message: Incoming) -> None:
        envelope = message.envelope
        message.id_header = _header(envelope, "MessageID")
        message.message_id = _value_of(message.id_header, "MessageID")
        message.action = _value_of(_header(envelope, "Action"), "Action")
        message.relates_to = read_relates_to(envelope)
        if message.is_request:
            _check_http_action(message)
            _check_to(_value_of(_header(envelope, "To"), "To"), message.channel.addresses)
            message.reply_to = _destination(envelope, "ReplyTo") or message.reply_to
            message.fault_to = _destination(envelope, "FaultTo") or message.reply_to

    async def outbound(self, message: Outgoing) -> None:
        request = message.request
        if request is not None:
            if self._answer_in_kind and not uses_addressing(request.envelope):
                return
            # A request may be refused before its headers were read.
            message.relates_to = message.relates_to or _message_id_if_sound(request.envelope)
        destination = message.destination
        message.fixed_headers.append(FixedHeader(WSA, "Action", message.action))
        if destination.address != ANONYMOUS:
            message.fixed_headers.append(FixedHeader(WSA, "To", destination.address))
        message.text_headers.append((WSA, "MessageID", message.message_id))
        if message.relates_to:
            message.text_headers.append((WSA, "RelatesTo", message.relates_to))
        if message.reply_to is not None:
            address = _SIGNABLE.element("Address", message.reply_to)
            message.headers.append(_SIGNABLE.element("ReplyTo", address))
        message.headers += map(as_header, destination.reference_parameters)


class OlderTo(Processor):
    """A To from an older WS-Addressing still says whom a message was signed for."""

    async def inbound(self, message: Incoming) -> None:
        if message.is_request and not _OLDER_TO.isdisjoint(message.envelope.headers_by_tag):
            for header in message.envelope.headers:
                is_anonymous = (header.text or "").strip() in _OLDER_ANONYMOUS
                if header.tag in _OLDER_TO and header in message.signed and not is_anonymous:
                    _check_to(_value_of(header, "To"), message.channel.addresses)


def uses_addressing(envelope: Envelope) -> bool:
    return not AddressingHeaders.understands.isdisjoint(envelope.headers_by_tag)


def read_relates_to(envelope: Envelope) -> str | None:
    replies = [
        header
        for header in envelope.all_headers(_TAGS["RelatesTo"])
        if header.get("RelationshipType") in _REPLY_RELATIONSHIPS
    ]
    return _value_of(_only(replies, "RelatesTo"), "RelatesTo") if replies else None


def _header(envelope: Envelope, name: str) -> Element | None:
    headers = envelope.headers_by_tag.get(_TAGS[name])
    return _only(headers, name) if headers else None


def _only(headers: list[Element], name: str) -> Element:
    if len(headers) > 1:
        raise faults.invalid_header(name, "InvalidCardinality", f"wsa:{name} occurs more than once")
    return headers[0]


def _value_of(header: Element | None, name: str) -> str | None:
    if header is None:
        return None
    if (value := _text_if_sound(header)) is None:
        cause = f"wsa:{name} must be text of 1 to {_LONGEST_VALUE} characters"
        raise faults.invalid_header(name, None, cause)
    return value


def _text_if_sound(header: Element) -> str | None:
    text = "" if len(header) else text_of(header)
    return text if 0 < len(text) <= _LONGEST_VALUE else None


def _message_id_if_sound(envelope: Envelope) -> str | None:
    headers = envelope.all_headers(_TAGS["MessageID"])
    return _text_if_sound(headers[0]) if len(headers) == 1 else None


def _destination(envelope: Envelope, name: str) -> Destination | None:
    header = _header(envelope, name)
    return None if header is None else read_destination(header)


def _check_http_action(message: Incoming) -> None:
    if message.action is not None and (others := message.packet.actions - {message.action}):
        cause = f"HTTP names the action {quoted(others.pop())}, wsa:Action {quoted(message.action)}"
        raise faults.invalid_header("Action", "ActionMismatch", cause)


def _check_to(to: str | None, own_addresses: tuple[str, ...]) -> None:
    """Stops a service from passing on to us a message that was signed for itself."""
    # `tuple`, because in a lone string `in` would find any part of the address.
    if to is None or to in tuple(own_addresses) or normalize_anonymous(to) == ANONYMOUS:
        return
    if not any(is_same_address(to, own) for own in own_addresses):
        raise faults.destination_unreachable(
            to,
            f"wsa:To is {quoted(to)}, but this endpoint is {quoted(own_addresses)}; if it has a "
            "public address, set the provider's `url` or pass `address` to mount",
        )
