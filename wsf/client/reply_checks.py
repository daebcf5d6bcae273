"""Checks what came back for a request."""

from contextlib import suppress
from dataclasses import replace
from functools import partial

from wsf.addressing.correlation import check_relates_to
from wsf.client.reply_opening import open_reply, unpack_reply
from wsf.errors import ReplyRefused, UnexpectedReply, XmlError, quoted
from wsf.message.channel import Channel, is_https
from wsf.message.messages import Incoming, Outgoing
from wsf.message.profile_advice import profile_advice
from wsf.pipeline.steps import Pipeline
from wsf.security.check.header import SECURITY
from wsf.soap.envelope import Envelope
from wsf.soap.fault_codec import read_fault
from wsf.soap.faults import Fault, FaultCode
from wsf.soap.packaging import removed_on_failure
from wsf.soap.packet import Packet
from wsf.telemetry.audit import audit
from wsf.trust.allowances import Allow, with_whose
from wsf.xml.names import DS, WSA

_LONGEST_REASON = 1000
_NEW_PARTNERS_ALLOW = "`allow` of a `Partner`, and set the endpoint's `provider_id` to its ID"
_NO_REQUEST = f"{WSA.uri}/unspecified"


async def read_reply(packet: Packet, request: Outgoing, pipeline: Pipeline) -> Incoming:
    """Check what came on the request's own connection. It may hold a fault."""
    address = request.destination.address
    channel = Channel(tls=is_https(address))
    packet = await unpack_reply(packet, address, request.provider)
    with removed_on_failure(packet):
        envelope = await open_reply(packet, address, request.provider.limits)
        reply = await check_reply(packet, envelope, channel, request, pipeline)
    if not packet.is_success and reply.envelope.fault is None:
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
    unchecked = partial(
        Incoming,
        packet=packet,
        envelope=envelope,
        channel=channel,
        provider=request.provider,
        rules=rules,
        now=request.provider.clock(),
        request=request,
        state=request.state,
    )
    reply, is_fault = unchecked(), envelope.fault is not None
    signed_uris = _signed_uris(envelope) if is_fault else None
    try:
        if is_fault and signed_uris is None:
            await _check_unsigned_fault(reply, request, pipeline)
        else:
            try:
                await pipeline.receive(reply)
            except (Fault, XmlError, ReplyRefused):
                if signed_uris is None or _names_body(signed_uris, envelope):
                    raise
                # A signature that leaves out the fault says nothing of it, sound or not.
                await _check_unsigned_fault(reply := unchecked(), request, pipeline)
        if is_callback and reply.lacks_signature:
            what = "Body" if reply.envelope.fault is None else "fault"
            raise ReplyRefused(f"its {what} is not signed; {Allow.UNSIGNED_REPLIES.advice}")
    except (Fault, XmlError, ReplyRefused) as error:
        audit("refused", address, reply)
        cause, said = _cause_of(error, reply, request), _what_its_fault_says(envelope)
        raise ReplyRefused(f"the reply from {address} is refused: {cause}{said}") from None
    audit("accepted", address, reply)
    return reply


def fault_in(reply: Incoming) -> Fault | None:
    element = reply.envelope.fault
    if element is None:
        return None
    fault = read_fault(element, reply.headers, authenticated=reply.signer is not None)
    if fault.code is FaultCode.MUST_UNDERSTAND and (advice := profile_advice(reply)):
        fault.add_note(f"If the header is one of addressing: {advice}")
    return fault


def _cause_of(error: Exception, reply: Incoming, request: Outgoing) -> str:
    cause = error.cause or error.reason if isinstance(error, Fault) else str(error)
    partner = request.partner
    return with_whose(cause, partner.id if partner else None, _NEW_PARTNERS_ALLOW)


def _signed_uris(envelope: Envelope) -> set[str | None] | None:
    """What its signatures claim to cover, or None if it has none."""
    headers = envelope.all_headers(SECURITY)
    signatures = [each for header in headers for each in header.iterfind(DS.tag("Signature"))]
    references = (x for each in signatures for x in each.iter(DS.tag("Reference")))
    return {each.get("URI") for each in references} if signatures else None


def _names_body(uris: set[str | None], envelope: Envelope) -> bool:
    parts = (envelope.body, *envelope.body[:1])
    return any(f"#{value}" in uris for each in parts for value in each.attrib.values())


def _what_its_fault_says(envelope: Envelope) -> str:
    if envelope.fault is None:
        return ""
    fault = read_fault(envelope.fault, [], authenticated=False)
    reason = fault.reason[:_LONGEST_REASON]
    return f"; it holds a fault, {quoted(fault.name)}, that nothing vouches for: {reason!r}"


async def _check_unsigned_fault(reply: Incoming, request: Outgoing, pipeline: Pipeline) -> None:
    """Many servers never sign a fault, or give it sound headers. It is passed on, marked."""
    for processor in pipeline.header_steps:
        with suppress(Fault, XmlError):
            await processor.inbound(reply)
    # A server that could not read our request cannot name it.
    if reply.relates_to not in ("", _NO_REQUEST):
        check_relates_to(reply.relates_to, request)
