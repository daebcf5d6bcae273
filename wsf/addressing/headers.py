"""Reads and writes the WS-Addressing headers."""

from wsf.addressing import faults
from wsf.addressing.addresses import (
    as_header,
    is_same_address,
    normalize_anonymous,
    read_destination,
)
from wsf.addressing.versions import VERSIONS, Version, version_of
from wsf.errors import quoted
from wsf.message.destination import ANONYMOUS
from wsf.message.messages import FixedHeader, Incoming, Outgoing
from wsf.message.processor import Processor
from wsf.message.profiles import Profile
from wsf.soap.envelope import Envelope
from wsf.soap.faults import Fault
from wsf.xml.names import WSA, WSA_2004, WSU, Element
from wsf.xml.reading import resolve_qname, text_of

_REPLY_URIS = (f"{WSA.uri}/reply", "http://www.w3.org/2005/03/addressing/reply")
_LONGEST_VALUE = 2048


class AddressingHeaders(Processor):
    """With `answer_in_kind`, a request that has no addressing headers gets none back."""

    def __init__(self, profile: Profile, *, answer_in_kind: bool) -> None:
        spoken = [VERSIONS[each] for each in (profile.addressing, profile.also_answers) if each]
        self.understands = frozenset(tag for each in spoken for tag in each.tags.values())
        self._own = spoken[0]
        self._answer_in_kind = answer_in_kind

    async def inbound(self, message: Incoming) -> None:
        envelope, version = message.envelope, version_of(message)
        message.id_header = _header(envelope, version, "MessageID")
        message.message_id = value_of(message.id_header, "MessageID")
        message.action = value_of(_header(envelope, version, "Action"), "Action")
        message.relates_to = read_relates_to(envelope, version)
        if message.request is None:
            _check_http_action(message)
            check_to(value_of(_header(envelope, version, "To"), "To"), message.channel.addresses)
            if (reply_to := _header(envelope, version, "ReplyTo")) is not None:
                message.reply_to = read_destination(reply_to, version)
            message.fault_to = message.reply_to
            if (fault_to := _header(envelope, version, "FaultTo")) is not None:
                message.fault_to = read_destination(fault_to, version)

    async def outbound(self, message: Outgoing) -> None:
        request = message.request
        if request is None:
            _write(message, self._own)
            return
        version = version_of(request)
        if not self._answer_in_kind or version.is_in(request.envelope):
            # A request may be refused before its headers were read.
            message.relates_to = message.relates_to or _id_if_sound(request.envelope, version)
            _write(message, version)


def _write(message: Outgoing, version: Version) -> None:
    wsa, destination = version.namespace, message.destination
    default = None if version.has_defaults else version.anonymous
    message.fixed_headers.append(FixedHeader(wsa, "Action", message.action))
    if to := default if destination.address == ANONYMOUS else destination.address:
        message.fixed_headers.append(FixedHeader(wsa, "To", to))
    message.text_headers.append((wsa, "MessageID", message.message_id))
    if message.relates_to:
        message.text_headers.append((wsa, "RelatesTo", message.relates_to))
    if (reply_to := message.reply_to or default) and message.is_request:
        signable = wsa.declaring(WSU)
        message.headers.append(signable.element("ReplyTo", signable.element("Address", reply_to)))
    for each in destination.reference_parameters:
        message.headers.append(as_header(each, version))


def read_relates_to(envelope: Envelope, version: Version) -> str | None:
    if not (headers := envelope.headers_by_tag.get(version.tags["RelatesTo"])):
        return None
    replies = list(filter(_names_a_request, headers))
    if len(replies) > 1:
        raise _repeated("RelatesTo")
    return value_of(replies[0], "RelatesTo") if replies else None


def _names_a_request(relates_to: Element) -> bool:
    """The relationship is a URI in 1.0, and a QName in 2004/08."""
    kind = relates_to.get("RelationshipType")
    if kind is None or kind in _REPLY_URIS:
        return True
    return resolve_qname(relates_to, kind) == WSA_2004.tag("Reply")


def _header(envelope: Envelope, version: Version, name: str) -> Element | None:
    headers = envelope.headers_by_tag.get(version.tags[name])
    if not headers:
        return None
    if len(headers) > 1:
        raise _repeated(name)
    return headers[0]


def _repeated(name: str) -> Fault:
    return faults.invalid_header(name, "InvalidCardinality", f"wsa:{name} occurs more than once")


def value_of(header: Element | None, name: str) -> str | None:
    if header is None:
        return None
    if (value := _text_if_sound(header)) is None:
        cause = f"wsa:{name} must be text of 1 to {_LONGEST_VALUE} characters"
        raise faults.invalid_header(name, None, cause)
    return value


def _text_if_sound(header: Element) -> str | None:
    text = "" if len(header) else text_of(header)
    return text if 0 < len(text) <= _LONGEST_VALUE else None


def _id_if_sound(envelope: Envelope, version: Version) -> str | None:
    headers = envelope.all_headers(version.tags["MessageID"])
    return _text_if_sound(headers[0]) if len(headers) == 1 else None


def _check_http_action(message: Incoming) -> None:
    if message.action is not None and (others := message.packet.actions - {message.action}):
        cause = f"HTTP names the action {quoted(others.pop())}, wsa:Action {quoted(message.action)}"
        raise faults.invalid_header("Action", "ActionMismatch", cause)


def check_to(to: str | None, own_addresses: tuple[str, ...]) -> None:
    """Stops a service from passing on to us a message that was signed for itself."""
    # `tuple`, because in a lone string `in` would find any part of the address.
    if to is None or to in tuple(own_addresses) or normalize_anonymous(to) == ANONYMOUS:
        return
    if not any(is_same_address(to, own) for own in own_addresses):
        advice = (
            f"this endpoint is {quoted(own_addresses)}; if it has a public address, set the "
            "provider's `url` or pass `address` to mount"
            if own_addresses
            else "we know no URL of this endpoint; pass it to the `Responder` as "
            "`Channel(addresses=(url,))`, or set the provider's `url` and serve with `asgi_app`"
        )
        raise faults.destination_unreachable(to, f"wsa:To is {quoted(to)}, but {advice}")
