"""Turns what a transport brought back into a reply, a fault or an error."""

from wsf.addressing.correlation import check_relates_to
from wsf.channel import Channel
from wsf.errors import LimitExceeded, ReplyRefused, UnexpectedReply, XmlError, quoted
from wsf.exchange import Reply
from wsf.messages import Incoming, Outgoing
from wsf.pipeline import Pipeline, open_packet
from wsf.policy import Policy
from wsf.security.header import SECURITY
from wsf.soap.envelope import Envelope
from wsf.soap.fault_codec import read_fault
from wsf.soap.faults import Fault
from wsf.soap.packet import Packet
from wsf.xml.names import DS

_SHOWN_BYTES = 120


async def accept_reply(packet: Packet, request: Outgoing, pipeline: Pipeline) -> Reply:
    address = request.destination.address
    reply = Incoming(
        packet=packet,
        envelope=await _open(packet, request),
        channel=Channel(tls=address.startswith("https:")),
        provider=request.provider,
        policy=Policy(profile=request.profile, understood=pipeline.understood),
        now=request.provider.clock(),
        request=request,
        state=request.state,
    )
    try:
        if reply.envelope.fault is not None and not _is_signed(reply.envelope):
            await _check_unsigned_fault(reply, request)
        else:
            await pipeline.receive(reply)
    except (Fault, XmlError, ReplyRefused) as error:
        cause = error.cause or error.reason if isinstance(error, Fault) else error
        raise ReplyRefused(f"the reply from {address} is refused: {cause}") from None
    if (fault := reply.envelope.fault) is not None:
        raise read_fault(fault, reply.headers, authenticated=reply.signer is not None)
    if not 200 <= packet.status < 300:
        raise UnexpectedReply(f"{address} answered HTTP {packet.status} with no fault in it")
    return Reply(reply)


async def _open(packet: Packet, request: Outgoing) -> Envelope:
    address = request.destination.address
    answered = f"{address} answered HTTP {packet.status} with"
    if not packet.data.strip():
        raise UnexpectedReply(f"{answered} an empty body")
    if packet.version is None:
        start = packet.data[:_SHOWN_BYTES].decode(errors="replace")
        raise UnexpectedReply(
            f"{answered} {quoted(packet.content_type)}, not SOAP: {quoted(start)}"
        )
    try:
        return await open_packet(packet, request.provider.limits)
    except LimitExceeded as error:
        raise ReplyRefused(f"the reply from {address} is refused: {error}") from error
    except (XmlError, Fault) as error:
        raise UnexpectedReply(f"{answered} something that is not SOAP: {error}") from None


def _is_signed(envelope: Envelope) -> bool:
    return any(
        each.find(DS.tag("Signature")) is not None for each in envelope.all_headers(SECURITY)
    )


async def _check_unsigned_fault(reply: Incoming, request: Outgoing) -> None:
    """Many servers never sign a fault, or give it headers. It is passed on, marked as such."""
    for processor in request.profile.headers:
        await processor.inbound(reply)
    check_relates_to(reply.relates_to, request)
