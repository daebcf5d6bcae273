"""Reads what came back as an envelope, or else gets out of it what it has to say."""

import re

from wsf.errors import CallError, LimitExceeded, ReplyRefused, UnexpectedReply, XmlError, quoted
from wsf.limits import Limits
from wsf.offload import offload_if_large
from wsf.soap.envelope import Envelope, read_envelope
from wsf.soap.fault_codec import read_fault, stray_fault
from wsf.soap.faults import Fault
from wsf.soap.packaging import unpack
from wsf.soap.packet import Packet
from wsf.trust.provider import Provider
from wsf.xml.names import Element
from wsf.xml.parsing import parse

_SHOWN_BYTES = 120
_SEARCHED_BYTES = 64 * 1024
_REASON = re.compile(rb"<(?:[\w.-]{1,40}:)?(?:faultstring|Text)\b[^<>]{0,200}>([^<]+)")


async def unpack_reply(packet: Packet, address: str, provider: Provider) -> Packet:
    try:
        return packet if packet.is_empty else await unpack(packet, provider, address)
    except XmlError as error:
        raise unreadable_multipart(error, address, packet.status) from None


def unreadable_multipart(error: XmlError, address: str, status: int) -> CallError:
    if isinstance(error, LimitExceeded):
        return ReplyRefused(f"the reply from {address} is refused: {error}")
    cause = f"{address} answered HTTP {status} with a broken multipart body: {error}"
    return UnexpectedReply(cause, status=status)


async def open_reply(packet: Packet, address: str, limits: Limits) -> Envelope:
    """The content decides what it is, since servers label SOAP as anything."""
    try:
        return await offload_if_large(len(packet.data), _read, packet, limits)
    except LimitExceeded as error:
        raise ReplyRefused(f"the reply from {address} is refused: {error}") from error
    except XmlError as error:
        cause = f"{address} answered HTTP {packet.status} with {_describe(packet, error)}"
        raise UnexpectedReply(cause, status=packet.status) from None


def _read(packet: Packet, limits: Limits) -> Envelope:
    root = _parse(packet, limits)
    try:
        envelope = read_envelope(root, limits)
    except LimitExceeded:
        raise
    except (XmlError, Fault) as error:
        _raise_stray_fault(root)
        raise XmlError(str(error)) from None
    if envelope.fault is None and not packet.is_success:
        _raise_stray_fault(root)
    return envelope


def _parse(packet: Packet, limits: Limits) -> Element:
    try:
        return parse(packet.data, charset=packet.charset, limits=limits)
    except XmlError as error:
        if packet.charset is None or isinstance(error, LimitExceeded):
            raise
    return parse(packet.data, limits=limits)


def _describe(packet: Packet, error: XmlError) -> str:
    if not packet.data.strip():
        return "an empty body"
    if found := _REASON.search(packet.data, 0, _SEARCHED_BYTES):
        return f"a broken fault that says {quoted(found[1].decode(errors='replace'))}: {error}"
    if packet.version is not None:
        return f"something that is not SOAP: {error}"
    start = packet.data[:_SHOWN_BYTES].decode(errors="replace")
    return f"{quoted(packet.content_type)}, not SOAP: {quoted(start)}"


def _raise_stray_fault(root: Element) -> None:
    if (element := stray_fault(root)) is not None:
        raise read_fault(element, [], authenticated=False) from None
