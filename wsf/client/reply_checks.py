"""Checks what came back for a request."""

from dataclasses import replace

from wsf.addressing.correlation import check_relates_to
from wsf.errors import LimitExceeded, ReplyRefused, UnexpectedReply, XmlError, quoted
from wsf.message.channel import Channel
from wsf.message.messages import Incoming, Outgoing
from wsf.pipeline.steps import Pipeline, open_packet
from wsf.security.check.header import SECURITY
from wsf.soap.envelope import Envelope
from wsf.soap.fault_codec import read_fault
from wsf.soap.faults import Fault
from wsf.soap.packet import Packet
from wsf.telemetry.audit import audit
from wsf.trust.allowances import Allow
from wsf.xml.names import DS

_SHOWN_BYTES = 120


async def read_reply(packet: Packet, request: Outgoing, pipeline: Pipeline) -> Incoming:
    """Check what came on the request's own connection. It may hold a fault."""
    address = request.destination.address
    envelope = await _open(packet, request)
    channel = Channel(tls=address.lower().startswith("https:"))
    reply = await check_reply(packet, envelope, channel, request, pipeline)
    if not 200 <= packet.status < 300 and reply.envelope.fault is None:
        cause = f"{address} answered HTTP {packet.status} with no fault in it"
        raise UnexpectedReply(cause, status=packet.status)
    return reply


async def check_reply(
    packet: Packet,
    envelope: Envelope,
    channel: Channel,
    request: Outgoing,
    pipeline: Pipeline,
    *,
    is_callback: bool = False,
) -> Incoming:
    """Anyone can connect to a callback, so there even a fault needs its signature."""
    address, rules = request.destination.address, pipeline.rules
    if request.understands:
        rules = replace(rules, understood=rules.understood | request.understands)
    reply = Incoming(
        packet=packet,
        envelope=envelope,
        channel=channel,
        provider=request.provider,
        rules=rules,
        now=request.provider.clock(),
        request=request,
        state=request.state,
    )
    try:
        if envelope.fault is not None and not _is_signed(envelope):
            await _check_unsigned_fault(reply, request, pipeline)
        else:
            await pipeline.receive(reply)
        if is_callback and reply.lacks_signature:
            what = "Body" if reply.envelope.fault is None else "fault"
            raise ReplyRefused(f"its {what} is not signed; {Allow.UNSIGNED_REPLIES.advice}")
    except (Fault, XmlError, ReplyRefused) as error:
        audit("refused", address, reply)
        cause = error.cause or error.reason if isinstance(error, Fault) else error
        raise ReplyRefused(f"the reply from {address} is refused: {cause}") from None
    audit("accepted", address, reply)
    return reply


def fault_in(reply: Incoming) -> Fault | None:
    element = reply.envelope.fault
    if element is None:
        return None
    return read_fault(element, reply.headers, authenticated=reply.signer is not None)


async def _open(packet: Packet, request: Outgoing) -> Envelope:
    address = request.destination.address

    def unexpected(what: str) -> UnexpectedReply:
        cause = f"{address} answered HTTP {packet.status} with {what}"
        return UnexpectedReply(cause, status=packet.status)

    if not packet.data.strip():
        raise unexpected("an empty body")
    if packet.version is None:
        start = packet.data[:_SHOWN_BYTES].decode(errors="replace")
        raise unexpected(f"{quoted(packet.content_type)}, not SOAP: {quoted(start)}")
    try:
        return await open_packet(packet, request.provider.limits)
    except LimitExceeded as error:
        raise ReplyRefused(f"the reply from {address} is refused: {error}") from error
    except (XmlError, Fault) as error:
        raise unexpected(f"something that is not SOAP: {error}") from None


def _is_signed(envelope: Envelope) -> bool:
    headers = envelope.all_headers(SECURITY)
    return any(each.find(DS.tag("Signature")) is not None for each in headers)


async def _check_unsigned_fault(reply: Incoming, request: Outgoing, pipeline: Pipeline) -> None:
    """Many servers never sign a fault, or give it headers. It is passed on, marked as such."""
    for processor in pipeline.header_steps:
        await processor.inbound(reply)
    check_relates_to(reply.relates_to, request)
